"""The likelihood of a regression with a normal effect for each batch, the effects integrated out.

Given the other parameters each batch is a one-dimensional integral, so no funnel is left.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.targets.batch_lattice import (
    Integrals,
    Integrand,
    climbed,
    summed,
    under_proportional_hazards,
)
from gemcmc.targets.likelihood import BLOCK, LARGEST_ENTRY_HAZARD, Likelihood
from gemcmc.targets.regression.spec import RegressionSpec
from gemcmc.targets.regression.terms import distinct_rows
from gemcmc.vocabulary.distributions import ScaledDistribution
from gemcmc.vocabulary.laws import StandardLaw
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import TERMS, Logs, ModelSpec, RowLaws, ages_of, kinds_of_row

SPREAD = "batch_sd"
NODES = 6

_LARGEST_SCORE = 1e11  # past this, what is left when the scores cancel is rounding error
_ROWS_AT_ONCE, _FEWEST_POINTS = 600, 16
# Single precision halves a draw's cost, and errs by 1e-7 in a batch's log for each failure.
_MOST_FAILURES_IN_SINGLE = 100


class _Rows(NamedTuple):
    """The rows that have one kind of term, as columns."""

    kind: str
    rows: Any
    batch: Any
    ages: tuple[Floats, ...]
    adder: Any  # a sparse matrix that sums each batch's terms, with their counts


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
            step = max(BLOCK // max(part.rows, self.nodes * part.batches // 4), _FEWEST_POINTS)
            for points in (slice(start, start + step) for start in range(0, size, step)):
                some = {name: log[points] for name, log in logs.items()}
                sd = np.exp(self.model.log_of(SPREAD, some))
                integrand = part.integrand(some, sd, self.is_summarised, rng is not None)
                loglik, effects = summed(integrand, sd, self.nodes, rng)
                found.loglik[points] += loglik
                found.effects[first : first + part.batches, points] = effects
            first += part.batches
        return found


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

    def integrand(self, logs: Logs, sd: Any, is_summarised: bool, is_drawn: bool) -> Integrand:
        """Under proportional hazards a batch enters only through its failures and summed hazard.

        The peak then has a closed form. For any other law that is where Newton's method starts.
        """
        laws: list[Any] = [self._laws(logs, each.rows) for each in self._terms]
        centre, width = self._standard.location_and_width(*laws[0].shapes)
        if np.ndim(width) > 1 or np.ndim(centre) > 1:
            centre, width = (np.mean(np.atleast_2d(each), axis=0) for each in (centre, width))
        scores = [
            (np.log(each.ages[-1]) - law.log_scale - centre) * (1 / width)
            for each, law in zip(self._terms, laws, strict=True)
        ]
        log_hazard = self._log_summed_hazard(scores)
        is_single = is_summarised and is_drawn and self._failures.max() <= _MOST_FAILURES_IN_SINGLE
        dtype = np.float32 if is_single else np.float64
        found = under_proportional_hazards(self._failures, log_hazard, width, sd, dtype)
        if not is_summarised:
            return climbed(partial(self._row_by_row, laws), found, width, sd)
        base = found.base
        for each, score in zip(self._terms, scores, strict=True):
            if each.kind == "exact":
                base += each.adder @ (score - np.log(each.ages[0])) - self._failures * np.log(width)
        base[(np.abs(log_hazard) > _LARGEST_SCORE) & (self._failures > 0)] = -np.inf
        return found

    def _log_summed_hazard(self, scores: Sequence[Floats]) -> Floats:
        def log_sum(top: Any) -> Floats:
            total: Any = 0.0
            for each, score in zip(self._terms, scores, strict=True):
                part = each.adder @ np.exp(score if top is None else score - top[each.batch])
                total = total - part if each.kind == "entry" else total + part
            return np.log(np.maximum(total, 0.0))

        if all(each.min(initial=0) > -600 and each.max(initial=0) < 600 for each in scores):
            return log_sum(None)
        top = np.full((self.batches, scores[0].shape[1]), -np.inf)
        for each, score in zip(self._terms, scores, strict=True):
            np.maximum.at(top, each.batch, score)
        return np.where(top > -np.inf, top + log_sum(top), -np.inf)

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
