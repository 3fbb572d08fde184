"""T, the sum of -log(1 - exp(-z)) over complete data, as a function of y = log(lam R).

R is lam's prior rate plus the sum of x ** beta, so y is free of the time unit. While beta is
known, the exact failures' part of T comes from a table, and only drawn lives are summed.
"""

from typing import NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.gibbs.compiling import compiled, compiled_apart, math
from gemcmc.engines.exponentiated.gibbs.scalar import minus_log_g_and_odds
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import LARGE_Z, log_g, quiet

_DEGREE = 7
_NODES = (1 - np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)) / 2  # Chebyshev's, across a cell
_MOST_CELLS = 256
_ROUNDING = 1e-14
_BLOCK = 1 << 15


class Table(NamedTuple):
    """The exact failures' T, against the first one's log z."""

    polynomials: Floats  # one for each cell, lowest power first; there may be no cells at all
    start: float
    cells_per_unit: float
    rows: int  # how many rows it sums


class CompleteData(NamedTuple):
    """Each row has log z = y + offset. The exact failures come first."""

    offset: Floats
    weight: Floats
    table: Table


class Total(NamedTuple):
    """T at one lam. Where it could underflow, it and its derivatives are scaled by exp(shift)."""

    y: float
    v: float  # exp(y)
    value: float
    slope: float
    curve: float
    shift: float


NO_TABLE = Table(np.empty((0, _DEGREE + 1)), 0.0, 1.0, 0)


@compiled
def total_at(data: CompleteData, y: float, v: float) -> Total:
    """`v` is exp(y), which the caller often has already."""
    value, slope, curve = look_up(data.table, y + data.offset[0])
    total = Total(y, v, value, slope, curve, 0.0)
    if data.table.rows == len(data.offset) and not math.isnan(value):
        return total
    return _with_other_rows(data, total)


@compiled_apart
def _with_other_rows(data: CompleteData, tabulated: Total) -> Total:
    first, (y, v, value, slope, curve, shift) = data.table.rows, tabulated
    if math.isnan(value):
        first, value, slope, curve, smallest = 0, 0.0, 0.0, 0.0, math.inf
        for row in range(len(data.offset)):
            smallest = min(smallest, data.offset[row])
        z = math.exp(y + smallest)
        shift = z if z > LARGE_Z else 0.0  # then every term is close to exp(-z)
    for row in range(first, len(data.offset)):
        s, weight = y + data.offset[row], data.weight[row]
        if s < -LARGE_Z:
            value -= weight * s
            slope -= weight
            continue
        z = math.exp(min(s, 700.0))
        if z > LARGE_Z:
            odds = math.exp(shift - z)
            value += weight * odds
            excess = z - 1
        else:
            m, odds = minus_log_g_and_odds(z)
            value += weight * m
            excess = z / 2 if z < 1e-6 else z + z * odds - 1
        slope -= weight * z * odds
        curve += weight * z * odds * excess
    return Total(y, v, value, slope, curve, shift)


@compiled
def look_up(table: Table, first_log_z: float) -> tuple[float, float, float]:
    """T and its two derivatives, or NaN where the table does not serve."""
    per_unit = table.cells_per_unit
    place = (first_log_z - table.start) * per_unit
    if not 0 <= place < len(table.polynomials):
        return math.nan, 0.0, 0.0
    cell = int(place)
    x, value, slope, half_curve = place - cell, table.polynomials[cell, _DEGREE], 0.0, 0.0
    for step in range(_DEGREE):
        half_curve = half_curve * x + slope
        slope = slope * x + value
        value = value * x + table.polynomials[cell, _DEGREE - 1 - step]
    return value, slope * per_unit, half_curve * (2 * per_unit * per_unit)


@quiet
def tabulate(offset: Floats, weight: Floats, centre: float, span: float) -> Table:
    """For y within `span` / 2 of `centre`. A cell that errs by more than rounding is NaN."""
    # T falls like exp(-z) of the first failure, so a large z needs narrow cells.
    per_unit = float(np.clip(6 * np.exp(centre + offset[0] + min(span / 4, 1.0)), 16, 200))
    cells = int(np.fmin(_MOST_CELLS, 2 + span * per_unit))
    start = float(centre + offset[0]) - cells / per_unit / 2
    # Each cell's nodes but the last, which is the next one's first; then its middle, as a check.
    places = (np.arange(cells + 1)[:, None] + [*_NODES[:-1], 0.5]).reshape(-1, 1)
    blocks = np.array_split(start + places / per_unit, 1 + places.size * len(offset) // _BLOCK)
    totals = np.concatenate([-log_g(block + (offset - offset[0])) @ weight for block in blocks])
    totals = totals.reshape(cells + 1, -1)
    at_nodes, middle = np.column_stack([totals[:-1, :-1], totals[1:, 0]]), totals[:-1, -1]
    powers = np.arange(_DEGREE + 1)
    polynomials = np.linalg.solve(_NODES[:, None] ** powers, at_nodes.T).T.copy()
    error = np.abs(polynomials @ 0.5**powers / middle - 1)
    polynomials[~(error < _ROUNDING * (1 + np.fmin(np.abs(np.log(middle)), LARGE_Z)))] = np.nan
    return Table(polynomials, start, per_unit, len(offset))
