"""The family F = G ** alpha, held in logs so that no parameter under- or overflows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gemcmc.numerics.arguments import as_array
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import (
    LARGE_Z,
    log_abs_expm1,
    log_g,
    log_m_drop,
    log_minus_log_g,
    log_z_over_expm1,
    quiet,
)
from gemcmc.vocabulary.distributions import exponentiated_moments as moments
from gemcmc.vocabulary.distributions.base import Distribution
from gemcmc.vocabulary.time_scales import LOG_TIME, TimeScale


@dataclass(frozen=True, eq=False, repr=False)
class ExponentiatedDistribution(Distribution):
    """GE, EW, or a power of any baseline.

    Do not build one directly: its fields are the logarithms of the parameters, and are not
    checked. Get one from `genexp(alpha=2, lam=0.01)`, `expweibull` or a result's `distribution()`.
    """

    log_alpha: Any
    log_lam: Any
    log_beta: Any = 0.0
    time_scale: TimeScale = LOG_TIME
    # lam and beta as the user gave them: lam * x**beta loses fewer digits than the sum of logs.
    _given: tuple[Any, Any] | None = None

    @property
    @quiet
    def alpha(self) -> Any:
        """The power to which the baseline is raised."""
        return np.exp(self.log_alpha)

    @property
    @quiet
    def lam(self) -> Any:
        """The rate."""
        return self._given[0] if self._given else np.exp(self.log_lam)

    @property
    @quiet
    def beta(self) -> Any:
        """The Weibull shape; 1 for GE."""
        return self._given[1] if self._given else np.exp(self.log_beta)

    @property
    @quiet
    def log_scale(self) -> Any:
        return -self.log_lam / self.beta

    @property
    @quiet
    def scale(self) -> Any:
        """lam ** (-1 / beta), which is in units of time."""
        return np.exp(self.log_scale)

    @quiet
    def logpdf(self, x: ArrayLike) -> Any:
        x, s = self._log_z(x)
        inside = self.log_alpha + log_z_over_expm1(s) - np.exp(self.log_alpha + log_minus_log_g(s))
        return np.where(s == np.inf, -np.inf, self._per_unit_time(x, s, inside))[()]

    @quiet
    def logcdf(self, x: ArrayLike) -> Any:
        return -np.exp(self._log_minus_logcdf(x))

    @quiet
    def logsf(self, x: ArrayLike) -> Any:
        return log_g(self._log_minus_logcdf(x))

    @quiet
    def log_hazard(self, x: ArrayLike) -> Any:
        x, s = self._log_z(x)
        log_m = log_minus_log_g(s)
        baseline = np.where(np.exp(s) > LARGE_Z, s, log_z_over_expm1(s) - log_m)
        value = self._per_unit_time(x, s, baseline + log_z_over_expm1(self.log_alpha + log_m))
        at_infinity = np.where(self.log_beta == 0, self.log_lam, self.log_beta * np.inf)
        return np.where(x == np.inf, at_infinity, value)[()]

    @quiet
    def log_cumulative_hazard(self, x: ArrayLike) -> Any:
        return log_minus_log_g(self._log_minus_logcdf(x))[()]

    @quiet
    def log_added_hazard(self, x: ArrayLike, age: ArrayLike) -> Any:
        x = np.maximum(np.asarray(x, dtype=float), 0.0)
        age, s = self._log_z(age)
        before, after = self.log_alpha + log_minus_log_g(s), self._log_minus_logcdf(age + x)
        elapsed = self.time_scale.elapsed(age, x)
        # Where failure is unlikely the two log survivals cancel, so start from its probability.
        log_drop = self._log_drop(s, self._log_z(age + x)[1], elapsed)
        log_risk = log_g(self.log_alpha + log_drop) - np.exp(after) - log_g(before)
        unlikely = log_minus_log_g(np.log(-log_risk))
        # Far out both are about -z, so take the difference of the two z directly.
        far = s + log_abs_expm1(self.beta * elapsed)
        likely = np.log(np.maximum(log_g(before) - log_g(after), 0.0))
        is_far = (np.exp(s) > LARGE_Z) & (before < -LARGE_Z)
        added = np.where(is_far, far, np.where(log_risk < -1, unlikely, likely))
        return np.where(x == 0, -np.inf, added)[()]

    @quiet
    def log_between(self, lower: ArrayLike, upper: ArrayLike) -> Any:
        (lower, s), (upper, end) = self._log_z(lower), self._log_z(upper)
        log_drop = self._log_drop(s, end, self.time_scale.elapsed(lower, upper - lower))
        return (self.logcdf(upper) + log_g(self.log_alpha + log_drop))[()]

    @quiet
    def ppf(self, q: ArrayLike) -> Any:
        return self.time_scale.age(self._reading(np.log(-np.log(q))))[()]

    @quiet
    def log_ppf(self, q: ArrayLike) -> Any:
        return self.time_scale.log_age(self._reading(np.log(-np.log(q))))[()]

    @quiet
    def isf(self, q: ArrayLike) -> Any:
        return self.time_scale.age(self._reading(np.log(-np.log1p(-np.asarray(q, dtype=float)))))[
            ()
        ]

    @quiet
    def log_age_at_hazard(self, log_cumulative_hazard: ArrayLike) -> Any:
        return self.time_scale.log_age(self._reading(log_minus_log_g(log_cumulative_hazard)))[()]

    @quiet
    def log_mean_life(self, age: float = 0.0) -> Any:
        return moments.log_mean_life(self, age)

    @quiet
    def log_variance(self) -> Any:
        return moments.log_variance(self)

    @quiet
    def mode(self) -> Any:
        return moments.mode(self)

    def support(self) -> tuple[float, float]:
        return float(self.time_scale.age(-np.inf)), float(self.time_scale.age(np.inf))

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast(self.log_alpha, self.log_lam, self.log_beta).shape

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("alpha", "lam", "beta", "scale")

    def _shown(self) -> tuple[str, ...]:
        return ("alpha", "lam", "beta")

    def _own_log(self, name: str) -> Any:
        return getattr(self, f"log_{name}")

    def _log_z(self, x: ArrayLike) -> tuple[Any, Any]:
        x = np.asarray(x, dtype=float)
        u = self.time_scale.read(np.maximum(x, 0.0) if self.time_scale is LOG_TIME else x)
        s = np.where(np.isinf(u), u, self.log_lam + self.beta * u)
        if self._given:
            power = x**self.beta
            direct = np.log(self.lam * power)
            s = np.where((x > 0) & (power > 1e-300) & (np.abs(direct) < 690), direct, s)
        return x, s

    def _log_minus_logcdf(self, x: ArrayLike) -> Any:
        return self.log_alpha + log_minus_log_g(self._log_z(x)[1])

    def _log_drop(self, s: Any, end: Any, elapsed: Any) -> Any:
        """The log of the fall in -log G as log z rises from `s` to `end`."""
        inside = log_m_drop(s, self.log_beta + np.log(elapsed))
        return np.where(s == -np.inf, np.inf, np.where(end == np.inf, log_minus_log_g(s), inside))

    def _reading(self, log_minus_logcdf: Any) -> Any:
        return (log_minus_log_g(log_minus_logcdf - self.log_alpha) - self.log_lam) / self.beta

    def _per_unit_time(self, x: Any, s: Any, log_rate_in_s: Any) -> Any:
        """Near 0 the density and the hazard are both a multiple of x ** (alpha * beta - 1)."""
        excess = self.log_alpha + self.log_beta
        at_zero = np.where(np.abs(excess) < 1e-15, self.alpha * self.log_lam, -excess * np.inf)
        outside = np.where((x == 0) & (self.time_scale is LOG_TIME), at_zero, -np.inf)
        inside = log_rate_in_s + self.log_beta + self.time_scale.log_speed(x)
        return np.where(s == -np.inf, outside, inside)


def genexp(*, alpha: ArrayLike, lam: ArrayLike) -> ExponentiatedDistribution:
    """The generalized exponential distribution, F(x) = (1 - exp(-lam x)) ** alpha."""
    return expweibull(alpha=alpha, lam=lam, beta=1.0)


def expweibull(*, alpha: ArrayLike, lam: ArrayLike, beta: ArrayLike) -> ExponentiatedDistribution:
    """The exponentiated Weibull distribution, F(x) = (1 - exp(-lam x ** beta)) ** alpha."""
    alpha, lam, beta = _positive("alpha", alpha), _positive("lam", lam), _positive("beta", beta)
    try:
        np.broadcast(alpha, lam, beta)
    except ValueError:
        shapes = ", ".join(str(np.shape(value)) for value in (alpha, lam, beta))
        raise GemcmcError(f"The parameters' shapes {shapes} do not broadcast.") from None
    return ExponentiatedDistribution(np.log(alpha), np.log(lam), np.log(beta), _given=(lam, beta))


def _positive(name: str, value: ArrayLike) -> Any:
    array = as_array(value)
    if array.dtype.kind not in "fiu":
        raise GemcmcError(f"{name} must be a positive number or an array of them, not {value!r}.")
    bad = ~((array > 0) & (array < np.inf))
    if bad.any():
        where = f" at position {int(bad.argmax())}" if array.ndim else ""
        raise GemcmcError(f"{name} must be positive and finite, but has {array[bad][0]}{where}.")
    return array.astype(float)[()]
