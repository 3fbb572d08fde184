import pickle

import numpy as np
import pandas as pd
import pytest

import gemcmc as gm
from gemcmc.results import printing

GE = gm.GeneralizedExponential


@pytest.fixture(scope="module")
def post(bearings):
    return GE().sample(bearings, draws=1000, seed=1)


def test_the_summary_has_khans_columns_pooled_and_by_chain(post):
    pooled, chains = post.summary().loc["alpha"], post.summary(by_chain=True).loc["alpha"]
    for row, draws in [(pooled, post.draws["alpha"]), (chains.loc[2], post.draws["alpha"][2])]:
        columns = ["min", "eti_low", "q1", "median", "q3", "eti_high", "max"]
        shares = [0, 0.025, 0.25, 0.5, 0.75, 0.975, 1]
        assert row[columns].tolist() == pytest.approx(np.quantile(draws, shares), rel=1e-4)
        assert (row["mean"], row["sd"]) == pytest.approx((draws.mean(), draws.std()), rel=1e-3)
        assert row["mcse"] == pytest.approx(draws.std() / np.sqrt(draws.size), rel=0.15)
        assert row["hpd_low"] < row["eti_low"] < row["mode"] < row["hpd_high"] < row["eti_high"]
        assert min(row["ess_bulk"], row["ess_tail"]) > 0.7 * draws.size


@pytest.mark.parametrize("engine", ["integrate", "lindley", "mle"])
def test_a_result_prints_its_method_model_data_and_numbers(bearings, engine):
    result = getattr(GE(), engine)(bearings)
    for shown in (repr(result), result._repr_html_()):
        for part in ("GeneralizedExponential", "23 units", f"{result.sd('alpha'):.4g}"):
            assert part in shown
        assert "Gamma(" not in shown
        assert "alpha=1/alpha" in shown or engine == "mle"
    assert max(map(len, repr(result).splitlines())) <= 80


def test_a_wide_table_wraps_and_hides_nothing(post, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    table = post.summary(["alpha", gm.MeanLife()])
    shown = repr(table)
    assert all(column in shown for column in table.columns.drop("note"))
    assert "* mean life: mean, sd: far tail cut off" in shown
    assert max(map(len, shown.splitlines())) <= 80


def test_a_table_is_still_a_dataframe(post):
    table = post.summary()
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(table)), table)
    assert type(table[["mean"]]) is pd.DataFrame
    table["mine"] = [[1], None]
    assert "mine" in repr(table)


def test_a_label_stays_text_in_a_page(post):
    table = post.summary(gm.Function(lambda alpha: alpha, label="<script>"))
    for page in (printing.as_html(table), table._repr_html_()):
        assert "&lt;script&gt;" in page
        assert "<script>" not in page
