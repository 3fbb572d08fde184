"""Probabilities of intervals, and hazards, from the logs of a law's two tails."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gemcmc.numerics.logmath import log_g, log_minus_log_g

_GAUSS_NODES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_CANCELS_BELOW = 1e-3
_ROUNDING = 1e-9


def log_change(
    larger: Any, smaller: Any, log_rate: Callable[[Any], Any], start: Any, width: Any
) -> Any:
    """log(exp(larger) - exp(smaller)), for the values of a function at the ends of an interval.

    Where they all but cancel, the function's rate of change is integrated instead, provided that
    the two answers agree to within rounding: the interval may be wide, on a plateau.
    """
    share = -np.expm1(np.fmin(smaller - larger, 0.0))
    change = larger + np.log(share)
    cancels = (share < _CANCELS_BELOW) & np.isfinite(larger)
    if not cancels.any():
        return change
    first, second = (log_rate(start + node * width) for node in _GAUSS_NODES)
    integral = np.fmin(np.logaddexp(first, second) + np.log(width / 2), larger)
    agrees = np.abs(np.exp(integral - larger) - share) < _ROUNDING * (1 + np.abs(larger))
    return np.where(cancels & agrees, integral, change)


def log_between_tails(
    log_tails: Callable[[Any], tuple[Any, Any]],
    log_density: Callable[[Any], Any],
    lower: Any,
    upper: Any,
    width: Any,
) -> Any:
    """The log probability of an interval, from whichever of (log cdf, log sf) is the smaller."""
    (cdf_lower, sf_lower), (cdf_upper, sf_upper) = log_tails(lower), log_tails(upper)
    is_early = cdf_upper < sf_lower
    larger = np.where(is_early, cdf_upper, sf_lower)
    return log_change(larger, np.where(is_early, cdf_lower, sf_upper), log_density, lower, width)


def log_cumulative_hazard_of(log_cdf: Any, log_sf: Any) -> Any:
    """log(-log sf), which stays finite where sf rounds to 1."""
    return np.where(log_cdf < log_sf, log_minus_log_g(np.log(-log_cdf)), np.log(-log_sf))


def log_tails_of(log_cumulative_hazard: Any) -> tuple[Any, Any]:
    """The log cdf and log sf."""
    return log_g(log_cumulative_hazard), -np.exp(log_cumulative_hazard)
