"""Harmonic numbers of any real order, which are the mean and the variance of GE at scale 1."""

from typing import Any

import numpy as np

_SERIES_BELOW = 0.05  # differences of digammas cancel for smaller alpha
_ORDERS = np.arange(1, 15)


def log_harmonic(log_alpha: Any, power: int) -> Any:
    """The log of the sum over k of k**-power - (k + alpha)**-power, for the power 1 or 2."""
    from scipy import special

    alpha = np.exp(log_alpha)
    coefficients = special.zeta(_ORDERS + power) * (_ORDERS + 1) ** (power - 1)
    series = log_alpha + np.log(np.polynomial.polynomial.polyval(-alpha, coefficients))
    if power == 1:
        direct = np.where(log_alpha > 40, log_alpha, special.digamma(alpha + 1)) + np.euler_gamma
    else:
        direct = np.pi**2 / 6 - special.zeta(2, np.minimum(alpha, 1e300) + 1)
    return np.where(alpha < _SERIES_BELOW, series, np.log(direct))[()]
