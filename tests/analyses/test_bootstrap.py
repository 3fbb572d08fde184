import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from tests.analyses.designs import TIMES

EXPONENTIAL = gm.families.Exponential()


def test_both_intervals_match_the_chi_squared_pivot_of_a_type_2_test():
    fit = EXPONENTIAL.mle(gm.Lifetimes.type2(TIMES[:4], n=30))
    boot, scale = gm.bootstrap(fit, replications=299, seed=1), fit.estimate("scale")
    pivot, error = stats.gamma(4, scale=1 / 4), np.sqrt(0.1 * 0.9 / 299)
    studentized, percentile = (
        np.array(boot.interval("scale", 0.8, kind)) for kind in ("studentized", "percentile")
    )
    assert pivot.sf(scale / studentized) == pytest.approx([0.1, 0.9], abs=3.5 * error)
    assert pivot.cdf(percentile / scale) == pytest.approx([0.1, 0.9], abs=3.5 * error)
    assert pivot.sf(scale / percentile[1]) < 0.9 - 3.5 * error  # control: boot-p is not exact
    assert boot.bound(gm.Reliability([10, 20]), 0.9) == pytest.approx(
        np.exp(-np.array([10, 20]) / studentized[0]), rel=1e-3
    )
    assert "299 replicates" in repr(boot)


def test_the_studentized_bound_of_a_weibull_is_the_exact_one():
    """Under 1/(beta scale), the credible bound is the exact conditional confidence bound."""
    model, b10 = gm.families.Weibull(beta="jeffreys"), gm.Quantile(0.1)
    fit, post = model.mle(TIMES[:6]), model.integrate(TIMES[:6])
    bound = gm.bootstrap(fit, replications=299, seed=1).bound(b10, 0.8)
    error = np.sqrt(0.8 * 0.2 / 299)
    assert post.probability(b10, above=bound) == pytest.approx(0.8, abs=3.5 * error)
    assert post.probability(b10, above=fit.bound(b10, 0.8)) < 0.8 - 5 * error  # control: Wald


def test_a_regression_is_bootstrapped_at_a_condition():
    fit = gm.Regression(gm.families.LogNormal(), "arrhenius(temp_c)").mle(
        gm.datasets.load("motorettes")
    )
    view, median = fit.at(temp_c=130), gm.Quantile(0.5)
    spread = np.log(gm.bootstrap(view, replications=40, seed=1).values(median)).std()
    assert spread == pytest.approx(view.sd(median) / view.estimate(median), rel=0.4)


def test_refusals_and_lost_replicates():
    with pytest.raises(gm.GemcmcError, match="needs a maximum likelihood fit"):
        gm.bootstrap(EXPONENTIAL.integrate(TIMES))
    with pytest.warns(gm.AccuracyWarning, match="no maximum likelihood estimate"):
        boot = gm.bootstrap(
            EXPONENTIAL.mle(gm.Lifetimes.type1([4.0], n=20, stop=10)), replications=30, seed=1
        )
    with pytest.raises(gm.GemcmcError, match="too few"):
        boot.interval("scale")
