"""A family's standard law, stretched to a scale."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gemcmc.numerics.logmath import quiet
from gemcmc.numerics.tabulation import tabulated
from gemcmc.vocabulary.distributions import moments
from gemcmc.vocabulary.distributions.base import Distribution
from gemcmc.vocabulary.laws import StandardLaw

_FAR = 300.0


@dataclass(frozen=True, eq=False, repr=False)
class ScaledDistribution(Distribution):
    """The law of scale × T, where T has the `standard` law. Do not build one directly.

    `shapes` holds the shapes' linked values, in the order of `standard.shapes`.
    """

    standard: StandardLaw
    log_scale: Any
    shapes: tuple[Any, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast(self.log_scale, *self.shapes).shape

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*self._shown(), *self.standard.derived)

    @quiet
    def logpdf(self, x: ArrayLike) -> Any:
        return self._per_unit_time(self.standard.log_density, x, vanishes=True)

    @quiet
    def log_hazard(self, x: ArrayLike) -> Any:
        return self._per_unit_time(self.standard.log_hazard, x, vanishes=False)

    @quiet
    def logcdf(self, x: ArrayLike) -> Any:
        return self._at(self.standard.log_cdf, x, -np.inf, 0.0)

    @quiet
    def logsf(self, x: ArrayLike) -> Any:
        return self._at(self.standard.log_sf, x, 0.0, -np.inf)

    @quiet
    def log_cumulative_hazard(self, x: ArrayLike) -> Any:
        return self._at(self.standard.log_cumulative_hazard, x, -np.inf, np.inf)

    @quiet
    def log_between(self, lower: ArrayLike, upper: ArrayLike) -> Any:
        lower, upper = np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
        log_lower, ratio = np.log(lower), (upper - lower) / lower
        width = np.where(ratio < np.inf, np.log1p(ratio), np.log(upper) - log_lower)
        is_open = (lower <= 0) | (upper == np.inf)
        u = np.where(is_open, 0.0, log_lower) - self.log_scale
        between = self.standard.log_between(u, np.where(is_open, 1.0, width), *self.shapes)
        if is_open.any():
            open_ended = np.where(lower <= 0, self.logcdf(upper), self.logsf(lower))
            between = np.where(is_open, open_ended, between)
        return np.asarray(between)[()]

    @quiet
    def log_age_at_hazard(self, log_cumulative_hazard: ArrayLike) -> Any:
        log_hazard = np.asarray(log_cumulative_hazard, dtype=float)
        return self.log_scale + self.standard.log_quantile(log_hazard, *self.shapes)

    @quiet
    def log_mean_life(self, age: float = 0.0) -> Any:
        if np.any(age):
            is_infinite = self.standard.upper_power(*self.shapes) <= 1
            return np.where(is_infinite, np.inf, super().log_mean_life(age))[()]
        closed = self.standard.log_mean(*self.shapes)
        return self._log_moment(1, closed, Distribution.log_mean_life)

    @quiet
    def log_variance(self) -> Any:
        closed = self.standard.log_variance(*self.shapes)
        return self._log_moment(2, closed, Distribution.log_variance)

    @quiet
    def mode(self) -> Any:
        closed = self.standard.log_mode(*self.shapes)
        return super().mode() if closed is None else np.exp(self.log_scale + closed)

    def rescaled(self, log_factor: Any) -> "ScaledDistribution":
        """The law of lives that are longer by this factor."""
        law = ScaledDistribution(self.standard, self.log_scale + log_factor, self.shapes)
        return law.named(self._named_logs, self._named_ranges)

    def _log_moment(self, order: int, closed: Any, integral: Callable[[Distribution], Any]) -> Any:
        """At scale 1 it depends on the shapes alone, so with one shape a table serves all draws."""
        law = self.standard

        def integrated(*shapes: Any) -> Any:
            shapes = np.broadcast_arrays(*shapes)
            exists = ~(law.upper_power(*shapes) + np.zeros(np.shape(shapes)[1:]) <= order)
            found = np.full(exists.shape, np.inf)
            if exists.any():
                found[exists] = integral(
                    ScaledDistribution(law, 0.0, (*(s[exists] for s in shapes),))
                )
            return found

        if closed is not None:
            unit = np.where(law.upper_power(*self.shapes) <= order, np.inf, closed)
        elif len(self.shapes) == 1:
            unit = tabulated(integrated, *self.shapes)
        else:
            unit = integrated(*self.shapes)
        return np.where(unit == np.inf, np.inf, order * self.log_scale + unit)[()]

    def _shown(self) -> tuple[str, ...]:
        return (*self.standard.shapes, "scale")

    def _own_log(self, name: str) -> Any:
        logs = dict(zip(self._shown(), (*self.shapes, self.log_scale), strict=True))
        if name in logs:
            return logs[name]
        return self.standard.log_derived(name, self.log_scale, *self.shapes)

    def _own_ranges(self) -> Mapping[str, str]:
        return self.standard.ranges

    def _survival(self) -> moments.Survival:
        def of_log_age(function: Callable[..., Any]) -> Callable[[Any], Any]:
            return lambda log_age: function(log_age - self.log_scale, *self.shapes)

        law = self.standard
        log_sf, log_cdf, log_hazard = map(of_log_age, (law.log_sf, law.log_cdf, law.log_hazard))
        return moments.Survival(
            log_sf, log_cdf, log_hazard, self.log_age_at_hazard, self.shape, law.reach
        )

    def _at(self, function: Callable[..., Any], x: Any, at_zero: Any, at_infinity: Any) -> Any:
        """The ends are looked for among the ages, which are far fewer than the terms."""
        x = np.asarray(x, dtype=float)
        is_end = (x <= 0) | (x == np.inf)
        if not is_end.any():
            return np.asarray(function(np.log(x) - self.log_scale, *self.shapes))[()]
        inside = function(np.log(np.where(is_end, 1.0, x)) - self.log_scale, *self.shapes)
        return np.where(is_end, np.where(x <= 0, at_zero, at_infinity), inside)[()]

    def _per_unit_time(self, function: Callable[..., Any], x: Any, *, vanishes: bool) -> Any:
        x = np.asarray(x, dtype=float)
        is_end = (x <= 0) | (x == np.inf)
        if not is_end.any():
            log_x = np.log(x)
            return function(log_x - self.log_scale, *self.shapes) - log_x
        at_zero = np.where(x < 0, -np.inf, self._limit(function, -_FAR))
        at_infinity = -np.inf if vanishes else self._limit(function, _FAR)
        return self._at(function, x, at_zero, at_infinity) - np.log(np.where(is_end, 1.0, x))

    def _limit(self, function: Callable[..., Any], far: float) -> Any:
        """At either end a rate per unit time goes as a power of the age, or faster."""
        near, further = (function(np.float64(u), *self.shapes) - u for u in (far, 2 * far))
        trend = np.where(further > near, np.inf, -np.inf)
        return np.where(np.abs(further - near) < 1e-11, near - self.log_scale, trend)
