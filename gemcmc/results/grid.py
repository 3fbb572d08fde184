"""Weighted nodes: the posterior on a tensor grid that has been bent to follow it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats

Box = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes at the tensor product of `axes`. Along each axis the posterior is near normal."""

    axes: tuple[Floats, ...]
    log_weight: Floats  # the weights add up to 1
    logs: dict[str, Floats]  # each free parameter's log, broadcastable to the grid
    log_mass: float  # what the weights added up to before that

    @property
    def ordered_axes(self) -> range:
        """The axes along which nodes are neighbours."""
        return range(len(self.axes))

    @cached_property
    def weight(self) -> Floats:
        return np.exp(self.log_weight)

    @cached_property
    def depth(self) -> Floats:
        """How far each node's log weight lies below the highest."""
        return self.log_weight.max() - self.log_weight

    @property
    def box(self) -> Box:
        return tuple((float(axis[0]), float(axis[-1])) for axis in self.axes)

    def box_around(self, chosen: Any) -> Box:
        """The smallest box with the chosen nodes strictly inside, as far as the grid allows."""
        box = []
        for index, axis in enumerate(self.axes):
            used = np.flatnonzero(np.moveaxis(chosen, index, 0).reshape(len(axis), -1).any(axis=1))
            box.append(
                (float(axis[max(used[0] - 1, 0)]), float(axis[min(used[-1] + 1, len(axis) - 1)]))
            )
        return tuple(box)

    def logs_at(self, chosen: Any) -> dict[str, Floats]:
        shape = self.log_weight.shape
        return {name: np.broadcast_to(log, shape)[chosen] for name, log in self.logs.items()}


class Rays(Grid):
    """Nodes along rays from the peak, as (direction, radius), where a tensor grid is too large."""

    @property
    def ordered_axes(self) -> range:
        return range(1, 2)


def halving_errors(terms: Floats) -> Floats:
    """For each axis, the relative change in the sum when every other node is dropped.

    The trapezoid rule converges geometrically, so this overstates a smooth integrand's error.
    """
    errors, total = np.zeros(terms.ndim), np.abs(terms).sum()
    for axis in reversed(range(terms.ndim)):
        errors[axis] = np.abs(terms[..., ::2].sum(axis=-1) - terms[..., 1::2].sum(axis=-1)).sum()
        terms = terms.sum(axis=-1)
    return errors / total if total else errors


class Probed(ABC):
    """A posterior whose far tails can be looked at."""

    @property
    @abstractmethod
    def probe(self) -> Grid:
        """Coarse, and reaching as far as floating point allows."""


class Grids(Probed):
    """Grids of one posterior, all on the same axes."""

    @property
    @abstractmethod
    def survey(self) -> Grid:
        """Coarse, and covering the posterior."""

    @property
    @abstractmethod
    def grid(self) -> Grid:
        """Fine enough for the posterior itself."""

    @property
    @abstractmethod
    def tolerance(self) -> float:
        """The halving error to aim at."""

    @abstractmethod
    def refinements(self) -> Iterator[Grid]:
        """Ever finer grids, which end with `grid`."""

    @abstractmethod
    def widened(self, grid: Grid, box: Box) -> Grid:
        """A grid as fine as this one that also covers the box."""

    @abstractmethod
    def refined(
        self, grid: Grid, errors: Floats, tolerance: float, budget: float = 1.0
    ) -> Grid | None:
        """A grid finer along the axes that are in error; None if none is, or it costs too much.

        `budget` is the share of the largest grid's cost that it may have.
        """
