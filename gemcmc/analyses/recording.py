"""How finely a data set records its failures: inspections, and the rounding of exact times."""

from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.vocabulary.lifetimes import Lifetimes

_FINEST_DIVISION = 100  # of the smallest gap between failures
_CHANCE = 0.1
_MOST_LISTED = 10_000  # a plan of withdrawals is simulated failure by failure


class Rounding(NamedTuple):
    """Exact times are `anchor` plus a multiple of `step`; a step of 0 means no rounding."""

    anchor: float
    step: float

    @classmethod
    def of(cls, data: Lifetimes) -> "Rounding":
        """Ties betray rounding, and the step is the largest that divides the gaps."""
        times, place = np.unique(data.lower[data.exact], return_inverse=True)
        tied = np.bincount(place, data.counts[data.exact], len(times))
        if len(times) < 2 or tied.max() < 2:
            return cls(0.0, 0.0)
        gaps = np.sort(np.diff(times))[:1000]
        steps = gaps[0] / np.arange(1, _FINEST_DIVISION + 1)
        multiples = gaps / steps[:, None]
        fits = np.abs(multiples - np.rint(multiples)).max(axis=1) < 0.5 / _FINEST_DIVISION
        step = float(steps[fits.argmax() if fits.any() else -1])
        return cls(float(times[tied.argmax()]), step if step > 1e-12 * times[-1] else 0.0)

    def recorded(self, times: Floats, entry: Any = 0.0, stop: Any = np.inf) -> Floats:
        """The nearest recordable times that fall after the entry and not after the stop."""
        if not self.step:
            return times
        index = np.maximum(np.rint((times - self.anchor) / self.step), self._first_after(entry))
        return np.minimum(self.anchor + self.step * index, stop)

    def span(self, times: Floats, entry: Any) -> tuple[Floats, Floats]:
        """The ends of the span of lives that round to the same value as each time."""
        if not self.step:
            return times, times
        index, first = np.rint((times - self.anchor) / self.step), self._first_after(entry)
        begin = np.where(index > first, self.anchor + self.step * (index - 0.5), entry)
        return begin, self.anchor + self.step * (np.maximum(index, first) + 0.5)

    def widened(self, data: Lifetimes) -> Lifetimes:
        """The data with each exact time replaced by its span."""
        (begin, end), exact = self.span(data.lower, data.entry), data.exact
        last = data.lower[data.right_censored].max(initial=0.0)
        end = np.where(data.lower <= last, np.minimum(end, last), end)  # watching ended there
        lower, upper = np.where(exact, begin, data.lower), np.where(exact, end, data.upper)
        return Lifetimes.from_intervals(lower, upper, counts=data.counts, entry=data.entry)

    def _first_after(self, entry: Any) -> Any:
        return np.floor((entry - self.anchor) / self.step + 0.01) + 1


def located_rows(data: Lifetimes) -> Any:
    """The failures of units that had been seen working since they entered."""
    return ~data.right_censored & (data.lower > data.entry)


def shared_inspections(data: Lifetimes) -> Floats | None:
    """The ages at which every unit was inspected, from 0 to infinity; None if they differ."""
    if data.exact.any():
        return None
    located = located_rows(data)
    lower, upper = np.sort(data.lower[located]), np.sort(data.upper[located])
    ages = np.unique([0.0, *data.lower[data.lower > data.entry], *data.upper, np.inf])
    is_straddled = np.searchsorted(lower, ages, "left") > np.searchsorted(upper, ages, "right")
    return None if np.isin(ages[is_straddled], [lower, upper]).any() else ages[~is_straddled]


def is_stopped_by_failures(data: Lifetimes, rounding: Rounding) -> bool:
    """Whether units were withdrawn only at failures, as in a type II or progressive test.

    Data from a file name no plan. There it shows as survivors whose ages are all failure times,
    unless the times are rounded so coarsely that this could be chance.
    """
    if data.scheme is not None:
        return data.scheme in ("type2", "progressive")
    times, ends = np.unique(data.lower[data.exact]), np.unique(data.lower[data.right_censored])
    is_timed = np.all(data.exact | data.right_censored) and not data.entry.any()
    if not (is_timed and len(ends) and np.isin(ends, times).all()):
        return False
    taken = len(times) / (np.ptp(times) / rounding.step + 1) if rounding.step else 0.0
    return bool(taken ** len(ends) < _CHANCE and data.failures <= _MOST_LISTED + 2 * len(times))


class Censoring(NamedTuple):
    """The reverse Kaplan-Meier estimate: the cumulative hazard of ceasing to be watched."""

    ages: Floats
    cumulative: Floats

    @classmethod
    def of(cls, lower: Floats, upper: Floats, entry: Floats, counts: Any) -> "Censoring":
        ended = (upper == np.inf) & (lower > entry)
        ages, place = np.unique(lower[ended], return_inverse=True)
        # A unit that fails at the very age at which others are withdrawn fails first.
        last_seen = np.where(lower == upper, np.nextafter(lower, -np.inf), lower)
        edges = len(ages) + 1
        joined = np.bincount(np.searchsorted(ages, entry, "right"), counts, edges)
        left = np.bincount(np.searchsorted(ages, last_seen, "right"), counts, edges)
        share = np.bincount(place, counts[ended], len(ages)) / np.cumsum(joined - left)[:-1]
        return cls(ages, np.cumsum(np.minimum(-np.log1p(-share), 50.0)))

    def draw(self, earliest: Floats, uniform: Floats) -> Floats:
        """When watching would have ended, given that it was not before `earliest`."""
        first = np.searchsorted(self.ages, earliest, "left")
        spent = np.append(0.0, self.cumulative)[first]
        chosen = np.searchsorted(self.cumulative, spent - np.log1p(-uniform), "right")
        return np.append(self.ages, np.inf)[chosen]
