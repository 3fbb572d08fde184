"""The sampler for censored data, EW, known parameters and priors other than gamma.

A sweep takes slice steps where no exact generator serves or where it would mix slowly. It then
draws the censored lives, and takes Kundu and Gupta's two steps on the completed x ** beta.
"""

from typing import NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.gibbs.compiling import Loop, compiled, math
from gemcmc.engines.exponentiated.gibbs.completion import complete
from gemcmc.engines.exponentiated.gibbs.kundu_gupta import Alpha, Constants, draw_alpha, draw_lam
from gemcmc.engines.exponentiated.gibbs.observed import fill_increments
from gemcmc.engines.exponentiated.gibbs.slicing import ObservedPosterior, slice_step
from gemcmc.engines.exponentiated.gibbs.total import CompleteData, total_at
from gemcmc.engines.exponentiated.gibbs.trace import ALPHA, BETA, LAM, PROPOSALS, ROUTE, SLICE
from gemcmc.numerics.columns import Floats


class Steps(NamedTuple):
    """Which steps a sweep takes, and their constants."""

    slices: tuple[bool, bool, bool]  # which parameters take a slice step
    completes: bool  # whether the data are complete, or are made so
    is_fixed: bool  # whether the completed data stay the same from sweep to sweep
    draws_alpha: bool
    draws_lam: bool
    given: Constants
    log_a: float  # of the rate of lam's prior

    @property
    def are_the_papers(self) -> bool:
        return self.is_fixed and self.draws_alpha and self.draws_lam


@compiled
def slice_steps(
    rng: np.random.Generator, steps: Steps, posterior: ObservedPosterior, state: Floats
) -> None:
    """Update beta, lam and alpha in turn, given the data as they were observed."""
    for moved in range(BETA, -1, -1):
        if steps.slices[moved]:
            proposals = slice_step(rng, posterior, moved, state)
            if moved == LAM:
                state[ROUTE], state[PROPOSALS] = SLICE, proposals


@compiled
def completed_steps(
    rng: np.random.Generator,
    gamma: float,
    steps: Steps,
    data: CompleteData,
    log_rate: float,
    state: Floats,
    hull: Floats,
) -> None:
    """The two steps on complete data, less either whose parameter has no gamma prior."""
    given, y = steps.given, state[LAM] + log_rate
    lam = total_at(data, y, math.exp(y))
    if steps.draws_alpha:
        alpha = draw_alpha(rng, gamma, given, lam.value, lam.shift)
        state[ALPHA] = alpha.log
    else:
        alpha = Alpha(math.exp(state[ALPHA]), state[ALPHA])
    if steps.draws_lam:
        lam, state[ROUTE], state[PROPOSALS] = draw_lam(rng, alpha, lam, data, given, hull)
        state[LAM] = lam.y - log_rate


@compiled
def left_censored_step(
    rng: np.random.Generator,
    gamma: float,
    given: Constants,
    posterior: ObservedPosterior,
    state: Floats,
) -> None:
    """Left censoring only adds to T, so alpha keeps its gamma conditional with no lives drawn."""
    _, log_total = fill_increments(posterior.likelihood, state[LAM], state[BETA])
    state[ALPHA] = draw_alpha(rng, gamma, given, 1.0, -log_total).log


@Loop
def run_extended_sweeps(
    trace: Floats,
    gammas: Floats,
    rng: np.random.Generator,
    data: CompleteData,
    log_rate: float,
    steps: Steps,
    posterior: ObservedPosterior,
    hull: Floats,
) -> None:
    """Start from the trace's first row, and fill the others. `log_rate` is that of fixed data."""
    for row in range(1, len(trace)):
        state = trace[row]
        for column in range(len(state)):
            state[column] = trace[row - 1, column]
        slice_steps(rng, steps, posterior, state)
        if steps.completes:
            if not steps.is_fixed:
                log_rate = complete(rng, posterior.likelihood, data, state, steps.log_a)
            completed_steps(rng, gammas[row - 1], steps, data, log_rate, state, hull)
        elif steps.draws_alpha:
            left_censored_step(rng, gammas[row - 1], steps.given, posterior, state)
