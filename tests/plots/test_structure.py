"""Competing modes, limited failure, batches, residuals and contrasts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gemcmc as gm
from tests.plots.artists import artist, band, bend, hatched, legend, line, words

plots, Weibull = gm.plots, gm.families.Weibull


@pytest.fixture(scope="module")
def by_mode():
    rng = np.random.default_rng(1)
    lives = np.array([400 * rng.weibull(0.7, 80), 200 * rng.weibull(4, 80)])
    first, mode = lives.min(axis=0), np.array(["surge", "wear"])[lives.argmin(axis=0)]
    return gm.Lifetimes(np.minimum(first, 220), failed=first < 220, covariates={"mode": mode})


@pytest.fixture(scope="module")
def modes(by_mode):
    return gm.CompetingModes(Weibull()).mle(by_mode)


@pytest.fixture(scope="module")
def limited():
    rng = np.random.default_rng(1)
    lives = np.where(rng.random(400) < 0.2, 50 * rng.weibull(1.5, 400), np.inf)
    data = gm.Lifetimes(np.minimum(lives, 300), failed=lives < 300)
    return gm.LimitedFailure(Weibull()).mle(data)


@pytest.fixture(scope="module")
def lots():
    rng, lot = np.random.default_rng(1), np.repeat(list("abcde"), 12)
    lives = np.repeat([90, 60, 150, 110, 9000], 12) * rng.weibull(2, 60)
    data = gm.Lifetimes(np.minimum(lives, 100), failed=lives < 100, covariates={"lot": lot})
    return gm.Regression(Weibull(), batch="lot").sample(data, chains=2, draws=1000, seed=1)


def test_each_mode_is_straight_and_the_system_is_their_product(modes, by_mode):
    figure = plots.modes(modes)
    names = [name for name in legend(figure) if "β" in name]
    (ages, surge), (_, wear) = (line(figure, name) for name in names)
    assert_allclose(1 - line(figure, "system")[1], (1 - surge) * (1 - wear), atol=1e-12)
    assert max(bend(figure, name) for name in names) < 0.01 < 5 < bend(figure, "system")
    is_wear = by_mode.exact & (by_mode.covariates["mode"] == "wear")
    alone = stats.CensoredData.right_censored(by_mode.lower, ~is_wear)
    beta, _, eta = stats.weibull_min.fit(alone, floc=0)
    assert names[1] == f"wear: β = {beta:.2f}, η = {eta:.0f}"
    assert_allclose(wear, stats.weibull_min.cdf(ages, beta, scale=eta), atol=1e-4)
    assert_allclose(line(figure, "_wear: Kaplan-Meier")[0], np.sort(by_mode.lower[is_wear]))
    assert "assumed independent" in words(figure)


def test_incidences_stack_up_to_the_systems_fraction_failed(modes, by_mode):
    figure = plots.incidence(modes, until=400)
    ages, low, high = (each[20::10] for each in band(figure, "wear"))
    assert_allclose(low, modes.estimate(gm.Incidence("surge", ages)), atol=1e-4)
    assert_allclose(high, 1 - modes.estimate(gm.Reliability(ages)), atol=1e-4)
    assert hatched(figure) == [220, 400]
    # With nothing censored before the end, the observed incidence is a plain proportion.
    ages, surged = line(figure, "_surge: observed")
    times = by_mode.lower[by_mode.exact & (by_mode.covariates["mode"] == "surge")]
    assert_allclose(surged, (times <= ages[:, None]).sum(axis=1) / 80, atol=1e-12)


def test_with_an_unknown_mode_only_the_system_has_data(by_mode):
    mode = np.where(np.arange(80) == by_mode.exact.argmax(), "?", by_mode.covariates["mode"])
    data = gm.Lifetimes(by_mode.lower, failed=by_mode.exact, covariates={"mode": mode})
    fit = gm.CompetingModes(Weibull()).mle(data)
    points = [
        each for each in plots.modes(fit, prob=None).axes[0].lines if "Kaplan" in each.get_label()
    ]
    assert [len(each.get_xdata()) for each in points] == [data.failures]
    assert line(plots.incidence(fit), "Kaplan-Meier")[1, -1] == pytest.approx(data.failures / 80)


def test_a_mode_that_is_a_regression_has_its_own_life_stress_plot(by_mode):
    load = np.tile([1.0, 2.0], 40)
    columns = {"mode": by_mode.covariates["mode"], "load": load}
    data = gm.Lifetimes(by_mode.lower / load, failed=by_mode.exact, covariates=columns)
    fit = gm.CompetingModes(gm.Regression(Weibull(), "log(load)")).mle(data)
    figure = plots.life_stress(fit.only("wear"), prob=None, quantities=gm.Quantile(0.5))
    assert len(line(figure, "failures")[0]) == np.sum(data.exact & (columns["mode"] == "wear"))
    assert bend(figure, "B50") < 0.01
    ticks = plots.coefficients(fit).axes[0].get_yticklabels()
    assert [each.get_text() for each in ticks] == ["surge.log(load) *", "wear.log(load) *"]
    with pytest.raises(gm.GemcmcError, match="depend on load"):
        plots.modes(fit)
    assert "Kaplan-Meier" not in str(legend(plots.incidence(fit.at(load=0.5))))


def test_the_curve_levels_off_at_the_fraction_which_has_its_interval(limited):
    figure, fraction = plots.plateau(limited, prob=0.9), limited.estimate("fraction")
    assert fraction == pytest.approx(limited.data.failures / 400, rel=1e-3)
    assert line(figure, f"plateau: {fraction:.1%}")[1, 0] == pytest.approx(fraction)
    assert line(figure, "MLE")[1, -1] == pytest.approx(fraction, rel=1e-3)
    assert line(figure, "Kaplan-Meier")[1, -1] == pytest.approx(limited.data.failures / 400)
    dotted = [each.get_ydata()[0] for each in figure.axes[0].lines if each.get_linestyle() == ":"]
    assert_allclose(dotted, limited.interval("fraction", 0.9))


def test_a_b_life_above_the_plateau_is_marked_as_not_reached(limited):
    with pytest.warns(gm.InfiniteLifeWarning):
        figure = plots.probability(limited, quantities=[gm.Quantile(0.05), gm.Quantile(0.5)])
    assert words(figure).endswith("B5 B50: not reached")
    assert figure.axes[0].get_xlim()[1] < 500


def test_batches_are_in_order_with_their_pooled_and_unpooled_estimates(lots):
    figure, life = plots.batches(lots, prob=0.9), gm.Quantile(0.5)
    names = [each.get_text() for each in figure.axes[0].get_xticklabels()]
    pooled = line(figure, "pooled: median")[1]
    assert np.all(np.diff(pooled) > 0)
    assert_allclose(pooled, [lots.at(lot=name).quantile(life, 0.5) for name in names], rtol=2e-3)
    ends = np.array(artist(figure, "90% equal-tailed credible interval").get_segments())[..., 1]
    assert_allclose(ends[0], lots.at(lot=names[0]).interval(life, 0.9, "equal-tailed"), rtol=5e-3)
    assert line(figure, "new lot: median")[1, 0] == pytest.approx(lots.quantile(life, 0.5), 2e-3)
    # Given its shape, a Weibull's scale has a closed-form MLE.
    beta, data = np.exp(lots.central_logs()["beta"]), lots.data
    own = [data.take(data.covariates["lot"] == name) for name in names[:-1]]
    wanted = [(np.log(2) * np.sum(d.lower**beta) / d.failures) ** (1 / beta) for d in own]
    assert_allclose(line(figure, "unpooled")[1], wanted, rtol=1e-3)
    assert (names[-1], *line(figure, "unpooled: none failed")[0]) == ("e", 4)
    assert "lot = c" in legend(plots.survival(lots, by="lot"))


def test_residuals_are_cumulative_hazards_at_each_units_own_condition():
    data = gm.datasets.load("motorettes")
    fit = gm.Regression(Weibull(), "arrhenius(temp_c)").mle(data)
    inverse = 11604.518 / (data.covariates["temp_c"] + 273.15)
    scale = np.exp(fit.estimate("Intercept") + fit.estimate("arrhenius(temp_c)") * inverse)
    hazard = (data.lower / scale) ** fit.estimate("beta")
    figure = plots.residuals(fit)
    assert_allclose(line(figure, "residuals")[0], np.unique(hazard[data.exact]), rtol=1e-6)
    assert_allclose(line(figure, "suspensions")[0], np.unique(hazard[~data.exact]), rtol=1e-6)
    assert "temp_c = 150" in legend(plots.residuals(fit, by="temp_c"))


def test_the_residuals_band_is_that_of_exponential_order_statistics():
    fit = gm.families.Exponential().mle(np.arange(1.0, 31))
    path = artist(plots.residuals(fit, prob=0.9), "pointwise 90% range under the model").get_paths()
    x, y = path[0].vertices.T
    for rank in (1, 10, 25):
        edges = np.unique(x[np.isclose(y, (rank - 0.5) / 30)])
        assert_allclose(
            stats.beta.cdf(-np.expm1(-edges), rank, 31 - rank), [0.05, 0.95], atol=0.006
        )


def test_a_contrast_has_a_posterior_and_is_drawn_as_its_two_fits(lots):
    both, ratio = gm.contrast(lots.at(lot="a"), lots.at(lot="b")), gm.Ratio(gm.Quantile(0.5))
    assert_allclose(line(plots.histogram(both, ratio), "95% HPD")[0], both.interval(ratio))
    assert legend(plots.survival(both))[:2] == ["a: lot = a", "b: lot = b"]


@pytest.mark.filterwarnings("ignore::gemcmc.MisfitWarning")
def test_a_contrast_within_one_small_fit_has_its_exact_density(by_mode):
    model = gm.Regression(gm.families.Exponential(), "mode")
    fit = model.sample(by_mode, chains=2, draws=1000, seed=1)
    both = gm.contrast(fit.at(mode="wear"), fit.at(mode="surge"))
    x, height = line(plots.histogram(both, gm.Ratio("scale")), "exact")
    wear, surge = (by_mode.take(by_mode.covariates["mode"] == m) for m in ("wear", "surge"))
    unit = wear.lower.sum() / wear.failures / (surge.lower.sum() / surge.failures)
    wanted = stats.f.pdf(x, 2 * surge.failures, 2 * wear.failures, scale=unit)
    assert_allclose(height, wanted, atol=0.01 * wanted.max())


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        ("modes", "needs failure modes"),
        ("incidence", "needs failure modes"),
        ("plateau", "no plateau"),
        ("batches", "needs batches"),
    ],
)
def test_a_plain_fit_is_refused_with_the_model_that_is_needed(exact, plot, message):
    with pytest.raises(gm.GemcmcError, match=message):
        getattr(plots, plot)(exact)


def test_a_plot_says_whose_b_life_a_parameter_is():
    inner = gm.families.Exponential(scale=gm.LifePrior(0.1, gm.LogNormal.from_interval(2, 40)))
    data = gm.Lifetimes([21, 34, 47, 300], failed=[1, 1, 1, 0], counts=[2, 2, 2, 6])
    fit = gm.LimitedFailure(inner, fraction=0.5).integrate(data)
    assert "susceptible B10 = " in plots.probability(fit).axes[0].get_title().replace("\xa0", " ")
    assert plots.histogram(fit, "B10").axes[0].get_xlabel() == "susceptible B10"
