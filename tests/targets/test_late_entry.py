import numpy as np
import pytest

import gemcmc as gm
from gemcmc.numerics.logmath import quiet

F = gm.families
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


def late_but_for_two_found_failed():
    rng = np.random.default_rng(1)
    entry, load = np.append([0, 0], rng.uniform(1, 3, 20)), np.arange(22) % 2
    life = entry + rng.weibull(2, 22)
    lower, upper = np.append([0, 0], life[2:]), np.append([3, 3], life[2:])
    return gm.Lifetimes.from_intervals(lower, upper, entry=entry, covariates={"load": load})


@pytest.mark.parametrize("family", [F.Weibull(beta="jeffreys"), F.LogNormal(sigma="jeffreys")])
def test_units_found_failed_do_not_hold_a_regression_back_from_the_pareto_limit(family):
    data = late_but_for_two_found_failed()
    for model in (family, gm.Regression(family, "load")):
        with pytest.raises(gm.ImproperPosteriorError, match="late"):
            model.sample(data)


def test_a_grid_refuses_a_ridge_that_no_rule_caught(monkeypatch):
    model = gm.Regression(F.Weibull(beta="jeffreys"), "load", coefficients="flat")
    monkeypatch.setattr(gm.Regression, "require_proper_posterior", lambda *_: None)
    with pytest.raises(gm.NumericalError, match="floating point"):
        model.sample(late_but_for_two_found_failed())
