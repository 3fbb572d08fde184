"""A triangular map from normal scores to points, fitted to weighted points.

Each coordinate is a centre, plus a scale times a skewed score. The centre is linear in the
coordinates before it and quadratic in the shapes among them, and the log scale is linear in those
shapes. With many coordinates, so many slopes could not be estimated: the peak's curvature has set
them already, and only the shapes move a centre. The map is inverted exactly, so its density is
known however poor the fit.
"""

from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats

_KNOTS, _GAP = np.linspace(-2.5, 2.5, 11, retstep=True)
_LEAST_WEIGHT = 1e-3  # as a share of the mean, for a point to be worth fitting
MOST_LINKED = 24  # coordinates, for each centre to be linear in all before it


class _Component(NamedTuple):
    centre: Floats  # coefficients of the earlier coordinates, 1 and the shapes' products
    log_scale: Floats  # of 1 and the shapes
    quantiles: Floats  # of the scaled residual, at the knots


class TriangularMap(NamedTuple):
    """The first `shapes` coordinates are the shapes. With no components it is the identity."""

    shapes: int
    components: tuple[_Component, ...] = ()

    def forward(self, scores: Floats) -> tuple[Floats, Floats]:
        """The points, and the map's log Jacobian."""
        points, log_jacobian = scores.copy(), np.zeros(scores.shape[1])
        features = _Features(points, self.shapes)
        for axis, (centre, log_scale, quantiles) in enumerate(self.components):
            place = scores[axis] * (1 / _GAP) - _KNOTS[0] / _GAP
            cell, slopes = place.astype(np.intp), np.diff(quantiles) / _GAP
            residual = slopes.take(cell, mode="clip") * scores[axis]
            residual += (quantiles[:-1] - slopes * _KNOTS[:-1]).take(cell, mode="clip")
            own_log_scale = features.log_scale(axis, log_scale)
            residual *= np.exp(own_log_scale)
            np.add(features.centre(axis, centre), residual, out=points[axis])
            log_jacobian += own_log_scale + np.log(slopes).take(cell, mode="clip")
            features.add(axis)
        return points, log_jacobian

    def inverse(self, points: Floats) -> tuple[Floats, Floats]:
        """The scores, and the forward map's log Jacobian."""
        scores, log_jacobian = points.copy(), np.zeros(points.shape[1])
        features = _Features(points, self.shapes)
        for axis, (centre, log_scale, quantiles) in enumerate(self.components):
            own_log_scale, rises = features.log_scale(axis, log_scale), np.diff(quantiles)
            residual = (points[axis] - features.centre(axis, centre)) * np.exp(-own_log_scale)
            cell = (residual > quantiles[1:-1, None]).sum(axis=0, dtype=np.uint8).astype(np.intp)
            place = cell + (residual - quantiles.take(cell)) / rises.take(cell)
            scores[axis] = _KNOTS[0] + _GAP * place
            log_jacobian += own_log_scale + np.log(rises / _GAP).take(cell)
            features.add(axis)
        return scores, log_jacobian


class _Features:
    """What each coordinate's centre and scale depend on. Shapes level off far from the peak."""

    def __init__(self, standard: Floats, shapes: int) -> None:
        self._shapes = shapes = min(shapes, len(standard) - 1)  # nothing depends on the last
        self._linear = standard if len(standard) <= MOST_LINKED else standard[:shapes]
        self._levelled = np.ones((shapes + 1, standard.shape[1]))
        self._products = np.ones((shapes * (shapes + 1) // 2 + 1, standard.shape[1]))

    def add(self, axis: int) -> None:
        """Take in a coordinate, once it is known."""
        if axis < self._shapes:
            x = self._linear[axis].clip(-1e9, 1e9)
            own = self._levelled[axis + 1] = x / np.sqrt(1 + x * x / 50)
            first = axis * (axis + 1) // 2 + 1
            self._products[first : first + axis + 1] = own * self._levelled[1 : axis + 2]

    def of_scale(self, axis: int) -> Floats:
        return self._levelled[: min(axis, self._shapes) + 1]

    def of_centre(self, axis: int) -> Floats:
        return np.vstack([self._linear[:axis], self._earlier_products(axis)])

    def log_scale(self, axis: int, coefficients: Floats) -> Any:
        return coefficients @ self.of_scale(axis) if len(coefficients) > 1 else coefficients[0]

    def centre(self, axis: int, coefficients: Floats) -> Any:
        if len(coefficients) == 1:
            return coefficients[0]
        linear = self._linear[:axis]
        first, rest = coefficients[: len(linear)], coefficients[len(linear) :]
        return np.dot(first, linear) + rest @ self._earlier_products(axis)

    def _earlier_products(self, axis: int) -> Floats:
        shapes = min(axis, self._shapes)
        return self._products[: shapes * (shapes + 1) // 2 + 1]


def fitted_map(points: Floats, weight: Floats, shapes: int) -> TriangularMap:
    """The weights add up to 1."""
    from scipy.special import ndtr

    counts = weight > _LEAST_WEIGHT / len(weight)
    points, weight = points[:, counts], weight[counts] / weight[counts].sum()
    features, components = _Features(points, shapes), []
    for axis, values in enumerate(points):
        of_centre, of_scale = features.of_centre(axis), features.of_scale(axis)
        log_scale, scales = np.zeros(len(of_scale)), np.ones(len(values))
        for _ in range(2 if len(of_scale) > 1 else 1):
            centre = _regression(of_centre, values, weight / scales**2)
            residual = values - centre @ of_centre
            log_scale[0] += np.log(weight @ np.abs(residual / scales))
            for _ in range(2):  # Fisher scoring for a Laplace's scale, which outliers move little
                excess = np.abs(residual) * np.exp(-log_scale @ of_scale) - 1
                log_scale += _regression(of_scale, excess, weight).clip(-0.5, 0.5)
            scales = np.exp(log_scale @ of_scale)
        order = np.argsort(residual := residual / scales)
        below = np.cumsum(weight[order]) - weight[order] / 2
        quantiles = np.interp(ndtr(_KNOTS), below, residual[order])
        rises = np.maximum(np.diff(quantiles), 0.01 * np.ptp(quantiles))
        # The outer cells carry the tails, where too light is far worse than too heavy.
        rises[[0, -1]] = 1.1 * np.maximum(rises[[0, -1]], 0.85 * rises[[1, -2]])
        knots, middle = np.append(0.0, np.cumsum(rises)), len(_KNOTS) // 2
        components.append(_Component(centre, log_scale, knots - knots[middle] + quantiles[middle]))
        features.add(axis)
    return TriangularMap(shapes, tuple(components))


def _regression(features: Floats, values: Floats, weight: Floats) -> Any:
    weighted = features * weight
    products = weighted @ features.T
    ridge = np.diag(1e-6 * np.diag(products) + 1e-300)
    return np.linalg.solve(products + ridge, weighted @ values)
