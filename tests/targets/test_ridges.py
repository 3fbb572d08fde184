"""Ridges that a search from the peak must find, because a sampler would crawl along them."""

import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc.numerics.logmath import quiet
from validation.wider.problems import problem


@pytest.mark.parametrize("engine", ["sample", "integrate"])
def test_late_entry_is_refused_where_the_mass_is_far_from_the_peak(engine):
    case = problem(624)
    with pytest.raises(gm.NumericalError, match="nearly all units fail before"):
        getattr(case.model(), engine)(case.data())


def test_the_fixes_for_late_entry_work_and_a_short_ridge_needs_none():
    known = gm.Regression(gm.families.LogNormal(sigma=1), "x + z")
    assert known.sample(problem(624).data(), draws=500, seed=1).converged
    case = problem(415)
    assert quiet(case.model().for_data(case.data())._posterior)(case.data()).size == 5


@pytest.mark.filterwarnings("ignore:The prior on c is improper")
@pytest.mark.parametrize("engine", ["sample", "integrate"])
def test_a_level_ridge_of_a_users_family_is_refused(engine):
    case = problem(1180)
    with pytest.raises(gm.NumericalError, match="does not fall as c grows"):
        getattr(case.model(), engine)(case.data())


@pytest.mark.filterwarnings("ignore:The prior on s is improper")
def test_a_users_family_whose_tail_falls_slowly_is_not():
    fit = gm.families.FromScipy(stats.lognorm, s="jeffreys").integrate([1.0, 2.0, 5.0])
    assert fit.quantile("scale", 0.5) == pytest.approx(10 ** (1 / 3), rel=0.01)


@quiet
def test_a_users_survival_outlasts_underflow_so_late_entry_makes_no_false_peak():
    u, law = np.array([1.0, 8.0, 20.0]), gm.families.FromScipy(stats.fatiguelife).standard
    assert law.log_sf(u, 0.0) == pytest.approx(stats.norm.logsf(2 * np.sinh(u / 2)), rel=1e-5)
    case = problem(1324)
    exact = case.model().integrate(case.data())
    assert np.log(exact.quantile("scale", 0.5)) == pytest.approx(-14.4, abs=0.1)


@quiet
def test_a_level_with_no_failures_leaves_no_long_plateau_where_life_is_wide():
    case = problem(1514)
    coordinates = case.model().for_data(case.data()).target(case.data()).coordinates
    for effect in (-2000.0, 0.0, 2000.0):  # within two sds of its prior
        logs = dict.fromkeys(coordinates.names, 0.0)
        logs |= {"beta": -9.0, "Intercept": 4e4, "group[T.b]": effect}
        position = coordinates.position(logs)
        assert np.abs(position).max() < 10
        found, log_jacobian = coordinates.logs(list(position[:, None] + 1e-6 * np.eye(5, 6, 1)))
        values = np.array(list(found.values()))
        assert found["group[T.b]"][0] == pytest.approx(effect, abs=1e-6)
        slopes = (values[:, 1:] - values[:, :1]) / 1e-6
        assert np.linalg.slogdet(slopes)[1] == pytest.approx(log_jacobian[0], abs=1e-3)
