"""The predictive distribution of a new unit's life."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gemcmc.analyses.fitting import require_posterior
from gemcmc.analyses.printing import Printed
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import integer_seed, one_of, probability, whole_number
from gemcmc.numerics.columns import Floats, numeric_column
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.results import tables
from gemcmc.results.posterior import Posterior
from gemcmc.vocabulary.quantities import MeanLife

if TYPE_CHECKING:
    import pandas as pd

_LOG_AGES = (-700.0, 700.0)


class PredictedLife(Printed):
    """The result of `predict_life`: a distribution with SciPy's method names.

    Attributes:
        prob: The probability that `interval` holds by default.
    """

    def __init__(self, posterior: Posterior, prob: float) -> None:
        self._posterior, self.prob = posterior, prob
        logs, self._weight = posterior.weighted_logs()
        self._law = posterior.model.law(logs)

    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        return _at_each("x", x, lambda age: self._weight @ self._law.pdf(age))

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of failing by the age x."""
        return _at_each("x", x, lambda age: min(self._weight @ self._law.cdf(age), 1.0))

    def sf(self, x: ArrayLike) -> Any:
        """The probability of surviving the age x."""
        return _at_each("x", x, lambda age: min(self._weight @ self._law.sf(age), 1.0))

    def ppf(self, q: ArrayLike) -> Any:
        """The age by which the unit has failed with probability q; 0 or inf beyond floats."""
        return _at_each("q", q, self._quantile)

    def median(self) -> float:
        """The age that the unit is as likely to reach as not."""
        return self.ppf(0.5)

    def mean(self) -> float:
        """The expected life, which is infinite under some priors; see `MeanLife`."""
        return self._posterior.estimate(MeanLife())

    def interval(self, prob: float | None = None) -> tuple[float, float]:
        """(low, high), with equal tails."""
        prob = self.prob if prob is None else probability("prob", prob)
        return self.ppf((1 - prob) / 2), self.ppf((1 + prob) / 2)

    def bound(self, prob: float = 0.95, side: str = "lower") -> float:
        """A one-sided bound: the unit outlives a "lower" one with probability `prob`."""
        is_lower = one_of("side", side, ("lower", "upper")) == "lower"
        return self.ppf(1 - probability("prob", prob) if is_lower else probability("prob", prob))

    def rvs(self, size: int = 1, random_state: Any = None) -> Floats:
        """Random lives, each under its own draw of the parameters."""
        limits.DRAWS.check(size := whole_number("size", size))
        rng = np.random.default_rng(integer_seed(random_state))
        return self._posterior.resample(size, seed=rng).rvs(random_state=rng)[:, 0]

    def summary(self) -> "pd.DataFrame":
        """The median and the interval."""
        low, high = self.interval()
        return tables.frame([{"median": self.median(), "low": low, "high": high}], ["life"])

    def _heading(self) -> list[str]:
        return [
            f"The life of a new unit, with a {100 * self.prob:g}% predictive interval",
            self._posterior.method,
            repr(self._posterior.model),
        ]

    def _quantile(self, q: float) -> float:
        from scipy.optimize import brentq

        def excess(log_age: float) -> float:
            age = math.exp(log_age)
            return self.cdf(age) - q if q < 0.5 else 1 - q - self.sf(age)

        # A mixture's quantile lies between those of its parts.
        parts = np.clip(self._law.log_ppf(probability("q", q)), *_LOG_AGES)
        low, high = float(np.nanmin(parts)) - 1e-6, float(np.nanmax(parts)) + 1e-6
        if excess(low) > 0:
            return 0.0
        return math.exp(brentq(excess, low, high, xtol=1e-12)) if excess(high) > 0 else math.inf


def predict_life(posterior: Posterior, *, prob: float = 0.95) -> PredictedLife:
    """The distribution of a new unit's life: the model's, averaged over the posterior.

    Args:
        posterior: The result of `sample` or `integrate`.
        prob: The probability that the predictive interval holds.
    """
    return PredictedLife(require_posterior(posterior, "predict_life"), probability("prob", prob))


@quiet
def _at_each(name: str, given: Any, function: Callable[[float], float]) -> Any:
    values = numeric_column(name, np.ravel(given))
    if np.isnan(values).any():
        raise GemcmcError(f"{name} must not be NaN.")
    found = np.array([function(value) for value in values.tolist()], dtype=float)
    return found.reshape(np.shape(given)) if np.ndim(given) else float(found[0])
