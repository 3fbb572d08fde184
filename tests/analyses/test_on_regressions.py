"""The analyses of one sample, on a model whose rows differ."""

import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc.analyses.loo import leave_one_out
from gemcmc.analyses.replication import Replicator

MOTORS, WEIBULL = gm.datasets.load("motorettes"), gm.families.Weibull()
MODEL = gm.Regression(WEIBULL, "arrhenius(temp_c)")


@pytest.fixture(scope="module")
def post():
    return MODEL.sample(MOTORS, draws=1000, seed=1)


def hazards(post, ages, temp_c):
    beta, level, slope = (
        post.draws[n].reshape(-1, 1) for n in ("beta", "Intercept", "arrhenius(temp_c)")
    )
    return (ages / np.exp(level + slope * 11604.518 / (temp_c + 273.15))) ** beta


def expected(post, ages, temp_c, horizon):
    return -np.expm1(hazards(post, ages, temp_c) - hazards(post, ages + horizon, temp_c)).mean(
        axis=0
    )


def test_each_running_unit_is_forecast_at_its_own_condition(post):
    running = MOTORS.take(MOTORS.right_censored)
    each = expected(post, running.lower, running.covariates["temp_c"], 500) * running.counts
    options = {"horizon": 500, "simulations": 4000, "seed": 1}
    assert gm.forecast_failures(post, **options).mean == pytest.approx(each.sum())
    hot = each[running.covariates["temp_c"] == 190].sum()
    assert gm.forecast_failures(post.at(temp_c=190), **options).mean == pytest.approx(hot)
    with pytest.raises(gm.GemcmcError, match="still running at this condition"):
        gm.forecast_failures(post.at(temp_c=130), **options)
    with pytest.raises(gm.GemcmcError, match="depends on its temp_c"):
        gm.forecast_failures(post, ages=0, **options)


@pytest.mark.parametrize("levels", [3, 600])
def test_a_large_fleet_of_many_conditions(post, levels):
    rng = np.random.default_rng(1)
    ages, temp_c = rng.uniform(0, 3000, 600), rng.choice(np.linspace(150, 200, levels), 600)
    found = gm.forecast_failures(
        post, horizon=500, ages=ages, covariates={"temp_c": temp_c}, simulations=4000, seed=1
    )
    chances = -np.expm1(hazards(post, ages, temp_c) - hazards(post, ages + 500, temp_c))
    variance = chances.sum(axis=1).var() + (chances * (1 - chances)).sum(axis=1).mean()
    assert found.mean == pytest.approx(chances.sum(axis=1).mean(), rel=1e-3)
    assert found.draws.std() == pytest.approx(variance**0.5, rel=0.03)


def test_a_new_life_needs_a_condition(post):
    life = gm.predict_life(post.at(temp_c=130))
    assert life.sf(3e4) == pytest.approx(np.exp(-hazards(post, 3e4, 130)).mean())
    assert "An extrapolation" in repr(life)
    with pytest.raises(gm.GemcmcError, match="temp_c"):
        gm.predict_life(post)


def test_residuals_are_the_rows_own_hazards():
    fit = MODEL.mle(MOTORS)
    found = gm.residuals(fit)
    assert found.counts @ found.lower == pytest.approx(MOTORS.failures)  # a score equation
    assert np.array_equal(found.exact, MOTORS.exact)
    law = fit.at(temp_c=MOTORS.covariates["temp_c"][3]).distribution()
    assert found.lower[3] == pytest.approx(law.cumulative_hazard(MOTORS.lower[3]))


def test_replicates_keep_each_condition_and_its_own_stop():
    fit, rng = MODEL.mle(MOTORS), np.random.default_rng(1)
    replicator, failed = Replicator(fit.model, MOTORS), 0
    for _ in range(60):
        made = replicator.draw(fit.central_logs(), rng)
        hot = made.take(made.covariates["temp_c"] == 190)
        assert hot.units == 10
        assert set(hot.lower[hot.right_censored]) <= {1680}
        failed += hot.failures
    assert stats.binomtest(failed, 600, fit.at(temp_c=190).distribution().cdf(1680)).pvalue > 0.001


def test_loo_ranks_formulas_and_tells_equal_ages_at_other_conditions_apart(post):
    table = gm.compare_models(
        MOTORS, {"pooled": WEIBULL, "heat": post}, draws=1000, seed=1
    ).summary()
    assert table.index[0] == "heat"
    assert table.loc["heat", "elpd_loo"] == pytest.approx(-table.loc["heat", "aic"] / 2, abs=1.5)
    same_age = MOTORS.exact & (MOTORS.lower == 408)
    assert len(set(leave_one_out(post).elpd[same_age])) == 2


def test_a_bayes_factor_between_formulas_is_savage_and_dickeys():
    def model(slope):
        life = gm.LifePrior(0.5, gm.LogNormal(median=2000, sigma=1), at={"temp_c": 190})
        priors = {"Intercept": life, "arrhenius(temp_c)": slope}
        return gm.Regression(gm.families.Weibull(beta=3), "arrhenius(temp_c)", coefficients=priors)

    free = model(gm.Normal(mean=0.5, sd=0.5))
    ratio = free.integrate(MOTORS).density("arrhenius(temp_c)", 0.7) / stats.norm(0.5, 0.5).pdf(0.7)
    assert gm.bayes_factor(MOTORS, model(0.7), free) == pytest.approx(ratio, rel=2e-3)


@pytest.mark.filterwarnings("ignore:The failure times look rounded")
def test_the_checks_take_a_regression_or_a_view(post):
    view = post.at(temp_c=130)
    assert 0.02 < gm.predictive_check(view, replications=40, seed=1).p_values["failures"] < 0.98
    test = gm.ks_test(view, replications=9, seed=1)
    assert 0.25 < test.bootstrap_distance / np.median(test.distances) < 4
    table = gm.prior_sensitivity(MOTORS, {"a": post}, gm.Quantile(0.1), at={"temp_c": 130})
    assert table["median"].iloc[0] == view.quantile(gm.Quantile(0.1), 0.5)
    with pytest.raises(gm.GemcmcError, match="for one sample"):
        gm.moment_estimate(MOTORS, MODEL)
