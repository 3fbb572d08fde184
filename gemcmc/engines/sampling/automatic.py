"""Choose the sampler for a target: the quickest whose draws are nearly independent."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from gemcmc.engines.quadrature.grids import MOST_AXES, Quadrature, out_of_range
from gemcmc.engines.quadrature.surface import TargetSurface
from gemcmc.engines.sampling import independence, inversion, nuts, walkers
from gemcmc.engines.sampling.chains import Plan
from gemcmc.engines.sampling.fitted import FittedProposal
from gemcmc.engines.sampling.histogram import tuned_histogram
from gemcmc.engines.sampling.interpolation import quickest_score
from gemcmc.engines.sampling.rays import FittedPosterior
from gemcmc.engines.sampling.triangular import MOST_LINKED
from gemcmc.results import mixing
from gemcmc.results.grid import Probed
from gemcmc.results.samples import Run
from gemcmc.targets.target import Target

_RIVALS_A_GRID = 0.7  # a fitted proposal this efficient spares the cost of a three-axis grid
_WORTH_ONE_STEP, _LEAST_EFFICIENCY, _STEPS = 0.25, 0.05, 8
_LEAST_DISTINCT = 0.2  # the share of draws that are worth an independent one
_AMPLE = 600  # effective draws
_MOST_CHECKED = 30  # parameters
_MOST_GRID_ROWS = 400  # with three axes and more rows, a grid costs more than the draws

_Proposals = Iterator[tuple[independence.Proposal, int]]  # each with its steps for one draw


def _suits_a_grid(target: Target) -> bool:
    is_cheap = target.likelihood.rows <= _MOST_GRID_ROWS
    return target.size < MOST_AXES or (target.size == MOST_AXES and is_cheap)


def explore(target: Target) -> Quadrature | FittedPosterior:
    """What judges a sample of this target: grids where they are cheap, and rays elsewhere."""
    if _suits_a_grid(target):
        return Quadrature(TargetSurface(target))
    fitted = FittedPosterior(target)
    fitted.require_tails_to_fall()
    return fitted


def sample(target: Target, plan: Plan) -> tuple[Run, Probed]:
    explored = explore(target)
    fitted = explored if isinstance(explored, FittedPosterior) else FittedPosterior(target)
    grids = explored if isinstance(explored, Quadrature) else None
    if grids is not None and (run := inversion.sample(grids, plan)):
        grids.warn_of_unseen_peaks()
        return run, grids

    def draw(proposal: independence.Proposal, plan: Plan) -> Run:
        score = quickest_score(target, proposal, plan.chains * plan.draws * plan.thin)
        return independence.sample(TargetSurface(target), score, proposal, plan)

    run = by_proposals(fitted, grids, draw, plan)
    if run is None and target.size <= MOST_LINKED:
        run = by_walkers(target, target.scored, plan)
    return run or by_nuts(target, plan), explored


def by_proposals(
    fitted: FittedPosterior,
    grids: Quadrature | None,
    draw: Callable[[independence.Proposal, Plan], Run],
    plan: Plan,
) -> Run | None:
    """The first run that does not stick, or the last if it is long enough to spare the loss."""
    run = None
    tried = _fitted_proposals(fitted) if grids is None else _histograms(fitted, grids)
    for proposal, steps in tried:
        run = draw(proposal, replace(plan, thin=plan.thin * steps))
        if not _sticks(run):
            return run
        if grids is not None and run.acceptance_rate < _LEAST_EFFICIENCY:
            return None  # more steps cannot help, and each may cost a search
    if run is None or min(map(mixing.bulk_ess, islice(run.logs.values(), _MOST_CHECKED))) < _AMPLE:
        return None
    return run


def _histograms(fitted: FittedPosterior, grids: Quadrature) -> _Proposals:
    if fitted.target.size == MOST_AXES and fitted.proposal.efficiency >= _RIVALS_A_GRID:
        yield fitted.proposal, 1
    grids.warn_of_unseen_peaks()
    histogram = tuned_histogram(grids, fitted.target.scored)
    yield from ((histogram, 1), (histogram, _STEPS))


def _fitted_proposals(fitted: FittedPosterior) -> _Proposals:
    is_large = fitted.target.size > MOST_LINKED
    if (proposal := fitted.proposal).efficiency >= _WORTH_ONE_STEP:
        yield proposal, 1
        if not is_large:
            yield (proposal := FittedProposal(fitted.target.rough, thorough=True)), 1
    if proposal.efficiency >= _LEAST_EFFICIENCY:
        yield proposal.widened(), _STEPS
    if is_large and proposal.efficiency >= _LEAST_EFFICIENCY / _STEPS:
        yield proposal.widened(), _STEPS**2  # a draw of NUTS costs hundreds of proposals


def by_walkers(target: Target, score: walkers.Score, plan: Plan) -> Run:
    if not np.isfinite(target.peak.height):
        raise out_of_range()
    return walkers.sample(target, score, plan)


def by_nuts(target: Target, plan: Plan) -> Run:
    if not np.isfinite(target.gradient(target.peak.position[:, None])[1]).all():
        raise out_of_range()
    chains = nuts.sample(target.gradient, target.peak.position, target.peak.basis, plan)
    logs = target.logs(chains.points.reshape(target.size, -1))
    logs = {name: log.reshape(plan.chains, plan.draws) for name, log in logs.items()}
    return Run("nuts", logs, chains.stats, chains.acceptance_rate, chains.warmup)


def _sticks(run: Run) -> bool:
    """Whether the chains dwell on a few proposals, as where the proposal's tail is too light."""
    draws = next(iter(run.logs.values())).ravel()
    if len(draws) < 400:
        return False
    stays = np.diff(np.flatnonzero(np.concatenate([[True], draws[1:] != draws[:-1], [True]])))
    if len(draws) < _LEAST_DISTINCT * (stays @ stays):
        return True
    # A long stay far out in a tail costs ten times what one near the centre does.
    checked = islice(run.logs.values(), _MOST_CHECKED * bool(stays.max() ** 2 > len(draws) / 5))
    return any(mixing.bulk_ess(each) < _LEAST_DISTINCT * len(draws) for each in checked)
