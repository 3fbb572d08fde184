"""Complete the data: draw each censored unit's life, and scale all lives for lam's conditional."""

import numpy as np

from gemcmc.engines.exponentiated.gibbs.compiling import compiled, math
from gemcmc.engines.exponentiated.gibbs.observed import (
    EXACT,
    INTERVAL,
    KIND,
    LEFT,
    WEIGHT,
    WIDTH,
    PackedLikelihood,
    U,
)
from gemcmc.engines.exponentiated.gibbs.scalar import log_add, log_m_drop, log_minus_log_g
from gemcmc.engines.exponentiated.gibbs.total import CompleteData
from gemcmc.engines.exponentiated.gibbs.trace import ALPHA, BETA, LAM
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import LARGE_Z


@compiled
def complete(
    rng: np.random.Generator,
    likelihood: PackedLikelihood,
    data: CompleteData,
    state: Floats,
    log_a: float,
) -> float:
    """Fill `data.offset`, and return the log of R, which is a plus the sum of x ** beta."""
    rows, log_alpha, log_beta = likelihood.rows, state[ALPHA], state[BETA]
    beta = math.exp(log_beta)
    # Work in the rows' time unit, in which `top` is log lam.
    log_unit = beta * likelihood.origin
    top, log_prior_rate = state[LAM] + log_unit, log_a - log_unit
    unit = 0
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

    first, log_known = data.table.rows, -math.inf
    if first:  # the rows of the table have a known sum
        log_known = data.offset[0] - data.table.offset + math.log(likelihood.sum_per_v)
    highest = max(log_prior_rate, log_known)
    for unit in range(first, len(data.offset)):
        highest = max(highest, data.offset[unit])
    rate = math.exp(log_prior_rate - highest) + math.exp(log_known - highest)
    for unit in range(first, len(data.offset)):
        rate += data.weight[unit] * math.exp(data.offset[unit] - highest)
    log_rate = highest + math.log(rate)
    for unit in range(len(data.offset)):
        data.offset[unit] -= log_rate
    return log_unit + log_rate
