"""Adaptive rejection sampling (Gilks and Wild), in lam or in log lam.

Tangents bound a concave log density from above. Each rejected proposal adds its own tangent.
"""

import math

import numpy as np

from gemcmc.engines.exponentiated.gibbs.conditional import (
    Conditional,
    Point,
    point_at,
    rounding_slack,
)
from gemcmc.engines.exponentiated.gibbs.scalar import BOUND_BROKEN, EXHAUSTED, compiled, inlined
from gemcmc.engines.exponentiated.gibbs.total import CompleteData, Total, total_at
from gemcmc.numerics.columns import Floats

# A hull has a row for each tangent. Its piece ends at EDGE and rises to TOP.
AT, HEIGHT, SLOPE, EDGE, TOP, SHARE, MASS = range(7)
HULL_SHAPE = (32, 7)
_MOST_PROPOSALS = 1000
_MOST_MOVES = 200
_STEEPEST_DROP = 1e4  # a tangent from farther down than this is mostly rounding error


@inlined
def draw_adaptively(
    rng: np.random.Generator,
    target: Conditional,
    data: CompleteData,
    near: Point,
    in_logs: bool,
    hull: Floats,
) -> tuple[Total, int]:
    """A draw, and the number of proposals that it took."""
    size = start_hull(target, data, near, in_logs, hull)
    if size < 0:
        return near.total, size
    for proposals in range(1, _MOST_PROPOSALS + 1):
        x, bound = _propose(rng, hull, size, in_logs)
        if not (in_logs or x > 0):
            continue
        y = x if in_logs else math.log(x)
        point = point_at(target, total_at(data, y))
        gap = bound - (point.height if in_logs else point.height - y)
        if gap < 0 and -gap > rounding_slack(target, point):
            return near.total, BOUND_BROKEN
        if gap < rng.standard_exponential():
            return point.total, proposals
        if size < len(hull) and math.isfinite(y):
            size = _insert(hull, size, _nearer_the_mode(target, data, near, point), in_logs)
    return near.total, EXHAUSTED


@inlined
def start_hull(
    target: Conditional, data: CompleteData, near: Point, in_logs: bool, hull: Floats
) -> int:
    """Put a tangent on each side of the mode, and return the hull's size."""
    mode = near.total.y + min(max(near.slope / near.curvature, -0.4), 0.4)
    width = 1 / math.sqrt(near.curvature)
    size = 0
    for side in (-1.0, 1.0):
        # To the right lies the wall exp(y), however flat the peak.
        reach = width if side < 0 or width < 0.5 else math.log1p(width)
        for _ in range(_MOST_MOVES):
            point = point_at(target, total_at(data, mode + side * reach))
            if not near.height - point.height < _STEEPEST_DROP:
                reach *= 0.3
            elif -side * point.slope * reach > 0.1:
                size = _insert(hull, size, point, in_logs)
                break
            else:
                reach *= 2
        else:
            return EXHAUSTED
    return size


@compiled
def _nearer_the_mode(target: Conditional, data: CompleteData, near: Point, point: Point) -> Point:
    for _ in range(_MOST_MOVES):
        if near.height - point.height < _STEEPEST_DROP:
            return point
        point = point_at(target, total_at(data, (point.total.y + near.total.y) / 2))
    return near


@inlined
def _insert(hull: Floats, size: int, point: Point, in_logs: bool) -> int:
    x, height, slope = point.total.y, point.height, point.slope
    if not in_logs:
        if point.total.v < 1e-200:
            return size
        x, height, slope = point.total.v, height - x, (slope - 1) / point.total.v
    row = size
    while row and hull[row - 1, AT] > x:
        for column in (AT, HEIGHT, SLOPE):
            hull[row, column] = hull[row - 1, column]
        row -= 1
    hull[row, AT], hull[row, HEIGHT], hull[row, SLOPE] = x, height, slope
    return size + 1


@inlined
def _propose(
    rng: np.random.Generator, hull: Floats, size: int, in_logs: bool
) -> tuple[float, float]:
    """A draw from the piecewise exponential under the tangents, and the hull's height there."""
    # A steep first tangent may run on below lam = 0: so little lies there that cutting costs more.
    first_edge = -math.inf if in_logs or hull[0, SLOPE] * hull[0, AT] > 4 else 0.0
    if size == 2 and first_edge < 0:
        return _propose_from_two(rng, hull)
    low, highest = first_edge, -math.inf
    for row in range(size):
        x, height, slope, high = hull[row, AT], hull[row, HEIGHT], hull[row, SLOPE], math.inf
        if row + 1 < size:
            # Every tangent is a bound everywhere, so rounding in this crossing does no harm.
            apart, next_slope = hull[row + 1, AT] - x, hull[row + 1, SLOPE]
            crossing = (hull[row + 1, HEIGHT] - height - next_slope * apart) / (slope - next_slope)
            high = x + (crossing if 0 <= crossing <= apart else apart / 2)
        hull[row, EDGE] = high
        hull[row, TOP] = height + slope * ((high if slope > 0 else low) - x)
        fall = (abs(slope) + 1e-300) * (high - low)
        hull[row, SHARE] = 1.0 if fall > 40 else -math.expm1(-fall)
        low, highest = high, max(highest, hull[row, TOP])
    mass = 0.0
    for row in range(size):
        below = hull[row, TOP] - highest  # where two tangents cross, only rounding
        level = 1 + below if below > -1e-8 else math.exp(below)
        mass += level * hull[row, SHARE] / (abs(hull[row, SLOPE]) + 1e-300)
        hull[row, MASS] = mass

    chosen, row = rng.random() * mass, 0
    while row + 1 < size and hull[row, MASS] <= chosen:
        row += 1
    share, slope = hull[row, SHARE], hull[row, SLOPE]
    drop = rng.standard_exponential() if share == 1 else -math.log1p(-rng.random() * share)
    distance = drop / (abs(slope) + 1e-300)
    if slope > 0:
        return hull[row, EDGE] - distance, hull[row, TOP] - drop
    return (hull[row - 1, EDGE] if row else first_edge) + distance, hull[row, TOP] - drop


@inlined
def _propose_from_two(rng: np.random.Generator, hull: Floats) -> tuple[float, float]:
    """Most draws need only the first two tangents, which make a two-sided exponential."""
    rise, fall = hull[0, SLOPE], -hull[1, SLOPE]
    apart = hull[1, AT] - hull[0, AT]
    peak = hull[0, AT] + (hull[1, HEIGHT] - hull[0, HEIGHT] + fall * apart) / (rise + fall)
    row = int(rng.random() * (rise + fall) >= fall)
    # From this side's own tangent, which is a bound however the peak was rounded.
    top = hull[row, HEIGHT] + hull[row, SLOPE] * (peak - hull[row, AT])
    drop = rng.standard_exponential()
    return peak - drop / hull[row, SLOPE], top - drop
