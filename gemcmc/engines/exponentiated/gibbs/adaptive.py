"""Adaptive rejection sampling (Gilks and Wild), in lam or in log lam.

Tangents bound a concave log density from above. From the third on, a rejection adds its tangent.
"""

from typing import NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.gibbs.compiling import StepError, compiled, compiled_apart, math
from gemcmc.engines.exponentiated.gibbs.conditional import (
    Conditional,
    Point,
    check_bound,
    evaluate,
    point_at,
)
from gemcmc.engines.exponentiated.gibbs.scalar import exponential
from gemcmc.engines.exponentiated.gibbs.total import CompleteData, Total, total_at, total_near
from gemcmc.numerics.columns import Floats

# A hull has a row for each tangent. Its piece rises to TOP at one end, PEAK, and holds SHARE of
# what it would if it had no other end. MASS adds up the pieces so far.
AT, HEIGHT, SLOPE, PEAK, TOP, SHARE, MASS = range(7)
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
        if gap < exponential(rng):
            return point.total, proposals
        # Two tangents accept three times in four, so two more tries are cheaper than a new hull.
        if proposals > 2 and size < len(hull) and math.isfinite(y):
            point = _nearer_the_mode(target, data, near, point)
            size = _insert(hull, size, _tangent(point, in_logs))
    raise StepError("a rejection step accepted nothing")


@compiled
def tangent_beside(
    target: Conditional, data: CompleteData, near: Point, side: float, in_logs: bool
) -> Tangent:
    """About one width from the mode, to its left (-1) or right (1)."""
    to_mode = min(max(near.slope / near.curvature, -0.4), 0.4)
    width = 1 / math.sqrt(near.curvature)
    # To the right the log density falls like -exp(y), however flat the peak.
    reach = width if side < 0 or width < 0.5 else math.log1p(width)
    for _ in range(_MOST_MOVES):
        point = point_at(target, total_near(data, near.total, to_mode + side * reach, 0.4 * reach))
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


@compiled_apart
def _nearer_the_mode(target: Conditional, data: CompleteData, near: Point, point: Point) -> Point:
    for _ in range(_MOST_MOVES):
        if near.height - point.height < _STEEPEST_DROP:
            return point
        point = evaluate(target, data, (point.total.y + near.total.y) / 2)
    return near


@compiled_apart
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


@compiled_apart
def _propose(
    rng: np.random.Generator, hull: Floats, size: int, first_edge: float
) -> tuple[float, float]:
    """A draw from the piecewise exponential under the tangents, and the hull's height there."""
    edge, highest = first_edge, -math.inf
    for row in range(size):
        piece = hull[row]
        low, edge = edge, _crossing(piece, hull[row + 1]) if row + 1 < size else math.inf
        slope = piece[SLOPE] + math.copysign(1e-300, piece[SLOPE])  # never quite flat
        peak = edge if slope > 0 else low
        top = piece[HEIGHT] + slope * (peak - piece[AT])
        piece[SLOPE], piece[PEAK], piece[TOP] = slope, peak, top
        piece[SHARE], highest = -math.expm1(abs(slope) * (low - edge)), max(highest, top)
    mass = 0.0
    for row in range(size):
        piece = hull[row]
        mass += math.exp(piece[TOP] - highest) * piece[SHARE] / abs(piece[SLOPE])
        piece[MASS] = mass

    chosen, row = rng.random() * mass, 0
    while row + 1 < size and hull[row, MASS] <= chosen:
        row += 1
    piece = hull[row]
    drop = -math.log1p(-rng.random() * piece[SHARE])
    return piece[PEAK] - drop / piece[SLOPE], piece[TOP] - drop


@compiled
def _crossing(left: Floats, right: Floats) -> float:
    """Every tangent is a bound everywhere, so rounding in this crossing does no harm."""
    apart = right[AT] - left[AT]
    along = (right[HEIGHT] - left[HEIGHT] - right[SLOPE] * apart) / (left[SLOPE] - right[SLOPE])
    return left[AT] + (along if 0 <= along <= apart else apart / 2)


@compiled
def _propose_from_two(
    rng: np.random.Generator, left: Tangent, right: Tangent
) -> tuple[float, float]:
    """Most draws need only the first two tangents, which make a two-sided exponential."""
    rise, fall = left.slope, -right.slope
    peak = left.at + (right.height - left.height + fall * (right.at - left.at)) / (rise + fall)
    # The higher of the two is a bound on both sides, however the peak was rounded.
    top = max(left.height + rise * (peak - left.at), right.height - fall * (peak - right.at))
    # One side's slope, chosen without a branch that would be mispredicted half the time.
    side = math.copysign(math.inf, rng.random() * (rise + fall) - rise)
    slope, drop = min(max(side, right.slope), left.slope), exponential(rng)
    return peak - drop / slope, top - drop
