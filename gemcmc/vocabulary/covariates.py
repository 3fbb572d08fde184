"""The columns that describe each unit: its stresses, its group, its batch or its failure mode."""

import datetime as dt
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from decimal import Decimal
from functools import cache, partial
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gemcmc.numerics import limits
from gemcmc.numerics.errors import DataError, GemcmcWarning, warn

Values = NDArray[Any]

_LARGEST_EXACT = 2**53  # Above this, a float skips whole numbers.


class Covariates(Mapping[str, Values]):
    """Read-only columns by name, each with one value for each row of a `Lifetimes`.

    Numbers are floats, with NaN for a blank. Booleans stay so. Text is an array of `str`, with
    None for a blank. A column is converted when it is first asked for, so one that is never used
    costs little and gives no warning.
    """

    def __init__(self, loaders: Mapping[str, Callable[[], Values]], rows: int) -> None:
        self.rows = rows
        self._loaders = {name: cache(partial(_read_only, load)) for name, load in loaders.items()}

    def __getitem__(self, name: str) -> Values:
        return self._loaders[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._loaders

    def __iter__(self) -> Iterator[str]:
        return iter(self._loaders)

    def __len__(self) -> int:
        return len(self._loaders)

    def take(self, rows: NDArray[Any]) -> "Covariates":
        """The same columns at these positions."""
        return Covariates(
            {name: partial(_at, self._loaders[name], rows) for name in self}, len(rows)
        )

    def alike(self) -> list[NDArray[Any]]:
        """The positions of the rows that agree in every column, set by set."""
        found: dict[Any, list[int]] = {}
        for row, *values in zip(range(self.rows), *(self[n].tolist() for n in self), strict=True):
            found.setdefault(tuple(values), []).append(row)
        return list(map(np.array, found.values()))

    def only(self, names: Iterable[str]) -> "Covariates":
        """These columns, in this order."""
        names = list(names)
        for name in names:
            if name not in self:
                present = ", ".join(f"{each!r:.60}" for each in list(self)[:30])
                raise DataError(
                    f"The data have no covariate {name!r:.60}.",
                    f"They have {present}." if present else "Give the columns as covariates=.",
                    f"They have {present}." if present else "Add it to the file as a column.",
                )
        return Covariates({name: self._loaders[name] for name in names}, self.rows)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Mapping)
            and self.keys() == other.keys()
            and all(_same(self[name], np.asarray(other[name])) for name in self)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Covariates, ({name: partial(np.asarray, self[name]) for name in self}, self.rows)

    def __repr__(self) -> str:
        return f"<Covariates {list(self)}>"


def given_columns(table: Any) -> dict[str, Any]:
    """The columns of a mapping or of a pandas or polars DataFrame, as they were given."""
    if table is None:
        return {}
    if isinstance(table, Mapping) or (hasattr(table, "columns") and hasattr(table, "iloc")):
        pairs = list(table.items())
    elif hasattr(table, "get_columns"):
        pairs = [(column.name, column) for column in table.get_columns()]
    else:
        raise DataError(
            f"covariates must be a DataFrame or a mapping, not a {type(table).__name__}.",
            "Name each column, as in covariates={'load': [10, 10, 20]}.",
        )
    limits.COLUMNS.check(len(pairs))
    for name, times in Counter(str(name) for name, _ in pairs).items():
        if times > 1:
            raise DataError(f"{times} covariates are called {name!r:.60}.", "Rename them.")
    return {str(name): values for name, values in pairs}


def as_covariates(table: Any, rows: int) -> Covariates:
    """Checked copies of a table's columns. A single value stands for every row."""
    if isinstance(table, Covariates) and table.rows == rows:
        return table
    loaders = {}
    for name, values in given_columns(table).items():
        column = copied_column(name, values)
        if column.ndim and len(column) != rows:
            raise DataError(
                f"The covariate {name!r:.60} has length {len(column)}, but there are {rows} times.",
                "Give one value for each row.",
            )
        loaders[name] = partial(converted, name, np.broadcast_to(column, rows))
    return Covariates(loaders, rows)


def copied_column(name: str, values: Any) -> Values:
    """An array of our own, of one dimension or none, in which each value is as it was given."""
    if isinstance(values, Iterator | Mapping | set | frozenset):
        raise DataError(
            f"The covariate {name!r:.60} is a {type(values).__name__}.", "Give a list or an array."
        )
    if isinstance(values, Sized) and getattr(values, "ndim", 1) > 0 and not isinstance(values, str):
        limits.ROWS.check(len(values))
    dtype: Any = getattr(values, "dtype", None)
    if isinstance(values, np.ma.MaskedArray):
        column = np.array(values.tolist(), dtype=object)
    elif getattr(dtype, "name", None) == "category" and dtype.categories.dtype.kind in "iuf":
        # Numbers that pandas was told are levels must not come out as a quantity.
        column = np.array([None if is_blank(v) else _as_text(v) for v in values], dtype=object)
    elif isinstance(dtype, np.dtype):
        column = np.array(values)
    else:
        # NumPy would turn [1, "a"] into text, and a nullable integer into a float.
        column = np.array(values.to_list() if hasattr(values, "to_list") else values, dtype=object)
    if column.ndim > 1:
        raise DataError(
            f"The covariate {name!r:.60} has shape {column.shape}.", "Give one value for each row."
        )
    return column


def converted(name: str, column: Values) -> Values:
    """A column as numbers, booleans or text."""
    kind = column.dtype.kind
    if kind == "b":
        return column.copy()
    if kind == "f" or (kind in "iu" and np.all(np.abs(column.astype(float)) < _LARGEST_EXACT)):
        return column.astype(np.float64)
    if kind in "mM":
        column = column.astype(f"{kind}8[us]")  # Finer units would come out as integers.
    values = [None if is_blank(value) else value for value in column.tolist()]
    present = [value for value in values if value is not None]
    if present and all(isinstance(value, bool | np.bool_) for value in present):
        flags = [None if value is None else bool(value) for value in values]
        return np.array(flags, dtype=bool if len(present) == len(values) else object)
    if all(map(_fits_a_float, present)):
        return np.array([np.nan if value is None else float(value) for value in values])
    return as_levels(name, [None if value is None else _as_text(value) for value in values])


def as_levels(name: str, texts: list[str | None]) -> Values:
    """Text without outer spaces, with each level in its commonest spelling."""
    trimmed = [(text.strip() or None) if text else None for text in texts]
    spellings: dict[str, list[str]] = {}
    for text, _ in Counter(filter(None, trimmed)).most_common():
        spellings.setdefault(text.casefold(), []).append(text)
    usual = {other: first for first, *others in spellings.values() for other in others}
    if usual:
        shown = [f"{other!r:.60} as {first!r:.60}" for other, first in list(usual.items())[:3]]
        more = ", and more" * (len(usual) > 3)
        warn(
            GemcmcWarning(
                f"In {name!r:.60}, spellings that differ only by case were read as one level: "
                f"{', '.join(shown)}{more}.",
                "Spell them alike, or rename one if they are different things.",
            )
        )
        trimmed = [text and usual.get(text, text) for text in trimmed]
    return np.array(trimmed, dtype=object)


def is_blank(value: Any) -> bool:
    """Whether a value is None, NaN, an empty string, or pandas' NA or NaT."""
    if isinstance(value, str):
        return not value.strip()
    if isinstance(value, Decimal):
        return value.is_nan()
    if isinstance(value, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(np.isnan(value))
    pandas = sys.modules.get("pandas")
    return value is None or (pandas is not None and (value is pandas.NA or value is pandas.NaT))


def _fits_a_float(value: Any) -> bool:
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real | Decimal):
        return False
    return not isinstance(value, Integral) or abs(int(value)) <= _LARGEST_EXACT


def _as_text(value: Any) -> str:
    if isinstance(value, dt.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_EXACT:
        return str(int(value))  # 1 and 1.0 are one level.
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _read_only(load: Callable[[], Values]) -> Values:
    values = load()
    values.flags.writeable = False
    return values


def _at(load: Callable[[], Values], rows: NDArray[Any]) -> Values:
    return np.asarray(load()[rows])


def _same(one: Values, other: Values) -> bool:
    return np.array_equal(one, other, equal_nan=one.dtype.kind == other.dtype.kind == "f")
