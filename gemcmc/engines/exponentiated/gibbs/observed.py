"""The likelihood of `core.likelihood` for one point at a time; tests hold the two equal."""

import math

import numpy as np

from gemcmc.engines.exponentiated.gibbs.scalar import (
    compiled,
    log_add,
    log_m_drop,
    log_minus_log_g,
    minus_log_g,
)
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import LARGE_Z
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood

KIND, U, WEIGHT, WIDTH = range(4)
EXACT, LEFT, RIGHT, ENTRY, INTERVAL = range(5)  # the order of `ExponentiatedLikelihood.groups`


def packed_rows(likelihood: ExponentiatedLikelihood) -> Floats:
    """One array, with the columns above."""
    blocks = []
    for kind, (u, weight, width) in enumerate(likelihood.groups):
        block = np.zeros((len(u), 4))
        block[:, KIND], block[:, U], block[:, WEIGHT] = kind, u, weight
        block[:, WIDTH] = 0.0 if width is None else width
        blocks.append(block)
    return np.concatenate(blocks)


@compiled
def fill_increments(
    rows: Floats, increments: Floats, top: float, log_beta: float
) -> tuple[float, float]:
    """Fill the log increments; return the constant and log T. `top` is the origin's log z."""
    beta = math.exp(log_beta)
    constant, total, log_tiny_total = 0.0, 0.0, -math.inf
    for row in range(len(rows)):
        kind, weight, s = rows[row, KIND], rows[row, WEIGHT], top + beta * rows[row, U]
        if kind == RIGHT or kind == ENTRY:  # noqa: SIM109 (a tuple of mixed types cannot compile)
            increments[row] = log_minus_log_g(s)
            continue
        if kind == INTERVAL:
            increments[row] = log_m_drop(s, math.log(rows[row, WIDTH]) + log_beta)
            s += beta * rows[row, WIDTH]
        z = math.exp(s)
        m = -s if s < -LARGE_Z else math.log1p(1.0 / math.expm1(z))
        if z < 600:
            total += weight * m
        else:
            log_tiny_total = log_add(log_tiny_total, math.log(weight) - z)
        if kind == EXACT:
            constant += weight * (s + m - z + log_beta)
    return constant, log_add(math.log(total), log_tiny_total)


@compiled
def along_alpha(rows: Floats, increments: Floats, log_total: float, log_alpha: float) -> float:
    """The part of the log-likelihood that involves alpha."""
    value = -math.exp(log_alpha + log_total)
    for row in range(len(rows)):
        kind, weight = rows[row, KIND], rows[row, WEIGHT]
        if kind == EXACT:
            value += weight * log_alpha
        elif kind != LEFT:
            value += (weight if kind == ENTRY else -weight) * minus_log_g(
                log_alpha + increments[row]
            )
    return value
