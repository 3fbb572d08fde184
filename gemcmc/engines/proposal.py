"""An independence proposal: a histogram on the quadrature's grid, with Cauchy tails.

The histogram lives on the grid's own axes, and is carried to the parameters by the grid's
centres and scales, interpolated. Its density is known exactly, however rough the interpolation.
"""

import math
from collections.abc import Sequence

import numpy as np

from gemcmc.core.columns import Floats
from gemcmc.engines.quadrature import REACH, Quadrature, log_stretch_slope, stretch

# On the grid's axes even a polynomial tail decays exponentially, so a Cauchy is always heavier.
_CAUCHY_SHARE, _CAUCHY_SCALE = 0.005, 3.0
_NEIGHBOUR_SHARE = 0.02  # lifts the cells on a steep flank, whose inner edge outweighs the centre


class Proposal:
    """Covers every axis of the surface, except alpha where it can be drawn exactly."""

    def __init__(self, quadrature: Quadrature, step: float) -> None:
        surface, survey = quadrature.surface, quadrature.survey
        self.size = len(surface.axes) - (surface.conjugate is not None)
        box = survey.box_around(survey.depth < 15)
        axes = [np.arange(low, high + step / 2, step) for low, high in box[: self.size]]
        # Alpha's gamma has the same shape on every line, so any two nodes give the marginal.
        grid, peaks = quadrature.chart([*axes, np.array([0.0, 1.0])][: len(box)])
        mass = grid.weight.reshape(*map(len, axes), -1).sum(axis=-1)
        for axis in range(self.size):
            along = np.moveaxis(mass, axis, 0)
            lift = _NEIGHBOUR_SHARE * along
            along[1:] += lift[:-1]
            along[:-1] += lift[1:]
        self._mass, self._step = mass / mass.sum(), step
        self._first = np.array([[axis[0]] for axis in axes])
        self._centres = [
            peak.position.reshape(mass.shape[:k]) for k, peak in enumerate(peaks[: self.size])
        ]
        self._log_scales = [
            np.log(peak.scale).reshape(mass.shape[:k]) for k, peak in enumerate(peaks[: self.size])
        ]

    def draw(self, rng: np.random.Generator, count: int) -> tuple[list[Floats], Floats]:
        """Coordinates on the surface, and the proposal's log density there."""
        shape, flat = self._mass.shape, self._mass.ravel()
        cell = rng.permutation(np.repeat(np.arange(flat.size), rng.multinomial(count, flat)))
        place = np.array(np.unravel_index(cell, shape)) + (rng.random((self.size, count)) - 0.5)
        histogram = flat[cell]
        wide = np.flatnonzero(rng.random(count) < _CAUCHY_SHARE)
        far = _CAUCHY_SCALE * rng.standard_cauchy((self.size, len(wide)))
        place[:, wide] = (far.clip(-2 * REACH, 2 * REACH) - self._first) / self._step
        nearest = np.rint(place[:, wide]).astype(np.intp)
        inside = np.all((nearest >= 0) & (nearest < np.array(shape)[:, None]), axis=0)
        histogram[wide] = inside * flat[np.ravel_multi_index(tuple(nearest), shape, mode="clip")]

        t = self._first + place * self._step
        cauchy = 1 / (math.pi * _CAUCHY_SCALE * (1 + (t / _CAUCHY_SCALE) ** 2)).prod(axis=0)
        density = (1 - _CAUCHY_SHARE) * histogram / self._step**self.size + _CAUCHY_SHARE * cauchy
        log_density, coordinates = np.log(density), []
        log_density[wide[(np.abs(far) > REACH).any(axis=0)]] = np.inf  # past the grids: rejected
        for axis, (centres, log_scales) in enumerate(
            zip(self._centres, self._log_scales, strict=True)
        ):
            centre, log_scale = _interpolate((centres, log_scales), place[:axis])
            coordinates.append(centre + np.exp(log_scale) * stretch(t[axis]))
            log_density -= log_scale + log_stretch_slope(t[axis])
        return coordinates, log_density


def _interpolate(tables: Sequence[Floats], place: Floats) -> list[Floats]:
    """Local cubics through tables of the same shape, held constant beyond their edges."""
    shape = tables[0].shape
    corners: list[tuple[np.ndarray | int, Floats | float]] = [(0, 1.0)]
    for size, along in zip(shape, place, strict=True):
        along = along.clip(0, size - 1)
        start = (along.astype(np.intp) - 1).clip(0, size - 4)
        a = along - start
        b, c, d = a - 1, a - 2, a - 3
        weights = (b * c * d / -6, a * c * d / 2, a * b * d / -2, a * b * c / 6)
        corners = [
            (index * size + start + k, weight * weights[k])
            for index, weight in corners
            for k in range(4)
        ]
    return [
        np.asarray(sum(table.take(index) * weight for index, weight in corners)) for table in tables
    ]
