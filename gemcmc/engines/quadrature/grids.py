"""Nested trapezoid rules that follow the posterior wherever it lies.

Each axis is centred on its conditional peak, scaled by its width there, and stretched by a
sinh, so that curved ridges and polynomial tails both become bell-shaped.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.surface import ExponentiatedSurface
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import AccuracyWarning, NumericalError, warn
from gemcmc.numerics.logmath import log_sum_exp, quiet
from gemcmc.numerics.peaks import Peak
from gemcmc.results.grid import Box, Grid, halving_errors
from gemcmc.targets.exponentiated.existence import improper_posterior
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood
from gemcmc.vocabulary.spec import ModelSpec

REACH = 70.0  # about 1e15 scales
DEPTH = 28.0  # nodes whose log weight is this far below the highest are left out
_SMOOTH = 1e-4  # centres must vary smoothly from line to line, for quantiles across lines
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


class Quadrature:
    """Makes grids of one posterior on demand."""

    @quiet
    def __init__(self, model: ModelSpec, likelihood: ExponentiatedLikelihood) -> None:
        self.model, self.surface = model, ExponentiatedSurface.of(model, likelihood)
        self._peaks = self.surface.peaks(tolerance=0.1)
        self.top = Peak(*(column[:1] for column in self._peaks))
        if not np.isfinite(self.top.height[0]):
            raise _out_of_range()
        self.tolerance = 1e-4 if len(self.surface.axes) == 3 else 1e-7
        self._recent: dict[Any, Grid] = {}

    @cached_property
    @quiet
    def survey(self) -> Grid:
        """A coarse grid, grown until the posterior is negligible on every side."""
        box = np.tile([-10.0, 8.0], (len(self.surface.axes), 1))
        while True:  # each pass lengthens a side, up to REACH
            grid = self.centred(_axes(box.tolist(), [1.0] * len(box))).grid
            sides = np.array([_shallowest_on_faces(grid, axis) for axis in range(len(box))])
            grow = (sides < DEPTH) & (np.abs(box) < REACH)
            if not grow.any():
                break
            box = np.where(grow, np.clip(2.5 * box, -REACH, REACH), box)
        if sides.min() < 12 and not self.model.is_proper:
            advice = improper_posterior(self.model, self.surface.likelihood, "")
            raise NumericalError(
                "The posterior is improper, or too diffuse to resolve: its mass does not fall "
                "off, even 1e15 widths from its peak.",
                advice.fix,
                advice.flag,
            )
        if sides.min() < 12 or self._leaks(grid):
            raise _out_of_range()
        return grid

    @cached_property
    def box(self) -> Box:
        return self.survey.box_around(self.survey.depth < DEPTH)

    @cached_property
    @quiet
    def grid(self) -> Grid:
        steps = [0.5 if len(self.box) == 3 else 0.25] * len(self.box)
        grid = self.centred(_axes(self.box, steps)).grid
        while finer := self.refined(grid, halving_errors(grid.weight), self.tolerance):
            grid = finer
        return grid

    @cached_property
    @quiet
    def probe(self) -> Grid:
        beyond = np.cumsum([1, 1, 1, 1, 2, 2, 3, 4, 6, 8, 12, 16, 20])
        axes = [
            np.unique(np.clip([*(low - beyond), *axis, *(high + beyond)], -REACH, REACH))
            for (low, high), axis in zip(self.box, _axes(self.box, [1.0] * 3), strict=False)
        ]
        return self.centred(axes).grid

    def widened(self, grid: Grid, box: Box) -> Grid:
        both = [(min(a, c), max(b, d)) for (a, b), (c, d) in zip(grid.box, box, strict=True)]
        if tuple(both) == grid.box:
            return grid
        steps = _steps(grid)
        while not self._affordable(_axes(both, steps)) and min(steps) < 0.5:
            steps[steps.index(min(steps))] *= 2
        return self._grid(_axes(both, steps))

    def refined(self, grid: Grid, errors: Floats, tolerance: float) -> Grid | None:
        steps, chosen = _steps(grid), None
        for axis in np.argsort(-errors):
            if errors[axis] > tolerance and steps[axis] > _FINEST_STEP:
                steps[axis] /= 2
                if not self._affordable(_axes(grid.box, steps)):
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
            peak = surface.peak(outer, _SMOOTH) if outer else self.top
            peaks.append(peak)
            y = peak.position[:, None] + peak.scale[:, None] * stretch(t)
            outer = [*(np.repeat(earlier, len(t)) for earlier in outer), y.ravel()]
            log_volume = ((log_volume + np.log(peak.scale))[:, None] + _log_cells(t)).ravel()
        inner = axes[-1] if "alpha" in surface.axes else None
        lines = [self._lines([y[b] for y in outer], inner) for b in surface.blocks(len(log_volume))]
        columns = {key: np.concatenate([line[key] for line in lines]) for key in lines[0]}
        if inner is not None:
            peaks.append(Peak(*(columns[field] for field in Peak._fields)))
        log_weight = (columns["log_weight"] + log_volume[:, None]).reshape(shape)
        log_mass = float(log_sum_exp(log_weight))
        if not math.isfinite(log_mass):
            raise _out_of_range()
        line_shape = shape if inner is None else (*shape[:-1], -1)
        logs = {name: columns[name].reshape(line_shape) for name in surface.axes}
        return CentredGrid(Grid(tuple(axes), log_weight - log_mass, logs, log_mass), peaks)

    def _lines(self, outer: list[Floats], t: Floats | None) -> dict[str, Floats]:
        """For each outer point, a line of nodes along alpha; one node if alpha is known."""
        curves, logs = self.surface.curves(outer)
        columns = {name: logs[name] for name in self.surface.outer}
        if t is None:
            return columns | {"log_weight": self.surface.collapsed(curves)[:, None]}
        peak = self.surface.alpha_peak(curves, _SMOOTH)
        peak = peak._replace(position=np.nan_to_num(peak.position, posinf=0.0, neginf=0.0))
        y = peak.position + peak.scale * stretch(t)[:, None]
        log_alpha, log_density = self.surface.along_alpha(curves, y)
        log_weight = log_density.T + np.log(peak.scale)[:, None] + _log_cells(t)
        return columns | peak._asdict() | {"alpha": log_alpha.T, "log_weight": log_weight}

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

    def _leaks(self, grid: Grid) -> bool:
        """Whether mass presses against the limits of what the surface can evaluate."""
        law = self.model.law(grid.logs_at(grid.depth < 10))
        return not np.all(self.surface.resolves(law.log_lam, law.log_beta, margin=2.0))

    def _affordable(self, axes: Sequence[Floats]) -> bool:
        nodes, rows = math.prod(map(len, axes)), self.surface.likelihood
        lines = math.prod(map(len, axes[: len(self.surface.outer)]))
        return nodes <= _MOST_NODES and nodes * rows.increments + lines * rows.rows <= _MOST_TERMS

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


def _out_of_range() -> NumericalError:
    return NumericalError(
        "The posterior reaches parameter values that floating point cannot resolve.",
        "Check that known values and priors are in the data's time unit, narrow any very wide "
        "prior, and do not give times that differ only in their last digits.",
    )
