"""Find the span of ages in which the data depart most from a fitted law.

In each span, the failures seen are held against the number that the law expects of the units then
at risk. That is Kaplan and Meier's hazard against the model's. A failure known only to an interval
is shared out over it, as in a step of Turnbull's algorithm. The test is the likelihood ratio for a
factor on the hazard within the span. It works on residuals, so each row may have a law of its own.
"""

from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import quiet
from gemcmc.results.residuals import Residuals
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.rounding import Rounding

# Twice the log likelihood ratio that the worst span passes in under 1% of samples from the model.
_BEYOND_CHANCE = 15.5
# A span matters if its hazard is off by this factor, and its failures by this share of them all.
_LEAST_FACTOR, _LEAST_SHARE = 1.25, 0.03
_FEWEST = 4.0  # failures, seen or expected; fewer may be no more than a near tie
_SHARES = np.append(1 / 32, np.arange(1, 17) / 16)  # of the failures: where spans begin and end
_FIRST, _LAST = np.triu_indices(len(_SHARES) + 2, 1)
_FACTORS = np.exp(np.array([0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0, 5.0]))
_MOST_SORTED = 4096
_PLACES = np.sort(np.arange(_MOST_SORTED) * (5**0.5 - 1) / 2 % 1)
_BLOCK = 8192


class Span(NamedTuple):
    """The failures after one age and up to another. If rows differ, only the hazards apply."""

    ages: tuple[float, float]
    hazards: tuple[float, float]
    seen: float
    expected: float
    deviance: float

    @property
    def is_excess(self) -> bool:
        return self.seen > self.expected


class Departure(NamedTuple):
    """The worst span, and the worst that begins at the start or runs to the end, if they matter."""

    worst: Span
    early: Span | None
    late: Span | None
    is_rounded: bool


@quiet
def departure(law: Distribution, data: Lifetimes) -> Departure | None:
    """None unless a span is off by more than chance, and by enough to change an answer."""
    is_rounded = _has_heavy_ties(data)
    if is_rounded:  # or every tie would be a burst of failures
        data = Rounding.of(data).widened(data)
    rows = _Rows(Residuals.of(law, data), data)
    edges, ages = rows.edges()
    seen, expected = (total[_LAST] - total[_FIRST] for total in rows.totals(edges))
    expected = np.maximum(expected, 1e-300)
    deviance = 2 * (seen * np.log(np.maximum(seen, 1e-300) / expected) - seen + expected)
    larger, smaller = np.maximum(seen, expected), np.minimum(seen, expected)
    matters = (larger >= _FEWEST) & (larger >= _LEAST_FACTOR * smaller)
    deviance = np.where(matters & (larger - smaller >= _LEAST_SHARE * data.failures), deviance, 0)

    def span(among: Any, least: float) -> Span | None:
        at = np.where(among, deviance, 0).argmax()
        first, last = _FIRST[at], _LAST[at]
        found = float(deviance[at] * among[at])
        if 0 < found < least and len(rows.spans):
            found = rows.deviance(edges[first], edges[last], seen[at] > expected[at])
        ends = (ages[first], ages[last]), (edges[first], edges[last])
        return Span(*ends, seen[at], expected[at], found) if found >= least else None

    if (worst := span(matters, _BEYOND_CHANCE)) is None:
        return None
    early = span(np.equal(_FIRST, 0) & (seen <= data.failures / 4), _BEYOND_CHANCE / 4)
    late = span(np.equal(_LAST, len(edges) - 1) & (seen <= data.failures / 2), _BEYOND_CHANCE / 4)
    return Departure(worst, early, late, is_rounded)


def _has_heavy_ties(data: Lifetimes) -> bool:
    times, counts = data.lower[data.exact], data.counts[data.exact]
    if len(times) < 2:
        return False
    stride = 1 + len(times) // (16 * _MOST_SORTED)
    times, tied = times[::stride], counts[::stride]
    ordered, gap = np.sort(times), 1 if tied.max() > 1 else 2
    if (ordered[gap:] == ordered[:-gap]).any():  # sorting alone is several times quicker
        tied = np.bincount(np.unique(times, return_inverse=True)[1], tied)
    return bool(tied.max() >= max(3, _LEAST_SHARE / 8 * tied.sum()))


class _Rows:
    def __init__(self, residuals: Residuals, data: Lifetimes) -> None:
        self.entry, self.lower, self.upper = residuals
        self.data, self.counts = data, data.counts.astype(float)
        self.failed, is_span = ~data.right_censored, self.upper > self.lower
        self.spans, self.timed = np.flatnonzero(is_span), self.counts * (self.failed & ~is_span)

    def edges(self) -> tuple[Floats, Floats]:
        """The start, some quantiles of the failures, and the end: as hazards and as ages."""
        rows = np.flatnonzero(self.failed)
        if not len(rows):
            ends = np.append(np.zeros(len(_SHARES) + 1), np.inf)
            return ends, ends
        if len(rows) > _MOST_SORTED:  # spread evenly over the units, in no step with the rows
            rows = rows[np.cumsum(self.counts[rows]).searchsorted(_PLACES * self.data.failures)]
            weights = np.ones(len(rows))
        else:
            weights = self.counts[rows]
        order = np.argsort(self.upper[rows])
        total = np.cumsum(weights[order])
        rows = rows[order[total.searchsorted(_SHARES * total[-1])]]
        hazards, ages = (
            np.concatenate([[0], x[rows], [np.inf]]) for x in (self.upper, self.data.upper)
        )
        return hazards, ages

    def totals(self, edges: Floats) -> tuple[Floats, Floats]:
        """The failures up to each edge: those seen, and those expected."""
        seen, expected = self._outside_intervals(edges)
        for lower, width, counts in self._intervals():
            passed = np.clip(edges[:, None] - lower, 0, width)
            failed = np.expm1(-passed) @ (counts / np.expm1(-width))
            seen += failed
            expected += failed - passed @ (counts / np.expm1(width))
        return seen, expected

    def deviance(self, begin: float, end: float, is_excess: bool) -> float:
        """Twice the log likelihood ratio, which sharing out the intervals understates."""
        factors = _FACTORS if is_excess else 1 / _FACTORS
        seen, survived = (b - a for a, b in self._outside_intervals(np.array([begin, end])))
        gain = seen * np.log(factors) - (factors - 1) * survived
        for lower, width, counts in self._intervals():
            inside = np.clip(end - lower, 0, width) - np.clip(begin - lower, 0, width)
            changed = width + (factors[:, None] - 1) * inside
            gain += np.log(np.expm1(-changed) / np.expm1(-width)) @ counts
        return 2 * float(gain.max())

    def _outside_intervals(self, edges: Floats) -> tuple[Floats, Floats]:
        """Up to each edge: the exact failures, and the hazard that units were seen to survive."""
        size = len(edges)

        def survived(hazards: Floats, cell: Any) -> Floats:
            ended = np.bincount(cell, self.counts * hazards, size).cumsum()
            running = np.bincount(cell, self.counts, size + 1)[:0:-1].cumsum()[::-1]
            return ended[:size] + np.where(running > 0, edges * running, 0)

        cell = edges.searchsorted(self.lower)
        seen, expected = np.bincount(cell, self.timed, size).cumsum(), survived(self.lower, cell)
        if self.entry.any():
            expected -= survived(self.entry, edges.searchsorted(self.entry))
        # A failure so early that its hazard rounds to 0 still comes after the start.
        return np.where(edges > 0, seen[:size], 0), expected

    def _intervals(self) -> Any:
        for start in range(0, len(self.spans), _BLOCK):
            rows = self.spans[start : start + _BLOCK]
            yield self.lower[rows], self.upper[rows] - self.lower[rows], self.counts[rows]
