"""What the batched engines answer. An answer that an engine cannot vouch for is NaN."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import log_abs_expm1
from gemcmc.vocabulary import losses
from gemcmc.vocabulary.belief import as_logs
from gemcmc.vocabulary.quantities import Quantity

# A function to average, as (log of its size, its sign) of the linked quantity and its centre.
Term = Callable[[Floats, Floats], tuple[Any, Any]]


class Answers(NamedTuple):
    values: Floats
    warned: Any = False  # where the general engine gives the same number, with a warning


class StackedFit(ABC):
    """Fits of many tests. Each answer has one element for each test."""

    @abstractmethod
    def estimate(self, quantity: Quantity, loss: Any) -> Answers | None:
        """None for a loss that is left to the general engine."""

    @abstractmethod
    def quantiles(self, quantity: Quantity, probabilities: list[float]) -> Answers:
        """The values have the shape (probabilities, tests)."""


def from_expectations(
    quantity: Quantity, loss: Any, centre: Floats, expect: Callable[[Term], Answers]
) -> Answers | None:
    """The best estimate under the built-in losses that need only one expectation."""
    scale, kind = quantity.scale, type(loss)
    if kind is losses.Linex:

        def excess(linked: Floats, middle: Floats) -> tuple[Any, Any]:
            exponent = loss.c * (scale.unlink(middle) - scale.unlink(linked))
            return log_abs_expm1(exponent), np.sign(exponent)

        mean, warned = expect(excess)
        # Near -1 the sum has lost its digits.
        shift = np.log1p(np.where(mean > -0.99, mean, np.nan)) / loss.c
        return Answers(scale.unlink(centre) - shift, warned)
    if quantity.range == "real":
        is_mean = kind is losses.SquaredError
        return expect(lambda linked, _: as_logs(linked)) if is_mean else None

    def log_ratio(linked: Floats, middle: Floats) -> Floats:
        return scale.log_abs(linked) - scale.log_abs(middle)

    if kind is losses.SquaredLog:
        mean, warned = expect(lambda linked, middle: as_logs(log_ratio(linked, middle)))
        return Answers(np.exp(scale.log_abs(centre) + mean), warned)
    powers = {losses.SquaredError: 1.0, losses.Precautionary: 2.0}
    if (power := -loss.c if kind is losses.Entropy else powers.get(kind)) is None:
        return None
    mean, warned = expect(lambda linked, middle: (power * log_ratio(linked, middle), 1.0))
    return Answers(np.exp(scale.log_abs(centre) + np.log(mean) / power), warned)
