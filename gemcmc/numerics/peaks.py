"""Find the peaks of many one-dimensional log densities at once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.progress import pulse

# Features such as the wall exp(-exp(y)) have width 1 in log coordinates however flat the peak.
WIDEST = 1.5
_MOST_STEPS = 70
_DEEPEST_FALL = 100.0
NO_DIGITS = -1e15  # a log density so low that its differences are lost to rounding
_STEPS_TO_ESCAPE = 14
_MOST_VISITS = 7  # to a peak, whose width may never settle beside a cliff or in noise
_STENCIL = np.array([[-1.0], [0.0], [1.0]])


class Peak(NamedTuple):
    position: Floats
    scale: Floats  # the width that the curvature implies, at most WIDEST
    height: Floats


def climb(
    log_density: Callable[[Floats, Any], Floats],
    start: Floats,
    scale: Floats,
    *,
    tolerance: float,
    spread: float,
    floor: Callable[[], float] = lambda: NO_DIGITS,
    depth: float = np.inf,
    ends: Floats | None = None,
) -> Peak:
    """Newton's method on finite differences, inside a bracket that grows and then shrinks.

    `log_density(points, which)` takes points of shape (3, k) for the k densities in `which`.
    Differences span `spread` scales. A search that does not settle returns its last point;
    callers use peaks only to place nodes, or verify them afterwards. One that stays below `floor`
    is given up early, as is one that cannot come within `depth` of the highest between its
    `ends`, if those are known to hold the peak.
    """
    found = Peak(start.copy(), scale.copy(), np.full(len(start), -np.inf))
    which, x = np.arange(len(start)), start
    low, high = np.full(len(x), -np.inf), np.full(len(x), np.inf)
    last_step, last_newton = np.zeros(len(x)), np.full(len(x), np.inf)
    visits = np.zeros(len(x), int)
    for step in range(_MOST_STEPS):
        pulse()
        delta = spread * scale
        before, here, after = np.fmax(log_density(x + delta * _STENCIL, which), -np.inf)
        slope, bend = (after - before) / (2 * delta), (2 * here - after - before) / delta**2
        # A step far down a wall sees only that wall's slope, so it is taken back by halves.
        last_height, back = found.height[which], found.position[which] - x
        lost = here <= last_height - _DEEPEST_FALL * (1 + 1e-13 * np.abs(last_height))
        smooth, rising = np.isfinite(bend) & ~lost, np.where(lost, back > 0, after > before)
        width = np.where(smooth, (np.maximum(bend, 0.0) + WIDEST**-2) ** -0.5, scale / 4)
        newton = np.where(smooth & (bend > 0), np.abs(slope) / bend, np.inf)
        direction = np.where(rising, 1.0, -1.0)
        # Only a higher neighbour proves on which side the peak lies.
        beside = lost | (np.maximum(before, after) > here)
        low, high = np.where(beside & rising, x, low), np.where(beside & ~rising, x, high)
        room = np.where(rising, high - x, x - low)
        visits += smooth & ~beside

        slack = tolerance + np.minimum(1e-13 * np.abs(here) / spread**2, 100.0)  # for rounding
        settled = (np.abs(slope) * width < slack) & (np.abs(width / scale - 1) < 10 * slack)
        settled = np.where(lost, back == 0, settled | (visits >= _MOST_VISITS))
        if depth < np.inf:
            reach = room
            if ends is not None:
                reach = np.minimum(room, np.abs(ends[rising.astype(np.intp), which] - x))
            tangent = here + np.abs(slope) * (reach + delta)
            is_concave = smooth & (bend * delta**2 > -1e-12 * np.abs(here))
            settled |= is_concave & (tangent < found.height.max() - depth)
        if step >= _STEPS_TO_ESCAPE:
            settled |= np.maximum(here, last_height) < floor()
        polish = np.where(settled & (newton < width), direction * newton, 0.0)
        seen, final = which[~lost], here + np.where(polish != 0, slope * polish / 2, 0.0)
        for column, values in zip(found, (x + polish, width, final), strict=True):
            column[seen] = values[~lost]
        if settled.all():
            break

        crawling = beside & (newton > 0.5 * last_newton)
        size = np.where(crawling, np.maximum(newton, 2 * np.abs(last_step)), newton)
        size = np.minimum(size, np.maximum(3.0, 4 * np.abs(last_step)))
        bisecting = beside & ((size > room) | (crawling & (room < np.inf)))
        size = np.where(bisecting, room / 2, size)
        size = np.where(beside, size, np.where(smooth, np.minimum(size, delta), 0.0))
        size = np.where(lost, np.abs(back) / 2, size)
        scale = np.maximum(width, np.minimum(size / 8, WIDEST))
        # A gentle slope may end in a cliff, so the stencil stays well inside a bracket.
        scale = np.where(bisecting | lost, np.minimum(scale, size), scale) + 1e-14 * np.abs(x)
        state = (which, x + direction * size, scale, low, high, direction * size, newton, visits)
        which, x, scale, low, high, last_step, last_newton, visits = (
            (each[~settled] for each in state) if settled.any() else state
        )
    return found
