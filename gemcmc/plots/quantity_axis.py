"""Choose the scale on which a quantity is drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError, UndefinedEstimateError
from gemcmc.plots.canvas import use_log, use_plain
from gemcmc.plots.text import symbol
from gemcmc.results.base import Quantities, Result
from gemcmc.results.samples import Samples
from gemcmc.results.tails import not_a_number
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.quantities import Quantity, single_quantities

_WIDE = math.log(100)  # between the ends of the central 99%
_EXCURSION = math.log(10)  # from there to the highest draw, which would flatten the rest
_LARGEST_LOG = math.log(1e100)  # Matplotlib's margins and ticks overflow well before floats do


@dataclass(frozen=True)
class Log10(Quantity):
    """The base-10 log of a quantity."""

    of: Quantity

    def value(self, law: Distribution) -> Any:
        return self.of.log_value(law) / math.log(10)

    @property
    def label(self) -> str:
        return f"log₁₀ {symbol(self.of.label)}"


@dataclass(frozen=True)
class QuantityAxis:
    """What is drawn, which is a `Log10` where the values would not fit, and on what scale."""

    quantity: Quantity
    is_log: bool

    @classmethod
    def of(cls, quantity: Quantity, linked: Floats, log: bool | None) -> "QuantityAxis":
        """`linked` holds draws of the quantity, or the ends of its range."""
        if np.isnan(linked).any():
            raise not_a_number(quantity.label)
        if np.all(linked == linked.flat[0]):
            raise single_value(quantity)
        if quantity.range == "real":
            if log:
                raise GemcmcError(
                    f"{quantity.label} may be negative, so it has no log scale.",
                    "If it is not, wrap it as Function(..., range='positive').",
                )
            return cls(quantity, False)
        logs = quantity.scale.log_abs(linked)
        low, high = np.quantile(logs, [0.005, 0.995], method="nearest")
        is_wide = high - low > _WIDE or logs.max() - high > _EXCURSION
        is_log = quantity.range == "positive" and is_wide if log is None else bool(log)
        if np.abs(logs if is_log else logs.max()).max() > _LARGEST_LOG:
            return cls(Log10(quantity), False)
        return cls(quantity, bool(is_log))

    @property
    def label(self) -> str:
        return symbol(self.quantity.label)

    def to_linear(self, values: Any) -> Any:
        """Values in units that are evenly spaced on the page."""
        return np.log10(values) if self.is_log else values

    def from_linear(self, linear: Any) -> Any:
        return 10.0**linear if self.is_log else linear

    def apply(self, ax: Axes, which: str) -> None:
        (use_log if self.is_log else use_plain)(ax, which)


def quantities_of(result: Result, given: Quantities) -> list[Quantity]:
    """By default the free parameters, with EW's scale for lam, whose unit changes with beta."""
    if given is None:
        names = result.model.reported
        given = [name for name in names if name != "lam" or "scale" not in names]
    return single_quantities(given, result.model)


def axis_and_draws(
    samples: Samples, quantity: Quantity, log: bool | None
) -> tuple[QuantityAxis, Floats]:
    """The axis, and the draws on it with the shape (chain, draw)."""
    axis = QuantityAxis.of(quantity, quantity.linked(samples.model.law(samples.log_draws)), log)
    return axis, require_finite(axis, samples.values(axis.quantity))


def axis_across(results: Sequence[Result], quantity: Quantity, log: bool | None) -> QuantityAxis:
    """An axis for the central 99% of each result."""
    beliefs = [result._belief(quantity) for result in results]
    ends = [belief.linked_quantile(p) for belief in beliefs for p in (0.005, 0.995)]
    return QuantityAxis.of(quantity, np.array(ends), log)


def single_value(quantity: Quantity) -> UndefinedEstimateError:
    return UndefinedEstimateError(
        f"{quantity.label} keeps to a single value here, so there is nothing to plot.",
        "Plot a quantity that varies with a free parameter, from more than one draw.",
    )


def require_finite(axis: QuantityAxis, values: Any) -> Floats:
    if not np.all(np.abs(values) < 1e300):
        raise UndefinedEstimateError(
            f"{axis.quantity.label} reaches values too large for a float, so it cannot be drawn.",
            "Plot a quantity in the data's own units, such as a B-life or a reliability.",
        )
    return np.asarray(values)


def require_result(given: Any, kind: type[Any], plot: str, source: str) -> None:
    if not isinstance(given, kind):
        raise GemcmcError(
            f"plots.{plot} cannot be drawn from {_kind_of(given)}.",
            f"Give it the result of {source}.",
        )


def _kind_of(given: Any) -> str:
    name = type(given).__name__
    return f"{'an' if name[0] in 'AEIOUaeiou' else 'a'} {name}"
