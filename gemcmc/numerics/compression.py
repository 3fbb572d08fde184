"""Replace many rows by a few weighted ones that give the same likelihood.

The likelihood sums smooth functions of log age. On each panel of log ages, the
Gauss rule of the data's own distribution sums polynomials up to degree 7 exactly, with four
rows of positive weight. Panels shrink toward both ends, where single rows decide the tails.
"""

from typing import NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats

_POINTS = 4
_DEGREE = 8  # of the moments that compressed intervals keep
_WORTHWHILE = 2  # compress only where it at least halves the rows


class Rows(NamedTuple):
    """Log ages in rising order, and their weights. Intervals have a width."""

    u: Floats
    weight: Floats
    width: Floats | None = None


def merged(u: Floats, weight: Floats, width: Floats | None = None) -> Rows:
    """Sort the rows and add up the weights of equal ones."""
    if not len(u):
        return Rows(u, weight, width)
    order = np.argsort(u) if width is None else np.lexsort((width, u))
    u = u[order]
    first = np.ones(len(u), dtype=bool)
    first[1:] = u[1:] != u[:-1]
    if width is not None:
        width = width[order]
        first[1:] |= width[1:] != width[:-1]
        width = width[first]
    return Rows(u[first], np.add.reduceat(weight[order], first.nonzero()[0]), width)


def compressed(rows: Rows, panels: int) -> tuple[Rows, float] | None:
    """Fewer rows, finer with more `panels`, and a constant to add; None if little is gained."""
    if len(rows.u) <= _WORTHWHILE * _POINTS * min(2 * panels + 16, 4 * panels):
        return None
    shorter = _readings(rows, panels) if rows.width is None else _intervals(rows, panels)
    if _WORTHWHILE * len(shorter.u) >= len(rows.u):
        return None
    if rows.width is None or shorter.width is None:
        return shorter, 0.0
    # An interval's term is the log of its width, which no parameter affects, and a smooth rest.
    return shorter, float(rows.weight @ np.log(rows.width) - shorter.weight @ np.log(shorter.width))


def moment_weights(x: Floats, y: Floats, weight: Floats) -> Floats:
    """Weights, mostly zero, with the same moments of x and y up to `_DEGREE`."""
    if len(x) <= (_DEGREE + 1) * (_DEGREE + 2) // 2:
        return weight
    first, second = (
        np.polynomial.chebyshev.chebvander(2 * (v - v.min()) / (np.ptp(v) or 1.0) - 1, _DEGREE).T
        for v in (x, y)
    )
    basis = [first[i] * second[j] for i in range(_DEGREE + 1) for j in range(_DEGREE + 1 - i)]
    return recombined(np.array(basis), weight)


def recombined(basis: Floats, weight: Floats) -> Floats:
    """Weights, none negative and at most one for each row of `basis`, that keep `basis @ weight`.

    Carathéodory's theorem says that they exist. If they are not found, `weight` is returned.
    """
    from scipy.optimize import nnls

    try:
        shares, residual = nnls(basis, basis @ weight / weight.sum(), maxiter=200 * len(basis))
    except (RuntimeError, np.linalg.LinAlgError):
        return weight
    return shares * weight.sum() if residual < 1e-11 else weight


def _panel_starts(u: Floats, panels: int) -> np.ndarray:
    ranks = np.unique(np.geomspace(_POINTS, len(u) / 2, 2 + panels // 2).astype(int))
    by_rank = np.linspace(0, len(u), panels, endpoint=False).astype(int)
    by_width = np.searchsorted(u, np.linspace(u[0], u[-1], panels, endpoint=False))
    return np.unique(np.concatenate([ranks, len(u) - ranks, by_rank, by_width]))


def _readings(rows: Rows, panels: int) -> Rows:
    starts = _panel_starts(rows.u, panels)
    sizes = np.diff(starts, append=len(rows.u))
    is_long = sizes > _POINTS
    replaced = np.repeat(is_long, sizes)
    nodes, weights = _gauss_rules(rows.u[replaced], rows.weight[replaced], sizes[is_long])
    u = np.append(rows.u[~replaced], nodes)
    order = np.argsort(u)
    return Rows(u[order], np.append(rows.weight[~replaced], weights)[order])


def _gauss_rules(u: Floats, weight: Floats, sizes: np.ndarray) -> tuple[Floats, Floats]:
    """Lanczos's recurrence, then Golub and Welsch's eigenvalue step, on all panels at once."""
    starts = np.cumsum(sizes) - sizes
    first, last, total = u[starts], u[starts + sizes - 1], np.add.reduceat(weight, starts)
    middle, half = (last + first) / 2, (last - first) / 2
    x = (u - middle.repeat(sizes)) / half.repeat(sizes)
    jacobi = np.zeros((len(sizes), _POINTS, _POINTS))
    current, behind = np.sqrt(weight / total.repeat(sizes)), np.zeros(len(u))
    for k in range(_POINTS):
        following = x * current - behind
        jacobi[:, k, k] = np.add.reduceat(following * current, starts)
        if k == _POINTS - 1:
            break
        following -= jacobi[:, k, k].repeat(sizes) * current
        norm = np.sqrt(np.add.reduceat(following * following, starts))
        norm[norm < 1e-7] = 0.0  # fewer nodes already serve this panel; the rest get no weight
        jacobi[:, k + 1, k] = norm
        behind = norm.repeat(sizes) * current
        current = following / np.where(norm > 0, norm, np.inf).repeat(sizes)
    nodes, vectors = np.linalg.eigh(jacobi)
    weights = total[:, None] * vectors[:, 0] ** 2
    return (middle[:, None] + half[:, None] * nodes)[weights > 0], weights[weights > 0]


def _intervals(rows: Rows, panels: int) -> Rows:
    """An interval has two coordinates, so each cell keeps a subset of its rows, reweighted."""
    assert rows.width is not None
    breadth = np.log1p(rows.width / np.clip(rows.u.std(), 1e-6, 1.0))
    panel = np.searchsorted(_panel_starts(rows.u, panels // 3), np.arange(len(rows.u)), "right")
    cell = panel * 100_000 + np.floor(breadth * panels / 5).astype(int)
    order = np.argsort(cell, kind="stable")
    weight = rows.weight.copy()
    for members in np.split(order, np.flatnonzero(np.diff(cell[order])) + 1):
        weight[members] = moment_weights(rows.u[members], breadth[members], weight[members])
    kept = weight > 0
    return Rows(rows.u[kept], weight[kept], rows.width[kept])
