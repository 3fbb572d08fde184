"""What every predicted time answers, given its distribution function."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gemcmc.analyses.printing import Printed
from gemcmc.numerics.arguments import one_of, probability
from gemcmc.numerics.columns import numeric_column
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.results import tables
from gemcmc.results.extrapolation import extrapolated_share, oldest_age
from gemcmc.results.posterior import Posterior

if TYPE_CHECKING:
    import pandas as pd

_LOG_TIMES = (-700.0, 700.0)
_NOTED_NEVER = 0.005


class PredictedTime(Printed):
    """A distribution with SciPy's method names, averaged over the posterior.

    Attributes:
        prob: The probability that `interval` holds by default.
    """

    def __init__(self, posterior: Posterior, prob: float, label: str, age: float = 0.0) -> None:
        """Time is counted from `age`, which is that of the oldest unit concerned."""
        self._posterior, self.prob = posterior, probability("prob", prob)
        self._label, self._age = label, age
        self._typical = oldest_age(posterior.data) or 1.0  # where the search for a quantile starts

    @abstractmethod
    def _cdf(self, time: float) -> float: ...

    @abstractmethod
    def _sf(self, time: float) -> float: ...

    def cdf(self, x: ArrayLike) -> Any:
        """The probability that the failure has come by the time x."""
        return at_each("x", x, lambda time: min(self._cdf(time), 1.0))

    def sf(self, x: ArrayLike) -> Any:
        """The probability that it has not."""
        return at_each("x", x, lambda time: min(self._sf(time), 1.0))

    def ppf(self, q: ArrayLike) -> Any:
        """The time by which it has come with probability q; infinite if there is no such time."""
        return at_each("q", q, self._quantile)

    def median(self) -> float:
        """The time by which it is as likely to have come as not."""
        return self.ppf(0.5)

    def interval(self, prob: float | None = None) -> tuple[float, float]:
        """(low, high), with equal tails."""
        prob = self.prob if prob is None else probability("prob", prob)
        return self.ppf((1 - prob) / 2), self.ppf((1 + prob) / 2)

    def bound(self, prob: float = 0.95, side: str = "lower") -> float:
        """A one-sided bound: the failure comes after a "lower" one with probability `prob`."""
        is_lower = one_of("side", side, ("lower", "upper")) == "lower"
        return self.ppf(1 - probability("prob", prob) if is_lower else probability("prob", prob))

    @property
    def note(self) -> str:
        """A remark if the failure may never come, or may well come past the data."""
        data, never = self._posterior.data, self.sf(math.inf)
        past = self.sf(max(oldest_age(data) - self._age, 0.0)) - never
        remarks = [f"With probability {never:.1%} the failure never comes."] * (
            never > _NOTED_NEVER
        )
        remarks.append(extrapolated_share(past, "this prediction lies", data))
        return " ".join(filter(None, remarks))

    def summary(self) -> "pd.DataFrame":
        """The median and the interval."""
        low, high = self.interval()
        row = {"median": self.median(), "low": low, "high": high, "note": self.note}
        return tables.frame([row], [self._label])

    def _about(self, what: str, notes: tuple[str, ...]) -> list[str]:
        model = self._posterior.model
        title = f"{what}, with a {100 * self.prob:g}% predictive interval"
        return [title, self._posterior.method, model.describe(), *notes]

    def _quantile(self, q: float) -> float:
        from scipy.optimize import brentq

        @cache
        def excess(log_time: float) -> float:
            time = math.exp(log_time)
            return self._cdf(time) - q if q < 0.5 else 1 - q - self._sf(time)

        probability("q", q)
        near, step = math.log(self._typical), 1.0
        step = -step if excess(near) > 0 else step
        while (far := float(np.clip(near + step, *_LOG_TIMES))) != near:
            if (excess(far) > 0) == (step > 0):
                return math.exp(brentq(excess, near, far, xtol=1e-9))
            near, step = far, 2 * step
        return math.inf if step > 0 else 0.0


@quiet
def at_each(name: str, given: Any, function: Callable[[float], float]) -> Any:
    values = numeric_column(name, np.ravel(given))
    if np.isnan(values).any():
        raise GemcmcError(f"{name} must not be NaN.")
    found = np.array([function(value) for value in values.tolist()], dtype=float)
    return found.reshape(np.shape(given)) if np.ndim(given) else float(found[0])
