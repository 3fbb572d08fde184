"""A small parametric test of whether some columns split the lives.

It is a likelihood-ratio test in a log-logistic regression. That law's score is bounded, so the
test keeps its level when the lives follow another law, and its likelihood under any censoring is
that of a logistic regression, which a few Newton steps maximise.
"""

import copy
from typing import NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.vocabulary.lifetimes import Lifetimes

_RIDGE = 1e-4  # Keeps the peak finite when a group has no failure.
_STEPS = 50


class Split(NamedTuple):
    p_value: float
    log_odds_ratio: float  # Of failing by any age, between the two most different rows.


def split_by(data: Lifetimes, known: Floats, added: Floats) -> Split:
    """What the columns of `added` explain beyond those of `known`, which hold a constant."""
    known = _basis(known)
    added = _basis(added - known @ np.linalg.lstsq(known, added)[0])
    both, extra = np.hstack([known, added]), added.shape[1]
    # Failures carry the information, and rows with large counts are no more than their number.
    freedom = min(data.failures, len(data.counts)) - both.shape[1]
    if not extra or freedom < 2:
        return Split(1.0, 0.0)
    (without, _), (best, slopes) = _peak(data, known), _peak(data, both)
    gain = max(2 * (best - without), 0.0)
    from scipy.special import fdtrc

    # This is the exact F test if log lives are normal and none is censored.
    size = data.failures
    ratio = np.expm1(min(gain / size, 500)) * (size - both.shape[1]) / extra
    return Split(float(fdtrc(extra, freedom, ratio)), float(np.ptp(added @ slopes[-extra:])))


def on_pooled_odds(data: Lifetimes) -> Lifetimes:
    """The data with each age replaced by the odds of failing by then, as all the rows show them.

    On that scale the pooled law is log-logistic. On the true one its misfit can pass for a
    difference between groups that were watched to different ages, as monthly shipments are.
    """
    failed = ~data.right_censored
    exits = np.where(failed, data.upper, data.lower)
    ages, at = np.unique(exits, return_inverse=True)
    late = np.bincount(np.searchsorted(ages, data.entry, "right"), data.counts, len(ages) + 1)
    leaving = np.bincount(at, data.counts)
    at_risk = np.cumsum(late)[:-1] - np.cumsum(leaving) + leaving
    rates = np.bincount(at, data.counts * failed) / (at_risk + 0.5)
    hazard = np.cumsum(1e-6 / len(ages) - np.log1p(-rates))
    odds = np.expm1(np.minimum(hazard, 30)) + hazard * 1e-6
    ages, odds = np.append(0, ages[ages > 0]), np.append(0, odds[ages > 0])
    lower, upper, entry = (np.interp(each, ages, odds) for each in (data.lower, exits, data.entry))
    scaled = copy.copy(data)
    scaled.lower, scaled.upper, scaled.entry = lower, np.where(failed, upper, np.inf), entry
    return scaled


def _basis(columns: Floats) -> Floats:
    """Orthogonal columns with a mean square of 1 and the same span."""
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, sizes > 1e-8] * np.sqrt(len(columns))


def _peak(data: Lifetimes, design: Floats) -> tuple[float, Floats]:
    """The greatest log likelihood, with F = logistic(shape × log age + design × slopes).

    An interval's chance is F(upper) (1 − F(lower)) (1 − (lower / upper)^shape), and a density is
    F (1 − F) shape, up to a constant.
    """
    lower, upper, counts = data.lower, data.upper, data.counts.astype(float)
    has_lower, has_upper, is_late = lower > 0, upper < np.inf, data.entry > 0
    log_ages = np.log(np.concatenate([upper[has_upper], lower[has_lower], data.entry[is_late]]))
    spread = log_ages.std() or 1.0
    rows = np.concatenate([np.flatnonzero(each) for each in (has_upper, has_lower, is_late)])
    sizes = has_upper.sum(), has_lower.sum(), is_late.sum()
    signs, weights = np.repeat([1, -1, -1], sizes), np.repeat([1, 1, -1], sizes) * counts[rows]
    terms = signs[:, None] * np.column_stack([(log_ages - log_ages.mean()) / spread, design[rows]])
    between = has_lower & has_upper & (lower < upper)
    widths = np.log1p((upper[between] - lower[between]) / lower[between]) / spread
    exact, within = counts[lower == upper].sum(), counts[between]

    def height(point: Floats) -> float:
        if point[0] <= 0:
            return -np.inf
        gaps = within @ np.log(-np.expm1(-point[0] * widths)) + exact * np.log(point[0])
        return float(gaps - weights @ np.logaddexp(0, -terms @ point) - _RIDGE * point @ point / 2)

    def newton_step(point: Floats) -> Floats:
        short = np.exp(-np.logaddexp(0, terms @ point))
        slope = terms.T @ (weights * short) - _RIDGE * point
        bend = (terms.T * (weights * short * (1 - short))) @ terms + _RIDGE * np.eye(len(point))
        rates = widths / np.expm1(np.minimum(point[0] * widths, 500))
        slope[0] += within @ rates + exact / point[0]
        bend[0, 0] += within @ (rates * (rates + widths)) + exact / point[0] ** 2
        # Late entry can bend the surface upwards; the step still climbs.
        values, axes = np.linalg.eigh(bend)
        return axes @ (axes.T @ slope / np.maximum(np.abs(values), _RIDGE))

    point = np.append(1.0, np.zeros(design.shape[1]))
    best = height(point)
    for _ in range(_STEPS):
        step = newton_step(point)
        trials = (point + step / 2**halvings for halvings in range(30))
        point = next((trial for trial in trials if height(trial) >= best), point)
        best, before = height(point), best
        if best - before < 1e-5:
            break
    return best, point[1:]
