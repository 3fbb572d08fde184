"""The axis of ages."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from gemcmc.numerics.arguments import positive_number
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.plots.canvas import use_log
from gemcmc.plots.observed import Observed

_AGES = 120
_CROWDED = 0.02  # use a log scale where half the failures fall in this share of the axis


@dataclass(frozen=True)
class TimeAxis:
    start: float
    end: float
    is_log: bool
    label: str = "time"

    @classmethod
    def of(
        cls, seen: Sequence[Observed], until: float | None = None, log: bool | None = None
    ) -> "TimeAxis":
        """A span that covers the data, or that ends at `until`."""
        start, latest = min(each.age for each in seen), max(each.age for each in seen)
        exits = np.concatenate([each.exits[each.exits > start] for each in seen])
        failures = np.concatenate([each.curve.times for each in seen])
        if until is not None and positive_number("until", until) <= latest:
            raise GemcmcError(f"until must be after the age {latest:g}, where a curve starts.")
        if until is None and not len(exits):
            raise GemcmcError("No unit has aged, so the data set no time scale.", "Give until=.")
        end = float(exits.max() if until is None else until)
        first = min(exits.min(initial=end), *(e.data.lower.min() or end for e in seen))
        if log is None:
            log = len(failures) > 1 and float(np.median(failures)) - start < _CROWDED * (
                end - start
            )
        if log:
            first = start or (first if first < end else end / 100)
            margin = (np.log(end) - np.log(first)) * 0.04
            start, last = start or first * np.exp(-margin), end * np.exp(margin)
        else:
            if 0.75 * end < first < end and all(each.data.lower.all() for each in seen):
                start = max(start, first - (end - first) / 3)  # all the action is far from 0
            last = end + 0.04 * (end - start)
        return cls(start, last if until is None else end, bool(log), label_of(seen))

    def spaced(self, count: int) -> Floats:
        """Ages that are evenly spaced on the page."""
        return (np.geomspace if self.is_log else np.linspace)(self.start, self.end, count)

    def ages(self, after: float = 0.0) -> Floats:
        """Ages to draw a curve at. They crowd toward its start, where it may be steep."""
        start = max(self.start, after)
        early = start + (self.spaced(_AGES)[1] - self.start) * np.geomspace(1e-3, 3, 12)
        ages = np.union1d(self.spaced(_AGES), early)
        return ages[(ages > after) & (ages <= self.end)]

    def apply(self, panel: Axes) -> None:
        start, end = self.start, self.end
        if not panel.get_autoscalex_on():  # an earlier plot stays in view
            start, end = min(start, panel.get_xlim()[0]), max(end, panel.get_xlim()[1])
        if self.is_log:
            use_log(panel, "x")
        if start <= 0 and panel.get_xscale() == "log":  # the user's axes may come with one
            start = self.ages()[0]
        panel.set_xlim(start, end)


def label_of(seen: Sequence[Observed]) -> str:
    return seen[0].data.time_label or "time"


def given_age(name: str, seen: Sequence[Observed]) -> str:
    """A label that says where the curves are conditional on an age."""
    ages = dict.fromkeys(f"{each.age:g}" for each in seen)
    return f"{name}, given age {' or '.join(ages)}" if any(each.age for each in seen) else name
