import numpy as np
import pytest

import gemcmc as gm


def test_four_engines_with_their_distances_from_the_exact_answer(bearings):
    model = gm.GeneralizedExponential()
    post = model.sample(bearings, seed=1)
    table = model.compare_engines(bearings, ["alpha", gm.Reliability(50)], samples=post)
    alpha = table.loc["alpha"]
    assert list(alpha.index) == ["exact", "auto", "lindley", "mle"]
    expected = np.array([5.345965, post.draws["alpha"].mean(), 5.347775, 5.283211])
    assert alpha["estimate"].tolist() == pytest.approx(expected, abs=1e-6)
    assert alpha["distance"].tolist() == pytest.approx(expected - expected[0], abs=2e-6)
    in_mcse = alpha.loc["auto", "distance"] / post.mcse("alpha")
    assert alpha["distance_in_mcse"].dropna().tolist() == pytest.approx([in_mcse])
    assert table.loc["R(50)", "estimate"].tolist() == pytest.approx([0.68] * 4, abs=0.02)


def test_an_engine_with_no_answer_gets_a_row_with_the_reason():
    model = gm.GeneralizedExponential(alpha=1, lam=gm.Gamma(shape=2, rate=7))
    data = gm.Lifetimes([4, 6], failed=[0, 0])
    table = model.compare_engines(data, samples=model.sample(data, draws=500, seed=1)).loc["lam"]
    assert table.loc["exact", "estimate"] == pytest.approx(2 / 17)
    assert np.isnan(table.loc["mle", "estimate"])
    assert "none of the 2 units failed" in table.loc["mle", "note"]


def test_a_loss_gives_each_engines_estimate_under_it(bearings):
    """The exponential's rate is Gamma(n, total), whose entropy estimate is (n - 1) / total."""
    model, total = gm.GeneralizedExponential(alpha=1), (bearings.lower - 17).sum()
    post, loss = model.sample(bearings.lower - 17, seed=1), gm.losses.Entropy()
    table = model.compare_engines(post.data, samples=post, loss=loss).loc["lam"]
    assert table.loc[["exact", "mle"], "estimate"].tolist() == pytest.approx(
        [22 / total, 23 / total]
    )
    assert table.loc["lindley", "estimate"] == pytest.approx(22 / total, rel=3e-3)
    assert abs(table.loc["auto", "distance_in_mcse"]) < 4
    assert table.loc["auto", "estimate"] == post.estimate("lam", loss)
