"""Piecewise cubics through equally spaced values: a cell's two ends and their neighbours."""

import numpy as np

from gemcmc.core.columns import Floats

_FROM_VALUES = np.linalg.inv(np.vander([-1.0, 0, 1, 2], increasing=True))


def cubics_through(values: Floats) -> Floats:
    """Coefficients, by rising power, for all but the two outer cells along the last axis."""
    around = np.array([values[..., :-3], values[..., 1:-2], values[..., 2:-1], values[..., 3:]])
    return (_FROM_VALUES @ around.reshape(4, -1)).reshape(around.shape)


def cubic_at(coefficients: Floats, cell: np.ndarray, x: Floats | float) -> Floats:
    """`x` runs from 0 to 1 across a cell."""
    value = coefficients[3].take(cell, axis=-1)
    for power in (2, 1, 0):
        value *= x
        value += coefficients[power].take(cell, axis=-1)
    return value
