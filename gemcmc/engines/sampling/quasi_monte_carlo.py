"""Integration above three parameters: importance weights at scrambled Sobol' points.

The scramblings are independent of one another, so their spread measures the error. Their seeds are
fixed, so every call gives the same answer.
"""

import numpy as np

from gemcmc.engines.quadrature.grids import Quadrature, out_of_range
from gemcmc.engines.sampling.histogram import tuned_histogram
from gemcmc.engines.sampling.rays import FittedPosterior
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import efficiency, log_sum_exp, quiet
from gemcmc.numerics.progress import Progress
from gemcmc.results.weighted import WeightedPoints

_REPLICATES = 8
_FIRST, _MOST = 1 << 11, 1 << 17  # points in each
_ENOUGH_EFFECTIVE = 180_000
_MOST_TERMS, _MOST_VALUES = 100_000_000, 12_000_000
_POINTS_AT_ONCE = 1 << 13


def weighted_points(posterior: FittedPosterior) -> WeightedPoints:
    from scipy.stats import qmc

    target, proposal = posterior.target, posterior.proposal
    wanted = _ENOUGH_EFFECTIVE / max(proposal.efficiency, 1e-3)
    affordable = min(_MOST_TERMS / target.likelihood.rows, _MOST_VALUES / target.size)
    power = min(np.ceil(np.log2(wanted / _REPLICATES)), np.floor(np.log2(affordable / _REPLICATES)))
    count = int(np.clip(2**power, _FIRST, _MOST))
    step, log_weight = min(count, _POINTS_AT_ONCE), np.empty((_REPLICATES, count))
    logs = {name: np.empty(log_weight.shape) for name in target.likelihood.model.free}
    with Progress(log_weight.size, True, "point") as progress:
        for replicate in range(_REPLICATES):
            sobol = qmc.Sobol(target.size + 2, seed=replicate)
            for start in range(0, count, step):
                # Points are multiples of 2 ** -30, and one at 0 would have an infinite score.
                points, log_proposal = proposal.from_uniforms(sobol.random(step).T + 2.0**-31)
                log_density, scored = target.scored(points)
                block = replicate, slice(start, start + step)
                log_weight[block] = np.fmax(log_density - log_proposal, -np.inf)
                for name, log in logs.items():
                    log[block] = scored[name]
                progress.reach(replicate * count + start + step)
    return _normalised(logs, log_weight)


@quiet
def points_on_grid(quadrature: Quadrature) -> WeightedPoints:
    """Weighted draws from the grid's own proposal, again the same on every call."""
    score = quadrature.surface.scorer(quadrature.survey)
    count = _ENOUGH_EFFECTIVE // _REPLICATES * _REPLICATES
    points, log_proposal = tuned_histogram(quadrature, score).draw(np.random.default_rng(1), count)
    log_density, logs = score(points)
    log_weight = np.fmax(log_density - log_proposal, -np.inf).reshape(_REPLICATES, -1)
    return _normalised({n: log.reshape(_REPLICATES, -1) for n, log in logs.items()}, log_weight)


def _normalised(logs: dict[str, Floats], log_weight: Floats) -> WeightedPoints:
    log_total = float(log_sum_exp(log_weight))
    if not np.isfinite(log_total):
        raise out_of_range()
    log_mass = log_total - np.log(log_weight.size)
    effective = efficiency(log_weight) * log_weight.size
    return WeightedPoints.of(logs, log_weight - log_total, float(log_mass), effective)
