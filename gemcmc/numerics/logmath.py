"""Functions of G = 1 - exp(-z) that stay accurate at both ends. Each takes s = log z.

With m = -log G, the map between z and m is its own inverse, so `log_minus_log_g` turns log z into
log m and back. Every probability in the family F = G ** alpha is a chain of these.
"""

from typing import Any

import numpy as np

# Infinities and underflow are expected in far tails, and each caller deals with them.
quiet = np.errstate(all="ignore")

SMALLEST_LOG = -700.0  # below this exp(s) underflows, and m = -s to full precision
LARGE_Z = 37.0  # above this m = exp(-z) to full precision


def minus_log_g_of_z(z: Any) -> Any:
    """m as a function of z itself, for z that has not underflowed."""
    if np.size(z) < 2000:
        return np.log1p(1.0 / np.expm1(z))
    # On long arrays exp and log take a third of the time of expm1 and log1p.
    survival = np.exp(-z)
    g = 1.0 - survival
    m = (survival - (1.0 - g)) / g - np.log(g)  # the first term makes up for rounding in g
    small = np.flatnonzero(z < 0.1)
    m.put(small, -np.log(-np.expm1(-z.take(small))))
    return m


def log_g(s: Any) -> Any:
    """log(1 - exp(-z))."""
    floor = np.maximum(s, SMALLEST_LOG)
    return np.minimum(s - SMALLEST_LOG, 0.0) - minus_log_g_of_z(np.exp(floor))


def log_g_as_a_term(s: Any, z: Any) -> Any:
    """`log_g` of a long array, given exp(s) too, in half the time but only to within 1e-13."""
    found = np.exp(-z)
    np.log(np.subtract(1.0, found, out=found), out=found)
    if len(early := np.flatnonzero(z.ravel("K") < 1e-3)):
        found.ravel("K")[early] = log_g(s.ravel("K")[early])
    return found


def log_minus_log_g(s: Any) -> Any:
    """log(-log(1 - exp(-z)))."""
    z = np.exp(np.maximum(s, SMALLEST_LOG))
    m = minus_log_g_of_z(z) - np.minimum(s - SMALLEST_LOG, 0.0)
    return np.where(z > LARGE_Z, -z, np.log(m))


def log_g_over_z(s: Any) -> Any:
    """log((1 - exp(-z)) / z), which tends to 0 with z."""
    z = np.exp(np.clip(s, SMALLEST_LOG, -SMALLEST_LOG))
    return np.where(z > LARGE_Z, -s, np.log(-np.expm1(-z) / z))


def log_z_over_expm1(s: Any) -> Any:
    """log(z / (exp(z) - 1))."""
    return -np.exp(s) - log_g_over_z(s)


def log_abs_expm1(x: Any) -> Any:
    """log|exp(x) - 1|, without overflow."""
    return np.maximum(x, 0.0) + np.log(-np.expm1(-np.abs(x)))


def log_m_drop(s: Any, log_rise: Any) -> Any:
    """log(m(s) - m(s + rise)), accurate however narrow the interval."""
    log_growth = np.exp(log_rise) + log_g(log_rise)  # log(exp(rise) - 1)
    widening = s + log_growth
    # The drop is log1p of (G(upper) - G(lower)) / G(lower), whose log this is.
    log_ratio = np.where(
        widening > 0,
        log_g(widening) - log_g(s),
        log_growth + log_g_over_z(widening) - log_g_over_z(s),
    ) - np.exp(s)
    return np.where(log_ratio < -LARGE_Z, log_ratio, np.log(np.logaddexp(0.0, log_ratio)))


def log_sum_exp(terms: Any, axis: int | None = None) -> Any:
    """SciPy's function of this name costs ten times as much on small arrays."""
    top = np.max(terms, axis=axis, keepdims=True, initial=-np.inf)
    top = np.where(np.isfinite(top), top, 0.0)
    return np.log(np.exp(terms - top).sum(axis=axis)) + top.squeeze(axis)


def log_weighted_sum_exp(weight: Any, terms: Any) -> Any:
    """Over the rows of the terms."""
    top = terms.max(axis=0)
    shares = terms - top
    return top + np.log(weight @ np.exp(shares, out=shares))


def efficiency(log_weight: Any) -> float:
    """Kish's effective sample size, as a share of the number of weights."""
    weight = np.exp(log_weight - log_weight.max())
    return float(np.nan_to_num(weight.mean() ** 2 / np.mean(weight**2)))
