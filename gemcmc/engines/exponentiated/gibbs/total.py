"""T, the sum of -log(1 - exp(-z)) over complete data, as a function of y = log(lam R).

R is lam's prior rate plus the sum of x ** beta, so y is free of the time unit.
"""

import math
from typing import NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.gibbs.scalar import compiled, inlined
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import LARGE_Z

CELLS, CELLS_PER_UNIT = 384, 64
_ROUNDING = 1e-14


class CompleteData(NamedTuple):
    """Complete data: each row has log z = y + offset."""

    offset: Floats
    weight: Floats
    table: Floats  # a quintic for log T in each cell, or no cells at all
    table_start: float


class Total(NamedTuple):
    y: float
    v: float  # exp(y)
    value: float  # T, which may have underflowed
    log: float  # log T, which has not
    decay: float  # -T' / T
    convexity: float  # T'' / T


@compiled
def summed(offset: Floats, weight: Floats, y: float) -> Total:
    smallest = math.inf
    for row in range(len(offset)):
        smallest = min(smallest, offset[row])
    # Where every term would underflow, factor out the largest.
    shift = math.exp(y + smallest)
    shift = shift if shift > LARGE_Z else 0.0
    total = decay = convexity = 0.0
    for row in range(len(offset)):
        s = y + offset[row]
        if s < -LARGE_Z:
            total -= weight[row] * s
            decay += weight[row]
            continue
        z = math.exp(min(s, 700.0))
        if z > LARGE_Z:
            odds = math.exp(shift - z)
            total += weight[row] * odds
            slope, excess = z * odds, z - 1
        else:
            odds = 1.0 / math.expm1(z)
            total += weight[row] * math.log1p(odds)
            slope = z * odds
            excess = z / 2 if z < 1e-6 else z + slope - 1
        decay += weight[row] * slope
        convexity += weight[row] * slope * excess
    log_total = math.log(total) - shift
    return Total(y, math.exp(y), math.exp(log_total), log_total, decay / total, convexity / total)


@inlined
def total_at(data: CompleteData, y: float) -> Total:
    place = (y - data.table_start) * CELLS_PER_UNIT
    if 0 <= place < len(data.table):
        cell = int(place)
        value, slope, curve = _quintic(data.table, cell, place - cell)
        if not math.isnan(value):
            slope *= CELLS_PER_UNIT
            convexity = curve * CELLS_PER_UNIT**2 + slope * slope
            return Total(y, math.exp(y), math.exp(value), value, -slope, convexity)
    return summed(data.offset, data.weight, y)


@compiled
def fill_table(data: CompleteData) -> None:
    """Hermite quintics for log T. A cell that errs by more than rounding is left as NaN."""
    table, step = data.table, 1 / CELLS_PER_UNIT
    low = summed(data.offset, data.weight, data.table_start)
    for cell in range(len(table)):
        high = summed(data.offset, data.weight, data.table_start + (cell + 1) * step)
        slope, half_curve = -low.decay * step, (low.convexity - low.decay**2) * step**2 / 2
        rise = high.log - low.log - slope - half_curve
        turn = -high.decay * step - slope - 2 * half_curve
        twist = (high.convexity - high.decay**2) * step**2 / 2 - half_curve
        table[cell, 0], table[cell, 1], table[cell, 2] = low.log, slope, half_curve
        table[cell, 3] = 10 * rise - 4 * turn + twist
        table[cell, 4] = -15 * rise + 7 * turn - 2 * twist
        table[cell, 5] = 6 * rise - 3 * turn + twist
        middle = summed(data.offset, data.weight, low.y + step / 2).log  # the worst place
        if not abs(_quintic(table, cell, 0.5)[0] - middle) < _ROUNDING * (1 + abs(middle)):
            table[cell, 0] = np.nan
        low = high


@inlined
def _quintic(table: Floats, cell: int, x: float) -> tuple[float, float, float]:
    value, slope, half_curve = table[cell, 5], 0.0, 0.0
    for power in range(4, -1, -1):
        half_curve = half_curve * x + slope
        slope = slope * x + value
        value = value * x + table[cell, power]
    return value, slope, 2 * half_curve
