"""Independence Metropolis-Hastings. Proposals are scored in bulk; only accepting is serial."""

import numpy as np

from gemcmc.engines.exponentiated.curve_table import MOST_INCREMENTS, CurveTable
from gemcmc.engines.exponentiated.surface import ExponentiatedSurface
from gemcmc.engines.quadrature.grids import Quadrature
from gemcmc.engines.sampling.chains import Plan
from gemcmc.engines.sampling.histogram import HistogramProposal
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import NumericalError
from gemcmc.numerics.progress import Progress
from gemcmc.results.samples import Run
from gemcmc.targets.exponentiated.likelihood import BLOCK
from gemcmc.vocabulary.priors import log_standard_gamma

_WARMUP = 100
_PILOT, _GOOD_EFFICIENCY = 500, 0.7
_TABLE_DEPTH = 10.0
_MOST_CELLS, _MOST_TERMS = 2_000_000, 100_000_000
_BATCH_TERMS = 2_000_000  # rows × proposals between chances to answer Ctrl-C


def sample(quadrature: Quadrature, plan: Plan) -> Run:
    surface, table = quadrature.surface, _curve_table(quadrature)
    proposal = _tuned_proposal(quadrature, table)
    warmup = _WARMUP if plan.warmup is None else plan.warmup
    length = warmup + plan.draws * plan.thin
    batch = min(max(_BATCH_TERMS // max(surface.likelihood.rows, 1), 64), 1 << 14)
    shape = plan.chains, plan.draws
    logs, moved = {name: np.empty(shape) for name in quadrature.model.free}, np.empty(shape, bool)
    accepted = 0
    with Progress(plan.chains * length, plan.progress) as progress:
        for chain, rng in enumerate(plan.streams()):
            current = dict.fromkeys(["log_weight", *logs], -np.inf)
            for start in range(0, length, batch):
                count = min(batch, length - start)
                scored = _scored(surface, table, *proposal.draw(rng, count))
                thresholds = scored["log_weight"] + rng.standard_exponential(count)
                state = _states(scored["log_weight"], thresholds, current["log_weight"])
                if not start:  # a chain begins at its first possible proposal
                    state[state == 0] = state[np.argmax(state > 0)]
                scored = {name: np.append(current[name], scored[name]) for name in current}
                current = {name: column[state[-1]] for name, column in scored.items()}

                is_new = state == np.arange(1, count + 1)
                accepted += int(np.count_nonzero(is_new[max(warmup - start, 0) :]))
                first = max(start - warmup, 0) // plan.thin
                kept = slice(warmup + (first + 1) * plan.thin - 1 - start, None, plan.thin)
                slots = slice(first, first + len(state[kept]))
                moved[chain, slots] = is_new[kept]
                for name, log in logs.items():
                    log[chain, slots] = scored[name][state[kept]]
                progress.reach(chain * length + start + count)
            if surface.conjugate is not None:  # the column so far holds the conditional's log rate
                gammas = log_standard_gamma(rng, surface.gamma_shape, plan.draws)
                logs["alpha"][chain] = gammas - logs["alpha"][chain]
    if not all(np.isfinite(log).all() for log in logs.values()):
        raise NumericalError(
            "A chain found no possible parameter values among its first proposals.",
            "Raise warmup=.",
            "Raise --warmup.",
        )
    rate = accepted / (plan.chains * plan.draws * plan.thin)
    return Run("independence-metropolis", logs, {"accepted": moved}, rate, warmup)


def _curve_table(quadrature: Quadrature) -> CurveTable | None:
    surface = quadrature.surface
    if surface.outer != ("lam",) or surface.likelihood.increments > MOST_INCREMENTS:
        return None
    return CurveTable(surface.likelihood, quadrature.model.law(quadrature.extremes(_TABLE_DEPTH)))


def _tuned_proposal(quadrature: Quadrature, table: CurveTable | None) -> HistogramProposal:
    """Halve the cells until a pilot's weights are even, or a finer grid would cost too much."""
    surface = quadrature.surface
    axes = len(surface.axes) - (surface.conjugate is not None)
    step, tried = {1: 0.03125, 2: 0.25, 3: 0.5}[axes], []
    while True:  # four passes at most
        proposal = HistogramProposal(quadrature, step)
        # The pilot has a stream of its own, so the proposal is the same for every seed.
        pilot = _scored(surface, table, *proposal.draw(np.random.default_rng(0), _PILOT))[
            "log_weight"
        ]
        weight = np.exp(pilot - pilot.max())
        tried.append((float(np.nan_to_num(weight.mean() ** 2 / np.mean(weight**2))), proposal))
        finer = proposal.cells * 2**axes
        is_dear = finer > _MOST_CELLS or finer * surface.likelihood.rows > _MOST_TERMS
        if tried[-1][0] > _GOOD_EFFICIENCY or is_dear or len(tried) == 4:
            return max(tried, key=lambda each: each[0])[1]
        step /= 2


def _scored(
    surface: ExponentiatedSurface,
    table: CurveTable | None,
    coordinates: list[Floats],
    log_proposal: Floats,
) -> dict[str, Floats]:
    """Each proposal's logs, and the log of its posterior density over its proposal density."""
    scored = {name: np.empty(len(log_proposal)) for name in ("log_weight", *surface.axes)}
    size = BLOCK if surface.likelihood.increments > 2 else 8 * BLOCK  # exact rows need less memory
    for block in surface.likelihood.blocks(len(log_proposal), size):
        curves, logs = surface.curves([y[block] for y in coordinates[: len(surface.outer)]], table)
        if len(coordinates) > len(surface.outer):
            logs["alpha"], log_density = surface.along_alpha(curves, coordinates[-1][block])
        else:
            log_density = surface.collapsed(curves)
            if surface.conjugate is not None:
                logs["alpha"] = surface.gamma_log_rate(curves)
        scored["log_weight"][block] = np.fmax(log_density - log_proposal[block], -np.inf)
        for name in surface.axes:
            scored[name][block] = logs[name]
    return scored


def _states(log_weight: Floats, thresholds: Floats, current: float) -> np.ndarray:
    """For each step, the proposal that the chain is at, counting from 1; 0 is where it began."""
    state = np.arange(1, len(log_weight) + 1)
    held = np.append(current, log_weight)  # what each step faces if the one before it moved
    bars, settled = thresholds.data, 0  # a memoryview indexes faster than an array
    # Only a step that would lose to the one before it can begin a run of rejections.
    doubtful = np.flatnonzero(~(thresholds > held[:-1]))
    rejected = []
    for step, weight in zip(doubtful.tolist(), held[doubtful].tolist(), strict=True):
        if step >= settled:
            while step < len(bars) and not bars[step] > weight:
                rejected.append(step)
                step += 1
            settled = step + 1
    state[rejected] = 0
    return np.maximum.accumulate(state)
