import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from tests.analyses.designs import CASES, KINDS, MODELS, TIMES

# An exponential life under a gamma posterior is a Lomax.
EXPONENTIAL = gm.GeneralizedExponential(alpha=1)
LOMAX = stats.lomax(len(TIMES), scale=TIMES.sum())


@pytest.fixture(scope="module")
def life():
    return gm.predict_life(EXPONENTIAL.integrate(TIMES), prob=0.9)


@pytest.mark.parametrize("method", ["pdf", "cdf", "sf"])
def test_curves_match_the_closed_form(life, method):
    ages = np.array([[-1, 1e-9, 1], [50, 700, np.inf]])
    assert getattr(life, method)(ages) == pytest.approx(getattr(LOMAX, method)(ages), rel=1e-6)


def test_quantiles_match_the_closed_form(life):
    shares = [1e-10, 0.1, 0.5, 0.9999]
    assert life.ppf(shares) == pytest.approx(LOMAX.ppf(shares), rel=1e-6)
    assert life.interval() == pytest.approx(LOMAX.interval(0.9))
    assert life.interval(0.5) == pytest.approx(LOMAX.interval(0.5))
    assert (life.bound(), life.bound(side="upper")) == pytest.approx(LOMAX.interval(0.9))
    assert (life.median(), life.mean()) == pytest.approx((LOMAX.median(), LOMAX.mean()))
    assert "90% predictive interval" in repr(life)


def test_random_lives_carry_the_parameters_uncertainty(life):
    lives = life.rvs(40_000, random_state=1)
    assert stats.kstest(lives, LOMAX.cdf).pvalue > 0.001
    assert stats.kstest(lives, stats.expon(scale=LOMAX.mean()).cdf).pvalue < 1e-6  # control


@pytest.mark.parametrize(("model", "kind"), CASES)
def test_the_interval_leaves_equal_tails_of_the_mean_reliability(model, kind):
    post = MODELS[model].sample(KINDS[kind], draws=1000, seed=1)
    ends = np.array(gm.predict_life(post).interval())
    assert post.values(gm.Reliability(ends)).mean(axis=(0, 1)) == pytest.approx([0.975, 0.025])


def test_an_infinite_mean_is_refused_but_the_median_exists():
    life = gm.predict_life(gm.GeneralizedExponential().integrate(TIMES[::3][:3]))
    with pytest.raises(gm.UndefinedEstimateError):
        life.mean()
    assert life.cdf(life.median()) == pytest.approx(0.5)


def test_bad_arguments_are_refused(life):
    with pytest.raises(gm.GemcmcError, match="NaN"):
        life.sf([1, np.nan])
    with pytest.raises(gm.GemcmcError, match="between 0 and 1"):
        life.ppf(10)
    with pytest.raises(gm.GemcmcError, match="whole posterior"):
        gm.predict_life(EXPONENTIAL.lindley(TIMES))
