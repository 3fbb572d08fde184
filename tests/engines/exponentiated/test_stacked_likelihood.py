"""The batched likelihood is a second copy; these tests tie it to the first."""

import numpy as np
import pytest

import gemcmc as gm
from gemcmc.engines.exponentiated.stacked.likelihood import Stack
from gemcmc.numerics.logmath import quiet
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood
from gemcmc.vocabulary.distributions import ExponentiatedDistribution

DATA = gm.Lifetimes([0.4, 1.1, 2.5, 3.0, 1.5], failed=[1, 1, 1, 0, 0], counts=[1, 3, 2, 7, 1])
ROWS = [0.4, 1.1, 2.5, 9.0], [1.0, 3, 2, 0], [3.0, 1.5], [7.0, 1]
BATCH = Stack(*(np.array([row]) for row in ROWS), {})


@pytest.mark.parametrize("log_lam", [-30.0, -1.0, 2.0, 8.0])
@quiet
def test_the_values_equal_the_cores(log_lam):
    log_alpha = np.array([-8.0, 0.0, 1.5, 12.0])
    expected = ExponentiatedLikelihood.of(DATA)(
        ExponentiatedDistribution(log_alpha, np.full(4, log_lam))
    )
    found = BATCH.lines(np.array([[log_lam]])).at(log_alpha[None, None])
    assert found[0, 0] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("point", [(-2.0, -3.0), (0.7, -0.5), (3.0, 0.8)])
@quiet
def test_the_derivatives_equal_differences_of_the_cores(point):
    places, step = np.arange(-3.0, 4.0), 0.01
    rules = np.linalg.inv(np.vander(places, increasing=True))[:4]
    rules *= np.c_[[1, 1 / step, 2 / step**2, 6 / step**3]]
    offsets = step * (np.indices((7, 7)).reshape(2, -1) - 3)
    values = ExponentiatedLikelihood.of(DATA)(
        ExponentiatedDistribution(*(np.c_[list(point)] + offsets))
    )
    for (in_a, in_u), found in BATCH.derivatives(*np.c_[list(point)]).items():
        if in_a or in_u:
            expected = rules[in_a] @ values.reshape(7, 7) @ rules[in_u]
            assert found[0] == pytest.approx(expected, rel=1e-5, abs=1e-6), (in_a, in_u)
