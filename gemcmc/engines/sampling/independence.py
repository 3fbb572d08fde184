"""Independence Metropolis-Hastings. Proposals are scored in bulk; only accepting is serial."""

from typing import Any, Protocol

import numpy as np

from gemcmc.engines.quadrature.grids import Quadrature
from gemcmc.engines.quadrature.surface import Score, Surface
from gemcmc.engines.sampling.chains import Plan
from gemcmc.engines.sampling.histogram import tuned_histogram
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import NumericalError
from gemcmc.numerics.progress import Progress
from gemcmc.results.samples import Run

_WARMUP = 100
_BATCH_TERMS = 2_000_000  # rows × proposals between chances to answer Ctrl-C


class Proposal(Protocol):
    def draw(self, rng: np.random.Generator, count: int) -> tuple[Any, Floats]:
        """Coordinates on the surface, and the proposal's log density there."""


def sample_on_grid(quadrature: Quadrature, plan: Plan) -> Run:
    score = quadrature.surface.scorer(quadrature.survey)
    return sample(quadrature.surface, score, tuned_histogram(quadrature, score), plan)


def sample(surface: Surface, score: Score, proposal: Proposal, plan: Plan) -> Run:
    warmup = _WARMUP if plan.warmup is None else plan.warmup
    length = warmup + plan.draws * plan.thin
    batch = min(max(_BATCH_TERMS // max(surface.rows, 1), 64), 1 << 14)
    shape = plan.chains, plan.draws
    logs, moved = (
        {name: np.empty(shape) for name in (*surface.model.free, *surface.model.latent)},
        np.empty(shape, bool),
    )
    accepted = 0
    with Progress(plan.chains * length, plan.progress) as progress:
        for chain, rng in enumerate(plan.streams()):
            held, current = -np.inf, dict.fromkeys(logs, -np.inf)
            for start in range(0, length, batch):
                count = min(batch, length - start)
                points, log_proposal = proposal.draw(rng, count)
                log_density, scored = score(points)
                log_weight = np.fmax(log_density - log_proposal, -np.inf)
                state = _states(log_weight, log_weight + rng.standard_exponential(count), held)
                if not start:  # a chain begins at its first possible proposal
                    state[state == 0] = state[np.argmax(state > 0)]
                scored = {name: np.append(current[name], scored[name]) for name in logs}
                current = {name: column[state[-1]] for name, column in scored.items()}
                held = log_weight[state[-1] - 1] if state[-1] else held

                is_new = state == np.arange(1, count + 1)
                accepted += int(np.count_nonzero(is_new[max(warmup - start, 0) :]))
                first = max(start - warmup, 0) // plan.thin
                kept = slice(warmup + (first + 1) * plan.thin - 1 - start, None, plan.thin)
                slots = slice(first, first + len(state[kept]))
                moved[chain, slots] = is_new[kept]
                for name, log in logs.items():
                    log[chain, slots] = scored[name][state[kept]]
                progress.reach(chain * length + start + count)
            for name, log in surface.complete({n: v[chain] for n, v in logs.items()}, rng).items():
                logs[name][chain] = log
    if not all(np.isfinite(log).all() for log in logs.values()):
        raise NumericalError(
            "A chain found no possible parameter values among its first proposals.",
            "Raise warmup=.",
            "Raise --warmup.",
        )
    rate = accepted / (plan.chains * plan.draws * plan.thin)
    return Run("independence-metropolis", logs, {"accepted": moved}, rate, warmup)


def _states(log_weight: Floats, thresholds: Floats, current: float) -> np.ndarray:
    """For each step, the proposal that the chain is at, counting from 1; 0 is where it began."""
    state = np.arange(1, len(log_weight) + 1)
    held = np.append(current, log_weight[:-1])  # what each step faces if the one before it moved
    # Only a step that would lose to the one before it can begin a run of rejections.
    is_doubtful = thresholds <= held
    is_doubtful[1:] &= held[1:] > -np.inf
    starts = np.flatnonzero(is_doubtful)
    ends = _next_above(thresholds, starts, held[starts])
    # The first run is real, and so is the first to begin after a real one has ended.
    following, real = np.append(starts.searchsorted(ends + 1), len(starts)), np.zeros(1, np.intp)
    while real[-1] < len(starts):
        real, following = np.concatenate([real, following[real]]), following[following]
    real = real[real < len(starts)]
    starts, lengths = starts[real], ends[real] - starts[real]
    before = np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
    state[before + np.arange(len(before))] = np.repeat(starts, lengths)
    return state


def _next_above(values: Floats, starts: np.ndarray, bars: Floats) -> np.ndarray:
    """After each start, where a value first exceeds its bar; with none, the number of values."""
    values, ends, width = np.append(values, np.nan), starts + 1, 3
    waiting = np.flatnonzero(values[ends] <= bars)
    while len(waiting):
        ahead = ends[waiting] + np.arange(1, width + 1)[:, None]
        is_below = values.take(ahead, mode="clip") <= bars[waiting]
        goes_on = is_below.all(axis=0)
        ends[waiting] += np.where(goes_on, width, is_below.argmin(axis=0) + 1)
        waiting, width = waiting[goes_on], 4 * width
    return ends
