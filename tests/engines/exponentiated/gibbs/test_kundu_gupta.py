"""The two steps, and each route to lam, against their conditionals from plain formulas."""

import functools
import itertools

import numba
import numpy as np
import pytest
from scipy import integrate, stats

import gemcmc as gm
from gemcmc.engines.exponentiated.gibbs import adaptive, conditional, kundu_gupta
from gemcmc.engines.exponentiated.gibbs.compiling import StepError
from gemcmc.engines.exponentiated.gibbs.conditional import Conditional
from gemcmc.engines.exponentiated.gibbs.envelope import (
    LARGEST_SHAPE,
    LEAST_ACCEPTANCE,
    envelope_height,
    envelope_rejection,
    fit_envelope,
)
from gemcmc.engines.exponentiated.gibbs.table import NO_TABLE, look_up, tabulate
from gemcmc.engines.exponentiated.gibbs.total import CompleteData, total_at, total_near

evaluate = numba.njit(conditional.evaluate, error_model="numpy")
draw_alpha = numba.njit(kundu_gupta.draw_alpha, error_model="numpy")
height_of = numba.njit(envelope_height, error_model="numpy")
near_mode = numba.njit(conditional.near_mode, error_model="numpy")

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
        bare = CompleteData(offset, weight, NO_TABLE)
        self.near = near_mode(self.target, bare, evaluate(self.target, bare, 0.0).total, 0.2)
        table = tabulate(offset, weight, self.near.total.y, 4 if alpha < 1 or n < 1000 else 0.5)
        self.sample = CompleteData(offset, weight, table)
        reach = min(self.near.curvature**-0.5, 1.0)
        self.y = self.near.total.y + reach * np.sinh(np.linspace(-6.5, 3, 700))
        # The log density of y = log(lam * rate), with none of the product's code.
        log_g = [np.log(-np.expm1(-self.x * np.exp(y) / self.rate)).sum() for y in self.y]
        self.height = (n + prior_shape) * self.y - np.exp(self.y) + (alpha - 1) * np.array(log_g)

    def p_value(self, drawn):
        density = np.exp(self.height - self.height.max())
        mass = integrate.cumulative_simpson(density, x=self.y, initial=0)
        return stats.kstest(drawn, lambda y: np.interp(y, self.y, mass / mass[-1])).pvalue


@numba.njit(error_model="numpy")
def by_tangents(rng, target, sample, near, in_logs, hull):
    drawn = np.empty((2, DRAWS))
    for k in range(DRAWS):
        total, drawn[1, k] = adaptive.adaptive_rejection(rng, target, sample, near, in_logs, hull)
        drawn[0, k] = total.y
    return drawn


@numba.njit(error_model="numpy")
def by_envelope(rng, target, sample, envelope):
    drawn = np.empty((2, DRAWS))
    for k in range(DRAWS):
        total, drawn[1, k] = envelope_rejection(rng, target, sample, envelope)
        drawn[0, k] = total.y
    return drawn


def first_tangents(case, in_logs):
    beside = functools.partial(adaptive.tangent_beside, case.target, case.sample, case.near)
    return beside(-1.0, in_logs), beside(1.0, in_logs)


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
    gap = np.array([height_of(envelope, y) for y in case.y]) - case.height
    assert -1e-8 < gap.min() < 1e-3


@pytest.mark.parametrize(("alpha", "n"), CASES)
def test_every_tangent_bounds_its_target(alpha, n):
    case = Case(alpha, n)
    height = case.height
    for in_logs in (True, False)[: 1 + (alpha >= 1)]:
        x, target = (case.y, height) if in_logs else (np.exp(case.y), height - case.y)
        for at, level, slope in first_tangents(case, in_logs):
            assert -1e-8 < np.min(level + slope * (x - at) - target) < 1e-3


@pytest.mark.parametrize("alpha", [0.3, 0.999])
def test_no_envelope_that_would_serve_is_passed_over_for_its_shape(alpha):
    case = Case(alpha, int(LARGEST_SHAPE / alpha))
    assert 0 < fit_envelope(case.target, case.sample, case.near).acceptance < LEAST_ACCEPTANCE


@pytest.mark.parametrize("move", [-0.7, -0.3, -0.1, 0.0, 0.12, 0.3])
def test_t_at_a_cells_start_is_t_there(move):
    case = Case(5.0, 10)
    known, bare = case.near.total, case.sample._replace(table=NO_TABLE)
    for within in (0.05, 0.001):
        found = total_near(case.sample, known, move, within)
        assert abs(found.y - known.y - move) < within
        assert (found.y != known.y + move) == (within > 0.01 and move > -0.5)
        summed = total_at(bare, found.y, np.exp(found.y))
        assert found[:4] == pytest.approx(summed[:4], rel=1e-9)
        assert found.curve == pytest.approx(summed.curve, rel=1e-6)


@pytest.mark.parametrize("first_edge", [-np.inf, -1.5])
def test_a_grown_hull_proposes_from_under_its_lowest_tangents(first_edge):
    hull, size, rng = np.empty(adaptive.HULL_SHAPE), 0, np.random.default_rng(1)
    points, grid = np.array([0.5, -1.0, 2.0, 0.0]), np.linspace(max(first_edge, -25), 15, 20_001)
    for at in points:  # of a normal, so one of them is flat
        size = adaptive._insert(hull, size, adaptive.Tangent(at, -(at**2) / 2, -at))

    def height(x):
        return np.min(points**2 / 2 - points * x[:, None], axis=1)

    x, bound = np.transpose([adaptive._propose(rng, hull, size, first_edge) for _ in range(3000)])
    assert bound == pytest.approx(height(x), abs=1e-12)
    mass = integrate.cumulative_trapezoid(np.exp(height(grid)), grid, initial=0)
    assert stats.kstest(np.interp(x, grid, mass / mass[-1]), "uniform").pvalue > LEVEL
    assert stats.kstest(np.interp(x + 0.25, grid, mass / mass[-1]), "uniform").pvalue < LEVEL


def test_an_envelope_that_is_too_low_stops_the_sampler():
    case = Case(0.6, 10)
    envelope = fit_envelope(case.target, case.sample, case.near)
    low = envelope._replace(log_bound=envelope.log_bound + np.log(0.95))
    with pytest.raises(StepError, match="failed to bound"):
        by_envelope(np.random.default_rng(1), case.target, case.sample, low)


@pytest.mark.parametrize(("alpha", "n"), [(0.05, 2), (0.6, 100), (500.0, 100), (1e6, 10)])
@pytest.mark.parametrize("drawn", [[], [-5.0, -1.0]])
def test_the_table_of_t_errs_only_by_rounding(alpha, n, drawn):
    case = Case(alpha, n)
    (offset, _, table), centre = case.sample, case.near.total.y
    data = CompleteData(np.append(offset, drawn), np.ones(n + len(drawn)), table)
    for y in centre + np.linspace(-0.5, 0.5, 9):
        assert np.isfinite(look_up(table, np.exp(y))[0])
    for y in centre + np.random.default_rng(1).uniform(-2.5, 2.5, 200):
        tabled, direct = (total_at(d, y, np.exp(y)) for d in (data, data._replace(table=NO_TABLE)))
        ratios = np.divide(tabled[2:5], direct[2:5]) * np.exp(direct.shift - tabled.shift)
        assert np.all(np.abs(ratios - 1) < [5e-13, 1e-9, 1e-4])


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
    rng = np.random.default_rng(1)
    total, shift = (1.0, -log_total) if log_total < -700 else (np.exp(log_total), 0.0)
    given = kundu_gupta.Constants(n=shape - 0.1, b=1.0, c=0.0, d=0.1)
    gammas = kundu_gupta.draw_gammas(rng, given, 1000)
    alpha, log_alpha = np.transpose(
        [draw_alpha(rng, gamma, given, total, shift) for gamma in gammas]
    )
    with np.errstate(over="ignore"):
        assert alpha == pytest.approx(np.exp(log_alpha), rel=1e-12, abs=0)
    assert stats.kstest(log_alpha + log_total, stats.loggamma(shape).cdf).pvalue > LEVEL
    assert stats.kstest(log_alpha + log_total, stats.loggamma(shape * 1.3).cdf).pvalue < LEVEL


@pytest.mark.parametrize("in_logs", [True, False])
def test_two_tangents_in_closed_form_propose_as_any_hull_does(in_logs):
    tangents, hull = first_tangents(Case(5.0, 100), in_logs), np.empty(adaptive.HULL_SHAPE)
    hull[:2, :3], rng = tangents, np.random.default_rng(1)
    for _ in range(20):
        x, bound = adaptive._propose_from_two(rng, *tangents)
        assert bound == pytest.approx(np.min(hull[:2, 1] + hull[:2, 2] * (x - hull[:2, 0])))
    from_two = [adaptive._propose_from_two(rng, *tangents)[0] for _ in range(3000)]
    general = [adaptive._propose(rng, hull, 2, -np.inf)[0] for _ in range(3000)]
    assert stats.ks_2samp(from_two, general).pvalue > LEVEL
    assert stats.ks_2samp(from_two, np.add(general, 0.3 * np.std(general))).pvalue < LEVEL
