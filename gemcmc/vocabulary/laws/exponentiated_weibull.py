"""The exponentiated Weibull: beta × u has the generalized exponential's law."""

from typing import Any

import numpy as np

from gemcmc.numerics.single import single
from gemcmc.vocabulary.laws.generalized_exponential import GeneralizedExponentialLaw, narrowing
from gemcmc.vocabulary.laws.shape_roles import Power, Stretch
from gemcmc.vocabulary.laws.standard import WIDE_SHAPE_PRIOR, StandardLaw
from gemcmc.vocabulary.priors import LogNormal

_GE = GeneralizedExponentialLaw()


def _narrowing(a: float, b: float) -> float:
    """GE's, with b / beta for b; so the least that it can be for any beta."""
    return narrowing(a, np.inf if b > 0 else 0.0)


class ExponentiatedWeibullLaw(StandardLaw):
    title = "exponentiated Weibull"
    formula = "F(t) = (1 - exp(-(t / scale)^beta))^alpha"
    shapes = {"alpha": WIDE_SHAPE_PRIOR, "beta": LogNormal(median=1, sigma=1.5)}
    derived = ("lam",)
    shape_roles = {"alpha": Power(_narrowing), "beta": Stretch(sign=1, pareto_span=1)}

    def log_density(self, u: Any, log_alpha: Any, log_beta: Any) -> Any:
        return _GE.log_density(np.exp(log_beta) * u, log_alpha) + log_beta

    def log_cdf(self, u: Any, log_alpha: Any, log_beta: Any) -> Any:
        return _GE.log_cdf(np.exp(log_beta) * u, log_alpha)

    def log_sf(self, u: Any, log_alpha: Any, log_beta: Any) -> Any:
        return _GE.log_sf(np.exp(log_beta) * u, log_alpha)

    def rough_log_density(self, u: Any, log_alpha: Any, log_beta: Any) -> Any:
        return _GE.rough_log_density(np.exp(log_beta) * u, log_alpha) + single(log_beta)

    def rough_log_sf(self, u: Any, log_alpha: Any, log_beta: Any) -> Any:
        return _GE.rough_log_sf(np.exp(log_beta) * u, log_alpha)

    def log_between(self, u: Any, width: Any, log_alpha: Any, log_beta: Any) -> Any:
        beta = np.exp(log_beta)
        return _GE.log_between(beta * u, beta * width, log_alpha)

    def log_hazard(self, u: Any, log_alpha: Any, log_beta: Any) -> Any:
        return _GE.log_hazard(np.exp(log_beta) * u, log_alpha) + log_beta

    def log_cumulative_hazard(self, u: Any, log_alpha: Any, log_beta: Any) -> Any:
        return _GE.log_cumulative_hazard(np.exp(log_beta) * u, log_alpha)

    def lower_power(self, log_alpha: Any, log_beta: Any) -> Any:
        return np.exp(log_alpha + log_beta)

    def log_quantile(self, log_cumulative_hazard: Any, log_alpha: Any, log_beta: Any) -> Any:
        return _GE.log_quantile(log_cumulative_hazard, log_alpha) * np.exp(-log_beta)
