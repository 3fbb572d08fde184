import numpy as np
import pytest
from scipy import integrate, stats

import gemcmc as gm
from gemcmc import Gamma, LogNormal
from tests.montecarlo import assert_within_monte_carlo_error

GE = gm.GeneralizedExponential


def test_jeffreys_priors_by_name():
    priors = GE(alpha="modified-jeffreys", lam="Jeffreys").priors
    assert priors == {"alpha": Gamma(shape=-0.5, rate=0), "lam": Gamma(shape=0, rate=0)}
    assert not any(prior.is_proper for prior in priors.values())


def test_a_gamma_from_its_mean_and_sd():
    assert Gamma.from_mean_sd(6, 2) == Gamma(shape=9, rate=1.5)


@pytest.mark.parametrize(("low", "high"), [(1e-4, 1e-2), (1, 1.001), (1e-30, 1e30), (2e11, 9e11)])
@pytest.mark.parametrize("prob", [0.5, 0.95])
def test_priors_from_an_interval_have_equal_tails(low, high, prob):
    gamma = Gamma.from_interval(low, high, prob=prob)
    normal = LogNormal.from_interval(low, high, prob=prob)
    for frozen in (
        stats.gamma(gamma.shape, scale=1 / gamma.rate),
        stats.lognorm(normal.sigma, scale=normal.median),
    ):
        assert frozen.cdf([low, high]) == pytest.approx([(1 - prob) / 2, (1 + prob) / 2], rel=1e-7)


@pytest.mark.parametrize(
    "frozen",
    [stats.gamma(0.3, scale=2), stats.gamma(40), stats.lognorm(2, scale=3), stats.invgamma(3)],
)
def test_densities_and_draws_are_those_of_the_log(frozen):
    prior, logs = GE(alpha=frozen).priors["alpha"], np.linspace(-3, 4, 8)
    assert prior.log_density(logs) == pytest.approx(frozen.logpdf(np.exp(logs)) + logs)
    draws = np.exp(prior.draw_logs(np.random.default_rng(1), 4000))
    assert stats.kstest(draws, frozen.cdf).pvalue > 0.01
    assert stats.kstest(1.5 * draws, frozen.cdf).pvalue < 0.01


def test_a_very_sharp_gamma_is_still_normalised():
    peak = Gamma(shape=1e14, rate=1e14).log_density(0.0)
    assert peak == pytest.approx(stats.norm(0, 1e-7).logpdf(0), abs=1e-10)


@pytest.mark.parametrize(
    "frozen", [stats.uniform(1, 11), stats.halfcauchy(scale=5), stats.truncnorm(-1, np.inf, 4, 3)]
)
def test_a_scipy_prior_works_in_every_engine(bearings, frozen):
    total = -np.log1p(-np.exp(-0.03 * bearings.lower)).sum()

    def moment(power):
        kernel = stats.gamma(24, scale=1 / total).pdf
        return integrate.quad(lambda a: a**power * kernel(a) * frozen.pdf(a), 1, 12)[0]

    model, mean = GE(alpha=frozen, lam=0.03), moment(1) / moment(0)
    exact = model.integrate(bearings)
    assert exact.estimate("alpha") == pytest.approx(mean, rel=1e-5)
    assert model.lindley(bearings).estimate("alpha") == pytest.approx(mean, rel=0.01)
    assert_within_monte_carlo_error(model.sample(bearings, draws=1000, seed=1), exact, "alpha")


def test_prior_predictive_lifetimes_follow_the_mixture():
    # An exponential with a gamma rate is a Lomax.
    lives = GE(alpha=1, lam=Gamma(shape=3, rate=50)).prior_predictive(4000, units=2, seed=1)
    assert stats.kstest(lives[:, 0], stats.lomax(3, scale=50).cdf).pvalue > 0.01
    assert stats.kstest(lives[:, 0], stats.expon(scale=50 / 3).cdf).pvalue < 0.01
    with pytest.raises(gm.UndefinedEstimateError, match="improper"):
        GE().prior_predictive()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Gamma(shape=-1, rate=1), "shape .* not -1"),
        (lambda: Gamma(shape=1, rate=-2), "rate .* not -2"),
        (lambda: Gamma(shape=np.nan, rate=1), "shape .* not nan"),
        (lambda: Gamma(shape=10**400, rate=1), "finite number"),
        (lambda: Gamma(shape="1", rate=1), "not '1'"),
        (lambda: Gamma.from_interval(2, 1), "below high"),
        (lambda: Gamma.from_interval(1, 2, prob=95), "0.95"),
        (lambda: Gamma.from_interval(1e-300, 1e300), "log-normal"),
        (lambda: LogNormal(median=0, sigma=1), "median"),
        (lambda: GE(alpha=0), "known alpha .* not 0"),
        (lambda: GE(alpha=True), "neither a prior"),
        (lambda: GE(alpha=(2, 1)), "neither a prior"),
        (lambda: GE(alpha=stats.gamma), "neither a prior"),
        (lambda: GE(alpha=stats.poisson(3)), "neither a prior"),
        (lambda: GE(lam=stats.norm(5, 1)), "lam.* negative values"),
        (lambda: GE(alpha=stats.gamma(-1)), "invalid"),
        (lambda: GE(alpha=stats.gamma([1, 2])), "array-valued"),
        (lambda: GE(alpha=1, lam=1), "nothing to estimate"),
        (lambda: gm.ReversedHazard(stats.expon), "not a frozen"),
    ],
)
def test_invalid_priors_are_named(build, message):
    with pytest.raises(gm.GemcmcError, match=message):
        build()
