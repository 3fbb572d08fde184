"""The step to which exact failure times were rounded, as their ties show it."""

from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.vocabulary.lifetimes import Lifetimes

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
        return Lifetimes.from_intervals(
            lower, upper, counts=data.counts, entry=data.entry, covariates=data.covariates
        )

    def _first_after(self, entry: Any) -> Any:
        return np.floor((entry - self.anchor) / self.step + 0.01) + 1
