"""A cubic from the values and slopes at a cell's ends."""

from typing import Any

from gemcmc.numerics.columns import Floats


def hermite(x: Floats, values: Any, slopes: Floats) -> tuple[Floats, Floats]:
    """The cubic with these values and slopes at 0 and 1, and its derivative."""
    rise = values[1] - values[0]
    square, cube = 3 * rise - 2 * slopes[0] - slopes[1], slopes[0] + slopes[1] - 2 * rise
    value = values[0] + x * (slopes[0] + x * (square + x * cube))
    return value, slopes[0] + x * (2 * square + 3 * x * cube)
