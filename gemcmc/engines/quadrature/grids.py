"""Nested trapezoid rules that follow the posterior wherever it lies.

Each axis is centred on its conditional peak, scaled by its width there, and stretched by a
sinh, so that curved ridges and polynomial tails both become bell-shaped.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gemcmc.engines.quadrature.surface import Surface
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import AccuracyWarning, GemcmcError, NumericalError, warn
from gemcmc.numerics.logmath import log_sum_exp, quiet
from gemcmc.numerics.peaks import Peak
from gemcmc.numerics.progress import pulse
from gemcmc.results.grid import Box, Grid, Grids, halving_errors

MOST_AXES = 3
REACH = 70.0  # about 1e15 scales
DEPTH = 28.0  # nodes whose log weight is this far below the highest are left out
# Centres must vary smoothly from line to line, for quantiles across lines. They must also be the
# same on every grid, even on a plateau, for the survey's box to serve the others.
SMOOTH = 1e-4
_MOST_NODES = 3_000_000
_MOST_TERMS = 150_000_000
_FINEST_STEP = 2.0**-10


class CentredGrid(NamedTuple):
    """A grid, with the centre and scale of each axis at the nodes of the axes before it."""

    grid: Grid
    peaks: list[Peak]


def stretch(t: Any) -> Any:
    return 2 * np.sinh(t / 2)


def log_stretch_slope(t: Any) -> Any:
    return np.log(np.cosh(t / 2))


class Quadrature(Grids):
    """Makes grids of one posterior on demand."""

    def __init__(self, surface: Surface) -> None:
        self.model, self.surface = surface.model, surface
        self._recent: dict[Any, Grid] = {}

    @cached_property
    @quiet
    def _peaks(self) -> Peak:
        peaks = self.surface.peaks(tolerance=0.1)
        if not np.isfinite(peaks.height[0]):
            raise out_of_range()
        return peaks

    @cached_property
    def top(self) -> Peak:
        return Peak(*(column[:1] for column in self._peaks))

    @cached_property
    def tolerance(self) -> float:
        """With a billion units, rounding in the log-likelihood exceeds the usual aim."""
        rounding = 1e-15 * abs(self.top.height[0])
        return max(1e-4 if len(self.surface.axes) == 3 else 1e-7, min(rounding, 1e-3))

    @property
    def survey(self) -> Grid:
        return self.surveyed.grid

    @cached_property
    @quiet
    def surveyed(self) -> CentredGrid:
        """A coarse grid, grown until the posterior is negligible on every side."""
        box = np.tile([-10.0, 8.0], (len(self.surface.axes), 1))
        while True:  # each pass lengthens a side, up to REACH
            grid, peaks = self.centred(_axes(box.tolist(), [1.0] * len(box)))
            sides = np.array([_shallowest_on_faces(grid, axis) for axis in range(len(box))])
            grow = (sides < DEPTH) & (np.abs(box) < REACH)
            if not grow.any():
                break
            box = np.where(grow, np.clip(2.5 * box, -REACH, REACH), box)
        if sides.min() < 12:
            raise too_diffuse(self.surface.remedy())
        if self.surface.leaks(grid.logs_at(grid.depth < 10)):
            raise out_of_range()
        return CentredGrid(grid, peaks)

    @cached_property
    def box(self) -> Box:
        return self.survey.box_around(self.survey.depth < DEPTH)

    @cached_property
    @quiet
    def grid(self) -> Grid:
        return deque(self.refinements(), maxlen=1)[0]

    def refinements(self) -> Iterator[Grid]:
        steps = [0.5 if len(self.box) == 3 else 0.25] * len(self.box)
        grid: Grid | None = self._grid(_axes(self.box, steps))
        while grid is not None:
            yield grid
            grid = self.refined(grid, halving_errors(grid.weight), self.tolerance)

    @cached_property
    @quiet
    def probe(self) -> Grid:
        """So many rows that the whole reach is too dear leave nothing of weight in the tails."""
        for gaps in ([1, 1, 1, 1, 2, 2, 3, 4, 6, 8, 12, 16, 20], [1, 2]):
            beyond = np.cumsum(gaps)
            axes = [
                np.unique(np.clip([*(low - beyond), *axis, *(high + beyond)], -REACH, REACH))
                for (low, high), axis in zip(self.box, _axes(self.box, [1.0] * 3), strict=False)
            ]
            if self._affordable(axes):
                break
        return self.centred(axes).grid

    def widened(self, grid: Grid, box: Box) -> Grid:
        both = [(min(a, c), max(b, d)) for (a, b), (c, d) in zip(grid.box, box, strict=True)]
        if tuple(both) == grid.box:
            return grid
        steps = _steps(grid)
        while not self._affordable(_axes(both, steps)) and min(steps) < 0.5:
            steps[steps.index(min(steps))] *= 2
        return self._grid(_axes(both, steps))

    def refined(
        self, grid: Grid, errors: Floats, tolerance: float, budget: float = 1.0
    ) -> Grid | None:
        steps, chosen = _steps(grid), None
        for axis in np.argsort(-errors):
            if errors[axis] > tolerance and steps[axis] > _FINEST_STEP:
                steps[axis] /= 2
                if not self._affordable(_axes(grid.box, steps), budget):
                    break
                chosen = _axes(grid.box, steps)
        return None if chosen is None else self._grid(chosen)

    def extremes(self, depth: float) -> dict[str, Floats]:
        """The peak, and each parameter's lowest and highest values down to this depth."""
        inside = self.survey.depth < depth
        logs = self.survey.logs_at(inside)
        picks = [pick(log) for log in logs.values() for pick in (np.argmin, np.argmax)]
        picks = np.unique([*picks, self.survey.depth[inside].argmin()]).tolist()
        return {name: log[picks] for name, log in logs.items()}

    def centred(self, axes: Sequence[Floats]) -> CentredGrid:
        surface, shape = self.surface, tuple(map(len, axes))
        outer: list[Floats] = []
        peaks, log_volume = [], np.zeros(1)
        for t in axes[: len(surface.outer)]:
            peak = surface.peak(outer, SMOOTH) if outer else self.top
            peaks.append(peak)
            y = peak.position[:, None] + peak.scale[:, None] * stretch(t)
            outer = [*(np.repeat(earlier, len(t)) for earlier in outer), y.ravel()]
            log_volume = ((log_volume + np.log(peak.scale))[:, None] + _log_cells(t)).ravel()
        has_inner = len(surface.outer) < len(surface.axes)
        offsets = stretch(axes[-1]) if has_inner else None
        lines = []
        for block in surface.blocks(len(log_volume)):
            pulse()
            lines.append(surface.lines([y[block] for y in outer], offsets))
        log_weight = np.concatenate([each.log_density for each in lines]) + log_volume[:, None]
        if has_inner:
            log_weight += _log_cells(axes[-1])
            peaks.append(
                Peak(*map(np.concatenate, zip(*(e.peak or () for e in lines), strict=True)))
            )
        log_mass = float(log_sum_exp(log_weight))
        if not math.isfinite(log_mass):
            raise out_of_range()
        line_shape = (*shape[:-1], -1) if has_inner else shape
        logs = {
            name: np.concatenate([each.logs[name] for each in lines]).reshape(line_shape)
            for name in lines[0].logs
        }
        log_weight = (log_weight - log_mass).reshape(shape)
        return CentredGrid(Grid(tuple(axes), log_weight, logs, log_mass), peaks)

    @quiet
    def warn_of_unseen_peaks(self) -> None:
        """The nodes thin out away from the top, and can step over a narrow second peak."""
        position, scale, height = self._peaks
        apart = np.abs(position - position[0]) / scale[0]
        spacing = scale[0] * np.hypot(1, apart / 2)
        is_unseen = (apart > 3) & ((spacing > 8 * scale) | (apart > stretch(8.0)))
        odds = np.sum(np.exp(height - height[0]) * scale / scale[0], where=is_unseen)
        if odds > 1e-6:
            warn(
                AccuracyWarning(
                    f"The posterior has a second, distant peak in {self.surface.axes[0]}, with "
                    f"about {odds:.1g} times the first one's mass. The answers may leave it out.",
                    "A prior is probably in conflict with the data: check its units, or widen it.",
                )
            )

    def _affordable(self, axes: Sequence[Floats], budget: float = 1.0) -> bool:
        nodes, lines = (
            math.prod(map(len, each)) for each in (axes, axes[: len(self.surface.outer)])
        )
        return max(nodes / _MOST_NODES, self.surface.terms(nodes, lines) / _MOST_TERMS) <= budget

    def _grid(self, axes: Sequence[Floats]) -> Grid:
        key = tuple((axis[0], axis[-1], len(axis)) for axis in axes)
        grid = self._recent.get(key) or self.centred(axes).grid
        self._recent = dict([*self._recent.items(), (key, grid)][-3:])
        return grid


def _axes(box: Sequence[Sequence[float]], steps: Sequence[float]) -> list[Floats]:
    return [
        np.arange(math.floor(low), math.ceil(high) + step / 2, step)
        for (low, high), step in zip(box, steps, strict=False)
    ]


def _steps(grid: Grid) -> list[float]:
    return [float(axis[1] - axis[0]) for axis in grid.axes]


def _log_cells(t: Floats) -> Floats:
    gaps = np.diff(t)
    return log_stretch_slope(t) + np.log((np.append(gaps[0], gaps) + np.append(gaps, gaps[-1])) / 2)


def _shallowest_on_faces(grid: Grid, axis: int) -> list[float]:
    return [float(grid.depth.take(end, axis).min()) for end in (0, -1)]


def too_diffuse(remedy: GemcmcError | None) -> NumericalError:
    if remedy is None:
        return out_of_range()
    return NumericalError(
        "The posterior is improper, or too diffuse to resolve: its mass does not fall "
        "off, even 1e15 widths from its peak.",
        remedy.fix,
        remedy.flag,
    )


def out_of_range() -> NumericalError:
    return NumericalError(
        "The posterior reaches parameter values that floating point cannot resolve.",
        "Check that known values and priors are in the data's time unit, narrow any very wide "
        "prior, and do not give times that differ only in their last digits.",
    )
