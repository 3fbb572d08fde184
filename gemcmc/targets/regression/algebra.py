"""Least squares on tall matrices, through their small triangular factors."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats

_BLOCK = 4096
_ROUNDING = 1e-13  # of a column's length: what is left of one that repeats the others
_NEGLIGIBLE = 1e-8  # the same, of a column's spread about its mean


def stacked(rows: Sequence[Any]) -> Floats:
    """Numbers and arrays along a new first axis; `np.broadcast_arrays` is far slower on a few."""
    shapes = {getattr(row, "shape", ()) for row in rows} - {()}
    shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    found = np.empty((len(rows), *shape))
    for at, row in enumerate(rows):
        found[at] = row
    return found


def upper_factor(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def triangle(matrix: Floats, weights: Any = None, *extra: Floats) -> Floats:
    """The square R for which R'R is the weighted mean of the rows' outer products.

    Any choice of R's columns has the lengths and angles of those columns of the matrix. `extra`
    holds further columns. Householder's method keeps twice the digits that X'X would.
    """
    size = matrix.shape[1] + len(extra)
    roots = np.sqrt(np.ones(len(matrix)) if weights is None else weights.astype(float))
    roots /= np.linalg.norm(roots) or 1.0
    factor = np.zeros((size, size))
    for rows in (slice(i, i + _BLOCK) for i in range(0, len(matrix), _BLOCK)):
        block = np.column_stack([matrix[rows], *(column[rows] for column in extra)])
        factor = upper_factor(np.vstack([factor, block * roots[rows, None]]))
    return factor


def lengths(factor: Floats) -> Floats:
    """Each column's length, with 1 in place of 0, without under- or overflow."""
    found = np.hypot.reduce(factor, axis=0, initial=0.0)
    return np.where(found > 0, found, 1.0)


def whitening(factor: Floats) -> tuple[Floats, Floats]:
    """A and B for which X = (X A) B, where X A has orthonormal columns, as many as X's rank."""
    scales = lengths(factor)
    _, sizes, axes = np.linalg.svd(factor / scales, full_matrices=False)
    kept = sizes > _ROUNDING
    return (axes[kept] / scales).T / sizes[kept], axes[kept] * scales * sizes[kept, None]


def without(factor: Floats, others: Floats) -> Floats:
    """What is left of some columns after least squares on others."""
    if not others.shape[1]:
        return factor
    axes = others @ whitening(others)[0]
    axes = np.linalg.qr(axes)[0]
    return factor - axes @ (axes.T @ factor)


def first_dependence(factor: Floats, columns: Sequence[int], ones: Floats) -> list[int]:
    """The first of these columns that repeats those before it, last, after those that it repeats.

    `ones` is the factor's column for a constant. The list is empty if none does.
    """
    chosen = factor[:, list(columns)]
    scales = lengths(chosen)
    spreads = lengths(without(chosen, ones[:, None])) / scales
    upper = upper_factor(chosen / scales)
    repeats = np.abs(np.diag(upper)) < np.maximum(_ROUNDING, _NEGLIGIBLE * spreads)
    if not repeats.any():
        return []
    last = int(repeats.argmax())
    shares = np.abs(np.linalg.solve(upper[:last, :last], upper[:last, last]))
    used = np.flatnonzero(shares > 1e-7 * shares.max(initial=0.0))
    return [columns[at] for at in (*used, last)]


def null_space(factor: Floats) -> Floats:
    """Orthonormal directions in which no row moves, for columns whose scale is about 1."""
    _, sizes, axes = np.linalg.svd(factor)
    return axes[sizes <= _NEGLIGIBLE * max(sizes.max(initial=0.0), 1.0)].T
