"""The generalized exponential, F = G ** alpha with G = 1 - exp(-x). It carries log(-log F)."""

from typing import Any

import numpy as np

from gemcmc.numerics.harmonic import log_harmonic
from gemcmc.numerics.logmath import (
    LARGE_Z,
    log_g,
    log_g_as_a_term,
    log_m_drop,
    log_minus_log_g,
    log_z_over_expm1,
)
from gemcmc.numerics.single import minus_log_g, minus_log_g_in_proportion, single
from gemcmc.vocabulary.laws.shape_roles import Power
from gemcmc.vocabulary.laws.standard import StandardLaw
from gemcmc.vocabulary.priors import Gamma


def narrowing(a: float, b: float) -> float:
    """The steepness is log alpha itself, and the scale goes as its reciprocal."""
    return a * np.inf if a else 1 - b


class GeneralizedExponentialLaw(StandardLaw):
    title = "generalized exponential"
    formula = "F(t) = (1 - exp(-t / scale))^alpha"
    shapes = {"alpha": Gamma.jeffreys()}
    derived = ("lam", "beta")
    shape_roles = {"alpha": Power(narrowing)}

    def log_density(self, u: Any, log_alpha: Any) -> Any:
        z = np.exp(u)
        # Alpha multiplies the error of log G, which is 1e-16 wherever G is near 1.
        is_quick = np.size(u) > 2000 and u.flags.forc and np.max(log_alpha) < 9
        log_baseline = log_g_as_a_term(u, z) if is_quick else log_g(u)
        return (u - log_baseline - z) + (_raised(log_baseline, u, log_alpha) + log_alpha)

    def log_cdf(self, u: Any, log_alpha: Any) -> Any:
        return _raised(log_g(u), u, log_alpha)

    def log_sf(self, u: Any, log_alpha: Any) -> Any:
        return log_g(log_alpha + log_minus_log_g(u))

    def rough_log_density(self, u: Any, log_alpha: Any) -> Any:
        z = np.exp(u := single(u))
        # Alpha multiplies the error of log G.
        found = minus_log_g(z) if log_alpha.max(initial=0) < 2 else minus_log_g_in_proportion(z)
        found *= single(1 - np.exp(log_alpha))
        found += u
        found -= z
        found += single(log_alpha)
        return found

    def rough_log_sf(self, u: Any, log_alpha: Any) -> Any:
        m = minus_log_g_in_proportion(np.exp(single(u)))
        # Where m has under- or overflowed, so that it has no digits, this is not a number.
        return 0 * (m + 1 / m) - minus_log_g(m * single(np.exp(log_alpha)))

    def log_between(self, u: Any, width: Any, log_alpha: Any) -> Any:
        share = log_g(log_alpha + log_m_drop(u, np.log(width)))
        return self.log_cdf(u + width, log_alpha) + share

    def log_hazard(self, u: Any, log_alpha: Any) -> Any:
        log_m = log_minus_log_g(u)
        baseline = np.where(np.exp(u) > LARGE_Z, u, log_z_over_expm1(u) - log_m)
        return baseline + log_z_over_expm1(log_alpha + log_m)

    def log_cumulative_hazard(self, u: Any, log_alpha: Any) -> Any:
        return np.where(u > 700, u, log_minus_log_g(log_alpha + log_minus_log_g(u)))

    def lower_power(self, log_alpha: Any) -> Any:
        return np.exp(log_alpha)

    def log_quantile(self, log_cumulative_hazard: Any, log_alpha: Any) -> Any:
        u = log_minus_log_g(log_minus_log_g(log_cumulative_hazard) - log_alpha)
        return np.where(log_cumulative_hazard > 700, log_cumulative_hazard, u)

    def log_mean(self, log_alpha: Any) -> Any:
        return log_harmonic(log_alpha, 1)

    def log_variance(self, log_alpha: Any) -> Any:
        return log_harmonic(log_alpha, 2)


def _raised(log_baseline: Any, u: Any, log_alpha: Any) -> Any:
    """alpha × log G. Where alpha is vast, log G may have underflowed though the product has not."""
    if np.max(log_alpha, initial=0.0) > 600:
        return -np.exp(log_alpha + log_minus_log_g(u))
    return np.exp(log_alpha) * log_baseline
