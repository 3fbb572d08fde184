import subprocess
import sys

import pandas as pd
import pytest

import gemcmc as gm
from gemcmc.studies.papers import NAMES


def test_kundu_gupta_prints_ours_beside_theirs_and_writes_a_row_for_each_cell(run, tmp_path):
    done = run("study kundu-gupta --replications 5 --seed 7 --csv t.csv --latex t.tex --workers 1")
    assert done.status == 0
    assert "5 replications, seed 7" in done.out
    table = pd.read_csv(tmp_path / "t.csv").set_index(["n", "alpha", "estimator", "quantity"])
    assert len(table) == 4 * 6 * 3 * 2
    assert table.index.is_unique
    row = table.loc[15, 3.0, "lindley", "alpha"]
    assert row["published_mean"] == pytest.approx(3 * 1.4336)
    assert f"{row['mean'] / 3:.4f} 1.4336" in done.out
    assert (tmp_path / "t.tex").read_text().count(r"\\") == len(table) + 1


@pytest.mark.parametrize(
    ("name", "printed"),
    [("asgharzadeh-rezaei", " 4658 "), ("singh", "Figure 12: R(0.5)"), ("abdul-ameer", "(0.430)")],
)
def test_the_other_studies_print(run, name, printed):
    done = run(f"study {name} --replications 2 --workers 1")
    assert done.status == 0
    assert printed in done.out


def test_a_checkpoint_remembers_the_seed_and_a_plot_is_drawn(run, tmp_path):
    command = "study asgharzadeh-rezaei --replications 3 --checkpoint run --workers 1"
    assert run(command).out == run(f"{command} --plot curves.svg").out
    assert "estimating R(2)" in (tmp_path / "curves.svg").read_text()
    assert "different study" in run("study singh --checkpoint run").err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("khan", "kundu-gupta"),
        ("singh --replications 1", "at least 2"),
        ("singh --seed -1", "negative"),
        ("singh --csv mine.csv", "--overwrite"),
        ("singh --csv a --latex a", "same file"),
        ("singh --plot curves.doc", ".png"),
        ("singh --workers 2 --scheduler x", "not allowed"),
    ],
)
def test_bad_options_are_refused_before_the_work(run, tmp_path, options, message):
    (tmp_path / "mine.csv").write_text("mine")
    done = run(f"study {options}")
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_help_names_every_study_and_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "gemcmc", "study", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(f"  {name} " in done.stdout for name in NAMES)
    assert "numpy" not in done.stderr


def test_ones_own_study_gives_the_librarys_table(run, tmp_path):
    done = run(
        "study own --model lognormal --sigma 0.5 --formula load --design load=1,2,4 --n 9 12 "
        "--truth Intercept=2 load=-1,0 --scheme 'hybrid2(6,1)' --at load=0 --quantity B10 "
        "--estimator mle --replications 3 --seed 7 --workers 1 --csv t.csv --plot t.png"
    )
    assert done.status == 0
    expected = gm.studies.Study(
        truth={"Intercept": 2, "load": [-1, 0]},
        model=gm.Regression(gm.families.LogNormal(sigma=0.5), "load"),
        design={"load": [1, 2, 4]},
        n=[9, 12],
        schemes=gm.schemes.HybridII(6, 1),
        at={"load": 0},
        quantities=gm.Quantile(0.1),
        estimators="mle",
    ).run(3, seed=7, workers=1)
    assert pd.read_csv(tmp_path / "t.csv")["mse"].tolist() == pytest.approx(expected["mse"])
    assert f"{expected['mse'][3]:.4g}" in done.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("singh --model weibull", "--model does not apply"),
        ("own --n 5", "needs --truth"),
        ("own --n 5 --truth alpha=two lam=1", "not a number"),
        ("own --n 5 --truth alpha=2 lam=1 --scheme 'hybrid1(3)'", "hybrid1(FAILURES,STOP)"),
        ("own --n 5 --truth beta=2 --model weibull", "no value for scale"),
    ],
)
def test_a_study_that_is_badly_described(run, flags, message):
    done = run(f"study {flags}")
    assert done.status != 0
    assert message in done.err
