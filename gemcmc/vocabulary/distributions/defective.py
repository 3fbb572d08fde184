"""A population of which only a fraction can ever fail."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gemcmc.numerics.errors import InfiniteLifeError
from gemcmc.numerics.logmath import log_g, log_minus_log_g, quiet
from gemcmc.vocabulary.distributions.base import Distribution

FRACTION = "fraction"


@dataclass(frozen=True, eq=False, repr=False)
class DefectiveDistribution(Distribution):
    """F = fraction × the F of the `susceptible` units. The fraction is held as -log(-log f)."""

    susceptible: Distribution
    linked_fraction: Any

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.susceptible.shape, np.shape(self.linked_fraction))

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*self.susceptible.parameters, FRACTION)

    @property
    def _log_fraction(self) -> Any:
        return -np.exp(-self.linked_fraction)

    @quiet
    def logpdf(self, x: ArrayLike) -> Any:
        return self._log_fraction + self.susceptible.logpdf(x)

    @quiet
    def logcdf(self, x: ArrayLike) -> Any:
        return self._log_fraction + self.susceptible.logcdf(x)

    @quiet
    def logsf(self, x: ArrayLike) -> Any:
        log_sf = self.susceptible.logsf(x)
        failed = np.exp(self._log_fraction) * -np.expm1(log_sf)
        early = np.log1p(-failed)
        if np.all(failed < 0.9):
            return early
        late = np.logaddexp(log_g(-self.linked_fraction), self._log_fraction + log_sf)
        return np.where(failed < 0.9, early, late)[()]

    @quiet
    def log_between(self, lower: ArrayLike, upper: ArrayLike) -> Any:
        between = self._log_fraction + self.susceptible.log_between(lower, upper)
        if not np.any(np.isinf(upper)):
            return between
        return np.where(np.isinf(upper), self.logsf(lower), between)[()]

    @quiet
    def log_added_hazard(self, x: ArrayLike, age: ArrayLike) -> Any:
        """On the plateau the cumulative hazards cancel, so start from the chance of failing."""
        log_still_susceptible = self._log_fraction + self.susceptible.logsf(age) - self.logsf(age)
        log_risk = log_still_susceptible + log_g(self.susceptible.log_added_hazard(x, age))
        likely = np.log(self.logsf(age) - self.logsf(np.add(age, x)))
        return np.where(log_risk < -1, log_minus_log_g(np.log(-log_risk)), likely)[()]

    @quiet
    def log_age_at_hazard(self, log_cumulative_hazard: ArrayLike) -> Any:
        log_share = log_g(np.asarray(log_cumulative_hazard, dtype=float)) - self._log_fraction
        own = log_minus_log_g(np.log(-np.minimum(log_share, -1e-300)))
        return np.where(log_share < 0, self.susceptible.log_age_at_hazard(own), np.inf)[()]

    def log_mean_life(self, age: float = 0.0) -> Any:
        self._require_all_to_fail("mean")
        return self.susceptible.log_mean_life(age)

    def log_variance(self) -> Any:
        self._require_all_to_fail("variance of")
        return self.susceptible.log_variance()

    def mode(self) -> Any:
        return self.susceptible.mode()

    def log_of(self, name: str) -> Any:
        is_own = name == FRACTION or name in self._named_logs
        return super().log_of(name) if is_own else self.susceptible.log_of(name)

    def value_of(self, name: str) -> Any:
        is_own = name == FRACTION or name in self._named_logs
        return super().value_of(name) if is_own else self.susceptible.value_of(name)

    def _own_log(self, name: str) -> Any:
        return self.linked_fraction

    def _own_ranges(self) -> Mapping[str, str]:
        return {FRACTION: "probability"}

    def _shown(self) -> tuple[str, ...]:
        return (*self.susceptible._shown(), FRACTION)

    def _require_all_to_fail(self, moment: str) -> None:
        if np.any(self.linked_fraction < np.inf):
            raise InfiniteLifeError(
                f"The {moment} life is infinite, since some of the units never fail.",
                "Ask for a reliability, an early B-life, or fit.susceptible() for those that can.",
                "Ask for a reliability, or an early B-life.",
            )
