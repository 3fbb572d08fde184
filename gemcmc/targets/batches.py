"""The likelihood of a regression with a normal effect for each batch, the effects integrated out.

Given the other parameters each batch is a one-dimensional integral, so no funnel is left. It is
summed over a lattice around the integrand's peak. With a random shift of the lattice the sum is
unbiased, so Metropolis-Hastings on it is exact however few nodes it has, and a node picked by its
weight is an exact draw of the effect (Andrieu, Doucet and Holenstein, 2010).
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.targets.likelihood import BLOCK, LARGEST_ENTRY_HAZARD, Likelihood
from gemcmc.targets.regression.spec import RegressionSpec
from gemcmc.targets.regression.terms import distinct_rows
from gemcmc.vocabulary.distributions import ScaledDistribution
from gemcmc.vocabulary.laws import StandardLaw
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import TERMS, Logs, ModelSpec, RowLaws, ages_of, kinds_of_row

SPREAD = "batch_sd"
NODES = 8

_STRETCH = 1.7  # the nodes are logistic quantiles with this scale, in widths of the integrand
_LARGEST_SCORE = 1e11  # past this, what is left when the scores cancel is rounding error
_ROWS_AT_ONCE, _FEWEST_POINTS, _MOST_STEPS = 400, 16, 30

# Each batch's log-likelihood, from effects of the shape (..., batches, points).
ByBatch = Callable[[Floats], Floats]


class _Rows(NamedTuple):
    """The rows that have one kind of term, as columns."""

    kind: str
    rows: Any
    batch: Any
    ages: tuple[Floats, ...]
    adder: Any  # a sparse matrix that sums each batch's terms, with their counts


class Integrals(NamedTuple):
    loglik: Floats
    effects: Floats  # (batches, points): drawn if the lattice was shifted, otherwise the peaks


class BatchLikelihood(Likelihood):
    """`index` is each row's batch. As a plain likelihood it uses an unshifted lattice."""

    nodes = NODES

    def __init__(
        self, model: ModelSpec, inner: RegressionSpec, data: Lifetimes, index: Any
    ) -> None:
        self.model, self.data, self.batches = model, data, len(model.latent) - 1
        columns, counts = (data.lower, data.upper, data.entry), data.counts.astype(float)
        covariates = [c for each in inner.matrices(data) for c in (each.offset, *each.values.T)]
        kinds = {}
        for kind, chosen in kinds_of_row(*columns).items():
            if chosen.any():
                alike = [index, *ages_of(kind, *columns), *covariates]
                kinds[kind] = distinct_rows(alike, np.flatnonzero(chosen), counts)
        sizes = sum(np.bincount(index[rows], minlength=self.batches) for rows, _ in kinds.values())
        self._rows = int(np.sum(sizes))
        is_plain = set(kinds) <= {"exact", "right", "entry"} and inner.varying is None
        self.is_summarised = is_plain and inner.standard.has_proportional_hazards
        # A few batches at a time, so that their arrays stay in the processor's cache.
        places = np.cumsum(sizes + 2) // _ROWS_AT_ONCE
        edges = [0, *np.flatnonzero(np.diff(places)) + 1, self.batches]
        laws = inner.laws_of(data)
        self._parts = [
            _SomeBatches(inner.standard, laws, data, kinds, index - first, last - first)
            for first, last in pairwise(edges)
        ]

    @property
    def rows(self) -> int:
        if self.is_summarised:
            return self._rows + self.nodes * self.batches
        return self._rows * (self.nodes + 6)

    def approximations(self) -> Iterator[Likelihood]:
        return iter(())

    def __call__(self, logs: Logs) -> Floats:
        return self.integrals(logs, None).loglik

    def integrals(self, logs: Logs, rng: np.random.Generator | None) -> Integrals:
        size, first = len(next(iter(logs.values()))), 0
        found = Integrals(np.zeros(size), np.empty((self.batches, size)))
        for part in self._parts:
            step = max(BLOCK // max(part.rows, self.nodes * part.batches // 2), _FEWEST_POINTS)
            for points in (slice(start, start + step) for start in range(0, size, step)):
                some = {name: log[points] for name, log in logs.items()}
                sd = np.exp(self.model.log_of(SPREAD, some))
                located = part.located(some, sd, self.is_summarised)
                loglik, effects = _summed(*located, sd, self.nodes, rng)
                found.loglik[points] += loglik
                found.effects[first : first + part.batches, points] = effects
            first += part.batches
        return found


def _summed(
    loglik: ByBatch,
    peak: Floats,
    scale: Floats,
    sd: Any,
    nodes: int,
    rng: np.random.Generator | None,
) -> Integrals:
    shift = 0.5 if rng is None else rng.random(peak.shape).clip(1e-12, 1 - 1e-12)
    below = np.arange(nodes)[:, None, None] + shift
    above = nodes - below
    effects = peak + _STRETCH * scale * np.log(below / above)
    heights = np.fmax(loglik(effects) - effects * effects * (0.5 / sd**2), -1e300)
    top = heights.max(axis=0)
    weights = np.exp(np.maximum(heights - top, -700.0)) / (below * above)
    total = weights.sum(axis=0)
    volume = _STRETCH * nodes / math.sqrt(2 * math.pi) * scale / sd
    value = np.where(top > -1e300, top + np.log(total * volume), -np.inf).sum(axis=0)
    if rng is None:
        return Integrals(value, peak)
    left, drawn = rng.random(peak.shape) * total, effects[0]
    for weight, effect in zip(weights[:-1], effects[1:], strict=True):
        left -= weight
        np.copyto(drawn, effect, where=left > 0)
    return Integrals(value, drawn)


class _SomeBatches:
    """The rows whose `index` is from 0 to just below `batches`."""

    def __init__(
        self,
        standard: StandardLaw,
        laws: RowLaws,
        data: Lifetimes,
        kinds: Mapping[str, tuple[Any, Floats]],
        index: Any,
        batches: int,
    ) -> None:
        from scipy.sparse import csr_array

        self._standard, self._laws, self.batches, self._terms = standard, laws, batches, []
        self._failures = np.zeros((batches, 1))
        for kind, (rows, weight) in kinds.items():
            own = (index[rows] >= 0) & (index[rows] < batches)
            rows, weight = rows[own], weight[own]
            adder = csr_array((weight, (index[rows], np.arange(len(rows)))), (batches, len(rows)))
            ages = tuple(
                each[rows, None] for each in ages_of(kind, data.lower, data.upper, data.entry)
            )
            self._terms.append(_Rows(kind, rows[:, None], index[rows], ages, adder))
            if kind not in ("right", "entry"):
                self._failures[:, 0] += np.bincount(index[rows], weight, batches)
        self._terms = [each for each in self._terms if len(each.rows)] or self._terms[:1]
        self.rows = sum(len(each.rows) for each in self._terms)

    def located(self, logs: Logs, sd: Any, is_summarised: bool) -> tuple[ByBatch, Floats, Floats]:
        """The batches' log-likelihoods, and the peak and the width of each one's integrand.

        Under proportional hazards a batch enters only through its failures and its summed hazard,
        and the peak has a closed form. For any other law that is where Newton's method starts.
        """
        laws: list[Any] = [self._laws(logs, each.rows) for each in self._terms]
        centre, width = self._standard.location_and_width(*laws[0].shapes)
        if np.ndim(width) > 1 or np.ndim(centre) > 1:
            centre, width = (np.mean(np.atleast_2d(each), axis=0) for each in (centre, width))
        scores = [
            (np.log(each.ages[-1]) - law.log_scale - centre) * (1 / width)
            for each, law in zip(self._terms, laws, strict=True)
        ]
        log_hazard, variance = self._log_summed_hazard(scores), np.square(sd / width)
        shrunk = _wright_omega(np.log(variance) + log_hazard + self._failures * variance)
        # The two forms are equal; the second keeps its digits where the spread is large.
        score = np.where(
            shrunk < 1, shrunk - self._failures * variance, log_hazard - np.log(shrunk / variance)
        )
        peak, scale = width * score, sd / np.sqrt(1 + shrunk)
        if is_summarised:
            constant: Any = 0.0
            for each, score in zip(self._terms, scores, strict=True):
                if each.kind == "exact":
                    constant = each.adder @ score - each.adder @ np.log(each.ages[0])
                    constant -= self._failures * np.log(width)
            is_lost = (np.abs(log_hazard) > _LARGEST_SCORE) & (self._failures > 0)
            constant = np.where(is_lost, -np.inf, constant)
            return (
                partial(_summarised, constant, self._failures, log_hazard, 1 / width),
                peak,
                scale,
            )
        loglik = partial(self._row_by_row, laws)
        return loglik, *_climbed(loglik, peak, np.minimum(scale, sd), sd, width)

    def _log_summed_hazard(self, scores: Sequence[Floats]) -> Floats:
        def summed(top: Any) -> Floats:
            total: Any = 0.0
            for each, score in zip(self._terms, scores, strict=True):
                part = each.adder @ np.exp(score if top is None else score - top[each.batch])
                total = total - part if each.kind == "entry" else total + part
            return np.log(np.maximum(total, 0.0))

        if all(each.min(initial=0) > -600 and each.max(initial=0) < 600 for each in scores):
            return summed(None)
        top = np.full((self.batches, scores[0].shape[1]), -np.inf)
        for each, score in zip(self._terms, scores, strict=True):
            np.maximum.at(top, each.batch, score)
        return np.where(top > -np.inf, top + summed(top), -np.inf)

    def _row_by_row(self, laws: Sequence[Any], effects: Floats) -> Floats:
        if effects.ndim > 2:
            return np.array([self._row_by_row(laws, each) for each in effects])
        total = np.zeros(effects.shape)
        for each, law in zip(self._terms, laws, strict=True):
            moved = ScaledDistribution(
                law.standard, law.log_scale + effects[each.batch], law.shapes
            )
            part = each.adder @ getattr(moved, TERMS[each.kind])(*each.ages)
            if each.kind == "entry":
                part = np.where(part > -LARGEST_ENTRY_HAZARD, -part, -np.inf)
            total += part
        return total


def _summarised(
    constant: Any, failures: Floats, log_hazard: Floats, shape: Any, effects: Floats
) -> Floats:
    score = effects * shape
    return constant - failures * score - np.exp(log_hazard - score)


def _wright_omega(x: Floats) -> Floats:
    """The w with w + log w = x, by two Newton steps. SciPy's costs ten times as much."""
    soft = np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))
    w = soft * (1 - np.log1p(soft) / (2 + soft))
    for _ in range(2):
        w = np.where(w > 1e-300, w * (1 + (x - np.log(w) - w) / (1 + w)), w)
    return w


def _climbed(
    loglik: ByBatch, peak: Floats, scale: Floats, sd: Any, width: Any
) -> tuple[Floats, Floats]:
    """Newton's method, with steps that are halved whenever they turn back."""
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
    return peak, scale
