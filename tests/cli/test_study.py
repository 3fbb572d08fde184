import subprocess
import sys

import pandas as pd
import pytest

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
