"""What a shape does to its law at its extremes, which decides when a posterior is proper."""

from collections.abc import Callable
from typing import NamedTuple


class Stretch(NamedTuple):
    """A shape that only stretches log life, whose steepness w is shape ** `sign`.

    As w → 0 and the scale → 0, the lives of late entrants tend to a Pareto law. The log scales
    at which they do so span w ** -`pareto_span`.
    """

    sign: int
    pareto_span: float


class Power(NamedTuple):
    """A shape with F ~ x ** shape near 0. As it grows, life narrows, and lengthens against scale.

    `narrowing(a, b)` is the power of the steepness in the priors' mass along that ridge, when
    their densities in the logs go as shape ** a and scale ** b.
    """

    narrowing: Callable[[float, float], float]
