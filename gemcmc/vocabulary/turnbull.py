"""Turnbull's nonparametric maximum likelihood, written in steps of the cumulative hazard.

With a step h[j] >= 0 in each cell j, the log likelihood is

    -sum_j survived[j] h[j] + sum_i weight[i] log(1 - exp(-sum of h over the cells of row i)),

where `survived` counts the units seen to outlive a cell. That is concave with or without late
entry, so its slopes prove a maximum. EM steps, which suit narrow rows, alternate with steps of
the iterative convex minorant, which suit wide ones.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import NumericalError

Indices = NDArray[np.int64]

_ROUNDS = 5_000
_HALVINGS = 20
_TOLERANCE = 1e-7


def cover(first: Indices, stop: Indices, weights: NDArray, cells: int) -> Floats:
    """For each cell, the total weight of the rows with `first <= cell < stop`."""
    change = np.bincount(stop, weights, cells + 1) - np.bincount(first, weights, cells + 1)
    # From the right, where risk sets are small and the rounding of large ones would swamp them.
    return np.cumsum(change[:0:-1], dtype=float)[::-1]


@dataclass(frozen=True)
class Failures:
    """Rows of `weights` units that failed in one of the cells from `first` up to `stop`."""

    first: Indices
    stop: Indices
    weights: Floats

    def merged(self, cells: int) -> "Failures":
        spans, row = np.unique(self.first * (cells + 1) + self.stop, return_inverse=True)
        weights = np.bincount(row, self.weights).astype(float)
        return Failures(spans // (cells + 1), spans % (cells + 1), weights)

    def sums(self, steps: Floats) -> Floats:
        """Each row's sum of steps, with the rounding of the running total put back."""
        total = np.append(0.0, np.cumsum(steps))
        lost = np.append(0.0, np.cumsum(steps - np.diff(total)))
        return (total[self.stop] - total[self.first]) + (lost[self.stop] - lost[self.first])

    def odds(self, steps: Floats) -> Floats:
        """Each row's odds of outliving its cells."""
        return 1 / np.expm1(np.minimum(self.sums(steps), 300))


def hazard_steps(failures: Failures, survived: Floats) -> Floats:
    """The steps that maximise the likelihood; infinite in a cell that nobody outlived."""
    cells = len(survived)
    fatal = survived == 0
    fatal_before = np.append(0, np.cumsum(fatal))
    # A row with a fatal cell has probability 1, whatever the other steps are.
    rest = fatal_before[failures.stop] == fatal_before[failures.first]
    first, stop, weights = failures.first[rest], failures.stop[rest], failures.weights[rest]
    free = cover(first, stop, weights, cells) > 0
    steps = np.where(fatal, np.inf, 0.0)
    if free.any():
        place = np.append(0, np.cumsum(free))
        rows = Failures(place[first], place[stop], weights).merged(cells)
        steps[free] = _maximise(rows, survived[free])
    return steps


def _maximise(rows: Failures, survived: Floats) -> Floats:
    cells = len(survived)
    exposed = cover(rows.first, rows.stop, rows.weights, cells)
    spread = cover(rows.first, rows.stop, rows.weights / (rows.stop - rows.first), cells)
    steps = np.log1p(spread / survived)
    slack = _TOLERANCE * survived + 1e-14 * survived.max()
    for _ in range(_ROUNDS):
        expected = cover(rows.first, rows.stop, rows.weights * rows.odds(steps), cells)
        slope = expected - survived
        # At the maximum no step gains by growing, and none that matters gains by shrinking.
        if np.all(slope <= slack) and steps @ np.maximum(-slope / slack - 1, 0) <= 1:
            return steps
        steps = steps * (expected + exposed) / (survived + exposed)
        steps = _minorant_step(rows, survived, steps)
    raise NumericalError(
        f"Turnbull's estimate did not converge in {_ROUNDS:,} rounds.",
        "Round the ends of the intervals to fewer distinct ages.",
    )


def _minorant_step(rows: Failures, survived: Floats, steps: Floats) -> Floats:
    """A diagonal Newton step in the cumulative hazard, kept increasing, and halved to a gain."""
    from scipy.optimize import isotonic_regression

    size = len(steps) + 1
    odds = rows.odds(steps)
    push = rows.weights * odds
    bend = push * (1 + odds)
    slope = np.bincount(rows.stop, push, size) - np.bincount(rows.first, push, size)
    slope = slope[1:] + np.diff(survived, append=0.0)
    curvature = (np.bincount(rows.stop, bend, size) + np.bincount(rows.first, bend, size))[1:]
    curvature = np.maximum(curvature, np.abs(slope) + 1e-9)  # no move longer than 1
    total, move = np.cumsum(steps), slope / curvature
    pooled = isotonic_regression(total + move, weights=curvature)
    direction = np.diff(np.maximum(pooled.x, 0), prepend=0.0) - steps
    change, cost = rows.sums(direction), survived @ direction
    for length in 0.5 ** np.arange(_HALVINGS):
        growth = -odds * np.expm1(np.minimum(-length * change, 300))
        if growth.min() > -0.99 and rows.weights @ np.log1p(growth) > length * cost:
            return steps + length * direction
    return steps
