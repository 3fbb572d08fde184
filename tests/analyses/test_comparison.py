import math

import numpy as np
import pytest
from scipy import special, stats

import gemcmc as gm
from tests.analyses.designs import CASES, KINDS, MODELS, TIMES

GE = gm.GeneralizedExponential


@pytest.fixture(scope="module")
def comparison(bearings):
    return gm.compare_models(bearings, draws=1000, seed=1)


def exponential(shape, rate):
    return GE(alpha=1, lam=gm.Gamma(shape=shape, rate=rate))


def log_evidence(data, shape, rate):
    after, exposure = shape + data.failures, rate + data.counts @ data.lower
    gammas = special.gammaln(after) - special.gammaln(shape)
    return gammas + shape * math.log(rate) - after * math.log(exposure)


def test_the_bearings_rule_out_only_the_exponential(comparison):
    table = comparison.summary()
    assert comparison.best == table.index[0]
    assert set(table.index[:3]) == {"GE", "gamma", "lognormal"}
    assert set(table.index[3:]) == {"loglogistic", "EW", "Weibull", "exponential"}
    assert table.index[-1] == "exponential"
    assert table["rank"].tolist() == [1, 2, 3, 4, 5, 6, 7]
    assert table["elpd_diff"].to_numpy() == pytest.approx(
        table["elpd_loo"].max() - table["elpd_loo"]
    )
    verdict = repr(comparison).splitlines()[2]
    assert "Weibull" in verdict
    assert "exponential" not in verdict


def test_aic_and_bic_match_scipy(comparison, bearings):
    times, row = bearings.lower, comparison.summary().loc["Weibull"]
    loglik = stats.weibull_min.logpdf(times, *stats.weibull_min.fit(times, floc=0)).sum()
    assert row["aic"] == pytest.approx(4 - 2 * loglik, abs=1e-5)
    assert row["bic"] == pytest.approx(2 * math.log(23) - 2 * loglik, abs=1e-5)


def test_improper_priors_give_no_marginal_likelihood(comparison, bearings):
    assert comparison.summary()["log_marginal_likelihood"].isna().all()
    assert "improper prior has no marginal likelihood" in repr(comparison)
    with pytest.raises(gm.UndefinedEstimateError, match="improper prior"):
        gm.bayes_factor(bearings, exponential(1, 50), GE())


def test_marginal_likelihoods_match_the_closed_form():
    data, first, second = KINDS["type I"], exponential(2, 100), exponential(1, 5)
    expected = np.array([log_evidence(data, 2, 100), log_evidence(data, 1, 5)])
    table = gm.compare_models(data, {"a": first, "b": second}, draws=1000, seed=1).summary()
    assert table.loc[["a", "b"], "log_marginal_likelihood"].to_numpy() == pytest.approx(expected)
    log_factor = expected[0] - expected[1]
    assert gm.bayes_factor(data, first, second.integrate(data)) == pytest.approx(
        math.exp(log_factor)
    )
    assert gm.bayes_factor(data, second, first, log=True) == pytest.approx(-log_factor)


def test_a_bayes_factor_beyond_floats_points_to_its_log():
    with pytest.raises(gm.NumericalError, match="log=True"):
        gm.bayes_factor(TIMES, exponential(1, 50), exponential(1e4, 1e3))


def test_a_model_that_cannot_be_fitted_gets_a_row_and_the_rest_rank():
    data = gm.Lifetimes(TIMES, entry=TIMES / 3)
    models = {
        "GE": GE(),
        "too short": gm.ReversedHazard(stats.uniform(0, 100)),
        "Weibull": MODELS["Weibull"],
        "exponential": GE(alpha=1),
    }
    table = gm.compare_models(data, models, draws=1000, seed=1).summary()
    assert table["rank"].tolist()[:2] == [1, 2]
    assert table.index[2:].tolist() == ["GE", "too short"]
    assert "entered late" in table.loc["GE", "note"]
    assert "no probability" in table.loc["too short", "note"]


def test_nothing_is_ranked_when_each_unit_is_needed():
    comparison = gm.compare_models([5.0, 9.0], [GE()], draws=1000, seed=1)
    assert comparison.best is None
    assert "Without one of the units the posterior is improper" in repr(comparison)


@pytest.mark.parametrize(("model", "kind"), CASES)
def test_loo_is_a_little_below_the_best_fit(model, kind):
    model, data = MODELS[model], KINDS[kind]
    row = gm.compare_models(data, [model], draws=1000, seed=1).summary().iloc[0]
    assert 0 < row["p_loo"] < len(model.free) + 1.5
    if not np.isnan(row["aic"]):
        assert abs(row["elpd_loo"] + row["aic"] / 2) < 1.5


def test_the_seed_repeats_the_comparison():
    first = gm.compare_models(TIMES, [GE()], draws=1000)
    assert first.summary().equals(
        gm.compare_models(TIMES, [GE()], draws=1000, seed=first.seed).summary()
    )


def test_names_are_short_distinct_and_stay_text():
    listed = gm.compare_models(TIMES, [GE(), GE(), MODELS["Weibull"]], draws=1000, seed=1)
    assert set(listed.posteriors) == {
        "GeneralizedExponential()",
        "GeneralizedExponential() 2",
        "ExponentiatedWeibull(alpha=1.0)",
    }
    page = gm.compare_models(TIMES, {"<b>": GE()}, draws=1000, seed=1)._repr_html_()
    assert "<b>" not in page
    assert "&lt;b&gt;" in page


@pytest.mark.parametrize(
    ("models", "message"),
    [
        (lambda: [], "must be a list"),
        (GE, "must be a list"),
        (lambda: [GE], "is not a model"),
        (lambda: [GE().integrate(TIMES[1:])], "other data"),
        (lambda: [GE().sample(TIMES, draws=10, seed=1)], "at least 100 draws"),
    ],
)
def test_bad_models_are_refused(models, message):
    with pytest.raises(gm.GemcmcError, match=message):
        gm.compare_models(TIMES, models())
