"""A log posterior as nested axes, each with a peak that depends on the axes before it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.peaks import NO_DIGITS, Peak, climb
from gemcmc.results.grid import Grid
from gemcmc.targets.hazard_level import HazardLevel
from gemcmc.targets.late_entry import nears_the_limit_at_entry
from gemcmc.targets.target import Target
from gemcmc.vocabulary.spec import ModelSpec

_POINTS_AT_ONCE = 1 << 16
_FAR_STARTS = np.outer([-1, 1], 0.4 * 3.0 ** np.arange(14)).reshape(-1, 1)

# From coordinates to the log density and the parameters' logs.
Score = Callable[[Sequence[Floats]], tuple[Floats, dict[str, Floats]]]
# At points of the shape (k, lines), on the lines chosen.
Heights = Callable[[Floats, Any], Floats]


class Lines(NamedTuple):
    """For each outer point, a line of nodes along the inner axis; one node if there is none."""

    log_density: Floats  # (points, nodes), per unit of the inner axis's own scale
    logs: dict[str, Floats]  # (points, 1) or (points, nodes)
    peak: Peak | None


class Marginal(NamedTuple):
    """A posterior with at most two axes left, once any with a gamma conditional is taken out.

    Attributes:
        size: How many axes are left.
        gamma_shape: The shape of that conditional, if there is one.
        at: From the axes left to the log density and the conditional's log rate. A second axis
            comes as lines, with the shape (k, points on the first).
        logs: From the axes left and the log of a gamma variate over its rate, to the parameters.
    """

    size: int
    gamma_shape: float | None
    at: Callable[[Sequence[Floats]], tuple[Floats, Any]]
    logs: Callable[[Sequence[Floats], Any], dict[str, Floats]]


class Surface(ABC):
    """What quadrature and the independence sampler ask of a posterior.

    Attributes:
        axes: The free parameters, from outermost to innermost.
        outer: All the axes, less an inner one along which the density is cheap.
        proposed: How many axes a proposal covers. `complete` draws the rest.
        rows: How many terms one evaluation costs.
    """

    model: ModelSpec
    axes: tuple[str, ...]
    outer: tuple[str, ...]
    proposed: int
    rows: int
    failures: float
    spread, depth = 0.25, np.inf

    @abstractmethod
    def lines(self, outer: Sequence[Floats], offsets: Floats | None) -> Lines:
        """`offsets` are the inner axis's nodes, in scales from its peak."""

    @abstractmethod
    def scorer(self, survey: Grid) -> Score:
        """Scores many proposals. The survey says where most of them will lie."""

    @abstractmethod
    def marginal(self) -> Marginal | None:
        """None if more than two axes would be left."""

    @abstractmethod
    def remedy(self) -> GemcmcError | None:
        """An error whose fix gives proper priors, if any prior is improper."""

    @abstractmethod
    def _height(self, points: Sequence[Floats]) -> Floats:
        """The log density, with every axis given."""

    @abstractmethod
    def _starts(self, fixed: Sequence[Floats]) -> Floats:
        """Places on the next axis from which to climb, with the shape (starts, points)."""

    def floor(self) -> float:
        """A search that stays below this is given up."""
        return NO_DIGITS

    def complete(self, logs: dict[str, Floats], rng: np.random.Generator) -> dict[str, Floats]:
        return logs

    def leaks(self, logs: dict[str, Floats]) -> bool:
        """Whether any of these points is close to the limit of what can be evaluated."""
        return False

    def terms(self, nodes: int, lines: int) -> int:
        """What a grid costs."""
        return nodes * self.rows

    def blocks(self, points: int) -> list[slice]:
        return [slice(i, i + _POINTS_AT_ONCE) for i in range(0, points, _POINTS_AT_ONCE)]

    def peak(self, fixed: Sequence[Floats], tolerance: float) -> Peak:
        """The peak along the next axis, given those before it and maximised over those after."""
        heights = self._heights(fixed)
        return self._climb(heights, highest(heights, self._starts(fixed)), tolerance)

    def peaks(self, tolerance: float) -> Peak:
        """Every peak of the outermost axis that its starts lead to, the one of most mass first.

        A prior in conflict with the data can make two, and the higher may be the narrower.
        """
        if not self.outer:
            return self.peak([], tolerance)
        starts = np.unique(self._outermost_starts())
        heights = np.fmax(self.profile([starts]), -np.inf)
        around = np.concatenate([[-np.inf], heights, [-np.inf]])
        chosen = (heights > around[:-2]) & (heights >= around[2:])
        chosen[heights.argmax()] = True
        found = self._climb(
            lambda y, _: self.profile([y.ravel()]).reshape(y.shape), starts[chosen], tolerance
        )
        order = np.argsort(-found.height - np.log(found.scale))
        return Peak(*(column[order] for column in found))

    def profile(self, fixed: Sequence[Floats]) -> Floats:
        """The log posterior, maximised over the axes that are not fixed."""
        if len(fixed) < len(self.axes):
            return self.peak(fixed, tolerance=self.spread / 25).height
        return self._height(fixed)

    def _heights(self, fixed: Sequence[Floats]) -> Heights:
        """The profile along the next axis, on any of the lines that `fixed` gives."""

        def heights(y: Floats, which: Any) -> Floats:
            return self.profile(_on_lines(fixed, y, which)).reshape(y.shape)

        return heights

    def _outermost_starts(self) -> Floats:
        return self._starts([])

    def _climb(
        self, heights: Any, start: Floats, tolerance: float, scale: Any = np.nan, ends: Any = None
    ) -> Peak:
        scale = np.where(np.isnan(scale), (self.failures + 1) ** -0.5, np.full(len(start), scale))
        start = np.nan_to_num(start)
        limits: dict[str, Any] = {"floor": self.floor, "depth": self.depth, "ends": ends}
        return climb(heights, start, scale, tolerance=tolerance, spread=self.spread, **limits)


class TargetSurface(Surface):
    """Any target. A `HazardLevel` is its inner axis."""

    def __init__(self, target: Target) -> None:
        self.target, self.model = target, target.likelihood.model
        self.axes = self.outer = target.coordinates.names
        self.proposed, self.rows = target.size, target.likelihood.rows
        self.failures = target.likelihood.data.failures
        self.depth, self._level = 1000 + 10 * self.failures, HazardLevel.of(target)
        if self._level is not None:
            self.outer = self.axes[:-1]

    def floor(self) -> float:
        """Nested searches multiply their steps, so those that can have no weight are cut short."""
        if self.target.size < 3:
            return NO_DIGITS
        return max(self.target.peak.height - 60 - self.failures, NO_DIGITS)

    def lines(self, outer: Sequence[Floats], offsets: Floats | None) -> Lines:
        if self._level is not None and offsets is not None:
            return Lines(*self._level.lines(outer, offsets))
        log_density, logs = self.target.scored(outer)
        return Lines(log_density[:, None], {n: logs[n][:, None] for n in self.model.free}, None)

    def scorer(self, survey: Grid) -> Score:
        return self.target.scored

    def marginal(self) -> Marginal | None:
        target, level = self.target, self._level
        if (size := target.size - (level is not None)) > 2:
            return None

        def at(points: Sequence[Floats]) -> tuple[Floats, Any]:
            shape = points[-1].shape if points else (1,)
            flat = [np.broadcast_to(each, shape).ravel() for each in points]
            if level is None:
                return target.log_density(flat).reshape(shape), None
            log_density, log_rate = level.marginal(flat)
            return log_density.reshape(shape), log_rate.reshape(shape)

        if level is None:
            return Marginal(size, None, at, lambda points, _: target.logs(points))
        return Marginal(size, level.shape, at, level.logs)

    def peak(self, fixed: Sequence[Floats], tolerance: float) -> Peak:
        if self._level is not None and len(fixed) == len(self.axes) - 1:
            return self._level.peak(fixed)
        if self._level is None or not len(fixed):
            return super().peak(fixed, tolerance)
        # At an extreme shape the peak is far off, and a look along the line is cheaper than a walk.
        heights, starts = self._heights(fixed), self._starts(fixed)
        starts = np.vstack([starts, starts[0] + _FAR_STARTS])
        found = np.fmax(heights(starts, np.arange(starts.shape[1])), -np.inf)
        start = starts[found.argmax(axis=0), np.arange(starts.shape[1])]
        is_lower = found < found.max(axis=0) - 1
        low = starts.max(axis=0, where=is_lower & (starts < start), initial=-np.inf)
        high = starts.min(axis=0, where=is_lower & (starts > start), initial=np.inf)
        return self._climb(heights, start, tolerance, ends=np.array([low, high]))

    def remedy(self) -> GemcmcError | None:
        return self.target.remedy()

    def leaks(self, logs: dict[str, Floats]) -> bool:
        return nears_the_limit_at_entry(self.target, logs)

    def _height(self, points: Sequence[Floats]) -> Floats:
        return self.target.log_density(points)

    def _starts(self, fixed: Sequence[Floats]) -> Floats:
        return self.target.coordinates.starts(fixed)

    def _heights(self, fixed: Sequence[Floats]) -> Heights:
        """Each step needs a search on the last axis, which may start where the one before ended."""
        if len(fixed) != len(self.axes) - 2 or not len(fixed) or self._level is not None:
            return super()._heights(fixed)
        positions, scales = np.full((2, len(fixed[0])), np.nan)

        def heights(y: Floats, which: Any) -> Floats:
            outer = _on_lines(fixed, y, which)
            inner, hint = self._heights(outer), np.tile(positions[which], len(y))
            start = highest(inner, np.vstack([self._starts(outer), hint]))
            scale = np.where(start == hint, np.tile(scales[which], len(y)), np.nan)
            found = self._climb(inner, start, self.spread / 25, scale)
            best = found.height.reshape(y.shape).argmax(axis=0) * len(which) + np.arange(len(which))
            positions[which], scales[which] = found.position[best], found.scale[best]
            return found.height.reshape(y.shape)

        return heights


def _on_lines(fixed: Sequence[Floats], y: Floats, which: Any) -> list[Floats]:
    return [*(np.concatenate([each[which]] * len(y)) for each in fixed), y.ravel()]


def highest(heights: Any, starts: Floats) -> Floats:
    """The best of each column of starts."""
    if len(starts) == 1:
        return starts[0].copy()
    every = np.arange(starts.shape[1])
    return starts[np.fmax(heights(starts, every), -np.inf).argmax(axis=0), every]
