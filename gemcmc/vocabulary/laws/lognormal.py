"""The lognormal: u / sigma is a standard normal."""

from typing import Any

import numpy as np

from gemcmc.numerics.logmath import log_abs_expm1
from gemcmc.numerics.single import log_ndtr, single
from gemcmc.numerics.tails import log_change, log_tails_of
from gemcmc.vocabulary.laws.shape_roles import Stretch
from gemcmc.vocabulary.laws.standard import WIDE_SHAPE_PRIOR, StandardLaw

_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


class LogNormalLaw(StandardLaw):
    title = "lognormal"
    formula = "F(t) = Phi(log(t / scale) / sigma)"
    shapes = {"sigma": WIDE_SHAPE_PRIOR}
    is_location_scale = True
    shape_roles = {"sigma": Stretch(sign=-1, pareto_span=2)}

    def log_density(self, u: Any, log_sigma: Any) -> Any:
        return u * u * (-0.5 * np.exp(-2 * log_sigma)) - (log_sigma + _LOG_ROOT_TWO_PI)

    def log_cdf(self, u: Any, log_sigma: Any) -> Any:
        from scipy import special

        return special.log_ndtr(u * np.exp(-log_sigma))

    def log_sf(self, u: Any, log_sigma: Any) -> Any:
        from scipy import special

        return special.log_ndtr(u * -np.exp(-log_sigma))

    def rough_log_density(self, u: Any, log_sigma: Any) -> Any:
        z = single(u) * single(np.exp(-log_sigma))
        return -0.5 * z * z - single(log_sigma + _LOG_ROOT_TWO_PI)

    def rough_log_sf(self, u: Any, log_sigma: Any) -> Any:
        return log_ndtr(single(u) * single(-np.exp(-log_sigma)))

    def log_between(self, u: Any, width: Any, log_sigma: Any) -> Any:
        # By symmetry the interval can be put in the lower tail.
        top = np.minimum(u + width, -u)
        larger, smaller = self.log_cdf(top, log_sigma), self.log_cdf(top - width, log_sigma)
        return log_change(larger, smaller, lambda at: self.log_density(at, log_sigma), u, width)

    def log_hazard(self, u: Any, log_sigma: Any) -> Any:
        from scipy import special

        z = u * np.exp(-log_sigma)
        late = -np.log(special.erfcx(z / np.sqrt(2)) * np.sqrt(np.pi / 2)) - log_sigma
        return np.where(z > -30, late, self.log_density(u, log_sigma))

    def log_quantile(self, log_cumulative_hazard: Any, log_sigma: Any) -> Any:
        from scipy import special

        log_cdf, log_sf = log_tails_of(log_cumulative_hazard)
        z = np.where(log_cdf < log_sf, special.ndtri_exp(log_cdf), -special.ndtri_exp(log_sf))
        return z * np.exp(log_sigma)

    def location_and_width(self, log_sigma: Any) -> tuple[Any, Any]:
        return 0.0, np.exp(log_sigma)

    def log_mean(self, log_sigma: Any) -> Any:
        return np.exp(2 * log_sigma) / 2

    def log_variance(self, log_sigma: Any) -> Any:
        return np.exp(2 * log_sigma) + log_abs_expm1(np.exp(2 * log_sigma))

    def log_mode(self, log_sigma: Any) -> Any:
        return -np.exp(2 * log_sigma)
