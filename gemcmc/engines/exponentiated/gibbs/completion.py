"""Complete the data: draw each censored unit's life, and scale all lives for lam's conditional."""

import math

import numpy as np

from gemcmc.engines.exponentiated.gibbs.observed import (
    EXACT,
    INTERVAL,
    KIND,
    LEFT,
    WEIGHT,
    WIDTH,
    U,
)
from gemcmc.engines.exponentiated.gibbs.scalar import compiled, log_add, log_m_drop, log_minus_log_g
from gemcmc.engines.exponentiated.gibbs.total import CompleteData
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import LARGE_Z


@compiled
def complete(
    rng: np.random.Generator,
    rows: Floats,
    data: CompleteData,
    log_alpha: float,
    top: float,
    log_beta: float,
    log_prior_rate: float,
) -> float:
    """Fill `data.offset`, and return log R.

    The time unit is that of the rows: `top` is log lam in it, and `log_prior_rate` is in it too.
    """
    beta, unit, highest = math.exp(log_beta), 0, log_prior_rate
    for row in range(len(rows)):
        kind, s = rows[row, KIND], top + beta * rows[row, U]
        if kind == EXACT:
            data.offset[unit] = beta * rows[row, U]
            unit += 1
            continue
        # A life's m = -log G is exponential with the rate alpha, here cut to a range.
        log_least, log_range = -math.inf, log_minus_log_g(s)
        if kind == LEFT:
            log_least, log_range = log_range, math.inf
        elif kind == INTERVAL:
            log_least = log_minus_log_g(s + beta * rows[row, WIDTH])
            log_range = log_m_drop(s, math.log(rows[row, WIDTH]) + log_beta)
        share = -math.expm1(-math.exp(log_alpha + log_range))
        for _ in range(int(rows[row, WEIGHT])):
            uniform = max(rng.random(), 1e-17)
            if log_alpha + log_range < -LARGE_Z:
                log_rise = log_range + math.log(uniform)
            else:
                log_rise = math.log(-math.log1p(-uniform * share)) - log_alpha
            data.offset[unit] = log_minus_log_g(log_add(log_least, log_rise)) - top
            unit += 1

    for unit in range(len(data.offset)):
        highest = max(highest, data.offset[unit])
    rate = math.exp(log_prior_rate - highest)
    for unit in range(len(data.offset)):
        rate += data.weight[unit] * math.exp(data.offset[unit] - highest)
    log_rate = highest + math.log(rate)
    for unit in range(len(data.offset)):
        data.offset[unit] -= log_rate
    return log_rate
