"""The Weibull: beta × u has the smallest extreme value distribution."""

from typing import Any

import numpy as np

from gemcmc.numerics.incomplete_gamma import log_gamma_1p
from gemcmc.numerics.logmath import log_abs_expm1, log_g
from gemcmc.numerics.single import single
from gemcmc.vocabulary.laws.shape_roles import Stretch
from gemcmc.vocabulary.laws.standard import WIDE_SHAPE_PRIOR, StandardLaw


class WeibullLaw(StandardLaw):
    title = "Weibull"
    formula = "F(t) = 1 - exp(-(t / scale)^beta)"
    shapes = {"beta": WIDE_SHAPE_PRIOR}
    symbols = {**StandardLaw.symbols, "scale": "η"}
    is_location_scale = has_proportional_hazards = True
    derived = ("lam", "alpha")
    shape_roles = {"beta": Stretch(sign=1, pareto_span=1)}

    def log_density(self, u: Any, log_beta: Any) -> Any:
        s = np.exp(log_beta) * u
        return s - np.exp(s) + log_beta

    def log_cdf(self, u: Any, log_beta: Any) -> Any:
        return log_g(np.exp(log_beta) * u)

    def log_sf(self, u: Any, log_beta: Any) -> Any:
        return -np.exp(np.exp(log_beta) * u)

    def rough_log_density(self, u: Any, log_beta: Any) -> Any:
        s = single(u) * single(np.exp(log_beta))
        return s - np.exp(s) + single(log_beta)

    def rough_log_sf(self, u: Any, log_beta: Any) -> Any:
        return -np.exp(single(u) * single(np.exp(log_beta)))

    def log_between(self, u: Any, width: Any, log_beta: Any) -> Any:
        beta = np.exp(log_beta)
        s = beta * u
        return log_g(s + log_abs_expm1(beta * width)) - np.exp(s)

    def log_hazard(self, u: Any, log_beta: Any) -> Any:
        return np.exp(log_beta) * u + log_beta

    def log_cumulative_hazard(self, u: Any, log_beta: Any) -> Any:
        return np.exp(log_beta) * u

    def lower_power(self, log_beta: Any) -> Any:
        return np.exp(log_beta)

    def log_quantile(self, log_cumulative_hazard: Any, log_beta: Any) -> Any:
        return log_cumulative_hazard * np.exp(-log_beta)

    def location_and_width(self, log_beta: Any) -> tuple[Any, Any]:
        return 0.0, np.exp(-log_beta)

    def log_mean(self, log_beta: Any) -> Any:
        return log_gamma_1p(np.exp(-log_beta))

    def log_variance(self, log_beta: Any) -> Any:
        width = np.exp(-log_beta)
        log_mean = log_gamma_1p(width)
        series = width**2 * (np.pi**2 / 6 - width * (2.404113806319188 - 3.788131318 * width))
        excess = np.where(width < 2e-4, series, log_gamma_1p(2 * width) - 2 * log_mean)
        return 2 * log_mean + log_abs_expm1(excess)

    def log_mode(self, log_beta: Any) -> Any:
        return np.log(-np.expm1(-np.maximum(log_beta, 0.0))) * np.exp(-log_beta)
