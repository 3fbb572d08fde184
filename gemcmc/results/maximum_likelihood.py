"""The result of `mle`."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gemcmc.numerics.columns import Floats, numeric_column
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.results.base import Result, representable
from gemcmc.results.normal_belief import NormalBelief, normal_row
from gemcmc.results.stencil import Stencil, at_centre
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.losses import LossLike
from gemcmc.vocabulary.quantities import Quantity, QuantityLike, as_quantity
from gemcmc.vocabulary.ranges import RANGES
from gemcmc.vocabulary.spec import Logs, ModelSpec

# Past this a fall of 2 is lost to rounding, and the profile is a parabola in any case.
_LARGEST_PROFILED = 1e10


class LikelihoodPeak(ABC):
    """The likelihood's peak, and the means to look around it."""

    logs: dict[str, float]
    loglik: float
    stencil: Stencil

    @abstractmethod
    def profile(self, quantity: Quantity, linked: float, model: ModelSpec) -> float:
        """The highest log-likelihood at which the model's quantity has this linked value."""

    def reach(self, quantity: Quantity) -> tuple[float, float]:
        """Linked values past which rounding along a ridge would pass for a fall."""
        return -math.inf, math.inf


class MaximumLikelihood(Result):
    """The maximum likelihood estimate.

    Attributes:
        loglik: The log-likelihood at the estimate.
    """

    engine = "mle"
    _INTERVALS = ("delta", "wald", "profile", *Result._INTERVALS)

    def __init__(self, model: ModelSpec, data: Lifetimes, peak: LikelihoodPeak) -> None:
        super().__init__(model, data)
        self._peak, self.loglik = peak, peak.loglik

    @property
    def method(self) -> str:
        return f"Maximum likelihood, log-likelihood {self.loglik:.7g}"

    @property
    def stencil(self) -> Stencil:
        return self._peak.stencil

    def central_logs(self) -> Logs:
        """One value of the parameters: the MLE."""
        return self._peak.logs

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * len(self.model.free) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with the number of units as the sample size."""
        return len(self.model.free) * math.log(self.data.units) - 2 * self.loglik

    @cached_property
    @quiet
    def covariance(self) -> Floats:
        """The inverse of the observed information, in the order of `model.free`."""
        return self._log_covariance * np.outer(self._slopes, self._slopes)

    @cached_property
    @quiet
    def information(self) -> Floats:
        """The observed information matrix, in the order of `model.free`."""
        return np.linalg.inv(self._log_covariance) / np.outer(self._slopes, self._slopes)

    @quiet
    def estimate(self, quantity: QuantityLike, loss: LossLike = None) -> Any:
        """The quantity at the MLE."""
        if loss is not None:
            raise GemcmcError("The MLE takes no loss.", "Leave it out, or use a Bayesian engine.")
        return self._each(quantity, lambda belief: representable(belief.typical(), belief))

    def estimates(self, quantities: Any = None, losses: Any = None) -> Any:
        raise GemcmcError("The MLE takes no loss.", "Use summary(), or a Bayesian engine.")

    def interval(
        self, quantity: QuantityLike, prob: float = 0.95, kind: str = "delta"
    ) -> tuple[Any, Any]:
        """A confidence interval.

        A profile interval ends at 0 or inf where the profile never falls far enough. If GE's or
        EW's alpha is free, the delta interval of a reliability takes the asinh of a positive
        -log(-log R). Without that, the lower bound from a small sample would fall to 0 as the age
        shrinks.

        Args:
            quantity: What to bound.
            prob: The confidence level.
            kind: "delta" is symmetric on the log scale (for a probability, log-log, and more
                compressed near 1 for GE and EW), so it stays in range; "hpd" and
                "equal-tailed" mean the same. "wald" is the estimate ± z standard errors.
                "profile" inverts the likelihood ratio test.
        """
        return super().interval(quantity, prob, kind)

    def distribution(self, loss: LossLike = None) -> Distribution:
        """The fitted lifetime distribution."""
        self.warn_if_misfit()
        return self.model.law(self._peak.logs) if loss is None else super().distribution(loss)

    @quiet
    def profile(self, parameter: QuantityLike, values: ArrayLike) -> Floats:
        """The highest log-likelihood at each value of a parameter, or of any quantity."""
        quantity = as_quantity(parameter, self.model)
        self.warn_if_misfit()
        if quantity.shape or not self._belief(quantity).spread:
            raise GemcmcError(
                f"{quantity.label} has no profile.",
                f"Give one quantity that depends on {', '.join(self.model.free)}.",
            )
        values, span = numeric_column("values", np.atleast_1d(values)), quantity.scale
        if not np.all((values > span.low) & (values < span.high)):
            wanted = {"positive": "positive and finite", "real": "finite"}
            inside = wanted.get(quantity.range, "between 0 and 1")
            raise GemcmcError(f"The values of {quantity.label} must be {inside}.")
        return np.array([self._peak.profile(quantity, v, self.model) for v in span.link(values)])

    @property
    def _slopes(self) -> Floats:
        """Of each parameter, against its log."""
        ranges = {name: RANGES[self.model.range_of(name)] for name in self.model.free}
        return np.exp([span.log_slope(self._peak.logs[name]) for name, span in ranges.items()])

    @property
    def _log_covariance(self) -> Floats:
        self.warn_if_misfit()
        stencil = self._peak.stencil
        slopes = np.array([stencil.gradient(stencil.logs[name]) for name in self.model.free])
        return slopes @ slopes.T

    def _belief(self, quantity: Quantity) -> NormalBelief:
        stencil = self._peak.stencil
        linked = quantity.linked(self.model.law(stencil.logs))
        return NormalBelief(quantity, linked, stencil, self.model.has_power_tail)

    def _interval(self, belief: Any, prob: float, kind: str) -> tuple[float, float]:
        z = NormalDist().inv_cdf((1 + prob) / 2)
        if kind == "wald":
            return belief.typical() - z * belief.sd(), belief.typical() + z * belief.sd()
        if kind == "profile" and belief.spread and abs(self.loglik) <= _LARGEST_PROFILED:
            step = z * math.hypot(*belief.stencil.gradient(belief.linked))
            low, high = (self._profile_end(belief, each, z) for each in (-step, step))
            return float(belief.range.unlink(low)), float(belief.range.unlink(high))
        return belief.hpd(prob)

    def _profile_end(self, belief: NormalBelief, step: float, z: float) -> float:
        """A linked value, infinite where the profile never falls far enough."""
        from scipy.optimize import brentq

        peak, (low, high) = at_centre(belief.linked), self._peak.reach(belief.quantity)

        def excess(linked: float) -> float:
            if linked == peak:
                return z * z / 2
            height = self._peak.profile(belief.quantity, linked, self.model)
            return max(height - self.loglik + z * z / 2, -1e9)

        # A log past 750 is beyond floats; a real quantity has no such end, nor a natural unit.
        unit = abs(step) if belief.quantity.range == "real" else 1.0
        inside, step = peak, math.copysign(min(abs(step), 3 * unit + abs(peak) / 2), step)
        for _ in range(40):
            outside = min(max(inside + step, low), high)
            if (outside - inside) * step <= 0:
                break
            if excess(outside) < 0:
                return brentq(excess, inside, outside, xtol=1e-7 * abs(step))
            if abs(outside) > 750 * unit + abs(peak) * (unit != 1) and outside * step > 0:
                break
            longest = 3 * unit + abs(outside) / 2
            inside, step = outside, math.copysign(min(2 * abs(step), longest), step)
        return math.copysign(math.inf, step)

    def _plausible_logs(self) -> dict[str, Floats]:
        return self._peak.stencil.normal_logs()

    def _summary_row(self, belief: Any, prob: float) -> dict[str, Any]:
        return normal_row("estimate", belief.typical, belief, prob)
