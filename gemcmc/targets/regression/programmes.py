"""The two linear programmes that decide whether a regression's likelihood has a peak.

Most data settle each with a glance at a few rows. Otherwise rows join the programme only once its
solution breaks them, so the time stays linear in the rows.
"""

from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import NumericalError
from gemcmc.targets.regression.algebra import null_space, triangle

_GLANCE = 1000
_TOLERANCE = 1e-7
_MOST_ROUNDS = 200


class Columns(NamedTuple):
    """The columns `values @ turn`, of a size near 1. They are formed only for the rows needed."""

    values: Floats
    turn: Floats

    def unmoved(self, rows: Any) -> Floats:
        """The directions in which none of these rows moves."""
        few = null_space(triangle(self.values[_spread(np.flatnonzero(rows))]) @ self.turn)
        if not few.size or rows.sum() <= _GLANCE:
            return few
        return null_space(triangle(self.values, rows) @ self.turn)

    def rank(self, rows: Any) -> int:
        return int(self.turn.shape[1] - self.unmoved(rows).shape[1])


class Curve(NamedTuple):
    """A curve lies within every row's bounds; `pinned` is the codimension of those that do."""

    pinned: int


def free_direction(columns: Columns, fixed: Any, rising: Any, falling: Any) -> Floats | None:
    """A direction that moves no `fixed` row, and moves the others only in their own way."""
    free = columns.unmoved(fixed)
    if not free.size:
        return None
    moves = columns.values @ (columns.turn @ free)
    moves = np.vstack([moves[rising], -moves[falling]])
    sizes = np.linalg.norm(moves, axis=1)
    moves = moves[sizes > _TOLERANCE] / sizes[sizes > _TOLERANCE, None]
    if free.shape[1] == 1 and len(moves):
        return free[:, 0] * moves[0, 0] if abs(moves.sum()) > len(moves) - 0.5 else None
    if len(moves):
        best = _maximum(moves.sum(axis=0) / len(moves), -moves, np.zeros(len(moves)), 1.0, -np.inf)
        if (moves @ best).max() > 100 * _TOLERANCE:
            return free @ best
    idle = null_space(triangle(moves))
    return free @ idle[:, 0] if idle.size else None


def curve_through(columns: Columns, rows: Any, low: Floats, high: Floats) -> Curve | None:
    """Whether some coefficients put the predictor between `low` and `high` in each of the rows."""
    exact, size = rows & (low == high), columns.turn.shape[1]
    fitted = np.zeros(size)
    for chosen in (_spread(np.flatnonzero(exact)), np.flatnonzero(exact)) if exact.any() else ():
        matrix = columns.values[chosen] @ columns.turn
        fitted = np.linalg.lstsq(matrix, low[chosen], rcond=1e-9)[0]
        if np.abs(matrix @ fitted - low[chosen]).max() > 1e-10 * (1 + np.abs(fitted).sum()):
            return None
    free, others = columns.unmoved(exact), rows & ~exact
    there = (columns.values @ (columns.turn @ fitted))[others]
    moves = (columns.values @ (columns.turn @ free))[others]
    below, above = there - low[others], high[others] - there
    if _have_a_gap(moves, below, above):
        return None
    moves, room = np.vstack([-moves, moves]), np.append(below, above)
    can_move = np.linalg.norm(moves, axis=1) > _TOLERANCE
    if (room[~can_move] < -_TOLERANCE).any():
        return None
    pinned, kept = size - free.shape[1], can_move & (room < np.inf)
    if not kept.any():
        return Curve(pinned)
    # The last variable is the least distance to a bound, which is made as large as it can be.
    sides = np.column_stack([moves[kept], np.ones(kept.sum())])
    margin = _maximum(np.eye(sides.shape[1])[-1], sides, room[kept], 1e6, -_TOLERANCE)[-1]
    return None if margin < -_TOLERANCE else Curve(pinned + int(margin < _TOLERANCE))


def _spread(rows: Any) -> Any:
    return rows[:: len(rows) // _GLANCE + (len(rows) % _GLANCE > 0) or 1]


def _have_a_gap(moves: Floats, below: Floats, above: Floats) -> bool:
    """Whether two rows that move alike have bounds that do not meet."""
    mixture = (moves * np.random.default_rng(0).random(moves.shape[1])).sum(axis=1)
    keys, group = np.unique(mixture, return_inverse=True)
    least = np.full((2, len(keys)), np.inf)
    np.minimum.at(least[0], group, below)
    np.minimum.at(least[1], group, above)
    return bool((least.sum(axis=0) < -2 * _TOLERANCE).any())


def _maximum(gain: Floats, sides: Floats, most: Floats, reach: float, give_up: float) -> Floats:
    """The best point with `sides @ point <= most`, or one showing that it is below `give_up`."""
    from scipy.optimize import linprog

    active = _spread(np.arange(len(most)))
    for _ in range(_MOST_ROUNDS):
        found = linprog(-gain, A_ub=sides[active], b_ub=most[active], bounds=(-reach, reach))
        if not found.success:
            break
        excess = sides @ found.x - most
        excess[active] = 0.0
        broken = np.flatnonzero(excess > _TOLERANCE)
        if not len(broken) or -found.fun < give_up:
            return np.asarray(found.x)
        active = np.append(active, broken[np.argsort(-excess[broken])[: _GLANCE // 4]])
    raise NumericalError(
        "Whether these data determine the coefficients could not be decided.",
        "Simplify the formula, or leave out columns that nearly repeat others.",
    )
