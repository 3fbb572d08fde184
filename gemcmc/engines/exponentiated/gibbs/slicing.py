"""Slice steps on the observed-data posterior, for conditionals that have no exact generator.

A step moves one parameter, and the inner ones follow it along the ridge of the posterior. That
is a shear of the logs, whose Jacobian is 1, so the step is exact whatever the ridge.
"""

from typing import NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.gibbs.compiling import StepError, compiled, math
from gemcmc.engines.exponentiated.gibbs.observed import (
    PackedLikelihood,
    along_alpha,
    fill_increments,
)
from gemcmc.engines.exponentiated.gibbs.priors import PackedPriors, log_prior
from gemcmc.engines.exponentiated.gibbs.scalar import exponential
from gemcmc.engines.exponentiated.gibbs.trace import ALPHA, BETA, LAM
from gemcmc.engines.exponentiated.surface import LARGEST_LOG_BETA, LARGEST_LOG_Z
from gemcmc.numerics.columns import Floats

_MOST_PROPOSALS = 300


class ObservedPosterior(NamedTuple):
    likelihood: PackedLikelihood
    priors: PackedPriors
    earliest: float  # as on the quadrature's surface
    ridge: Floats  # values of beta, and the likeliest log lam at each; empty for no shear
    alpha_shear: float  # log alpha falls by this much as log T rises by 1
    centres_and_scales: Floats  # a centre and a scale for each parameter's coordinate


@compiled
def slice_step(
    rng: np.random.Generator,
    posterior: ObservedPosterior,
    moved: int,
    state: Floats,
) -> int:
    """Update `state`, and return the number of proposals.

    The whole line is mapped onto a finite range of angles, so Neal's shrinkage needs no
    stepping out and reaches a polynomial tail at once.
    """
    log_alpha, log_lam, log_beta = state[ALPHA], state[LAM], state[BETA]
    height, log_total = _without_alpha(posterior, log_lam, log_beta)
    shear = 0.0 if moved == ALPHA else posterior.alpha_shear
    held_alpha = log_alpha + (shear * log_total if shear else 0.0)
    held_lam = log_lam - _lam_on_ridge(posterior.ridge, log_beta)
    centre, scale = posterior.centres_and_scales[moved, 0], posterior.centres_and_scales[moved, 1]

    t = math.asinh(((held_lam if moved == LAM else state[moved]) - centre) / scale)
    level = height + _with_alpha(posterior, log_total, log_alpha) + _log_stretch(t)
    if not math.isfinite(level):
        raise StepError("it reached values beyond floating point")
    level -= exponential(rng)
    start, low, high = math.atan(t), -math.pi / 2, math.pi / 2
    for proposals in range(1, _MOST_PROPOSALS + 1):
        angle = low + rng.random() * (high - low)
        if abs(angle - start) < 1e-15:  # the slice is narrower than rounding: stay
            return proposals
        t = math.tan(angle)
        grown = math.exp(t)  # sinh itself would take twice as long
        x = centre + scale * (grown - 1 / grown) / 2
        if abs(x) < 1e300:
            if moved == ALPHA:
                log_alpha = x
            else:
                log_beta = x if moved == BETA else log_beta
                log_lam = (x if moved == LAM else held_lam) + _lam_on_ridge(
                    posterior.ridge, log_beta
                )
                height, log_total = _without_alpha(posterior, log_lam, log_beta)
                log_alpha = held_alpha - (shear * log_total if shear else 0.0)
            found = height + _with_alpha(posterior, log_total, log_alpha) + _log_stretch(t)
            if level < found < math.inf:
                state[ALPHA], state[LAM], state[BETA] = log_alpha, log_lam, log_beta
                return proposals
        low, high = (angle, high) if angle < start else (low, angle)
    raise StepError("a slice step accepted nothing")


@compiled
def _lam_on_ridge(ridge: Floats, log_beta: float) -> float:
    """Straight in beta, as is log lam at a fixed scale; the end pieces run on."""
    beta, piece = math.exp(log_beta), 0
    if not ridge.shape[1]:
        return 0.0
    while piece + 2 < ridge.shape[1] and ridge[0, piece + 1] < beta:
        piece += 1
    share = (beta - ridge[0, piece]) / (ridge[0, piece + 1] - ridge[0, piece])
    return ridge[1, piece] + share * (ridge[1, piece + 1] - ridge[1, piece])


@compiled
def _without_alpha(
    posterior: ObservedPosterior, log_lam: float, log_beta: float
) -> tuple[float, float]:
    beta = math.exp(log_beta)
    if not (log_lam + beta * posterior.earliest < LARGEST_LOG_Z and log_beta < LARGEST_LOG_BETA):
        return -math.inf, 0.0
    height, log_total = fill_increments(posterior.likelihood, log_lam, log_beta)
    priors = log_prior(posterior.priors, LAM, log_lam) + log_prior(posterior.priors, BETA, log_beta)
    return height + priors, log_total


@compiled
def _with_alpha(posterior: ObservedPosterior, log_total: float, log_alpha: float) -> float:
    prior = log_prior(posterior.priors, ALPHA, log_alpha)
    return prior + along_alpha(posterior.likelihood, log_total, log_alpha)


@compiled
def _log_stretch(t: float) -> float:
    return math.log(math.cosh(t) * (1 + t * t))
