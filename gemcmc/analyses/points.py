"""Weighted parameter values that stand for a result of any engine, the same on every call."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gemcmc.analyses.fitting import model_of
from gemcmc.engines.sampling.rays import FittedPosterior
from gemcmc.numerics.columns import Floats
from gemcmc.results.base import Result
from gemcmc.results.exact import ExactPosterior
from gemcmc.results.lindley import LindleyApproximation
from gemcmc.results.samples import Samples
from gemcmc.results.stencil import at_centre

# From uniform numbers in the shape (`dimensions`, points) to the logs, and their log weights.
Transport = Callable[[Floats], tuple[dict[str, Floats], Floats]]


def dimensions(result: Result) -> int:
    """The fitted proposal takes two beyond the parameters' own."""
    return 1 if isinstance(result, Samples) else len(result.model.free) + 2


def uniforms(size: int, points: int, scrambling: int = 0) -> Floats:
    """Sobol' points, none of them 0. `points` is a power of 2."""
    from scipy.stats import qmc

    return qmc.Sobol(size, seed=scrambling).random(points).T + 2.0**-31


def transport(result: Result) -> Transport:
    if isinstance(result, Samples):
        return _of_draws(result)
    return _of_integral(result) if isinstance(result, ExactPosterior) else _of_expansion(result)


def weighted_sample(result: Result, most: int) -> tuple[dict[str, Floats], Floats]:
    """No more than so many points, and weights that add up to 1."""
    if isinstance(result, Samples):
        size = min(most, len(result.weighted_logs()[1]))
        given = (np.arange(size)[None] + 0.5) / size
    else:
        given = uniforms(dimensions(result), 1 << (most.bit_length() - 1))
    logs, log_weight = transport(result)(given)
    weight = np.exp(log_weight - log_weight.max())
    kept = weight > 1e-12
    return {name: log[kept] for name, log in logs.items()}, weight[kept] / weight[kept].sum()


def _of_draws(samples: Samples) -> Transport:
    logs, weight = samples.weighted_logs()

    def chosen(given: Floats) -> tuple[dict[str, Floats], Floats]:
        at = (given[0] * len(weight)).astype(int)
        return {name: log[at] for name, log in logs.items()}, np.zeros(len(at))

    return chosen


def _of_integral(exact: ExactPosterior) -> Transport:
    """A grid's own nodes would do for averages, but lie too far apart to stand for quantiles."""
    target = model_of(exact).target(exact.data).shortened()
    proposal = FittedPosterior(target).proposal

    def weighted(given: Floats) -> tuple[dict[str, Floats], Floats]:
        points, log_proposal = proposal.from_uniforms(given)
        log_density, logs = target.scored(points)
        free = {name: logs[name] for name in exact.model.free}
        return free, np.fmax(log_density - log_proposal, -np.inf)

    return weighted


def _of_expansion(result: Any) -> Transport:
    """The normal approximation, in the coordinates in which the likelihood is nearest to one."""
    from scipy.special import ndtri

    stencil, target = result.stencil, model_of(result).likelihood_target(result.data)
    positions = target.coordinates.position(stencil.logs)
    centre = np.array([at_centre(axis) for axis in positions])
    basis = np.array([stencil.gradient(axis) for axis in positions])
    if isinstance(result, LindleyApproximation):
        centre = centre + (positions - centre[:, None]) @ result.rules

    def normal(given: Floats) -> tuple[dict[str, Floats], Floats]:
        return target.logs(centre[:, None] + basis @ ndtri(given[:-2])), np.zeros(given.shape[1])

    return normal
