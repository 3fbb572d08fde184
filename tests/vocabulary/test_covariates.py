import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy import inf, nan
from scipy import stats

import gemcmc as gm
from gemcmc import Lifetimes


def column(values):
    return Lifetimes([1, 2, 3], covariates={"x": values}).covariates["x"]


@pytest.mark.parametrize(
    ("values", "dtype", "expected"),
    [
        ([1, 2, None], float, [1, 2, nan]),
        (np.array([1, 2, 3]), float, [1, 2, 3]),
        (pd.array([1, 2, None], dtype="Int64"), float, [1, 2, nan]),
        (np.ma.array([1, 2, 3], mask=[0, 0, 1]), float, [1, 2, nan]),
        (np.array([2**60, 2**60 + 1, 1]), object, [str(2**60), str(2**60 + 1), "1"]),
        ([True, False, True], bool, [True, False, True]),
        (pd.array([True, None, False]), object, [True, None, False]),
        ([" a", "b ", ""], object, ["a", "b", None]),
        (pd.Series(["a", None, nan]), object, ["a", None, None]),
        (pd.Categorical(["b", "a", None], ["z", "b", "a"]), object, ["b", "a", None]),
        (pd.Categorical([20, 10, 20]), object, ["20", "10", "20"]),
        ([1, 1.0, "a"], object, ["1", "1", "a"]),
        (pd.to_datetime(["2024-01-31", None, None]), object, ["2024-01-31", None, None]),
        ("lot 7", object, ["lot 7"] * 3),
        (85, float, [85] * 3),
    ],
)
def test_a_column_is_numbers_booleans_or_text(values, dtype, expected):
    found = column(values)
    assert found.dtype == dtype
    assert not found.flags.writeable
    np.testing.assert_equal(found.tolist(), expected)


def test_columns_are_copies():
    given = np.array([1.0, 2.0, 3.0])
    data = Lifetimes([1, 2, 3], covariates={"x": given})
    given[0] = 9
    assert data.covariates["x"][0] == 1


def test_spellings_of_a_level_are_merged_aloud_when_the_column_is_used():
    data = Lifetimes([1, 2, 3], covariates={"x": ["new", "New", "New "]})
    with pytest.warns(gm.GemcmcWarning, match="'new' as 'New'"):
        assert data.take([0]).covariates["x"].tolist() == ["New"]


def test_rows_stay_aligned_through_zero_counts_take_frames_and_pickling():
    data = Lifetimes.from_intervals(
        [5, 5, 7, 9],
        [5, 5, 8, inf],
        counts=[1, 2, 0, 3],
        covariates={"lot": list("abcd"), "count": 4},
    )
    data.time_label = "hours"
    part = data.take([2, 0])
    assert part.lower.tolist() == [9, 5]
    assert part.covariates["lot"].tolist() == ["d", "a"]
    assert part.time_label == "hours"
    assert data.take(data.exact).covariates["lot"].tolist() == ["a", "b"]
    assert data.to_frame()[["count", "lot", "count_"]].values.tolist()[1] == [2, "b", 4]
    for twin in (pickle.loads(pickle.dumps(part)), copy.deepcopy(part)):
        assert twin.covariates == part.covariates != data.take([0, 2]).covariates
    assert list(data.with_covariates(["lot"]).covariates) == ["lot"]
    assert data.with_covariates(()).covariates == {} == Lifetimes([1]).covariates


@pytest.mark.parametrize(
    ("plan", "values", "rows"),
    [
        (lambda **k: Lifetimes.type1([1, 2], n=5, stop=3, **k), "a", "a1 a1 a3"),
        (lambda **k: Lifetimes.type1([1, 2], n=5, stop=3, **k), list("abc"), "a1 b1 c3"),
        (lambda **k: Lifetimes.type2([1, 2], n=4, **k), list("abcd"), "a1 b1 c1 d1"),
        (lambda **k: Lifetimes.type2([1, 2], n=2, **k), list("ab"), "a1 b1"),
        (lambda **k: Lifetimes.progressive([1, 2], removed=[0, 2], **k), list("ab"), "a1 b1 b2"),
        (lambda **k: Lifetimes.progressive([1, 2], removed=[0, 2], **k), [*"abcd"], "a1 b1 c1 d1"),
    ],
)
def test_test_plans_take_covariates(plan, values, rows):
    data = plan(covariates={"x": values})
    assert " ".join(map("{}{}".format, data.covariates["x"], data.counts)) == rows
    assert data.scheme
    assert data.take([0]).scheme is None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: column([1, 2]), "length 2"),
        (lambda: column(np.ones((3, 2))), "shape"),
        (lambda: Lifetimes([1], covariates=[1]), "mapping"),
        (lambda: Lifetimes([1], covariates={1: [1], "1": [2]}), "2 covariates"),
        (lambda: Lifetimes.type2([1, 2], n=5, covariates={"x": [1, 2]}), "each of the 5 units"),
        (lambda: Lifetimes(stats.CensoredData([1]), covariates={"x": [1]}), "no row order"),
        (lambda: Lifetimes([1], covariates={"x": 1}).with_covariates("y"), "They have 'x'"),
        (lambda: Lifetimes([1]).take([3]), "cannot be taken"),
        (lambda: Lifetimes([1]).take([False]), "empty"),
        (
            lambda: Lifetimes(pd.Series([1, 2]), covariates=pd.DataFrame({"x": [1, 2]}, [1, 0])),
            "different indexes",
        ),
    ],
)
def test_refusals(make, message):
    with pytest.raises(gm.DataError, match=message):
        make()


def test_an_unused_column_is_not_saved(tmp_path):
    data = Lifetimes([3, 5, 8, 13], covariates={"customer": ["Confidential"] * 4})
    path = gm.GeneralizedExponential().mle(data).save(tmp_path / "fit.nc")
    assert b"customer" not in path.read_bytes()
    assert gm.load(path).data == data
