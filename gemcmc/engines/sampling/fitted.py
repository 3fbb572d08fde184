"""A proposal fitted to a posterior of any size, as a triangular map of normal scores.

Each coordinate is a centre, plus a scale times a skewed score. The centre is linear in the
coordinates before it and quadratic in the shapes among them, and the log scale is linear in those
shapes. The map starts as the normal at the peak and is refitted to weighted pilots. Its density is
known exactly, however poor the fit.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import efficiency
from gemcmc.targets.target import Target

# A share of the scores come from a multivariate t, whose tails bound the weights.
_T_SHARE, _PILOT_T_SHARE, _T_DEGREES, _T_SCALE = 0.04, 0.25, 3, 1.25
_KNOTS = np.linspace(-2.5, 2.5, 11)
_MOST_SHAPES, _ALL_ARE_SHAPES = 5, 4  # with few coordinates, each may bend those after it
_GOOD_EFFICIENCY, _MOST_PILOTS = 0.85, 10
_PILOT_TERMS = 20_000_000


class _Component(NamedTuple):
    centre: Floats  # coefficients of 1, the earlier coordinates and the shapes' products
    log_scale: Floats  # of 1 and the shapes
    quantiles: Floats  # of the scaled residual, at the knots


class FittedProposal:
    """`efficiency` is a pilot's effective sample size, as a share of its size."""

    def __init__(self, target: Target) -> None:
        shapes, size = target.coordinates.shape_axes, target.size
        self._order = np.array([*shapes, *(axis for axis in range(size) if axis not in shapes)])
        self._shapes = size if size <= _ALL_ARE_SHAPES else min(len(shapes), _MOST_SHAPES)
        basis = target.peak.basis[self._order]
        self._root = np.linalg.qr(basis.T, mode="r").T
        self._root *= np.sign(np.diag(self._root))
        self._centre, self.size = target.peak.position, size
        self._components: list[_Component] = []
        self.efficiency = self._adapt(target)

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        scores = _scores(rng, self.size, count, _T_SHARE)
        points, log_jacobian = self.transported(scores)
        return points, _log_density(scores, _T_SHARE) - log_jacobian

    def from_uniforms(self, uniforms: Floats) -> tuple[Floats, Floats]:
        """The same from a unit cube with one more axis, the last, which picks the tails."""
        from scipy.special import chdtri, ndtri

        scores, wide = ndtri(uniforms[:-1]), uniforms[-1] < _T_SHARE
        scores[:, wide] *= _widening(chdtri(_T_DEGREES, uniforms[-1, wide] / _T_SHARE))
        points, log_jacobian = self.transported(scores)
        return points, _log_density(scores, _T_SHARE) - log_jacobian

    def transported(self, scores: Floats) -> tuple[Floats, Any]:
        """The target's points at these scores, and the map's log Jacobian."""
        return self._placed(*self._standard(scores))

    def _placed(self, standard: Floats, log_jacobian: Any) -> tuple[Floats, Any]:
        points = np.empty(standard.shape)
        points[self._order] = self._root @ standard
        return points + self._centre[:, None], log_jacobian + np.log(np.diag(self._root)).sum()

    def _standard(self, scores: Floats) -> tuple[Floats, Floats]:
        """Points on the axes of the normal at the peak."""
        standard, log_jacobian = scores.copy(), np.zeros(scores.shape[1])
        features = _Features(standard, self._shapes)
        for axis, (centre, log_scale, quantiles) in enumerate(self._components):
            place = (scores[axis] - _KNOTS[0]) / (_KNOTS[1] - _KNOTS[0])
            cell = place.clip(0, len(_KNOTS) - 2).astype(np.intp)
            rises = np.diff(quantiles)
            residual = quantiles.take(cell) + (place - cell) * rises.take(cell)
            own_log_scale = log_scale @ features.of_scale(axis)
            standard[axis] = features.centre(axis, centre) + np.exp(own_log_scale) * residual
            log_jacobian += own_log_scale + np.log(rises / (_KNOTS[1] - _KNOTS[0])).take(cell)
            features.add(axis)
        return standard, log_jacobian

    def _adapt(self, target: Target) -> float:
        # The pilots have a stream of their own, so the proposal is the same for every seed.
        rng, unknowns = np.random.default_rng(0), self.size + self._shapes**2 + 8
        count = max(min(1500 + 80 * unknowns, _PILOT_TERMS // target.likelihood.rows), 1000)
        best, kept, misses = -1.0, self._components, 0
        for _ in range(_MOST_PILOTS):
            scores = _scores(rng, self.size, count, _PILOT_T_SHARE)
            standard, log_jacobian = self._standard(scores)
            log_ratio = target.log_density(self._placed(standard, 0.0)[0]) + log_jacobian
            log_ratio = np.fmax(log_ratio - np.nanmax(log_ratio), -np.inf)
            log_weight = log_ratio - _log_density(scores, _PILOT_T_SHARE)
            # The efficiency that the proposal will have with its lighter tails.
            later = np.exp(log_weight + log_ratio - _log_density(scores, _T_SHARE)).mean()
            found = float(np.nan_to_num(min(np.exp(log_weight).mean() ** 2 / later, 1.0)))
            misses = 0 if found > 1.1 * best else misses + 1
            if found > best:
                best, kept = found, self._components
            if best > _GOOD_EFFICIENCY or misses > (best < 0.5) + (best < 0.2):
                break
            usable = np.isfinite(standard).all(axis=0) & (log_weight > -np.inf)
            if usable.sum() < 10 * unknowns:
                break
            weight = _tempered(log_weight[usable], max(0.1, 4 * unknowns / count))
            self._components = _fitted(standard[:, usable], weight, self._shapes)
        self._components = kept
        return best


class _Features:
    """What each coordinate's centre and scale depend on. Shapes level off far from the peak."""

    def __init__(self, standard: Floats, shapes: int) -> None:
        self._standard, self._shapes = standard, shapes
        self._levelled = np.ones((shapes + 1, standard.shape[1]))
        self._products = np.ones((shapes * (shapes + 1) // 2 + 1, standard.shape[1]))

    def add(self, axis: int) -> None:
        """Take in a coordinate, once it is known."""
        if axis < self._shapes:
            own = self._levelled[axis + 1] = 6 * np.tanh(self._standard[axis] / 6)
            first = axis * (axis + 1) // 2 + 1
            self._products[first : first + axis + 1] = own * self._levelled[1 : axis + 2]

    def of_scale(self, axis: int) -> Floats:
        return self._levelled[: min(axis, self._shapes) + 1]

    def of_centre(self, axis: int) -> Floats:
        return np.vstack([self._standard[:axis], self._earlier_products(axis)])

    def centre(self, axis: int, coefficients: Floats) -> Floats:
        linear = coefficients[:axis] @ self._standard[:axis]
        return linear + coefficients[axis:] @ self._earlier_products(axis)

    def _earlier_products(self, axis: int) -> Floats:
        shapes = min(axis, self._shapes)
        return self._products[: shapes * (shapes + 1) // 2 + 1]


def _fitted(standard: Floats, weight: Floats, shapes: int) -> list[_Component]:
    from scipy.special import ndtr

    features, components = _Features(standard, shapes), []
    for axis, values in enumerate(standard):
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
    return components


def _regression(features: Floats, values: Floats, weight: Floats) -> Floats:
    weighted = features * weight
    products = weighted @ features.T
    ridge = np.diag(1e-6 * np.diag(products) + 1e-300)
    return np.linalg.solve(products + ridge, weighted @ values)


def _tempered(log_weight: Floats, least_efficiency: float) -> Floats:
    """Weights adding to 1, flattened until enough of them count to fit a map."""
    for power in 0.75 ** np.arange(60):
        if efficiency(power * log_weight) >= min(least_efficiency, 0.5):
            break
    weight = np.exp(power * (log_weight - log_weight.max()))
    return weight / weight.sum()


def _scores(rng: np.random.Generator, size: int, count: int, t_share: float) -> Floats:
    scores = rng.standard_normal((size, count))
    wide = rng.choice(count, rng.binomial(count, t_share), replace=False)
    scores[:, wide] *= _widening(rng.chisquare(_T_DEGREES, len(wide)))
    return scores


def _widening(chi_squared: Floats) -> Floats:
    return _T_SCALE * np.sqrt(_T_DEGREES / chi_squared)


def _log_density(scores: Floats, t_share: float) -> Floats:
    size, square = len(scores), np.einsum("ij,ij->j", scores, scores)
    spread, power = _T_DEGREES * _T_SCALE**2, (_T_DEGREES + size) / 2
    t_height = (
        math.lgamma(power) - math.lgamma(_T_DEGREES / 2) - size / 2 * math.log(math.pi * spread)
    )
    t = math.log(t_share) + t_height - power * np.log(1 + square / spread)
    normal = math.log1p(-t_share) - size / 2 * math.log(2 * math.pi) - square / 2
    return t + np.log(1 + np.exp(normal - t))
