"""Adaptive rejection sampling (Gilks and Wild), in lam or in log lam.

Tangents bound a concave log density from above. Each rejection but the first adds its tangent.
"""

from typing import NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.gibbs.compiling import StepError, compiled, math
from gemcmc.engines.exponentiated.gibbs.conditional import (
    Conditional,
    Point,
    check_bound,
    evaluate,
    point_at,
)
from gemcmc.engines.exponentiated.gibbs.total import CompleteData, Total, total_at
from gemcmc.numerics.columns import Floats

# A hull has a row for each tangent. Its piece ends at EDGE and rises to TOP.
AT, HEIGHT, SLOPE, EDGE, TOP, SHARE, MASS = range(7)
HULL_SHAPE = (32, 7)
_MOST_PROPOSALS = 1000
_MOST_MOVES = 200
_STEEPEST_DROP = 1e4  # a tangent from farther down than this is mostly rounding error


class Tangent(NamedTuple):
    at: float
    height: float
    slope: float


@compiled
def adaptive_rejection(
    rng: np.random.Generator,
    target: Conditional,
    data: CompleteData,
    near: Point,
    in_logs: bool,
    hull: Floats,
) -> tuple[Total, int]:
    """A draw, and the number of proposals that it took."""
    left = tangent_beside(target, data, near, -1.0, in_logs)
    right = tangent_beside(target, data, near, 1.0, in_logs)
    hull[0, AT], hull[0, HEIGHT], hull[0, SLOPE] = left
    hull[1, AT], hull[1, HEIGHT], hull[1, SLOPE] = right
    size = 2
    for proposals in range(1, _MOST_PROPOSALS + 1):
        # A steep first tangent may run on below lam = 0: too little lies there to be worth a cut.
        first_edge = -math.inf if in_logs or hull[0, SLOPE] * hull[0, AT] > 4 else 0.0
        if size == 2 and first_edge < 0:
            x, bound = _propose_from_two(rng, left, right)
        else:
            x, bound = _propose(rng, hull, size, first_edge)
        if not (in_logs or x > 0):
            continue
        y, v = (x, math.exp(x)) if in_logs else (math.log(x), x)
        point = point_at(target, total_at(data, y, v))
        gap = bound - (point.height if in_logs else point.height - y)
        check_bound(target, point, gap)
        if gap < rng.standard_exponential():
            return point.total, proposals
        # Two tangents accept three times in four, so one more try is cheaper than a new hull.
        if proposals > 1 and size < len(hull) and math.isfinite(y):
            point = _nearer_the_mode(target, data, near, point)
            size = _insert(hull, size, _tangent(point, in_logs))
    raise StepError("a rejection step accepted nothing")


@compiled
def tangent_beside(
    target: Conditional, data: CompleteData, near: Point, side: float, in_logs: bool
) -> Tangent:
    """About one width from the mode, to its left (-1) or right (1)."""
    mode = near.total.y + min(max(near.slope / near.curvature, -0.4), 0.4)
    width = 1 / math.sqrt(near.curvature)
    # To the right the log density falls like -exp(y), however flat the peak.
    reach = width if side < 0 or width < 0.5 else math.log1p(width)
    for _ in range(_MOST_MOVES):
        point = evaluate(target, data, mode + side * reach)
        if not near.height - point.height < _STEEPEST_DROP:
            reach *= 0.3
        elif -side * point.slope * reach > 0.1:
            return _tangent(point, in_logs)
        else:
            reach *= 2
    raise StepError("a rejection step found no tangent")


@compiled
def _tangent(point: Point, in_logs: bool) -> Tangent:
    y, v = point.total.y, point.total.v
    if in_logs:
        return Tangent(y, point.height, point.slope)
    return Tangent(v, point.height - y, (point.slope - 1) / v)


@compiled
def _nearer_the_mode(target: Conditional, data: CompleteData, near: Point, point: Point) -> Point:
    for _ in range(_MOST_MOVES):
        if near.height - point.height < _STEEPEST_DROP:
            return point
        point = evaluate(target, data, (point.total.y + near.total.y) / 2)
    return near


@compiled
def _insert(hull: Floats, size: int, tangent: Tangent) -> int:
    x, height, slope = tangent
    if not abs(slope) < 1e200:  # in lam, at a lam that has all but underflowed
        return size
    row = size
    while row and hull[row - 1, AT] > x:
        for column in (AT, HEIGHT, SLOPE):
            hull[row, column] = hull[row - 1, column]
        row -= 1
    hull[row, AT], hull[row, HEIGHT], hull[row, SLOPE] = x, height, slope
    return size + 1


@compiled
def _propose(
    rng: np.random.Generator, hull: Floats, size: int, first_edge: float
) -> tuple[float, float]:
    """A draw from the piecewise exponential under the tangents, and the hull's height there."""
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


@compiled
def _propose_from_two(
    rng: np.random.Generator, left: Tangent, right: Tangent
) -> tuple[float, float]:
    """Most draws need only the first two tangents, which make a two-sided exponential."""
    rise, fall = left.slope, -right.slope
    peak = left.at + (right.height - left.height + fall * (right.at - left.at)) / (rise + fall)
    side = right if rng.random() * (rise + fall) >= fall else left
    # From this side's own tangent, which is a bound however the peak was rounded.
    top = side.height + side.slope * (peak - side.at)
    drop = rng.standard_exponential()
    return peak - drop / side.slope, top - drop
