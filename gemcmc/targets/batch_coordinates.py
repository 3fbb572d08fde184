"""Coordinates for a regression with batches."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.targets.batches import SPREAD
from gemcmc.targets.coordinates import Coordinates, JoinedCoordinates
from gemcmc.vocabulary.spec import Logs, ModelSpec


class BatchCoordinates(JoinedCoordinates):
    """The spread, then the regression's own. The level of all lives is measured against both."""

    def __init__(
        self,
        spread: Coordinates,
        inner: Coordinates,
        model: ModelSpec,
        width: Callable[[Logs], Any] | None,
        per_batch: float,
    ) -> None:
        super().__init__([("", spread), ("", inner)])
        self._model, self._width, self._per_batch = model, width, per_batch

    def logs(self, points: Sequence[Floats]) -> tuple[dict[str, Floats], Any]:
        if self._width is None:
            return super().logs(points)
        factor = self._factor(super().logs(points)[0])
        logs, log_jacobian = super().logs([*points[:-1], points[-1] * factor])
        return logs, log_jacobian + np.log(factor)

    def position(self, logs: Logs) -> Floats:
        position = super().position(logs)
        position[-1] /= self._factor(logs)
        return position

    def _factor(self, logs: Logs) -> Any:
        """How much less well a mean of batches is known than one of as many independent units."""
        if self._width is None:
            return 1.0
        ratio = np.exp(self._model.log_of(SPREAD, logs)) / self._width(logs)
        return np.hypot(1.0, math.sqrt(self._per_batch) * ratio)
