import numpy as np
import pytest
from scipy import special, stats

import gemcmc as gm


def raised(baseline, alpha=1.0):
    return gm.ReversedHazard(baseline).law({"alpha": np.log(alpha)})


@pytest.mark.parametrize(
    ("baseline", "mean"),
    [(stats.betaprime(2, 1.1), 20), (stats.f(5, 2.2), 11), (stats.lomax(1.05), 20)],
)
def test_a_mean_counts_the_tail_beyond_the_reach_of_isf(baseline, mean):
    assert raised(baseline).mean() == pytest.approx(mean, rel=1e-6)


@pytest.mark.parametrize("alpha", [0.05, 7.0])
def test_a_power_of_a_frechet_has_a_frechets_mean(alpha):
    expected = alpha ** (1 / 1.1) * special.gamma(1 - 1 / 1.1)
    assert raised(stats.invweibull(1.1), alpha).mean() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("shape", "moment"), [(0.8, "mean"), (0.4, "mean"), (1.5, "std")])
def test_an_infinite_moment_is_refused_though_scipy_gives_a_number(shape, moment):
    with pytest.raises(gm.UndefinedEstimateError, match="not finite"):
        getattr(raised(stats.invweibull(shape, scale=50)), moment)()


@pytest.mark.parametrize("baseline", [stats.lomax(1.001), stats.lognorm(10)])
def test_a_tail_too_heavy_for_the_rule_is_warned_of(baseline):
    with pytest.warns(gm.AccuracyWarning, match="too heavy"):
        raised(baseline).mean()


@pytest.mark.filterwarnings("ignore:Error in function boost")
@pytest.mark.parametrize("mu", [0.2, 5])
def test_scipys_failed_searches_do_not_reach_the_moments(mu):
    law = raised(stats.invgauss(mu))
    assert (law.mean(), law.var()) == pytest.approx((mu, mu**3), rel=1e-8)


def test_negative_lives_are_warned_of_and_count_as_zero():
    with pytest.warns(gm.GemcmcWarning, match="negative lives the probability 0.067"):
        law = raised(stats.norm(60, 40))
    expected = 60 * stats.norm.cdf(1.5) + 40 * stats.norm.pdf(1.5)
    assert law.mean() == pytest.approx(expected, rel=2e-3)
