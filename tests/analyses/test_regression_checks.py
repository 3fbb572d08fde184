import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc.analyses.regression_checks import _simulated

LOGNORMAL, WEIBULL = gm.families.LogNormal(), gm.families.Weibull()


def life_test(load, bend=0.0, widening=0.0):
    noise = np.random.default_rng(1).standard_normal(len(load)) * np.exp(widening * load)
    return gm.Lifetimes(np.exp(5 - load + bend * load**2 + 0.5 * noise), covariates={"load": load})


def test_the_tests_are_bartletts_and_the_f_test_of_lack_of_fit():
    load = np.repeat([0.0, 1.0, 2.0, 3.0], 3)
    data = life_test(load, bend=0.1, widening=0.3)
    fit, groups = gm.Regression(LOGNORMAL, "load").mle(data), np.log(data.lower).reshape(4, 3)
    within = groups.var(axis=1).mean()
    about_line = np.polyfit(load, groups.ravel(), 1, full=True)[1][0] / 12
    table = gm.check_regression(fit, replications=79, seed=1).summary()
    statistics = [
        12 * np.log(within) - 3 * np.log(groups.var(axis=1)).sum(),
        12 * np.log(about_line / within),
    ]
    assert table["statistic"].tolist() == pytest.approx(statistics, abs=1e-3)
    assert table["df"].tolist() == [3, 2]
    exact = np.array(
        [stats.bartlett(*groups).pvalue, stats.f(2, 8).sf((about_line / within - 1) * 4)]
    )
    assert np.all(np.abs(table["p_value"] - exact) < 3 * np.sqrt(exact * (1 - exact) / 79))
    assert (
        gm.check_regression(fit, replications=0).p_values["common shape"] < exact[0] / 1.5
    )  # control


@pytest.mark.parametrize("load", [np.repeat([0.0, 1.0, 2.0], 120), np.linspace(0, 2, 360)])
@pytest.mark.parametrize(("bend", "widening"), [(0, 0), (0.5, 0), (0, 0.4)])
def test_each_fault_is_found_by_its_own_test(load, bend, widening):
    fit = gm.Regression(LOGNORMAL, "load").mle(life_test(load, bend, widening))
    found = gm.check_regression(fit.at(load=1)).p_values
    assert (found["straight line"] < 0.01, found["common shape"] < 0.01) == (bend > 0, widening > 0)


def test_what_cannot_be_tested_says_why():
    data = life_test(np.repeat([0.0, 1.0], 5))
    text = repr(gm.check_regression(gm.Regression(gm.families.Exponential(), "load").mle(data)))
    assert "no shape to estimate" in text
    assert "already gives a life for each of 2 conditions" in text
    with pytest.raises(gm.GemcmcError, match="needs the fit of a regression"):
        gm.check_regression(WEIBULL.mle(data))


def test_a_simulation_that_stops_early_keeps_every_level():
    rng = np.random.default_rng(1)
    p, used = np.transpose([_simulated(rng.random(), rng.random(199), 199) for _ in range(4000)])
    levels = np.array([0.05, 0.1, 0.25, 0.5])
    errors = np.mean(p <= levels[:, None], axis=1) - levels
    assert np.all(np.abs(errors) < 3.5 * np.sqrt(levels * (1 - levels) / len(p)))
    assert np.all(used[p < 0.1] == 199)
    assert used.mean() < 80
