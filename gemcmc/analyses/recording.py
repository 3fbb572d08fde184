"""How a data set watched its units: inspections, withdrawals, and the end of watching."""

from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.rounding import Rounding

_CHANCE = 0.1
_MOST_LISTED = 10_000  # a plan of withdrawals is simulated failure by failure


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
