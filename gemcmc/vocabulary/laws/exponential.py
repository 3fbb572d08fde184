"""The exponential, which has no shape."""

from typing import Any

import numpy as np

from gemcmc.numerics.logmath import log_abs_expm1, log_g
from gemcmc.numerics.single import single
from gemcmc.vocabulary.laws.standard import StandardLaw


class ExponentialLaw(StandardLaw):
    title = "exponential"
    formula = "F(t) = 1 - exp(-t / scale)"
    is_location_scale = has_proportional_hazards = True
    derived = ("lam", "alpha", "beta")

    def log_density(self, u: Any) -> Any:
        return u - np.exp(u)

    def log_cdf(self, u: Any) -> Any:
        return log_g(u)

    def log_sf(self, u: Any) -> Any:
        return -np.exp(u)

    def rough_log_density(self, u: Any) -> Any:
        return self.log_density(single(u))

    def rough_log_sf(self, u: Any) -> Any:
        return self.log_sf(single(u))

    def log_between(self, u: Any, width: Any) -> Any:
        return log_g(u + log_abs_expm1(width)) - np.exp(u)

    def log_hazard(self, u: Any) -> Any:
        return u

    def log_cumulative_hazard(self, u: Any) -> Any:
        return u

    def lower_power(self) -> Any:
        return 1.0

    def log_quantile(self, log_cumulative_hazard: Any) -> Any:
        return log_cumulative_hazard

    def location_and_width(self) -> tuple[Any, Any]:
        return 0.0, 1.0

    def log_mean(self) -> Any:
        return 0.0

    def log_variance(self) -> Any:
        return 0.0

    def log_mode(self) -> Any:
        return -np.inf
