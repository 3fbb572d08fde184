import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gemcmc as gm
from tests.plots.artists import artist, band, hatched, line, words


def test_the_priors_band_follows_from_its_quantiles():
    prior = stats.gamma(4, scale=0.01)
    figure = gm.plots.prior_survival(
        gm.GeneralizedExponential(alpha=1, lam=prior), prob=0.8, seed=1
    )
    ages, low, high = band(figure, "prior: central 80%")
    error = np.sqrt(0.1 * 0.9 / 2000)
    assert_allclose(prior.cdf(-np.log(low) / ages), 0.9, atol=4 * error)
    assert_allclose(prior.cdf(-np.log(high) / ages), 0.1, atol=4 * error)


def test_a_very_vague_prior_is_still_drawn():
    vague = gm.Gamma(shape=0.001, rate=0.001)
    figure = gm.plots.prior_survival(gm.GeneralizedExponential(alpha=vague, lam=vague), seed=1)
    figure.draw_without_rendering()
    assert figure.axes[0].get_xscale() == "log"


def test_replicates_of_inspections_are_read_at_the_inspections():
    data = gm.datasets.load("simulated_inspections")
    posterior = gm.GeneralizedExponential().sample(data, draws=1000, seed=1)
    check = gm.predictive_check(posterior, replications=60, seed=1)
    ages, median = line(gm.plots.predictive_check(check), "replicates: median")
    assert_allclose(ages, np.arange(0, 361, 60))
    assert_allclose(median, posterior.quantile(gm.Reliability(ages), 0.5), atol=0.035)

    figure = gm.plots.predictive_check(check, ["failures", "KS distance"])
    assert line(figure, "data")[0, 0] == data.failures
    assert line(figure, "data", panel=1)[0, 0] == 0
    assert figure.axes[0].get_title() == f"p = {check.p_values['failures']:.3f}"


@pytest.mark.parametrize("fleet", [20, 10**9])
def test_a_forecasts_bars_are_probabilities(warranty, fleet):
    forecast = gm.forecast_failures(warranty, horizon=12, ages=[6], counts=[fleet], seed=1)
    figure = gm.plots.forecast(forecast)
    heights, edges, _ = figure.axes[0].patches[0].get_data()
    assert len(heights) <= 60
    assert heights[0] * (edges[1] - edges[0]) == pytest.approx(
        np.mean((forecast.draws > edges[0]) & (forecast.draws < edges[1]))
    )
    assert artist(figure, "95% prediction interval: {:,} to {:,}".format(*forecast.interval()))


def test_horizons_are_put_in_order(warranty):
    forecast = gm.forecast_failures(warranty, horizon=[12, 3, 6], simulations=1000, seed=1)
    figure, order = gm.plots.forecast(forecast), [1, 2, 0]
    assert_allclose(line(figure, "expected"), [[3, 6, 12], forecast.mean[order]])
    assert_allclose(
        band(figure, "95% prediction interval")[1:], np.array(forecast.interval())[:, order]
    )


def test_a_forecast_past_the_oldest_unit_is_marked_and_names_its_unit(warranty):
    def drawn(horizon):
        found = gm.forecast_failures(warranty, horizon=horizon, ages=[0], simulations=200, seed=1)
        return gm.plots.forecast(found)

    figure = drawn([6, 12, 24, 26, 60])
    assert 24 <= hatched(figure)[0] <= 26
    assert figure.axes[0].get_xlabel() == "further time (months)"
    assert hatched(drawn([6, 12, 24])) is None
    assert "An extrapolation" in words(drawn(60))
    assert not words(drawn(12))
