"""Loss functions. Each gives the estimate that minimises its posterior expectation.

A loss is any object with `best_estimate(belief)`. Calling it as `loss(estimate, truth)`
gives the loss itself, which simulation studies average into a risk.

The belief offers `mean`, `quantile`, `mode`, `expect(function)`, `log_moment(power)` and
`log_mean_exp(rate)`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from gemcmc.numerics.arguments import elementwise, finite_number
from gemcmc.numerics.errors import (
    GemcmcError,
    TailWarning,
    UndefinedEstimateError,
    collect_warnings,
    warn,
)
from gemcmc.vocabulary.belief import Belief

__all__ = [
    "AbsoluteError",
    "Belief",
    "Custom",
    "Entropy",
    "Linex",
    "Loss",
    "Precautionary",
    "SquaredError",
    "SquaredLog",
    "ZeroOne",
]


class Loss(Protocol):
    """Anything that picks an estimate from a `Belief`."""

    def best_estimate(self, belief: Belief) -> float: ...


@dataclass(frozen=True)
class SquaredError:
    """Loss (estimate - truth)**2. Gives the mean."""

    def best_estimate(self, belief: Belief) -> float:
        return belief.mean()

    def __call__(self, estimate: Any, truth: Any) -> Any:
        return np.square(estimate - truth)


@dataclass(frozen=True)
class AbsoluteError:
    """Loss |estimate - truth|. Gives the median, which always exists."""

    def best_estimate(self, belief: Belief) -> float:
        return belief.median()

    def __call__(self, estimate: Any, truth: Any) -> Any:
        return np.abs(estimate - truth)


@dataclass(frozen=True)
class ZeroOne:
    """Loss 1 for any miss. Gives the mode of the quantity's own marginal density."""

    def best_estimate(self, belief: Belief) -> float:
        return belief.mode()

    def __call__(self, estimate: Any, truth: Any) -> Any:
        return np.not_equal(estimate, truth).astype(float)


@dataclass(frozen=True)
class SquaredLog:
    """Loss log(estimate / truth)**2. Gives the geometric mean."""

    def best_estimate(self, belief: Belief) -> float:
        return float(np.exp(belief.mean_log()))

    def __call__(self, estimate: Any, truth: Any) -> Any:
        return np.square(np.log(estimate / truth))


@dataclass(frozen=True)
class Precautionary:
    """Loss (estimate - truth)**2 / estimate, hardest on underestimates. Gives sqrt(E[θ**2])."""

    def best_estimate(self, belief: Belief) -> float:
        return float(np.exp(belief.log_moment(2) / 2))

    def __call__(self, estimate: Any, truth: Any) -> Any:
        return np.square(estimate - truth) / estimate


@dataclass(frozen=True)
class Entropy:
    """Loss r**c - c log r - 1 with r = estimate / truth. Gives E[θ**-c] ** (-1/c).

    A positive `c` makes overestimates the worse error.
    """

    c: float = 1.0

    def __post_init__(self) -> None:
        _require_nonzero(self.c, "Entropy", "SquaredLog()")

    def best_estimate(self, belief: Belief) -> float:
        return float(np.exp(-belief.log_moment(-self.c) / self.c))

    def __call__(self, estimate: Any, truth: Any) -> Any:
        return _exponential_less_linear(self.c * np.log(estimate / truth))


@dataclass(frozen=True)
class Linex:
    """Loss exp(c e) - c e - 1 with e = estimate - truth. Gives -log E[exp(-c θ)] / c.

    A positive `c` makes overestimates the worse error.
    """

    c: float

    def __post_init__(self) -> None:
        _require_nonzero(self.c, "Linex", "SquaredError()")

    def best_estimate(self, belief: Belief) -> float:
        return -belief.log_mean_exp(-self.c) / self.c

    def __call__(self, estimate: Any, truth: Any) -> Any:
        return _exponential_less_linear(self.c * (estimate - truth))


@dataclass(frozen=True, repr=False)
class Custom:
    """The user's own `function(estimate, truth)`; far faster if `truth` may be an array.

    A bare function works wherever a loss does.
    """

    function: Callable[[Any, Any], Any]

    def best_estimate(self, belief: Belief) -> float:
        from scipy.optimize import minimize_scalar

        self._require_finite_risk(belief)
        values, weights = belief.atoms()

        def risk(estimate: float) -> float:
            total = float(weights @ self(estimate, values))
            return total if np.isfinite(total) else np.inf

        # A scan first, since the risk need not be convex.
        scores = np.linspace(-5, 5, 41)
        trials = np.unique([belief.quantile(p) for p in 1 / (1 + np.exp(-2.5 * scores))])
        best = int(np.argmin([risk(trial) for trial in trials]))
        if len(trials) == 1:
            return float(trials[0])
        low, high = trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)]
        found = minimize_scalar(
            lambda share: risk(low + share * (high - low)), bounds=(0, 1), options={"xatol": 1e-9}
        )
        estimate, margin = float(low + found.x * (high - low)), 1e-6 * (high - low)
        beyond = min(risk(trials[0] - margin), risk(trials[-1] + margin))
        if not found.fun < np.inf or beyond < found.fun:
            raise UndefinedEstimateError(
                f"The expected loss has no minimum among the plausible values of {belief.label}.",
                "Check that the function takes (estimate, truth) and is least when they are equal.",
            )
        return estimate

    def _require_finite_risk(self, belief: Belief) -> None:
        centre = belief.typical()
        with collect_warnings() as warnings:
            belief.expect(lambda truth: self(centre, truth), name="the loss on {}")
        # The value is not used, so a kink that costs it digits is of no concern.
        for warning in warnings:
            if isinstance(warning, TailWarning):
                warn(warning)

    def __call__(self, estimate: Any, truth: Any) -> Any:
        return elementwise(self.function, estimate, truth)[()]

    def __repr__(self) -> str:
        return f"Custom({getattr(self.function, '__name__', 'function')})"


LossLike = Loss | Callable[[Any, Any], Any] | None


def as_loss(given: Any) -> Loss:
    if given is None:
        return SquaredError()
    if not isinstance(given, type):
        if hasattr(given, "best_estimate"):
            return given
        if callable(given):
            return Custom(given)
    raise GemcmcError(
        f"{given!r:.80} is not a loss.",
        "Give an instance such as losses.AbsoluteError(), or a function of (estimate, truth).",
    )


def _require_nonzero(c: float, name: str, limit: str) -> None:
    if finite_number(f"{name}'s c", c) == 0:
        raise GemcmcError(f"{name}'s c must not be 0.", f"Its limit there is {limit}.")


def _exponential_less_linear(x: Any) -> Any:
    return np.expm1(x) - x
