import math

import numpy as np
import pytest
from scipy import integrate, stats

import gemcmc as gm
from gemcmc.vocabulary.priors import Flat, Prior, Tails, as_prior, reexpressed
from gemcmc.vocabulary.ranges import RANGES


class OwnPrior(Prior):
    """A unit exponential, with only the methods that a subclass must have."""

    tails, log_centre = Tails(1, 1, 1), 0.0

    def log_density(self, log_value):
        return log_value - np.exp(log_value)

    def draw_logs(self, rng, size):
        return np.log(rng.standard_exponential(size))


CASES = [
    (gm.Gamma(shape=2, rate=3), "positive", stats.gamma(2, scale=1 / 3)),
    (gm.LogNormal(median=2, sigma=3), "positive", stats.lognorm(3, scale=2)),
    (OwnPrior(), "positive", stats.expon()),
    (reexpressed(gm.Gamma(shape=2, rate=3), -1), "positive", stats.invgamma(2, scale=3)),
    (stats.exp(stats.Normal(mu=1, sigma=2)), "positive", stats.lognorm(2, scale=math.e)),
    (stats.truncate(stats.Normal(), lb=0), "positive", stats.halfnorm()),
    (3 * stats.make_distribution(stats.gamma)(a=2), "positive", stats.gamma(2, scale=3)),
    (gm.Beta(a=2, b=5), "positive", stats.beta(2, 5)),
    (gm.Normal(mean=-1, sd=2), "real", stats.norm(-1, 2)),
    (stats.Normal(mu=-1, sigma=2), "real", stats.norm(-1, 2)),
    (stats.uniform(-1, 3), "real", stats.uniform(-1, 3)),
    (gm.LogNormal(median=2, sigma=1), "real", stats.lognorm(1, scale=2)),
    (gm.Beta(a=0.5, b=7), "probability", stats.beta(0.5, 7)),
    ("uniform", "probability", stats.uniform()),
    (stats.Uniform(a=0.1, b=0.3), "probability", stats.uniform(0.1, 0.2)),
]


@pytest.mark.parametrize(("given", "range", "twin"), CASES)
def test_density_draws_and_bounds_describe_one_law(given, range, twin):
    prior = as_prior("theta", given, range)
    low, high = RANGES[range].link(twin.ppf([0.1, 0.8]))
    assert prior.range == range
    assert integrate.quad(lambda v: np.exp(prior.log_density(v)), low, high)[0] == pytest.approx(
        0.7
    )
    assert prior.probability_below(np.array([low, high])) == pytest.approx([0.1, 0.8], abs=1e-5)
    assert RANGES[range].unlink(np.array(prior.log_bounds)) == pytest.approx(twin.support())
    draws = RANGES[range].unlink(prior.draw_logs(np.random.default_rng(1), 2000))
    assert stats.kstest(draws, twin.cdf).pvalue > 0.001
    assert stats.kstest(draws + 0.3 * np.ptp(twin.interval(0.5)), twin.cdf).pvalue < 0.001


@pytest.mark.parametrize(("kind", "low", "high"), [(gm.Normal, -3, 8), (gm.Beta, 0.001, 0.2)])
def test_an_interval_is_met(kind, low, high):
    prior = kind.from_interval(low, high, prob=0.9)
    ends = RANGES[prior.range].link(np.array([low, high]))
    assert prior.probability_below(ends) == pytest.approx([0.05, 0.95])


@pytest.mark.parametrize(
    ("given", "range", "message"),
    [
        (stats.Normal(), "positive", "negative values.*truncated normal"),
        (gm.Normal(mean=5, sd=1), "positive", "is positive.*LogNormal"),
        (stats.expon(), "probability", "above 1.*Beta"),
        (gm.Gamma(shape=1, rate=1), "probability", "fraction.*Beta"),
        (gm.Gamma.jeffreys(), "real", "either sign.*Normal"),
        (stats.Normal(mu=[1, 2]), "real", "array-valued"),
        (5, "probability", "0.05"),
    ],
)
def test_a_prior_outside_the_range_is_refused_with_a_fix(given, range, message):
    with pytest.raises(gm.GemcmcError, match=message):
        as_prior("theta", given, range)


@pytest.mark.parametrize(("sign", "power"), [(1, -1), (-1, 0), (-1, 2.5), (1, -3)])
@pytest.mark.parametrize(
    "prior", [gm.Gamma(shape=2, rate=3), gm.Gamma.jeffreys(), gm.LogNormal(median=2, sigma=3)]
)
def test_a_reexpressed_prior_has_the_density_that_it_says(prior, sign, power):
    logs = np.linspace(-2, 2, 5)
    change = reexpressed(prior, sign, power).log_density(logs) - prior.log_density(sign * logs)
    assert np.diff(change) == pytest.approx(power, abs=1e-9)


def test_improper_priors_are_described_as_on_paper():
    shapes = (0, -0.5, 1)
    described = [gm.Gamma(shape=shape, rate=0).describe("alpha") for shape in shapes]
    assert described == ["1/alpha", "alpha^-1.5", "flat"]
    assert Flat().describe("load") == "flat"


def test_a_newer_random_variable_gives_the_posterior_of_its_twin():
    twins = (stats.exp(stats.Normal(mu=4, sigma=0.5)), gm.LogNormal(median=math.exp(4), sigma=0.5))
    models = (gm.families.Exponential(scale=gm.LifePrior(0.5, prior)) for prior in twins)
    newer, own = (model.integrate([20, 45, 70]).interval("B50") for model in models)
    assert newer == pytest.approx(own)


def test_a_life_prior_takes_a_fraction_and_not_a_percentage():
    assert gm.LifePrior(0.001, 500).label == "B0.1"
    with pytest.raises(gm.GemcmcError, match=r"LifePrior\(0.1"):
        gm.LifePrior(10, 500)
