"""The exact failures' part of T as a polynomial in each cell of v = lam R, for a known beta.

Each doubling of v is cut into equal cells, so the leading bits of v are its cell's number. A sweep
is one long chain of operations, and waiting for log v would add a seventh to it.
"""

from typing import Any, NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.gibbs.compiling import compiled, math
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import LARGE_Z, minus_log_g_of_z, quiet

_DEGREE = 7
# A cell's row has the coefficients of v / start - 1, lowest power first, and then its start.
Y, V, _PER_V = range(_DEGREE + 1, _DEGREE + 4)
_POWERS = np.arange(_DEGREE + 1)
_NODES = (1 - np.cos(np.pi * _POWERS / _DEGREE)) / 2  # Chebyshev's, across a cell
_FRACTION_BITS = 52
_MOST_CELLS = 512
_ROUNDING = 1e-14
_LEAST_TOTAL = 1e-290  # a total that has all but underflowed can pass the check by chance
_BLOCK = 1 << 15


class Table(NamedTuple):
    cells: Floats  # there may be none at all
    first: int  # the number of the first cell
    spare_bits: int  # those of v that give its place within a cell
    width: float  # of the widest cell, in log v
    offset: float  # the first failure's log z, less log v
    rows: int  # how many rows it sums


NO_TABLE = Table(np.empty((0, _PER_V + 1)), 0, 0, 1.0, 0.0, 0)


@compiled
def cell_of(table: Table, v: float) -> int:
    """Out of range for any v that the table does not cover."""
    bits: Any = np.float64(v).view(np.int64)
    number: int = (bits >> table.spare_bits) - table.first
    return number


@compiled
def look_up(table: Table, v: float) -> tuple[float, float, float]:
    """T and its two derivatives in log v, or NaN where the table does not serve."""
    number = cell_of(table, v)
    if not 0 <= number < len(table.cells):
        return math.nan, 0.0, 0.0
    cell = table.cells[number]
    x, ratio = (v - cell[V]) * cell[_PER_V], v * cell[_PER_V]
    value, slope, half_curve = cell[_DEGREE] * x + cell[_DEGREE - 1], cell[_DEGREE], 0.0
    for step in range(2, _DEGREE + 1):
        half_curve = half_curve * x + slope
        slope = slope * x + value
        value = value * x + cell[_DEGREE - step]
    return value, ratio * slope, ratio * slope + 2 * ratio * ratio * half_curve


@quiet
def tabulate(offset: Floats, weight: Floats, centre: float, span: float) -> Table:
    """For log v within `span` / 2 of `centre`. A cell that errs by more than rounding is NaN."""
    # T falls like exp(-z) of the first failure, so a large z needs narrow cells.
    per_doubling = 8 * np.exp(centre + offset[0] + min(span / 4, 1.0))
    bits = int(np.ceil(np.log2(np.fmin(np.fmax(per_doubling, 16), 256))))
    spare_bits = _FRACTION_BITS - bits
    middle = int(np.exp(np.clip(centre, -600, 600)).view(np.int64)) >> spare_bits
    reach = int(np.fmin(_MOST_CELLS / 2, 2 + span / 2 / np.log(2) * 2**bits))
    numbers = np.arange(middle - reach, middle + reach + 2, dtype=np.int64)
    edges = (numbers << spare_bits).view(np.float64)[:, None]
    starts, widths = edges[:-1], edges[1:] - edges[:-1]
    # Each cell's nodes but the last, which is the next one's first; then its middle, as a check.
    totals = _totals(offset, weight, starts + widths * [*_NODES[:-1], 0.5])
    at_nodes, check = np.column_stack([totals[:-1, :-1], totals[1:, 0]]), totals[:-1, -1]
    polynomials = np.linalg.solve(_NODES[:, None] ** _POWERS, at_nodes.T).T
    error = np.abs(polynomials @ 0.5**_POWERS / check - 1)
    is_accurate = error < _ROUNDING * (1 + np.fmin(np.abs(np.log(check)), LARGE_Z))
    polynomials[~(is_accurate & (at_nodes[:, -1] > _LEAST_TOTAL))] = np.nan
    starts, widths = starts[:-1], widths[:-1]
    cells = np.hstack(
        [polynomials * (starts / widths) ** _POWERS, np.log(starts), starts, 1 / starts]
    )
    return Table(
        cells.copy("C"), middle - reach, spare_bits, 0.5**bits, float(offset[0]), len(offset)
    )


def _totals(offset: Floats, weight: Floats, v: Floats) -> Floats:
    # Where z is tiny its term is -log z, so it can be raised clear of underflow and made up for.
    raised = np.maximum(offset, -LARGE_Z - np.log(v.max()))
    blocks = np.array_split(v.reshape(-1, 1), 1 + v.size * len(offset) // _BLOCK)
    totals = [minus_log_g_of_z(block * np.exp(raised)) @ weight for block in blocks]
    return np.concatenate(totals).reshape(v.shape) + (raised - offset) @ weight
