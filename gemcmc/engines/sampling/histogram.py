"""An independence proposal: a histogram on the quadrature's grid, with Cauchy tails.

The histogram lives on the grid's own axes, and is carried to the parameters by the grid's
centres and scales. Each axis's map depends only on the axes before it, so the density is known
exactly, however rough the maps.
"""

import math
from typing import Any

import numpy as np

from gemcmc.engines.quadrature.grids import REACH, Quadrature
from gemcmc.engines.quadrature.surface import Score
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import efficiency
from gemcmc.numerics.peaks import Peak

# On the grid's axes even a polynomial tail decays exponentially, so a Cauchy is always heavier.
_CAUCHY_SHARE, _CAUCHY_SCALE = 0.005, 3.0
_MOST_DRIFT, _PEAK_TOLERANCE = 0.7, 0.01  # in widths of the ridge
_MOST_SEARCHED_ROWS = 50  # on average over the proposals
_PILOT, _GOOD_EFFICIENCY = 500, 0.7
_COST_OF_SEARCHES = 3.0
_MOST_CELLS, _MOST_TERMS = 2_000_000, 100_000_000
_NEIGHBOUR_SHARE = 0.02  # lifts the cells on a steep flank, whose inner edge outweighs the centre


class HistogramProposal:
    """Covers every axis of the surface, except an inner one that can be drawn exactly."""

    def __init__(self, quadrature: Quadrature, step: float) -> None:
        surface, survey = quadrature.surface, quadrature.survey
        self.size = surface.proposed
        box = survey.box_around(survey.depth < 15)
        axes = [np.arange(low, high + step / 2, step) for low, high in box[: self.size]]
        # Such an axis has the same shape on every line, so any two nodes give the marginal.
        grid, peaks = quadrature.centred([*axes, np.array([0.0, 1.0])][: len(box)])
        mass = grid.weight.reshape(*map(len, axes), -1).sum(axis=-1)
        for axis in range(self.size):
            along = np.moveaxis(mass, axis, 0)
            lift = _NEIGHBOUR_SHARE * along
            along[1:] += lift[:-1]
            along[:-1] += lift[1:]
        self._shape, self._step, self.cells = mass.shape, step, mass.size
        self._mass = (mass / mass.sum()).ravel()
        self._first = np.array([[axis[0]] for axis in axes])
        self._indices = np.indices(mass.shape).reshape(self.size, -1)
        self._surface, self._maps = surface, _maps(peaks[: self.size], mass.shape, step)
        # The share of the proposals that need a search for a centre.
        shares = [self._mass.reshape(r.size, -1).sum(axis=1) @ r.ravel() for *_, r in self._maps]
        self.searched = float(sum(shares[1:]))
        # A search on the middle axis nests another. Where that is too dear the table serves,
        # and the result's check against quadrature is the safeguard.
        if self.size == 3 and shares[1] * surface.rows > _MOST_SEARCHED_ROWS:
            self._maps[1][2][:] = False

    def draw(self, rng: np.random.Generator, count: int) -> tuple[list[Floats], Floats]:
        """Coordinates on the surface, and the proposal's log density there."""
        cell = np.repeat(np.arange(self._mass.size), rng.multinomial(count, self._mass))
        rng.shuffle(cell)
        index, histogram = self._indices.take(cell, axis=1), self._mass.take(cell)
        within = rng.random((self.size, count)) - 0.5
        t = (index + within) * self._step + self._first

        wide = rng.choice(count, rng.binomial(count, _CAUCHY_SHARE), replace=False)
        far = _CAUCHY_SCALE * rng.standard_cauchy((self.size, len(wide)))
        t[:, wide] = far.clip(-2 * REACH, 2 * REACH)
        place = (t[:, wide] - self._first) / self._step
        index[:, wide] = np.rint(place).clip(0, np.array(self._shape)[:, None] - 1)
        apart = place - index[:, wide]
        within[:, wide] = apart.clip(-0.5, 0.5)
        nearest = np.ravel_multi_index(tuple(index[:, wide]), self._shape)
        histogram[wide] = np.all(np.abs(apart) <= 0.5, axis=0) * self._mass[nearest]

        cauchy = (_CAUCHY_SCALE / math.pi / (_CAUCHY_SCALE**2 + t * t)).prod(axis=0)
        density = (1 - _CAUCHY_SHARE) / self._step**self.size * histogram + _CAUCHY_SHARE * cauchy
        density[wide[(np.abs(far) > REACH).any(axis=0)]] = np.inf  # past the grids: rejected
        coordinates: list[Floats] = []
        line = np.zeros((), np.intp)
        for axis, (centres, log_scales, is_rough) in enumerate(self._maps):
            centre, scale = centres.at(line, within), np.exp(log_scales.at(line, within))
            if axis and len(rough := np.flatnonzero(is_rough.take(line))):
                peak = self._surface.peak([y[rough] for y in coordinates], _PEAK_TOLERANCE)
                centre[rough], scale[rough] = peak.position, peak.scale
            # The quadrature's stretch and its slope, from one exponential.
            rise = np.exp(t[axis] / 2)
            fall = 1 / rise
            coordinates.append(centre + scale * (rise - fall))
            density /= (rise + fall) * (scale / 2)
            line = line * self._shape[axis] + index[axis]
        return coordinates, np.log(density)


def tuned_histogram(quadrature: Quadrature, score: Score) -> HistogramProposal:
    """Halve the cells until a pilot's weights are even, or a finer grid would cost too much."""
    surface = quadrature.surface
    step, tried = {1: 0.03125, 2: 0.25, 3: 0.5}[surface.proposed], []
    while True:  # four passes at most
        proposal = HistogramProposal(quadrature, step)
        # The pilot has a stream of its own, so the proposal is the same for every seed.
        points, log_proposal = proposal.draw(np.random.default_rng(0), _PILOT)
        evenness = efficiency(np.fmax(score(points)[0] - log_proposal, -np.inf))
        # Searches are slow, and beside such lines lie heavy weights too rare for a pilot to meet.
        tried.append((evenness - _COST_OF_SEARCHES * proposal.searched, proposal))
        finer = proposal.cells * 2**surface.proposed
        is_dear = finer > _MOST_CELLS or finer * surface.rows > _MOST_TERMS
        if tried[-1][0] > _GOOD_EFFICIENCY or is_dear or len(tried) == 4:
            return max(tried, key=lambda each: each[0])[1]
        step /= 2


class _Quadratics:
    """A table over the outer axes, as a quadratic around each of its nodes."""

    def __init__(self, table: Floats) -> None:
        outer = range(table.ndim)
        self._values, self.slopes = table, [_slope(table, axis) for axis in outer]
        self._bends = [
            [_slope(self.slopes[a], b) / (1 + (a == b)) for b in outer[a:]] for a in outer
        ]

    def at(self, node: Any, within: Floats) -> Any:
        value = self._values.take(node)
        for axis, (slopes, bends) in enumerate(zip(self.slopes, self._bends, strict=True)):
            slope = slopes.take(node)
            for bend, apart in zip(bends, within[axis:], strict=False):
                slope += bend.take(node) * apart
            value += slope * within[axis]
        return value

    def error(self) -> Any:
        """About how far each quadratic is off at the edge of its cell."""
        bends = [bend for row in self._bends for bend in row]
        turns = [np.gradient(bend, axis=axis) for bend in bends for axis in range(bend.ndim)]
        return sum(map(np.abs, turns)) / 8


def _maps(
    peaks: list[Peak], shape: tuple[int, ...], step: float
) -> list[tuple[_Quadratics, _Quadratics, Any]]:
    """For each axis: centres, log scales, and the lines where only a search finds the centre.

    Proposals on such a line would all miss the ridge, and the chain would never know of its mass.
    """
    maps, drift = [], np.zeros(())
    for axis, peak in enumerate(peaks):
        scale = peak.scale.reshape(shape[:axis])
        centres = _Quadratics(peak.position.reshape(shape[:axis]))
        log_scales = _Quadratics(np.log(scale))
        error = centres.error() / scale + log_scales.error()
        if axis == 2:  # a middle coordinate that drifts off its node takes the ridge with it
            error += drift[:, None] / step * np.abs(centres.slopes[1]) / scale
        is_rough = np.logical_not(error < _MOST_DRIFT)
        maps.append((centres, log_scales, is_rough))
        drift = np.where(is_rough, 0.0, error)
    return maps


def _slope(table: Floats, axis: int) -> Floats:
    """Central differences, corrected to the fourth order away from the edges."""
    slope = np.moveaxis(np.gradient(table, axis=axis), axis, 0)
    slope[2:-2] -= np.diff(slope, 2, axis=0)[1:-1] / 6
    return np.ascontiguousarray(np.moveaxis(slope, 0, axis))
