"""T, the sum of -log(1 - exp(-z)) over complete data, as a function of y = log(lam R).

R is lam's prior rate plus the sum of x ** beta, so y is free of the time unit. While beta is
known, the exact failures' part of T comes from a table, and only drawn lives are summed.
"""

from typing import NamedTuple

from gemcmc.engines.exponentiated.gibbs.compiling import compiled, compiled_apart, math
from gemcmc.engines.exponentiated.gibbs.scalar import minus_log_g_and_odds
from gemcmc.engines.exponentiated.gibbs.table import Table, V, Y, cell_of, look_up
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import LARGE_Z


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


@compiled
def total_at(data: CompleteData, y: float, v: float) -> Total:
    """`v` is exp(y), which the caller often has already."""
    table = data.table
    is_whole = table.rows == len(data.offset)  # otherwise drawn lives have changed R
    value, slope, curve = look_up(
        table, v if is_whole else v * math.exp(data.offset[0] - table.offset)
    )
    total = Total(y, v, value, slope, curve, 0.0)
    return total if is_whole and not math.isnan(value) else _with_other_rows(data, total)


@compiled
def total_near(data: CompleteData, known: Total, move: float, within: float) -> Total:
    """At `move` from a known y, give or take `within`: at a cell's start, T is at hand."""
    table = data.table
    if table.rows == len(data.offset) and abs(move) < 0.5 and table.width < 2 * within:
        # Roughly exp(move), and half a cell more so as to round to the nearest start.
        number = cell_of(table, known.v * (1 + table.width / 3) * (1 + move + move * move / 2))
        if 0 <= number < len(table.cells):
            cell = table.cells[number]
            if not math.isnan(cell[0]):
                return Total(cell[Y], cell[V], cell[0], cell[1], cell[1] + 2 * cell[2], 0.0)
    return total_at(data, known.y + move, math.exp(known.y + move))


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
