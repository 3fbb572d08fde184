"""The analyses, on competing modes, a limited failure population and a user's own family."""

import numpy as np
import pytest
from scipy import integrate, stats

import gemcmc as gm
from gemcmc.analyses.loo import leave_one_out
from gemcmc.analyses.replication import Replicator

WEIBULL, EXPONENTIAL = gm.families.Weibull(), gm.families.Exponential()
AGES = np.append(stats.weibull_min(1.5, scale=100).ppf((np.arange(60) + 0.5) / 60), [30, 1000])
FLEET = gm.Lifetimes(AGES, failed=np.arange(62) < 60, counts=[1] * 60 + [20, 340])


def two_modes(units):
    rng = np.random.default_rng(1)
    lives = np.array([100 * rng.weibull(4, units), rng.exponential(250, units), np.full(units, 80)])
    mode = np.array(["wear", "surge", None])[lives.argmin(axis=0)]
    return gm.Lifetimes(lives.min(axis=0), failed=lives.min(axis=0) < 80, covariates={"mode": mode})


@pytest.fixture(scope="module")
def limited():
    return gm.LimitedFailure(WEIBULL).sample(FLEET, draws=1000, seed=1)


@pytest.fixture(scope="module")
def modes():
    model = gm.CompetingModes({"wear": WEIBULL, "surge": EXPONENTIAL})
    return model.sample(two_modes(60), draws=1000, seed=1)


def test_a_plateau_is_ranked_first_and_a_winner_that_misfits_is_named(limited):
    found = gm.compare_models(FLEET, {"plain": WEIBULL, "limited": limited}, draws=1000, seed=1)
    assert (found.best, found.misfit) == ("limited", None)
    assert "does not fit" in found.summary().loc["plain", "note"]
    with pytest.warns(gm.MisfitWarning, match="best of these models.*does not fit"):
        assert "Even it does not fit" in repr(
            gm.compare_models(FLEET, [WEIBULL], draws=1000, seed=1)
        )


def test_forecasts_level_off(limited):
    fraction, beta, scale = (limited.draws[name].ravel() for name in ("fraction", "beta", "scale"))
    left = fraction * np.exp(-((np.array([[30], [1000]]) / scale) ** beta))
    ever = ([20, 340] @ (left / (1 - fraction + left))).mean()
    found = gm.forecast_failures(limited, horizon=[1e4, 1e9], simulations=4000, seed=1)
    assert found.mean == pytest.approx([ever, ever])
    life = gm.predict_life(limited)
    assert (life.median(), life.cdf(1e9)) == (np.inf, pytest.approx(fraction.mean()))
    assert "never comes" in life.note
    assert gm.predict_failure(limited, "last").median() == np.inf


def test_replicates_of_a_plateau_keep_their_survivors(limited):
    check = gm.predictive_check(limited, replications=40, seed=1)
    assert 0.1 < check.p_values["failures"] < 0.9
    assert gm.ks_test(limited, replications=9, seed=1).p_value > 0.5


def test_a_unit_that_never_fails_outlasts_one_that_does(limited):
    mle = gm.LimitedFailure(WEIBULL).mle(FLEET)
    ever = mle.estimate("fraction")
    chance = gm.contrast(mle, mle.susceptible()).estimate(gm.Outlasts())
    assert chance == pytest.approx(1 - ever / 2, rel=1e-6)


def test_each_modes_coming_failures_are_its_incidence(modes):
    options = {"horizon": 30, "ages": [0, 60], "counts": [50, 10], "simulations": 4000, "seed": 1}
    forecast = gm.forecast_failures(modes, **options)
    beta, scale, mean = (modes.draws[n].ravel() for n in ("wear.beta", "wear.scale", "surge.scale"))

    def hazard(t):
        return (t / scale) ** beta + t / mean

    def surges(age):
        return integrate.quad(
            lambda t: np.mean(np.exp(hazard(age) - hazard(t)) / mean), age, age + 30
        )[0]

    table = forecast.by_mode().loc[30.0]
    assert table.loc["surge", "mean"] == pytest.approx(50 * surges(0) + 10 * surges(60), rel=1e-3)
    assert table["mean"].sum() == pytest.approx(forecast.mean)
    assert table["chance_of_most"].idxmax() == table.index[0]
    assert table["chance_of_most"].sum() == pytest.approx(forecast.probability(above=0), abs=0.01)
    alone = gm.forecast_failures(modes.without("wear"), **options)
    assert alone.mean == pytest.approx(60 * np.mean(-np.expm1(-30 / mean)))


def test_replicates_have_modes_in_proportion_to_their_hazards(modes):
    logs, rng = modes.central_logs(), np.random.default_rng(1)
    replicator = Replicator(modes.model, modes.data)
    made = [replicator.draw(logs, rng) for _ in range(30)]
    worn = sum(each.counts[each.covariates["mode"] == "wear"].sum() for each in made)
    assert (
        stats.binomtest(worn, 1800, gm.Incidence("wear", 80).value(modes.model.law(logs))).pvalue
        > 0.001
    )
    assert gm.ks_test(modes, replications=5, seed=1).failed == 0


def test_modes_are_scored_on_their_times_alone_among_models_that_have_none():
    """Two exponential modes are one exponential, and a coin for the mode."""
    data = two_modes(40)
    both = gm.CompetingModes(EXPONENTIAL).sample(data, draws=1000, seed=1)
    found = gm.compare_models(data, {"modes": both, "one": EXPONENTIAL}, draws=1000, seed=1)
    table = found.summary()
    assert table["elpd_diff"].max() < 0.1
    assert np.isnan(table.loc["modes", "aic"])
    assert "Only the times are scored" in repr(found)
    assert leave_one_out(both).elpd.sum() < table.loc["modes", "elpd_loo"] - 5  # control
    with pytest.raises(gm.UndefinedEstimateError, match="same failure modes"):
        gm.bayes_factor(data, both, EXPONENTIAL)


def test_a_users_family_gets_what_the_built_in_one_gets():
    data = gm.Lifetimes.type1(AGES[:60:6], n=12, stop=200)
    shape = gm.LogNormal(median=1, sigma=1)
    families = gm.families.FromScipy(stats.weibull_min, c=shape), gm.families.Weibull(beta=shape)

    def answers(model):
        post = model.integrate(data)
        return [
            gm.predict_life(post).median(),
            gm.ks_test(model.mle(data), replications=3, seed=1).distances[-1],
            gm.bootstrap(model.mle(data), replications=9, seed=1).bound("scale", 0.8),
            gm.moment_estimate(data, model).estimate("scale"),
            gm.percentile_estimate(data, model).estimate("scale"),
        ]

    assert answers(families[0]) == pytest.approx(answers(families[1]), rel=2e-3)


@pytest.fixture(scope="module", params=["1", "load"])
def lots(request):
    lives = np.random.default_rng(1).exponential(np.repeat([60, 200, 300, 900], 30))
    columns = {"lot": np.repeat(list("ABCD"), 30), "load": np.tile([0, 1], 60)}
    data = gm.Lifetimes(np.minimum(lives, 100), censored=lives > 100, covariates=columns)
    model = gm.Regression(EXPONENTIAL, request.param, batch="lot", batch_sd=1)
    fit = model.sample(data, draws=1000, seed=1)
    return fit.at(load=0) if request.param == "load" else fit


def test_running_units_keep_their_own_lot(lots):
    running = lots.data.right_censored
    if lots.model.condition:
        running &= lots.data.covariates["load"] == 0
    scales = [lots.draws["Intercept"] + lots.draws[f"lot[{lot}]"] for lot in "ABCD"]
    units = running.reshape(4, 30).sum(axis=1)
    found = gm.forecast_failures(lots, horizon=50, simulations=4000, seed=1)
    assert found.mean == pytest.approx(units @ -np.expm1(-50 / np.exp(scales)).mean(axis=(1, 2)))
    assert "not yet made" not in repr(found)


@pytest.mark.parametrize("names", [None, "XXXX", "WXYZ"])
def test_units_share_a_new_effect_only_within_their_lot(lots, names):
    effects = np.random.default_rng(2).standard_normal((4 if names == "WXYZ" else 1, 4000))
    rates = np.exp(-lots.draws["Intercept"].ravel() - effects).mean(axis=0)
    fleet = {"ages": [0] * 4, "counts": 2500, "covariates": names and {"lot": list(names)}}
    shares = -np.expm1(-100 * np.exp(-lots.draws["Intercept"].ravel() - effects)).mean(axis=0)
    found = gm.forecast_failures(lots, horizon=100, simulations=4000, seed=1, **fleet)
    assert found.draws.std() == pytest.approx(10_000 * shares.std(), rel=0.05)
    assert "not yet made" in repr(found)
    first = gm.predict_failure(lots, **fleet).sf(0.1)
    assert first == pytest.approx(np.exp(-1000 * rates).mean(), abs=0.015)


def test_a_unit_that_failed_of_a_mode_designed_out_is_not_running():
    columns = {"mode": ["wear", "surge", None] * 2, "load": [0, 0, 0, 1, 1, 1]}
    data = gm.Lifetimes(
        [5, 6, 6] * 2, failed=[True, True, False] * 2, counts=[2, 2, 7] * 2, covariates=columns
    )
    family = gm.families.Weibull(beta=2)
    parts = {"surge": gm.Regression(family), "wear": gm.Regression(family, "load")}
    fit = gm.CompetingModes(parts).sample(data, seed=1)
    view = fit.at(load=0).without("surge")
    assert gm.forecast_failures(view, horizon=1, simulations=100, seed=1).units == 7
    assert gm.forecast_failures(fit, horizon=1, simulations=100, seed=1).units == 14


def test_units_that_can_fail_all_do_and_must_be_given():
    columns = {"load": np.arange(62) % 2}
    data = gm.Lifetimes(AGES, failed=np.arange(62) < 60, counts=FLEET.counts, covariates=columns)
    model = gm.LimitedFailure(gm.Regression(gm.families.Weibull(beta=1.5), "load"))
    view = model.sample(data, draws=1000, seed=1).susceptible()
    fleet = {"ages": 0, "counts": 10, "covariates": {"load": [0]}}
    assert gm.forecast_failures(view, horizon=1e5, simulations=100, **fleet).mean == 10
    with pytest.raises(gm.GemcmcError, match="which of the running units can fail"):
        gm.forecast_failures(view, horizon=1)


def test_replicates_of_an_inspection_have_each_modes_incidence_and_as_many_unknown():
    columns = {"mode": ["wear", "surge", "unknown", None]}
    data = gm.Lifetimes.from_intervals(
        [0, 0, 0, 130], [130, 130, 130, np.inf], counts=[3e5, 3e5, 2e5, 2e5], covariates=columns
    )
    model = gm.CompetingModes({"wear": gm.families.Weibull(beta=4), "surge": EXPONENTIAL})
    logs = {"wear.scale": np.log(100), "surge.scale": np.log(100)}
    made = Replicator(model.for_data(data), data).draw(logs, np.random.default_rng(1))
    failed = made.take(~made.right_censored)
    wear, surge = stats.weibull_min(4, scale=100), stats.expon(scale=100)
    worn = integrate.quad(lambda t: wear.pdf(t) * surge.sf(t), 0, 130)[0]
    for mode, chance in ("wear", 0.75 * worn), (None, 0.25 * (1 - wear.sf(130) * surge.sf(130))):
        count = failed.counts[failed.covariates["mode"] == mode].sum()
        assert stats.binomtest(count, 10**6, chance).pvalue > 0.001
