"""A mixture of multivariate t's, fitted by EM, with moves that leave it unchanged.

Points have the shape (axis, point).
"""

import math
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from gemcmc.numerics.columns import Floats

_DEGREES = 2
_FRESH_SHARE, _SHORTEST_STEP = 0.4, 0.03
_EVEN_SHARE = 0.15  # too much in a tail costs a few proposals, and too little holds a walker there


class Located(NamedTuple):
    points: Floats
    log_density: Floats
    membership: Floats  # (component, point), adding up to 1 for each point


class Mixture:
    """Each component has a share, a centre, and a lower triangular root of its spread."""

    def __init__(self, shares: Floats, centres: Floats, roots: Floats) -> None:
        self.shares, self.centres, self.roots = shares / shares.sum(), centres, roots
        self.size = centres.shape[1]

    def located(self, points: Floats) -> Located:
        parts = self._heights - (_DEGREES + self.size) / 2 * np.log(self._spans(points))
        top = parts.max(axis=0)
        total = (parts := np.exp(np.maximum(parts - top, -200.0))).sum(axis=0)
        return Located(points, top + np.log(total), parts / total)

    def noise(
        self, rng: np.random.Generator, steps: int, count: int, fresh: bool = False
    ) -> Floats:
        """All that `moved` needs of a stream, for each step."""
        uniform = rng.random((steps, 2, count))
        uniform[:, 0] *= not fresh
        chi_squared = rng.chisquare([[_DEGREES], [_DEGREES + self.size]], (steps, 2, count))
        normal = rng.standard_normal((steps, self.size, count))
        return np.concatenate([uniform, chi_squared, normal], axis=1)

    def moved(self, start: Located, noise: Floats) -> Located:
        """A fresh draw, or a Crank-Nicolson step of random length within one component.

        The step first draws the component and the t's latent scale, given the point. Both moves
        are reversible for the mixture, so Metropolis accepts by the ratio of importance weights.
        """
        kind, pick, fresh_square, own_square = noise[:4]
        is_fresh = kind < _FRESH_SHARE
        chances = np.where(is_fresh, self.shares[:, None], start.membership)
        chosen = (chances[:-1].cumsum(axis=0) < pick).sum(axis=0)
        offsets = start.points.T - self.centres[chosen]
        scores = np.einsum("nij,nj->ni", self._inverses[chosen], offsets)
        own = (_DEGREES + np.einsum("ni,ni->n", scores, scores)) / own_square
        step = _SHORTEST_STEP ** (np.maximum(kind - _FRESH_SHARE, 0.0) / (1 - _FRESH_SHARE))
        spread = step * np.sqrt(np.where(is_fresh, _DEGREES / fresh_square, own))
        jumps = np.einsum("nij,jn->in", self.roots[chosen], noise[4:] * spread)
        return self.located(self.centres[chosen].T + np.sqrt(1 - step**2) * offsets.T + jumps)

    def with_components_at(self, points: Floats, most: int) -> Self:
        """Each copies the spread of the one nearest its point. The least used give way."""
        nearest = self.located(points).membership.argmax(axis=0)
        kept = np.argsort(self.shares)[len(nearest) - most :]
        return type(self)(
            np.append(self.shares[kept], np.full(len(nearest), self.shares.mean())),
            np.vstack([self.centres[kept], points.T]),
            self.roots[np.append(kept, nearest)],
        )

    def refitted(self, points: Floats, worth: float) -> Self:
        """One step of EM, on points that are each worth so much of an independent one."""
        member = self.located(points).membership
        counts = member.sum(axis=1)
        member = member / self._spans(points)
        member /= member.sum(axis=1, keepdims=True)
        # On each component's own axes, where the spread that few points should leave it is 1.
        scores = self._scores(points)
        moves = np.einsum("kin,kn->ki", scores, member)
        scores = (scores - moves[..., None]) * np.sqrt(member)[:, None]
        trust = (worth * counts / (worth * counts + self.size + 2))[:, None, None]
        spreads = trust * (scores @ scores.transpose(0, 2, 1)) + (1 - trust) * np.eye(self.size)
        spreads += 1e-12 * spreads * np.eye(self.size)  # so that rounding leaves them positive
        return type(self)(
            (1 - _EVEN_SHARE) * counts / counts.sum() + _EVEN_SHARE / len(counts),
            self.centres + np.einsum("kij,kj->ki", self.roots, moves),
            self.roots @ np.linalg.cholesky(spreads),
        )

    @cached_property
    def _inverses(self) -> Floats:
        return np.asarray(np.linalg.inv(self.roots), float)

    @cached_property
    def _heights(self) -> Floats:
        height = math.lgamma((_DEGREES + self.size) / 2) - math.lgamma(_DEGREES / 2)
        height -= self.size / 2 * math.log(math.pi * _DEGREES)
        log_volumes = np.log(np.einsum("kii->ki", self.roots)).sum(axis=1)
        return (height + np.log(self.shares) - log_volumes)[:, None]

    def _scores(self, points: Floats) -> Floats:
        return self._inverses @ (points - self.centres[..., None])

    def _spans(self, points: Floats) -> Floats:
        scores = self._scores(points)
        return 1 + np.einsum("kin,kin->kn", scores, scores) / _DEGREES
