"""What every lifetime distribution answers, built on the five things that each must give."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.numerics.tails import log_between_tails, log_change, log_cumulative_hazard_of
from gemcmc.vocabulary.distributions import moments
from gemcmc.vocabulary.ranges import RANGES

_NOTHING: Mapping[str, Any] = MappingProxyType({})


class Distribution(ABC):
    """A lifetime distribution with SciPy's method names. Parameters and ages broadcast.

    Get one from `genexp(alpha=2, lam=0.01)`, `expweibull` or a result's `distribution()`. Its
    parameters are attributes, such as `scale` and `log_scale`.

    A subclass gives `shape`, `logpdf`, `logcdf`, `logsf` and `log_age_at_hazard`. If some units
    never fail, `logsf(inf)` is finite and `log_age_at_hazard` is inf past that plateau.
    """

    _named_logs = _NOTHING
    _named_ranges = _NOTHING

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """The shape to which the parameters broadcast."""

    @abstractmethod
    def logpdf(self, x: ArrayLike) -> Any:
        """The log density."""

    @abstractmethod
    def logcdf(self, x: ArrayLike) -> Any:
        """The log of the probability of failing by the age x."""

    @abstractmethod
    def logsf(self, x: ArrayLike) -> Any:
        """The log of the probability of surviving the age x."""

    @abstractmethod
    def log_age_at_hazard(self, log_cumulative_hazard: ArrayLike) -> Any:
        """The inverse of `log_cumulative_hazard`, as a log age."""

    @quiet
    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        return np.exp(self.logpdf(x))

    @quiet
    def cdf(self, x: ArrayLike) -> Any:
        """The probability of failing by the age x."""
        return np.exp(self.logcdf(x))

    @quiet
    def sf(self, x: ArrayLike) -> Any:
        """The probability of surviving the age x."""
        return np.exp(self.logsf(x))

    @quiet
    def log_hazard(self, x: ArrayLike) -> Any:
        """The log of the hazard."""
        return self.logpdf(x) - self.logsf(x)

    @quiet
    def hazard(self, x: ArrayLike) -> Any:
        """The failure rate among units of the age x."""
        return np.exp(self.log_hazard(x))

    @quiet
    def log_cumulative_hazard(self, x: ArrayLike) -> Any:
        """The log of the cumulative hazard."""
        return log_cumulative_hazard_of(*self._log_tails(x))[()]

    def cumulative_hazard(self, x: ArrayLike) -> Any:
        """-log sf(x)."""
        return 0.0 - self.logsf(x)

    @quiet
    def failure_rate_average(self, x: ArrayLike) -> Any:
        """The cumulative hazard divided by x; at 0 and infinity, its limit."""
        x = np.asarray(x, dtype=float)
        average = np.exp(self.log_cumulative_hazard(x) - np.log(x))
        return np.where((x > 0) & (x < np.inf), average, self.hazard(x))[()]

    @quiet
    def log_added_hazard(self, x: ArrayLike, age: ArrayLike) -> Any:
        """The log of the cumulative hazard over a further x from the given age."""
        x, age = np.maximum(np.asarray(x, dtype=float), 0.0), np.asarray(age, dtype=float)
        before, after = self.log_cumulative_hazard(age), self.log_cumulative_hazard(age + x)
        added = np.where(after == np.inf, after, log_change(after, before, self.log_hazard, age, x))
        return np.where(x == 0, -np.inf, added)[()]

    @quiet
    def conditional_logsf(self, x: ArrayLike, age: ArrayLike) -> Any:
        """The log of `conditional_sf`."""
        return -np.exp(self.log_added_hazard(x, age))

    @quiet
    def conditional_sf(self, x: ArrayLike, age: ArrayLike) -> Any:
        """The probability that a working unit of the given age lasts a further x."""
        return np.exp(self.conditional_logsf(x, age))

    @quiet
    def log_between(self, lower: ArrayLike, upper: ArrayLike) -> Any:
        """log(cdf(upper) - cdf(lower)), accurate in both tails and for narrow intervals."""
        lower, upper = np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
        return log_between_tails(self._log_tails, self.logpdf, lower, upper, upper - lower)[()]

    @quiet
    def ppf(self, q: ArrayLike) -> Any:
        """The age by which the fraction q has failed."""
        return np.exp(self.log_ppf(q))

    @quiet
    def log_ppf(self, q: ArrayLike) -> Any:
        """The log of `ppf`."""
        return self.log_age_at_hazard(np.log(-np.log1p(-np.asarray(q, dtype=float))))

    @quiet
    def isf(self, q: ArrayLike) -> Any:
        """The age that the fraction q survives."""
        return np.exp(self.log_age_at_hazard(np.log(-np.log(q))))

    def median(self) -> Any:
        """The age by which half have failed."""
        return self.ppf(0.5)

    @quiet
    def log_mean_life(self, age: float = 0.0) -> Any:
        """The log of the mean further life of a working unit of the given age; it may be inf."""
        return moments.log_mean_life(self._survival(), age)

    @quiet
    def log_variance(self) -> Any:
        """The log of the variance; it may be inf."""
        return moments.log_variance(self._survival(), self.log_mean_life())

    @quiet
    def mean(self) -> Any:
        """The mean life."""
        return np.exp(self.log_mean_life())

    @quiet
    def var(self) -> Any:
        """The variance."""
        return np.exp(self.log_variance())

    @quiet
    def std(self) -> Any:
        """The standard deviation."""
        return np.exp(self.log_variance() / 2)

    @quiet
    def mode(self) -> Any:
        """The age of highest density."""
        return moments.mode(self._survival())

    def support(self) -> tuple[float, float]:
        """The range of possible lifetimes."""
        return 0.0, np.inf

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random lifetimes. `random_state` takes whatever `numpy.random.default_rng` takes."""
        try:
            # Each lifetime needs a uniform of its own, also where the parameters widen `size`.
            shape = np.broadcast_shapes(self.shape, () if size is None else size)
            rng = np.random.default_rng(random_state)
        except (TypeError, ValueError):
            raise GemcmcError(
                f"rvs cannot take size={size!r} and random_state={random_state!r:.60}.",
                f"Give a size that broadcasts with {self.shape}, and a whole-number seed.",
            ) from None
        return self.ppf(np.maximum(rng.random(shape), 2.0**-54))

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the distribution's own parameters."""
        return ()

    def log_of(self, name: str) -> Any:
        """A parameter's linked value, which for a positive one is its log."""
        if name in self._named_logs:
            return self._named_logs[name]
        if name not in self.parameters:
            known = ", ".join({**dict.fromkeys(self.parameters), **self._named_logs})
            raise GemcmcError(f"The distribution has no parameter {name!r}.", f"It has {known}.")
        return self._own_log(name)

    @quiet
    def value_of(self, name: str) -> Any:
        """A parameter's value."""
        is_named = name in self._named_logs
        ranges = self._named_ranges if is_named else self._own_ranges()
        return RANGES[ranges.get(name, "positive")].unlink(self.log_of(name))

    def named(self, logs: Mapping[str, Any], ranges: Mapping[str, str] = _NOTHING) -> Self:
        """A copy for which `log_of` and `value_of` answer these names too, before its own."""
        other = copy.copy(self)
        new_ranges = {name: ranges.get(name, "positive") for name in logs}
        object.__setattr__(other, "_named_logs", {**self._named_logs, **logs})
        object.__setattr__(other, "_named_ranges", {**self._named_ranges, **new_ranges})
        return other

    def __getattr__(self, name: str) -> Any:
        # A copy or a pickle asks for special names before it has any parameters.
        if not name.startswith("_") and name != "parameters":
            names = (*self._named_logs, *self.parameters)
            if name in names:
                return self.value_of(name)
            if name.removeprefix("log_") in names:
                return self.log_of(name.removeprefix("log_"))
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __repr__(self) -> str:
        shown = {name: np.asarray(self.value_of(name)) for name in self._shown()}
        parts = (f"{name}={np.array2string(value, threshold=6)}" for name, value in shown.items())
        return f"Distribution({', '.join(parts)})"

    def _shown(self) -> tuple[str, ...]:
        return self.parameters or tuple(self._named_logs)

    def _own_log(self, name: str) -> Any:
        """The linked value of one of `parameters`."""
        raise NotImplementedError

    def _own_ranges(self) -> Mapping[str, str]:
        return _NOTHING

    def _log_tails(self, x: Any) -> tuple[Any, Any]:
        return self.logcdf(x), self.logsf(x)

    def _survival(self) -> moments.Survival:
        return moments.Survival(
            lambda u: self.logsf(np.exp(u)),
            lambda u: self.logcdf(np.exp(u)),
            lambda u: self.log_hazard(np.exp(u)) + u,
            self.log_age_at_hazard,
            self.shape,
            moments.LARGEST_LOG_AGE,
        )
