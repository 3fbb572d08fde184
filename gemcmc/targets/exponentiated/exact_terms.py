"""The likelihood's two sums over exact failures, where samplers spend most of their time."""

from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import SMALLEST_LOG, log_sum_exp, minus_log_g_of_z

_FEWEST_FOR_PRODUCT = 4096  # terms; with fewer, the extra calls cost more than they save
_MOST_FACTORS = 1000  # with more rows, the product would nearly always underflow
_TERMS_AT_ONCE = 1 << 14  # larger temporaries cost fresh pages of memory each time
_SMALL_Z, _SMALLEST_Z = 0.1, 1e-3  # 1 - exp(-z) loses one digit at the first, three at the second
_LEAST_MEAN_M = 0.01  # below this, G is too near 1 for its log to serve a large alpha


def exact_terms(u: Floats, weight: Floats, top: Floats, beta: Any) -> tuple[Floats, Floats]:
    """The sum of log(z / (exp(z) - 1)), and the log of the sum of m, at each point.

    The rows `u` rise to at most 0, and log z = top + beta * u.
    """
    if not len(u):
        return np.zeros(len(top)), np.full(len(top), -np.inf)
    if len(u) * len(top) < _FEWEST_FOR_PRODUCT or len(u) > _MOST_FACTORS:
        return term_by_term(u[:, None] * beta + top, weight)
    constant, log_total, is_accurate = _by_product(u, weight, top, beta)
    hard = np.flatnonzero(~is_accurate)
    if len(hard):
        s = u[:, None] * (beta[hard] if np.size(beta) > 1 else beta) + top[hard]
        constant[hard], log_total[hard] = term_by_term(s, weight)
    return constant, log_total


def term_by_term(s: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Accurate for any log z, given as `s` with the shape (row, point)."""
    underflow: Any = 0.0
    if np.any(s[0] < SMALLEST_LOG):
        underflow = weight @ np.maximum(SMALLEST_LOG - s, 0.0)
        s = np.maximum(s, SMALLEST_LOG)
    z = np.exp(s)
    total = weight @ minus_log_g_of_z(z)
    log_total = np.log(total + underflow)
    vanished = z[0] > 600
    if vanished.any():
        log_total[vanished] = log_sum_exp(np.log(weight)[:, None] - z[:, vanished], axis=0)
    return weight @ s + total - weight @ z, log_total


def _by_product(u: Floats, weight: Floats, top: Floats, beta: Any) -> tuple[Floats, Floats, Any]:
    """One log of a product of 1 - exp(-z) costs a fifth of an expm1 and a log for each term."""
    minus_largest_z, units = -np.exp(top), weight.sum()
    is_accurate = (u[0] * beta > -600) & (u[0] * beta + top > -600) & (top < 600)
    minus_z_sum, log_g_sum, product = np.zeros(len(top)), np.zeros(len(top)), np.ones(len(top))
    step = max(_TERMS_AT_ONCE // len(top), 1)
    for start in range(0, len(u), step):
        counts = weight[start : start + step]
        work = np.exp(u[start : start + step, None] * beta) * minus_largest_z
        minus_z_sum += np.dot(counts, work)
        if 2 * np.count_nonzero(work[0] > -_SMALL_Z) > len(top):
            log_g_sum += np.dot(counts, np.log(-np.expm1(work)))
            continue
        is_accurate &= work[0] < -_SMALLEST_Z
        g = np.subtract(1.0, np.exp(work, out=work), out=work)
        product *= g.prod(axis=0)
        repeated = np.flatnonzero(counts != 1)
        if len(repeated):
            log_g_sum += np.dot(counts[repeated] - 1, np.log(g[repeated]))
    total = -(log_g_sum + np.log(product))
    is_accurate &= (product > 1e-280) & (total > _LEAST_MEAN_M * units)
    constant = units * top + (weight @ u) * beta + minus_z_sum + total
    return constant, np.log(total), is_accurate
