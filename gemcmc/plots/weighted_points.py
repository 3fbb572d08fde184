"""A posterior as a modest number of weighted points."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.results.exact import ExactPosterior
from gemcmc.results.grid import Grid
from gemcmc.results.posterior import Posterior
from gemcmc.results.samples import Samples

# Steps of Kronecker sequences: the golden ratio for two axes, the plastic number for three.
_STEPS = {1: (), 2: (0.6180339887498949,), 3: (0.7548776662466927, 0.5698402909980532)}


class WeightedPoints(NamedTuple):
    logs: dict[str, Floats]
    weight: Floats


def exact_of(posterior: Any) -> ExactPosterior:
    """The same posterior by quadrature. Draws carry the grid that located them."""
    if isinstance(posterior, ExactPosterior):
        return posterior
    return posterior.by_quadrature()


def weighted_points(posterior: Posterior, size: int) -> WeightedPoints:
    """At most `size` points: evenly spaced draws, or points spread between the quadrature's nodes.

    The nodes themselves give exact means, but lie too far apart for quantiles or contours.
    """
    if isinstance(posterior, Samples):
        logs, weight = posterior.weighted_logs()
        kept = evenly(len(weight), size)
        return WeightedPoints(
            {n: log[kept] for n, log in logs.items()}, np.full(len(kept), 1 / len(kept))
        )
    grid, data = exact_of(posterior).grid, posterior.data
    places, log_spacing = _spread_over(grid, size)
    logs, origin = dict(grid.logs), 0.0
    if {"lam", "beta"} <= set(logs):
        # log lam swings with beta, so interpolate log(lam x ** beta) at an age x of the data.
        origin = np.log(np.where(data.right_censored, data.lower, data.upper).max() or 1.0)
        logs["lam"] = logs["lam"] + origin * np.exp(logs["beta"])
    # The fourth root of a bell is a wider bell, which a cubic follows far into its tails.
    root, *found = _interpolate([np.exp(-grid.depth / 4), *logs.values()], places)
    logs = dict(zip(logs, found, strict=True))
    if origin:
        logs["lam"] = logs["lam"] - origin * np.exp(logs["beta"])
    weight = np.maximum(root, 0.0) ** 4 * np.exp(log_spacing - log_spacing.max())
    kept = (weight > 1e-9 * weight.max()) & np.isfinite(list(logs.values())).all(axis=0)
    return WeightedPoints(
        {n: log[kept] for n, log in logs.items()}, weight[kept] / weight[kept].sum()
    )


def evenly(length: int, most: int) -> Any:
    """Evenly spaced indices, the first and last among them."""
    return np.linspace(0, length - 1, min(length, most)).round().astype(int)


def weighted_quantiles(values: Floats, weight: Floats, shares: Any) -> Floats:
    """Quantiles along the last axis, which the shares replace. Infinite values are welcome."""
    if weight[0] == weight.min() == weight.max():  # a plain sort is several times as quick
        places = np.ceil(np.multiply(shares, len(weight))).astype(int) - 1
        return np.sort(values, axis=-1)[..., np.maximum(places, 0)]
    order = np.argsort(values, axis=-1)
    reached = np.cumsum(weight[order], axis=-1)
    places = np.stack([(reached < p * reached[..., -1:]).sum(axis=-1) for p in shares], axis=-1)
    return np.take_along_axis(values, np.take_along_axis(order, places, axis=-1), axis=-1)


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
