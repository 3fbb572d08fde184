"""Points spread between a grid's nodes, which lie too far apart for quantiles or contours."""

import itertools
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.results.grid import Grid
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import ModelSpec

# Steps of Kronecker sequences: the golden ratio for two axes, the plastic number for three.
_STEPS = {1: (), 2: (0.6180339887498949,), 3: (0.7548776662466927, 0.5698402909980532)}


def between_nodes(
    grid: Grid, model: ModelSpec, data: Lifetimes, size: int
) -> tuple[dict[str, Floats], Floats]:
    """The logs and the weights of at most `size` points."""

    def sheared(logs: dict[str, Any], sign: int) -> dict[str, Any]:
        return logs | {n: logs[n] + sign * shift for n, shift in model.shear(logs, data).items()}

    places, log_spacing = _spread_over(grid, size)
    logs = sheared(dict(grid.logs), 1)
    # The fourth root of a bell is a wider bell, which a cubic follows far into its tails.
    root, *found = _interpolate([np.exp(-grid.depth / 4), *logs.values()], places)
    logs = sheared(dict(zip(logs, found, strict=True)), -1)
    weight = np.maximum(root, 0.0) ** 4 * np.exp(log_spacing - log_spacing.max())
    kept = (weight > 1e-9 * weight.max()) & np.isfinite(list(logs.values())).all(axis=0)
    return {name: log[kept] for name, log in logs.items()}, weight[kept] / weight[kept].sum()


def _spread_over(grid: Grid, size: int) -> tuple[list[Floats], Floats]:
    """Fractional indices into the grid, and the log of the volume that each point stands for."""
    index, weight = np.arange(size) + 0.5, grid.weight
    uniforms = [index / size, *(index * step % 1 for step in _STEPS[weight.ndim])]
    places, log_spacing = [], np.zeros(size)
    for axis, uniform in enumerate(uniforms):
        marginal = np.moveaxis(weight, axis, 0).reshape(weight.shape[axis], -1).sum(axis=1)
        share = (marginal[1:] + marginal[:-1]) ** 0.6 + 1e-12  # flattened, to reach the tails
        edges = np.append(0.0, np.cumsum(share))
        places.append(np.interp(uniform * edges[-1], edges, np.arange(len(edges))))
        log_spacing -= np.log(share[np.minimum(places[-1].astype(int), len(share) - 1)])
    return places, log_spacing


def _interpolate(fields: list[Floats], places: list[Floats]) -> Floats:
    """Lagrange's cubic on each axis. A spline would let wild values in far corners ring inward."""
    shape = fields[0].shape
    table = np.stack([np.broadcast_to(field, shape).ravel() for field in fields], axis=1)
    first = [np.clip(p.astype(int) - 1, 0, n - 4) for p, n in zip(places, shape, strict=True)]
    cubics = np.linalg.inv(np.vander(np.arange(4.0)))
    taps = [(np.vander(p - start, 4) @ cubics).T for p, start in zip(places, first, strict=True)]
    corner, total = np.ravel_multi_index(first, shape), np.zeros((len(places[0]), len(fields)))
    for offset in itertools.product(range(4), repeat=len(shape)):
        share = np.prod([tap[step] for tap, step in zip(taps, offset, strict=True)], axis=0)
        total += share[:, None] * table.take(corner + np.ravel_multi_index(offset, shape), axis=0)
    return total.T
