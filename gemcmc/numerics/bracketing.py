"""Maximise many functions of one variable at once, by comparing heights only.

A profile likelihood can have a plateau a million units wide that ends in a wall one unit wide,
where derivatives mislead. Shrinking a bracket needs no scale.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats

_SHARES = np.arange(1, 6)[:, None] / 6
_MOST_ROUNDS = 24  # by then the bracket is as narrow as a float allows


def zoom(
    function: Callable[[Floats, Any], Floats], points: Floats, heights: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    """The place and height of each column's peak, from a scan with `points` in rising order.

    `function(points, which)` takes points of shape (any, k) for the k columns in `which`.
    A column whose scan is highest at an end is searched no further than that end.
    """
    x, y = _bracket(points, heights)
    for _ in range(_MOST_ROUNDS):
        drop = y[1] - np.minimum(y[0], y[2])
        which = np.flatnonzero(drop > tolerance + 1e-14 * np.abs(y[1]))
        if not len(which):
            break
        low, best, high = x[:, which]
        new = np.vstack([low + _SHARES * (best - low), best + _SHARES * (high - best)])
        x[:, which], y[:, which] = _bracket(
            _interleaved(x[:, which], new), _interleaved(y[:, which], function(new, which))
        )
    before, after = x[1] - x[0], x[2] - x[1]
    rise, fall = (y[1] - y[0]) / before, (y[1] - y[2]) / after
    slope, bend = (rise * after - fall * before), 2 * (rise + fall)
    move = np.nan_to_num(slope / bend, posinf=0.0, neginf=0.0)
    gain = np.nan_to_num(move * slope / (before + after) / 2, posinf=0.0)
    return x[1] + move, y[1] + np.minimum(gain, tolerance)


def _interleaved(old: Floats, new: Floats) -> Floats:
    half = len(_SHARES)
    return np.vstack([old[0], new[:half], old[1], new[half:], old[2]])


def _bracket(points: Floats, heights: Floats) -> tuple[Floats, Floats]:
    heights = np.fmax(heights, -np.inf)
    # At an end the bracket repeats a point; only the innermost copy has a true neighbour.
    ranks = heights.copy()
    ranks[:-1][points[1:] == points[0]] = ranks[1:][points[:-1] == points[-1]] = -np.inf
    rows = np.clip(ranks.argmax(axis=0) + np.array([[-1], [0], [1]]), 0, len(heights) - 1)
    return np.take_along_axis(points, rows, 0), np.take_along_axis(heights, rows, 0)
