"""The Taylor polynomial of many rows' log-likelihood, which costs the same for any number of rows.

A row depends on the parameters only through its few predictors. Its derivatives in those come from
differences, and the derivatives in the coefficients are then products such as X'WX.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cache, cached_property, reduce
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.single import single
from gemcmc.targets.regression.terms import Terms, in_blocks

Indices = tuple[int, ...]  # the predictors along which a derivative is taken, in order

_BLOCK = 4096  # rows at a time, and twice that for a quadratic
# In widths of log life. The longer step keeps rounding out of the higher derivatives.
_SHORT_STEP, _LONG_STEP = 1e-4, 5e-3


class Taylor:
    """A polynomial of order 1 to 4 in the predictors' vectors.

    Args:
        centre: Each predictor's vector, as a column.
        moving: The predictors that are not known.
    """

    def __init__(
        self, groups: Sequence[Terms], centre: Sequence[Floats], moving: Indices, order: int
    ) -> None:
        self.centre = centre
        offsets, weights, derivatives = _stencil(moving, order)
        self._parts: dict[Indices, Floats] = dict.fromkeys(derivatives, np.zeros(()))
        for block in in_blocks(groups, _BLOCK if order > 2 else 2 * _BLOCK):
            predictors = block.predictors(centre)
            steps: list[Any] = [_LONG_STEP if order > 2 else _SHORT_STEP] * len(centre)
            steps[0] = steps[0] * width_of(block, predictors)
            for at, offset in zip(moving, offsets, strict=True):
                predictors[at] = (predictors[at].T + np.ravel(steps[at]) * offset[:, None]).T
            found = weights @ block.values(predictors).T * block.weight
            designs = [np.ones((1, len(block))) if x is None else x for x in block.designs]
            low = {half: _products(designs, half) for half in _halves(derivatives) if not half[1:]}
            high = {}
            if order > 2:
                # Those terms are small and hold most of the work, so single precision serves.
                designs = [single(each) for each in designs]
                high = {half: _products(designs, half) for half in _halves(derivatives)}
            for indices, row in zip(derivatives, found, strict=True):
                row /= np.ravel(math.prod(steps[at] for at in indices))
                halves, row = (high, single(row)) if len(indices) > 2 else (low, row)
                part = halves[indices[::2]] @ (halves[indices[1::2]] * row).T
                self._parts[indices] = self._parts[indices] + part.astype(float)

    def __call__(self, vectors: Sequence[Floats], rough: bool = False) -> Floats:
        moves = [vector - centre for vector, centre in zip(vectors, self.centre, strict=True)]
        if rough:
            low, high = self._low_and_high
            total = self._sum(moves, low) + self._sum([single(each) for each in moves], high)
            if np.isfinite(total).all():
                return total
        return self._sum(moves, self._parts)

    def fall(self, moves: Sequence[Floats]) -> Floats:
        """How far the curvature alone takes it down over these moves."""
        return -self._sum(moves, {at: part for at, part in self._parts.items() if len(at) == 2})

    @cached_property
    def _low_and_high(self) -> tuple[dict[Indices, Floats], dict[Indices, Floats]]:
        """The quadratic, and the higher terms in single precision."""
        low = {at: part for at, part in self._parts.items() if len(at) <= 2}
        return low, {at: single(part) for at, part in self._parts.items() if len(at) > 2}

    def _sum(self, moves: Sequence[Floats], parts: dict[Indices, Floats]) -> Any:
        halves = {half: _products(moves, half, twice=True) for half in _halves(parts)}
        return sum(
            np.einsum("ik,ik->k", part.T @ halves[indices[::2]], halves[indices[1::2]])
            for indices, part in reversed(parts.items())
        )


def width_of(terms: Terms, predictors: Sequence[Floats]) -> Floats:
    """The distance in log scale over which a row's term bends."""
    width = terms.standard.location_and_width(*predictors[1:])[1]
    # A GE or a gamma with a small shape is wide, but ends as sharply as an exponential.
    return np.asarray(width if terms.standard.is_location_scale else np.minimum(width, 1.0))


def _halves(derivatives: Sequence[Indices] | dict[Indices, Floats]) -> set[Indices]:
    return {indices[start::2] for indices in derivatives for start in (0, 1)}


def _products(factors: Sequence[Floats], indices: Indices, twice: bool = False) -> Floats:
    """Every product of one row from each of up to two factors; of a square, each pair once."""
    if len(indices) < 2:
        return factors[indices[0]] if indices else np.ones((1, factors[0].shape[1]))
    first, second = (factors[at] for at in indices)
    if indices[0] != indices[1]:
        return (first[:, None] * second).reshape(-1, first.shape[1])
    size, start = len(first), 0
    products = np.empty((size * (size + 1) // 2, first.shape[1]), first.dtype)
    second = 2 * first if twice else first
    for at in range(size):
        np.multiply(first[at], first[at], out=products[start])
        np.multiply(first[at], second[at + 1 :], out=products[start + 1 : start + size - at])
        start += size - at
    return products


@cache
def _stencil(moving: Indices, order: int) -> tuple[Floats, Floats, list[Indices]]:
    """Offsets in steps, weights that turn values there into coefficients, and their indices."""
    nodes = np.arange(-2.0, 3.0) if order > 2 else np.arange(-1.0, 2.0)
    powers = np.round(24 * np.linalg.inv(np.vander(nodes, increasing=True))) / 24
    derivatives = [
        indices
        for degree in range(order + 1)
        for indices in itertools.combinations_with_replacement(moving, degree)
    ]
    weights = np.array(
        [reduce(np.kron, [powers[each.count(at)] for at in moving]) for each in derivatives]
    )
    offsets = np.array(list(itertools.product(nodes, repeat=len(moving)))).T
    used = weights.any(axis=0)
    return offsets[:, used], weights[:, used], derivatives
