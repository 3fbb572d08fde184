"""Acceptance-rejection for alpha < 1, from a GE distribution fitted to lam's conditional.

The envelope's shape is k = n alpha + b, so that it behaves as the target does near 0. Since
psi(z) = log((1 - exp(-z)) / z) is convex and at most 0, the log of target over envelope is

    a concave function of lam, plus (1 - k) psi(rate * lam R).

For k >= 1 all of that is concave, so any rate that makes it stationary gives its maximum.
For k < 1 the last term is at most 0, and one rate puts the maximum of the rest at lam = 0.
"""

from typing import NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.gibbs.compiling import StepError, compiled, compiled_apart, math
from gemcmc.engines.exponentiated.gibbs.conditional import (
    Conditional,
    Point,
    check_bound,
    evaluate,
    left_slope,
)
from gemcmc.engines.exponentiated.gibbs.scalar import exponential, log_minus_log_g, minus_log_g
from gemcmc.engines.exponentiated.gibbs.total import CompleteData, Total

LEAST_ACCEPTANCE = 0.25  # below this, adaptive rejection is quicker than the envelope
# At the mode the target's curvature is at least k, and the envelope's at most (1 + log k) ** 2.
LARGEST_SHAPE = 1000.0  # so past this k no envelope accepts enough, and none is fitted
_MOST_PROPOSALS = 100_000


class Envelope(NamedTuple):
    shape: float
    log_rate: float
    log_bound: float
    acceptance: float  # a forecast, from the two curvatures


@compiled_apart
def fit_envelope(target: Conditional, data: CompleteData, near: Point) -> Envelope:
    shape = left_slope(target)
    if shape < 1:
        share = logs = 0.0
        for row in range(len(data.offset)):
            share += data.weight[row] * math.exp(data.offset[row])
            logs += data.weight[row] * data.offset[row]
        log_rate = math.log1p(-(1 - target.alpha) * share / 2)
        return Envelope(shape, log_rate, (target.alpha - 1) * logs - shape * log_rate, 1.0)
    # Solve for t = rate * lam R, where the envelope's slope in y equals the target's.
    t = math.log(shape) + 1 / (1 + math.log(shape))
    for _ in range(50):
        q = t / math.expm1(t)
        curvature = t + (shape - 1) * q * (t + q - 1)
        step = (1 - t + (shape - 1) * q - near.slope) / curvature
        if abs(step) < 1e-13:
            log_rate = math.log(t) - near.total.y
            log_bound = near.height - _log_density(shape, math.log(t))
            return Envelope(shape, log_rate, log_bound, math.sqrt(curvature / near.curvature))
        t *= 1 + max(step, -0.5)
    return Envelope(shape, 0.0, math.inf, 0.0)


@compiled
def envelope_height(envelope: Envelope, y: float) -> float:
    return envelope.log_bound + _log_density(envelope.shape, y + envelope.log_rate)


@compiled_apart
def envelope_rejection(
    rng: np.random.Generator, target: Conditional, data: CompleteData, envelope: Envelope
) -> tuple[Total, int]:
    """A draw, and the number of proposals that it took."""
    for proposals in range(1, _MOST_PROPOSALS + 1):
        y = log_minus_log_g(math.log(exponential(rng) / envelope.shape)) - envelope.log_rate
        point = evaluate(target, data, y)
        gap = envelope_height(envelope, y) - point.height
        check_bound(target, point, gap)
        if gap < exponential(rng):
            return point.total, proposals
    raise StepError("a rejection step accepted nothing")


@compiled
def _log_density(shape: float, s: float) -> float:
    """Of the log of a GE variable with unit rate, up to a constant."""
    return s - math.exp(s) - (shape - 1) * minus_log_g(s)
