"""The Gibbs sweep: any slice steps, the censored lives, alpha, then lam given that new alpha."""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np

from gemcmc.engines.exponentiated.gibbs.adaptive import HULL_SHAPE
from gemcmc.engines.exponentiated.gibbs.completion import complete
from gemcmc.engines.exponentiated.gibbs.conditional import Conditional
from gemcmc.engines.exponentiated.gibbs.observed import fill_increments
from gemcmc.engines.exponentiated.gibbs.routes import SLICE, draw_lam
from gemcmc.engines.exponentiated.gibbs.scalar import (
    IMPOSSIBLE,
    inlined,
    log_add,
    log_standard_gamma,
)
from gemcmc.engines.exponentiated.gibbs.slicing import (
    ALPHA,
    BETA,
    LAM,
    ObservedPosterior,
    slice_step,
)
from gemcmc.engines.exponentiated.gibbs.total import CompleteData, Total, fill_table, total_at
from gemcmc.engines.exponentiated.surface import LARGEST_LOG_BETA, LARGEST_LOG_Z
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import LARGE_Z
from gemcmc.results.samples import ROUTES


class Steps(NamedTuple):
    """Which steps a sweep takes, and their constants."""

    slices: tuple[bool, bool, bool]  # which parameters take a slice step
    completes: bool  # whether the data are complete, or are made so
    is_fixed: bool  # whether the completed data stay the same from sweep to sweep
    draws_alpha: bool
    draws_lam: bool
    units: float
    alpha_shape: float  # of the conditional
    alpha_rate: float  # of the prior
    lam_shape: float  # of the prior, as is the rate
    lam_log_rate: float


class Trace(NamedTuple):
    """One chain's kept draws."""

    logs: Floats  # (parameter, draw)
    route: np.ndarray
    proposals: np.ndarray
    warmup: int
    thin: int


@inlined
def _draw_alpha(
    rng: np.random.Generator, steps: Steps, total: float, log_total: float
) -> tuple[float, float]:
    """Alpha given T, and its log. It is drawn in logs only where it could leave the floats."""
    rate = steps.alpha_rate + total
    if steps.alpha_shape >= 1 and 1e-100 < rate < 1e100:
        alpha = rng.standard_gamma(steps.alpha_shape) / rate
        return alpha, math.log(alpha)
    log_rate = log_add(math.log(steps.alpha_rate), log_total)
    log_alpha = log_standard_gamma(rng, steps.alpha_shape) - log_rate
    return math.exp(log_alpha), log_alpha


def _build() -> Callable[..., int]:
    # Numba notices edits only in the cached function's own file, but keys on what it closes over.
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    borrowed = repr((LARGE_Z, LARGEST_LOG_BETA, LARGEST_LOG_Z, ROUTES)).encode()
    source_digest = int(hashlib.sha256(b"".join([*sources, borrowed])).hexdigest()[:12], 16) + 1

    def advance(
        rng: np.random.Generator,
        steps: Steps,
        posterior: ObservedPosterior,
        data: CompleteData,
        state: Floats,
        record: Trace,
        first: int,
        last: int,
    ) -> int:
        """Take the sweeps from `first` up to `last`. Return lam's proposals, or a failure.

        With `last` at 0, only fill the table of T, which all chains then share.
        """
        if last == 0 and len(data.table):
            log_rate = steps.lam_log_rate - math.exp(state[BETA]) * posterior.origin
            complete(rng, posterior.rows, data, 0.0, 0.0, state[BETA], log_rate)
            fill_table(data)
        increments, hull = np.empty(len(posterior.rows)), np.empty(HULL_SHAPE)
        total, shift, tally, route, proposals = Total(0.0, 0.0, 0.0, 0.0, 0.0, 0.0), 0.0, 0, 0, 0
        is_slicing = steps.slices[ALPHA] or steps.slices[LAM] or steps.slices[BETA]
        for step in range(first, last if source_digest else first):
            for moved in range(BETA if is_slicing else -1, -1, -1):
                if steps.slices[moved]:
                    outcome = slice_step(rng, posterior, moved, state, increments)
                    if outcome < 0:
                        return outcome
                    if moved == LAM:
                        route, proposals = SLICE, outcome

            if steps.completes:
                if step == first or not steps.is_fixed:
                    unit = math.exp(state[BETA]) * posterior.origin
                    top, log_rate = state[LAM] + unit, steps.lam_log_rate - unit
                    shift = unit + complete(
                        rng, posterior.rows, data, state[ALPHA], top, state[BETA], log_rate
                    )
                if step == first or is_slicing or not steps.is_fixed:
                    total = total_at(data, state[LAM] + shift)
                plain_total, log_total = total.value, total.log
            elif steps.draws_alpha:
                top = state[LAM] + math.exp(state[BETA]) * posterior.origin
                log_total = fill_increments(posterior.rows, increments, top, state[BETA])[1]
                plain_total = math.exp(log_total)

            if steps.draws_alpha:
                alpha, state[ALPHA] = _draw_alpha(rng, steps, plain_total, log_total)
                if not math.isfinite(state[ALPHA]):
                    return IMPOSSIBLE
            else:
                alpha = math.exp(state[ALPHA])
            if steps.draws_lam:
                target = Conditional(steps.units, steps.lam_shape, alpha, state[ALPHA])
                total, route, proposals = draw_lam(rng, target, data, total, hull)
                if proposals < 0:
                    return proposals
                state[LAM] = total.y - shift

            done = step + 1 - record.warmup
            if done > 0:
                tally += proposals
                if record.thin == 1 or done % record.thin == 0:
                    slot = done - 1 if record.thin == 1 else done // record.thin - 1
                    for parameter in range(3):
                        record.logs[parameter, slot] = state[parameter]
                    record.route[slot], record.proposals[slot] = route, proposals
        return tally

    try:
        return numba.njit(advance, error_model="numpy", nogil=True, cache=True)
    except RuntimeError:  # nowhere to write a cache, so each process compiles for itself
        return numba.njit(advance, error_model="numpy", nogil=True)


advance = _build()
