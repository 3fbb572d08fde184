"""Each route to lam, against that conditional's CDF from plain formulas."""

import functools
import itertools

import numba
import numpy as np
import pytest
from scipy import integrate, stats

import gemcmc as gm
from gemcmc.engines.exponentiated.gibbs import adaptive, sweep
from gemcmc.engines.exponentiated.gibbs.conditional import Conditional, near_mode, point_at
from gemcmc.engines.exponentiated.gibbs.envelope import (
    draw_under_envelope,
    envelope_height,
    fit_envelope,
)
from gemcmc.engines.exponentiated.gibbs.scalar import BOUND_BROKEN
from gemcmc.engines.exponentiated.gibbs.total import (
    CELLS_PER_UNIT,
    CompleteData,
    fill_table,
    summed,
    total_at,
)

ALPHAS, SIZES = (0.05, 0.3, 0.6, 0.999, 1.0, 1.5, 5.0, 500.0), (2, 10, 100, 10_000)
CASES = list(itertools.product(ALPHAS, SIZES))
SMALL = [(alpha, n) for alpha, n in CASES if alpha < 1]
LEVEL = 0.001 / (3 * len(CASES))
DRAWS = 20_000


@functools.cache
class Case:
    def __init__(self, alpha, n, prior_shape=0.5):
        self.x = gm.genexp(alpha=alpha, lam=1).rvs(n, 1)
        self.alpha, self.prior_shape, self.rate = alpha, prior_shape, self.x.sum() + 0.1
        self.target = Conditional(float(n), prior_shape, alpha, np.log(alpha))
        offset, weight = np.log(self.x / self.rate), np.ones(n)
        bare = CompleteData(offset, weight, np.empty((0, 6)), 0.0)
        start = point_at(self.target, total_at(bare, 0.0))
        self.near = near_mode(self.target, bare, start, 0.2)
        cells = 256 if alpha < 1 or n < 1000 else 16
        table_start = self.near.total.y - cells / CELLS_PER_UNIT / 2
        self.sample = CompleteData(offset, weight, np.empty((cells, 6)), table_start)
        fill_table(self.sample)
        reach = min(self.near.curvature**-0.5, 1.0)
        self.y = self.near.total.y + reach * np.sinh(np.linspace(-6.5, 3, 700))
        # The log density of y = log(lam * rate), with none of the product's code.
        log_g = [np.log(-np.expm1(-self.x * np.exp(y) / self.rate)).sum() for y in self.y]
        self.height = (n + prior_shape) * self.y - np.exp(self.y) + (alpha - 1) * np.array(log_g)

    def p_value(self, drawn):
        density = np.exp(self.height - self.height.max())
        mass = integrate.cumulative_simpson(density, x=self.y, initial=0)
        return stats.kstest(drawn, lambda y: np.interp(y, self.y, mass / mass[-1])).pvalue


@numba.njit
def by_tangents(rng, target, sample, near, in_logs, hull):
    drawn = np.empty((2, DRAWS))
    for k in range(DRAWS):
        total, drawn[1, k] = adaptive.draw_adaptively(rng, target, sample, near, in_logs, hull)
        drawn[0, k] = total.y
    return drawn


@numba.njit
def by_envelope(rng, target, sample, envelope):
    drawn = np.empty((2, DRAWS))
    for k in range(DRAWS):
        total, drawn[1, k] = draw_under_envelope(rng, target, sample, envelope)
        drawn[0, k] = total.y
    return drawn


def tangent_draws(case, in_logs):
    rng, hull = np.random.default_rng(1), np.empty(adaptive.HULL_SHAPE)
    return by_tangents(rng, case.target, case.sample, case.near, in_logs, hull)


@pytest.mark.parametrize(("alpha", "n"), CASES)
def test_adaptive_rejection_draws_the_conditional(alpha, n):
    case = Case(alpha, n)
    for in_logs in (True, False)[: 1 + (n * alpha + case.prior_shape >= 1)]:
        drawn, proposals = tangent_draws(case, in_logs)
        assert case.p_value(drawn) > LEVEL
        assert proposals.min() == 1
        assert proposals.mean() < 2


@pytest.mark.parametrize(("alpha", "n"), SMALL)
def test_the_ge_envelope_draws_the_conditional(alpha, n):
    case = Case(alpha, n)
    envelope = fit_envelope(case.target, case.sample, case.near)
    drawn, proposals = by_envelope(np.random.default_rng(1), case.target, case.sample, envelope)
    assert case.p_value(drawn) > LEVEL
    assert proposals.min() == 1
    assert 1 / proposals.mean() == pytest.approx(envelope.acceptance, rel=0.25)


def test_a_conditional_with_the_wrong_shape_is_noticed():
    drawn, _ = tangent_draws(Case(5.0, 10, prior_shape=1.5), in_logs=False)
    assert Case(5.0, 10).p_value(drawn) < LEVEL


@pytest.mark.parametrize(("alpha", "n"), SMALL)
def test_the_ge_envelope_bounds_its_target_and_touches_it(alpha, n):
    case = Case(alpha, n)
    envelope = fit_envelope(case.target, case.sample, case.near)
    gap = np.array([envelope_height(envelope, y) for y in case.y]) - case.height
    assert -1e-8 < gap.min() < 1e-3


@pytest.mark.parametrize(("alpha", "n"), CASES)
def test_every_tangent_bounds_its_target(alpha, n):
    case, hull = Case(alpha, n), np.empty(adaptive.HULL_SHAPE)
    height = case.height
    for in_logs in (True, False)[: 1 + (alpha >= 1)]:
        x, target = (case.y, height) if in_logs else (np.exp(case.y), height - case.y)
        size = adaptive.start_hull(case.target, case.sample, case.near, in_logs, hull)
        assert size == 2
        for at, level, slope in hull[:size, :3]:
            assert -1e-8 < np.min(level + slope * (x - at) - target) < 1e-3


def test_an_envelope_that_is_too_low_stops_the_sampler():
    case = Case(0.6, 10)
    envelope = fit_envelope(case.target, case.sample, case.near)
    low = envelope._replace(log_bound=envelope.log_bound + np.log(0.95))
    assert BOUND_BROKEN in by_envelope(np.random.default_rng(1), case.target, case.sample, low)[1]


@pytest.mark.parametrize(("alpha", "n"), [(0.05, 2), (0.6, 100), (500.0, 100)])
def test_the_table_of_t_errs_only_by_rounding(alpha, n):
    sample = Case(alpha, n).sample
    assert np.isfinite(sample.table[:, 0]).mean() > 0.9
    for y in sample.table_start + np.random.default_rng(1).uniform(-0.5, 2.5, 200):
        tabled, direct = total_at(sample, y), summed(sample.offset, sample.weight, y)
        assert tabled.log == pytest.approx(direct.log, abs=2e-13)
        assert tabled.decay == pytest.approx(direct.decay, rel=1e-9)


@pytest.mark.parametrize(
    ("alpha", "n", "prior_shape", "route"),
    [
        (5.0, 23, 0.5, "adaptive"),
        (0.6, 10, 0.5, "ge-envelope"),
        (0.6, 100, 0.5, "ge-envelope"),
        (0.05, 2, 0.5, "ge-envelope"),
        (0.6, 10_000, 0.5, "adaptive-in-logs"),
    ],
)
def test_the_sampler_takes_the_route_that_suits_alpha(alpha, n, prior_shape, route):
    case = Case(alpha, n, prior_shape)
    model = gm.GeneralizedExponential(alpha=alpha, lam=gm.Gamma(shape=prior_shape, rate=0.1))
    post = model.sample(case.x, method="gibbs", seed=1)
    assert post.routes == {route: 1.0}
    assert post.acceptance_rate == pytest.approx(1 / post.sample_stats["proposals"].mean())
    assert case.p_value(post.log_draws["lam"].ravel() + np.log(case.rate)) > LEVEL


def test_a_conditional_that_is_not_concave_in_lam_is_drawn_in_logs():
    model = gm.GeneralizedExponential(alpha=3, lam="modified-jeffreys")
    post = model.sample([2.0], method="gibbs", seed=1)
    assert post.routes == {"adaptive-in-logs": 1.0}
    mean = model.integrate([2.0]).estimate("lam")
    assert abs(post.estimate("lam") - mean) < 4 * post.mcse("lam")


@pytest.mark.parametrize("shape", [0.3, 23.0])
@pytest.mark.parametrize("log_total", [-900.0, -231.0, -229.0, 1.0, 229.0, 231.0])
def test_alpha_has_its_gamma_conditional_at_any_size_of_t(shape, log_total):
    steps = sweep.Steps((False,) * 3, True, True, True, True, 23.0, shape, 0.0, 0.0, 0.0)
    rng, total = np.random.default_rng(1), np.exp(log_total)
    alpha, log_alpha = np.transpose(
        [sweep._draw_alpha(rng, steps, total, log_total) for _ in range(1000)]
    )
    with np.errstate(over="ignore"):
        assert alpha == pytest.approx(np.exp(log_alpha), rel=1e-12, abs=0)
    assert stats.kstest(log_alpha + log_total, stats.loggamma(shape).cdf).pvalue > LEVEL
    assert stats.kstest(log_alpha + log_total, stats.loggamma(shape * 1.3).cdf).pvalue < LEVEL


@pytest.mark.parametrize("in_logs", [True, False])
def test_two_tangents_in_closed_form_propose_as_any_hull_does(in_logs):
    case, hull = Case(5.0, 100), np.empty(adaptive.HULL_SHAPE)
    adaptive.start_hull(case.target, case.sample, case.near, in_logs, hull)
    hull[2] = hull[1]  # a repeated tangent changes no bound, but takes the general path
    for seed in range(20):
        from_two = adaptive._propose_from_two(np.random.default_rng(seed), hull)
        assert from_two[1] == pytest.approx(
            np.min(hull[:2, 1] + hull[:2, 2] * (from_two[0] - hull[:2, 0]))
        )
    rng = np.random.default_rng(1)
    from_two, general = (
        [adaptive._propose(rng, hull, size, in_logs)[0] for _ in range(3000)] for size in (2, 3)
    )
    assert stats.ks_2samp(from_two, general).pvalue > LEVEL
    assert stats.ks_2samp(from_two, np.add(general, 0.3 * np.std(general))).pvalue < LEVEL
