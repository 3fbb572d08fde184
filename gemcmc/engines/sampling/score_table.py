"""A posterior of one or two axes as a function of normal scores (Rosenblatt's transformation).

The first axis is tabulated against its own score, and the second against both. The density that
the table implies is then held against the posterior's.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gemcmc.engines.quadrature.grids import Quadrature, log_stretch_slope, stretch
from gemcmc.engines.quadrature.surface import Marginal
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.piecewise import DEGREE, SPARE, Cells, Quintics, between
from gemcmc.numerics.quantiles import Quantiles, nodes_between

MOST_ERROR = 1e-6  # in total variation distance from the posterior
_SCORE = 6.5  # each axis leaves out 8e-11 of the probability
_DEPTH = 24.0  # of the survey's nodes that the table must cover
_STEPS = {1: (0.2, 0.05, 0.0125, 0.003125), 2: (0.2,)}
_CELLS_BY_STEP = 8.0
_MOST_EXCESS = 50.0  # of the error, for more cells on the same nodes to be worth trying
_CHECKED_SCORE, _CHECKED_LINES = 5.7, 36  # beyond that score lies 1e-8 of the probability
_GOLDEN = (5**0.5 - 1) / 2


class ScoreTable(NamedTuple):
    """`error` estimates the total variation distance of its draws from the posterior."""

    cells: int
    axes: list[Quintics]
    log_rate: Quintics | None  # of the gamma conditional
    error: float

    def at(self, scores: Sequence[Floats]) -> tuple[list[Floats], Floats | None]:
        """The coordinates and the log rate. The scores are overwritten."""
        where = _cells_of(scores, self.cells)
        positions = [axis(each) for axis, each in zip(self.axes, where, strict=True)]
        return positions, self.log_rate and self.log_rate(where[-1])


def accurate_table(quadrature: Quadrature, marginal: Marginal) -> ScoreTable | None:
    for step in _STEPS[marginal.size]:
        conditionals = Conditionals(quadrature, marginal, step)
        table = conditionals.table(round(_CELLS_BY_STEP / step))
        if 1 <= (excess := table.error / MOST_ERROR) < _MOST_EXCESS:
            table = conditionals.table(math.ceil(table.cells * (2 * excess) ** (1 / DEGREE)))
        if table.error < MOST_ERROR:
            return table
    return None


class Conditionals:
    """Each axis's quantiles given the one before, from nodes `step` apart on the survey's axes."""

    def __init__(self, quadrature: Quadrature, marginal: Marginal, step: float) -> None:
        survey, self._top, self._marginal = quadrature.survey, quadrature.top, marginal
        box = survey.box_around(survey.depth < _DEPTH)[: marginal.size]
        t, *inner = (nodes_between(*ends, step) for ends in box)
        self._lows, self._step, away = [low for low, _ in box], step, stretch(t)
        first = self._top.position + self._top.scale * away
        if inner:
            # The quantiles do not depend on where a line's nodes are centred, so roughly will do.
            surveyed, peak = stretch(survey.axes[0]), quadrature.surveyed.peaks[1]
            self._centre = np.interp(away, surveyed, peak.position)
            self._scale = np.exp(np.interp(away, surveyed, np.log(peak.scale)))
            second = self._centre + self._scale * stretch(inner[0])[:, None]
            lines, self._log_rate = marginal.at([first, second])
            self._second = Quantiles(inner[0], lines + log_stretch_slope(inner[0])[:, None])
            log_density = self._second.log_mass + np.log(self._scale)
        else:
            log_density, self._log_rate = marginal.at([first])
        log_density += log_stretch_slope(t) + np.log(self._top.scale)
        self._first = Quantiles(t, log_density[:, None])
        self.log_mass = float(self._first.log_mass[0])
        # About the mass beyond the nodes, which a check within them cannot see.
        self.left_out = float(self._first.at_ends[0])
        if inner:
            self.left_out += step * np.exp(log_density - self.log_mass) @ self._second.at_ends

    def table(self, cells: int) -> ScoreTable:
        """With so many cells along each axis."""
        scores = (np.arange(-SPARE, cells + SPARE + 1) * (2 / cells) - 1) * _SCORE
        t, log_rate = self._first.at(scores)[:, 0], self._log_rate
        positions, place = [self._top.position + self._top.scale * stretch(t)], self._place(t, 0)
        if self._marginal.size == 2:
            t = self._second.at(scores)
            positions.append(between((self._centre + self._scale * stretch(t)).T, place))
            log_rate = None if log_rate is None else between(log_rate, self._place(t, 1)).T
        axes = [Quintics.through(each) for each in positions]
        rates = None if log_rate is None else Quintics.through(between(log_rate, place))
        table = ScoreTable(cells, axes, rates, np.inf)
        return table._replace(error=_error(table, self._marginal, self.log_mass) + self.left_out)

    def _place(self, t: Floats, axis: int) -> Floats:
        return (t - self._lows[axis]) / self._step


def _error(table: ScoreTable, marginal: Marginal, log_mass: float) -> float:
    """By a point in each of many boxes, at places that are in no step with the table's cells."""
    boxes = 2 * table.cells if marginal.size == 1 else _CHECKED_LINES
    step, each = 2 * _CHECKED_SCORE / boxes, np.arange(boxes)
    places = [_scattered(each, 0)]
    if marginal.size == 2:
        places.append(_scattered(each[:, None], each**2))
    scores = [place * step - _CHECKED_SCORE for place in places]
    table_mass = math.prod(np.exp(z * z / -2) * (step / math.sqrt(2 * math.pi)) for z in scores)
    where = _cells_of(scores, table.cells)
    log_density, log_rate = marginal.at([a(w) for a, w in zip(table.axes, where, strict=True)])
    cells_a_box = step * table.cells / (2 * _SCORE)
    volume = math.prod(a.slope(w) * cells_a_box for a, w in zip(table.axes, where, strict=True))
    error = np.abs(np.exp(log_density - log_mass) * volume - table_mass).sum() / 2
    if table.log_rate is not None and marginal.gamma_shape is not None:
        misses = np.abs(table.log_rate(where[-1]) - log_rate)
        error += math.sqrt(marginal.gamma_shape + 1) * (table_mass * misses).sum()
    rounding = 1e-15 * abs(log_mass)
    return float(error - rounding) if error < np.inf else np.inf


def _scattered(box: Any, shift: Any) -> Any:
    return box + np.modf((box + shift + 0.5) * _GOLDEN)[0]


def _cells_of(scores: Sequence[Floats], cells: int) -> list[Cells]:
    found = []
    for place in scores:
        place.clip(1e-9 - _SCORE, _SCORE - 1e-9, out=place)
        place *= cells / (2 * _SCORE)
        place += (cells - 1) / 2
        found.append(Cells.at(place))
    return found if len(found) == 1 else [found[0], found[0].crossed(found[1], cells)]
