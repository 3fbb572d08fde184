import itertools

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import gemcmc as gm
from tests.vocabulary import oracle

PARAMETERS = [
    (0.02, 3.0, 1.0),
    (1.0, 1e-12, 1.0),
    (5.28, 0.0323, 1.0),
    (1e4, 1e12, 1.0),
    (0.5, 1.0, 80.0),
    (0.15, 1e-12, 4.0),
    (300.0, 2.0, 0.2),
]
Z = [1e-40, 1e-9, 0.01, 0.7, 5.0, 36.0, 38.0, 599.0, 750.0, 1e6]


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(80):
        yield


@pytest.fixture(params=PARAMETERS, ids=str)
def case(request):
    alpha, lam, beta = request.param
    ages = [(z / lam) ** (1 / beta) for z in Z]
    return gm.expweibull(alpha=alpha, lam=lam, beta=beta), request.param, ages


def close(exact, rel=1e-11):
    return pytest.approx(float(exact), rel=rel, abs=1e-300)


def test_every_function_of_age_matches_mpmath_in_both_tails(case):
    law, parameters, ages = case
    for x in ages:
        logpdf, logcdf, logsf = (
            f(x, *parameters) for f in (oracle.logpdf, oracle.logcdf, oracle.logsf)
        )
        exact = {
            "logpdf": logpdf,
            "logcdf": logcdf,
            "logsf": logsf,
            "pdf": mp.exp(logpdf),
            "cdf": mp.exp(logcdf),
            "sf": mp.exp(logsf),
            "hazard": mp.exp(logpdf - logsf),
            "cumulative_hazard": -logsf,
        }
        for name, value in exact.items():
            assert getattr(law, name)(x) == close(value), (name, x)
        assert law.failure_rate_average(x) == close(-logsf / x)


def test_quantiles_match_mpmath_in_both_tails(case):
    law, parameters, _ = case
    for q in (1e-300, 1e-30, 1e-5, 0.3, 0.5, 1 - 1e-5, 1 - 1e-15):
        assert law.ppf(q) == close(oracle.age_at_logcdf(mp.log(q), *parameters))
        assert law.isf(q) == close(oracle.age_at_logcdf(mp.log1p(-q), *parameters))


@pytest.mark.parametrize("share", [1e-13, 1e-6, 0.05, 3.0])
def test_intervals_and_conditional_survival_keep_their_digits(case, share):
    law, parameters, ages = case
    for age in ages:
        more = age * share
        between = oracle.log_between(age, age + more, *parameters)
        assert law.log_between(age, age + more) == pytest.approx(float(between), 1e-11, 1e-12)
        added = oracle.logsf(age, *parameters) - oracle.logsf(mp.mpf(age) + more, *parameters)
        assert law.conditional_logsf(more, age) == close(-added, 1e-10), age


def test_the_values_that_scipy_loses():
    assert gm.genexp(alpha=2, lam=1).logsf(750) == pytest.approx(np.log(2) - 750, rel=1e-14)
    assert gm.expweibull(alpha=0.5, lam=1, beta=80).logpdf(1e-5) == pytest.approx(-445.315, 1e-6)


@pytest.mark.parametrize(
    ("alpha", "beta", "at_zero"),
    [(0.5, 1, np.inf), (1, 1, 4), (2, 1, 0), (0.5, 2, 2), (2, 0.5, 16)],
)
def test_zero_and_ages_outside_the_support(alpha, beta, at_zero):
    law, x = gm.expweibull(alpha=alpha, lam=4, beta=beta), [-np.inf, -1, 0, np.inf]
    np.testing.assert_allclose(law.pdf(x), [0, 0, at_zero, 0])
    np.testing.assert_array_equal(law.cdf(x), [0, 0, 0, 1])
    np.testing.assert_array_equal(law.sf(x), [1, 1, 1, 0])
    np.testing.assert_array_equal(law.cumulative_hazard(x), [0, 0, 0, np.inf])
    limit = {0.5: 0, 1: 4, 2: np.inf}[beta]
    np.testing.assert_allclose(law.hazard(x), [0, 0, at_zero, limit])
    np.testing.assert_allclose(law.failure_rate_average(x), [0, 0, at_zero, limit])
    np.testing.assert_array_equal(law.ppf([0, 1, -0.1, 1.1]), [0, np.inf, np.nan, np.nan])
    np.testing.assert_array_equal(law.isf([1, 0, -0.1, 1.1]), [0, np.inf, np.nan, np.nan])
    for age in (0, 1, 1e4):
        np.testing.assert_array_equal(law.conditional_sf(x, age), [1, 1, 1, 0])
    assert law.conditional_sf(0.3, 0) == pytest.approx(law.sf(0.3), rel=1e-14)
    assert np.isnan([law.pdf(np.nan), law.sf(np.nan), law.conditional_sf(np.nan, 1)]).all()
    assert law.support() == (0, np.inf)


@pytest.mark.parametrize("alpha", [1e-9, 0.049, 0.051, 1, 5.28, 1e4, 1e30])
def test_ge_moments_and_mode_match_their_closed_forms(alpha):
    law, after = gm.genexp(alpha=alpha, lam=0.25), mp.mpf(alpha) + 1
    assert law.mean() == close(4 * (mp.psi(0, after) - mp.psi(0, 1)))
    assert law.var() == close(16 * (mp.psi(1, 1) - mp.psi(1, after)))
    assert law.std() == close(law.var() ** 0.5)
    assert law.mode() == close(4 * max(mp.log(alpha), 0))
    assert law.median() == close(oracle.age_at_logcdf(-mp.log(2), alpha, 0.25))


@pytest.mark.parametrize(("alpha", "beta"), list(itertools.product([0.02, 1, 1e4], [0.2, 2, 20])))
def test_ew_moments_match_direct_integration(alpha, beta):
    def moment(power):
        def in_log_z(s):
            z = np.exp(s)
            log_g = np.log(-np.expm1(-z))
            return alpha * np.exp(s * (1 + power / beta) - z + (alpha - 1) * log_g)

        cuts = [-600, -100, -20, -3, 0, 2, 3, 6]
        pieces = itertools.pairwise(cuts)
        return sum(integrate.quad(in_log_z, *ends, epsabs=0, epsrel=1e-12)[0] for ends in pieces)

    law = gm.expweibull(alpha=alpha, lam=1, beta=beta)
    assert law.mean() == pytest.approx(moment(1), rel=1e-9)
    assert law.var() == pytest.approx(moment(2) - moment(1) ** 2, rel=1e-7)


def test_the_ew_mode_is_the_highest_point():
    reference = stats.exponweib(0.7, 3, scale=2)
    found = optimize.minimize_scalar(lambda x: -reference.logpdf(x), bracket=(1, 1.5, 3))
    assert gm.expweibull(alpha=0.7, lam=1 / 8, beta=3).mode() == pytest.approx(found.x, rel=1e-6)
    assert gm.expweibull(alpha=0.2, lam=1, beta=4).mode() == 0


def test_parameters_and_ages_broadcast():
    law = gm.expweibull(alpha=[[0.5], [2]], lam=[1, 2, 3], beta=1.5)
    one = gm.expweibull(alpha=2, lam=3, beta=1.5)
    for name in ("pdf", "cdf", "sf", "hazard", "failure_rate_average", "ppf", "isf"):
        values = getattr(law, name)(np.full((4, 1, 1), 0.4))
        assert values.shape == (4, 2, 3)
        assert values[0, 1, 2] == pytest.approx(getattr(one, name)(0.4))
        assert isinstance(getattr(one, name)(0.4), float)
    for name in ("mean", "var", "median", "mode"):
        assert getattr(law, name)()[1, 2] == pytest.approx(getattr(one, name)())


def test_random_lifetimes_follow_the_distribution():
    sample = gm.expweibull(alpha=0.3, lam=2, beta=2).rvs(5000, random_state=1)
    assert stats.kstest(sample, stats.exponweib(0.3, 2, scale=2**-0.5).cdf).pvalue > 0.01
    assert stats.kstest(sample, stats.exponweib(0.34, 2, scale=2**-0.5).cdf).pvalue < 0.01


def test_each_random_lifetime_is_independent_where_parameters_widen_the_size():
    sample = gm.genexp(alpha=np.ones((50, 1)), lam=1).rvs(3, random_state=1)
    assert len(np.unique(sample)) == 150


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gm.genexp(alpha=0, lam=1), "alpha must be positive"),
        (lambda: gm.genexp(alpha=1, lam=[1, np.nan]), "nan at position 1"),
        (lambda: gm.genexp(alpha="2", lam=1), "not '2'"),
        (lambda: gm.genexp(alpha=[[1], [1, 2]], lam=1), "alpha must be"),
        (lambda: gm.genexp(alpha=[1, 2], lam=[1, 2, 3]), "do not broadcast"),
        (lambda: gm.genexp(alpha=[1, 2], lam=1).rvs(3), "size=3"),
        (lambda: gm.genexp(alpha=1, lam=1).rvs(3, "seed"), "random_state='seed'"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(gm.GemcmcError, match=message):
        call()
