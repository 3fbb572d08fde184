"""How finely a data set records its failures: inspections, and the rounding of exact times."""

from typing import Any, NamedTuple

import numpy as np

from gemcmc.core.columns import Floats
from gemcmc.core.lifetimes import Lifetimes

_FINEST_DIVISION = 100  # of the smallest gap between failures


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
        first = np.floor((entry - self.anchor) / self.step + 0.01) + 1
        index = np.maximum(np.rint((times - self.anchor) / self.step), first)
        return np.minimum(self.anchor + self.step * index, stop)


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
