import numpy as np
import pytest

import gemcmc as gm
from gemcmc.numerics.logmath import quiet

ENTRY = np.linspace(1, 3, 14)
PARETO = gm.Lifetimes(ENTRY * (1 + np.random.default_rng(3).pareto(1.0, 14)), entry=ENTRY)


def test_a_lognormal_that_runs_along_the_pareto_limit_is_refused_and_the_fix_works():
    with pytest.raises(gm.NumericalError, match="before the ages of entry"):
        gm.families.LogNormal().sample(PARETO, seed=1)
    held = gm.families.LogNormal(scale=gm.LogNormal(median=3, sigma=2))
    assert held.sample(PARETO, seed=1).converged


@quiet
def test_a_gamma_seen_only_after_entry_peaks_where_its_prior_has_mass():
    position = gm.families.Gamma().target(PARETO).peak.position
    assert abs(position[0]) < 10  # log alpha, whose prior has the sd 5
