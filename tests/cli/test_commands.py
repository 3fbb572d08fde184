"""The commands other than `fit`, and the program as a process."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import gemcmc as gm

COMMANDS = ["fit", "compare", "report", "datasets", "study"]
SPY = "import sys; from gemcmc.cli import main; {calls}; print(sorted({names} & set(sys.modules)))"


def python(*words, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([sys.executable, *words], text=True, timeout=300, **options)


def imported_by(lines, names):
    calls = "; ".join(f"assert main({line.split()}) == 0" for line in lines)
    done = python("-c", SPY.format(calls=calls, names=names))
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


def test_help_and_version_import_nothing_heavy():
    lines = ["--version", "--help", *(f"{command} --help" for command in COMMANDS)]
    assert imported_by(lines, {"numpy", "scipy", "pandas", "jinja2"}) == "[]"


def test_a_first_answer_needs_no_plots_arviz_or_compiler():
    heavy = {"matplotlib", "arviz", "numba", "jinja2", "h5py"}
    assert imported_by(["fit ball_bearings"], heavy) == "[]"


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_has_examples(run, command):
    done = run(f"{command} --help")
    assert done.status == 0
    assert f"gemcmc {command}" in done.out.lower().partition("examples:")[2]
    assert "%%" not in done.out


def test_version_and_no_command(run):
    assert run("--version").out == f"gemcmc {gm.__version__}\n"
    assert run("").status == 2


def test_datasets_are_listed_and_print_as_csv_that_reads_back(run):
    assert list(run("datasets --json").json) == gm.datasets.names()
    listing = run("datasets").out
    for name in gm.datasets.names():
        assert name in listing
        Path("copy.csv").write_text(run(f"datasets {name}").out)
        data = gm.datasets.load(name)
        again = gm.read_lifetimes("copy.csv", keep=list(data.covariates))
        assert (again, again.covariates) == (data, data.covariates)


def test_compare(run, bearings):
    line = "compare ball_bearings --models exponential GE --lam gamma:1,10 --draws 1000 --seed 1"
    record, prior = run(f"{line} --json").json, gm.Gamma(shape=1, rate=10)
    exact = gm.GeneralizedExponential(alpha=1, lam=prior).integrate(bearings)
    assert (record["best"], list(record["models"])) == ("GE", ["GE", "exponential"])
    assert record["models"]["GE"]["aic"] == pytest.approx(229.95, abs=0.01)
    assert record["models"]["GE"]["log_marginal_likelihood"] is None
    assert record["models"]["exponential"]["log_marginal_likelihood"] == pytest.approx(
        exact.log_marginal_likelihood
    )
    assert "GE predicts best" in run(line).out


def test_compare_ranks_seven_and_its_old_priors_reach_only_the_old_four(run):
    line = "compare ball_bearings --alpha 4 --beta 2 --sigma 0.5 --draws 1000 --seed 1 --json"
    models = {name: row["model"] for name, row in run(line).json["models"].items()}
    assert len(models) == 7
    assert "beta=2.0" in models["Weibull"]
    assert "alpha=4.0" in models["GE"]
    assert "sigma=0.5" in models["lognormal"]
    assert models["gamma"] == repr(gm.families.Gamma())
    assert models["loglogistic"] == repr(gm.families.LogLogistic())
    assert "does not apply" in run("compare ball_bearings --models gamma --alpha 4").err


def test_compare_says_why_nothing_could_be_ranked(run):
    Path("none.txt").write_text("5+ 9+")
    done = run("compare none.txt --models ge exponential")
    assert (done.status, done.out) == (2, "")
    assert "GE: The posterior is improper" in done.err


def test_a_files_text_cannot_steer_the_terminal(run):
    Path("test.csv").write_text("life \x1b[2J\n5\n9\n7")
    out = run("fit test.csv --method mle").out
    assert "life" in out
    assert "\x1b" not in out


@pytest.mark.parametrize(("fault", "status"), [(KeyboardInterrupt, 130), (MemoryError, 1)])
def test_an_interruption_has_no_traceback(run, monkeypatch, fault, status):
    def fail(name):
        raise fault

    monkeypatch.setattr(gm.datasets, "load", fail)
    assert run("fit ball_bearings").status == status


def test_a_terminal_without_unicode():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = python("-m", "gemcmc", "datasets", "α", env=environment)
    assert done.returncode == 2
    assert "not '?'" in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs a pipe that breaks")
def test_a_closed_pipe_ends_in_silence():
    reading, writing = os.pipe()
    os.close(reading)
    done = python("-m", "gemcmc", "datasets", stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, "")
