"""The mean, variance and mode of any lifetime distribution, for many parameter values at once.

Moments are integrals of the survival function over log age. The panels run between the ages at
fixed cumulative hazards, so they follow the law wherever it lies and however wide it is.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.logmath import log_abs_expm1, log_sum_exp

LARGEST_LOG_AGE = 690.0
_LOG_HAZARDS = np.array([-28, -21, -15, -10, -6.5, -4, -2.5, -1.3, *np.arange(-0.4, 14, 0.7)])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_LOG_TOLERANCE = np.log(1e-9)
_GOLDEN = (3 - np.sqrt(5)) / 2

_most_pieces = ContextVar("most_pieces", default=32)


@contextmanager
def rough_moments() -> Iterator[None]:
    """Refine no panel. One absurd law among many would have them all refined to the limit."""
    token = _most_pieces.set(1)
    try:
        yield
    finally:
        _most_pieces.reset(token)


class Survival(NamedTuple):
    """A law as functions of u, the log age. They hold up to u = `reach`."""

    log_sf: Callable[[Any], Any]
    log_cdf: Callable[[Any], Any]
    log_hazard: Callable[[Any], Any]  # per unit of u
    log_age_at_hazard: Callable[[Any], Any]
    shape: tuple[int, ...]
    reach: float


def log_mean_life(law: Survival, age: Any) -> Any:
    start = np.log(age) + np.zeros(law.shape)
    spent = np.where(age > 0, -law.log_sf(start), 0.0)
    edges = _edges(law, start, spent)
    first = next(edges)
    certain = np.where(first > start, first + log_abs_expm1(start - first), -np.inf)
    # At least 1/e of the units outlast a further hazard of 1, so the mean is at least this.
    typical = np.clip(law.log_age_at_hazard(np.log1p(spent)), start, law.reach)
    least = np.fmax(typical + log_abs_expm1(start - typical) - 1, -np.inf)
    total = _log_integral_to_infinity(law, lambda u: u + spent, 1, first, edges, certain, least)
    # So deep in the tail the life is all but the age, and the hazard all but constant.
    return np.where(spent > 1e7, start - law.log_hazard(start), total)[()]


def log_variance(law: Survival, log_mean: Any) -> Any:
    """The integral of 2 |t - mean| times the tail beyond t, in which nothing cancels."""
    centre = np.where(np.isfinite(log_mean), log_mean, 0.0) + np.zeros(law.shape)

    def log_weight(u: Any) -> Any:
        return np.log(2) + u + centre + log_abs_expm1(u - centre)

    total = np.full(law.shape, -np.inf)
    edges = (np.minimum(edge, centre) for edge in _edges(law, centre - 40, 0.0))
    low = next(edges)
    for high in edges:
        total = _add_panel(total, lambda u: log_weight(u) + law.log_cdf(u), low, high)
        if not np.any((low := high) < centre):
            break
    total = _log_integral_to_infinity(law, log_weight, 2, centre, _edges(law, centre, 0.0), total)
    return np.where(np.isfinite(log_mean), total, log_mean)[()]


def mode(law: Survival) -> Any:
    """A scan over the quantiles, then golden sections. A density highest at the first gives 0."""

    def height(u: Any) -> Any:
        return np.fmax(law.log_hazard(u) + law.log_sf(u) - u, -np.inf)

    log_hazards = np.append(np.arange(-30.0, -8, 2), np.arange(-8, 3, 0.25))
    scan = np.array([law.log_age_at_hazard(each) + np.zeros(law.shape) for each in log_hazards])
    scan = np.clip(scan, -law.reach, law.reach)
    heights = np.array([height(u) for u in scan])
    best = heights.argmax(axis=0)[None]
    low, high = (
        np.take_along_axis(scan, np.clip(best + side, 0, len(scan) - 1), 0)[0] for side in (-1, 1)
    )
    for _ in range(60):
        left, right = low + _GOLDEN * (high - low), high - _GOLDEN * (high - low)
        rises = height(left) < height(right)
        low, high = np.where(rises, left, low), np.where(rises, high, right)
    return np.where(heights[0] >= heights.max(axis=0) - 1e-12, 0.0, np.exp(low))[()]


def _edges(law: Survival, start: Any, spent: Any) -> Iterator[Any]:
    for log_hazard in _LOG_HAZARDS:
        edge = law.log_age_at_hazard(np.logaddexp(np.log(spent), log_hazard))
        yield np.clip(edge, np.maximum(start, -law.reach), law.reach)


def _log_integral_to_infinity(
    law: Survival,
    log_weight: Callable[[Any], Any],
    order: int,
    low: Any,
    edges: Iterator[Any],
    total: Any,
    least: Any = -np.inf,
) -> Any:
    """Add the integral of sf times a weight that grows like age**order, from `low` on.

    `least` is a lower bound on the result, beside which the first panels need few digits.
    """

    def log_term(u: Any) -> Any:
        return log_weight(u) + law.log_sf(u)

    never_fails, is_done = law.log_sf(np.inf) > -np.inf, np.False_
    for high in edges:
        total, low = _add_panel(total, log_term, low, high, least), high
        # What is left if the tail goes on as a power; one that is too slow has no moment.
        weight, log_sf = log_weight(low), law.log_sf(low)
        decay = law.log_sf(low - 1) - log_sf - order  # a density would underflow sooner
        rest = np.where((decay > 1e-9) & (weight > -np.inf), weight - np.log(decay), np.inf)
        rest = np.where((log_sf > -np.inf) & ~is_done, rest + log_sf, -np.inf)
        is_done = rest < total + _LOG_TOLERANCE - 5
        if np.all(is_done | never_fails | (low >= law.reach)):
            break
    return np.where(never_fails, np.inf, np.logaddexp(total, rest))


def _add_panel(
    total: Any, log_term: Callable[[Any], Any], low: Any, high: Any, least: Any = -np.inf
) -> Any:
    """Gauss-Legendre on more and more pieces, until the total no longer changes."""
    if not np.any(high > low):
        return total
    column = (-1,) + (1,) * np.ndim(high)
    nodes, log_weights = (_NODES.reshape(column) + 1) / 2, np.log(_WEIGHTS.reshape(column) / 2)
    before, pieces = total, 1
    while True:
        width, after = (high - low) / pieces, total
        for piece in range(pieces):
            terms = np.fmax(log_term(low + (piece + nodes) * width), -np.inf) + log_weights
            after = np.logaddexp(after, np.fmax(log_sum_exp(terms, 0) + np.log(width), -np.inf))
        change = np.log(np.abs(after - before)) + np.minimum(np.maximum(after, before) - least, 0)
        if pieces == _most_pieces.get() or not np.any(change > _LOG_TOLERANCE):
            return after
        before, pieces = after, 2 * pieces
