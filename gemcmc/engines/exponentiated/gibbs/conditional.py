"""The conditional of lam given alpha and complete data.

In y = log(lam R) its log density is (n + b) y - exp(y) - (alpha - 1) T(y), where b is the
shape of lam's prior. That is concave for every alpha, with the slope n alpha + b far to the left.
"""

import math
from typing import NamedTuple

from gemcmc.engines.exponentiated.gibbs.scalar import compiled, inlined
from gemcmc.engines.exponentiated.gibbs.total import CompleteData, Total, total_at
from gemcmc.numerics.logmath import LARGE_Z

_MOST_STEPS = 100
_LARGEST_Y = 700.0


class Conditional(NamedTuple):
    units: float  # n
    prior_shape: float  # b
    alpha: float  # may have overflowed
    log_alpha: float


class Point(NamedTuple):
    total: Total
    height: float
    slope: float
    curvature: float  # minus the second derivative


@compiled
def left_slope(target: Conditional) -> float:
    return target.units * target.alpha + target.prior_shape


@inlined
def point_at(target: Conditional, total: Total) -> Point:
    v, power, alpha_term = (
        total.v,
        target.units + target.prior_shape,
        (target.alpha - 1) * total.value,
    )
    if target.log_alpha > LARGE_Z:
        alpha_term = math.exp(target.log_alpha + total.log)
    height = power * total.y - v - alpha_term
    return Point(
        total, height, power - v + alpha_term * total.decay, v + alpha_term * total.convexity
    )


@compiled
def rounding_slack(target: Conditional, point: Point) -> float:
    """How far a height may pass its bound before that counts as a fault."""
    size = target.units + target.prior_shape + abs(point.height) + point.total.v
    return 1e-7 + 1e-12 * size * (1 + abs(point.total.y) + abs(point.total.log))


@inlined
def near_mode(target: Conditional, data: CompleteData, point: Point, within: float) -> Point:
    """Newton's method inside a bracket, until the mode is `within` so many widths.

    A search that does not settle costs proposals, but not exactness.
    """
    low, high = -math.inf, math.inf
    for attempt in range(_MOST_STEPS):
        y, step = point.total.y, point.slope / point.curvature
        if abs(step) < 0.4 and 0 <= step * point.slope < within * within:
            break
        if attempt == 0:  # the mode of lam R lies between n + b and n alpha + b
            ends = target.units + target.prior_shape, left_slope(target)
            low, high = math.log(min(ends)), min(math.log(max(ends)), _LARGEST_Y)
        if point.slope > 0:
            low = max(low, y)
        elif point.slope < 0:
            high = min(high, y)
        # Against the wall that a large alpha builds, Newton's steps are tiny; so also bisect.
        is_usable = low <= y + step <= high and (attempt < 3 or attempt % 2 == 0)
        point = point_at(target, total_at(data, y + step if is_usable else (low + high) / 2))
    return point
