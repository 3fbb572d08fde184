"""The families at scale 1, from their textbook formulas and with no code of the product's.

Each takes u, the log of age over scale. SciPy's own distributions underflow where a posterior with
few failures has mass, so these are written in logs; the tests hold them equal to SciPy's.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats


class Law(NamedTuple):
    shapes: dict[str, float | None]  # the sigma of each default log-normal prior; None is 1/shape
    log_density: Callable[..., Any]  # of u
    log_cdf_and_sf: Callable[..., tuple[Any, Any]]
    frozen: Callable[..., Any]


def log_one_minus_exp(x: Any) -> Any:
    return np.where(x > -0.7, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def _log_g(v: Any) -> Any:
    return np.where(v < -36, v, log_one_minus_exp(-np.exp(v)))


def _ew_density(u: Any, alpha: Any, beta: Any) -> Any:
    v, log_g = beta * u, _log_g(beta * u)
    return np.log(alpha * beta) + (v - log_g) - np.exp(v) + alpha * log_g


def _ew_tails(u: Any, alpha: Any, beta: Any) -> tuple[Any, Any]:
    z, log_cdf = np.exp(beta * u), alpha * _log_g(beta * u)
    return log_cdf, np.where(z > 36, _log_g(np.log(alpha) - z), log_one_minus_exp(log_cdf))


def _gamma_tails(u: Any, alpha: Any) -> tuple[Any, Any]:
    u, alpha = np.broadcast_arrays(u, alpha)
    x, lower, upper = np.exp(u), np.zeros(u.shape), np.zeros(u.shape)
    is_low = x < alpha + 1
    a, low = alpha[is_low], u[is_low]
    first_term = a * low - special.gammaln(a + 1)
    lower[is_low] = np.where(low < -36, first_term, np.log(special.gammainc(a, x[is_low])))
    upper[~is_low] = np.log(special.gammaincc(alpha[~is_low], x[~is_low]))
    # Where those underflow, each tail's series is nearly geometric.
    density = alpha * u - x - special.gammaln(alpha)
    lower = np.where(
        is_low & (lower < -700), density - np.log(alpha - x * alpha / (alpha + 1)), lower
    )
    upper = np.where(
        ~is_low & (upper < -700), np.fmax(density - np.log(x - alpha + 1), -np.inf), upper
    )
    upper[is_low] = log_one_minus_exp(lower[is_low])
    lower[~is_low] = log_one_minus_exp(upper[~is_low])
    return lower, upper


def _log_normal_density(z: Any) -> Any:
    return -z * z / 2 - np.log(2 * np.pi) / 2


def _normal_tails(z: Any) -> tuple[Any, Any]:
    return special.log_ndtr(z), special.log_ndtr(-z)


LAWS = {
    "Exponential": Law({}, lambda u: u - np.exp(u), lambda u: (_log_g(u), -np.exp(u)), stats.expon),
    "Weibull": Law(
        {"beta": 3.0},
        lambda u, beta: np.log(beta) + beta * u - np.exp(beta * u),
        lambda u, beta: (_log_g(beta * u), -np.exp(beta * u)),
        stats.weibull_min,
    ),
    "LogNormal": Law(
        {"sigma": 3.0},
        lambda u, sigma: _log_normal_density(u / sigma) - np.log(sigma),
        lambda u, sigma: _normal_tails(u / sigma),
        stats.lognorm,
    ),
    "LogLogistic": Law(
        {"beta": 3.0},
        lambda u, beta: np.log(beta) + special.log_expit(beta * u) + special.log_expit(-beta * u),
        lambda u, beta: (special.log_expit(beta * u), special.log_expit(-beta * u)),
        stats.fisk,
    ),
    "Gamma": Law(
        {"alpha": 5.0},
        lambda u, alpha: alpha * u - np.exp(u) - special.gammaln(alpha),
        _gamma_tails,
        stats.gamma,
    ),
    "GeneralizedExponential": Law(
        {"alpha": None},
        lambda u, alpha: _ew_density(u, alpha, 1.0),
        lambda u, alpha: _ew_tails(u, alpha, 1.0),
        lambda alpha: stats.exponweib(alpha, 1.0),
    ),
    "ExponentiatedWeibull": Law(
        {"alpha": 3.0, "beta": 1.5}, _ew_density, _ew_tails, stats.exponweib
    ),
    "FromScipy": Law(  # Birnbaum and Saunders' fatigue life
        {"c": 3.0},
        lambda u, c: _log_normal_density(2 * np.sinh(u / 2) / c) + np.log(np.cosh(u / 2) / c),
        lambda u, c: _normal_tails(2 * np.sinh(u / 2) / c),
        stats.fatiguelife,
    ),
}
