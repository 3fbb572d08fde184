"""Turn users' sequences into checked arrays of our own, never coercing text or flags."""

from collections.abc import Callable, Iterator, Mapping, Sized
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gemcmc.numerics import limits
from gemcmc.numerics.arguments import is_number
from gemcmc.numerics.errors import DataError, RowError

Floats = NDArray[np.float64]


def refuse_rows(
    bad: NDArray[np.bool_], fault: Callable[[int], str], fix: str = "", flag: str | None = None
) -> None:
    """Raise for the first bad row, if there is one."""
    if bad.any():
        row = int(bad.argmax())
        raise RowError.at(row, fault(row), fix, flag)


def numeric_column(name: str, values: Any, length: int | None = None) -> Floats:
    """A new float array. Text, dates and booleans are refused."""
    array = _one_dimensional(name, values, length)
    if array.dtype.kind in "mM":
        raise DataError(
            f"{name} holds dates or durations, which have no unit of their own.",
            "Divide durations by a unit, as in (end - start) / np.timedelta64(1, 'D').",
        )
    if array.dtype.kind not in "fiu":
        for row, value in enumerate(array.tolist()):
            if not (is_number(value) or (isinstance(value, Decimal) and not value.is_nan())):
                raise RowError.at(
                    row,
                    f"{name} has {value!r}, which is not a number.",
                    "Give numbers, or let read_lifetimes parse the text.",
                )
    try:
        return array.astype(np.float64)
    except OverflowError:
        raise DataError(f"{name} holds a number too large for a float.") from None


def flag_column(name: str, values: Any, length: int) -> NDArray[np.bool_]:
    """A boolean array from booleans or 0 and 1, and from nothing else."""
    array = _one_dimensional(name, values, length)
    if array.dtype.kind in "bfiu":
        bad = (array != 0) & (array != 1)
    else:
        is_flag = ((is_number(v) or isinstance(v, bool | np.bool_)) and v in (0, 1) for v in array)
        bad = ~np.fromiter(is_flag, dtype=bool)
    refuse_rows(
        bad,
        lambda row: f"{name} has {array[row : row + 1].tolist()[0]!r}, not True, False, 0 or 1.",
        "Say which value you mean, as in failed=(state == 'F').",
    )
    return array.astype(bool)


def count_column(name: str, values: Any, length: int) -> NDArray[np.int64]:
    counts = numeric_column(name, values, length)
    refuse_rows(
        ~(np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts))),
        lambda row: f"{name} has {counts[row]:g}.",
        "A count is a whole number of units, 0 or more.",
    )
    limits.UNITS.check(np.minimum(counts, 1e300 / max(length, 1)).sum())
    return counts.astype(np.int64)


def _one_dimensional(name: str, values: Any, length: int | None) -> NDArray[Any]:
    if isinstance(values, str | bytes | Mapping | set | frozenset):
        raise DataError(
            f"{name} must be a sequence of numbers, not {type(values).__name__} {values!r:.60}.",
            "For a file use read_lifetimes, and for an example use datasets.load.",
        )
    if isinstance(values, Iterator):
        values = list(islice(values, limits.ROWS.most + 1))
    if isinstance(values, Sized) and getattr(values, "ndim", None) != 0:
        limits.ROWS.check(len(values))
    if isinstance(values, np.ma.MaskedArray):
        refuse_rows(np.ma.getmaskarray(values).ravel(), lambda row: f"{name} is masked.")
    # NumPy would turn [1, "a"] into text and [2.5, True] into numbers; keep each as it was given.
    mixed = isinstance(values, list | tuple) and not set(map(type, values)) <= {float, int}
    try:
        array = np.asarray(values, dtype=object if mixed else None)
    except ValueError:
        raise DataError(f"{name} is ragged.", "Give one number for each row.") from None
    if array.ndim != 1:
        found = f"has shape {array.shape}" if array.ndim else f"is the single value {values!r}"
        raise DataError(
            f"{name} must be one-dimensional, but it {found}.",
            "Give one column as a list or array, or pass a whole table to read_lifetimes.",
        )
    if length is not None and len(array) != length:
        raise RowError.at(
            min(len(array), length),
            f"{name} has length {len(array)}, but there are {length} times.",
            "Give one value for each row.",
        )
    return array
