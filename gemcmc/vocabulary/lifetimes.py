"""One container for exact, censored, grouped and late-entering lifetimes."""

import copy
import sys
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gemcmc.numerics import limits
from gemcmc.numerics.arguments import positive_number, whole_number
from gemcmc.numerics.columns import Floats, count_column, flag_column, numeric_column, refuse_rows
from gemcmc.numerics.errors import DataError, RowError
from gemcmc.vocabulary import hybrid
from gemcmc.vocabulary.covariates import Covariates, as_covariates, copied_column, given_columns

_AS_INTERVAL = "Record it as an interval from 0 to the first time that could have been measured"


class Lifetimes:
    """Life data. Each row says that `counts` units failed between `lower` and `upper`.

    An exact failure has `lower == upper`, a survivor `upper == inf`, and a unit found already
    failed `lower == 0`. A unit with `entry > 0` came under observation at that age.

    A covariate is kept as floats, as booleans, or else as text without outer spaces; a blank is NaN
    among floats, and otherwise None. Spellings that differ only by case become the commonest one,
    with a warning. Columns are matched by position, so Series with different indexes are refused.

    Args:
        times: The age of each unit at failure, or when it was last seen working.
        failed: True or 1 where the unit failed. Without this or `censored`, all failed.
        censored: True or 1 where the unit was still working.
        counts: How many units each row stands for. Rows with a count of 0 are left out.
        entry: The age at which each unit came under observation.
        covariates: What else is known of each row, such as its stress, group or failure mode: a
            DataFrame, or a mapping from a name to one value a row or to one value for all.

    Attributes:
        covariates: A read-only mapping from a name to an array with one value for each row. `==`
            compares the lifetimes alone; `a.covariates == b.covariates` compares the rest.
        scheme: The name of the constructor for a test plan that made it, such as "type2", or None.
        plan: What a hybrid test was planned to be, which its rows do not show; else None.
        source: How a file was read, if the data came from one.
        time_label: The name of the time column, if the data came from a table.
    """

    lower: Floats
    upper: Floats
    counts: NDArray[np.int64]
    entry: Floats
    covariates: Covariates
    scheme: str | None = None
    plan: dict[str, Any] | None = None
    source: str | None = None
    time_label: str | None = None

    def __init__(
        self,
        times: ArrayLike,
        *,
        failed: ArrayLike | None = None,
        censored: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        covariates: Any = None,
    ) -> None:
        if failed is not None and censored is not None:
            raise DataError("Both failed and censored were given.", "Give one of them.")
        if _is_censored_data(times):
            extras = (failed, censored, counts, entry, *_given_by_row(covariates))
            if any(extra is not None for extra in extras):
                raise DataError(
                    "A CensoredData keeps no row order, so nothing can be matched to its rows.",
                    "Use Lifetimes.from_intervals.",
                )
            self._store(*_censored_data_bounds(times), None, None, covariates)
            return
        _require_same_index(times, failed, censored, counts, entry, *_given_by_row(covariates))
        lower = upper = _times("times", times)
        if failed is not None:
            upper = np.where(flag_column("failed", failed, len(lower)), lower, np.inf)
        elif censored is not None:
            upper = np.where(flag_column("censored", censored, len(lower)), np.inf, lower)
        self._store(lower, upper, counts, entry, covariates)

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        covariates: Any = None,
    ) -> Self:
        """Failures known to lie between two ages; `upper` is `inf` for a survivor."""
        _require_same_index(lower, upper, counts, entry, *_given_by_row(covariates))
        low = _times("lower", lower)
        high = numeric_column("upper", upper, len(low))
        refuse_rows(
            np.isnan(high), lambda row: "upper is nan.", "Write inf for a unit that has not failed."
        )
        refuse_rows(
            low > high,
            lambda row: f"the lower bound {low[row]:g} is above the upper bound {high[row]:g}.",
            "Check whether the two were swapped.",
        )
        data = cls.__new__(cls)
        data._store(low, high, counts, entry, covariates)
        return data

    @classmethod
    def type1(cls, failures: ArrayLike, *, n: int, stop: float, covariates: Any = None) -> Self:
        """A test of `n` units that was stopped at the age `stop`.

        A covariate has one value for the whole test, one for each failure and then one for all the
        survivors, or one for each unit with the failures first.
        """
        times, stop = _times("failures", failures), positive_number("stop", stop)
        refuse_rows(
            times > stop,
            lambda row: f"the failure at {times[row]:g} comes after the stop at {stop:g}.",
            "Give only the failures seen during the test.",
        )
        _require_same_index(failures, *_given_by_row(covariates))
        return cls._with_survivors(times, [stop], [_survivors(times, n)], "type1", covariates)

    @classmethod
    def type2(cls, failures: ArrayLike, *, n: int, covariates: Any = None) -> Self:
        """A test of `n` units that was stopped at the last of the given failures.

        Covariates are given as for `type1`.
        """
        times = _times("failures", failures)
        if not len(times):
            raise DataError(
                "failures is empty, but a type II test stops at a failure.", "Use Lifetimes.type1."
            )
        _require_same_index(failures, *_given_by_row(covariates))
        left = [_survivors(times, n)]
        return cls._with_survivors(times, [times.max()], left, "type2", covariates)

    @classmethod
    def progressive(
        cls, failures: ArrayLike, *, removed: ArrayLike, covariates: Any = None
    ) -> Self:
        """A test in which `removed[i]` working units were withdrawn at the i-th failure.

        A covariate has one value for the whole test, one for each failure and the units withdrawn
        with it, or one for each unit: the failures, and then the others in order of withdrawal.
        """
        _require_same_index(failures, removed, *_given_by_row(covariates))
        times = _times("failures", failures)
        refuse_rows(
            np.diff(times, prepend=0.0) < 0,
            lambda row: f"the failure at {times[row]:g} is listed after {times[row - 1]:g}.",
            "List the failures in the order in which they happened.",
        )
        withdrawn = count_column("removed", removed, len(times))
        return cls._with_survivors(times, times, withdrawn, "progressive", covariates)

    @classmethod
    def hybrid1(
        cls, failures: ArrayLike, *, n: int, r: int, stop: float, covariates: Any = None
    ) -> Self:
        """A test of `n` units that ended at the r-th failure or the age `stop`, whichever came
        first. Covariates are given as for `type1`."""
        return cls._hybrid("hybrid1", hybrid.earlier_end, failures, n, r, stop, covariates)

    @classmethod
    def hybrid2(
        cls, failures: ArrayLike, *, n: int, r: int, stop: float, covariates: Any = None
    ) -> Self:
        """A test of `n` units that ended at the r-th failure or the age `stop`, whichever came
        last. Covariates are given as for `type1`."""
        return cls._hybrid("hybrid2", hybrid.later_end, failures, n, r, stop, covariates)

    @classmethod
    def progressive_hybrid(
        cls, failures: ArrayLike, *, removed: ArrayLike, stop: float, covariates: Any = None
    ) -> Self:
        """A progressive test that was to end at the age `stop` at the latest.

        `removed` is the whole plan, with a number also for each failure that never came. A
        covariate has one value for the whole test, or one for each unit as in `progressive`.
        """
        times, stop = _times("failures", failures), positive_number("stop", stop)
        listed = numeric_column("removed", removed)
        planned, seen = count_column("removed", listed, len(listed)), len(times)
        whole_number("The length of removed", len(planned))
        ages = np.append(times, hybrid.earlier_end(times, len(planned), stop))
        if seen:
            cls.progressive(times, removed=planned[:seen])  # refuses failures out of order
        left = np.append(planned[:seen], np.sum(planned[seen:] + 1))
        data = cls._with_survivors(times, ages, left, "progressive_hybrid", covariates)
        data.plan = {"removed": planned.tolist(), "stop": stop}
        return data

    @classmethod
    def _hybrid(
        cls, name: str, end: Any, failures: ArrayLike, n: int, r: int, stop: float, covariates: Any
    ) -> Self:
        times, stop = _times("failures", failures), positive_number("stop", stop)
        left, r = _survivors(times, n), whole_number("r", r)
        if r > n:
            raise DataError(f"r={r} is more failures than there are units, n={n}.")
        _require_same_index(failures, *_given_by_row(covariates))
        data = cls._with_survivors(times, [end(times, r, stop)], [left], name, covariates)
        data.plan = {"failures": r, "stop": stop}
        return data

    @classmethod
    def _with_survivors(
        cls, times: Floats, ages: ArrayLike, counts: ArrayLike, name: str, covariates: Any
    ) -> Self:
        ages, counts, columns = _plan_rows(
            len(times), np.asarray(ages), np.asarray(counts), name, covariates
        )
        data = cls.from_intervals(
            np.append(times, ages),
            np.append(times, np.full(np.shape(ages), np.inf)),
            counts=np.append(np.ones(len(times)), counts),
            covariates=columns,
        )
        data.scheme = name
        return data

    def _store(
        self,
        lower: Floats,
        upper: Floats,
        counts: ArrayLike | None,
        entry: ArrayLike | None,
        covariates: Any,
    ) -> None:
        rows = len(lower)
        self.covariates = as_covariates(covariates, rows)
        refuse_rows(
            upper == 0,
            lambda row: "a failure at time 0 has no density.",
            f"{_AS_INTERVAL}, with Lifetimes.from_intervals.",
            f"{_AS_INTERVAL}, in columns named lower and upper.",
        )
        if entry is None:
            entered = np.zeros(rows)
        else:
            entered = _times("entry", entry, rows)
            # A late entrant that was found already failed did so after it entered.
            lower = np.where((lower == 0) & np.isfinite(upper), np.minimum(entered, upper), lower)
            refuse_rows(
                (entered > lower) | (entered >= upper),
                lambda row: f"entry at {entered[row]:g} is not before exit at {lower[row]:g}.",
                "Entry is the unit's age when observation began, on the same clock as its exit.",
            )
        if counts is None:
            columns: list[Any] = [lower, upper, np.ones(rows, dtype=np.int64), entered]
        else:
            weights = count_column("counts", counts, rows)
            columns = [column[weights > 0] for column in (lower, upper, weights, entered)]
            if len(columns[0]) < rows:
                self.covariates = self.covariates.take(np.flatnonzero(weights))
        self._set_columns(columns)

    def _set_columns(self, columns: list[Any]) -> None:
        if not len(columns[0]):
            raise DataError("The data are empty.", "Give at least one unit.")
        for column in columns:
            column.flags.writeable = False
        self.lower, self.upper, self.counts, self.entry = columns

    def take(self, rows: ArrayLike) -> Self:
        """Some of the rows, with their covariates, chosen by position or by a boolean mask.

        Part of a test is not that test, so `scheme` is kept only if every row is, once.
        """
        chosen, size = np.asarray(rows), len(self.lower)
        try:
            at = np.arange(size)[chosen if chosen.size else chosen.astype(int)]
        except IndexError as error:
            raise DataError(
                f"Those rows cannot be taken from {size} ({error}).",
                "Give positions counting from 0, or one boolean for each row.",
            ) from None
        at = at.ravel()
        data = copy.copy(self)
        data._set_columns([each[at] for each in (self.lower, self.upper, self.counts, self.entry)])
        data.covariates = self.covariates.take(at)
        if self.scheme and not np.array_equal(np.sort(at), np.arange(size)):
            data.scheme = data.plan = None
        return data

    def by_unit(self) -> Self:
        """The same data with a row for each unit."""
        data = self.take(np.repeat(np.arange(len(self.counts)), self.counts))
        data._set_columns([data.lower, data.upper, np.ones_like(data.counts), data.entry])
        data.scheme, data.plan = self.scheme, self.plan
        return data

    def with_covariates(self, names: str | Iterable[str]) -> Self:
        """The same rows with only these covariates; `()` drops them all."""
        data = copy.copy(self)
        data.covariates = self.covariates.only([names] if isinstance(names, str) else names)
        return data

    @property
    def exact(self) -> NDArray[np.bool_]:
        """The rows whose failure time is known."""
        return self.lower == self.upper

    @property
    def right_censored(self) -> NDArray[np.bool_]:
        """The rows of units that had not failed."""
        return self.upper == np.inf

    @property
    def units(self) -> int:
        """How many units there are."""
        return int(self.counts.sum())

    @property
    def failures(self) -> int:
        """How many units are not right-censored."""
        return int(self.counts[~self.right_censored].sum())

    @property
    def is_complete(self) -> bool:
        """Whether every unit was watched from new until an exact failure."""
        return bool(self.exact.all() and not self.entry.any())

    def describe(self) -> str:
        """The units by kind, in one line."""
        bounded = ~self.exact & ~self.right_censored
        kinds = {
            "failed at known times": self.exact,
            "left-censored": bounded & (self.lower == 0),
            "interval-censored": bounded & (self.lower > 0),
            "right-censored": self.right_censored,
            "entered late": self.entry > 0,
        }
        parts = [f"{self.counts[at].sum():,} {kind}" for kind, at in kinds.items() if at.any()]
        return f"{self.units:,} unit{'s' * (self.units != 1)}: {', '.join(parts)}"

    def to_frame(self) -> Any:
        """The rows as a DataFrame with the columns lower, upper, count, entry and the covariates.

        A covariate that has one of those four names gets an underscore after it.
        """
        import pandas as pd

        own = {"lower": self.lower, "upper": self.upper, "count": self.counts, "entry": self.entry}
        others: dict[str, Any] = {}
        for name, values in self.covariates.items():
            label = name
            while label in own or (label != name and label in self.covariates):
                label += "_"
            others[label] = values
        return pd.DataFrame(own | others)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lifetimes) and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("lower", "upper", "counts", "entry")
        )

    def __repr__(self) -> str:
        return f"<Lifetimes of {self.describe()}>"


def as_lifetimes(data: Any) -> Lifetimes:
    return data if isinstance(data, Lifetimes) else Lifetimes(data)


def _times(name: str, values: Any, length: int | None = None) -> Floats:
    times = numeric_column(name, values, length)
    refuse_rows(
        ~((times >= 0) & (times < np.inf)),
        lambda row: f"{name} has {times[row]:g}, but an age is finite and not negative.",
        "Correct or remove the row; give a survivor's last known age and mark it censored.",
    )
    return times


def _survivors(failures: Floats, n: int) -> int:
    n = whole_number("n", n)
    limits.UNITS.check(n)
    if len(failures) > n:
        raise RowError.at(
            n,
            f"there are {len(failures)} failures but only n={n} units.",
            "n counts all the units put on test.",
        )
    return n - len(failures)


def _given_by_row(covariates: Any) -> list[Any]:
    """The covariates that are columns of the caller's, and not one value for all rows."""
    if isinstance(covariates, Covariates):
        return [covariates] if covariates else []
    columns = given_columns(covariates).values()
    return [each for each in columns if isinstance(each, Iterable) and not isinstance(each, str)]


def _plan_rows(
    failures: int, ages: Floats, counts: NDArray[Any], scheme: str, covariates: Any
) -> tuple[Floats, NDArray[Any], dict[str, Any]]:
    """The survivors' ages and counts in a test plan, and the covariates of all its rows."""
    columns = {name: copied_column(name, each) for name, each in given_columns(covariates).items()}
    units, groups = failures + int(counts.sum()), np.arange(len(ages))
    by_unit = any(each.ndim and len(each) == units > failures for each in columns.values())
    if by_unit:
        groups, counts = np.repeat(groups, counts), np.ones(units - failures)
    # Where in a column, by its length, each survivor's value is.
    if scheme == "progressive":
        places, wanted = {failures: groups}, ", or one for each failure"
    elif scheme == "progressive_hybrid":
        places, wanted = {}, ""
    else:
        places, wanted = {failures + 1: failures + groups}, ", or one more than there are failures"
    if by_unit:
        places[units] = np.arange(failures, units)
    for name, column in columns.items():
        if not column.ndim:
            continue
        if len(column) not in places and not len(column) == failures == units:
            raise DataError(
                f"The covariate {name!r:.60} has length {len(column)}, which does not say what "
                f"it is for each of the {units} units.",
                f"Give one value{wanted}, or one for each unit with the failures first.",
            )
        survivors = places.get(len(column), np.zeros(len(groups), int))
        columns[name] = np.append(column[:failures], column[survivors])
    return ages[groups], counts, columns


def _require_same_index(*columns: Any) -> None:
    """Rows are matched by position, which would silently mispair differently ordered Series."""
    indexes = [column.index for column in columns if hasattr(column, "iloc")]
    if any(len(i) == len(indexes[0]) and not i.equals(indexes[0]) for i in indexes[1:]):
        raise DataError(
            "The pandas columns have different indexes, so their rows may not match.",
            "Take them from one DataFrame, or pass .to_numpy() to match them by position.",
        )


def _is_censored_data(value: Any) -> bool:
    stats = sys.modules.get("scipy.stats")
    return isinstance(value, getattr(stats, "CensoredData", ()))


def _censored_data_bounds(data: Any) -> tuple[Floats, Floats]:
    # SciPy has no public accessors for these four arrays.
    exact, left, right, between = data._uncensored, data._left, data._right, data._interval
    checked = Lifetimes.from_intervals(
        np.concatenate([exact, np.zeros(len(left)), right, between[:, 0]]),
        np.concatenate([exact, left, np.full(len(right), np.inf), between[:, 1]]),
    )
    return checked.lower, checked.upper
