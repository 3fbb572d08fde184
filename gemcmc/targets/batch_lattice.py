"""Each batch's effect, integrated out on a lattice around the integrand's peak.

With a random shift of the lattice the sum is unbiased, so Metropolis-Hastings on it is exact
however few nodes it has, and a node picked by its weight is an exact draw of the effect (Andrieu,
Doucet and Holenstein, 2010).
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats

SINGLE_RANGE = 60.0  # of logs whose exponentials, and sums of them, single precision holds

# The nodes are logistic quantiles. This is their scale for one node, in widths of the integrand.
# It grows with their fourth root, as a skewed integrand needs reach as well as density.
_STRETCH = 0.9
_MOST_STEPS = 30

# Each batch's log-likelihood, from effects of the shape (batches, points).
ByBatch = Callable[[Floats], Floats]


class Integrand(NamedTuple):
    """The log of likelihood times exp(-effect² / 2 sd²) is `rest(z)` at `peak + scale z`.

    Arrays have the shape (batches, points), and z has the nodes before them.
    `base` is what `rest` leaves out, summed over the batches.
    """

    peak: Floats
    scale: Floats
    base: Any
    rest: Callable[[Any], Any]
    dtype: Any = np.float64  # of z


class Integrals(NamedTuple):
    loglik: Floats
    effects: Floats  # (batches, points): drawn if the lattice was shifted, otherwise the peaks


def summed(integrand: Integrand, sd: Any, nodes: int, rng: np.random.Generator | None) -> Integrals:
    peak, scale, base, rest, dtype = integrand
    edge = np.finfo(dtype).eps * nodes
    shift = 0.5 if rng is None else rng.random(peak.shape, dtype).clip(edge, 1 - edge)
    below = np.arange(nodes, dtype=dtype)[:, None, None] + shift
    above = nodes - below
    z, stretch = below / above, _STRETCH * nodes**0.25
    heights = rest(np.multiply(np.log(z, out=z), stretch, out=z))
    top = np.fmax.reduce(heights)
    heights -= top
    sums = heights.astype(dtype, copy=False)
    np.exp(np.fmax(sums, -60.0, out=sums), out=sums)  # subnormal numbers are slow
    sums /= np.multiply(above, below, out=above)
    for node in range(1, nodes):
        sums[node] += sums[node - 1]
    volume = scale * np.asarray(stretch * nodes / math.sqrt(2 * math.pi) / sd, scale.dtype)
    by_batch = top + np.log(sums[-1] * volume)
    value = np.fmax(base + by_batch.sum(axis=0, dtype=float), -np.inf)
    if rng is None:
        return Integrals(value, peak)
    is_passed = sums[:-1] < rng.random(peak.shape, dtype) * sums[-1]
    below = is_passed.view(np.uint8).sum(axis=0, dtype=np.uint16) + shift
    return Integrals(value, peak + stretch * scale * np.log(below / (nodes - below)))


def under_proportional_hazards(
    failures: Floats, log_hazard: Floats, width: Any, sd: Any, rough: bool
) -> Integrand:
    """For the log-likelihood -failures s - exp(log_hazard - s), where s = effect / width."""
    log_variance = 2 * np.log(sd / width)
    rough = rough and all(
        np.abs(log).max() < SINGLE_RANGE for log in (log_hazard, 2 * log_variance, 2 * np.log(sd))
    )
    dtype: Any = np.float32 if rough else np.float64
    failures, log_hazard, width, log_variance, variance = (
        np.asarray(each, dtype)
        for each in (failures, log_hazard, width, log_variance, np.square(sd / width))
    )
    s, shrunk = _peak(log_hazard + log_variance, failures * variance, 1 if rough else 3)
    square = 0.5 / (1 + shrunk)
    step = np.sqrt(square * (2 * variance))
    hazard, slope = np.exp(log_hazard - s), failures + s / variance
    fall, linear = -step, -slope * step

    def rest(z: Any) -> Any:
        rise = fall * z
        if rough:
            np.exp(rise, out=rise)
            rise -= 1
        else:
            np.expm1(rise, out=rise)
        rise *= hazard
        found = square * z
        np.subtract(linear, found, out=found)
        found *= z
        found -= rise
        return found

    base = -(hazard + s * (failures + slope) / 2).sum(axis=0, dtype=float)
    return Integrand(width * s, width * step, base, rest, dtype)


def climbed(loglik: ByBatch, start: Integrand, width: Any, sd: Any, rough: bool) -> Integrand:
    """For any log-likelihood, by Newton's method with steps that halve when they turn back."""
    peak, scale = start.peak.astype(float), start.scale.astype(float)
    reach, last = np.broadcast_to(2 * np.minimum(width, sd), peak.shape), 0.0
    for _ in range(_MOST_STEPS):
        before, here, after = (loglik(peak + side * scale) for side in (-1, 0, 1))
        slope = (after - before) / (2 * scale) - peak / sd**2
        bend = np.maximum((2 * here - after - before) / scale**2, 0.0) + sd**-2.0
        is_smooth = np.isfinite(slope) & np.isfinite(bend)
        found = np.where(is_smooth, np.clip(bend**-0.5, scale / 4, 4 * scale), scale / 4)
        step = np.where(is_smooth, slope / bend, np.nan_to_num(np.sign(after - before)) * reach)
        reach = np.where(
            step * last < 0, reach / 2, np.where(np.abs(step) > reach, 2 * reach, reach)
        )
        last = np.clip(step, -reach, reach)
        is_near = (np.abs(last) < 1.5 * found) & (np.abs(found / scale - 1) < 0.6)
        peak, scale = peak + last, found
        if np.all(is_near | ~np.isfinite(here).all(axis=0)):
            break

    def rest(z: Any) -> Any:
        effects = (peak + scale * node for node in z)
        return np.array([loglik(each) - each * each * (0.5 / sd**2) for each in effects])

    return Integrand(peak, scale, 0.0, rest, np.float32 if rough else np.float64)


def _peak(level: Floats, pull: Floats, steps: int) -> tuple[Floats, Floats]:
    """The s with s + pull = exp(level - s), and that value, which is Wright's omega function.

    Any centre leaves the sum unbiased, so a few of Newton's steps do. SciPy's costs far more.
    """
    level = np.maximum(level, 0.8 * math.log(np.finfo(level.dtype).tiny) - pull)
    x = level + pull
    high, low = np.maximum(x, 0.0), np.exp(np.minimum(x, 0.0))
    w = (high - np.log(1 + high)) + low / (1 + 0.763 * low)  # within 14%
    w = np.maximum(w, np.finfo(w.dtype).tiny)
    for _ in range(steps):
        gap, share = 1 + level - np.log(w), w / (1 + w)
        s, w = share * gap - pull / (1 + w), share * (gap + pull)
    return s, w
