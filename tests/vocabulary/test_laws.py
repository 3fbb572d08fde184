"""Every standard law against mpmath, in both tails, and what distributions build on them."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, special, stats

import gemcmc as gm
from gemcmc.numerics.roots import invert_rising
from gemcmc.vocabulary import laws
from gemcmc.vocabulary.distributions import ScaledDistribution

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # callers silence NumPy


def exponentiated(u, alpha=1, beta=1):
    """The density of u, the cdf and the sf."""
    z = mp.exp(min(beta * u, 100))
    log_g = mp.log(-mp.expm1(-z)) if z < 1 else mp.log1p(-mp.exp(-z))
    density = alpha * beta * z * mp.exp((alpha - 1) * log_g - z)
    return density, mp.exp(alpha * log_g), -mp.expm1(alpha * log_g)


def lognormal(u, sigma):
    return mp.npdf(u, 0, sigma), mp.ncdf(u / sigma), mp.ncdf(-u / sigma)


def loglogistic(u, beta):
    cdf, sf = 1 / (1 + mp.exp(-beta * u)), 1 / (1 + mp.exp(beta * u))
    return beta * cdf * sf, cdf, sf


def gamma(u, alpha):
    x = mp.exp(min(u, 100))
    density = mp.exp(alpha * u - x - mp.loggamma(alpha))
    if alpha > 1000:  # where mpmath's series are too slow
        side, step = mp.sign(x - alpha), 1 / (abs(x - alpha) + mp.sqrt(alpha))
        with mp.workdps(28):
            small = density * step
            small *= mp.quad(
                lambda t: mp.exp(alpha * side * step * t - x * mp.expm1(side * step * t)),
                [0, 10, 70],
                method="gauss-legendre",
            )
    elif u < -200:
        side, small = -1, mp.exp(alpha * u - mp.loggamma(alpha + 1))
    elif x < alpha and (alpha > 1 or alpha * u < -1):
        side, small = -1, mp.gammainc(alpha, 0, x, regularized=True)
    else:
        side, small = 1, mp.gammainc(alpha, x, regularized=True)
    return (density, 1 - small, small) if side > 0 else (density, small, 1 - small)


CASES = [
    (laws.EXPONENTIAL, exponentiated, ()),
    *((laws.WEIBULL, lambda u, b: exponentiated(u, 1, b), (b,)) for b in (1e-13, 1.7, 1e13)),
    *((laws.LOGNORMAL, lognormal, (s,)) for s in (1e-13, 0.6, 1e13)),
    *((laws.LOGLOGISTIC, loglogistic, (b,)) for b in (1e-13, 2.5, 1e13)),
    *((laws.GAMMA, gamma, (a,)) for a in (1e-13, 0.02, 2.5, 300, 1e8)),
    *((laws.GENERALIZED_EXPONENTIAL, exponentiated, (a,)) for a in (1e-13, 0.4, 1e13)),
    *((laws.EXPONENTIATED_WEIBULL, exponentiated, s) for s in ((0.01, 80), (5e3, 0.05))),
]
BUILT_IN = list(dict.fromkeys(law for law, _, _ in CASES))


@pytest.mark.parametrize(("law", "exact", "shapes"), CASES, ids=lambda x: getattr(x, "title", None))
def test_a_law_matches_mpmath_in_both_tails(law, exact, shapes):
    logs = np.log(shapes)
    rel = 1e-7 if law is laws.GAMMA and shapes[0] > 1e6 else 1e-9
    with mp.workdps(60):
        values = [mp.exp(log) for log in logs]
        for log_hazard in (-1e5, -800.0, -14.0, -0.4, 2.6, 6.9, 11.0):
            u = float(law.log_quantile(np.float64(log_hazard), *logs))
            density, cdf, sf = exact(mp.mpf(u), *values)
            hazard = -mp.log1p(-cdf) if cdf < sf else -mp.log(sf)
            expected = {
                "log_density": mp.log(density),
                "log_cdf": mp.log(cdf),
                "log_sf": -hazard,
                "log_hazard": mp.log(density / sf),
                "log_cumulative_hazard": mp.log(hazard),
            }
            assert float(mp.log(hazard)) == pytest.approx(log_hazard, rel=rel)
            for name, value in expected.items():
                found = getattr(law, name)(np.float64(u), *logs)
                assert found == pytest.approx(float(value), rel=rel, abs=1e-12), (name, log_hazard)
            for change in (1e-11, 9e-4, 2.0):
                width = min(float(change * min(cdf, sf) / density), change * max(abs(u), 1))
                _, cdf_end, sf_end = exact(mp.mpf(u) + width, *values)
                between = mp.log(cdf_end - cdf if cdf < sf else sf - sf_end)
                found = law.log_between(np.float64(u), np.float64(width), *logs)
                assert found == pytest.approx(float(between), rel=10 * rel), (log_hazard, change)


class BirnbaumSaunders:
    shapes = ("c",)
    logpdf, logcdf = stats.fatiguelife.logpdf, stats.fatiguelife.logcdf
    logsf = stats.fatiguelife.logsf


class PlainLomax:
    shapes = ("k",)

    def pdf(self, x, k):
        return k * self.sf(x, k + 1)

    def cdf(self, x, k):
        return -np.expm1(-k * np.log1p(x))

    def sf(self, x, k):
        return np.exp(-k * np.log1p(x))


@pytest.mark.parametrize("law", [*BUILT_IN, laws.UserLaw(PlainLomax())], ids=lambda law: law.title)
def test_absurd_values_give_no_nan_and_nothing_too_high(law):
    far = np.geomspace(1e-3, 1e15, 37)
    u = np.concatenate([-far[::-1], far])[:, None]
    shapes = [np.linspace(-30, 30, 13)] * len(law.shapes)
    log_cdf, log_sf = law.log_cdf(u, *shapes), law.log_sf(u, *shapes)
    assert np.all(np.logaddexp(log_cdf, log_sf) < 1e-12)
    assert np.all(log_sf[1:] <= log_sf[:-1] * (1 - 1e-12))
    assert np.all(law.log_density(u, *shapes) < 61)
    for width in (1e-12, 1.0, 500.0):
        assert np.all(law.log_between(u, np.float64(width), *shapes) <= log_sf * (1 - 1e-9) + 1e-12)


@pytest.mark.parametrize(
    ("law", "shapes", "family"),
    [
        (laws.EXPONENTIAL, (), stats.expon),
        (laws.WEIBULL, (0.6,), stats.weibull_min),
        (laws.WEIBULL, (3.0,), stats.weibull_min),
        (laws.LOGNORMAL, (0.7,), stats.lognorm),
        (laws.LOGLOGISTIC, (2.7,), stats.fisk),
        (laws.GAMMA, (1.7,), stats.gamma),
        (laws.EXPONENTIATED_WEIBULL, (2.5, 0.8), stats.exponweib),
        (laws.UserLaw(BirnbaumSaunders()), (0.6,), stats.fatiguelife),
        (laws.UserLaw(PlainLomax()), (2.5,), stats.lomax),
    ],
    ids=lambda x: getattr(x, "title", ""),
)
def test_a_scaled_law_answers_as_scipy_does(law, shapes, family):
    ours = ScaledDistribution(law, np.log([3.0, 3.0]), tuple(np.log(shapes)))
    theirs, ages = family(*shapes, scale=3), np.array([[-1], [0], [0.4], [9], [np.inf]])
    for name in ("cdf", "sf"):
        assert getattr(ours, name)(ages) == pytest.approx(np.tile(getattr(theirs, name)(ages), 2))
    at_zero = 0.0 if family is stats.exponweib else theirs.pdf(0)  # SciPy gives NaN
    assert ours.pdf(ages)[:, 0] == pytest.approx([0, at_zero, *theirs.pdf([0.4, 9]), 0])
    between = np.exp(ours.log_between(ages[1:-1], ages[2:]))[:, 0]
    assert between == pytest.approx(np.diff(theirs.cdf(ages[1:, 0])))
    assert ours.conditional_sf(2, age=4) == pytest.approx(theirs.sf(6) / theirs.sf(4))
    assert ours.ppf([[0], [0.1], [1]])[:, 0] == pytest.approx(theirs.ppf([0, 0.1, 1]))
    assert [ours.mean()[0], ours.var()[0]] == pytest.approx(theirs.stats(), rel=1e-7)
    residual = (theirs.mean() - integrate.tanhsinh(theirs.sf, 0, 2).integral) / theirs.sf(2)
    assert np.exp(ours.log_mean_life(2.0)) == pytest.approx(residual, rel=1e-7)
    scan = np.linspace(1e-9, 5, 5001)
    assert ours.mode() == pytest.approx(scan[theirs.pdf(scan).argmax()], abs=1e-3)


@pytest.mark.parametrize("law", [laws.LOGLOGISTIC, laws.UserLaw(PlainLomax())], ids=repr)
def test_moments_are_infinite_just_where_the_tail_is_too_heavy(law):
    heavy = ScaledDistribution(law, 0.0, (np.log([0.5, 1.0, 1.1, 2.0, 2.1]),))
    assert list(np.isinf(heavy.mean())) == [True, True, False, False, False]
    assert list(np.isinf(heavy.log_mean_life(2.0))) == [True, True, False, False, False]
    assert list(np.isinf(heavy.var())) == [True, True, True, True, False]


def test_parameters_are_reached_by_name_and_survive_a_pickle():
    law = ScaledDistribution(laws.WEIBULL, np.log(10), (np.log(2),))
    named = pickle.loads(pickle.dumps(law.named({"load": -3.0, "beta": 7.0}, {"load": "real"})))
    assert (law.beta, law.scale, law.lam, law.alpha) == pytest.approx((2, 10, 0.01, 1))
    assert (named.load, named.log_of("beta"), named.sf(10)) == pytest.approx((-3, 7, np.exp(-1)))
    assert named.standard == laws.WEIBULL
    assert not hasattr(law, "load")
    with pytest.raises(gm.GemcmcError, match="It has beta, scale"):
        law.value_of("sigma")


class Earliest(gm.Distribution):
    """Infant mortality and sharp wear-out, in a fraction of the units. It gives only the five."""

    def __init__(self, fraction):
        self.fraction = np.asarray(fraction)

    @property
    def shape(self):
        return self.fraction.shape

    def spent(self, x):
        return np.sqrt(np.asarray(x) / 50) + (np.asarray(x) / 10) ** 20

    def logpdf(self, x):
        return np.log(self.fraction * (0.5 / np.sqrt(50 * x) + 2 * (x / 10) ** 19)) - self.spent(x)

    def logcdf(self, x):
        return np.log(-self.fraction * np.expm1(-self.spent(x)))

    def logsf(self, x):
        return np.logaddexp(np.log1p(-self.fraction), np.log(self.fraction) - self.spent(x))

    def log_age_at_hazard(self, target):
        return invert_rising(lambda u: self.log_cumulative_hazard(np.exp(u)), target, limit=690)


def test_the_defaults_serve_competing_modes_and_a_plateau():
    law = Earliest([1.0, 0.3])

    def moment(power):
        def sf(t):
            return power * t ** (power - 1) * mp.exp(-mp.sqrt(t / 50) - (t / 10) ** 20)

        return float(mp.quad(sf, [0, 5, 8, 10, 11, 14]))

    assert law.mean() == pytest.approx([moment(1), np.inf], rel=1e-8)
    assert law.var() == pytest.approx([moment(2) - moment(1) ** 2, np.inf], rel=1e-7)
    assert law.cdf(law.ppf(0.2)) == pytest.approx(0.2, rel=1e-12)
    assert list(np.isinf(law.ppf(0.31))) == [False, True]
    assert np.isinf(law.rvs((1000, 2), 1)).mean(axis=0) == pytest.approx([0, 0.7], abs=0.05)
    assert law.log_between(9, 9 + 2**-40) == pytest.approx(law.logpdf(9) - 40 * np.log(2), 1e-10)
    assert law.log_added_hazard(1e-14, 9) == pytest.approx(law.log_hazard(9) + np.log(1e-14))


def test_roots_are_found_at_any_distance_or_said_to_be_out_of_reach():
    targets = np.array([-np.inf, -1e9, -3.0, -0.01])
    roots = invert_rising(special.log_ndtr, targets)
    assert roots == pytest.approx(special.ndtri_exp(targets), rel=1e-12)
    assert invert_rising(np.tanh, np.array([-2.0, 2.0])).tolist() == [-np.inf, np.inf]


@pytest.mark.parametrize("order", ["C", "F"])
def test_the_ge_density_of_a_long_array_equals_that_of_its_rows(order):
    law, log_alpha = gm.GeneralizedExponential().standard, np.linspace(-30, 8.9, 50)
    u = np.array(
        np.add.outer(np.r_[-800, -50, np.linspace(-12, 6, 80), 40], log_alpha / 50), order=order
    )
    with np.errstate(all="ignore"):
        whole, rows = law.log_density(u, log_alpha), [law.log_density(row, log_alpha) for row in u]
    np.testing.assert_allclose(whole, rows, rtol=1e-12, atol=1e-11)
