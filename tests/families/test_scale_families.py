"""Each family against SciPy's distribution of the same name, and a user's own."""

import numpy as np
import pytest
from scipy import optimize, stats

import gemcmc as gm
from gemcmc.numerics.errors import collect_warnings
from tests.montecarlo import assert_within_monte_carlo_error

F, B10 = gm.families, gm.Quantile(0.1)
DATA = gm.Lifetimes.from_intervals(
    [0.4, 1.5, 0, 2, 7, 5.5, 12, 3, 0.9],
    [0.4, 1.5, 1, 5, np.inf, 5.5, 12, 3, 0.9],
    counts=[1, 5, 2, 12, 3, 3, 1, 2, 1],
    entry=[0, 0, 0, 0, 0, 1, 0, 2, 0],
)


class BirnbaumSaunders(F.Family):
    shapes = {"c": gm.LogNormal(median=1, sigma=3)}

    def logpdf(self, x, c):
        return stats.norm.logpdf((x**0.5 - x**-0.5) / c) + np.log((x**-0.5 + x**-1.5) / (2 * c))

    def logcdf(self, x, c):
        return stats.norm.logcdf((x**0.5 - x**-0.5) / c)

    def logsf(self, x, c):
        return stats.norm.logsf((x**0.5 - x**-0.5) / c)


FAMILIES = {
    "Weibull": (F.Weibull(), stats.weibull_min),
    "lognormal": (F.LogNormal(), stats.lognorm),
    "log-logistic": (F.LogLogistic(), stats.fisk),
    "gamma": (F.Gamma(), stats.gamma),
    "from SciPy": (F.FromScipy(stats.invweibull), stats.invweibull),
    "own class": (BirnbaumSaunders(), stats.fatiguelife),
}
every_family = pytest.mark.parametrize(("model", "scipy"), FAMILIES.values(), ids=FAMILIES)


def loglik(family, log_shape, log_scale, data=DATA):
    law, total = family(np.exp(log_shape), scale=np.exp(log_scale)), 0.0
    for low, high, count, entry in zip(
        data.lower, data.upper, data.counts, data.entry, strict=True
    ):
        with np.errstate(all="ignore"):
            own = law.logpdf(low) if low == high else np.log(law.sf(low) - law.sf(high))
            total = total + count * (own - law.logsf(entry))
    return np.nan_to_num(total, nan=-np.inf, posinf=-np.inf)


@every_family
def test_the_engines_agree_with_a_plain_grid(model, scipy):
    shape, fit = model.free[0], model.mle(DATA)
    best = optimize.minimize(
        lambda x: -loglik(scipy, *x), [0.0, 1.0], method="Nelder-Mead", tol=1e-10
    )
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-7)
    assert [fit.estimate(shape), fit.estimate("scale")] == pytest.approx(np.exp(best.x), rel=1e-4)

    a, b = best.x[:, None, None] + np.meshgrid(*[np.linspace(-2.5, 2.5, 201)] * 2)
    weight = np.exp(loglik(scipy, a, b) + model.priors[shape].log_density(a))
    mean = 1 - np.average(scipy(np.exp(a), scale=np.exp(b)).cdf(2), weights=weight)
    exact = model.integrate(DATA)
    assert exact.estimate(gm.Reliability(2)) == pytest.approx(mean, rel=1e-5)
    assert model.lindley(DATA).estimate(gm.Reliability(2)) == pytest.approx(mean, rel=2e-3)
    assert_within_monte_carlo_error(model.sample(DATA, seed=1), exact, B10)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "loglogistic", "gamma", "exponential"])
def test_the_defaults_answer_one_failure_in_any_unit(name):
    small, large = (
        F.BUILT_IN[name]().integrate(gm.Lifetimes.type1([5 * unit], n=4, stop=8 * unit))
        for unit in (1e-9, 1e9)
    )
    assert large.quantile(B10, 0.5) == pytest.approx(1e18 * small.quantile(B10, 0.5), rel=1e-5)


def test_the_exponential_and_a_known_shape_are_the_closed_form():
    times = np.array([3.0, 5, 9, 14])
    for model, power in ((F.Exponential(), 1), (F.Weibull(beta=2), 2)):
        rate = stats.gamma(4, scale=1 / np.sum(times**power))
        exact = model.integrate(times)
        assert exact.quantile("lam", 0.1) == pytest.approx(rate.ppf(0.1), rel=1e-6)
        assert exact.quantile("scale", 0.9) == pytest.approx(rate.ppf(0.1) ** (-1 / power), 1e-6)


@pytest.mark.parametrize(
    "model",
    [
        F.Weibull(),
        F.Weibull(beta="jeffreys"),
        F.Weibull(beta=stats.uniform(0.5, 4)),
        F.Weibull(scale=4),
        F.Exponential(scale=gm.LogNormal(median=2, sigma=0.3)),
        gm.GeneralizedExponential(scale=gm.Gamma(shape=9, rate=3)),
    ],
    ids=repr,
)
def test_gibbs_serves_the_priors_on_the_scale(model):
    if "scale" in model.known:
        with pytest.raises(gm.GemcmcError, match="default method"):
            model.sample(DATA, method="gibbs")
        return
    post = model.sample(DATA, method="gibbs", draws=2500, seed=1)
    assert set(post.draws) == set(model.free)
    assert_within_monte_carlo_error(post, model.integrate(DATA), B10)


def test_gibbs_refuses_a_family_that_it_does_not_serve():
    with pytest.raises(gm.GemcmcError, match="does not serve the lognormal"):
        F.LogNormal().sample(DATA, method="gibbs")


@pytest.mark.parametrize("family", [F.Weibull, F.Gamma, gm.GeneralizedExponential])
def test_a_prior_on_a_b_life_is_on_that_life(family):
    prior, shape = stats.uniform(1.0, 0.5), gm.LogNormal(median=1.5, sigma=0.4)
    name = next(iter(family.standard.shapes))
    model = family(**{name: shape}, scale=gm.LifePrior(0.1, prior))
    lives = model.sample_prior(2000, seed=1).ppf(0.1).ravel()
    assert stats.kstest(lives, prior.cdf).pvalue > 0.01

    law = model.sample_prior(100_000, seed=2)
    logs = {name: law.log_of(name), "B10": law.log_of("B10")}
    plain = family(scale="jeffreys").pointwise(logs | {"scale": law.log_of("scale")}, DATA)
    weight = np.exp(plain @ DATA.counts)
    exact = model.integrate(DATA)
    assert exact.estimate("B10") == pytest.approx(exact.estimate(B10))
    assert exact.estimate(B10) == pytest.approx(
        np.average(law.ppf(0.1)[:, 0], weights=weight), 5e-3
    )
    assert exact.log_marginal_likelihood == pytest.approx(np.log(weight.mean()), abs=0.03)


def test_a_shape_may_be_real():
    class Shifted(F.Family):
        """A lognormal of sigma 1, whose location is a shape, so the scale must be known."""

        shapes, ranges = {"mu": gm.Normal(mean=0, sd=2)}, {"mu": "real"}

        def logpdf(self, x, mu):
            return stats.norm.logpdf(np.log(x) - mu) - np.log(x)

        def logcdf(self, x, mu):
            return stats.norm.logcdf(np.log(x) - mu)

    times = np.array([0.1, 0.3, 0.9])
    truth = stats.norm(np.log(times).sum() / 3.25, 3.25**-0.5)
    assert Shifted(scale=1).integrate(times).interval("mu") == pytest.approx(
        truth.interval(0.95), 1e-5
    )


def test_a_slip_in_a_users_formulas_is_refused():
    class Slipped(BirnbaumSaunders):
        def logpdf(self, x, c):
            return super().logpdf(x, c) + np.log(2)

    with pytest.raises(gm.GemcmcError, match="pdf is not the slope of its cdf"):
        Slipped()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: F.FromScipy(stats.norm), "does not run from 0 to infinity"),
        (lambda: F.FromScipy(stats.gamma(2)), "without calling it"),
        (lambda: F.FromScipy(stats.gamma, b=2), "no parameter 'b'"),
        (lambda: gm.GeneralizedExponential(lam=1, scale=1), "both were given"),
        (lambda: F.Weibull(scale=gm.LifePrior(0.1, 5, at={"x": 1})), "no conditions"),
        (lambda: F.Weibull().mle([1, 2, 4]).at(x=1), "no covariates"),
        (lambda: F.Weibull().mle([1, 2, 4]).only("wear"), "no failure modes"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(gm.GemcmcError, match=message), collect_warnings():
        build()
