"""A proposal fitted to a posterior of any size.

It starts as the normal at the peak, and is refitted to the pooled, weighted points of its pilots:
first as one triangular map and, if the posterior has several arms, as a mixture of a few.
"""

import copy
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gemcmc.engines.sampling.triangular import MOST_LINKED, TriangularMap, fitted_map
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import efficiency, log_sum_exp
from gemcmc.targets.target import Target

# A share of the scores come from a multivariate t, whose tails bound the weights.
_T_SHARE, _PILOT_T_SHARE, _WIDE_T_SHARE, _T_DEGREES, _T_SCALE = 0.04, 0.3, 0.5, 3, 1.25
_MOST_SHAPES, _ALL_ARE_SHAPES = 5, 4  # with few coordinates, each may bend those after it
_GOOD_EFFICIENCY, _FAIR_EFFICIENCY, _MOST_PILOTS = 0.85, 0.6, 9
_PILOT_TERMS = 20_000_000
_ARMS, _ROUNDS = 3, 3
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)
_POINTS_A_COEFFICIENT = 8  # effective ones, for a map to be judged on those it was fitted to


class _Mixture(NamedTuple):
    """On the axes of the normal at the peak."""

    shares: Floats
    maps: Sequence[TriangularMap]

    def at(self, scores: Floats, picks: Any, t_share: float) -> tuple[Floats, Floats]:
        """Points and their log density. `picks` are uniforms that choose each point's map."""
        if len(self.maps) == 1:
            points, log_jacobian = self.maps[0].forward(scores)
            return points, _log_density(scores, t_share) - log_jacobian
        points, chosen = scores.copy(), np.searchsorted(np.cumsum(self.shares)[:-1], picks)
        for index, each in enumerate(self.maps):
            points[:, chosen == index] = each.forward(scores[:, chosen == index])[0]
        return points, self.log_densities(points, t_share)[0]

    def log_densities(self, points: Floats, *t_shares: float) -> Floats:
        """A row for each share."""
        logs = self.by_map(points, *t_shares)
        return logs[:, 0] if len(self.maps) == 1 else log_sum_exp(logs, axis=1)

    def by_map(self, points: Floats, *t_shares: float) -> Floats:
        found = [each.inverse(points) for each in self.maps]
        logs = [[_log_density(z, t) - log_jacobian for z, log_jacobian in found] for t in t_shares]
        return np.log(self.shares)[:, None] + logs

    def draw(
        self, rng: np.random.Generator, size: int, count: int, t_share: float
    ) -> tuple[Floats, Floats]:
        picks = rng.random(count) if len(self.maps) > 1 else None
        return self.at(_scores(rng, size, count, t_share), picks, t_share)

    def pilot(self, rng: np.random.Generator, size: int, count: int) -> Floats:
        """Points spread more evenly than draws, which halves the noise of a map fitted to them."""
        wide = int(_PILOT_T_SHARE * count)
        scores = np.hstack([_even_scores(rng, size, n) for n in (wide, count - wide)])
        scores[:, :wide] *= _widening(rng.chisquare(_T_DEGREES, wide))
        return self.at(scores, rng.random(count), _PILOT_T_SHARE)[0]


class FittedProposal:
    """`efficiency` is the effective size of a sample from it, as a share of its size.

    A `thorough` one has larger pilots and always tries a mixture, to find an arm of little mass.
    """

    _t_share = _T_SHARE

    def __init__(self, target: Target, *, thorough: bool = False) -> None:
        shapes, size = target.coordinates.shape_axes, target.size
        self._order = np.array([*shapes, *(axis for axis in range(size) if axis not in shapes)])
        self._shapes = size if size <= _ALL_ARE_SHAPES else min(len(shapes), _MOST_SHAPES)
        upper: Any = np.linalg.qr(target.peak.basis[self._order].T, mode="r")
        self._root = upper.T * np.sign(np.diag(upper))
        self._log_volume = float(np.log(np.diag(self._root)).sum())
        self._centre, self.size = target.peak.position, size
        self._whole = TriangularMap(self._shapes)
        self._mixture, self.efficiency = self._adapted(target, thorough)

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        points, log_density = self._mixture.draw(rng, self.size, count, self._t_share)
        return self._placed(points), log_density - self._log_volume

    def widened(self) -> "FittedProposal":
        """With heavier tails, for a posterior that has an arm the maps do not follow."""
        wide = copy.copy(self)
        wide._t_share = _WIDE_T_SHARE
        return wide

    def from_uniforms(self, uniforms: Floats) -> tuple[Floats, Floats]:
        """The same from a unit cube with two more axes, which pick the tails and the map."""
        from scipy.special import chdtri, ndtri

        scores, wide = ndtri(uniforms[:-2]), uniforms[-2] < _T_SHARE
        scores[:, wide] *= _widening(chdtri(_T_DEGREES, uniforms[-2, wide] / _T_SHARE))
        points, log_density = self._mixture.at(scores, uniforms[-1], _T_SHARE)
        return self._placed(points), log_density - self._log_volume

    def transported(self, scores: Floats) -> tuple[Floats, Any]:
        """The target's points at these scores under the best single map, and its log Jacobian."""
        points, log_jacobian = self._whole.forward(scores)
        return self._placed(points), log_jacobian + self._log_volume

    def _placed(self, standard: Floats) -> Floats:
        points = np.empty(standard.shape)
        points[self._order] = self._root @ standard
        return points + self._centre[:, None]

    def _adapted(self, target: Target, thorough: bool) -> tuple[_Mixture, float]:
        # The pilots have a stream of their own, so the proposal is the same for every seed.
        rng, unknowns = np.random.default_rng(0), self.size + self._shapes**2 + 8
        count = max(min(1000 + 60 * unknowns, _PILOT_TERMS // target.likelihood.rows), 1000)
        count, fewest = (3 * count, 6) if thorough else (count, 1)
        tried, pilots = [_Mixture(np.ones(1), [self._whole])], _Pilots(self.size)
        for _ in range(_MOST_PILOTS):
            points = tried[-1].pilot(rng, self.size, count)
            pilots.add(points, target.log_density(self._placed(points)), tried)
            found = pilots.efficiencies()
            best = int(np.argmax(found))
            if not thorough and found[best] > _FAIR_EFFICIENCY and self._may_polish(pilots):
                weight = _tempered(pilots.log_weight, 0.0)
                self._whole = fitted_map(pilots.points, weight, self._shapes)
                polished = _Mixture(np.ones(1), [self._whole])
                if (evenness := pilots.efficiency_of(polished)) > max(
                    found[best], _GOOD_EFFICIENCY
                ):
                    return polished, evenness
            has_stalled = len(found) > 1 and found[-1] < 1.1 * max(found[:-1])
            enough = _FAIR_EFFICIENCY if has_stalled else _GOOD_EFFICIENCY
            if found[best] > enough and len(tried) >= fewest:
                break
            if len(pilots.log_weight) < 10 * unknowns or len(tried) == _MOST_PILOTS:
                break
            weight = _tempered(pilots.log_weight, max(0.05, 4 * unknowns / len(pilots.log_weight)))
            self._whole = fitted_map(pilots.points, weight, self._shapes)
            may_have_arms = self.size <= MOST_LINKED and len(tried) >= 3
            is_one_enough = not (may_have_arms and (thorough or has_stalled or tried[-1].maps[1:]))
            single = _Mixture(np.ones(1), [self._whole])
            tried.append(single if is_one_enough else self._arms(pilots.points, weight, tried[-1]))
        return tried[best], found[best]

    def _may_polish(self, pilots: "_Pilots") -> bool:
        """Whether the pilots so far can both fit a map and judge it, which spares another."""
        coefficients = self.size * (12 + self.size / 2 + self._shapes**2 / 2)
        return (
            efficiency(pilots.log_weight) * len(pilots.log_weight)
            > _POINTS_A_COEFFICIENT * coefficients
        )

    def _arms(self, points: Floats, weight: Floats, last: _Mixture) -> _Mixture:
        """A few rounds of EM, from the last mixture or from slices across the longest direction."""
        if len(last.maps) == 1:
            centred = points - (points @ weight)[:, None]
            along = np.linalg.eigh((centred * weight) @ centred.T)[1][:, -1] @ centred
            rank = np.empty(len(weight))
            rank[np.argsort(along)] = np.cumsum(weight[np.argsort(along)])
            logs = -2 * np.square(_ARMS * rank - 0.5 - np.arange(_ARMS)[:, None])
        for _ in range(_ROUNDS):
            if len(last.maps) > 1:
                logs = last.by_map(points, _T_SHARE)[0]
            # A little of every point goes to each map, so that none collapses.
            parts = weight * (np.nan_to_num(np.exp(logs - log_sum_exp(logs, axis=0))) + 0.003)
            shares = parts.sum(axis=1)
            maps = [fitted_map(points, part / part.sum(), self._shapes) for part in parts]
            last = _Mixture(shares / shares.sum(), maps)
        return last


class _Pilots:
    """All the points so far, weighted as if drawn from the even mixture of their proposals."""

    def __init__(self, size: int) -> None:
        self.points = np.empty((size, 0))
        self._log_target = self.log_weight = np.empty(0)
        # Each mixture's, with the pilots' tails and with those of the draws themselves.
        self._log_densities: list[Floats] = []
        self._drawn = 0

    def add(self, points: Floats, log_target: Floats, tried: Sequence[_Mixture]) -> None:
        """The points come from the last of the mixtures, which is new."""
        shares = _PILOT_T_SHARE, _T_SHARE
        new = [each.log_densities(points, *shares) for each in tried]
        old = [*self._log_densities, tried[-1].log_densities(self.points, *shares)]
        self._drawn, kept = self._drawn + len(log_target), np.isfinite(log_target - new[-1][0])
        self._log_densities = [np.hstack([a, b[:, kept]]) for a, b in zip(old, new, strict=True)]
        self.points = np.hstack([self.points, points[:, kept]])
        self._log_target = np.append(self._log_target, log_target[kept])
        pooled = log_sum_exp(np.array([each[0] for each in self._log_densities]), axis=0)
        self.log_weight = self._log_target - pooled

    def efficiencies(self) -> list[float]:
        """What each mixture's will be, with the lighter tails of the draws themselves."""
        return [self._efficiency(each[1]) for each in self._log_densities]

    def efficiency_of(self, mixture: _Mixture) -> float:
        """The same for one that has had no pilot."""
        return self._efficiency(mixture.log_densities(self.points, _T_SHARE)[0])

    def _efficiency(self, log_proposal: Floats) -> float:
        log_squares = log_sum_exp(self.log_weight + self._log_target - log_proposal)
        found = np.exp(2 * log_sum_exp(self.log_weight) - log_squares)
        return float(np.nan_to_num(np.minimum(found * len(self._log_densities) / self._drawn, 1.0)))


def _tempered(log_weight: Floats, least_efficiency: float) -> Floats:
    """Weights adding to 1, flattened until enough of them count to fit a map."""
    for power in 0.75 ** np.arange(60):
        if efficiency(power * log_weight) >= min(least_efficiency, 0.5):
            break
    weight: Floats = np.exp(power * (log_weight - log_weight.max()))
    return weight / weight.sum()


def _scores(rng: np.random.Generator, size: int, count: int, t_share: float) -> Floats:
    scores = rng.standard_normal((size, count))
    wide = rng.choice(count, rng.binomial(count, t_share), replace=False)
    scores[:, wide] *= _widening(rng.chisquare(_T_DEGREES, len(wide)))
    return scores


def _even_scores(rng: np.random.Generator, size: int, count: int) -> Floats:
    """Richtmyer's sequence, shifted at random, on the first axes; on more it would be uneven."""
    from scipy.special import ndtri

    steps = np.sqrt(_PRIMES[:size])[:, None]
    places = steps * np.arange(count) + rng.random((len(steps), 1))
    uniforms = (places - np.floor(places)).clip(1e-9, 1 - 1e-9)
    return np.vstack([ndtri(uniforms), rng.standard_normal((size - len(steps), count))])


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
