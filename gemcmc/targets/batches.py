"""The likelihood of a regression with a normal effect for each batch, the effects integrated out.

Given the other parameters each batch is a one-dimensional integral, so no funnel is left.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.progress import pulse
from gemcmc.targets.batch_lattice import (
    SINGLE_RANGE,
    Integrals,
    Integrand,
    climbed,
    summed,
    under_proportional_hazards,
)
from gemcmc.targets.likelihood import BLOCK, LARGEST_ENTRY_HAZARD, Likelihood
from gemcmc.targets.regression.likelihood import RegressionLikelihood
from gemcmc.targets.regression.spec import RegressionSpec
from gemcmc.targets.regression.terms import Terms
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import Logs, ModelSpec

SPREAD = "batch_sd"
NODES = 6

_LARGEST_SCORE = 1e11  # past this, what is left when the scores cancel is rounding error
_ROWS_AT_ONCE, _FEWEST_POINTS = 600, 16
# Single precision errs by under 1e-6 in a batch's log for each failure, or each unit if the rows
# are summed one by one.
_MOST_IN_SINGLE = 100

Arguments = tuple[Floats, list[Floats]]  # of the law, as `Terms.arguments` gives them


class _Rows(NamedTuple):
    """The rows that have one kind of term."""

    terms: Terms
    batch: Any
    adder: Any  # a sparse matrix that sums each batch's terms, with their weights
    single_adder: Any

    def by_batch(self, values: Floats) -> Floats:
        return (self.single_adder if values.dtype == np.float32 else self.adder) @ values


class BatchLikelihood(Likelihood):
    """`index` is each row's batch. As a plain likelihood it uses an unshifted lattice."""

    nodes = NODES

    def __init__(
        self, model: ModelSpec, inner: RegressionSpec, data: Lifetimes, index: Any
    ) -> None:
        self.model, self.data, self.batches = model, data, len(model.latent) - 1
        self._inner = RegressionLikelihood(inner, data, index)
        groups = self._inner.terms
        sizes = sum(np.bincount(index[each.rows], minlength=self.batches) for each in groups)
        kinds = {each.kind for each in groups}
        is_plain = kinds <= {"exact", "right", "entry"} and inner.varying is None
        self.is_summarised = is_plain and inner.standard.has_proportional_hazards
        # A few batches at a time, so that their arrays stay in the processor's cache.
        places = np.cumsum(sizes + 2) // _ROWS_AT_ONCE
        edges = [0, *np.flatnonzero(np.diff(places)) + 1, self.batches]
        self._parts = [_SomeBatches(groups, index, *ends) for ends in pairwise(edges)]

    @property
    def rows(self) -> int:
        if self.is_summarised:
            return self._inner.rows + self.nodes * self.batches
        return self._inner.rows * (self.nodes + 6)

    def approximations(self) -> Iterator[Likelihood]:
        return iter(())

    def __call__(self, logs: Logs) -> Floats:
        # An unshifted lattice errs alike in every batch, which would mislead a proposal's pilots.
        return self.integrals(logs, np.random.default_rng(0) if self._is_rough else None).loglik

    def integrals(self, logs: Logs, rng: np.random.Generator | None) -> Integrals:
        vectors, rough = self._inner.vectors(logs), rng is not None
        size = vectors[0].shape[1]
        sds = np.broadcast_to(np.exp(self.model.log_of(SPREAD, logs)), size)
        found = Integrals(np.full(size, self._inner.constant), np.empty((self.batches, size)))
        for part in self._parts:
            largest = max(part.rows, self.nodes * part.batches // 2)
            step = max(BLOCK * (1 + rough) // largest, _FEWEST_POINTS)
            for points in (slice(start, start + step) for start in range(0, size, step)):
                pulse()
                some, sd = [vector[:, points] for vector in vectors], sds[points]
                integrand = part.integrand(some, sd, self.is_summarised, rough)
                loglik, effects = summed(integrand, sd, self.nodes, rng)
                found.loglik[points] += loglik
                found.effects[part.places, points] = effects
        return found


class _SomeBatches:
    """The rows whose `index` is from `first` to just below `last`."""

    def __init__(self, groups: Sequence[Terms], index: Any, first: int, last: int) -> None:
        from scipy.sparse import csr_array

        self.places, self.batches, self._groups = slice(first, last), last - first, []
        self._failures, units = np.zeros((self.batches, 1)), np.zeros(self.batches)
        for terms in groups:
            terms = terms.take((index[terms.rows] >= first) & (index[terms.rows] < last))
            batch, shape = index[terms.rows] - first, (self.batches, len(terms))
            adder = csr_array((terms.weight, (batch, np.arange(len(terms)))), shape)
            self._groups.append(_Rows(terms, batch, adder, adder.astype(np.float32)))
            units += (counts := np.bincount(batch, terms.weight.clip(0), self.batches))
            if terms.kind != "right":
                self._failures[:, 0] += counts
        self._groups = [each for each in self._groups if len(each.batch)] or self._groups[:1]
        self.rows, self._most_units = sum(len(each.batch) for each in self._groups), units.max()
        self._has_entry = any(each.terms.kind == "entry" for each in self._groups)

    def integrand(
        self, vectors: Sequence[Floats], sd: Floats, is_summarised: bool, rough: bool
    ) -> Integrand:
        """Under proportional hazards a batch enters only through its failures and summed hazard.

        The peak then has a closed form. For any other law that is where Newton's method starts.
        """
        rough &= (self._failures.max() if is_summarised else self._most_units) <= _MOST_IN_SINGLE
        rough &= is_summarised or not self._has_entry  # whose term cancels most of another
        arguments = [each.terms.arguments(vectors) for each in self._groups]
        centre, width = self._groups[0].terms.standard.location_and_width(*arguments[0][1])
        centre, width = (np.mean(x, axis=0) if np.ndim(x) > 1 else x for x in (centre, width))
        scores = [(u if is_summarised else u - centre) * (1 / width) for u, _ in arguments]
        log_hazard = self._log_summed_hazard(scores, rough and not self._has_entry)
        found = under_proportional_hazards(self._failures, log_hazard, width, sd, rough)
        if not is_summarised:
            return climbed(partial(self._row_by_row, arguments, rough), found, width, sd, rough)
        base = found.base - self._failures.sum() * np.log(width)
        for each, score in zip(self._groups, scores, strict=True):
            if each.terms.kind == "exact":
                base += each.terms.weight @ score
        if log_hazard.dtype == np.float64:
            base[
                ((np.abs(log_hazard) > _LARGEST_SCORE) & (self._failures > 0)).any(axis=0)
            ] = -np.inf
        return found._replace(base=base)

    def _log_summed_hazard(self, scores: Sequence[Floats], rough: bool) -> Floats:
        def log_sum(logs: Iterator[Floats]) -> Floats:
            parts = (g.by_batch(np.exp(log)) for g, log in zip(self._groups, logs, strict=True))
            total = sum(parts, next(parts))
            return np.log(np.maximum(total, 0.0) if self._has_entry else total)

        largest = np.max([(each.max(initial=0), -each.min(initial=0)) for each in scores])
        if largest < 600:
            dtype = np.float32 if rough and largest < SINGLE_RANGE else np.float64
            return log_sum(each.astype(dtype, copy=False) for each in scores)
        top = np.full((self.batches, scores[0].shape[1]), -np.inf)
        for each, score in zip(self._groups, scores, strict=True):
            np.maximum.at(top, each.batch, score)
        lowered = (s - top[each.batch] for each, s in zip(self._groups, scores, strict=True))
        return np.where(top > -np.inf, top + log_sum(lowered), -np.inf)

    def _row_by_row(self, arguments: Sequence[Arguments], rough: bool, effects: Floats) -> Floats:
        total = np.zeros(effects.shape)
        for each, (u, shapes) in zip(self._groups, arguments, strict=True):
            u = u - effects.take(each.batch, axis=0)
            part = each.by_batch(each.terms.at(u, shapes, rough))
            if part.dtype == np.float32 and not np.isfinite(part).all():
                part, lost = part.astype(float), ~np.isfinite(part).all(axis=0)
                part[:, lost] = each.by_batch(
                    each.terms.at(u[:, lost], [s[:, lost] for s in shapes])
                )
            if each.terms.kind == "entry":
                part = np.where(part < LARGEST_ENTRY_HAZARD, part, -np.inf)
            total += part
        return total
