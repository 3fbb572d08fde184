"""The compiled likelihood and priors are second copies; these tests tie them to the first."""

import numba
import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc.engines.exponentiated.gibbs import conditional, observed, scalar
from gemcmc.engines.exponentiated.gibbs.conditional import Conditional
from gemcmc.engines.exponentiated.gibbs.priors import log_prior, packed_priors
from gemcmc.engines.exponentiated.gibbs.table import NO_TABLE, tabulate
from gemcmc.engines.exponentiated.gibbs.total import CompleteData
from gemcmc.numerics import logmath
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood
from gemcmc.vocabulary.distributions import ExponentiatedDistribution
from gemcmc.vocabulary.priors import as_prior

LOGS = np.array([-1e6, -800, -50, -36, -5, -0.3, 0, 1, 3.5, 3.7, 6.5, 8])
EVERY_KIND = gm.Lifetimes.from_intervals(
    [1.0, 2.5, 0, 3, 2, 4, 4.0],
    [1.0, 2.5, 2, np.inf, 5, 4 + 1e-9, np.inf],
    counts=[1, 3, 2, 10**6, 4, 1, 2],
    entry=[0, 1.5, 0, 0, 0.5, 0, 1],
)
minus_log_g, log_minus_log_g, log_m_drop, fill_increments, along_alpha, evaluate = (
    numba.njit(step, error_model="numpy")
    for step in (
        scalar.minus_log_g,
        scalar.log_minus_log_g,
        scalar.log_m_drop,
        observed.fill_increments,
        observed.along_alpha,
        conditional.evaluate,
    )
)


@logmath.quiet
def test_scalar_functions_equal_the_array_ones():
    assert [-minus_log_g(s) for s in LOGS] == pytest.approx(logmath.log_g(LOGS), rel=1e-13)
    assert [log_minus_log_g(s) for s in LOGS] == pytest.approx(
        logmath.log_minus_log_g(LOGS), rel=1e-13
    )
    for log_rise in (-40.0, -3.0, 0.5, 4.0):
        found = [log_m_drop(s, log_rise) for s in LOGS]
        assert found == pytest.approx(logmath.log_m_drop(LOGS, log_rise), rel=1e-12)


@pytest.mark.parametrize("is_tabulated", [False, True])
@logmath.quiet
def test_the_compiled_likelihood_equals_the_general_one(is_tabulated):
    likelihood, rng = ExponentiatedLikelihood.of(EVERY_KIND), np.random.default_rng(1)
    (u, weight, _), model = likelihood.exact, gm.ExponentiatedWeibull()
    for top, log_alpha, log_beta in zip(
        rng.choice(LOGS[1:], 300), rng.normal(0, 4, 300), rng.normal(0, 1.5, 300), strict=True
    ):
        beta = np.exp(log_beta)
        table = tabulate(beta * u, weight, top, 0.1) if is_tabulated else NO_TABLE
        rows, log_lam = observed.packed(likelihood, table, beta), top - beta * likelihood.origin
        constant, log_total = fill_increments(rows, log_lam, log_beta)
        found = likelihood.log_jacobian + constant + along_alpha(rows, log_total, log_alpha)
        law = model.law({"alpha": log_alpha, "lam": log_lam, "beta": log_beta})
        assert found == pytest.approx(float(likelihood(law)), rel=1e-10)


@logmath.quiet
def test_the_compiled_total_equals_the_general_one(bearings):
    likelihood, tops = ExponentiatedLikelihood.of(bearings), np.append(LOGS, 12)
    data, target = CompleteData(*likelihood.exact[:2], NO_TABLE), Conditional(1.0, 1.0, 1.0, 0.0)
    totals = [evaluate(target, data, top).total for top in tops]
    expected = likelihood.given(tops - likelihood.origin, 0.0).log_total
    assert [np.log(t.value) - t.shift for t in totals] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    "given",
    [
        gm.Gamma(shape=0, rate=0),
        gm.Gamma(shape=0, rate=2),
        gm.Gamma(shape=-0.5, rate=0),
        gm.Gamma(shape=40, rate=3),
        gm.LogNormal(median=2, sigma=0.3),
        stats.halfcauchy(scale=2),
        stats.uniform(0.5, 3),
        stats.beta(0.5, 0.5, scale=4),
        stats.triang(0.3, loc=0.2, scale=5),
    ],
)
@logmath.quiet
def test_a_packed_prior_has_the_priors_density(given):
    prior = as_prior("alpha", given)
    packed = packed_priors([None, prior], [(0.0, 0.0), (-4.0, 3.0)])
    logs = np.append(0.0, np.random.default_rng(1).uniform(-4, 3, 2000))
    found, true = np.array([log_prior(packed, 1, log) for log in logs]), prior.log_density(logs)
    assert np.array_equal(np.isfinite(found), np.isfinite(true))
    possible = np.isfinite(true)
    assert (found - found[0])[possible] == pytest.approx((true - true[0])[possible], abs=3e-6)


@pytest.mark.parametrize("log_alpha", [-4.0, 0.0, 1.7, 45.0])
@logmath.quiet
def test_lams_conditional_is_the_likelihood_times_the_prior(bearings, log_alpha):
    likelihood, prior = ExponentiatedLikelihood.of(bearings), gm.Gamma(shape=2, rate=30)
    log_rate = np.log(prior.rate + bearings.lower @ bearings.counts)
    offset, step = likelihood.exact.u + likelihood.origin - log_rate, 1e-4
    target = Conditional(float(bearings.units), prior.shape, np.exp(log_alpha), log_alpha)
    for y in np.array([1.0, 3.0, 4.5]) + (log_alpha > 40) * 4:
        around = y + step * np.array([-1, 0, 1])
        law = ExponentiatedDistribution(np.full(3, log_alpha), around - log_rate)
        true = likelihood(law) + prior.log_density(law.log_lam)
        data = CompleteData(offset, likelihood.exact.weight, NO_TABLE)
        points = [evaluate(target, data, v) for v in around]
        assert np.diff([p.height for p in points]) == pytest.approx(np.diff(true), rel=1e-7)
        assert points[1].slope == pytest.approx((true[2] - true[0]) / (2 * step), rel=1e-4)
        assert points[1].curvature == pytest.approx(-np.diff(true, 2)[0] / step**2, rel=1e-3)
