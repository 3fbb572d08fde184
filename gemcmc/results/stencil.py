"""Derivatives at the MLE, as weights on a small cloud of parameter values.

The cloud lies along axes on which the likelihood is a standard normal to second order. Any
function of the parameters is differentiated by evaluating it there, so it needs no formulas.
It has a line of nine points along each axis and along both diagonals of each pair of axes, so its
size grows as the square of the number of parameters.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats

_PLACES = 0.75 * np.arange(-4, 5)
# Row k gives the k-th derivative from unit-spaced values.
_RULES = np.linalg.inv(np.vander(_PLACES, increasing=True))
_RULES *= [[math.factorial(k)] for k in range(len(_PLACES))]


@cache
def _lines(size: int) -> Any:
    """Positions in the cloud, as (place, line): the axes, the pairs' sums, their differences."""
    count = size * size
    around = np.arange(8 * count).reshape(8, count)
    return np.vstack([around[:4], np.full(count, 4 * count), around[4:] + 1])


def offsets(steps: Floats) -> Floats:
    """The cloud's coordinates, with the shape (axes, points); the centre is in the middle."""
    (first, second), unit = np.triu_indices(len(steps), 1), np.diag(steps)
    directions = np.hstack(
        [unit, unit[:, first] + unit[:, second], unit[:, first] - unit[:, second]]
    )
    return np.hstack([place * directions if place else 0 * unit[:, :1] for place in _PLACES])


@dataclass(frozen=True, eq=False)
class Stencil:
    logs: dict[str, Floats]  # each free parameter's log at each point; the MLE is in the middle
    steps: Floats  # in standard errors
    loglik: Floats
    log_jacobian: Any = 0.0  # of the logs, on the cloud's axes

    def gradient(self, values: Any) -> Floats:
        return self._differences(values, 1)[0] / self.steps

    def hessian(self, values: Any) -> Floats:
        own, sums, differences = self._differences(values, 2)
        hessian, (first, second) = np.diag(own), np.triu_indices(len(own), 1)
        hessian[first, second] = hessian[second, first] = (sums - differences) / 4
        return hessian / np.outer(self.steps, self.steps)

    def gradient_of_laplacian(self, values: Any) -> Floats:
        own, sums, differences = self._differences(values, 3)
        mixed, (first, second) = np.diag(own), np.triu_indices(len(own), 1)
        mixed[first, second] = (sums + differences - 2 * own[first]) / 6
        mixed[second, first] = (sums - differences - 2 * own[second]) / 6
        return mixed @ self.steps**-2.0 / self.steps

    def weights(self, along: Floats, laplacian: float) -> Floats:
        """The weights that give a derivative along a vector, plus a multiple of the Laplacian."""
        size, weights = len(self.steps), np.zeros(len(self.loglik))
        rules = np.outer(_RULES[1], along / self.steps)
        rules += np.outer(_RULES[2], laplacian / self.steps**2)
        np.add.at(weights, _lines(size)[:, :size], rules)
        return weights

    def normal_logs(self) -> dict[str, Floats]:
        """A few hundred values from the normal approximation, the same every time."""
        scores = np.random.default_rng(0).standard_normal((len(self.steps), 400))
        return {n: at_centre(log) + self.gradient(log) @ scores for n, log in self.logs.items()}

    def roughness(self, values: Any) -> float:
        """The largest fifth difference: next to nothing unless there is a kink."""
        return float(np.abs(np.diff(values[_lines(len(self.steps))], 5, axis=0)).max())

    def _differences(self, values: Any, order: int) -> list[Floats]:
        size = len(self.steps)
        found = _RULES[order] @ (values[_lines(size)] - at_centre(values))
        return np.split(found, [size, size * (size + 1) // 2])


def at_centre(values: Any) -> float:
    return float(values[len(values) // 2])
