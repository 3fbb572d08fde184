import re
from pathlib import Path

import pytest

import gemcmc as gm


def test_a_caution_reaches_the_terminal_the_json_and_the_top_of_the_page(run):
    done = run(
        "fit ball_bearings --method integrate --lam 'gamma(low=50,high=150)' --json --out out"
    )
    (caution,) = done.json["cautions"]
    assert "lam is a rate" in caution
    assert caution in " ".join(done.err.split())
    assert caution in Path("out/report.html").read_text("utf-8").partition('class="card"')[0]


def test_a_caution_gives_its_fix_without_python(run):
    Path("returns.txt").write_text("1 1 1 2 2 2 2 3 3 3 3 3")
    (caution,) = run("fit returns.txt --method mle --json").json["cautions"]
    assert caution.endswith("in columns named lower and upper.")


def test_the_terminal_marks_only_the_ages_beyond_the_data(run):
    out = run("fit ball_bearings --method mle --mission-time 50 500 --b-life 10 99.9").out
    assert "* R(500), B99.9: an extrapolation: the data reach only to 173.4 million" in out
    marked = [line.split()[0] for line in out.splitlines() if line.endswith("extrapolated")]
    assert marked == ["R(500)", "B99.9"]


@pytest.mark.parametrize("method", ["integrate", "auto --seed 1"])
def test_an_interval_that_runs_to_zero_prints_zero(run, method):
    Path("few.txt").write_text("1 2 3 4 5 6")
    out = run(f"fit few.txt --b-life 1 50 --method {method}").out
    assert re.search(r"^B1 .* 0 to \d", out, re.M)
    assert not re.search(r"^B50 .* 0 to ", out, re.M)
    noted = re.search(r"\* B1: the shortest .*? is (\S+) to (\S+)\.( |$)", " ".join(out.split()))
    exact = gm.GeneralizedExponential().integrate(range(1, 7))
    low, high = exact.interval(gm.Quantile(0.01), kind="equal-tailed")
    assert 0 < float(noted[1]) < 3 * low
    assert float(noted[2]) == pytest.approx(high, rel=0.05)


def test_the_mle_lists_no_priors(run):
    found = run("fit ball_bearings --method mle --json").json
    assert found["model"]["priors"] is None
    assert found["cautions"] == []


@pytest.mark.parametrize(("survivors", "is_past"), [(1, False), (30, True)])
def test_a_scale_past_the_oldest_unit_is_extrapolated(run, survivors, is_past):
    Path("s.csv").write_text(f"hours,state,count\n20,F,1\n45,F,1\n70,F,1\n100,S,{survivors}")
    found = run("fit s.csv --model weibull --method mle --json").json["parameters"]
    assert (found["scale"]["estimate"] > 100) == is_past == found["scale"]["extrapolated"]
    assert not found["beta"]["extrapolated"]
