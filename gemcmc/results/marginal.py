"""The distribution function and density of any quantity, from its values on a grid.

Along each line of the grid, local polynomials find where the quantity crosses a level and
how much mass lies before. Lines run along the axis on which the quantity changes most, so
the result varies slowly from line to line and their plain sum is accurate.
"""

import math

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import NumericalError, UndefinedEstimateError
from gemcmc.results.grid import Grid, halving_errors

_WEIGHT_POINTS, _VALUE_POINTS = 12, 6


def _interpolator(points: int) -> Floats:
    """Maps values around the cell from -1/2 to 1/2 to their polynomial's coefficients."""
    return np.linalg.inv(np.vander(np.arange(points) - (points - 1) / 2, increasing=True))


_FIT_WEIGHT, _FIT_VALUE = _interpolator(_WEIGHT_POINTS), _interpolator(_VALUE_POINTS)
_POWERS = np.arange(_WEIGHT_POINTS + 1)
_CELL_RULE = (0.5 ** _POWERS[1:] - (-0.5) ** _POWERS[1:]) / _POWERS[1:] @ _FIT_WEIGHT


class Marginal:
    """Works on a `level`, an asinh of the linked quantity that is near linear along the lines."""

    def __init__(self, grid: Grid, linked: Floats) -> None:
        matters = grid.depth < 32
        order = np.argsort(linked[matters])
        values, weights = linked[matters][order], grid.weight[matters][order]
        self._rough_cdf = np.cumsum(weights) - weights / 2
        finite = np.isfinite(values)
        if not finite.any():
            raise UndefinedEstimateError(
                "The quantity is infinite, or at an end of its range, all over the posterior.",
                "Return finite values; for a yes or a no, 1 and 0.",
            )
        low, self.centre, high = np.interp(
            [0.16, 0.5, 0.84], self._rough_cdf[finite], values[finite]
        )
        self.spread = (high - low) or float(np.ptp(values[finite])) or 1.0
        self._rough_levels = self.level(values)

        levels, weight = np.nan_to_num(self.level(linked)), grid.weight
        changes = [np.sum(weight * np.abs(np.gradient(levels, axis=a))) for a in range(weight.ndim)]
        self.axis = int(np.argmax(changes))
        levels, weight = (np.moveaxis(each, self.axis, -1) for each in (levels, weight))
        self._alive = weight.sum(axis=-1) > 1e-15
        self._levels, weight = levels[self._alive], weight[self._alive]
        self._level_windows = _windows(
            self._levels, _VALUE_POINTS, mode="reflect", reflect_type="odd"
        )
        self._weight_windows = _windows(weight, _WEIGHT_POINTS)
        self._mass_before = np.zeros(weight.shape)
        self._mass_before[:, 1:] = np.cumsum(self._weight_windows @ _CELL_RULE, axis=1)
        self._total = self._mass_before[:, -1].sum()

    def level(self, linked: Floats | float) -> Floats:
        return np.clip(np.arcsinh((linked - self.centre) / self.spread), -200.0, 200.0)

    def linked(self, level: float) -> float:
        return float(
            self.centre + self.spread * np.sinh(level) if abs(level) < 199 else level * np.inf
        )

    def cdf_and_density(self, level: float) -> tuple[float, float]:
        """The density is per unit of level."""
        by_line, density = self._by_line(level)
        return min(max(float(by_line.sum() / self._total), 0.0), 1.0), density

    def log_linked_density(self, level: float) -> float:
        return float(np.log(self._by_line(level)[1] / (self.spread * math.cosh(level))))

    def rough_level(self, p: float) -> float:
        return float(np.interp(p, self._rough_cdf, self._rough_levels))

    def quantile_level(self, p: float) -> float:
        low, high = float(self._rough_levels[0]), float(self._rough_levels[-1])
        level, tail = self.rough_level(p), min(p, 1 - p)
        for attempt in range(120):
            reached, density = self.cdf_and_density(level)
            if abs(reached - p) < 1e-9 * tail + 1e-14 or high - low < 1e-12:
                return level
            low, high = (level, high) if reached < p else (low, level)
            newton = level + (p - reached) / density if density > 0 and attempt < 30 else math.nan
            level = newton if low < newton < high else (low + high) / 2
        raise NumericalError(f"The search for the {p:g} quantile did not settle.", "Use draws.")

    def errors(self) -> Floats:
        """For each axis of the grid, the halving error of the CDF across lines."""
        worst = np.zeros(self._alive.ndim)
        for p in (0.03, 0.3, 0.7, 0.97):
            below = np.zeros(self._alive.shape)
            below[self._alive] = self._by_line(self.rough_level(p))[0]
            worst = np.maximum(worst, halving_errors(below) * below.sum())
        return np.insert(worst, self.axis, 0.0)

    def _by_line(self, level: float) -> tuple[Floats, float]:
        below = self._levels <= level
        line, cell = np.nonzero(below[:, 1:] != below[:, :-1])
        start, rise = (
            self._levels[line, cell],
            np.diff(self._levels[line[:, None], cell[:, None] + [0, 1]])[:, 0],
        )
        straight = (level - start) / rise - 0.5
        curve, x = self._level_windows[line, cell] @ _FIT_VALUE.T, straight
        for _ in range(4):
            powers = np.vander(x, _VALUE_POINTS, increasing=True)
            slope = (curve[:, 1:] * _POWERS[1:_VALUE_POINTS] * powers[:, :-1]).sum(axis=1)
            x = np.clip(x - ((curve * powers).sum(axis=1) - level) / slope, -0.5, 0.5)
        # Beside a jump or an overflow the polynomial means nothing; a straight line is safe.
        tame = (slope / rise > 0.2) & (slope / rise < 5) & np.isfinite(x)
        x, slope = np.where(tame, x, straight), np.where(tame, slope, rise)
        weight = self._weight_windows[line, cell] @ _FIT_WEIGHT.T
        powers = np.vander(x, _WEIGHT_POINTS + 1, increasing=True)
        within = (weight * (powers[:, 1:] - (-0.5) ** _POWERS[1:]) / _POWERS[1:]).sum(axis=1)
        crossed = np.sign(rise) * (self._mass_before[line, cell] + within)
        mass = np.bincount(line, crossed, len(below)) + below[:, -1] * self._mass_before[:, -1]
        density = np.sum((weight * powers[:, :-1]).sum(axis=1) / np.abs(slope))
        return mass, max(float(density / self._total), 0.0)


def _windows(lines: Floats, points: int, **padding: str) -> Floats:
    """For each cell of each line, the `points` nodes around it."""
    padded = np.pad(lines, ((0, 0), (points // 2 - 1,) * 2), **padding)  # type: ignore[call-overload]
    return np.lib.stride_tricks.sliding_window_view(padded, points, axis=1)
