"""The gradient sampler, on densities whose quantiles are known."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import stats

from gemcmc.engines.sampling import nuts
from gemcmc.engines.sampling.chains import Plan

SHAPES = np.array([[0.7], [3.0]])
MIXING = np.array([[1.0, 0.0], [4.0, 0.5]])


def plan(chains=4, draws=1000, warmup=None, thin=1):
    return Plan(chains, draws, warmup, thin, seed=1, threads=None, progress=False)


def worst_distance(draws, law):
    """In Monte Carlo errors, between the share of draws below a quantile and its probability."""
    distances = []
    for p in (0.05, 0.25, 0.5, 0.75, 0.95):
        below = (draws <= law.ppf(p)).astype(float)
        effective = min(float(array_stats.ess(below, method="mean")), below.size)
        distances.append(abs(below.mean() - p) / np.sqrt(p * (1 - p) / effective))
    return max(distances)


def normal(x):
    return -0.5 * (x * x).sum(axis=0), -x


def mixed_log_gammas(x):
    y = np.linalg.solve(MIXING, x)
    return (SHAPES * y - np.exp(y)).sum(axis=0), np.linalg.solve(MIXING.T, SHAPES - np.exp(y))


def funnel(x):
    v, rest = x[0], x[1:]
    half_square = 0.5 * (rest**2).sum(axis=0) * np.exp(-v)
    slopes = np.vstack([-v / 9 + half_square - len(rest) / 2, -rest * np.exp(-v)])
    return -(v**2) / 18 - half_square - len(rest) * v / 2, slopes


def distances_from_log_gammas(chains):
    unmixed = np.tensordot(np.linalg.inv(MIXING), chains.points, 1)
    return [worst_distance(y, stats.loggamma(k)) for y, k in zip(unmixed, SHAPES.flat, strict=True)]


def test_a_skewed_correlated_density_is_drawn_exactly_from_a_poor_guess():
    chains = nuts.sample(mixed_log_gammas, np.zeros(2), np.eye(2), plan(2, 2000))
    assert max(distances_from_log_gammas(chains)) < 4
    assert chains.stats["n_steps"].mean() < 8
    assert 0.85 < chains.acceptance_rate < 0.96
    assert not chains.stats["diverging"].any()


def test_the_check_catches_a_draw_that_ignores_the_weights(monkeypatch):
    join = nuts._Chain._join

    def always_the_newest(self, old, new, favour_new):
        tree, turned = join(self, old, new, favour_new)
        return tree._replace(draw=new.draw), turned

    monkeypatch.setattr(nuts._Chain, "_join", always_the_newest)
    chains = nuts.sample(mixed_log_gammas, np.zeros(2), MIXING, plan(draws=5000))
    assert max(distances_from_log_gammas(chains)) > 4


def test_wrong_slopes_cost_only_time():
    chains = nuts.sample(lambda x: (normal(x)[0], -0.8 * x), np.zeros(1), np.eye(1), plan(2))
    assert worst_distance(chains.points[0], stats.norm()) < 4


def test_the_metric_is_learnt_in_thirty_dimensions():
    sds = np.geomspace(0.2, 5, 30)[:, None]
    chains = nuts.sample(
        lambda x: (normal(x / sds)[0], -x / sds**2), np.zeros(30), np.eye(30), plan(2, 500)
    )
    assert worst_distance(-2 * chains.stats["lp"], stats.chi2(30)) < 4
    assert worst_distance(2 * chains.stats["energy"], stats.chi2(60)) < 4
    assert chains.stats["n_steps"].mean() < 16


@pytest.mark.parametrize("outside", [-np.inf, np.nan])
def test_draws_stay_in_the_support(outside):
    def truncated(x):
        return np.where(x[0] > -1, normal(x)[0], outside), -x

    chains = nuts.sample(truncated, np.zeros(1), 10 * np.eye(1), plan(2, 800))
    assert worst_distance(chains.points[0], stats.truncnorm(-1, np.inf)) < 4


def test_a_funnel_reports_divergences_and_thinning_hides_none():
    every = nuts.sample(funnel, np.zeros(2), np.eye(2), plan(2, 600, 100))
    third = nuts.sample(funnel, np.zeros(2), np.eye(2), plan(2, 200, 100, thin=3))
    assert every.stats["diverging"].any()
    assert np.array_equal(third.points, every.points[..., 2::3])
    in_threes = every.stats["diverging"].reshape(2, 200, 3)
    assert np.array_equal(third.stats["diverging"], in_threes.any(axis=2))


@pytest.mark.parametrize("warmup", [0, 70])
def test_chains_share_each_call_and_nothing_else(warmup):
    widths = []

    def counted(x):
        widths.append(x.shape[1])
        return normal(x)

    one = nuts.sample(normal, np.zeros(3), np.eye(3), plan(1, 200, warmup))
    four = nuts.sample(counted, np.zeros(3), np.eye(3), plan(4, 200, warmup))
    assert np.array_equal(one.points[:, 0], four.points[:, 0])
    assert widths[0] == 4
    assert widths == sorted(widths, reverse=True)  # a chain leaves only when it has finished
    assert (four.points.shape, four.warmup) == ((3, 4, 200), warmup)
    assert {values.shape for values in four.stats.values()} == {(4, 200)}


def test_a_density_that_is_nowhere_finite_is_refused():
    with pytest.raises(ValueError, match="cannot start"):
        nuts.sample(lambda x: (np.full(x.shape[1], np.nan), x), np.zeros(1), np.eye(1), plan())
