import arviz as az
import numpy as np
import pytest

import gemcmc as gm
from gemcmc.analyses import loo
from tests.analyses.designs import COUNTED, KINDS, ge_unit_likelihoods

MODEL = gm.GeneralizedExponential()


def brute_force(data, left_out):
    """log p(one unit of each row | the data less `left_out` of that row), on a plain grid."""
    logs = np.meshgrid(np.linspace(-2.5, 4.5, 180), np.linspace(-7, -2, 180))
    each = np.log(np.maximum(ge_unit_likelihoods(data, *np.exp(logs)), 1e-300))
    rest = (each @ data.counts)[..., None] - left_out * each
    weight = np.exp(rest - rest.max(axis=(0, 1)))
    return np.log((weight * np.exp(each)).sum(axis=(0, 1)) / weight.sum(axis=(0, 1)))


def monte_carlo_errors(post):
    ratios = 1 / ge_unit_likelihoods(post.data, post.draws["alpha"], post.draws["lam"])
    effective = post.summary()["ess_bulk"].min()
    return ratios.std(axis=(0, 1)) / ratios.mean(axis=(0, 1)) / np.sqrt(effective)


@pytest.mark.parametrize("name", ["bearings", "counted", "late entry"])
def test_psis_agrees_with_exact_leave_one_out(name, bearings):
    late = gm.Lifetimes(bearings.lower, entry=bearings.lower / 2 * (np.arange(23) % 2))
    data = {"bearings": bearings, "counted": COUNTED, "late entry": late}[name]
    post = MODEL.sample(data, seed=1)
    score, error = loo.leave_one_out(post), monte_carlo_errors(post)
    assert score.refitted == 0

    def worst(left_out):
        return np.max(np.abs(score.elpd - brute_force(data, left_out)) / error)

    assert worst(1) < 4
    assert worst(0) > 10  # control: leaving nothing out
    if name == "counted":
        assert worst(data.counts) > 10  # control: leaving out the whole row


def test_a_counted_row_scores_as_arviz_scores_its_units():
    post = MODEL.sample(COUNTED, draws=2000, seed=2)
    theirs = az.loo(post.to_arviz(log_likelihood=True), pointwise=True)
    comparison = gm.compare_models(COUNTED, {"GE": post})
    ours = comparison.summary().loc["GE"]
    is_new = hasattr(theirs, "elpd")
    assert ours["elpd_loo"] == pytest.approx(theirs.elpd if is_new else theirs.elpd_loo, abs=2e-3)
    assert ours["p_loo"] == pytest.approx(theirs.p if is_new else theirs.p_loo, abs=2e-3)
    # ArviZ 0.23 divides the variance by n, and later versions by n - 1.
    assert ours["se"] == pytest.approx(theirs.se * (1 if is_new else (40 / 39) ** 0.5), rel=1e-3)
    per_unit = np.repeat(comparison.pareto_k["GE"], COUNTED.counts)
    assert per_unit == pytest.approx(np.ravel(theirs.pareto_k), abs=0.06)


def test_many_rows_need_few_draws():
    times = np.random.default_rng(1).exponential(size=1500)
    post = gm.GeneralizedExponential(alpha=1).sample(times, seed=1)
    exact = np.log(1499 / (times.sum() - times)) + 1500 * np.log1p(-times / times.sum())
    score = loo.leave_one_out(post)
    # The log-likelihood has a variance of 1/2 for each parameter, and 1,000 draws are kept.
    error = np.sqrt(0.5 / 1000)
    assert abs(score.elpd.sum() - exact.sum()) < 4 * error
    assert abs(score.fitted.sum() - exact.sum()) > 20 * error  # control


def test_an_outlier_is_left_out_exactly(bearings):
    data = gm.Lifetimes(np.append(bearings.lower, 0.05))
    score = loo.leave_one_out(MODEL.sample(data, draws=1000, seed=3))
    assert score.pareto_k[-1] > 0.7
    assert (score.refitted, score.doubtful) == (1, 0)
    assert score.elpd[-1] == pytest.approx(brute_force(data, 1)[-1], abs=1e-4)


def test_an_outlier_that_is_not_refitted_warns(bearings, monkeypatch):
    monkeypatch.setattr(loo, "MOST_REFITS", 0)
    with pytest.warns(gm.AccuracyWarning, match="GE: Pareto k is above 0.7"):
        gm.compare_models(np.append(bearings.lower, 0.05), {"GE": MODEL}, draws=1000, seed=3)


def test_a_billion_survivors_match_the_closed_form():
    # Under 1/lam the exponential's marginal likelihood is Gamma(r) / exposure ** r.
    data = KINDS["a billion"]
    exposure, failures = data.counts @ data.lower, data.failures
    post = gm.GeneralizedExponential(alpha=1).sample(data, seed=4)
    score = loo.leave_one_out(post)
    survivors = data.counts[-1] * score.elpd[-1]
    exact = data.counts[-1] * failures * np.log1p(-130 / exposure)
    assert abs(survivors - exact) < 4 * 130 * data.counts[-1] * post.mcse("lam")
    assert np.isnan(score.pareto_k[-1])
