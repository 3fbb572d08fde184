import math

import numpy as np
import pytest

import gemcmc as gm
from validation import accelerated_coverage, coverage, ew_coverage

TESTS = 2500


def share_covered(family, shape, failures):
    tests = coverage.Tests(coverage.Cell(family, shape, failures, TESTS))
    return np.mean(tests.probability_below_truth() > 0.05)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "gamma"])
@pytest.mark.parametrize(("shape", "failures"), [(0.3, 3), (4.0, 3), (1.5, 5)])
def test_default_bounds_on_b10_hold_as_often_as_they_say(family, shape, failures):
    assert coverage.is_as_wanted(share_covered(family, shape, failures), TESTS)


def test_the_exponentials_bound_holds_too():
    assert coverage.is_as_wanted(share_covered("exponential", 1.0, 3), TESTS)


def test_the_weibull_under_the_papers_prior_does_not():
    assert not coverage.is_as_wanted(share_covered(coverage.CONTROL, 0.7, 3), TESTS)


@pytest.mark.parametrize("family", coverage.MODELS)
def test_the_plain_grid_agrees_with_the_product(family):
    tests = coverage.Tests(coverage.Cell(family, 2.0, 3, 2))
    for test, found in enumerate(tests.probability_below_truth()):
        posterior = tests.model.integrate(tests.data(test))
        expected = posterior.probability(gm.Quantile(0.1), below=np.exp(tests.log_b10))
        assert found == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize("cell", [(0.3, 2.0, 3), (4.0, 0.7, 30)])
def test_the_grid_for_two_shapes_agrees_with_the_product(cell):
    tests = ew_coverage.Tests(ew_coverage.Cell(*cell, 12))
    found = tests.probability_below_truth()
    posterior = tests.model.integrate(tests.data(test := np.abs(found - 0.05).argmin()))
    expected = posterior.probability(gm.Quantile(0.1), below=np.exp(tests.log_b10))
    assert found[test] == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_the_classical_scores_agree_with_the_product(family):
    tests = coverage.Tests(coverage.Cell(family, 2.0, 5, 1))
    tests.probability_below_truth()
    fit = tests.model.mle(tests.data(0))
    for kind, (score,) in zip(("delta", "profile"), tests.classical_scores(), strict=True):
        ends = fit.interval(gm.Quantile(0.1), math.erf(abs(score) / 2**0.5), kind=kind)
        assert np.log(ends[int(score < 0)]) == pytest.approx(tests.log_b10, abs=0.002)


@pytest.mark.filterwarnings("ignore::gemcmc.MisfitWarning")
@pytest.mark.parametrize("duration", [0.6, 1.0])
def test_the_accelerated_tests_bounds_agree_with_the_product(duration):
    tests = accelerated_coverage.AcceleratedTests(duration, 3)
    model, b10 = gm.Regression(gm.families.Weibull(), "arrhenius(temp_c)"), gm.Quantile(0.1)
    use = {"temp_c": accelerated_coverage.USE}
    expected = model.sample(tests.data(0), seed=1).at(use).probability(b10, below=1.0)
    assert tests.probability_below_truth()[0] == pytest.approx(expected, abs=0.015)
    fit = model.mle(tests.data(0)).at(use)
    for kind, (score, *_) in zip(("delta", "profile"), tests.classical_scores(), strict=True):
        ends = fit.interval(b10, math.erf(abs(score) / 2**0.5), kind=kind)
        assert np.log(ends[int(score < 0)]) == pytest.approx(0, abs=0.002)
