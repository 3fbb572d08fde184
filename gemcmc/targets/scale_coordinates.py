"""Coordinates for a scale family, in which few failures make no funnel."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.targets.coordinates import Coordinates, Support
from gemcmc.targets.late_entry import all_entered_late, as_entrants_see
from gemcmc.vocabulary.laws import StandardLaw
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import Prior
from gemcmc.vocabulary.spec import Logs

SCALE_STARTS = np.array([0.0, -30, -10, -4, -1.5, 1.5, 4, 10, 30])


class ScaleFamily(Protocol):
    standard: StandardLaw
    location: str

    def shape_logs(self, logs: Logs) -> tuple[Any, ...]: ...

    def location_line(self, shapes: tuple[Any, ...]) -> tuple[Any, Any]: ...


class ScaleCoordinates(Coordinates):
    """The shapes, and then how far the centre of log life is from the failures, in its own widths.

    For a Weibull the last is about -log H at the failures, whose spread is the same for any shape.
    A prior that has a scale of its own would be bent by that, so its parameter is the axis.
    """

    def __init__(
        self,
        family: ScaleFamily,
        shapes: Sequence[str],
        data: Lifetimes,
        priors: Mapping[str, Prior],
    ) -> None:
        super().__init__(shapes, priors)
        self.names = (*shapes, family.location)
        self._family, self._log_age = family, typical_log_age(data)
        self._is_late = all_entered_late(data)
        self._own = Support(priors.get(family.location))
        self._is_standardised = self._own.log_centre is None
        self.level_unit = 1.0 if self._is_standardised else None

    def logs(self, points: Sequence[Floats]) -> tuple[dict[str, Floats], Any]:
        logs, log_jacobian = super().logs(points)
        if self._is_standardised:
            origin, unit = self._origin_and_unit(logs)
            own, log_slope = origin + unit * points[-1], np.log(np.abs(unit))
        else:
            own, log_slope = self._own.log_value_and_slope(points[-1])
        return logs | {self._family.location: own}, log_jacobian + log_slope

    def position(self, logs: Logs) -> Floats:
        (origin, unit), own = self._origin_and_unit(logs), logs[self._family.location]
        last = (own - origin) / unit if self._is_standardised else self._own.position(own)
        return np.array([*super().position(logs), last])

    def starts(self, earlier: Sequence[Floats]) -> Floats:
        if len(earlier) < len(self.shape_axes):
            return super().starts(earlier)
        starts = np.tile(SCALE_STARTS[:, None], len(earlier[0]) if len(earlier) else 1)
        if self._is_standardised:
            return starts
        origin, unit = self._origin_and_unit(super().logs(earlier)[0])
        return self._own.starts(origin + unit * starts)

    def _origin_and_unit(self, logs: Logs) -> tuple[Any, Any]:
        """The log of the last parameter where life is centred on the failures, and one width."""
        shapes = self._family.shape_logs(logs)
        seen = as_entrants_see(self._family.standard, shapes) if self._is_late else shapes
        centre, width = self._family.standard.location_and_width(*seen)
        intercept, slope = self._family.location_line(shapes)
        return intercept + slope * (self._log_age - centre), slope * width


def typical_log_age(data: Lifetimes) -> float:
    """The mean log age of the failures; with none, that of the oldest unit."""
    failed = ~data.right_censored
    if not failed.any():
        return float(np.log(data.lower.max() or 1.0))
    lower, upper, counts = data.lower[failed], data.upper[failed], data.counts[failed]
    middles = (np.log(np.where(lower > 0, lower, upper)) + np.log(upper)) / 2
    return float(counts @ middles / counts.sum())
