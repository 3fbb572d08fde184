"""Newton's method in any number of dimensions, on axes that it aligns with the curvature."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.peaks import WIDEST
from gemcmc.numerics.progress import pulse

# Takes points of the shape (dimensions, k).
Function = Callable[[Floats], Floats]

_MOST_STEPS = 150
_LENGTHS = np.array([16, 4, 2, 1, 0.5, 0.2, 0.06, 0.015, 2e-3, 1e-4])
_LONGEST_STEP = 40.0  # in widths
_STEEPEST = 1e100  # far beyond this, LAPACK's eigenvalues can fail to converge


class Quadratic(NamedTuple):
    """A function's value, gradient and negated Hessian, along the columns of a basis."""

    value: float
    slope: Floats
    bend: Floats


class Maximum(NamedTuple):
    """Where a search ended. It is confirmed if the function is level and curves down there."""

    position: Floats
    basis: Floats  # columns one standard error long, or WIDEST where that is shorter
    height: float
    bend: Floats  # along the basis
    is_confirmed: bool

    @property
    def covariance(self) -> Floats:
        values, vectors = np.linalg.eigh(self.bend)
        root = self.basis @ (vectors / np.sqrt(np.maximum(values, 1e-12)))
        return root @ root.T


@cache
def _directions(size: int) -> tuple[Floats, Any, Any]:
    first, second = np.triu_indices(size, 1)
    unit = np.eye(size)
    forward = np.hstack([unit, unit[:, first] + unit[:, second]])
    return np.hstack([np.zeros((size, 1)), forward, -forward]), first, second


def by_differences(function: Function, position: Floats, basis: Floats, height: float) -> Quadratic:
    """`height` is about the function's value, which sets how much rounding there is."""
    size, step = basis.shape[1], max(0.02, (1e-13 * abs(height)) ** 0.25)
    offsets, first, second = _directions(size)
    values = function(position[:, None] + (step * basis) @ offsets)
    forward, backward = (values[1:] - values[0]).reshape(2, -1)
    curves = -(forward + backward) / step**2
    bend = np.diag(curves[:size])
    bend[first, second] = bend[second, first] = (curves[size:] - curves[first] - curves[second]) / 2
    return Quadratic(float(values[0]), (forward - backward)[:size] / (2 * step), bend)


def maximise(
    function: Function,
    start: Floats,
    basis: Floats,
    *,
    tolerance: float = 1e-4,
    expand: Callable[[Floats, Floats, float], Quadratic] | None = None,
    is_costly: bool = False,
) -> Maximum:
    """Climb until less than `tolerance` is left to gain, within the span of the basis.

    `expand(position, basis, height)` may stand in for differences of the function. If the function
    `is_costly`, a whole Newton step that gains about what it should is taken with no line search.
    """
    size = basis.shape[1]
    position, height = start, float(np.fmax(function(start[:, None])[0], -np.inf))
    bend, stalls = np.eye(size), 0
    for _ in range(_MOST_STEPS if size and np.isfinite(height) else 0):
        pulse()
        if expand is None:
            found = by_differences(function, position, basis, height)
        else:
            found = expand(position, basis, height)
        if stalls > 6:
            break
        if not (np.abs(found.bend).max() < _STEEPEST and np.isfinite(found.slope).all()):
            basis, stalls = basis / 10, stalls + 1  # the differences reached a wall
            continue
        height, (values, vectors) = found.value, np.linalg.eigh(found.bend)
        along = vectors.T @ found.slope
        newton = vectors @ (along / np.maximum(np.abs(values), 1e-12))
        gain = float(found.slope @ newton) / 2
        metric = (vectors * np.abs(values)) @ vectors.T + basis.T @ basis / WIDEST**2
        spans, axes = np.linalg.eigh(metric)
        whiten = (axes / np.sqrt(np.clip(spans, 1e-3, 1e8))) @ axes.T
        is_aligned = spans[0] > 0.2 and spans[-1] < 5
        moves = basis @ np.column_stack([newton, whiten @ whiten @ found.slope])
        basis, bend = basis @ whiten, whiten @ found.bend @ whiten
        enough = tolerance + 1e-13 * abs(height)
        if gain < enough:
            if not is_aligned:
                continue
            if values[0] > 0 and newton @ newton < 1:
                position, height = position + moves[:, 0], height + gain
            return Maximum(position, basis, height, bend, bool(values[0] > 0))
        moves[:, 0] /= max(np.sqrt(newton @ metric @ newton) / _LONGEST_STEP, 1.0)
        if is_costly:
            whole = position + moves[:, 0]
            if 0.7 * gain < (rise := float(function(whole[:, None])[0]) - height) < 1.15 * gain:
                position, height = whole, height + rise
                continue
        tried = position[:, None] + (moves[:, :, None] * _LENGTHS).reshape(len(start), -1)
        heights = np.fmax(function(tried), -np.inf)
        best = int(heights.argmax())
        if heights[best] < height + enough / 100:
            # Then the differences mislead, by a kink or by their own length.
            stalls += 1
            if is_aligned and gain < 0.01:
                return Maximum(position, basis, height, bend, bool(values[0] > 0))
            basis, bend = basis / 4, bend / 16
        if heights[best] > height:
            position, height = tried[:, best], float(heights[best])
    return Maximum(position, basis, height, bend, not size)
