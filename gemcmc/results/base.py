"""The questions that every engine's result answers."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gemcmc.core.arguments import finite_number, one_of, probability
from gemcmc.core.belief import Belief
from gemcmc.core.distributions import Distribution
from gemcmc.core.errors import AccuracyWarning, GemcmcError, UndefinedEstimateError, warn
from gemcmc.core.lifetimes import Lifetimes
from gemcmc.core.logmath import quiet
from gemcmc.core.losses import LossLike, SquaredLog, as_loss
from gemcmc.core.quantities import Quantile, Quantity, QuantityLike, as_quantity, single_quantities
from gemcmc.core.spec import ModelSpec
from gemcmc.results import tables

if TYPE_CHECKING:
    from os import PathLike
    from pathlib import Path

    import pandas as pd

Quantities = QuantityLike | Sequence[QuantityLike] | None


class Result(ABC):
    """A fitted model. A quantity with an array of times gives an array of answers.

    Attributes:
        model: The model that was fitted.
        data: The data that it was fitted to.
    """

    _INTERVALS: ClassVar[tuple[str, ...]] = ("hpd", "equal-tailed")
    _MEDIAN_LOSS: ClassVar[LossLike] = SquaredLog()  # the median, where the logs are near normal

    def __init__(self, model: ModelSpec, data: Lifetimes) -> None:
        self.model, self.data = model, data

    @property
    @abstractmethod
    def method(self) -> str:
        """How the result was computed, in a few words."""

    @abstractmethod
    def _belief(self, quantity: Quantity) -> Belief: ...

    @abstractmethod
    def _summary_row(self, belief: Any, prob: float) -> dict[str, Any]: ...

    def estimate(self, quantity: QuantityLike, loss: LossLike = None) -> Any:
        """The estimate that minimises the expected loss; by default, the posterior mean."""
        chosen = as_loss(loss)
        return self._each(
            quantity, lambda belief: representable(chosen.best_estimate(belief), belief)
        )

    def sd(self, quantity: QuantityLike) -> Any:
        """The posterior standard deviation, or the standard error."""
        return self._each(quantity, lambda belief: representable(belief.sd(), belief))

    def quantile(self, quantity: QuantityLike, p: float) -> Any:
        """The value that the quantity stays below with probability `p`."""
        p = probability("p", p)
        return self._each(quantity, lambda belief: belief.quantile(p))

    def interval(
        self, quantity: QuantityLike, prob: float = 0.95, kind: str = "hpd"
    ) -> tuple[Any, Any]:
        """(low, high): the shortest interval ("hpd"), or the "equal-tailed" one."""
        prob, kind = probability("prob", prob), one_of("kind", kind, self._INTERVALS)
        ends = self._each(quantity, lambda belief: self._interval(belief, prob, kind))
        return tuple(ends.tolist()) if ends.ndim == 1 else (ends[..., 0], ends[..., 1])

    def bound(self, quantity: QuantityLike, prob: float = 0.95, side: str = "lower") -> Any:
        """A one-sided bound: the quantity is above a "lower" one with probability `prob`."""
        is_lower = one_of("side", side, ("lower", "upper")) == "lower"
        return self.quantile(quantity, 1 - probability("prob", prob) if is_lower else prob)

    def probability(
        self, quantity: QuantityLike, *, above: float | None = None, below: float | None = None
    ) -> Any:
        """The probability that the quantity is above one threshold, below another, or both."""
        if above is None and below is None:
            raise GemcmcError("probability needs a threshold.", "Give above=, below= or both.")

        def between(belief: Belief) -> float:
            def cdf(name: str, threshold: float | None, otherwise: float) -> float:
                if threshold is None:
                    return otherwise
                return belief.linked_cdf(belief.range.link(finite_number(name, threshold)))

            return max(cdf("below", below, 1.0) - cdf("above", above, 0.0), 0.0)

        return self._each(quantity, between)

    @quiet
    def distribution(self, loss: LossLike = None) -> Distribution:
        """The lifetime distribution with each parameter replaced by its estimate.

        Where beta is free, the parameters lie along a curved ridge, and their means lie off it.
        The default is then their medians, and lam is set by the estimate of the median life.
        """
        free = self.model.free
        if loss is None and "beta" in free:
            loss = self._MEDIAN_LOSS
        by_median_life = "lam" in free and "beta" in self.model.defaults
        named = [name for name in free if name != "lam" or not by_median_life]
        logs = {name: np.log(self.estimate(name, loss)) for name in named}
        if by_median_life:
            at_unit_lam = self.model.law(logs | {"lam": 0.0})
            log_ratio = np.log(at_unit_lam.median() / self.estimate(Quantile(0.5), loss))
            logs["lam"] = at_unit_lam.beta * log_ratio
        return self.model.law(logs)

    @quiet
    def summary(self, quantities: Quantities = None, *, prob: float = 0.95) -> "pd.DataFrame":
        """A table of the parameters, or of the given quantities.

        A cell that does not exist is NaN, and the column `note` says why.
        """
        prob, chosen = probability("prob", prob), self._quantities(quantities)
        rows = [self._summary_row(self._belief(quantity), prob) for quantity in chosen]
        return tables.frame(rows, [quantity.label for quantity in chosen])

    def estimates(
        self, quantities: Quantities = None, losses: Sequence[LossLike] | None = None
    ) -> "pd.DataFrame":
        """A table of quantities against losses; by default, every loss that needs no constant."""
        chosen = self._quantities(quantities)
        named = tables.named_losses(losses)
        rows = []
        for quantity in chosen:
            row = tables.Row()
            for name, loss in named.items():
                row.try_cell(name, self.estimate, quantity, loss)
            rows.append(row.finished())
        return tables.frame(rows, [quantity.label for quantity in chosen])

    def save(self, path: "str | PathLike[str]", *, overwrite: bool = False) -> "Path":
        """Write the fit as netCDF, whole or not at all. `gemcmc.load` reads it back."""
        from gemcmc.saving import save  # the one import that reaches up a layer

        return save(self, path, overwrite=overwrite)

    def _interval(self, belief: Any, prob: float, kind: str) -> tuple[float, float]:
        if kind == "hpd":
            return belief.hpd(prob)
        return belief.quantile((1 - prob) / 2), belief.quantile((1 + prob) / 2)

    def _quantities(self, given: Quantities) -> list[Quantity]:
        return single_quantities(self.model.reported if given is None else given, self.model)

    @quiet
    def _each(self, given: QuantityLike, ask: Callable[[Any], Any]) -> Any:
        quantity = as_quantity(given, self.model)
        answers = np.array([ask(self._belief(part)) for part in quantity.parts()], dtype=float)
        answers = answers.reshape(quantity.shape + answers.shape[1:])
        return answers if answers.ndim else float(answers)

    def _heading(self) -> list[str]:
        return [self.method, repr(self.model), self.data.describe()]

    def __repr__(self) -> str:
        return "\n".join([*self._heading(), "", tables.as_text(tables.brief(self.summary()))])

    def _repr_html_(self) -> str:
        heading = "<br>".join(map(html.escape, self._heading()))
        return f"<div><p>{heading}</p>{tables.as_html(tables.brief(self.summary()))}</div>"


def representable(value: float, belief: Belief) -> float:
    """Refuse an estimate that overflowed, and warn of one that underflowed."""
    if not math.isfinite(value):
        raise UndefinedEstimateError(
            f"The estimate for {belief.label} is too large for a float.",
            "Ask for a quantity in the data's own units, such as a B-life or a reliability.",
        )
    if value == 0 and belief.label == "lam" and belief.typical() == 0:
        warn(AccuracyWarning("lam is too small for a float, and shows as 0.", "Read the scale."))
    return value
