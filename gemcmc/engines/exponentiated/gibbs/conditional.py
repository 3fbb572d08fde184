"""The conditional of lam given alpha and complete data.

In y = log(lam R) its log density is (n + b) y - exp(y) - (alpha - 1) T(y), where b is the
shape of lam's prior. That is concave for every alpha, with the slope n alpha + b far to the left.
"""

from typing import NamedTuple

from gemcmc.engines.exponentiated.gibbs.compiling import StepError, compiled, compiled_apart, math
from gemcmc.engines.exponentiated.gibbs.total import CompleteData, Total, total_at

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


@compiled
def point_at(target: Conditional, total: Total) -> Point:
    v, power, excess = total.v, target.units + target.prior_shape, target.alpha - 1
    if total.shift:
        excess = math.exp(target.log_alpha - total.shift) - math.exp(-total.shift)
    height = power * total.y - v - excess * total.value
    return Point(total, height, power - v - excess * total.slope, v + excess * total.curve)


@compiled
def evaluate(target: Conditional, data: CompleteData, y: float) -> Point:
    return point_at(target, total_at(data, y, math.exp(y)))


@compiled
def check_bound(target: Conditional, point: Point, gap: float) -> None:
    """Stop if a height passes its bound by more than rounding."""
    if not gap < 0:
        return
    total = point.total
    size = target.units + target.prior_shape + abs(point.height) + total.v
    if -gap > 1e-7 + 1e-12 * size * (1 + abs(total.y) + abs(math.log(total.value)) + total.shift):
        raise StepError("an envelope failed to bound its target")


@compiled
def near_mode(target: Conditional, data: CompleteData, start: Total, within: float) -> Point:
    """A point that is `within` so many widths of the mode, as `start` often is already."""
    point = point_at(target, start)
    return point if _is_near(point, within) else _search(target, data, point, within)


@compiled
def _is_near(point: Point, within: float) -> bool:
    slope, curvature = abs(point.slope), point.curvature
    return slope < 0.4 * curvature and slope * (slope / curvature) < within * within


@compiled_apart
def _search(target: Conditional, data: CompleteData, point: Point, within: float) -> Point:
    """Newton's method in a bracket. If it does not settle, that costs proposals, not exactness."""
    # The mode of lam R lies between n + b and n alpha + b.
    one, other = target.units + target.prior_shape, left_slope(target)
    low, high = math.log(min(one, other)), min(math.log(max(one, other)), _LARGEST_Y)
    for attempt in range(_MOST_STEPS):
        y, step = point.total.y, point.slope / point.curvature
        if point.slope > 0:
            low = max(low, y)
        elif point.slope < 0:
            high = min(high, y)
        # Where a large alpha makes the density plunge, Newton's steps are tiny, so also bisect.
        is_usable = low <= y + step <= high and (attempt < 3 or attempt % 2 == 0)
        point = evaluate(target, data, y + step if is_usable else (low + high) / 2)
        if _is_near(point, within):
            break
    return point
