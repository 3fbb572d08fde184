import warnings

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

import gemcmc as gm
from gemcmc.results.diagnostics import diagnose, mcse_of_mean


@pytest.mark.parametrize("shape", [(4, 1000), (2, 9), (3, 10), (2, 14), (2, 101), (8, 333)])
@pytest.mark.parametrize("memory", [-0.8, 0.0, 0.6, 0.999])
@pytest.mark.parametrize("kind", ["smooth", "tied", "apart"])
def test_diagnostics_equal_those_of_arviz(shape, memory, kind):
    draws = lfilter([1], [1, -memory], np.random.default_rng(1).standard_t(4, shape))
    if kind == "tied":
        draws = draws.round()
    if kind == "apart":
        draws[0] += 3
    expected = (
        array_stats.ess(draws, method="bulk"),
        array_stats.ess(draws, method="tail", prob=(0.05, 0.95)),
        array_stats.rhat(draws),
        array_stats.mcse(draws, method="mean"),
    )
    found = np.array([*diagnose(draws), mcse_of_mean(draws)])
    assert found == pytest.approx(np.array(expected), rel=1e-9)


def test_the_error_of_a_mean_follows_its_unit():
    draws = np.random.default_rng(2).gamma(3, size=(4, 500))
    for unit in (1e-200, 1e200):
        assert mcse_of_mean(draws * unit) / unit == pytest.approx(mcse_of_mean(draws))


def test_a_lone_chain_that_drifts_has_a_high_r_hat():
    noise = np.random.default_rng(3).normal(size=(1, 2000))
    assert diagnose(noise).r_hat < 1.01 < diagnose(noise + np.linspace(0, 2, 2000)).r_hat


@pytest.mark.parametrize(
    "read",
    [
        lambda post: post.estimate("alpha"),
        lambda post: post.interval(gm.Reliability(50)),
        lambda post: post.summary(),
        repr,
    ],
)
def test_a_short_run_warns_when_it_is_read(bearings, read):
    post = gm.GeneralizedExponential().sample(bearings, method="gibbs", draws=60, seed=1)
    with pytest.warns(gm.ConvergenceWarning, match="ESS .* Raise draws="):
        read(post)
    assert not post.converged


def test_chains_stuck_apart_warn_of_r_hat(bearings):
    starts = [{"lam": 0.03}, {"lam": 1000.0}]
    model = gm.GeneralizedExponential()
    post = model.sample(bearings, method="gibbs", chains=2, draws=12, warmup=0, init=starts, seed=1)
    with pytest.warns(gm.ConvergenceWarning, match="R-hat"):
        post.quantile("lam", 0.5)


def test_a_good_run_is_silent(bearings):
    post = gm.GeneralizedExponential().sample(bearings, method="gibbs", seed=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        post.estimate("alpha")
    assert post.converged
