"""The result of `mle`."""

import math
from functools import cached_property
from statistics import NormalDist
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gemcmc.numerics.arguments import one_of
from gemcmc.numerics.columns import Floats, numeric_column
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.results.base import Result, representable
from gemcmc.results.normal_belief import NormalBelief, normal_row
from gemcmc.results.stencil import Stencil
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.losses import LossLike
from gemcmc.vocabulary.quantities import Parameter, Quantity, QuantityLike, as_quantity
from gemcmc.vocabulary.spec import ModelSpec

# Past this a fall of 2 is lost to rounding, and the profile is a parabola in any case.
_LARGEST_PROFILED = 1e10
# Logs past which rounding along the likelihood's ridge would pass for a fall.
_RIDGE_ENDS = {"alpha": (-16.0, math.inf), "beta": (-18.0, 18.0)}
_ANY_FLOAT = (-math.inf, math.inf)


class LikelihoodPeak(Protocol):
    """The likelihood's peak, and the means to look around it."""

    logs: dict[str, float]
    loglik: float

    @property
    def stencil(self) -> Stencil: ...

    def profile(self, name: str, log_value: float) -> float: ...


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
        values = np.exp([self._peak.logs[name] for name in self.model.free])
        return self._log_covariance * np.outer(values, values)

    @cached_property
    @quiet
    def information(self) -> Floats:
        """The observed information matrix, in the order of `model.free`."""
        values = np.exp([self._peak.logs[name] for name in self.model.free])
        return np.linalg.inv(self._log_covariance) / np.outer(values, values)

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

        Args:
            quantity: What to bound.
            prob: The confidence level.
            kind: "delta" is symmetric on the log scale (for a probability, log-log, and more
                compressed near 1 if alpha is free), so it stays in range; "hpd" and
                "equal-tailed" mean the same. "wald" is the estimate ± z standard errors.
                "profile" inverts the likelihood ratio test, for a free parameter.
        """
        if kind == "profile" and not isinstance(as_quantity(quantity, self.model), Parameter):
            raise GemcmcError(
                "A profile interval is for a free parameter, given by its name.",
                'For any other quantity, use kind="delta".',
            )
        return super().interval(quantity, prob, kind)

    def distribution(self, loss: LossLike = None) -> Distribution:
        """The fitted lifetime distribution."""
        return self.model.law(self._peak.logs) if loss is None else super().distribution(loss)

    @quiet
    def profile(self, parameter: str, values: ArrayLike) -> Floats:
        """The log-likelihood at each value of one parameter, maximised over the others."""
        name = one_of("A profiled parameter", parameter, self.model.free)
        logs = np.log(numeric_column("values", np.atleast_1d(values)))
        if not np.isfinite(logs).all():
            raise GemcmcError(f"The values of {name} must be positive and finite.")
        return np.array([self._peak.profile(name, log) for log in logs])

    @property
    def _log_covariance(self) -> Floats:
        stencil = self._peak.stencil
        slopes = np.array([stencil.gradient(stencil.logs[name]) for name in self.model.free])
        return slopes @ slopes.T

    def _belief(self, quantity: Quantity) -> NormalBelief:
        stencil = self._peak.stencil
        return NormalBelief(quantity, quantity.linked(self.model.law(stencil.logs)), stencil)

    def _interval(self, belief: Any, prob: float, kind: str) -> tuple[float, float]:
        z = NormalDist().inv_cdf((1 + prob) / 2)
        if kind == "wald":
            return belief.typical() - z * belief.sd(), belief.typical() + z * belief.sd()
        if kind == "profile":
            name = one_of("For a profile interval, the quantity", belief.label, self.model.free)
            if abs(self.loglik) > _LARGEST_PROFILED:
                return belief.hpd(prob)
            step = z * belief.spread
            return self._profile_end(name, -step, z), self._profile_end(name, step, z)
        return belief.hpd(prob)

    def _profile_end(self, name: str, step: float, z: float) -> float:
        """0 or infinity where the profile never falls far enough."""
        from scipy.optimize import brentq

        peak = self._peak.logs[name]

        def excess(log_value: float) -> float:
            if log_value == peak:
                return z * z / 2
            return max(self._peak.profile(name, log_value) - self.loglik + z * z / 2, -1e9)

        low, high = _RIDGE_ENDS.get(name, _ANY_FLOAT) if len(self.model.free) > 1 else _ANY_FLOAT
        inside, step = peak, math.copysign(min(abs(step), 3 + abs(peak) / 2), step)
        for _ in range(40):
            outside = min(max(inside + step, low), high)
            if (outside - inside) * step <= 0:
                break
            if excess(outside) < 0:
                return float(np.exp(brentq(excess, inside, outside, xtol=1e-7 * abs(step))))
            if abs(outside) > 750 and outside * step > 0:
                break
            inside, step = outside, math.copysign(min(2 * abs(step), 3 + abs(outside) / 2), step)
        return math.inf if step > 0 else 0.0

    def _summary_row(self, belief: Any, prob: float) -> dict[str, Any]:
        return normal_row("estimate", belief.typical, belief, prob)
