"""Derivatives at the MLE, as weights on a small cloud of parameter values.

The cloud lies along axes on which the likelihood is a standard normal to second order. Any
function of the parameters is differentiated by evaluating it there, so it needs no formulas.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats

POINTS = 7


@cache
def _rules() -> Floats:
    """Row k gives the k-th derivative from unit-spaced values."""
    places = np.arange(POINTS) - POINTS // 2
    factorials = [[math.factorial(k)] for k in range(POINTS)]
    return np.linalg.inv(np.vander(places, increasing=True).astype(float)) * factorials


def offsets(steps: Floats) -> Floats:
    """The cloud's coordinates, with the shape (axes, POINTS ** axes)."""
    places = np.indices((POINTS,) * len(steps)).reshape(len(steps), -1) - POINTS // 2
    return places * steps[:, None]


def derivative(steps: Floats, *axes: int) -> Floats:
    """Weights that differentiate once along each of the listed axes."""
    orders = [axes.count(axis) for axis in range(len(steps))]
    factors = [_rules()[order] / step**order for order, step in zip(orders, steps, strict=True)]
    return np.ravel(reduce(np.multiply.outer, factors))


@dataclass(frozen=True, eq=False)
class Stencil:
    logs: dict[str, Floats]  # each free parameter's log at each point; the MLE is in the middle
    steps: Floats  # in standard errors
    loglik: Floats

    @cached_property
    def _gradient(self) -> Floats:
        return np.array([derivative(self.steps, axis) for axis in range(len(self.steps))])

    def gradient(self, values: Any) -> Floats:
        return self._gradient @ (values - at_centre(values))

    def hessian(self, values: Any) -> Floats:
        axes, rise = range(len(self.steps)), values - at_centre(values)
        return np.array([[derivative(self.steps, i, j) @ rise for i in axes] for j in axes])

    def roughness(self, values: Any) -> float:
        """The largest fifth difference: next to nothing unless there is a kink."""
        cube = np.reshape(values, (POINTS,) * len(self.steps))
        return max(float(np.abs(np.diff(cube, 5, axis)).max()) for axis in range(cube.ndim))


def at_centre(values: Any) -> float:
    return float(values[len(values) // 2])
