"""The polynomial that stands in for the likelihood of the proposals."""

import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc.engines.sampling.fitted import FittedProposal
from gemcmc.engines.sampling.interpolation import interpolant
from gemcmc.numerics.logmath import quiet

F, RNG = gm.families, np.random.default_rng(1)
LOAD = RNG.uniform(size=300)
LIFE = np.exp(LOAD) * RNG.weibull(1.5, 300)
DATA = gm.Lifetimes.from_intervals(
    np.minimum(LIFE, 2),
    np.where(LIFE < 2, LIFE, np.inf),
    entry=LIFE * 0.2 * (LIFE < 0.5),
    covariates={"load": LOAD},
)


@quiet
def both_scores(model):
    target = model.for_data(DATA).target(DATA)
    proposal = FittedProposal(target)
    found = interpolant(target, proposal, 40_000)
    points = proposal.widened().draw(np.random.default_rng(2), 1000)[0]
    return found is not None, (found or target).scored(points)[0], target.log_density(points)


@pytest.mark.parametrize(
    "model", [F.Exponential(), F.Gamma(), gm.Regression(F.Weibull(), "load")], ids=repr
)
def test_it_equals_the_likelihood_inside_its_box_and_out(model):
    is_used, short, exact = both_scores(model)
    assert is_used
    np.testing.assert_allclose(short, exact, atol=2e-6, rtol=1e-12)


def test_a_likelihood_with_kinks_is_not_interpolated():
    assert not both_scores(F.FromScipy(stats.loglaplace))[0]
