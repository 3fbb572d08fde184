"""Quantiles of many smooth densities at once, each known at a few equally spaced nodes."""

import math

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.cubics import hermite
from gemcmc.numerics.piecewise import MARGIN, refined

_PARTS = 4  # of a gap between nodes, which make two of Simpson's panels
_FLOOR = -300.0


def nodes_between(low: float, high: float, step: float) -> Floats:
    return low + step * np.arange(-MARGIN, round((high - low) / step) + MARGIN + 1)


class Quantiles:
    """From a column of log densities for each, at `nodes_between` two ends that hold their mass.

    Attributes:
        at_ends: Each one's density at the two ends together, over its mass.
    """

    def __init__(self, nodes: Floats, log_density: Floats) -> None:
        from scipy.special import ndtri

        most = log_density.max(axis=0)
        log_density = np.fmax(log_density - most, _FLOOR)
        fine, inner = refined(log_density, _PARTS), log_density[MARGIN:-MARGIN]
        # Beside a wall the polynomial may swing far above its nodes.
        ceiling = np.repeat(np.maximum(inner[:-1], inner[1:]) + 1, _PARTS, axis=0)
        np.minimum(fine[:-1], ceiling, out=fine[:-1])
        density = np.exp(fine, out=fine)
        mass = density[:-1:2] + 4 * density[1::2] + density[2::2]
        below, above = np.cumsum(mass, axis=0), np.cumsum(mass[::-1], axis=0)[::-1]
        total, below, above = below[-1], below[:-1], above[1:]
        self._first, self._panel = nodes[MARGIN], 2 * (nodes[1] - nodes[0]) / _PARTS
        self.log_mass: Floats = most + np.log(total * (self._panel / 6))
        self.at_ends: Floats = (density[0] + density[-1]) / (total * (self._panel / 6))
        # Where panels meet: the normal score, and how many panels a unit of score spans there.
        self._scores = z = np.copysign(ndtri(np.minimum(below, above) / total), below - above)
        self._slopes = np.exp(z * z / -2) / density[2:-1:2] * (total / (6 * math.sqrt(2 * math.pi)))

    def at(self, scores: Floats) -> Floats:
        """The quantile that has each normal score, with the shape (score, column)."""
        count, columns = self._scores.shape
        column = np.arange(columns)
        apart = 1000.0 * column  # so that one search serves all the columns
        found = (self._scores + apart).T.ravel().searchsorted(scores + apart[:, None])
        panel = np.minimum(np.maximum(found.T - count * column - 1, 0), count - 2)
        ends = np.array([panel, panel + 1]) * columns + column
        low, high = self._scores.take(ends)
        x = np.fmin(np.fmax((scores[:, None] - low) / (high - low), 0.0), 1.0)
        slopes = np.fmin(self._slopes.take(ends) * (high - low), 3.0)  # so that the cubic rises
        return self._first + self._panel * (panel + 1 + hermite(x, (0.0, 1.0), slopes)[0])
