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

_STRETCH = 1.7  # the nodes are logistic quantiles with this scale, in widths of the integrand
_MOST_STEPS = 30

# Each batch's log-likelihood, from effects of the shape (batches, points).
ByBatch = Callable[[Floats], Floats]


class Integrand(NamedTuple):
    """The log of likelihood times exp(-effect² / 2 sd²) is `base + rest(z)` at `peak + scale z`.

    Arrays have the shape (batches, points), and z has the nodes before them.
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
    edge, lowest = np.finfo(dtype).eps * nodes, np.finfo(dtype).min
    shift = 0.5 if rng is None else rng.random(peak.shape, dtype).clip(edge, 1 - edge)
    below = np.arange(nodes, dtype=dtype)[:, None, None] + shift
    above = nodes - below
    z = _STRETCH * np.log(below / above)
    heights = np.fmax(rest(z), lowest)
    top = heights.max(axis=0)
    # Subnormal numbers are slow.
    weights = np.exp(np.maximum(heights - top, -60.0)) / (below * above)
    total = weights.sum(axis=0)
    volume = _STRETCH * nodes / math.sqrt(2 * math.pi) * scale / sd
    value = np.where(top > lowest, base + top + np.log(total * volume), -np.inf).sum(axis=0)
    if rng is None:
        return Integrals(value, peak)
    left, drawn = rng.random(peak.shape, dtype) * total, z[0]
    for weight, node in zip(weights[:-1], z[1:], strict=True):
        left -= weight
        drawn = np.where(left > 0, node, drawn)
    return Integrals(value, peak + scale * drawn)


def under_proportional_hazards(
    failures: Floats, log_hazard: Floats, width: Any, sd: Any, dtype: Any
) -> Integrand:
    """For the log-likelihood -failures s - exp(log_hazard - s), where s = effect / width."""
    variance = np.square(sd / width)
    pull = failures * variance
    shrunk = _wright_omega((np.log(variance) + log_hazard + pull).astype(dtype))
    # The two forms are equal; the second keeps its digits where the spread is large.
    s = np.where(shrunk < 1, shrunk - pull, log_hazard - np.log(shrunk) + np.log(variance))
    step = np.sqrt(variance / (1 + shrunk))
    hazard, slope = np.exp(log_hazard - s), failures + s / variance
    terms = [each.astype(dtype) for each in (-step, hazard, slope * step, 0.5 / (1 + shrunk))]

    def rest(z: Any) -> Any:
        fall, height, linear, square = terms
        rise = np.expm1(fall * z) if dtype is np.float64 else np.exp(fall * z) - 1
        return -(height * rise + z * (linear + square * z))

    base = -(hazard + s * (failures + slope) / 2)
    return Integrand(width * s, width * step, base, rest, dtype)


def climbed(loglik: ByBatch, start: Integrand, width: Any, sd: Any) -> Integrand:
    """For any log-likelihood, by Newton's method with steps that halve when they turn back."""
    peak, scale = start.peak, start.scale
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

    return Integrand(peak, scale, 0.0, rest)


def _wright_omega(x: Floats) -> Floats:
    """The w with w + log w = x, by two Newton steps. SciPy's costs ten times as much."""
    soft = np.where(x < -15, np.exp(x), np.maximum(x, 0.0) + np.log(1 + np.exp(-np.abs(x))))
    w = soft * (1 - np.log(1 + soft) / (2 + soft))
    for _ in range(2):
        w = np.where(w > 1e-30, w * (1 + (x - np.log(w) - w) / (1 + w)), w)
    return w
