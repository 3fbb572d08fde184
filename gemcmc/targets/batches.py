"""The likelihood of a regression with a normal effect for each batch, the effects integrated out.

Given the other parameters each batch is a one-dimensional integral, so no funnel is left. It is
summed over a lattice around the integrand's peak. With a random shift of the lattice the sum is
unbiased, so Metropolis-Hastings on it is exact however few nodes it has, and a node picked by its
weight is an exact draw of the effect (Andrieu, Doucet and Holenstein, 2010).
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.targets.coordinates import Coordinates, JoinedCoordinates
from gemcmc.targets.likelihood import BLOCK, LARGEST_ENTRY_HAZARD, Likelihood
from gemcmc.targets.regression.spec import RegressionSpec
from gemcmc.targets.regression.terms import distinct_rows
from gemcmc.vocabulary.distributions import ScaledDistribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import TERMS, Logs, ModelSpec, ages_of, kinds_of_row

SPREAD = "batch_sd"
NODES = 12

_STRETCH = 2.0  # the nodes are logistic quantiles with this scale, in widths of the integrand
_FEWEST_POINTS, _MOST_STEPS = 8, 30

# Each batch's log-likelihood, from effects of the shape (batches, points).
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
        from scipy.sparse import csr_array

        self.model, self.data, self._standard = model, data, inner.standard
        self._laws, self.batches = inner.laws_of(data), len(model.latent) - 1
        columns, counts = (data.lower, data.upper, data.entry), data.counts.astype(float)
        covariates = [c for each in inner.matrices(data) for c in (each.offset, *each.values.T)]
        self._terms = []
        for kind, chosen in kinds_of_row(*columns).items():
            if chosen.any():
                ages = ages_of(kind, *columns)
                rows, weight = distinct_rows(
                    [index, *ages, *covariates], np.flatnonzero(chosen), counts
                )
                places = index[rows], np.arange(len(rows))
                adder = csr_array((weight, places), shape=(self.batches, len(rows)))
                ages = tuple(each[rows, None] for each in ages)
                self._terms.append(_Rows(kind, rows[:, None], index[rows], ages, adder))
        failed = np.where(data.right_censored, 0.0, counts)
        self._failures = np.bincount(index, failed, self.batches)[:, None]
        is_plain = {each.kind for each in self._terms} <= {"exact", "right", "entry"}
        self.is_summarised = (
            is_plain and inner.varying is None and self._standard.has_proportional_hazards
        )

    @property
    def rows(self) -> int:
        rows = sum(len(each.rows) for each in self._terms)
        return rows + self.nodes * self.batches if self.is_summarised else rows * (self.nodes + 6)

    def approximations(self) -> Iterator[Likelihood]:
        return iter(())

    def __call__(self, logs: Logs) -> Floats:
        return np.concatenate([each.loglik for each in self._by_block(logs, None)])

    def integrals(self, logs: Logs, rng: np.random.Generator | None) -> Integrals:
        return Integrals(
            *(np.concatenate(p, axis=-1) for p in zip(*self._by_block(logs, rng), strict=True))
        )

    def _by_block(self, logs: Logs, rng: np.random.Generator | None) -> Iterator[Integrals]:
        size = len(next(iter(logs.values())))
        step = max(BLOCK // sum(len(each.rows) for each in self._terms), _FEWEST_POINTS)
        for start in range(0, size, step):
            yield self._integrated({n: log[start : start + step] for n, log in logs.items()}, rng)

    def _integrated(self, logs: Logs, rng: np.random.Generator | None) -> Integrals:
        sd = np.exp(self.model.log_of(SPREAD, logs))
        loglik, peak, scale = self._located(logs, sd)
        shift = 0.5 if rng is None else rng.random(peak.shape).clip(1e-12, 1 - 1e-12)

        def height(effect: Floats) -> Floats:
            return loglik(effect) - np.square(effect / sd) / 2

        top, total, drawn = height(peak), np.zeros(peak.shape), peak.copy()
        for node in range(self.nodes):
            below, above = node + shift, self.nodes - node - shift
            effect = peak + _STRETCH * scale * np.log(below / above)
            weight = np.exp(np.fmax(height(effect) - top, -700.0)) / (below * above)
            total += weight
            if rng is not None:  # keeps each node so far with a chance in proportion to its weight
                np.copyto(drawn, effect, where=rng.random(peak.shape) * total < weight)
        volume = _STRETCH * self.nodes / math.sqrt(2 * math.pi) * scale / sd
        return Integrals((top + np.log(total * volume)).sum(axis=0), drawn)

    def _located(self, logs: Logs, sd: Any) -> tuple[ByBatch, Floats, Floats]:
        """The batches' log-likelihoods, and the peak and the width of each one's integrand.

        Under proportional hazards a batch enters only through its failures and its summed hazard,
        and the peak has a closed form. For any other law that is where Newton's method starts.
        """
        laws: list[Any] = [self._laws(logs, each.rows) for each in self._terms]
        centre, width = self._standard.location_and_width(*laws[0].shapes)
        if np.ndim(width) > 1 or np.ndim(centre) > 1:
            centre, width = (np.mean(np.atleast_2d(each), axis=0) for each in (centre, width))
        scores = [
            (np.log(each.ages[-1]) - law.log_scale - centre) / width
            for each, law in zip(self._terms, laws, strict=True)
        ]
        log_hazard, variance = self._log_summed_hazard(scores), np.square(sd / width)
        shrunk = _wright_omega(np.log(variance) + log_hazard + self._failures * variance)
        # The two forms are equal; the second keeps its digits where the spread is large.
        score = np.where(
            shrunk < 1, shrunk - self._failures * variance, log_hazard - np.log(shrunk / variance)
        )
        peak, scale = width * score, sd / np.sqrt(1 + shrunk)
        if self.is_summarised:
            constant: Any = 0.0
            for each, score in zip(self._terms, scores, strict=True):
                if each.kind == "exact":
                    constant = each.adder @ (score - np.log(each.ages[0] * width))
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

        if all(np.abs(score).max() < 600 for score in scores):
            return summed(None)
        top = np.full((self.batches, scores[0].shape[1]), -np.inf)
        for each, score in zip(self._terms, scores, strict=True):
            np.maximum.at(top, each.batch, score)
        return np.where(top > -np.inf, top + summed(top), -np.inf)

    def _row_by_row(self, laws: Sequence[Any], effects: Floats) -> Floats:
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


class BatchCoordinates(JoinedCoordinates):
    """The spread, then the regression's own. The level of all lives is measured against both."""

    def __init__(
        self,
        spread: Coordinates,
        inner: Coordinates,
        model: ModelSpec,
        width: Callable[[Logs], Any] | None,
        per_batch: float,
    ) -> None:
        super().__init__([("", spread), ("", inner)])
        self._model, self._width, self._per_batch = model, width, per_batch

    def logs(self, points: Sequence[Floats]) -> tuple[dict[str, Floats], Any]:
        if self._width is None:
            return super().logs(points)
        factor = self._factor(super().logs(points)[0])
        logs, log_jacobian = super().logs([*points[:-1], points[-1] * factor])
        return logs, log_jacobian + np.log(factor)

    def position(self, logs: Logs) -> Floats:
        position = super().position(logs)
        position[-1] /= self._factor(logs)
        return position

    def _factor(self, logs: Logs) -> Any:
        """How much less well a mean of batches is known than one of as many independent units."""
        if self._width is None:
            return 1.0
        ratio = np.exp(self._model.log_of(SPREAD, logs)) / self._width(logs)
        return np.hypot(1.0, math.sqrt(self._per_batch) * ratio)
