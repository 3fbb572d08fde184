import numpy as np
import pytest
from numpy.testing import assert_allclose

import gemcmc as gm
from gemcmc.plots.chains import _extremes
from tests.plots.artists import line


def test_a_trace_shows_real_draws_and_the_summarys_diagnostics(samples):
    figure = gm.plots.trace(samples)
    draw, value = line(figure, "chain 1", panel=1)
    assert_allclose(value, samples.draws["lam"][1, draw.astype(int) - 1])
    assert f"{samples.summary().ess_bulk['lam']:,.0f}" in figure.axes[1].get_title()


def test_a_long_trace_is_shortened_but_keeps_a_lone_excursion():
    chain = np.random.default_rng(1).normal(size=1_000_003)
    chain[[123_457, -1]] = 50, -50
    kept = _extremes(chain)
    assert len(kept) <= 2000
    assert {123_457, len(chain) - 1} <= set(kept)


def test_the_ergodic_mean_runs_to_the_exact_one(samples):
    figure = gm.plots.ergodic_mean(samples, "alpha")
    count, mean = line(figure, "chain 0")
    assert_allclose(mean, [samples.draws["alpha"][0, : int(n)].mean() for n in count])
    assert line(figure, "exact")[1, 0] == pytest.approx(5.345965, abs=1e-6)


def test_the_ergodic_mean_says_when_there_is_no_mean():
    few = gm.GeneralizedExponential().sample([3.0, 10, 25, 40], draws=500, seed=1)
    assert "no finite" in gm.plots.ergodic_mean(few, gm.MeanLife()).axes[0].get_title()


def test_autocorrelation_matches_its_definition(warranty):
    lag, found = line(gm.plots.autocorrelation(warranty, "alpha", lags=5), "chain 2")
    x = warranty.draws["alpha"][2] - warranty.draws["alpha"][2].mean()
    assert list(lag) == [0, 1, 2, 3, 4, 5]
    assert_allclose(found, [x[k:] @ x[: len(x) - k] / (x @ x) for k in range(6)], atol=1e-10)


def test_a_parameter_that_underflows_is_drawn_as_its_exponent():
    times = 26_000 * np.random.default_rng(1).weibull(120, 30)
    samples = gm.ExponentiatedWeibull(alpha=1).sample(times, draws=500, seed=1)
    figure = gm.plots.trace(samples, "lam")
    assert figure.axes[0].get_ylabel() == "log₁₀ λ"
    assert_allclose(line(figure, "chain 0")[1], samples.log_draws["lam"][0] / np.log(10))
