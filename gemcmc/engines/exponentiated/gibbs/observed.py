"""The likelihood of `targets.exponentiated` for one point at a time; tests hold the two equal."""

from typing import NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.gibbs.compiling import compiled, math
from gemcmc.engines.exponentiated.gibbs.scalar import (
    log_add,
    log_m_drop,
    log_minus_log_g,
    minus_log_g,
    minus_log_g_and_odds,
)
from gemcmc.engines.exponentiated.gibbs.table import Table, look_up
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import LARGE_Z
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood

KIND, U, WEIGHT, WIDTH = range(4)
EXACT, LEFT, RIGHT, ENTRY, INTERVAL = range(5)  # the order of `ExponentiatedLikelihood.groups`


class PackedLikelihood(NamedTuple):
    rows: Floats  # with the columns above
    origin: float
    increments: Floats  # room for each row's log increment, so each chain needs its own
    exact_rows: int
    exact_units: float
    table: Table
    # Where there is a table, beta is known, and so are these sums over the exact failures.
    sum_of_logs: float  # of beta u
    sum_per_v: float  # of z, over the table's v


def packed(likelihood: ExponentiatedLikelihood, table: Table, beta: float) -> PackedLikelihood:
    """`beta` is that of the table, if it has any cells."""
    blocks = []
    for kind, (u, weight, width) in enumerate(likelihood.groups):
        block = np.zeros((len(u), 4))
        block[:, KIND], block[:, U], block[:, WEIGHT] = kind, u, weight
        block[:, WIDTH] = 0.0 if width is None else width
        blocks.append(block)
    rows, (u, weight, _) = np.concatenate(blocks), likelihood.exact
    return PackedLikelihood(
        rows,
        float(likelihood.origin),
        np.empty(len(rows)),
        len(u),
        float(likelihood.exact_units),
        table,
        float(beta * u @ weight),
        float(np.exp(beta * (u - u[0]) + table.offset) @ weight) if table.rows else 0.0,
    )


@compiled
def fill_increments(
    likelihood: PackedLikelihood, log_lam: float, log_beta: float
) -> tuple[float, float]:
    """Fill the log increments; return the part that is free of alpha, and log T."""
    rows, increments, beta = likelihood.rows, likelihood.increments, math.exp(log_beta)
    top = log_lam + beta * likelihood.origin  # the origin's log z
    first, constant, total, log_tiny_total = 0, 0.0, 0.0, -math.inf
    table = likelihood.table
    if table.rows:
        v = math.exp(top + beta * rows[0, U] - table.offset)
        tabulated, _, _ = look_up(table, v)
        if not math.isnan(tabulated):
            first, total = likelihood.exact_rows, tabulated
            constant = likelihood.exact_units * (top + log_beta) + likelihood.sum_of_logs
            constant += total - v * likelihood.sum_per_v
    for row in range(first, len(rows)):
        kind, weight, s = rows[row, KIND], rows[row, WEIGHT], top + beta * rows[row, U]
        if kind == RIGHT or kind == ENTRY:  # noqa: SIM109 (a tuple of mixed types cannot compile)
            increments[row] = log_minus_log_g(s)
            continue
        if kind == INTERVAL:
            increments[row] = log_m_drop(s, math.log(rows[row, WIDTH]) + log_beta)
            s += beta * rows[row, WIDTH]
        z = math.exp(s)
        m = -s if s < -LARGE_Z else minus_log_g_and_odds(z)[0]
        if z < 600:
            total += weight * m
        else:
            log_tiny_total = log_add(log_tiny_total, math.log(weight) - z)
        if kind == EXACT:
            constant += weight * (s + m - z + log_beta)
    return constant, log_add(math.log(total), log_tiny_total)


@compiled
def along_alpha(likelihood: PackedLikelihood, log_total: float, log_alpha: float) -> float:
    """The part of the log-likelihood that involves alpha."""
    value = likelihood.exact_units * log_alpha - math.exp(log_alpha + log_total)
    for row in range(likelihood.exact_rows, len(likelihood.rows)):
        kind, weight = likelihood.rows[row, KIND], likelihood.rows[row, WEIGHT]
        if kind != LEFT:
            m = minus_log_g(log_alpha + likelihood.increments[row])
            value += weight * m if kind == ENTRY else -weight * m
    return value
