import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gemcmc as gm
from tests.plots.artists import artist, band, line

plots = gm.plots


@pytest.mark.parametrize(("plot", "quantity"), [("survival", "Reliability"), ("hazard", "Hazard")])
@pytest.mark.parametrize(
    ("engine", "kind", "allowed"),
    [
        ("integrate", "equal-tailed credible", 0.015),
        ("lindley", "approximate credible", 1e-4),
        ("mle", "delta-method confidence", 1e-4),
    ],
)
def test_a_band_is_the_results_own_interval(bearings, plot, quantity, engine, kind, allowed):
    result = getattr(gm.GeneralizedExponential(), engine)(bearings)
    figure = getattr(plots, plot)({"fit": result}, prob=0.9)
    ages, low, high = (each[25::30] for each in band(figure, f"90% {kind} band"))
    asked = getattr(gm, quantity)(ages)
    wanted = [result.quantile(asked, p) for p in (0.05, 0.5, 0.95)]
    found = [low, line(figure, "fit")[1, 25::30], high]
    assert np.all(np.abs(np.subtract(found, wanted)) < allowed * (high - low))


def test_the_band_of_draws_is_their_quantiles(bearings):
    samples = gm.GeneralizedExponential().sample(bearings, draws=1000, seed=1)
    ages, low, high = (
        each[40] for each in band(plots.survival(samples), "95% equal-tailed credible band")
    )
    draws = samples.values(gm.Reliability(ages))
    assert_allclose([np.mean(draws < low), np.mean(draws > high)], 0.025, atol=1e-3)


def test_kaplan_meier_has_its_steps_and_censoring_marks():
    figure = plots.survival(gm.Lifetimes([1, 2, 3, 5], failed=[1, 0, 1, 0]))
    steps = [[0, 1, 1, 3, 3, 5], [1, 1, 0.75, 0.75, 0.375, 0.375]]
    assert_allclose(line(figure, "Kaplan-Meier"), steps)
    assert_allclose(line(figure, "censored"), [[2, 5], [0.75, 0.375]])


def test_turnbull_has_a_box_and_no_line_where_it_is_unknown():
    figure = plots.survival(gm.Lifetimes.from_intervals([1, 3], [2, 4]))
    boxes = [path.get_extents().extents for path in figure.axes[0].collections[0].get_paths()]
    assert_allclose(boxes, [[1, 0.5, 2, 1], [3, 0, 4, 0.5]], atol=1e-7)
    assert_allclose(line(figure, "Turnbull")[0], [0, 1, np.nan, 2, 3, np.nan, 4, 4])


def test_with_late_entry_every_plot_is_of_units_that_reached_the_first_entry():
    law, p = gm.genexp(alpha=3, lam=0.1), (np.arange(200) + 0.5) / 200
    data = gm.Lifetimes(law.isf(law.sf(20) * (1 - p)), entry=np.full(200, 20))
    given = {"data": data, "law": law}
    figure = plots.survival(given)
    ages, alive = line(figure, "law")
    assert_allclose(alive, law.sf(ages) / law.sf(20))
    assert figure.axes[0].get_ylabel() == "survival, given age 20"
    ages, height = line(plots.density(given), "law")
    assert_allclose(height, law.pdf(ages) / law.sf(20))
    assert_allclose(*line(plots.qq(given), "law"))
    assert_allclose(*line(plots.pp(given), "law"))


def test_qq_and_pp_use_hazens_positions_for_complete_data():
    times, p = np.array([2.0, 3, 7, 11]), np.array([1, 3, 5, 7]) / 8
    fit = gm.GeneralizedExponential(alpha=1).mle(times)
    assert_allclose(line(plots.qq(fit), "MLE"), [stats.expon.ppf(p, scale=5.75), times], rtol=1e-5)
    assert_allclose(line(plots.pp(fit), "MLE"), [stats.expon.cdf(times, scale=5.75), p], rtol=1e-5)


def test_qq_inverts_a_reversed_hazard_model(bearings):
    baseline = stats.lognorm(0.6, scale=40)
    fit = gm.ReversedHazard(baseline).mle(bearings)
    fitted, _ = line(plots.qq(fit), "MLE")
    assert baseline.cdf(fitted[0]) ** fit.estimate("alpha") == pytest.approx(0.5 / 23)


def test_an_interval_is_plotted_at_its_end():
    data = gm.Lifetimes.from_intervals([0, 1, 2], [1, 2, np.inf], counts=[1e9, 2e9, 7e9])
    assert_allclose(line(plots.probability(data), "Turnbull"), [[1, 2], [0.1, 0.3]], rtol=1e-6)


def test_total_time_on_test_is_the_textbook_sum():
    times = np.array([2.0, 3, 7, 11])
    total = np.cumsum(times) + times * [3, 2, 1, 0]
    found = line(plots.total_time_on_test(times), "data")
    assert_allclose(found, [np.arange(5) / 4, np.append(0, total / times.sum())])


def test_tied_failures_stand_at_their_mean_rank():
    found = line(plots.total_time_on_test([1, 2, 2, 2, 4]), "data")
    assert_allclose(found, [np.array([0, 1, 3, 5]) / 5, np.array([0, 5, 9, 11]) / 11])


def test_a_constant_hazard_follows_the_diagonal_under_censoring():
    lives = stats.expon.ppf((np.arange(5000) + 0.5) / 5000)
    data = gm.Lifetimes(np.minimum(lives, 1), failed=lives < 1)
    figure = plots.total_time_on_test([data, gm.genexp(alpha=1, lam=1)])
    assert_allclose(*line(figure, "distribution"), atol=1e-4)
    assert_allclose(*line(figure, "data"), atol=1e-3)


def test_bars_hold_the_fraction_failed_and_rounding_does_not_comb_them():
    data = gm.Lifetimes([*range(1, 31), 30], failed=[1] * 30 + [0], counts=[4] * 30 + [80])
    bars, edges, _ = artist(plots.density(data), "data").get_data()
    assert bars @ np.diff(edges) == pytest.approx(0.6)
    assert_allclose(bars[edges[1:] <= 30.5], 0.02)


def test_a_posteriors_density_is_the_predictive_one(exact):
    ages, height = line(plots.density(exact), "exact Bayes")[:, 20::20]
    assert_allclose(height, gm.predict_life(exact).pdf(ages), rtol=5e-3)


def test_a_million_rows_give_few_points_and_keep_both_ends():
    times = np.random.default_rng(1).exponential(size=1_000_000)
    ages, alive = line(plots.survival(times), "Kaplan-Meier")
    assert len(ages) < 2100
    assert (ages.max(), alive.min()) == (times.max(), 0)
    assert np.abs(alive - np.exp(-ages)).max() < 0.01


def test_fits_of_different_data_each_get_their_own_steps(mle, bearings):
    other = gm.GeneralizedExponential().mle(2 * bearings.lower)
    figure = plots.survival({"old": mle, "new": other})
    assert_allclose(
        line(figure, "_new: Kaplan-Meier")[0], 2 * line(figure, "_old: Kaplan-Meier")[0]
    )
    assert artist(figure, "_new: Kaplan-Meier").get_color() == artist(figure, "new").get_color()


@pytest.mark.parametrize("plot", [plots.qq, plots.pp])
def test_a_legends_marker_is_framed_off_from_the_points(plot, bearings):
    frame = plot(gm.GeneralizedExponential().mle(bearings)).axes[0].get_legend().get_frame()
    assert frame.get_edgecolor()[3] > 0
