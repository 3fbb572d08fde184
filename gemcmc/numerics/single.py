"""Logs of probabilities in single precision, where NumPy's `exp` and `log` are thrice as quick.

Its `expm1` and `log1p` are no quicker there, so these do without them. Each is good to a few parts
in 1e7 of 1 plus its size, or else is not finite.
"""

from functools import cache
from typing import Any

import numpy as np


def single(x: Any) -> Any:
    return np.asarray(x, dtype=np.float32)


def minus_log_g(z: Any) -> Any:
    """-log(1 - exp(-z))."""
    found = np.tanh(0.5 * z)
    np.divide(0.5, found, out=found)
    found += 0.5
    return np.log(found, out=found)


def minus_log_g_in_proportion(z: Any) -> Any:
    """The same with its relative precision kept where it is tiny, until it underflows."""
    odds = np.exp(-z) * (0.5 + 0.5 / np.tanh(0.5 * z))
    rounded = 1 + odds
    return np.log(rounded) + (odds - (rounded - 1)) / rounded


def log_logistic(s: Any) -> Any:
    """-log(1 + exp(-s))."""
    return -np.log(1 + np.exp(-s))


def log_ndtr(z: Any) -> Any:
    """The log of the normal distribution function."""
    t = 1 / (1 + 0.3 * np.abs(z))
    x, (highest, *others) = 2 * t - 1, _tail_polynomial()
    scaled = highest * x
    for coefficient in others[:-1]:
        scaled += coefficient
        scaled *= x
    scaled += others[-1]
    scaled *= t
    # The smaller tail is scaled × exp(-z² / 2). Weights of 0 and 1 are quicker than `where`.
    exponent, is_upper = -0.5 * z * z, single(z > 0)
    upper = 1 - scaled * np.exp(np.maximum(exponent, -30.0))
    is_lower = 1 - is_upper
    return np.log(is_upper * upper + is_lower * scaled) + is_lower * exponent


@cache
def _tail_polynomial() -> list[float]:
    """The normal tail × exp(z² / 2) / t, in powers of 2 t - 1, the highest first."""
    from scipy.special import erfcx

    def scaled(x: Any) -> Any:
        t = (x + 1) / 2
        return erfcx((1 / t - 1) / (0.3 * np.sqrt(2))) / (2 * t)

    series = np.polynomial.chebyshev.chebinterpolate(scaled, 9)
    return [float(each) for each in np.polynomial.chebyshev.cheb2poly(series)[::-1]]
