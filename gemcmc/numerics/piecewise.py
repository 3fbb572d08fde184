"""Piecewise polynomials through equally spaced values, on one axis or two."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats

DEGREE = 5  # of a `Quintics`
SPARE = DEGREE // 2  # the nodes that it needs beyond each end
_NEIGHBOURS = 8
MARGIN = _NEIGHBOURS // 2 - 1  # the same for `refined` and `between`


class Cells(NamedTuple):
    """Where some points lie: a flat cell each, and on every axis an offset from its middle."""

    cell: np.ndarray
    offsets: Sequence[Floats]

    @classmethod
    def at(cls, place: Floats) -> "Cells":
        """`place` counts cells from the first one's middle, and is overwritten."""
        nearest = np.rint(place)
        place -= nearest
        return cls(nearest.astype(np.intp), [place])

    def crossed(self, inner: "Cells", cells: int) -> "Cells":
        return Cells(inner.cell * cells + self.cell, [*self.offsets, *inner.offsets])


class Quintics(NamedTuple):
    """In each cell, the polynomial through the nearest nodes, less its terms above degree 5."""

    coefficients: Sequence[Any]  # by rising power on each axis, then by flat cell

    @classmethod
    def through(cls, values: Floats) -> "Quintics":
        outer = _coefficients(values, DEGREE)
        if values.ndim == 1:
            return cls(outer)
        return cls([_coefficients(each.T, DEGREE - power) for power, each in enumerate(outer)])

    def __call__(self, where: Cells) -> Floats:
        return _horner(self.coefficients, *where)

    def slope(self, where: Cells) -> Floats:
        """Along the last axis, for each cell's width."""
        return _horner(self.coefficients, *where, differentiates=True)


def refined(values: Floats, parts: int) -> Floats:
    """Along the first axis, with each gap in so many parts. The margins are dropped."""
    around, rest = _windows(values, _NEIGHBOURS), values.shape[1:]
    fine = np.empty((parts * around.shape[1] + 1, *rest))
    inner = _weights(np.arange(parts) / parts) @ around.reshape(_NEIGHBOURS, -1)
    fine[:-1].reshape(-1, parts, *rest)[...] = inner.reshape(parts, -1, *rest).swapaxes(0, 1)
    fine[-1] = values[-MARGIN - 1]
    return fine


def between(values: Floats, place: Floats) -> Floats:
    """At places along the first axis, in gaps from the margin's end: for all columns, or each."""
    cell = np.minimum(place.astype(np.intp), len(values) - _NEIGHBOURS)
    weights = _weights((place - cell).ravel())
    if place.ndim == 1:
        return np.einsum("ij,ij...->i...", weights, values[cell[:, None] + np.arange(_NEIGHBOURS)])
    first = cell + len(values) * np.arange(values.shape[1])
    around = values.T.take(first.reshape(-1, 1) + np.arange(_NEIGHBOURS))
    return np.einsum("ij,ij->i", weights, around).reshape(place.shape)


def _horner(
    coefficients: Any, cell: Any, offsets: Sequence[Floats], differentiates: bool = False
) -> Any:
    x, *inner = offsets
    value = None
    for power in reversed(range(differentiates and not inner, len(coefficients))):
        if inner:
            term = _horner(coefficients[power], cell, inner, differentiates)
        else:  # clipping the cells is quicker than checking them
            term = coefficients[power].take(cell, mode="clip")
            if differentiates:
                term *= power
        if value is None:
            value = term
        else:
            value *= x
            value += term
    return np.zeros(cell.shape) if value is None else value


def _coefficients(values: Floats, degree: int) -> Any:
    """Along the first axis, with the shape (power, cell, ...)."""
    around = _windows(values, DEGREE + 1)
    found = _from_values(DEGREE + 1)[: degree + 1] @ around.reshape(DEGREE + 1, -1)
    return found.reshape(-1, *around.shape[1:])


def _windows(values: Floats, width: int) -> Floats:
    return np.array([values[k : len(values) - width + 1 + k] for k in range(width)])


def _weights(within: Floats) -> Floats:
    powers = np.ones((_NEIGHBOURS, len(within)))
    powers[1] = within - 0.5
    for power in range(2, _NEIGHBOURS):
        np.multiply(powers[power - 1], powers[1], out=powers[power])
    return powers.T @ _from_values(_NEIGHBOURS)


@cache
def _from_values(nodes: int) -> Any:
    return np.linalg.inv(np.vander(np.arange(nodes) - (nodes - 1) / 2, increasing=True))
