import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gemcmc as gm
from gemcmc.vocabulary import turnbull
from gemcmc.vocabulary.empirical import _turnbull, unbroken_survival

intervals = gm.Lifetimes.from_intervals


def test_kaplan_meier_with_counts_and_ties_matches_scipy_on_the_repeated_rows():
    rng = np.random.default_rng(1)
    times, counts = rng.integers(1, 30, 80).astype(float), rng.integers(1, 6, 80)
    censored = rng.random(80) < 0.4
    curve = gm.empirical_survival(gm.Lifetimes(times, censored=censored, counts=counts))
    repeated = stats.CensoredData.right_censored(times.repeat(counts), censored.repeat(counts))
    ages = np.arange(0, 31, 0.5)
    assert curve.method == "Kaplan-Meier"
    assert_allclose(curve.sf(ages), stats.ecdf(repeated).sf.evaluate(ages), atol=1e-14)


def test_the_curve_is_continuous_from_the_right():
    curve = gm.empirical_survival([1, 2, 2, 4])
    assert_allclose(
        curve.sf([-1, 0.999, 1, 2, 4, np.inf, np.nan]), [1, 1, 0.75, 0.25, 0, 0, np.nan]
    )
    assert isinstance(curve.sf(1), float)


def test_a_late_entrant_is_at_risk_only_after_it_enters():
    data = gm.Lifetimes([2, 3, 5, 6], failed=[1, 1, 1, 0], entry=[1, 1, 2, 4])
    curve = gm.empirical_survival(data)
    assert_allclose(curve.survival, [1 / 2, 1 / 4, 1 / 8])
    assert curve.age == 1


@pytest.mark.parametrize("first_upper", [1, 1.5])
def test_one_failure_in_a_trillion_keeps_its_digits(first_upper):
    data = intervals([1, 2, 3], [first_upper, 2, np.inf], counts=[1, 10**12 - 2, 1])
    assert_allclose(gm.empirical_survival(data).survival, [1 - 1e-12, 1e-12], rtol=1e-9)


def test_no_failures_give_a_flat_curve():
    assert gm.empirical_survival(gm.Lifetimes([3, 4], failed=[0, 0])).sf(9) == 1


def test_an_emptied_risk_set_warns_and_its_fix_works():
    data = gm.Lifetimes([2, 5, 6], entry=[0, 3, 4])
    with pytest.warns(gm.GemcmcWarning, match=r"falls to 0 at 2.*age=3\.0"):
        assert gm.empirical_survival(data).sf(2) == 0
    assert_allclose(gm.empirical_survival(data, age=3.0).sf([4, 5, 6]), [1, 0.5, 0])
    assert unbroken_survival(data).age == 3


@pytest.mark.parametrize("age", [-1, np.nan, "3"])
def test_a_bad_age_is_refused(age):
    with pytest.raises(gm.GemcmcError, match="age must"):
        gm.empirical_survival([1, 2], age=age)


def test_turnbull_finds_the_maximum_where_self_consistency_is_not_enough():
    # Gentleman and Geyer's example: (1/2, 0, 1/2) is self-consistent too, but less likely.
    curve = gm.empirical_survival(intervals([0, 1, 1, 0, 0, 2], [1, 3, 3, 2, 2, 3]))
    assert curve.method == "Turnbull"
    assert_array_equal([curve.starts, curve.times], [[0, 1, 2], [1, 2, 3]])
    assert_allclose(curve.survival, [2 / 3, 1 / 3, 0], atol=1e-7)


def test_units_inspected_once_give_the_pooled_fractions():
    ages, failed, working = np.array([1.0, 2, 3, 4]), [1, 6, 2, 9], [9, 4, 8, 1]
    data = intervals([0] * 4 + [*ages], [*ages] + [np.inf] * 4, counts=failed + working)
    assert_allclose(gm.empirical_survival(data).sf(ages), [0.9, 0.6, 0.6, 0.1], atol=1e-7)


def test_turnbull_is_kaplan_meier_on_exact_times_with_late_entry():
    rng = np.random.default_rng(2)
    times = rng.integers(2, 40, 200)
    data = gm.Lifetimes(times, failed=rng.random(200) < 0.6, entry=rng.integers(0, times))
    ages = np.arange(42)
    assert_allclose(_turnbull(data).curve(0).sf(ages), gm.empirical_survival(data).sf(ages))


def mixed_data(seed, rows=60, decades=1):
    rng = np.random.default_rng(seed)
    lower = rng.integers(0, 10, rows).astype(float)
    upper = np.where(rng.random(rows) < 0.3, np.inf, lower + rng.integers(0, 4, rows))
    upper[upper == 0] = 1
    entry = np.floor(lower * rng.random(rows)) * (rng.random(rows) < 0.5)
    return intervals(lower, upper, entry=entry, counts=np.ceil(10 ** (decades * rng.random(rows))))


@pytest.mark.parametrize("seed", range(3))
def test_turnbull_with_late_entry_is_as_likely_as_a_general_optimiser_can_get(seed):
    from scipy.optimize import minimize

    data, support = mixed_data(seed), np.arange(0.5, 14, 0.5)
    inside = (support > data.lower[:, None] - 0.25 * data.exact[:, None]) & (
        support <= data.upper[:, None]
    )
    seen = support > data.entry[:, None]

    def loglik(mass):
        return data.counts @ np.log((inside @ mass) / (seen @ mass))

    best = -minimize(lambda roots: -loglik(roots**2), np.ones(len(support))).fun
    survival = gm.empirical_survival(data).sf(support[:-1])
    assert loglik(-np.diff(survival, prepend=1, append=0)) == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_time_unit_does_not_matter(unit):
    data = mixed_data(0)
    scaled = intervals(
        data.lower * unit, data.upper * unit, counts=data.counts, entry=data.entry * unit
    )
    assert_array_equal(gm.empirical_survival(scaled).survival, gm.empirical_survival(data).survival)


def test_turnbull_fails_loudly_when_it_runs_out_of_rounds(monkeypatch):
    monkeypatch.setattr(turnbull, "_ROUNDS", 1)
    with pytest.raises(gm.NumericalError, match="did not converge"):
        gm.empirical_survival(mixed_data(0))
