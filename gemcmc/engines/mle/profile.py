"""The likelihood maximised with any quantity held at a value.

A quadratic penalty pulls the quantity toward a level. Wherever the penalised likelihood peaks, that
point lies exactly on the profile, so the level is shifted until the point has the value wanted.
"""

import math

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.newton import Maximum, by_differences, maximise
from gemcmc.targets.target import Target
from gemcmc.vocabulary.quantities import Quantity
from gemcmc.vocabulary.spec import ModelSpec

_LONGEST_STEP, _CLOSE, _MOST_SHIFTS = 0.7, 1e-4, 14
_FAR_BELOW = 1e4  # the profile is not followed further down than this


class Profile:
    """Works on a level: the asinh of the quantity's distance from the MLE, in standard errors."""

    def __init__(self, target: Target, top: Maximum, quantity: Quantity, model: ModelSpec) -> None:
        self._target, self._top, self._quantity, self._model = target, top, quantity, model
        found = by_differences(self._linked, top.position, top.basis, 0.0)
        self._centre, self._error = found.value, float(np.linalg.norm(found.slope))
        self._solved: dict[float, tuple[Maximum, float]] = {0.0: (top, 0.0)}

    def drop_at(self, linked: float) -> float:
        """The profile less its peak; -inf at a value that the quantity cannot take."""
        if not self._error > 0:
            return 0.0 if linked == self._centre else -math.inf
        wanted = math.asinh((linked - self._centre) / self._error)
        inside = [level for level in self._solved if 0 <= level * wanted <= wanted * wanted]
        level = max(inside, key=abs) if wanted else 0.0
        while level != wanted:
            start, drop = self._solved[level]
            if drop < -_FAR_BELOW:
                return -math.inf
            gap = wanted - level
            level = (
                wanted if abs(gap) <= _LONGEST_STEP else level + math.copysign(_LONGEST_STEP, gap)
            )
            self._solved[level] = self._held_at(level, start, 30 * (1 - drop))
        return self._solved[level][1]

    def _held_at(self, wanted: float, found: Maximum, stiffness: float) -> tuple[Maximum, float]:
        aim, before = wanted, None

        def penalised(points: Floats) -> Floats:
            return self._target.log_density(points) - stiffness * (self._level(points) - aim) ** 2

        for _ in range(_MOST_SHIFTS):
            found = maximise(penalised, found.position, found.basis, tolerance=1e-7)
            level = float(self._level(found.position[:, None])[0])
            if abs(wanted - level) < _CLOSE:
                height = float(self._target.log_density(found.position[:, None])[0])
                slope = 2 * stiffness * (level - aim)
                return found, height + slope * (wanted - level) - self._top.height
            rate = 1.0 if before is None else (level - before[1]) / (aim - before[0])
            before = aim, level
            aim += (wanted - level) / min(max(rate, 0.02), 2.0)
            if not math.isfinite(aim):
                break
        return found, -math.inf

    def _linked(self, points: Floats) -> Floats:
        return self._quantity.linked(self._model.law(self._target.logs(points)))

    def _level(self, points: Floats) -> Floats:
        return np.arcsinh((self._linked(points) - self._centre) / self._error)
