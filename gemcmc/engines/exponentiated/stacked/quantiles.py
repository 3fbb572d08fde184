"""Quantiles of a quantity from its values on a grid, for many tests at once.

Along lines on which the quantity only rises or only falls, sinc functions give the mass up to
each node and cubics the rest. The answers hold their probability to 1e-3 at worst, and mostly 1e-5.
"""

from functools import cache
from statistics import NormalDist

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.cubics import hermite

_MOST_STEPS = 40
_HALVING = 1e-3  # in the probability, across lines; the error itself is about its square
_OUT_OF_ORDER = 1e-5  # the mass of the nodes at which the quantity may turn back
_FURTHEST_LEVEL = 100.0


def solve(weight: Floats, linked: Floats, centre: Floats, probabilities: list[float]) -> Floats:
    """Grids have the shape (tests, rows, columns), and the answer (probabilities, tests)."""
    offset = np.nan_to_num(linked - centre)
    spread = (weight * np.minimum(np.abs(offset), 1e6)).sum(axis=(1, 2), keepdims=True)
    # The mean offset can be ruled by the tail, which a second, clipped pass leaves out.
    spread = 1.5 * (weight * np.minimum(np.abs(offset), 2 * spread)).sum(axis=(1, 2), keepdims=True)
    level = np.clip(2 * np.arcsinh(offset / (2 * spread)), -_FURTHEST_LEVEL, _FURTHEST_LEVEL)
    found = np.full((len(probabilities), len(weight)), np.nan)
    found[:, spread[:, 0, 0] == 0] = 0.0
    is_defined = np.where(np.isnan(linked), weight, 0.0).sum(axis=(1, 2)) < 1e-12
    for axis in (2, 1):
        again = np.isnan(found).any(axis=0) & is_defined
        if again.any() and weight.shape[axis] > 1:
            lines = _Lines(*(np.moveaxis(grid[again], axis, 2) for grid in (weight, level)))
            found[:, again] = [lines.level_at(p) for p in probabilities]
    return centre[:, 0, 0] + 2 * spread[:, 0, 0] * np.sinh(np.where(is_defined, found, np.nan) / 2)


class _Lines:
    def __init__(self, weight: Floats, level: Floats) -> None:
        falls = (weight[..., 1:] * np.sign(np.diff(level))).sum(axis=(1, 2), keepdims=True) < 0
        self._weight, level = (np.where(falls, grid[..., ::-1], grid) for grid in (weight, level))
        # Far out the quantity may turn back. It is held level there, outward from the bulk.
        middle = int(self._weight.sum(axis=(0, 1)).argmax())
        self._level = np.concatenate(
            [
                np.minimum.accumulate(level[..., middle::-1], axis=2)[..., :0:-1],
                np.maximum.accumulate(level[..., middle:], axis=2),
            ],
            axis=2,
        )
        self._is_monotone = (self._weight * (self._level != level)).sum(axis=(1, 2)) < _OUT_OF_ORDER
        self._mass = self._weight @ _sinc_integrals(level.shape[2])
        self._slope = np.gradient(self._level, axis=2)
        self._slope[..., 1:-1] -= np.diff(self._slope, 2) / 6  # to the fourth order

    def level_at(self, p: float) -> Floats:
        level = np.full(len(self._level), 2 * np.arcsinh(NormalDist().inv_cdf(p) / 2))
        low, high = np.full((2, len(level)), [[-_FURTHEST_LEVEL], [_FURTHEST_LEVEL]])
        for _ in range(_MOST_STEPS):
            by_line, density = self._below(level)
            miss = by_line.sum(axis=1) - p
            is_settled = np.abs(miss) < 1e-7 * min(p, 1 - p)
            if (is_settled | ~self._is_monotone).all():
                break
            low, high = np.where(miss < 0, level, low), np.where(miss < 0, high, level)
            newton = level - np.clip(miss / density, -2.0, 2.0)
            newton = np.where((low < newton) & (newton < high), newton, (low + high) / 2)
            level = np.where(is_settled, level, newton)
        change = by_line[:, ::2].sum(axis=1) - by_line[:, 1::2].sum(axis=1)
        is_smooth = (np.abs(change) < _HALVING * 2 * np.sqrt(p * (1 - p))) | (by_line.shape[1] == 1)
        is_inside = np.abs(level) < _FURTHEST_LEVEL / 2
        return np.where(is_settled & is_smooth & is_inside & self._is_monotone, level, np.nan)

    def _below(self, level: Floats) -> tuple[Floats, Floats]:
        """Each line's mass below the level, and each test's density there."""
        tests, lines, nodes = self._level.shape
        cell = np.clip((self._level <= level[:, None, None]).sum(axis=2) - 1, 0, nodes - 2)
        first = cell + nodes * np.arange(tests * lines).reshape(tests, lines)

        def ends(grid: Floats) -> Floats:
            return grid.reshape(-1)[np.array([first, first + 1])]

        start, end = ends(self._level)
        rise = np.maximum(end - start, 1e-300)
        share = np.clip((level[:, None] - start) / rise, 0.0, 1.0)
        # Slopes of at most 3 keep a cubic monotone.
        place, speed = hermite(share, (0.0, 1.0), np.clip(rise / ends(self._slope), 0.0, 3.0))
        mass, density = hermite(np.nan_to_num(place), ends(self._mass), ends(self._weight))
        return mass, np.where((share > 0) & (share < 1), density * speed / rise, 0.0).sum(axis=1)


@cache
def _sinc_integrals(nodes: int) -> Floats:
    """Element (j, i) is the share of node j's weight that lies before node i."""
    from scipy.special import sici

    index = np.arange(nodes)
    return 0.5 + sici(np.pi * (index - index[:, None]))[0] / np.pi
