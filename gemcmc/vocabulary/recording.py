"""How a data set watched its units: inspections, withdrawals, and the end of watching."""

from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.rounding import Rounding

_PARTS = 32  # a counted row is split into at most this many, which may be watched differently
_EARLIEST = 1e-300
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


class Groups(NamedTuple):
    """Units watched alike. A failure before `start` is found then; one after `stop`, never.

    In between, units are inspected every `spacing`, in step with `anchor`; 0 means constantly.
    """

    entry: Floats
    start: Floats
    stop: Floats
    anchor: Floats
    spacing: Floats
    counts: Any
    row: Any  # of the data


class Watching:
    """How each unit of a data set was watched, or would have been had it not failed."""

    @quiet
    def __init__(self, data: Lifetimes) -> None:
        self.data, self.rounding = data, Rounding.of(data)
        self._located = located_rows(data)
        self.inspections = shared_inspections(data)
        self._is_inspected_once = not self._located.any() and data.failures > 0
        self._stops = Censoring.of(data.lower, data.upper, data.entry, data.counts)
        mirrored = np.where(data.lower > 0, -data.lower, np.inf)
        never = np.full(len(mirrored), -np.inf)
        self._starts = Censoring.of(-data.upper, mirrored, never, data.counts)

    def groups(self, rng: np.random.Generator) -> Groups:
        data = self.data
        if self._is_inspected_once:
            age = np.where(data.right_censored, data.lower, data.upper)
            return Groups(data.entry, age, age, age, 0 * age, data.counts, np.arange(len(age)))
        parts = np.minimum(data.counts, _PARTS if len(data.counts) < 10_000 else 1)
        row = np.repeat(np.arange(len(parts)), parts)
        part = np.arange(len(row)) - (np.cumsum(parts) - parts)[row]
        whole, rest = np.divmod(data.counts[row], parts[row])
        lower, upper, entry = data.lower[row], data.upper[row], data.entry[row]
        stratified = (part + rng.random(len(row))) / parts[row]
        stop = np.where(upper == np.inf, lower, self._stops.draw(upper, stratified))
        start = np.maximum(-self._starts.draw(-lower, rng.random(len(row))), entry)
        start = np.where((lower == 0) & (upper < np.inf), upper, start)
        # A unit whose own record shows no spacing borrows that of a located failure.
        spacing, donors = np.zeros(len(row)), np.flatnonzero(self._located)
        if len(donors):
            share = data.counts[donors] / data.counts[donors].sum()
            donor = np.where(self._located[row], row, rng.choice(donors, len(row), p=share))
            spacing = data.upper[donor] - data.lower[donor]
        anchor = np.where(upper == np.inf, lower, upper)
        return Groups(entry, start, stop, anchor, spacing, whole + (part < rest), row)

    def cells(self, times: Floats, groups: Groups) -> tuple[Floats, Floats, Floats, Floats]:
        """The span of lives that are recorded like each time, and the bounds recorded."""
        if self.inspections is not None:
            index = np.searchsorted(self.inspections, times, "left")
            begin, end = self.inspections[index - 1], self.inspections[index]
        else:
            end = groups.anchor + groups.spacing * np.ceil((times - groups.anchor) / groups.spacing)
            begin = end - groups.spacing
        lower, upper = np.maximum(begin, groups.start), np.minimum(end, groups.stop)
        is_exact = ~(lower < upper)  # constant watching gives NaN
        value = self.rounding.recorded(times, groups.entry, groups.stop)
        earliest, latest = self.rounding.span(times, groups.entry)
        return (
            np.where(is_exact, earliest, lower),
            np.where(is_exact, latest, upper),
            np.where(is_exact, np.where(value > _EARLIEST, value, 0.0), lower),
            np.where(is_exact, value, upper),
        )
