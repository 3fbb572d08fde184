"""Piecewise cubics, from equally spaced values or from the values and slopes at a cell's ends."""

from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats

_FROM_VALUES = np.linalg.inv(np.vander([-1.0, 0, 1, 2], increasing=True))


def cubics_through(values: Floats) -> Floats:
    """Coefficients, by rising power, for all but the two outer cells along the last axis."""
    around = np.array([values[..., :-3], values[..., 1:-2], values[..., 2:-1], values[..., 3:]])
    return (_FROM_VALUES @ around.reshape(4, -1)).reshape(around.shape)


def cubic_at(coefficients: Floats, cell: np.ndarray, x: Floats | float) -> Floats:
    """`x` runs from 0 to 1 across a cell. Clipping the cells is quicker than checking them."""
    value = coefficients[3].take(cell, axis=-1, mode="clip")
    for power in (2, 1, 0):
        value *= x
        value += coefficients[power].take(cell, axis=-1, mode="clip")
    return value


def hermite(x: Floats, values: Any, slopes: Floats) -> tuple[Floats, Floats]:
    """The cubic with these values and slopes at 0 and 1, and its derivative."""
    rise = values[1] - values[0]
    square, cube = 3 * rise - 2 * slopes[0] - slopes[1], slopes[0] + slopes[1] - 2 * rise
    value = values[0] + x * (slopes[0] + x * (square + x * cube))
    return value, slopes[0] + x * (2 * square + 3 * x * cube)
