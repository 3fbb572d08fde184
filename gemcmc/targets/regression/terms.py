"""The rows of a regression's likelihood, as functions of a few linear predictors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.progress import Progress
from gemcmc.vocabulary.laws import StandardLaw

_METHODS = {
    "exact": "log_density",
    "left": "log_cdf",
    "right": "log_sf",
    "interval": "log_between",
    "entry": "log_sf",
}
_ROUGH_METHODS = {"exact": "rough_log_density", "right": "rough_log_sf"}


@dataclass(frozen=True, eq=False)
class Terms:
    """Rows that have one kind of term. The last axis of each array runs over the rows.

    Attributes:
        designs: For log scale and then each shape, its columns; None where it is one number.
        ages: The log age less the offset and, for an interval, its width in log age.
        weight: The number of units, which is negative for late entry.
        rows: Where each is in the data.
    """

    kind: str
    standard: StandardLaw
    designs: tuple[Floats | None, ...]
    ages: Floats
    weight: Floats
    rows: Any

    def __len__(self) -> int:
        return len(self.weight)

    def take(self, rows: Any) -> "Terms":
        designs = tuple(None if each is None else each[:, rows] for each in self.designs)
        own = self.ages[:, rows], self.weight[rows], self.rows[rows]
        return Terms(self.kind, self.standard, designs, *own)

    def blocks(self, size: int) -> Iterator["Terms"]:
        if len(self) <= size:
            return iter([self])
        return (self.take(slice(i, i + size)) for i in range(0, len(self), size))

    def predictors(self, vectors: Sequence[Floats]) -> list[Floats]:
        """Each predictor as (rows, points) or (1, points), from its vector (size, points)."""
        return [self._times(x, v) for x, v in zip(self.designs, vectors, strict=True)]

    def values(self, predictors: Sequence[Floats]) -> Floats:
        """One unit's term in each row, for the log of its life."""
        return self.at(self.ages[0][:, None] - predictors[0], predictors[1:])

    def arguments(self, vectors: Sequence[Floats]) -> tuple[Floats, list[Floats]]:
        """What the law is asked: the log of age over scale, and the shapes."""
        life, pairs = vectors[0], zip(self.designs[1:], vectors[1:], strict=True)
        shapes = [self._times(design, vector) for design, vector in pairs]
        if len(self) > life.shape[1]:
            return self.ages[0][:, None] - self._times(self.designs[0], life), shapes
        # With many points it is quicker to let the product subtract too.
        return self._ages_and_design.T @ np.vstack([np.ones(life.shape[1]), life]), shapes

    def at(self, u: Floats, shapes: Sequence[Floats], rough: bool = False) -> Floats:
        """If `rough`, in single precision where the law offers that."""
        name = _ROUGH_METHODS.get(self.kind) if rough else None
        method = getattr(self.standard, name or _METHODS[self.kind])
        return method(u, *self.ages[1:, :, None], *shapes)

    @cached_property
    def _ages_and_design(self) -> Floats:
        return np.vstack([self.ages[0], -np.asarray(self.designs[0])])

    def _times(self, design: Floats | None, vector: Floats) -> Floats:
        if design is None:
            return vector
        # NumPy is quickest with the longer axis innermost in memory.
        return (vector.T @ design).T if len(self) > vector.shape[1] else design.T @ vector


def in_blocks(groups: Sequence[Terms], size: int) -> Iterator[Terms]:
    """All the rows, a few at a time, with a bar if that takes long."""
    with Progress(sum(map(len, groups)), True, "row") as progress:
        done = 0
        for block in (block for terms in groups for block in terms.blocks(size)):
            yield block
            progress.reach(done := done + len(block))


@cache
def _odd_factors(count: int) -> Any:
    return np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64) | np.uint64(1)


def distinct_rows(columns: Sequence[Floats], rows: Any, counts: Floats) -> tuple[Any, Floats]:
    """One of each set of rows that agree in every column, and the set's total count."""
    # Sorting by a random mixture brings equal rows together; neighbours are then compared in full.
    key = np.zeros(len(rows), np.uint64)
    for column, factor in zip(columns, _odd_factors(len(columns)), strict=True):
        bits = np.asarray(column[rows] + 0.0, dtype=float).view(np.uint64)
        key += (bits ^ (bits >> np.uint64(32))) * factor
    order = np.argsort(key)
    suspects = np.flatnonzero(key[order][1:] == key[order][:-1])
    if not len(suspects):
        return rows, counts[rows]
    rows, is_new = rows[order], np.ones(len(rows), dtype=bool)
    one, other = rows[suspects], rows[suspects + 1]
    is_new[suspects + 1] = np.any([column[one] != column[other] for column in columns], axis=0)
    starts = np.flatnonzero(is_new)
    return rows[starts], np.add.reduceat(counts[rows], starts)
