"""The peak of the likelihood times the priors, for many tests at once."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gemcmc.engines.exponentiated import complete_mle
from gemcmc.engines.exponentiated.stacked.likelihood import (
    Derivatives,
    Lines,
    Stack,
    log_g_derivatives,
)
from gemcmc.numerics.columns import Floats
from gemcmc.vocabulary.priors import Gamma, LogNormal

Priors = Mapping[str, Gamma | LogNormal]

_MOST_STEPS = 50


class Peak(NamedTuple):
    """NaN where no peak was confirmed."""

    free: tuple[str, ...]
    logs: dict[str, Floats]
    axes: list[tuple[Any, Any]]  # steps in (a, u) of one standard error, uncorrelated; u's is last
    derivatives: Derivatives  # of the log-likelihood alone


def find_peak(stack: Stack, priors: Priors) -> Peak:
    """Newton's method on the profile in u of the likelihood times the free parameters' priors."""
    u = stack.known["lam"] if "lam" in stack.known else _start(stack)
    for _ in range(_MOST_STEPS):
        a, found, axes = stack.known.get("alpha", u), np.ones(len(u), dtype=bool), []
        if "alpha" in priors:
            peaks = line_peaks(stack.lines(u[:, None]), priors["alpha"])
            a, curvature, found = (each[:, 0] for each in peaks)
            axes.append((curvature**-0.5, 0.0))
        slopes = stack.derivatives(a, u)
        if "lam" not in priors:
            break
        ridge = slopes[1, 1] / curvature if axes else np.zeros(len(u))
        slope, bend = prior_slopes(priors["lam"], u)
        firmness = -(bend + slopes[0, 2] + ridge * slopes[1, 1])
        step = (slope + slopes[0, 1]) / np.abs(firmness)
        axes.append((ridge * firmness**-0.5, firmness**-0.5))
        found = found & (np.abs(step) < 1e-10) & (firmness > 1e-3)
        if (found | np.isnan(step)).all():
            break
        u = np.where(found, u, u + np.tanh(step))
    logs = {"alpha": np.where(found, a, np.nan), "lam": np.where(found, u, np.nan)}
    return Peak(tuple(priors), logs, axes, slopes)


def line_peaks(lines: Lines, prior: Gamma | LogNormal) -> tuple[Floats, Floats, Any]:
    """Each line's highest a, the curvature there, and whether it was found. Each is concave."""
    if isinstance(prior, Gamma):
        a = np.log(lines.failures + prior.shape) - np.logaddexp(lines.log_total, np.log(prior.rate))
    else:
        a = np.log(lines.failures + 0.5) - lines.log_total
        a = np.minimum(a, prior.log_centre + 3 * prior.sigma)
    low, high = np.full(a.shape, -np.inf), np.full(a.shape, np.inf)
    for _ in range(_MOST_STEPS):
        slope, bend = prior_slopes(prior, a)
        decay = np.exp(a + lines.log_total)
        slope, bend = slope + lines.failures - decay, bend - decay
        for log_m, count in lines.increments:
            first, second, _ = log_g_derivatives(np.exp(a + log_m))
            slope, bend = slope + count * first, bend + count * second
        step = np.clip(-slope / bend, -2.0, 2.0)
        is_moving = np.abs(step) > 1e-10 + 1e-13 * np.abs(a)
        if not is_moving.any():
            break
        low, high = np.where(step > 0, a, low), np.where(step < 0, a, high)
        inside = (low < a + step) & (a + step < high)
        a = np.where(is_moving, np.where(inside, a + step, (low + high) / 2), a)
    return a, -bend, ~is_moving & (bend < 0)


def prior_slopes(prior: Gamma | LogNormal, log_value: Floats) -> tuple[Any, Any]:
    """The first two derivatives of the prior's `log_density`."""
    if isinstance(prior, LogNormal):
        return (prior.log_centre - log_value) / prior.sigma**2, -(prior.sigma**-2)
    decay = prior.rate * np.exp(log_value) if prior.rate else 0.0
    return prior.shape - decay, -decay


def _start(stack: Stack) -> Floats:
    exposure = (stack.failed * stack.times).sum(axis=-1) + (stack.survived * stack.ages).sum(
        axis=-1
    )
    exponential = np.log(np.maximum(stack.failed.sum(axis=-1), 0.5) / exposure)
    if stack.known or stack.ages.size or np.any(stack.failed != 1):
        return exponential
    solved = complete_mle.solve(stack.times, stack.failed[0])[1]
    return np.where(np.isnan(solved), exponential, solved)
