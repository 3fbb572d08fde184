import csv
import io
import math

import pandas as pd
import pytest

import gemcmc as gm
from gemcmc.studies import Study, to_csv, to_latex


def test_the_csv_keeps_every_digit_and_runs_no_formula():
    table = Study(truth={"alpha": 2, "lam": 1}, n=9, estimators={"=1+1": "mle"}).run(9, seed=1)
    rows = list(csv.DictReader(io.StringIO(to_csv(table))))
    assert [row["estimator"] for row in rows] == ["'=1+1"] * 2
    for name in table.select_dtypes("number"):
        assert [float(row[name]) for row in rows] == table[name].tolist()


def test_latex_sets_errors_in_brackets_and_text_as_text():
    table = pd.DataFrame(
        {
            "estimator": ["[a_b & 5%]", r"\x | y"],
            "mse": [1.23456e-7, math.inf],
            "mse_se": [0.0123, math.inf],
            "bias": [-0.5, math.nan],
            "missing": [0, 3],
            "note": ["", "why"],
        }
    )
    assert to_latex(table).splitlines() == [
        r"\begin{tabular}{lrrr}",
        r"\toprule",
        r"estimator & MSE & bias & missing \\",
        r"\midrule",
        r"{[}a\_b \& 5\%{]} & $1.235 \times 10^{-7}$ ($0.012$) & $-0.5$ & 0 \\",
        r"\textbackslash{}x \textbar{} y & $\infty$ & -- & 3 \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


def test_a_pivoted_table_keeps_its_labels():
    table = pd.DataFrame({"n": [5, 5], "estimator": ["a", "b"], "mse": [1.0, 2.0]})
    wide = table.pivot(index="n", columns="estimator", values=["mse"])
    assert to_csv(wide) == '"n","mse a","mse b"\n5,1.0,2.0\n'


@pytest.mark.parametrize("export", [to_csv, to_latex])
def test_a_file_is_replaced_only_when_asked(export, tmp_path):
    table, path = pd.DataFrame({"n": [5]}), tmp_path / "table"
    path.write_text("mine")
    with pytest.raises(gm.GemcmcError, match="already exists"):
        export(table, path)
    assert path.read_text() == "mine"
    assert export(table, path, overwrite=True) == path.read_text()
    with pytest.raises(gm.GemcmcError, match="not a table"):
        export((table, table))


def test_row_labels_are_kept_once(bearings):
    summary = gm.GeneralizedExponential().mle(bearings).summary()
    assert [row[0] for row in csv.reader(io.StringIO(to_csv(summary)))] == ["", "alpha", "lam"]
    assert "\n$\\alpha$ & " in to_latex(summary)
    table = pd.DataFrame({"n": [10, 20], "mse": [0.5, 0.25]})
    assert to_csv(table.set_index("n", drop=False)) == to_csv(table) == to_csv(table.set_index("n"))
