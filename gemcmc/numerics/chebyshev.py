"""Chebyshev's interpolants of several functions at once, on the box from -1 to 1."""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from gemcmc.numerics.columns import Floats

_BLOCK = 1 << 17


@cache
def nodes(order: int, size: int) -> Floats:
    """`order` along each of `size` axes, with the shape (axis, node)."""
    return np.reshape(np.meshgrid(*[chebyshev.chebpts2(order)] * size, indexing="ij"), (size, -1))


def series_through(values: Floats, order: int, size: int, tolerances: Floats) -> Floats | None:
    """The coefficients that matter, from values of the shape (function, node).

    The functions' errors, each as a share of its tolerance, add up to less than 1. None unless the
    coefficients die out along every axis.
    """
    series = values.reshape(-1, *(order,) * size)
    for _ in range(size):
        series = np.tensordot(series, to_coefficients(order), (1, 1))
    shares, kept = np.tensordot(1 / tolerances, np.abs(series), 1), [slice(None)]
    for axis in range(size):
        sizes = np.moveaxis(shares, axis, 0).reshape(order, -1).sum(axis=1)
        negligible = np.count_nonzero(np.cumsum(sizes[::-1]) < 1 / (size + 1))
        if negligible < 2:
            return None
        kept.append(slice(max(order - negligible, 2)))
    return series[tuple(kept)].copy()


def series_at(series: Floats, x: Floats) -> Floats:
    """From points of the shape (axis, point) to values of the shape (function, point)."""
    orders, values = series.shape[1:], np.empty((len(series), x.shape[1]))
    step = max(_BLOCK // (series.size // orders[-1] + sum(orders)), 64)
    for start in range(0, x.shape[1], step):
        bases = [_basis(*each) for each in zip(x[:, start : start + step], orders, strict=True)]
        block = series.reshape(-1, orders[-1]) @ bases.pop()
        for basis in reversed(bases):
            block = np.einsum("ijk,jk->ik", block.reshape(-1, *basis.shape), basis)
        values[:, start : start + step] = block
    return values


def _basis(x: Floats, order: int) -> Floats:
    basis, twice = np.empty((order, len(x))), 2 * x
    basis[0], basis[1] = 1.0, x
    rows = list(basis)
    for before, last, this in zip(rows, rows[1:], rows[2:], strict=False):
        np.subtract(np.multiply(twice, last, this), before, this)
    return basis


@cache
def to_coefficients(order: int) -> Floats:
    """The matrix that takes the values at one axis's nodes to the series through them."""
    basis: Floats = _basis(chebyshev.chebpts2(order), order).T
    return np.linalg.inv(basis).astype(float)
