"""Stand a polynomial in for the many rows that the posterior hardly moves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.targets.regression.likelihood import RegressionLikelihood, row_by_row
from gemcmc.targets.regression.taylor import Taylor, width_of
from gemcmc.targets.regression.terms import Terms, in_blocks

_TOLERANCE = 1e-3  # of the log-likelihood: no probability is wrong by more than this share
_BLOCK = 8192
# In widths of log life: how far one posterior sd may move a row that is expanded, and how far any
# such row may move before they are all evaluated one by one.
_LARGEST_SD, _RANGE = 0.12, 1.5
_MOST_COLUMNS = {3: 80, 4: 32}  # for each order, beyond which it costs more than it saves
_NEGLIGIBLE = 60.0


@dataclass(frozen=True, eq=False)
class _Expansion:
    """The polynomial within its range, and the rows outside it.

    Attributes:
        metrics: For each predictor, a quadratic form that bounds the square of any row's move.
        cutoff: Past the range, a fall of this much is taken as -inf, which spares the rows.
    """

    polynomial: Taylor
    groups: Sequence[Terms]
    metrics: Sequence[Floats]
    cutoff: float

    def __call__(self, vectors: Sequence[Floats], rough: bool) -> Floats:
        centre, total = self.polynomial.centre, self.polynomial(vectors, rough)
        moves = [vector - own for vector, own in zip(vectors, centre, strict=True)]
        squares = sum((m @ x * x).sum(axis=0) for m, x in zip(self.metrics, moves, strict=True))
        far = np.flatnonzero(squares > _RANGE**2)
        if len(far):
            edge = [move[:, far] * _RANGE / np.sqrt(squares[far]) for move in moves]  # type: ignore[index]
            total[far] = -np.inf
            far = far[self.polynomial.fall(edge) < self.cutoff]
        if len(far):
            total[far] = row_by_row(self.groups, [vector[:, far] for vector in vectors])
        return total


def expansions(
    full: RegressionLikelihood, centre: Sequence[Floats], moves: Sequence[Floats], *, cut: bool
) -> Iterator[RegressionLikelihood]:
    """Likelihoods of rising order about a peak, for the caller to check.

    Args:
        moves: For each predictor, moves of its vector whose outer products sum to its covariance.
        cut: Whether values that no posterior would reach may be -inf.
    """
    smooth: list[Terms] = []
    others: list[Terms] = []
    for terms in full.terms:
        sds = np.concatenate([_sds(block, centre, moves) for block in terms.blocks(_BLOCK)])
        is_smooth = sds < _LARGEST_SD
        if 0 < is_smooth.mean() < 1:
            others.append(terms.take(~is_smooth))
            terms = terms.take(is_smooth)
        (smooth if is_smooth.any() else others).append(terms)
    if sum(map(len, others)) > full.rows / 3:
        return
    metrics = [_metric(smooth, centre, at) for at in range(len(centre))]
    size = sum(map(len, centre))
    cutoff = _NEGLIGIBLE + 2 * size if cut else np.inf
    # A cubic's error is about this, so one that would surely fail its check is not built.
    cubic_error = (size**0.5 + 1) ** 4 / (4 * full.data.failures + 1)
    for order, most in _MOST_COLUMNS.items():
        if size <= most and (order > 3 or cubic_error < _TOLERANCE or size > _MOST_COLUMNS[4]):
            polynomial = Taylor(smooth, centre, full.moving, order)
            short = full.summarised(_Expansion(polynomial, smooth, metrics, cutoff), others)
            short.tolerance = _TOLERANCE
            yield short


def _sds(terms: Terms, centre: Sequence[Floats], moves: Sequence[Floats]) -> Floats:
    life, *shapes = terms.predictors(moves)
    life = life / width_of(terms, terms.predictors(centre))
    return np.sqrt(sum(np.einsum("ij,ij->i", each, each) for each in (life, *shapes)))


def _metric(groups: Sequence[Terms], centre: Sequence[Floats], at: int) -> Floats:
    """The rows' sum of outer products, times their highest leverage (Cauchy and Schwarz)."""

    def designs() -> Iterator[Any]:
        for block in in_blocks(groups, _BLOCK):
            width = 1.0 if at else width_of(block, block.predictors(centre)).ravel()
            yield np.asarray(block.designs[at]) / width

    if groups[0].designs[at] is None:
        return np.ones((1, 1))
    products = sum(design @ design.T for design in designs())
    inverse = np.linalg.pinv(products, rcond=1e-10, hermitian=True)
    return products * max(np.einsum("ij,ij->j", inverse @ x, x).max() for x in designs())
