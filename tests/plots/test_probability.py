import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gemcmc as gm
from tests.plots.artists import band, bend, hatched, legend, line, words

plots, families = gm.plots, gm.families


class Frechet(families.Family):
    shapes = ("k",)

    def logpdf(self, x, k):
        return np.log(k) - (k + 1) * np.log(x) - x**-k

    def logcdf(self, x, k):
        return -(x**-k)

    def logsf(self, x, k):
        return np.log(-np.expm1(-(x**-k)))


CURVED_ON_WEIBULL_PAPER = {
    "lognormal": families.LogNormal(),
    "log-logistic": families.LogLogistic(),
    "gamma": families.Gamma(),
    "generalized exponential": gm.GeneralizedExponential(),
    "exponentiated Weibull": gm.ExponentiatedWeibull(),
    "fatiguelife": families.FromScipy(stats.fatiguelife),
    "Frechet": Frechet(),
    "proportional reversed hazard": gm.ReversedHazard(stats.lognorm(0.6, scale=40)),
}


@pytest.fixture(scope="module")
def weibull(bearings):
    return families.Weibull().integrate(bearings)


@pytest.mark.parametrize("name", CURVED_ON_WEIBULL_PAPER)
def test_a_family_is_straight_on_its_own_paper_and_not_on_anothers(bearings, name):
    fit = CURVED_ON_WEIBULL_PAPER[name].mle(bearings)
    figure = plots.probability(fit, prob=None)
    assert bend(figure, "MLE") < 0.05
    assert f"{name} paper".lower() in words(figure).lower()
    assert bend(plots.probability(fit, prob=None, paper="weibull"), "MLE") > 5


def test_lognormal_paper_is_ruled_in_normal_quantiles(bearings):
    ax, shares = plots.probability(bearings, paper="lognormal").axes[0], [0.001, 0.1, 0.5, 0.97]
    assert_allclose(ax.yaxis.get_transform().transform(shares), stats.norm.ppf(shares), atol=1e-3)


@pytest.mark.filterwarnings("ignore:The baseline gives negative")
def test_a_law_with_negative_lives_gets_weibull_paper(bearings):
    fit = gm.ReversedHazard(stats.norm(40, 45)).mle(bearings)
    assert words(plots.probability(fit)).startswith("Weibull paper")


def test_the_title_gives_the_parameters_by_the_familys_symbols(bearings):
    beta, _, eta = stats.weibull_min.fit(bearings.lower, floc=0)
    title = words(plots.probability(families.Weibull().mle(bearings)))
    assert title == f"Weibull paper: β = {beta:.2f}, η = {eta:.1f}"
    title = words(plots.probability(families.LogNormal().mle(bearings)))
    assert f"σ = {np.log(bearings.lower).std():.3f}, scale = " in title


def test_it_reaches_down_to_a_b_life_and_out_to_a_mission(weibull):
    asked = [gm.Quantile(0.001), gm.Reliability(300), gm.MeanLife(), "beta"]
    figure, plain = plots.probability(weibull, quantities=asked), plots.probability(weibull)
    low = weibull.interval(asked[0], kind="equal-tailed")[0]
    (ax,) = figure.axes
    assert ax.get_xlim()[0] < low < plain.axes[0].get_xlim()[0]
    assert ax.get_ylim()[0] < 0.001 < plain.axes[0].get_ylim()[0]
    assert ax.get_xlim()[1] > 300 > plain.axes[0].get_xlim()[1]
    rings = [each.get_xydata()[0] for each in ax.lines if len(each.get_xydata()) == 1]
    assert_allclose(rings[0], [weibull.quantile(asked[0], 0.5), 0.001], rtol=0.01)
    assert ax.get_ylim()[1] > rings[1][1]
    assert "B0.1 R(300)" in words(figure)


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_a_one_sided_band_crosses_a_fraction_at_the_bound_on_its_b_life(weibull, side):
    figure = plots.probability(weibull, bound=side, prob=0.9)
    ages, *edges = band(figure, f"90% {side} credible bound")
    crossing = np.interp(np.log(0.1), np.log(edges[side == "lower"]), np.log(ages))
    assert np.exp(crossing) == pytest.approx(weibull.bound(gm.Quantile(0.1), 0.9, side), rel=0.005)


def test_suspensions_are_marked_and_in_view():
    figure = plots.probability(gm.Lifetimes([1, 2, 3, 50, 50], failed=[1, 0, 1, 0, 0]))
    assert_allclose(line(figure, "suspensions")[0], [2, 50])
    assert figure.axes[0].get_xlim()[1] > 50


def test_a_test_with_no_failures_still_has_its_line():
    data = gm.Lifetimes([300, 500], failed=[0, 0], counts=[5, 5])
    fit = families.Weibull(beta=2, scale=gm.LogNormal(median=1000, sigma=1)).integrate(data)
    figure = plots.probability(fit, quantities=gm.Quantile(0.1))
    assert bend(figure, "exact Bayes") < 0.05
    assert hatched(figure)[0] == 500


def test_after_late_entry_the_points_start_from_the_fits_fraction():
    law, p = gm.genexp(alpha=3, lam=0.1), (np.arange(100) + 0.5) / 100
    data = gm.Lifetimes(law.isf(law.sf(20) * (1 - p)), entry=np.full(100, 20))
    figure = plots.probability([data, law])
    ages, failed = line(figure, "Kaplan-Meier, from the fit's 65% at 20")
    assert_allclose(failed, law.cdf(ages))
    rivals = plots.probability([data, law, gm.genexp(alpha=1, lam=0.1)])
    assert_allclose(line(rivals, "Kaplan-Meier")[1], p)
    assert rivals.axes[0].get_ylabel() == "fraction failed, given age 20"


@pytest.mark.parametrize("name", ["probability", "survival", "hazard", "density"])
def test_plots_over_time_share_their_range_and_mark_what_is_past_the_data(mle, name):
    plot = getattr(plots, name)
    figure = plot(mle, since=5, until=900, log=True)
    assert figure.axes[0].get_xlim() == (5, 900)
    assert figure.axes[0].get_xscale() == "log"
    assert figure.axes[0].get_xlabel() == "million revolutions"
    assert hatched(figure) == [173.4, 900]
    assert "extrapolated: past the oldest unit" in legend(figure)
    assert hatched(plot(mle)) is None
    with pytest.raises(gm.GemcmcError, match="since must be before until"):
        plot(mle, since=10, until=5)


def test_a_fit_whose_data_end_long_before_anothers_is_marked_there(mle, bearings):
    longer = gm.GeneralizedExponential().mle(5 * bearings.lower)
    figure = plots.survival({"short": mle, "long": longer})
    marks = [each.get_xdata() for each in figure.axes[0].lines if each.get_marker() == ">"]
    assert list(np.concatenate(marks)) == [173.4]


def test_a_posterior_past_the_data_says_so_and_names_its_unit(weibull):
    figure = plots.histogram(weibull, [gm.Quantile(0.9999), gm.Quantile(0.1)])
    assert "An extrapolation" in words(figure)
    assert "extrapolation" not in words(figure, 1)
    assert figure.axes[1].get_xlabel() == "B10 (million revolutions)"


@pytest.mark.parametrize("name", ["lognormal", "Frechet"])
def test_every_plot_takes_a_family_that_has_no_alpha(bearings, name):
    samples = CURVED_ON_WEIBULL_PAPER[name].sample(bearings, chains=2, draws=600, seed=1)
    for plot in ("trace", "box"):
        ax = getattr(plots, plot)(samples, "scale").axes[0]
        assert "scale (million revolutions)" in ax.get_xlabel() + ax.get_ylabel()
    shape = samples.model.free[0]
    for plot in ("ergodic_mean", "histogram"):
        assert "exact" in legend(getattr(plots, plot)(samples, shape))
    ages, alive = line(plots.survival(samples), "Bayes, by sampling")[:, 30::30]
    assert_allclose(alive, samples.quantile(gm.Reliability(ages), 0.5), atol=1e-3)
    for plot in ("hazard", "density", "qq", "pp", "total_time_on_test"):
        assert np.isfinite(line(getattr(plots, plot)(samples), "Bayes, by sampling")).all()
