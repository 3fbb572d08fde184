"""Choose the sampler for a target: the quickest whose draws are nearly independent."""

import numpy as np

from gemcmc.engines.quadrature.grids import MOST_AXES, Quadrature
from gemcmc.engines.quadrature.surface import TargetSurface
from gemcmc.engines.sampling import independence, nuts
from gemcmc.engines.sampling.chains import Plan
from gemcmc.engines.sampling.rays import FittedPosterior
from gemcmc.results.grid import Probed
from gemcmc.results.samples import Run
from gemcmc.targets.target import Target

_RIVALS_A_GRID = 0.7  # a fitted proposal this efficient spares the cost of a three-axis grid
LEAST_EFFICIENCY = 0.12
_LEAST_DISTINCT = 0.09  # the share of draws that are worth an independent one
_MOST_GRID_ROWS = 400  # with three axes and more rows, a grid costs more than the draws


def explore(target: Target) -> Quadrature | FittedPosterior:
    """What judges a sample of this target: grids where they are cheap, and rays elsewhere."""
    if target.size < MOST_AXES or (
        target.size == MOST_AXES and target.likelihood.rows <= _MOST_GRID_ROWS
    ):
        return Quadrature(TargetSurface(target))
    fitted = FittedPosterior(target)
    fitted.require_tails_to_fall()
    return fitted


def sample(target: Target, plan: Plan) -> tuple[Run, Probed]:
    explored, surface = explore(target), TargetSurface(target)
    if target.size >= MOST_AXES:
        fitted = explored if isinstance(explored, FittedPosterior) else FittedPosterior(target)
        least = LEAST_EFFICIENCY if fitted is explored else _RIVALS_A_GRID
        if fitted.proposal.efficiency >= least:
            run = independence.sample(surface, target.scored, fitted.proposal, plan)
            if not sticks(run):
                return run, explored
    if isinstance(explored, Quadrature):
        explored.warn_of_unseen_peaks()
        run = independence.sample_on_grid(explored, plan)
        if not sticks(run):
            return run, explored
    return by_nuts(target, plan), explored


def by_nuts(target: Target, plan: Plan) -> Run:
    chains = nuts.sample(target.gradient, target.peak.position, target.peak.basis, plan)
    logs = target.logs(chains.points.reshape(target.size, -1))
    logs = {name: log.reshape(plan.chains, plan.draws) for name, log in logs.items()}
    return Run("nuts", logs, chains.stats, chains.acceptance_rate, chains.warmup)


def sticks(run: Run) -> bool:
    """Whether the chains dwell on a few proposals, as where the proposal's tail is too light."""
    draws = next(iter(run.logs.values())).ravel()
    if run.acceptance_rate > 0.9 or len(draws) < 400:
        return False
    stays = np.diff(np.flatnonzero(np.diff(draws, prepend=np.nan, append=np.nan)))
    return bool(len(draws) < _LEAST_DISTINCT * (stays @ stays))
