"""A series for each condition in place of its rows, so that a proposal needs no exp or log.

The rows of one condition depend only on its log scale and on the shapes, whatever their family and
censoring. Across the posterior their sum is a short Chebyshev series in those.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.progress import pulse
from gemcmc.numerics.single import single
from gemcmc.targets.likelihood import BLOCK
from gemcmc.targets.regression.terms import Terms

_NODES = 16  # along each axis
_MOST_SHAPES = 1  # two trade off along a ridge, and a box around that is too wide
# In multiplications within a matrix product: one power of one condition, one product of the shapes'
# polynomials, and one row of the cheapest family, as an exact failure or survivor and otherwise.
_POWER_COST, _SHAPE_COST, _ROW_COST, _CENSORED_ROW_COST = 8, 80, 180, 1000


@dataclass(frozen=True, eq=False)
class _Box:
    """Maps the predictors' vectors to ±1, for each condition's log scale and each moving shape."""

    centre: Sequence[Floats]
    design: Floats  # (conditions, columns)
    half_widths: Floats  # (conditions, 1)
    shapes: dict[int, float]  # each one's half width, by its place among the predictors

    @classmethod
    def around(cls, design: Floats, vectors: Sequence[Floats]) -> "_Box":
        centre = [vectors[0].mean(axis=1, keepdims=True)]
        centre += [np.full((1, 1), (each.min() + each.max()) / 2) for each in vectors[1:]]
        half_widths = np.abs(design @ (vectors[0] - centre[0])).max(axis=1, keepdims=True)
        shapes = {at: float(np.ptp(each)) / 2 for at, each in enumerate(vectors) if at}
        moving = {at: half for at, half in shapes.items() if half}
        return cls(centre, design, np.where(half_widths > 0, half_widths, 1e-9), moving)


@dataclass(frozen=True, eq=False)
class Series:
    """Powers of each condition's log scale, times Chebyshev's polynomials of the shapes.

    Attributes:
        orders: How many terms log scale has, and then each moving shape.
        level: The coefficients of the power 0, summed over the conditions.
        slopes: The others, as (the shapes' terms, powers × conditions), in single precision.
    """

    box: _Box
    orders: Sequence[int]
    level: Floats
    slopes: Any

    def __call__(self, vectors: Sequence[Floats]) -> Floats:
        """NaN outside the box."""
        box, size = self.box, vectors[0].shape[1]
        design, moves = single(box.design / box.half_widths), single(vectors[0] - box.centre[0])
        sums, reach = np.empty((len(self.level), size), np.float32), np.empty(size, np.float32)
        step = max(6 * BLOCK // self.slopes.shape[1], 64)
        for points in (slice(start, start + step) for start in range(0, size, step)):
            pulse()
            powers = np.empty((self.orders[0] - 1, len(design), len(reach[points])), np.float32)
            np.matmul(design, moves[:, points], out=powers[0])
            for power in range(1, len(powers)):
                np.multiply(powers[power - 1], powers[0], out=powers[power])
            reach[points] = powers[1].max(axis=0)
            sums[:, points] = self.slopes @ powers.reshape(-1, powers.shape[2])
        total, is_inside = (sums + self.level[:, None]).reshape(*self.orders[1:], size), reach <= 1
        for at, half_width in box.shapes.items():
            x = (vectors[at] - box.centre[at])[0] / half_width
            total = np.einsum("j...k,kj->...k", total, chebyshev.chebvander(x, len(total) - 1))
            is_inside &= np.abs(x) <= 1
        return np.where(is_inside, total, np.nan)


def series_around(
    groups: Sequence[Terms], conditions: Any, vectors: Sequence[Floats], tolerance: float
) -> Series | None:
    """One on a box that holds these points, if its coefficients die out soon enough to pay.

    Args:
        conditions: A number for each row of the groups in turn, from 0, which equal designs share.
    """
    first = np.unique(conditions, return_index=True)[1]
    box = _Box.around(np.hstack([np.asarray(g.designs[0]) for g in groups]).T[first], vectors)
    if len(box.shapes) > _MOST_SHAPES:
        return None
    coefficients = _at_nodes(groups, conditions, box)
    to_series = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(_NODES), _NODES - 1))
    for _ in range(1 + len(box.shapes)):
        coefficients = np.tensordot(coefficients, to_series, (1, 1))
    orders = _orders(np.abs(coefficients).sum(axis=0), tolerance)
    terms = math.prod(orders[1:])
    cost = len(first) * orders[0] * (_POWER_COST + terms) + _SHAPE_COST * terms
    is_plain = {"exact", "right"}.__contains__
    saved = sum(len(g) * (_ROW_COST if is_plain(g.kind) else _CENSORED_ROW_COST) for g in groups)
    if max(orders) > _NODES - 2 or cost > saved:
        return None
    kept = coefficients[:, *map(slice, orders)].reshape(len(first), orders[0], terms)
    powers = np.einsum("pk,ckt->tpc", _to_powers(orders[0]), kept)
    return Series(box, orders, powers[:, 0].sum(axis=1), single(powers[:, 1:].reshape(terms, -1)))


def _at_nodes(groups: Sequence[Terms], conditions: Any, box: _Box) -> Floats:
    """Each condition's log-likelihood, with an axis for log scale and for each moving shape."""
    grid = np.meshgrid(*[chebyshev.chebpts1(_NODES)] * (1 + len(box.shapes)), indexing="ij")
    life, *others = (axis.reshape(1, -1) for axis in grid)
    shapes = [np.repeat(each, life.size, axis=1) for each in box.centre]
    for (at, half_width), nodes in zip(box.shapes.items(), others, strict=True):
        shapes[at] += half_width * nodes
    middles, found, done = box.design @ box.centre[0], np.zeros((len(box.design), life.size)), 0
    for block in (b for terms in groups for b in terms.blocks(BLOCK // life.size)):
        pulse()
        own, done = conditions[done : done + len(block)], done + len(block)
        values = block.values([middles[own] + box.half_widths[own] * life, *shapes[1:]])
        used, place = np.unique(own, return_inverse=True)
        found[used] += ((np.arange(len(used))[:, None] == place) * block.weight) @ values
    return found.reshape(-1, *grid[0].shape)


def _orders(sizes: Floats, tolerance: float) -> list[int]:
    """How many terms each axis needs, for all those left out to add up to the tolerance at most."""
    along = (np.moveaxis(sizes, at, 0).reshape(_NODES, -1).sum(axis=1) for at in range(sizes.ndim))
    left = (np.cumsum(each[::-1]) for each in along)
    return [max(_NODES - int(np.sum(each < tolerance / sizes.ndim)), 3) for each in left]


def _to_powers(order: int) -> Floats:
    """Each column holds one of Chebyshev's polynomials."""
    found = np.eye(order)
    for degree in range(2, order):
        found[:, degree] = 2 * np.roll(found[:, degree - 1], 1) - found[:, degree - 2]
    return found
