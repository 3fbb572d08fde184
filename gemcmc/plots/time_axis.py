"""The axis of ages."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gemcmc.numerics.arguments import finite_number, positive_number
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.plots.canvas import shade_extrapolation, use_log, use_plain
from gemcmc.plots.fits import Fit
from gemcmc.plots.observed import Observed
from gemcmc.results.extrapolation import oldest_age
from gemcmc.vocabulary.lifetimes import Lifetimes

_CROWDED = 0.02  # use a log scale where half the failures fall in this share of the axis
_MARGIN = 0.04


@dataclass(frozen=True)
class TimeAxis:
    """`oldest` is the age of the oldest unit, if the axis was asked to go past it."""

    start: float
    end: float
    is_log: bool
    label: str = "time"
    oldest: float | None = None

    @classmethod
    def of(
        cls,
        seen: Sequence[Observed],
        fits: Sequence[Fit] = (),
        *,
        since: float | None = None,
        until: float | None = None,
        log: bool | None = None,
        reach: Any = (),
    ) -> "TimeAxis":
        """A span that covers the data and the ages in `reach`, unless its ends are given."""
        ages = [each.age for each in seen] + [fit.age for fit in fits]
        start, latest = min(ages), max(ages)
        reach = np.asarray(reach, dtype=float)
        shown = np.concatenate([reach[reach < 1e200], *(each.exits for each in seen)])
        shown = shown[shown > max(start, 1e-200)]
        since, until = checked_range(since, until, log)
        if until is not None and until <= latest:
            raise GemcmcError(f"until must be after the age {latest:g}, where a curve starts.")
        if until is None and not len(shown):
            raise GemcmcError("No unit has aged, so the data set no time scale.", "Give until=.")
        end = float(shown.max() if until is None else until)
        if since is not None and since >= end:
            raise GemcmcError(f"since must be before {end:g}, where the data end.", "Give until=.")
        first = min([shown.min(initial=end), *(e.data.lower.min() or end for e in seen)])
        if log is None:
            crowded = _CROWDED * (
                4 if len(seen) > 1 or len({fit.observed for fit in fits}) > 1 else 1
            )  # several curves need more room
            failures = np.concatenate([[], *(each.curve.times for each in seen)])
            is_crowded = len(failures) > 1 and np.median(failures) - start < crowded * (end - start)
            log = is_crowded and since != 0
        if log:
            first = since or start or (first if first < end else end / 100)
            margin = (np.log(end) - np.log(first)) * _MARGIN
            start, last = start or first * np.exp(-margin), end * np.exp(margin)
        else:
            if 0.75 * end < first < end and all(each.data.lower.all() for each in seen):
                start = max(start, first - (end - first) / 3)  # all the action is far from 0
            last = end + _MARGIN * (end - (since or start))
        data = all_data(seen, fits)
        oldest = max(map(oldest_age, data))
        return cls(
            start if since is None else since,
            last if until is None else end,
            bool(log),
            data[0].time_label or "time",
            oldest if end > oldest else None,
        )

    def spaced(self, count: int) -> Floats:
        """Ages that are evenly spaced on the page."""
        return (np.geomspace if self.is_log else np.linspace)(self.start, self.end, count)

    def ages(self, after: float = 0.0, count: int = 100) -> Floats:
        """Ages to draw a curve at. They crowd toward its start, where it may be steep."""
        ages = self.spaced(count)
        if after >= self.start or not self.is_log:
            early = (ages[1] - self.start) * np.geomspace(1e-3, 3, 12)
            ages = np.union1d(ages, max(self.start, after) + early)
        return ages[(ages > after) & (ages <= self.end)]

    def apply(self, panel: Axes) -> None:
        start, end = self.start, self.end
        if not panel.get_autoscalex_on():  # an earlier plot stays in view
            start, end = min(start, panel.get_xlim()[0]), max(end, panel.get_xlim()[1])
        if self.is_log:
            use_log(panel, "x")
        else:
            use_plain(panel, "x")
        if start <= 0 and panel.get_xscale() == "log":  # the user's axes may come with one
            start = self.ages()[0]
        if self.oldest is not None:
            shade_extrapolation(panel, self.oldest, end, "past the oldest unit")
        panel.set_xlim(start, end)


def checked_range(since: Any, until: Any, log: bool | None) -> tuple[float | None, float | None]:
    until = None if until is None else positive_number("until", until)
    if since is None:
        return None, until
    since = finite_number("since", since)
    if since < 0 or (log and not since):
        wanted = "positive on a log scale" if log else "0 or more"
        raise GemcmcError(f"since must be {wanted}, not {since:g}.")
    if until is not None and since >= until:
        raise GemcmcError(f"since must be before until, but they are {since:g} and {until:g}.")
    return since, until


def all_data(seen: Sequence[Observed], fits: Sequence[Fit] = ()) -> list[Lifetimes]:
    """What is drawn, and what the fits rest on, which for a view is more."""
    return [*(each.data for each in seen), *(fit.result.data for fit in fits if fit.result)]


def given_age(name: str, curves: Sequence[Observed | Fit]) -> str:
    """A label that says where the curves are conditional on an age."""
    ages = dict.fromkeys(f"{each.age:g}" for each in curves)
    return f"{name}, given age {' or '.join(ages)}" if any(each.age for each in curves) else name
