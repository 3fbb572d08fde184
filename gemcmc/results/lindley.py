"""The result of `lindley`."""

import math
from typing import Any

import numpy as np

from gemcmc.core.belief import Term
from gemcmc.core.columns import Floats
from gemcmc.core.errors import AccuracyWarning, UndefinedEstimateError, warn
from gemcmc.core.lifetimes import Lifetimes
from gemcmc.core.losses import LossLike, as_loss
from gemcmc.core.quantities import Quantity, QuantityLike
from gemcmc.core.spec import ModelSpec
from gemcmc.results.base import Result, representable
from gemcmc.results.normal_belief import NormalBelief, normal_row
from gemcmc.results.stencil import Stencil, at_centre
from gemcmc.results.tails import not_a_number

_USE_EXACT = ("Use integrate() or sample().", "Use --method integrate or --method auto.")
_LARGEST_CORRECTION = 0.5  # in standard errors


class LindleyBelief(NormalBelief):
    """`rules` holds Lindley's correction as weights on the stencil, at two orders of accuracy."""

    def __init__(self, quantity: Quantity, linked: Floats, stencil: Stencil, rules: Floats) -> None:
        super().__init__(quantity, linked, stencil)
        self._rules = rules
        if self.spread:
            self.centre += float(rules[0] @ (linked - self.centre))

    def average(self, term: Term) -> tuple[float, float]:
        size, sign = term.logs(self.linked)
        top = float(np.max(size))
        if math.isnan(top):
            raise not_a_number(term.name)
        if math.isinf(top):
            return top, 1.0
        values = sign * np.exp(size - top)
        correction, rougher = self._rules @ (values - at_centre(values))
        if abs(correction - rougher) > 0.01 * (abs(correction) + np.ptp(values)) + 1e-9:
            raise UndefinedEstimateError(
                f"Lindley's approximation needs a smooth function, and {term.name} is not one.",
                *_USE_EXACT,
            )
        total = at_centre(values) + correction
        if total <= 0 and term.is_taken_in_logs:
            raise UndefinedEstimateError(
                f"Lindley's approximation makes the mean of {term.name} negative.", *_USE_EXACT
            )
        return top + float(np.log(abs(total))), float(np.sign(total))

    def median(self) -> float:
        raise _needs_more_than_expectations("a median")

    def mode(self) -> float:
        raise _needs_more_than_expectations("a mode")

    def atoms(self) -> tuple[Any, Any]:
        weights = self._rules[0].copy()
        weights[len(weights) // 2] += 1 - weights.sum()
        return self.range.unlink(self.linked), weights

    def vetted(self, estimate: float) -> float:
        """Warn of an estimate outside the range, or too far from the MLE for one term to do."""
        shift = abs(estimate - self.typical()) / self.sd() if self.sd() else 0.0
        if self.spread:
            shift = max(shift, abs(self.centre - at_centre(self.linked)) / self.spread)
        if not self.range.low <= estimate <= self.range.high:
            fault = f"puts {self.label} at {estimate:.4g}, outside its range"
        elif shift > _LARGEST_CORRECTION:
            fault = f"moves {self.label} {shift:.1f} standard errors from the MLE, too far to trust"
        else:
            return estimate
        warn(AccuracyWarning(f"Lindley's approximation {fault}.", *_USE_EXACT))
        return estimate


class LindleyApproximation(Result):
    """Posterior expectations to order 1/n.

    `sd` is the standard error. Intervals and probabilities are normal approximations on the
    linked scale, centred on Lindley's mean there, so both kinds of interval are the same.
    """

    def __init__(self, model: ModelSpec, data: Lifetimes, stencil: Stencil, rules: Floats) -> None:
        super().__init__(model, data)
        self._stencil, self._rules = stencil, rules

    @property
    def method(self) -> str:
        return "Lindley's approximation"

    def estimate(self, quantity: QuantityLike, loss: LossLike = None) -> Any:
        """The Bayes estimate, for any loss that needs only expectations."""
        chosen = as_loss(loss)

        def best(belief: LindleyBelief) -> float:
            return belief.vetted(representable(chosen.best_estimate(belief), belief))

        return self._each(quantity, best)

    def _belief(self, quantity: Quantity) -> LindleyBelief:
        linked = quantity.linked(self.model.law(self._stencil.logs))
        return LindleyBelief(quantity, linked, self._stencil, self._rules)

    def _interval(self, belief: Any, prob: float, kind: str) -> tuple[float, float]:
        belief.vetted(belief.typical())
        return belief.hpd(prob)

    def _summary_row(self, belief: Any, prob: float) -> dict[str, Any]:
        return normal_row("mean", lambda: belief.vetted(belief.mean()), belief, prob)


def _needs_more_than_expectations(what: str) -> UndefinedEstimateError:
    return UndefinedEstimateError(
        f"Lindley's approximation gives only expectations, and this loss needs {what}.", *_USE_EXACT
    )
