"""The survival curve that the data give by themselves: Kaplan-Meier, or Turnbull."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gemcmc.numerics.arguments import finite_number
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError, GemcmcWarning, warn
from gemcmc.vocabulary.lifetimes import Lifetimes, as_lifetimes
from gemcmc.vocabulary.turnbull import Failures, cover, hazard_steps


@dataclass(frozen=True, eq=False, repr=False)
class EmpiricalSurvival:
    """A survival curve that falls in steps.

    Attributes:
        times: The ages by which each step has been taken, in increasing order.
        survival: The curve just after each step.
        starts: The ages at which the steps may begin. They equal `times` for exact failures.
            Between a start and its time, interval data do not say where the curve falls.
        age: The curve is that of units that reached this age: 0 unless all entered late.
        method: "Kaplan-Meier" or "Turnbull".
    """

    times: Floats
    survival: Floats
    starts: Floats
    age: float
    method: str

    def sf(self, x: ArrayLike) -> Any:
        """The fraction alive after the age `x`. A step counts from its time, not its start."""
        ages = np.asarray(x, dtype=float)
        levels = np.append(1.0, self.survival)[np.searchsorted(self.times, ages, side="right")]
        return np.where(np.isnan(ages), np.nan, levels)[()]

    def __repr__(self) -> str:
        given = f", given survival to {self.age:g}" if self.age else ""
        return f"<{self.method} estimate with {len(self.times):,} steps{given}>"


def empirical_survival(data: Any, *, age: float = 0) -> EmpiricalSurvival:
    """Estimate the survival curve without a model.

    Exact and right-censored times give the Kaplan-Meier estimate; left- or interval-censored
    ones give Turnbull's. Both take counts and late entry. If every unit entered late, the data
    say nothing of earlier ages, and the curve is that of units that reached the first entry.

    Args:
        data: A `Lifetimes`, or anything that it takes.
        age: Give the curve of the units that reached this age.
    """
    data = as_lifetimes(data)
    if finite_number("age", age) < 0:
        raise GemcmcError(f"age must not be negative, but it is {age:g}.")
    steps = _Steps.of(data)
    curve = steps.curve(max(float(age), float(data.entry.min())))
    restart = steps.restart(data)
    if restart > curve.age:
        warn(
            GemcmcWarning(
                f"The {curve.method} estimate falls to 0 at {curve.times[-1]:g}, where every unit "
                "then under observation failed, so it ignores the units that entered later.",
                f"empirical_survival(data, age={restart!r}) gives the curve from there on.",
                "",
            )
        )
    return curve


def unbroken_survival(data: Lifetimes) -> EmpiricalSurvival:
    """The curve from the first age after which it cannot fall to 0 with units still to enter."""
    steps = _Steps.of(data)
    return steps.curve(steps.restart(data))


@dataclass(frozen=True)
class _Steps:
    """Steps of the cumulative hazard, each somewhere between its start and its time."""

    starts: Floats
    times: Floats
    sizes: Floats
    method: str

    @staticmethod
    def of(data: Lifetimes) -> "_Steps":
        return _kaplan_meier(data) if np.all(data.exact | data.right_censored) else _turnbull(data)

    def curve(self, age: float) -> EmpiricalSurvival:
        kept = np.flatnonzero((self.sizes > 0) & (self.times > age))
        fatal = np.flatnonzero(np.isinf(self.sizes[kept]))
        if len(fatal):
            kept = kept[: fatal[0] + 1]
        survival = np.exp(-np.cumsum(self.sizes[kept]))
        starts = np.maximum(self.starts[kept], age)
        return EmpiricalSurvival(self.times[kept], survival, starts, age, self.method)

    def restart(self, data: Lifetimes) -> float:
        """The first entry after the last time that the units under observation all failed."""
        emptied = self.times[np.isinf(self.sizes) & (self.times <= data.entry.max())]
        return float(data.entry[data.entry >= emptied.max(initial=0)].min())


def _kaplan_meier(data: Lifetimes) -> _Steps:
    exact = data.exact
    times, place = np.unique(data.lower[exact], return_inverse=True)
    failed = np.bincount(place, data.counts[exact], len(times))
    at_risk = _units_from(times, data.lower, data.counts)
    if data.entry.any():
        at_risk -= _units_from(times, data.entry, data.counts)
    with np.errstate(divide="ignore"):
        return _Steps(times, times, np.log1p(failed / (at_risk - failed)), "Kaplan-Meier")


def _units_from(times: Floats, ages: Floats, counts: Any) -> Any:
    """How many units have an age at or after each time."""
    order = np.argsort(ages)
    later = np.append(np.cumsum(counts[order][::-1])[::-1], 0)
    return later[np.searchsorted(ages[order], times)]


def _turnbull(data: Lifetimes) -> _Steps:
    # Ages become even ranks, so that an exact failure is the interval (rank - 1, rank].
    ages, rank = np.unique(np.stack([data.entry, data.lower, data.upper]), return_inverse=True)
    entry, lower, upper = 2 * rank.reshape(3, -1)
    lower = lower - data.exact
    failed = ~data.right_censored

    # Probability gathers where a lower end is followed at once by an upper end or an entry.
    opens, closes = np.zeros((2, 2 * len(ages)), dtype=bool)
    opens[lower] = True
    closes[upper[failed]] = closes[entry[entry < lower]] = True
    marks = np.flatnonzero(opens | closes)
    innermost = opens[marks[:-1]] & closes[marks[1:]]
    left, right = marks[:-1][innermost], marks[1:][innermost]
    ended = np.cumsum(np.bincount(right, minlength=len(opens)))  # cells that end by each rank

    first, stop, weights = ended[lower[failed]], ended[upper[failed]], data.counts[failed]
    survived = cover(ended[entry], ended[lower], data.counts, len(right))
    sizes = hazard_steps(Failures(first, stop, weights.astype(float)), survived)
    sizes[cover(first, stop, weights, len(right)) == 0] = 0
    return _Steps(ages[(left + 1) // 2], ages[right // 2], sizes, "Turnbull")
