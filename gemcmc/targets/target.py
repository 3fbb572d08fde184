"""What an engine sees: a log density over one unconstrained vector."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.newton import Maximum, Quadratic, by_differences, maximise
from gemcmc.targets.coordinates import Coordinates
from gemcmc.targets.likelihood import Likelihood
from gemcmc.vocabulary.spec import Logs

_GRADIENT_STEP = 1e-5
_CHECKED_DIRECTIONS = 12
_MANY_ROWS = 5000


def _no_remedy() -> None:
    """Named, as a lambda would keep a fit from being pickled."""


@dataclass(frozen=True, eq=False)
class Target:
    """A posterior or, with no `log_prior`, a likelihood. Points have the shape (size, k).

    Attributes:
        penalty: Added to a likelihood, which then still has no Jacobian.
        remedy: Gives an error whose fix is proper priors, if any prior is improper.
    """

    likelihood: Likelihood
    coordinates: Coordinates
    log_prior: Callable[[Logs], Any] | None = None
    penalty: Callable[[Logs], Any] | None = None
    remedy: Callable[[], GemcmcError | None] = _no_remedy

    @property
    def size(self) -> int:
        return len(self.coordinates.names)

    def logs(self, points: Sequence[Floats] | Floats) -> dict[str, Floats]:
        """The free parameters' logs, in the model's order."""
        logs = self.coordinates.logs(list(points))[0]
        return {name: logs[name] for name in self.likelihood.model.free}

    def scored(
        self, points: Sequence[Floats] | Floats, loglik: Callable[[Logs], Floats] | None = None
    ) -> tuple[Floats, dict[str, Floats]]:
        """The log density, which is -inf wherever it cannot be computed, and the logs.

        `loglik` may stand in for the likelihood at these points.
        """
        logs, log_jacobian = self.coordinates.logs(list(points))
        return self.with_prior((loglik or self.likelihood)(logs), logs, log_jacobian), logs

    def with_prior(self, loglik: Floats, logs: Logs, log_jacobian: Any) -> Floats:
        if self.log_prior is not None:
            loglik += self.log_prior(logs) + log_jacobian
        if self.penalty is not None:
            loglik += self.penalty(logs)
        return np.where(loglik < np.inf, loglik, -np.inf)

    def log_density(self, points: Sequence[Floats] | Floats) -> Floats:
        return self.scored(points)[0]

    def gradient(self, points: Floats) -> tuple[Floats, Floats]:
        """The log density and its slopes. One call for all the differences costs little more."""
        unit = _GRADIENT_STEP * np.eye(self.size)
        offsets = np.hstack([np.zeros((self.size, 1)), unit, -unit])
        around = (points[:, None, :] + offsets[:, :, None]).reshape(self.size, -1)
        values = self.log_density(around).reshape(2 * self.size + 1, -1)
        return values[0], (values[1 : self.size + 1] - values[self.size + 1 :]) / (2 * unit[0, 0])

    def quadratic(self, position: Floats, basis: Floats, height: float) -> Quadratic:
        return by_differences(self.log_density, position, basis, height)

    def climb(self, start: Floats, basis: Floats | None = None, tolerance: float = 1e-4) -> Maximum:
        """The nearest peak, within the span of the basis."""
        if basis is None:
            basis = np.eye(self.size) * (self.likelihood.data.failures + 1) ** -0.5
        return maximise(
            self.log_density,
            start,
            basis,
            tolerance=tolerance,
            expand=self.quadratic,
            is_costly=self.likelihood.rows > _MANY_ROWS,
        )

    @cached_property
    def peak(self) -> Maximum:
        top = self.climb(start := self._start())
        if top.is_confirmed or np.array_equal(other := self.coordinates.cautious(start), start):
            return top
        return max(top, self.climb(other), key=lambda found: found.height)

    def followed(
        self,
        top: Maximum,
        axis: int,
        side: float,
        *,
        fall: float,
        reach: float,
        tolerance: float = 1e-6,
    ) -> list[Maximum]:
        """The crest along one axis, until it has fallen that far or gone that far."""
        trend = top.covariance[axis]
        step = side * min(math.sqrt(2.6 * fall * trend[axis]), 1.0)
        trend = trend / trend[axis] if top.is_confirmed else np.eye(self.size)[axis]
        across = top.basis @ np.linalg.svd(top.basis[[axis]])[2][1:].T
        across[axis] = 0.0
        path = [top._replace(basis=across)]
        while path[-1].height > top.height - fall:
            last = path[-1]
            gone = abs(last.position[axis] - top.position[axis])
            if gone >= reach:
                break
            tried = last.position[:, None] + step * np.outer(trend, [1.0, 0.0, 0.5, 1.5, 2.5])
            tried[axis] = last.position[axis] + step
            found = self.climb(tried[:, self.log_density(tried).argmax()], last.basis, tolerance)
            path.append(found)
            trend = (found.position - last.position) / step
            step = side * min(2 * abs(step), max(1.5, (gone - 12) * 3))
        return path[1:]

    def shortened(self) -> Self:
        """The target on the cheapest likelihood that is right wherever the density matters."""
        for short in self.likelihood.approximations():
            target = replace(self, likelihood=short)
            if target.peak.is_confirmed and target._agrees_with(self):
                return target
        return self

    @cached_property
    def rough(self) -> Self:
        """The target on its rough likelihood, for scoring proposals."""
        rough = replace(self, likelihood=self.likelihood.rough())
        vars(rough)["peak"] = self.peak
        return rough

    def _start(self) -> Floats:
        """The best of the coordinates' starts, by one axis at a time, the last first."""
        start = self._completed([])[:, 0]
        for axis in reversed(range(self.size)):
            starts = self.coordinates.starts(list(start[:axis, None]))[:, 0]
            if len(starts) > 1:
                earlier = [*np.tile(start[:axis, None], len(starts)), starts]
                kept = np.vstack([*earlier, np.tile(start[axis + 1 :, None], len(starts))])
                tried = np.hstack([kept, self._completed(earlier)])
                start = tried[:, self.log_density(tried).argmax()]
        return start

    def _completed(self, earlier: list[Floats]) -> Floats:
        while len(earlier) < self.size:
            earlier = [*earlier, self.coordinates.starts(earlier)[0]]
        return np.array(earlier)

    def _agrees_with(self, full: "Target") -> bool:
        """Far below the peak the error may grow as the density falls."""
        directions = np.random.default_rng(0).standard_normal((self.size, _CHECKED_DIRECTIONS))
        directions /= np.linalg.norm(directions, axis=0)
        near, far = np.sqrt(self.size) + np.array([1.0, 4.0])
        offsets = np.hstack([np.zeros((self.size, 1)), near * directions, -far * directions])
        points = self.peak.position[:, None] + self.peak.basis @ offsets
        short, exact = self.log_density(points), full.log_density(points)
        depth = exact[0] - np.maximum(short, exact)
        allowed = self.likelihood.tolerance * np.exp(np.clip(depth - 6 - self.size, 0.0, 700.0))
        errors = np.where(short == exact, 0.0, np.abs(short - exact))
        return bool(np.all((errors < allowed + 1e-14 * abs(exact[0])) | (depth > 40 + self.size)))
