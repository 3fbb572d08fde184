"""What the data say by themselves, cut down to what a panel can show."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import UndefinedEstimateError
from gemcmc.plots.thinning import spread_along
from gemcmc.vocabulary.empirical import EmpiricalSurvival, unbroken_survival
from gemcmc.vocabulary.lifetimes import Lifetimes

_STEPS, _POINTS, _MARKS = 1_000, 250, 150


@dataclass(frozen=True, eq=False)
class Observed:
    data: Lifetimes
    label: str
    is_one_mode: bool = False  # then its survivors include the other modes' failures

    @cached_property
    def curve(self) -> EmpiricalSurvival:
        return unbroken_survival(self.data)

    @property
    def age(self) -> float:
        """The curve is that of units that reached this age."""
        return self.curve.age

    @cached_property
    def exits(self) -> Floats:
        """The last age at which each row was seen."""
        return np.where(self.data.right_censored, self.data.lower, self.data.upper)

    def corners(self) -> tuple[Floats, Floats]:
        """The ages and heights of a line through the curve, straight across each interval."""
        curve = self.curve
        ages = np.column_stack([curve.starts, curve.times]).ravel()
        return np.append(self.age, ages), np.append(1.0, curve.survival).repeat(2)[:-1]

    @cached_property
    def points(self) -> tuple[Floats, Floats]:
        """Ages, and the fractions failed that are plotted against them.

        An exact failure stands at the middle of its step, which for complete data is (i - 1/2) / n.
        An interval stands at its end, the only place in it where the curve is known.
        """
        curve = self.curve
        after = 1 - curve.survival
        failed = np.where(curve.starts < curve.times, after, (np.append(0, after)[:-1] + after) / 2)
        usable = (failed > 0) & (failed < 1)
        ages, failed = curve.times[usable], failed[usable]
        kept = spread_along(_POINTS, failed, np.log(failed / (1 - failed)))
        return ages[kept], failed[kept]

    def positions(self, plot: str) -> tuple[Floats, Floats]:
        """The points, of which there must be some."""
        self.require_failures(plot)
        if not len(self.points[0]):
            raise UndefinedEstimateError(
                f"All the failures may lie in one interval, which gives plots.{plot} no point.",
                "Use plots.survival.",
            )
        return self.points

    @cached_property
    def suspensions(self) -> Floats:
        """Ages at which units were last seen working."""
        ages = np.unique(self.data.lower[self.data.right_censored])
        ages = ages[ages > self.age]
        return ages[spread_along(_MARKS, ages, np.log(ages))]

    def require_failures(self, plot: str) -> None:
        if not len(self.curve.times):
            since = f" after the age {self.age:g}" if self.data.failures else ""
            raise UndefinedEstimateError(
                f"No unit failed{since}, so plots.{plot} has nothing to show.",
                "Use plots.survival.",
            )

    def draw_survival(
        self, panel: Axes, colour: Any, name: str = "", *, as_failed: bool = False
    ) -> None:
        """Steps and censoring marks, and a box wherever the curve falls by an unknown path."""
        curve, name = self.curve, name or self.curve.method
        kept = spread_along(_STEPS, curve.survival, curve.times, np.log(curve.times))
        starts, times = curve.starts[kept], curve.times[kept]
        sign, base = (-1, 1.0) if as_failed else (1, 0.0)
        levels = base + sign * np.append(1.0, curve.survival[kept])
        ages = np.column_stack([np.append(self.age, times), np.append(starts, self.exits.max())])
        heights = levels.repeat(2)
        gaps = 2 * np.flatnonzero(starts < times) + 2
        line = np.insert(ages.ravel(), gaps, np.nan), np.insert(heights, gaps, np.nan)
        panel.plot(*line, color=colour, linewidth=1.1, label=name, zorder=1.9)
        if len(gaps):
            # The gap after each box keeps it apart from the next.
            x = np.column_stack([starts, times, np.full(len(times), np.nan)]).ravel()
            top, bottom = levels[:-1].repeat(3), levels[1:].repeat(3)
            style: Any = {"facecolor": (colour, 0.12), "edgecolor": (colour, 0.5), "linewidth": 0.6}
            panel.fill_between(x, bottom, top, **style)
        if len(marks := self.suspensions):
            label = "censored" if name == curve.method else None
            heights = base + sign * curve.sf(marks)
            panel.plot(marks, heights, "|", color=colour, label=label, zorder=1.9)
