from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy import inf, nan
from scipy import stats

import gemcmc as gm
from gemcmc import Lifetimes

intervals = Lifetimes.from_intervals


@pytest.mark.parametrize(
    "times",
    [
        [1, 2, 4],
        (1.0, np.float32(2), Decimal(4)),
        np.array([1, 2, 4], dtype=np.uint8),
        pd.Series([1, 2, 4], index=list("cab"), dtype="Int64"),
        pd.Index([1.0, 2.0, 4.0]),
        stats.CensoredData([1, 2, 4]),
    ],
)
def test_any_column_of_numbers_is_complete_data(times):
    assert Lifetimes(times) == intervals([1, 2, 4], [1, 2, 4])
    assert Lifetimes(times).is_complete


@pytest.mark.parametrize(
    "flags",
    [[True, False], [1, 0], np.array([1.0, 0.0]), pd.Series([True, False], dtype="boolean")],
)
def test_failed_and_censored_are_opposites(flags):
    assert Lifetimes([3, 5], failed=flags) == intervals([3, 5], [3, inf])
    assert Lifetimes([3, 5], censored=flags) == intervals([3, 5], [inf, 5])


def test_every_kind_of_row_comes_from_censored_data():
    data = Lifetimes(stats.CensoredData([1], left=[2], right=[3], interval=[[4, 5]]))
    assert data == intervals([1, 0, 3, 4], [1, 2, inf, 5])
    assert (data.units, data.failures) == (4, 3)
    assert "1 left-censored, 1 interval-censored, 1 right-censored" in repr(data)


def test_test_plans_add_their_survivors():
    assert Lifetimes.type1([4, 2], n=9, stop=5) == intervals(
        [4, 2, 5], [4, 2, inf], counts=[1, 1, 7]
    )
    assert Lifetimes.type1([], n=9, stop=5) == intervals([5], [inf], counts=[9])
    assert Lifetimes.type2([4, 2], n=9) == intervals([4, 2, 4], [4, 2, inf], counts=[1, 1, 7])
    assert Lifetimes.type2([4, 2], n=2) == Lifetimes([4, 2])
    expected = intervals([1, 2, 3, 1, 3], [1, 2, 3, inf, inf], counts=[1, 1, 1, 2, 4])
    assert Lifetimes.progressive([1, 2, 3], removed=[2, 0, 4]) == expected


def test_counts_are_never_expanded():
    data = Lifetimes([1, 2, 3], counts=[10**9, 0, 5])
    assert data.units == 10**9 + 5
    assert data.lower.tolist() == [1, 3]


def test_a_late_entrant_found_failed_did_so_after_entering():
    assert intervals([0], [5], entry=[2]) == intervals([2], [5], entry=[2])


def test_the_users_arrays_are_neither_shared_nor_frozen():
    times, counts = np.array([1.0, 2.0]), np.array([1, 2])
    data = Lifetimes(times, counts=counts)
    times[0] = counts[0] = 9
    assert data == Lifetimes([1, 2], counts=[1, 2])
    with pytest.raises(ValueError, match="read-only"):
        data.lower[0] = 3


@pytest.mark.parametrize("engine", ["sample", "integrate", "lindley", "mle"])
@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([], "empty"),
        ([1, nan], "Row 1 .* nan"),
        ([1, 2, inf], "Row 2 .* inf"),
        ([1, -2.5], "Row 1 .* -2.5"),
        ([0, 2], "Row 0 .* time 0"),
        ([1, "2"], "Row 1 .* '2'"),
        ([1, None], "Row 1 .* None"),
        ([2.5, True], "Row 1 .* True"),
        ([1, 2j], "Row 1 .* 2j"),
        ([1, 10**400], "too large"),
        (np.ones((3, 2)), r"shape \(3, 2\)"),
        (5.0, "single value 5.0"),
        ("times.csv", "read_lifetimes"),
        (pd.Series([1, None], dtype="Float64"), "Row 1"),
        (np.ma.array([1, 2], mask=[0, 1]), "Row 1 .* masked"),
        (pd.Series(pd.to_timedelta([1, 2], "D")), "durations"),
        ([np.timedelta64(3, "D"), np.timedelta64(4, "h")], "Row 0 .* not a number"),
    ],
)
def test_bad_times_are_named_with_their_position(engine, times, message):
    with pytest.raises(gm.DataError, match=message):
        getattr(gm.GeneralizedExponential(), engine)(times)


@pytest.mark.parametrize("flag", [2, -1, 0.5, nan, "F", "1", None, pd.NA])
def test_flags_are_never_coerced(flag):
    with pytest.raises(gm.DataError, match=r"Row 1 .* not True, False, 0 or 1"):
        Lifetimes([3, 5], failed=[True, flag])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: intervals([1, 5], [2, 4]), "Row 1 .* 5 is above .* 4"),
        (lambda: intervals([1, 5], [2, nan]), "Row 1 .* Write inf"),
        (lambda: Lifetimes([3, 5], entry=[0, 6]), "Row 1 .* entry at 6 .* exit at 5"),
        (lambda: Lifetimes([3, 5], entry=[3, 0]), "Row 0 .* entry at 3"),
        (lambda: Lifetimes([3, 5], counts=[1, 1.5]), "Row 1 .* 1.5"),
        (lambda: Lifetimes([3, 5], counts=[-1, 1]), "Row 0 .* -1"),
        (lambda: Lifetimes([3, 5], counts=[0, 0]), "empty"),
        (lambda: Lifetimes([3, 5], failed=[1]), "Row 1 .* length 1"),
        (lambda: Lifetimes([3], failed=[1], censored=[0]), "Both"),
        (lambda: Lifetimes.type1([1, 6], n=5, stop=5), "Row 1 .* after the stop"),
        (lambda: Lifetimes.type2([1, 2, 3], n=2), "Row 2 .* 3 failures but only n=2"),
        (lambda: Lifetimes.progressive([2, 1], removed=[0, 1]), "Row 1 .* listed after"),
        (lambda: Lifetimes(pd.Series([3, 5]), failed=pd.Series([1, 0], [1, 0])), "indexes"),
        (lambda: Lifetimes(stats.CensoredData([1, 2]), counts=[1, 2]), "row order"),
    ],
)
def test_contradictions_name_the_row(build, message):
    with pytest.raises(gm.DataError, match=message):
        build()
