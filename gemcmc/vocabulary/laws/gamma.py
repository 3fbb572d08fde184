"""The gamma."""

from typing import Any

import numpy as np

from gemcmc.numerics.incomplete_gamma import (
    log_gamma_1p,
    log_gamma_density,
    log_gamma_hazard,
    log_gamma_tails,
)
from gemcmc.numerics.roots import invert_rising
from gemcmc.numerics.tails import log_tails_of
from gemcmc.vocabulary.laws.shape_roles import Power
from gemcmc.vocabulary.laws.standard import StandardLaw
from gemcmc.vocabulary.priors import LogNormal


def _narrowing(a: float, b: float) -> float:
    """The steepness is the root of alpha, and the scale goes as 1 / alpha."""
    return 2 * (a - b)


class GammaLaw(StandardLaw):
    title = "gamma"
    formula = "F(t) = P(alpha, t / scale)"
    # Log life's spread goes as alpha ** -0.5, so alpha needs a wider prior than a Weibull's beta.
    shapes = {"alpha": LogNormal(median=1, sigma=5)}
    shape_roles = {"alpha": Power(_narrowing)}

    def log_density(self, u: Any, log_alpha: Any) -> Any:
        return log_gamma_density(u, log_alpha)

    def log_tails(self, u: Any, log_alpha: Any) -> tuple[Any, Any]:
        return log_gamma_tails(u, log_alpha)

    def log_cdf(self, u: Any, log_alpha: Any) -> Any:
        return log_gamma_tails(u, log_alpha)[0]

    def log_sf(self, u: Any, log_alpha: Any) -> Any:
        return log_gamma_tails(u, log_alpha)[1]

    def log_hazard(self, u: Any, log_alpha: Any) -> Any:
        return log_gamma_hazard(u, log_alpha)

    def lower_power(self, log_alpha: Any) -> Any:
        return np.exp(log_alpha)

    def log_quantile(self, log_cumulative_hazard: Any, log_alpha: Any) -> Any:
        from scipy import special

        target, log_alpha = np.broadcast_arrays(log_cumulative_hazard, log_alpha)
        alpha, (log_cdf, log_sf) = np.exp(log_alpha), log_tails_of(target)
        u, is_early = np.empty(target.shape), log_cdf < log_sf
        u[is_early] = np.log(special.gammaincinv(alpha[is_early], np.exp(log_cdf[is_early])))
        u[~is_early] = np.log(special.gammainccinv(alpha[~is_early], np.exp(log_sf[~is_early])))
        # SciPy's inverses fail where its tails do.
        is_far = (np.abs(u) > 500) | (np.minimum(log_cdf, log_sf) < -500) | (alpha > 1e4)
        # Near 0 the distribution function is a plain power.
        power = (log_cdf + log_gamma_1p(alpha)) / alpha
        u, is_far = np.where(power < -40, power, u), is_far & (power >= -40)
        if is_far.any():
            shape = log_alpha[is_far]
            centre, width = self.location_and_width(shape)
            start = np.where(np.isfinite(u[is_far]), u[is_far], centre)
            u[is_far] = invert_rising(
                lambda at: self.log_cumulative_hazard(at, shape), target[is_far], start, width
            )
        return u[()]

    def location_and_width(self, log_alpha: Any) -> tuple[Any, Any]:
        """Close to the digamma function, and to the root of the trigamma."""
        shifted, inverse = np.logaddexp(log_alpha, np.log(0.5)), np.exp(-log_alpha)
        return shifted - inverse, np.hypot(inverse, np.exp(-shifted / 2))

    def log_mean(self, log_alpha: Any) -> Any:
        return log_alpha

    def log_variance(self, log_alpha: Any) -> Any:
        return log_alpha

    def log_mode(self, log_alpha: Any) -> Any:
        return np.log(np.expm1(np.maximum(log_alpha, 0.0)))
