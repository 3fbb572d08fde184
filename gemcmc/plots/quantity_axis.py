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
from gemcmc.results.base import Quantities, Result
from gemcmc.results.extrapolation import extrapolation
from gemcmc.results.samples import Samples
from gemcmc.results.tails import not_a_number
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.quantities import (
    Hazard,
    MeanLife,
    Parameter,
    Quantile,
    Quantity,
    single_quantities,
)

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
        return f"log₁₀ {self.of.label}"


@dataclass(frozen=True)
class QuantityAxis:
    """What is drawn, which is a `Log10` where the values would not fit, and on what scale."""

    quantity: Quantity
    is_log: bool
    label: str

    @classmethod
    def of(
        cls, result: Result, quantity: Quantity, linked: Floats, log: bool | None
    ) -> "QuantityAxis":
        """`linked` holds draws of the quantity, or the ends of its range."""
        label = label_of(quantity, result)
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
            return cls(quantity, False, label)
        logs = quantity.scale.log_abs(linked)
        low, high = np.quantile(logs, [0.005, 0.995], method="nearest")
        is_wide = high - low > _WIDE or logs.max() - high > _EXCURSION
        is_log = quantity.range == "positive" and is_wide if log is None else bool(log)
        if np.abs(logs if is_log else logs.max()).max() > _LARGEST_LOG:
            return cls(Log10(quantity), False, f"log₁₀ {label}")
        return cls(quantity, bool(is_log), label)

    def to_linear(self, values: Any) -> Any:
        """Values in units that are evenly spaced on the page."""
        return np.log10(values) if self.is_log else values

    def from_linear(self, linear: Any) -> Any:
        return 10.0**linear if self.is_log else linear

    def apply(self, ax: Axes, which: str) -> None:
        (use_log if self.is_log else use_plain)(ax, which)


def label_of(quantity: Quantity, result: Result) -> str:
    """Its symbol, with its unit if that is a time or a rate."""
    model, label = result.model, quantity.label
    name = model.symbol(model.label_of(label) if isinstance(quantity, Parameter) else label)
    unit = result.data.time_label
    if unit and (isinstance(quantity, Quantile | MeanLife) or quantity.label == "scale"):
        return f"{name} ({unit})"
    return f"{name} (1 / {unit})" if unit and isinstance(quantity, Hazard) else name


def notes_on(results: Sequence[Result], quantity: Quantity) -> list[str]:
    """How far an answer lies outside the tested conditions, or past the oldest unit."""
    asked = quantity.of if isinstance(quantity, Log10) else quantity
    notes = [note for result in results for note in result.model.notes]
    notes += [result.model.remark_on(asked) for result in results]
    if isinstance(asked, Parameter):
        return notes
    return notes + [extrapolation(asked, each.quantile(asked, 0.5), each.data) for each in results]


def quantities_of(result: Result, given: Quantities) -> list[Quantity]:
    return single_quantities(list(result.model.plotted) if given is None else given, result.model)


def axis_and_draws(
    samples: Samples, quantity: Quantity, log: bool | None
) -> tuple[QuantityAxis, Floats]:
    """The axis, and the draws on it with the shape (chain, draw)."""
    axis = QuantityAxis.of(
        samples, quantity, quantity.linked(samples.model.law(samples.log_draws)), log
    )
    return axis, require_finite(axis, samples.values(axis.quantity))


def axis_across(results: Sequence[Result], quantity: Quantity, log: bool | None) -> QuantityAxis:
    """An axis for the central 99% of each result."""
    ends = [result.linked_quantile(quantity, p) for result in results for p in (0.005, 0.995)]
    return QuantityAxis.of(results[0], quantity, np.array(ends), log)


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
