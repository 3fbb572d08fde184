"""A regression's likelihood, for which a polynomial can stand in for some or all of the rows."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import log_weighted_sum_exp
from gemcmc.numerics.progress import pulse
from gemcmc.targets.likelihood import BLOCK, LARGEST_ENTRY_HAZARD, Likelihood
from gemcmc.targets.regression.algebra import whitening
from gemcmc.targets.regression.series import Series, series_around
from gemcmc.targets.regression.spec import RegressionSpec
from gemcmc.targets.regression.terms import Terms, distinct_rows
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import Logs, ages_of, kinds_of_row

_FEWEST_POINTS = 96  # in a block, so that a row's columns are fetched once for many
_SUMMARY_POINTS = 1024
# Single precision must be this near at so many points, of those not so far below the best.
_ROUNDING, _CHECKED_POINTS, _NEGLIGIBLE = 3e-4, 24, 50.0

Summary = Callable[[Sequence[Floats], bool], Floats]  # of the vectors, and whether it may be rough


class RegressionLikelihood(Likelihood):
    """Equal rows are merged, and the columns are made orthonormal so that products keep digits.

    Attributes:
        constant: What turns the densities of log ages into those of ages.
        terms: The rows that are evaluated one by one.
        summary: The log-likelihood of all the other rows, from the predictors' vectors.
        series: On a rough likelihood, what stands in for the terms near the peak.
        moving: The predictors that are not known, among log scale and the shapes.
    """

    model: RegressionSpec
    summary: Summary | None = None
    series: Series | None = None

    def __init__(self, model: RegressionSpec, data: Lifetimes, *apart: Any) -> None:
        """Rows that differ in a column of `apart` are not merged."""
        self.model, self.data = model, data
        matrices = model.matrices(data)
        forward, self._backward = zip(*(whitening(each.factor) for each in matrices), strict=True)
        is_free = [True, *(name in model.priors for name in model.common_shapes)]
        self.moving = tuple(np.flatnonzero(is_free + [True] * (len(matrices) - 1)).tolist())
        self.constant = -float(data.counts[data.exact] @ np.log(data.lower[data.exact]))
        self.terms: list[Terms] = []
        columns, offset = (data.lower, data.upper, data.entry), matrices[0].offset
        covariates = [offset, *apart, *(column for each in matrices for column in each.values.T)]
        for kind, chosen in kinds_of_row(*columns).items():
            if not chosen.any():
                continue
            ends, counts = ages_of(kind, *columns), data.counts.astype(float)
            rows, weight = distinct_rows([*ends, *covariates], np.flatnonzero(chosen), counts)
            first, *second = (end[rows] for end in ends)
            widths = [np.log1p((end - first) / first) for end in second]
            ages = np.array([np.log(first) - offset[rows], *widths])
            life, *shape = (
                a.T @ m.values.T[:, rows] for a, m in zip(forward, matrices, strict=True)
            )
            designs = (life, *[None] * len(model.common_shapes), *shape)
            weight = -weight if kind == "entry" else weight
            self.terms.append(Terms(kind, model.standard, designs, ages, weight, rows))

    @property
    def rows(self) -> int:
        """A polynomial costs about as much as a few rows for each parameter."""
        return sum(map(len, self.terms)) + (8 * len(self.model.priors) if self.summary else 0)

    def __call__(self, logs: Logs) -> Floats:
        vectors, of_rows = self.vectors(logs), _roughly_if_right if self._is_rough else row_by_row
        if self.series is None:
            total = of_rows(self.terms, vectors) + self.constant
        else:
            total = _completed(self.series(vectors), of_rows, self.terms, vectors) + self.constant
        if self.summary:
            for points in _blocks(len(total), _SUMMARY_POINTS):
                total[points] += self.summary([v[:, points] for v in vectors], self._is_rough)
        return total

    @property
    def has_hazards(self) -> bool:
        is_proportional = self.model.standard.has_proportional_hazards
        return is_proportional and self.model.varying is None and self.summary is None

    def hazards(self, logs: Logs) -> tuple[Floats, Floats]:
        vectors, law = self.vectors(logs), self.model.standard
        log_hazards, log_total = np.full((2, vectors[0].shape[1]), [[self.constant], [-np.inf]])
        for points in _blocks(len(log_total), max(_FEWEST_POINTS, BLOCK // self.rows)):
            own, each = [vector[:, points] for vector in vectors], []
            for terms in self.terms:
                u, shapes = terms.arguments(own)
                each.append(law.log_cumulative_hazard(u, *shapes))
                if terms.kind == "exact":
                    log_hazards[points] += terms.weight @ law.log_hazard(u, *shapes)
            weight = np.concatenate([terms.weight for terms in self.terms])
            log_total[points] = log_weighted_sum_exp(weight, np.vstack(each))
        return log_hazards, log_total

    def approximations(self) -> Iterator[Likelihood]:
        """Its own need the posterior's peak, so `RegressionTarget` makes them."""
        return iter(())

    def summarised(self, summary: Summary, others: Sequence[Terms] = ()) -> Self:
        short = copy.copy(self)
        short.terms, short.summary = list(others), summary
        return short

    def with_series(self, logs: Logs) -> Self:
        """With a series on the box that holds these points, if it pays and is right at them."""
        vectors, rows = self.vectors(logs), np.concatenate([each.rows for each in self.terms])
        design = self.model.matrices(self.data)[0].values[rows]
        conditions = np.unique(design, axis=0, return_inverse=True)[1].ravel()
        if (series := series_around(self.terms, conditions, vectors, _ROUNDING)) is None:
            return self
        some = [vector[:, : 2 * _CHECKED_POINTS] for vector in vectors]
        exact = row_by_row(self.terms, some)
        found = _completed(series(some), row_by_row, self.terms, some)
        if not np.abs(found - exact).max() < _ROUNDING:
            return self
        quick = copy.copy(self)
        quick.series = series
        return quick

    def thinned(self, share: float) -> Self:
        """About this share of the rows, weighted to stand for them all."""
        is_kept = np.random.default_rng(0).random(len(self.data.counts)) < share
        some = (terms.take(is_kept[terms.rows]) for terms in self.terms)
        few = copy.copy(self)
        few.terms = [replace(each, weight=each.weight / share) for each in some if len(each)]
        return few

    def vectors(self, logs: Logs) -> list[Floats]:
        """What each predictor's columns are multiplied by, with the shape (columns, points)."""
        model, size = self.model, len(next(iter(logs.values())))
        life, *shape = self._backward
        vectors = [life @ model.life_coefficients(logs).reshape(life.shape[1], -1)]
        vectors += [np.reshape(each, (1, -1)) for each in model.shapes_at(logs, None)]
        if (coefficients := model.shape_coefficients(logs)) is not None:
            vectors.append(shape[0] @ coefficients.reshape(len(coefficients), -1))
        return [v if v.shape[1] == size else np.repeat(v, size, axis=1) for v in vectors]


def row_by_row(groups: Sequence[Terms], vectors: Sequence[Floats], rough: bool = False) -> Floats:
    total, room = np.zeros(vectors[0].shape[1]), BLOCK * (1 + rough)
    for terms in groups:
        for points in _blocks(len(total), max(_FEWEST_POINTS, room // len(terms))):
            own = [vector[:, points] for vector in vectors]
            part = np.zeros(own[0].shape[1])
            for block in terms.blocks(max(room // len(part), 1)):
                values = block.at(*block.arguments(own), rough)
                part += block.weight.astype(values.dtype, copy=False) @ values
            if terms.kind == "entry":
                part = np.where(part < -LARGEST_ENTRY_HAZARD * terms.weight.sum(), part, -np.inf)
            total[points] += part
    return total


def _roughly_if_right(groups: Sequence[Terms], vectors: Sequence[Floats]) -> Floats:
    """In single precision, unless a few of the points show it to be off, as with vast counts."""
    size = vectors[0].shape[1]
    # Far along a ridge, late entry cancels all but the last digits of a unit's other term.
    has_entry = any(terms.kind == "entry" for terms in groups)
    if has_entry or size < 8 * _CHECKED_POINTS or size * sum(map(len, groups)) < 4 * BLOCK:
        return row_by_row(groups, vectors)
    some = [vector[:, :: size // _CHECKED_POINTS] for vector in vectors]
    exact = row_by_row(groups, some)
    errors = np.abs(_roughly(groups, some) - exact)[exact > np.fmax.reduce(exact) - _NEGLIGIBLE]
    is_right = len(errors) > _CHECKED_POINTS / 3 and errors.max() < _ROUNDING
    return (_roughly if is_right else row_by_row)(groups, vectors)


def _roughly(groups: Sequence[Terms], vectors: Sequence[Floats]) -> Floats:
    return _completed(row_by_row(groups, vectors, rough=True), row_by_row, groups, vectors)


def _completed(
    total: Floats,
    of_rows: Callable[..., Floats],
    groups: Sequence[Terms],
    vectors: Sequence[Floats],
) -> Floats:
    """The points for which a quicker way gave no finite value are summed again."""
    if len(lost := np.flatnonzero(~np.isfinite(total))):
        total[lost] = of_rows(groups, [vector[:, lost] for vector in vectors])
    return total


def _blocks(points: int, step: int) -> Iterator[slice]:
    for start in range(0, points, step):
        pulse()
        yield slice(start, start + step)
