"""Exact Bayes against closed forms and SciPy's adaptive quadrature."""

import functools

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import gemcmc as gm
from gemcmc.engines.exponentiated.preparing import prepare
from gemcmc.numerics.peaks import climb

GE, EW = gm.GeneralizedExponential, gm.ExponentiatedWeibull


def log_g(z):
    return np.where(z < 1, np.log(-np.expm1(-z)), np.log1p(-np.exp(-z)))


def collapsed_mean(x, given_lam):
    """The mean of given_lam(lam, T) over lam's marginal under the prior 1/(alpha lam)."""
    n = len(x)

    def parts(log_lam):
        lam = np.exp(log_lam)
        total = -log_g(lam * x).sum()
        return n * log_lam - lam * x.sum() + total - n * np.log(total), lam, total

    peak = optimize.minimize_scalar(lambda y: -parts(y)[0], bounds=[-3, 3] - np.log(x.mean()))

    def integral(function):
        def integrand(log_lam):
            height, lam, total = parts(log_lam)
            return np.exp(height + peak.fun) * function(lam, total)

        ends = peak.x - 12, peak.x + 2
        return integrate.quad(integrand, *ends, points=[peak.x], epsabs=0, epsrel=1e-11)[0]

    return integral(given_lam) / integral(lambda lam, total: 1.0)


def test_the_bearings_give_the_exact_answer(bearings):
    assert GE().integrate(bearings).estimate("alpha") == pytest.approx(5.345965, abs=5e-7)


@pytest.mark.parametrize("alpha", [0.2, 5, 3000])
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_means_match_one_dimensional_integrals_wherever_the_posterior_lies(alpha, unit):
    x = unit * gm.genexp(alpha=alpha, lam=1).rvs(80, 1)
    exact, t = GE().integrate(x), np.median(x)
    for quantity, given_lam in [
        ("alpha", lambda lam, total: 80 / total),
        ("lam", lambda lam, total: lam),
        (
            gm.Reliability(t),
            lambda lam, total: 1 - (1 - log_g(lam * t) / total) ** -80,
        ),
    ]:
        error = abs(exact.estimate(quantity) / collapsed_mean(x, given_lam) - 1)
        assert error < 1e-10 + exact.error(quantity) < 1e-6


def test_a_conjugate_posterior_is_recovered_whole(bearings):
    exact = GE(alpha=1, lam=gm.Gamma(shape=2, rate=50)).integrate(bearings)
    rate = 50 + bearings.lower.sum()
    truth = stats.gamma(25, scale=1 / rate)
    assert exact.sd("lam") == pytest.approx(truth.std(), rel=1e-7)
    assert exact.interval("lam", 0.9, "equal-tailed") == pytest.approx(
        truth.interval(0.9), rel=1e-6
    )
    assert exact.density("lam", [0.01, 0.02]) == pytest.approx(truth.pdf([0.01, 0.02]), rel=1e-5)
    assert exact.estimate("lam", gm.losses.ZeroOne()) == pytest.approx(24 / rate, rel=1e-5)
    low, high = exact.interval("lam", 0.9)
    assert truth.cdf(high) - truth.cdf(low) == pytest.approx(0.9, abs=1e-6)
    assert truth.pdf(low) == pytest.approx(truth.pdf(high), rel=1e-4)
    evidence = 2 * np.log(50) + special.gammaln(25) - 25 * np.log(rate)
    assert exact.log_marginal_likelihood == pytest.approx(evidence, abs=1e-7)


def test_a_joint_quantile_matches_its_integral(bearings):
    bound = GE().integrate(bearings).quantile(gm.Reliability(50), 0.05)

    def chance_below(lam, total):
        return special.gammainc(23, total * np.log1p(-bound) / log_g(50 * lam))

    assert collapsed_mean(bearings.lower, chance_below) == pytest.approx(0.05, abs=1e-6)


def test_units_all_found_failed_put_no_limit_on_z():
    data = gm.Lifetimes.from_intervals([0, 0, 0], [2e3, 3e3, 5e3])
    model = EW(lam=gm.LogNormal(median=2e-4, sigma=22))
    law = model.sample_prior(200_000, seed=1)
    weight, reliability = law.cdf(data.upper).prod(axis=1), law.sf(3000)[:, 0]
    mean = np.average(reliability, weights=weight)
    error = np.sqrt(np.sum((weight * (reliability - mean)) ** 2)) / weight.sum()
    post = model.sample(data, seed=1)
    assert abs(post.estimate(gm.Reliability(3000)) - mean) < 4 * np.hypot(
        error, post.mcse(gm.Reliability(3000))
    )


def test_a_tail_too_slow_to_resolve_is_refused():
    model = GE(alpha=gm.Gamma(shape=0.001, rate=0.001))
    with pytest.raises(gm.NumericalError, match=r"too diffuse(.|\n)*LogNormal"):
        model.integrate(gm.Lifetimes.type1([3.0], n=30, stop=5))


def test_a_jump_in_the_integrand_warns(bearings):
    with pytest.warns(gm.AccuracyWarning, match="jump"):
        GE().integrate(bearings).estimate(lambda alpha, lam: 1.0 * (lam > 0.0301))


def test_the_peak_is_found_beside_a_steep_wall():
    # The first step in beta lands where the log posterior is below -1e80.
    data = gm.Lifetimes([1.0819e-9, 1.0697e-9, 1.0593e-9])
    model = EW(
        alpha=gm.Gamma(shape=75, rate=0.0115),
        lam=stats.invgamma(2, scale=2e151),
        beta=gm.LogNormal(median=2.4, sigma=4.3),
    )
    # The priors put z near log(alpha) at these times, which fixes beta.
    expected = (np.log(1e151) - np.log(np.log(6500))) / -np.log(1.07e-9)
    assert model.integrate(data).quantile("beta", 0.5) == pytest.approx(expected, rel=0.005)


def test_a_narrow_peak_between_a_slope_and_a_cliff_is_found():
    # With lam known, z passes from negligible to huge within 2% of beta.
    times = 1e10 * gm.expweibull(alpha=0.7, lam=1, beta=5.6).rvs(17, 1)
    top = prepare(EW(lam=1e-56), gm.Lifetimes(times)).top
    assert np.exp(top.position[0]) == pytest.approx(5.6, rel=0.01)
    assert top.scale[0] < 0.01


VISITS = 2.7e9 * np.linspace(0.97, 1.03, 8)
FOUND_FAILED = np.array([0, 0, 1, 0, 1, 0, 1, 1], dtype=bool)
INSPECTED = gm.Lifetimes.from_intervals(
    np.where(FOUND_FAILED, 0, VISITS), np.where(FOUND_FAILED, VISITS, np.inf)
)


def conflicted(beta_rate):
    """Either beta is near 9 and its prior is wrong, or it is small and alpha's prior is wrong."""
    priors = {"alpha": gm.Gamma(shape=60, rate=0.1), "beta": gm.Gamma(shape=10, rate=beta_rate)}
    return EW(lam=6.4 * 2.7e9**-9, **priors)


@functools.cache
def likelihood_of_beta():
    """With alpha summed out on a plain grid, and as logs."""
    betas = np.append(np.arange(0.005, 8.9, 0.005), np.arange(8.9, 9.05, 2e-4))
    alphas = np.geomspace(1e-2, 2e3, 250)[:, None, None]
    log_cdf = alphas * log_g(6.4 * 2.7e9**-9 * VISITS ** betas[:, None] + 1e-300)
    terms = np.where(FOUND_FAILED, log_cdf, np.log(-np.expm1(log_cdf) + 1e-300)).sum(axis=-1)
    terms += (60 * np.log(alphas) - 0.1 * alphas)[..., 0]
    return betas, special.logsumexp(terms, axis=0) + np.log(np.gradient(betas))


def weights_of_beta(beta_rate):
    betas, height = likelihood_of_beta()
    return betas, special.softmax(height + 9 * np.log(betas) - beta_rate * betas)


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_the_higher_of_two_peaks_is_found_though_it_is_narrow():
    betas, weight = weights_of_beta(26)
    found = conflicted(26).integrate(INSPECTED).estimate("beta")
    assert found == pytest.approx(weight @ betas, rel=1e-6)


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_a_second_peak_that_the_grid_could_miss_warns():
    def excess_share(beta_rate):
        betas, weight = weights_of_beta(beta_rate)
        return weight[betas > 8].sum() - 0.02

    model = conflicted(optimize.brentq(excess_share, 26, 200))
    with pytest.warns(gm.AccuracyWarning, match=r"peak in beta, with about 0\.02") as caught:
        model.sample(INSPECTED, seed=1)
    assert sum("distant peak" in str(each.message) for each in caught) == 1


def test_a_search_ends_where_noise_keeps_the_width_from_settling():
    calls, rng = [], np.random.default_rng(1)

    def noisy(y, _):
        calls.append(y)
        return -((y - 3) ** 2) / 2 + 0.002 * rng.standard_normal(y.shape)

    found = climb(noisy, np.zeros(5), np.ones(5), tolerance=1e-6, spread=0.25)
    assert found.position == pytest.approx(np.full(5, 3), abs=0.05)
    assert len(calls) < 15
