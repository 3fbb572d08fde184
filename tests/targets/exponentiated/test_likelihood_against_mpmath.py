import mpmath as mp
import numpy as np
import pytest

import gemcmc as gm
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood
from gemcmc.vocabulary.distributions import ExponentiatedDistribution
from tests.vocabulary import oracle

EVERY_KIND = gm.Lifetimes.from_intervals(
    [0.5, 2, 0, 3, 1, 1.5, 4, 2.5, 0.7],
    [0.5, 2, 1, np.inf, 2, 1.5 + 1e-10, 4, np.inf, 6],
    counts=[1, 3, 2, 10**6, 4, 1, 1, 2, 1],
    entry=[0, 0, 0, 0, 0, 0, 1, 2, 0.7],
)


@pytest.mark.parametrize("beta", [0.01, 1, 30])
@pytest.mark.parametrize("log_lam", [-2000, -20, -1, 7])
@pytest.mark.parametrize("log_alpha", [-20, 0.5, 9])
def test_every_kind_of_row_at_extreme_parameters(log_alpha, log_lam, beta):
    law = ExponentiatedDistribution(log_alpha, log_lam, np.log(beta))
    with mp.workdps(60):
        exact = float(oracle.loglik(EVERY_KIND, mp.exp(log_alpha), mp.exp(log_lam), beta))
    assert ExponentiatedLikelihood.of(EVERY_KIND)(law) == pytest.approx(exact, rel=1e-11)
    logs = {"alpha": log_alpha, "lam": log_lam, "beta": np.log(beta)}
    terms = gm.ExponentiatedWeibull().pointwise(logs, EVERY_KIND)
    assert terms @ EVERY_KIND.counts == pytest.approx(exact, rel=1e-11)
