"""The log-logistic: beta × u is a standard logistic."""

from typing import Any

import numpy as np

from gemcmc.numerics.logmath import log_g
from gemcmc.numerics.single import log_logistic, single
from gemcmc.vocabulary.laws.shape_roles import Stretch
from gemcmc.vocabulary.laws.standard import WIDE_SHAPE_PRIOR, StandardLaw


class LogLogisticLaw(StandardLaw):
    title = "log-logistic"
    formula = "F(t) = 1 / (1 + (t / scale)^-beta)"
    shapes = {"beta": WIDE_SHAPE_PRIOR}
    is_location_scale = True
    shape_roles = {"beta": Stretch(sign=1, pareto_span=1)}

    def log_density(self, u: Any, log_beta: Any) -> Any:
        s = np.abs(u) * -np.exp(log_beta)
        return s - 2 * np.log1p(np.exp(s)) + log_beta

    def log_cdf(self, u: Any, log_beta: Any) -> Any:
        return _log_logistic(np.exp(log_beta) * u)

    def log_sf(self, u: Any, log_beta: Any) -> Any:
        return _log_logistic(-np.exp(log_beta) * u)

    def rough_log_density(self, u: Any, log_beta: Any) -> Any:
        s = np.abs(single(u)) * single(np.exp(log_beta))
        return 2 * log_logistic(s) - s + single(log_beta)

    def rough_log_sf(self, u: Any, log_beta: Any) -> Any:
        return log_logistic(single(u) * single(-np.exp(log_beta)))

    def log_between(self, u: Any, width: Any, log_beta: Any) -> Any:
        share = np.log(-np.expm1(-np.exp(log_beta) * width))
        return self.log_cdf(u + width, log_beta) + self.log_sf(u, log_beta) + share

    def log_hazard(self, u: Any, log_beta: Any) -> Any:
        return self.log_cdf(u, log_beta) + log_beta

    def lower_power(self, log_beta: Any) -> Any:
        return np.exp(log_beta)

    def log_quantile(self, log_cumulative_hazard: Any, log_beta: Any) -> Any:
        return (log_g(log_cumulative_hazard) + np.exp(log_cumulative_hazard)) * np.exp(-log_beta)

    def location_and_width(self, log_beta: Any) -> tuple[Any, Any]:
        return 0.0, np.exp(-log_beta)

    def upper_power(self, log_beta: Any) -> Any:
        return np.exp(log_beta)

    def log_mean(self, log_beta: Any) -> Any:
        return -np.log(np.sinc(np.exp(-log_beta)))

    def log_variance(self, log_beta: Any) -> Any:
        angle = np.pi * np.exp(-log_beta)
        series = angle**2 * (1 / 3 + angle**2 * (2 / 15 + angle**2 * 17 / 315))
        excess = np.where(angle < 0.02, series, np.tan(angle) / angle - 1)
        return 2 * self.log_mean(log_beta) + np.log(excess)

    def log_mode(self, log_beta: Any) -> Any:
        return np.log(np.tanh(np.maximum(log_beta, 0.0) / 2)) * np.exp(-log_beta)


def _log_logistic(s: Any) -> Any:
    """NumPy's `logaddexp` takes several times as long."""
    return np.minimum(s, 0.0) - np.log1p(np.exp(-np.abs(s)))
