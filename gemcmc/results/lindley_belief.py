"""One quantity, by Lindley's expansion."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import AccuracyWarning, UndefinedEstimateError, warn
from gemcmc.results.normal_belief import NormalBelief
from gemcmc.results.stencil import Stencil, at_centre
from gemcmc.results.tails import not_a_number
from gemcmc.vocabulary.belief import Term
from gemcmc.vocabulary.quantities import Quantity

USE_EXACT = ("Use integrate() or sample().", "Use --method integrate or --method auto.")
LARGEST_CORRECTION = 0.5  # in standard errors
LARGEST_FACTOR = 2.0  # by which the correction may multiply a moment
_MOST_ROUGHNESS = 0.02  # as a share of the function's range on the stencil


class LindleyBelief(NormalBelief):
    """`rules` holds Lindley's correction as weights on the stencil.

    Powers, logs and exponentials follow by the chain rule, which holds however steep they are:
    the correction to g(θ) is g' times the correction to θ, plus g'' times half the variance.
    """

    def __init__(
        self,
        quantity: Quantity,
        linked: Floats,
        stencil: Stencil,
        rules: Floats,
        has_power_tail: bool,
    ) -> None:
        super().__init__(quantity, linked, stencil, has_power_tail)
        self._rules, self._factor, self._is_vetted = rules, 1.0, False
        self._error = self._drift = 0.0  # as multiples of d value / d linked
        if self.spread:
            self.centre += self._correction(self.scores, self.label)
            at_mle, self._error = at_centre(linked), self._spread(linked)
            bend = self.range.slope_of_log_slope(at_mle)
            self._drift = float(rules @ (linked - at_mle) + bend * self._error * self._error / 2)

    def mean(self) -> float:
        slope = np.exp(self.range.log_slope(at_centre(self.linked))) if self.spread else 0.0
        return self.typical() + float(slope * self._drift)

    def log_moment(self, power: float) -> float:
        log, drift, variance = self._relative()
        factor = 1 + power * drift + power * (power - 1) * variance / 2
        return power * log + self._log_factor(factor, f"{self.label} to the power {power:g}")

    def mean_log(self) -> float:
        log, drift, variance = self._relative()
        return log + drift - variance / 2

    def log_mean_exp(self, rate: float) -> float:
        factor = 1 + rate * (self.mean() - self.typical()) + np.square(rate * self.sd()) / 2
        return rate * self.typical() + self._log_factor(factor, f"exp({rate:g} {self.label})")

    def expect(self, function: Callable[[Any], Any], *, name: str = "a function of {}") -> float:
        if self.spread and not np.ptp(np.asarray(function(self.atoms()[0]), dtype=float)):
            raise not_smooth(name.format(self.label))  # its steps lie beyond the stencil
        return super().expect(function, name=name)

    def average(self, term: Term) -> tuple[float, float]:
        size, sign = term.logs(self.linked)
        values = sign * np.exp(size)
        if not np.isfinite(values).all():
            raise not_a_number(term.name)
        total = at_centre(values) + self._correction(values, term.name)
        return float(np.log(abs(total))), float(np.sign(total))

    def linked_quantile(self, p: float) -> float:
        self._vet_once()
        return super().linked_quantile(p)

    def linked_cdf(self, linked: float) -> float:
        self._vet_once()
        return super().linked_cdf(linked)

    def median(self) -> float:
        raise _needs_more_than_expectations("a median")

    def mode(self) -> float:
        raise _needs_more_than_expectations("a mode")

    def atoms(self) -> tuple[Any, Any]:
        weights = self._rules.copy()
        weights[len(weights) // 2] += 1 - weights.sum()
        return self.range.unlink(self.linked), weights

    def vetted(self, estimate: float) -> float:
        """Warn of an estimate outside the range, or too far from the MLE for one term to do."""
        self._is_vetted = True
        # Rounding is no shift, though it may dwarf the standard error of a reliability near 1.
        moved = abs(estimate - self.typical()) - 1e-15 * abs(estimate)
        shift = moved / self.sd() if self.sd() else 0.0
        if self.spread:
            shift = max(shift, abs(self.centre - at_centre(self.scores)) / self.spread)
        if not self.range.low <= estimate <= self.range.high:
            fault = f"puts {self.label} at {estimate:.4g}, outside its range"
        elif shift > LARGEST_CORRECTION:
            fault = f"moves {self.label} {shift:.1f} standard errors from the MLE, too far to trust"
        elif not 1 / LARGEST_FACTOR < self._factor < LARGEST_FACTOR:
            fault = f"multiplies a moment of {self.label} by {self._factor:.3g}, too much to trust"
        else:
            return estimate
        warn(AccuracyWarning(f"Lindley's approximation {fault}.", *USE_EXACT))
        return estimate

    def _vet_once(self) -> None:
        if not self._is_vetted:
            self.vetted(self.typical())

    def _correction(self, values: Floats, name: str) -> float:
        rounding = 1e-9 * np.abs(values).max()
        if self.stencil.roughness(values) > _MOST_ROUGHNESS * np.ptp(values) + rounding:
            raise not_smooth(name)
        return float(self._rules @ (values - at_centre(values)))

    def _relative(self) -> tuple[float, float, float]:
        """The log of the value at the MLE, and its correction and variance relative to it."""
        self._require_positive()
        at_mle = at_centre(self.linked)
        log = float(self.range.log_abs(at_mle))
        slope = float(np.exp(self.range.log_slope(at_mle) - log)) if self.spread else 0.0
        return log, slope * self._drift, float(np.square(slope * self._error))

    def _log_factor(self, factor: float, name: str) -> float:
        if not factor > 0:
            raise UndefinedEstimateError(
                f"Lindley's approximation makes the mean of {name} negative.", *USE_EXACT
            )
        self._factor = factor
        return math.log(factor)


def not_smooth(name: str) -> UndefinedEstimateError:
    return UndefinedEstimateError(
        "Lindley's approximation needs a function that is smooth on the scale of a standard "
        f"error, and {name} is not.",
        *USE_EXACT,
    )


def _needs_more_than_expectations(what: str) -> UndefinedEstimateError:
    return UndefinedEstimateError(
        f"Lindley's approximation gives only expectations, and this loss needs {what}.", *USE_EXACT
    )
