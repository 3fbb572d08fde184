"""Kundu and Gupta's sampler, for n complete lives x from GE(alpha, lam).

With the priors alpha ~ Gamma(d, c) and lam ~ Gamma(b, a), by shape and rate, and with
T(lam) = -sum of log(1 - exp(-lam x)), the two conditionals are

    alpha | lam  ~  Gamma(n + d, c + T(lam))
    lam | alpha  ∝  lam^(n + b - 1) exp(-lam (a + sum of x) - (alpha - 1) T(lam))

A value of lam travels as a `Total`, which holds T(lam) too, so that T is never summed twice.
"""

from typing import NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.gibbs.adaptive import adaptive_rejection
from gemcmc.engines.exponentiated.gibbs.compiling import (
    Loop,
    StepError,
    compiled,
    math,
)
from gemcmc.engines.exponentiated.gibbs.conditional import Conditional, left_slope, near_mode
from gemcmc.engines.exponentiated.gibbs.envelope import (
    LARGEST_SHAPE,
    LEAST_ACCEPTANCE,
    envelope_rejection,
    fit_envelope,
)
from gemcmc.engines.exponentiated.gibbs.scalar import exponential, log_add
from gemcmc.engines.exponentiated.gibbs.total import CompleteData, Total, total_at
from gemcmc.engines.exponentiated.gibbs.trace import (
    ADAPTIVE,
    ADAPTIVE_IN_LOGS,
    ALPHA,
    ENVELOPE,
    LAM,
    PROPOSALS,
    ROUTE,
)
from gemcmc.numerics.columns import Floats


class Constants(NamedTuple):
    """By the paper's letters. The fourth of the priors', a, is part of the data's scaling."""

    n: float
    b: float
    c: float
    d: float


class Alpha(NamedTuple):
    value: float  # may have overflowed
    log: float


class LamDraw(NamedTuple):
    lam: Total
    route: int
    proposals: int


@compiled
def sweep(
    rng: np.random.Generator,
    gamma: float,
    lam: Total,
    data: CompleteData,
    given: Constants,
    hull: Floats,
) -> tuple[Alpha, LamDraw]:
    """One step of Kundu and Gupta's sampler: alpha given lam, then lam given that alpha.

    `gamma` is a new variate from Gamma(n + d, 1), as `draw_gammas` makes them.
    """
    alpha = draw_alpha(rng, gamma, given, lam.value, lam.shift)
    return alpha, draw_lam(rng, alpha, lam, data, given, hull)


def draw_gammas(rng: np.random.Generator, given: Constants, sweeps: int) -> Floats:
    """Alpha's conditional always has the same shape, so NumPy draws each sweep's variate ahead.

    A shape below 1 could underflow. It is raised by 1 here, and `draw_alpha` makes up for that.
    """
    shape = given.n + given.d
    return rng.standard_gamma(shape if shape >= 1 else max(shape, 0) + 1, sweeps)


@compiled
def draw_alpha(
    rng: np.random.Generator, gamma: float, given: Constants, total: float, shift: float
) -> Alpha:
    """Step 1: alpha from Gamma(n + d, c + T), where T is total / exp(shift)."""
    shape, c = given.n + given.d, given.c
    if shape >= 1 and shift == 0 and 1e-100 < c + total < 1e100:
        alpha = gamma / (c + total)
        return Alpha(alpha, math.log(alpha))
    # The same in logs, where alpha could leave the floats.
    log_gamma = math.log(gamma) - (0.0 if shape >= 1 else exponential(rng) / shape)
    log_alpha = log_gamma - log_add(math.log(c), math.log(total) - shift)
    if not math.isfinite(log_alpha):
        raise StepError("it reached values beyond floating point")
    return Alpha(math.exp(log_alpha), log_alpha)


@compiled
def draw_lam(
    rng: np.random.Generator,
    alpha: Alpha,
    last: Total,
    data: CompleteData,
    given: Constants,
    hull: Floats,
) -> LamDraw:
    """Step 2: lam by adaptive rejection if alpha >= 1, and otherwise under a GE envelope.

    The last lam only starts the search for the mode, and `hull` is room for the tangents.
    """
    target, is_small = Conditional(given.n, given.b, alpha.value, alpha.log), alpha.value < 1
    tries_envelope = is_small and left_slope(target) < LARGEST_SHAPE
    mode = near_mode(target, data, last, 0.2 if tries_envelope else 3.0)
    if tries_envelope:
        envelope = fit_envelope(target, data, mode)
        if envelope.acceptance >= LEAST_ACCEPTANCE:
            lam, proposals = envelope_rejection(rng, target, data, envelope)
            return LamDraw(lam, ENVELOPE, proposals)
    # Where the log density may not be concave in lam, it still is in log lam.
    in_logs = is_small or given.n + given.b < 1
    lam, proposals = adaptive_rejection(rng, target, data, mode, in_logs, hull)
    return LamDraw(lam, ADAPTIVE_IN_LOGS if in_logs else ADAPTIVE, proposals)


@Loop
def run_sweeps(
    trace: Floats,
    gammas: Floats,
    rng: np.random.Generator,
    data: CompleteData,
    log_rate: float,
    given: Constants,
    hull: Floats,
) -> None:
    """Start from the trace's first row, and fill the others. `log_rate` is log(a + sum of x)."""
    y = trace[0, LAM] + log_rate
    lam = total_at(data, y, math.exp(y))
    for row in range(1, len(trace)):
        alpha, (lam, route, proposals) = sweep(rng, gammas[row - 1], lam, data, given, hull)
        trace[row, ALPHA], trace[row, LAM] = alpha.log, lam.y - log_rate
        trace[row, ROUTE], trace[row, PROPOSALS] = route, proposals
