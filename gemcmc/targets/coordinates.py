"""Maps between an engine's unconstrained points and a model's named parameters."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.vocabulary.priors import Gamma, Prior
from gemcmc.vocabulary.spec import Logs

SHAPE_STARTS = np.array([0.0, -4.5, -2.5, -1, 1, 2, 3.5, 5.5, 8])


class Support:
    """Maps the real line onto the logs that a prior allows; with no prior, onto all of them."""

    def __init__(self, prior: Prior | None) -> None:
        self.low, self.high = prior.log_bounds if prior else (-math.inf, math.inf)
        self.is_bounded = self.low > -math.inf or self.high < math.inf
        self.log_centre = prior.log_centre if prior else None
        if isinstance(prior, Gamma) and prior.rate and not prior.is_proper:
            self.log_centre = -math.log(prior.rate)

    def log_value_and_slope(self, y: Floats) -> tuple[Floats, Any]:
        if not self.is_bounded:
            return y, 0.0
        above, below = np.logaddexp(0.0, y), np.logaddexp(0.0, -y)
        if self.high == math.inf:
            log_value, log_slope = self.low + above, -below
        elif self.low == -math.inf:
            log_value, log_slope = self.high - below, -above
        else:
            span = self.high - self.low
            log_value, log_slope = self.low + span * np.exp(-below), math.log(span) - above - below
        return log_value, log_slope

    def position(self, log_value: Any) -> Any:
        """The inverse map; a value outside the support goes just inside it."""
        if not self.is_bounded:
            return log_value
        margin = min(0.02, (self.high - self.low) / 50)
        inside = np.clip(log_value, self.low + margin, self.high - margin)
        above, below = inside - self.low, self.high - inside
        if self.high == math.inf:
            return above + np.log(-np.expm1(-above))
        if self.low == -math.inf:
            return -below - np.log(-np.expm1(-below))
        return np.log(above / below)

    def starts(self, logs: Floats) -> Floats:
        """The positions of these logs, of the shape (starts, points), and of the prior's centre."""
        if self.log_centre is not None:
            logs = np.vstack([logs, np.full(logs.shape[1], self.log_centre)])
        return self.position(logs)


class Coordinates:
    """One axis for each parameter, mapped onto its prior's support.

    Subclasses add axes whose meaning depends on the axes before them, never on those after.

    Attributes:
        names: The parameter that each axis stands for.
        shape_axes: The axes along which the likelihood may have a ridge or several peaks, and on
            which the spread along the others may depend.
        level_unit: If the last axis only stretches all lives alike, a step on it in widths of log
            life.
    """

    level_unit: float | None = None

    def __init__(self, names: Sequence[str], priors: Mapping[str, Prior]) -> None:
        self.names, self.shape_axes = tuple(names), tuple(range(len(names)))
        self._supports = {name: Support(priors.get(name)) for name in names}

    def logs(self, points: Sequence[Floats]) -> tuple[dict[str, Floats], Any]:
        """The parameters' logs at points of the shape (axes, k), and the map's log Jacobian."""
        logs, log_jacobian = {}, 0.0
        for (name, support), y in zip(self._supports.items(), points, strict=False):
            logs[name], log_slope = support.log_value_and_slope(y)
            log_jacobian = log_jacobian + log_slope
        return logs, log_jacobian

    def position(self, logs: Logs) -> Floats:
        return np.array([support.position(logs[n]) for n, support in self._supports.items()])

    def starts(self, earlier: Sequence[Floats]) -> Floats:
        """Places on the next axis from which to search, with the shape (starts, k).

        The first is the likeliest, and may be the only one.
        """
        points = len(earlier[0]) if len(earlier) else 1
        support = self._supports[self.names[len(earlier)]]
        return support.starts(np.tile(SHAPE_STARTS[:, None], points))

    def cautious(self, start: Floats) -> Floats:
        """Another start, for when the data all but rule this one out."""
        return start


class JoinedCoordinates(Coordinates):
    """Several parts' coordinates, one after another. Each part's names take its prefix."""

    def __init__(self, parts: Sequence[tuple[str, Coordinates]]) -> None:
        self._parts, first = [], 0
        for prefix, part in parts:
            self._parts.append((prefix, part, slice(first, first + len(part.names))))
            first += len(part.names)
        self.names = tuple(prefix + name for prefix, part in parts for name in part.names)
        self.shape_axes = tuple(a.start + i for _, part, a in self._parts for i in part.shape_axes)

    def logs(self, points: Sequence[Floats]) -> tuple[dict[str, Floats], Any]:
        logs: dict[str, Floats] = {}
        log_jacobian = 0.0
        for prefix, part, axes in self._parts:
            own, own_jacobian = part.logs(points[axes])
            logs |= {prefix + name: log for name, log in own.items()}
            log_jacobian = log_jacobian + own_jacobian
        return logs, log_jacobian

    def position(self, logs: Logs) -> Floats:
        return np.concatenate(
            [
                part.position({name: logs[prefix + name] for name in part.names})
                for prefix, part, _ in self._parts
            ]
        )

    def starts(self, earlier: Sequence[Floats]) -> Floats:
        part, axes = next((part, a) for _, part, a in self._parts if a.stop > len(earlier))
        starts = part.starts(earlier[axes.start :])
        return np.broadcast_to(starts, (len(starts), len(earlier[0]) if len(earlier) else 1))

    def cautious(self, start: Floats) -> Floats:
        return np.concatenate([part.cautious(start[axes]) for _, part, axes in self._parts])
