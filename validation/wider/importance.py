"""Adaptive importance sampling from a mixture of t's, with no code of the product's.

The first mixture is fitted to the draws under test, but the weights come from the independent
density alone. Wide components, and refits to the weighted points, reach what those draws missed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

_DEGREES, _WIDE_SHARE, _WIDENING = 6.0, 0.12, 3.0
_ROUNDS, _FITTED_POINTS = 5, 1500
LEAST_EFFECTIVE = 250
_UNSEEN_WEIGHT, _NEGLIGIBLE, _MOST_UNSEEN = 0.01, 0.003, 0.03


class Weighted(NamedTuple):
    values: np.ndarray  # a row for each point
    weight: np.ndarray
    log_density: np.ndarray
    unseen: float = 0.0  # the share of the posterior that these points may have missed

    @property
    def effective(self) -> float:
        return float(1 / (self.weight @ self.weight))

    def share(self, event: Any) -> tuple[float, float]:
        """The probability of an event, and the variance of that estimate."""
        mean = float(self.weight @ event)
        return mean, float(self.weight**2 @ (event - mean) ** 2)


class LotAxes:
    """Each lot's effect in units of batch_sd where that is small, to open the funnel's neck."""

    def __init__(self, names: list[str], start: np.ndarray) -> None:
        self._is_lot = np.array([name.startswith("lot[") for name in names])
        self._is_bent = "batch_sd" in names
        if self._is_bent:
            self._sd, effects = names.index("batch_sd"), start[:, self._is_lot]
            self._log_doubt = np.log(np.median(np.std(np.diff(effects), axis=0)))

    def points(self, values: np.ndarray) -> np.ndarray:
        return values / np.exp(self._log_units(values))

    def values(self, points: np.ndarray) -> np.ndarray:
        return points * np.exp(self._log_units(points))

    def log_jacobian(self, points: np.ndarray) -> np.ndarray:
        return self._log_units(points).sum(axis=1)

    def _log_units(self, rows: np.ndarray) -> np.ndarray:
        if not self._is_bent:
            return np.zeros((len(rows), 1))
        log_unit = -np.logaddexp(0.0, 2 * (self._log_doubt - rows[:, self._sd])) / 2
        return np.outer(log_unit, self._is_lot)


class _Mixture:
    """Its components begin as slices along the `bent` axes, on which the others' spread depends."""

    def __init__(self, values: np.ndarray, bent: list[int], halvings: int) -> None:
        size, self._origin = values.shape[1], np.median(values, axis=0)
        units = np.median(np.abs(values - self._origin), axis=0) + 1e-300
        scaled = (values - self._origin) / units
        tamed = scaled / np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True) / size, 1)
        self._root = np.linalg.qr(tamed, mode="r") / np.sqrt(len(values)) * units
        points = self._whitened(values)
        groups = [np.arange(len(values))]
        for axis in np.resize(bent or [0], halvings):
            groups = [
                half for g in groups for half in np.array_split(g[values[g, axis].argsort()], 2)
            ]
        for axis in bent[:4]:
            order = values[:, axis].argsort()
            groups += [order[: 40 + 4 * size], order[-40 - 4 * size :]]
        member = np.array([np.isin(np.arange(len(values)), group) for group in groups], float)
        for _ in range(3):
            self._fit(points, member)
            member = special.softmax(self._log_parts(self._distances(points), 1.0), axis=0)
        self._fit(points, member)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        chosen = rng.choice(len(self._shares), count, p=self._shares)
        spread = np.sqrt(_DEGREES / rng.chisquare(_DEGREES, count))
        spread *= np.where(rng.random(count) < _WIDE_SHARE, _WIDENING, 1.0)
        scores = rng.standard_normal((count, len(self._origin))) * spread[:, None]
        points = self._means[chosen] + np.einsum("nij,nj->ni", self._roots[chosen], scores)
        return self._origin + points @ self._root

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        distances = self._distances(self._whitened(values))
        parts = [
            np.log(share) + self._log_parts(distances, width)
            for share, width in ((1 - _WIDE_SHARE, 1.0), (_WIDE_SHARE, _WIDENING))
        ]
        top = (parts := np.vstack(parts)).max(axis=0)
        return top + np.log(np.exp(parts - top).sum(axis=0))

    def _whitened(self, values: np.ndarray) -> np.ndarray:
        return linalg.solve_triangular(
            self._root, (values - self._origin).T, trans="T", check_finite=False
        ).T

    def _fit(self, points: np.ndarray, member: np.ndarray) -> None:
        size = points.shape[1]
        member = member[member.sum(axis=1) > 3 * size + 5]
        self._shares = member.sum(axis=1) / member.sum()
        member = member / member.sum(axis=1, keepdims=True)
        self._means = member @ points
        offsets = (points - self._means[:, None]) * np.sqrt(member)[..., None]
        spreads = offsets.transpose(0, 2, 1) @ offsets
        self._roots = np.linalg.cholesky(spreads + np.eye(size) * (1e-9 * spreads + 1e-12))

    def _distances(self, points: np.ndarray) -> np.ndarray:
        scores = (points - self._means[:, None]) @ np.linalg.inv(self._roots).transpose(0, 2, 1)
        return np.einsum("kni,kni->kn", scores, scores)

    def _log_parts(self, distances: np.ndarray, width: float) -> np.ndarray:
        size = len(self._origin)
        heights = np.log(self._shares) - np.log(np.einsum("kii->ki", self._roots) * width).sum(
            axis=1
        )
        return heights[:, None] - (_DEGREES + size) / 2 * np.log1p(distances / width**2 / _DEGREES)


def weighted_points(
    log_density: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    bent: list[int],
    count: int,
    rng: np.random.Generator,
    *,
    thorough: bool = False,
) -> Weighted | None:
    """None if the weights stay too uneven to trust.

    Even weights do not show a thin ridge that no point has landed on. A `thorough` search also
    weighs the draws under test: where one would take a hundredth of all the weight, the density
    is high and the mixture too thin to measure it. Such draws are fitted again, and the share that
    remains is `unseen`.
    """
    draws, best = start, None
    at_draws = log_density(draws) if thorough else None
    for _ in range(_ROUNDS):
        fitted = rng.permutation(start)[: _FITTED_POINTS * (1 + 2 * thorough)]
        try:
            mixture = _Mixture(fitted, bent, 5 if thorough else 3)
        except (np.linalg.LinAlgError, ValueError):  # the start has too few distinct points
            break
        values = mixture.draw(rng, count)
        heights = log_density(values)
        if not np.isfinite(heights).any():
            break
        log_weight = heights - mixture.log_density(values)
        found, missed = Weighted(values, special.softmax(log_weight), heights), draws[:0]
        if thorough:
            shares = at_draws - mixture.log_density(draws) - special.logsumexp(log_weight)
            missed = draws[shares > np.log(_UNSEEN_WEIGHT)]
            found = found._replace(unseen=len(missed) / len(draws))
        if found.effective > max(LEAST_EFFECTIVE, count / 50):
            if found.unseen < _NEGLIGIBLE:
                return found
            if found.unseen < (best.unseen if best else _MOST_UNSEEN):
                best = found
        for power in 0.7 ** np.arange(60):
            weight = special.softmax(power * log_weight)
            if weight @ weight < 1 / 300:
                break
        kept = draws if thorough else rng.permutation(start)[: _FITTED_POINTS // 3]
        resampled = values[rng.choice(count, 2 * _FITTED_POINTS // 3, p=weight)]
        start = np.vstack([kept, resampled, np.repeat(missed, 3, axis=0)])
    return best
