"""The B-lives and mission times that were asked for, on a plot over time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.plots.bands import Band
from gemcmc.plots.canvas import NEUTRAL, caption
from gemcmc.plots.fits import Fit
from gemcmc.plots.overlay import Overlay
from gemcmc.results.base import Quantities
from gemcmc.vocabulary.quantities import Quantile, Reliability, single_quantities

_LINE: dict[str, Any] = {"color": NEUTRAL, "linestyle": ":", "linewidth": 1.0, "zorder": 1.5}
_WIDEST = 30.0  # a band's lower edge is kept in view up to this factor from the median


@dataclass(frozen=True)
class Marks:
    """Each B-life has its median and its band's edges for each fit; a mission ends at one age."""

    fits: list[Fit]
    lives: list[tuple[Quantile, list[Floats]]]
    missions: list[Reliability]

    @classmethod
    def of(cls, quantities: Quantities, fits: Sequence[Fit], band: Band | None) -> "Marks":
        asked = single_quantities([] if quantities is None else quantities)
        fits = [fit for fit in fits if not fit.is_context]
        lives = [
            (each, [fit.rows(each, band)[:, 0] for fit in fits])
            for each in asked
            if isinstance(each, Quantile)
        ]
        return cls(fits, lives, [q for q in asked if isinstance(q, Reliability) and q.t + q.age])

    @property
    def mission_ends(self) -> Floats:
        return np.array([each.t + each.age for each in self.missions])

    def ages(self, latest: float = 5.0) -> Floats:
        """What the axis of ages must reach. A band's upper edge counts up to `latest` medians."""
        found = [rows for _, by_fit in self.lives for rows in by_fit if rows[0] < np.inf]
        near = (np.clip(rows, rows[0] / _WIDEST, rows[0] * latest) for rows in found)
        return np.concatenate([self.mission_ends, *near])

    def fractions(self) -> Floats:
        """The fractions failed that must be in view."""
        ends = self.mission_ends
        at_ends = (
            1 - fit.survival(ends[ends > fit.age])[0] for fit in self.fits if any(ends > fit.age)
        )
        return np.concatenate([[life.p for life, _ in self.lives], *at_ends])

    def draw(self, overlay: Overlay, *, is_survival: bool = False) -> None:
        panel = overlay.panel

        def on_page(age: float, y: float) -> float:
            """The height in the panel, from 0 to 1."""
            return (panel.transScale + panel.transLimits).transform((age, y))[1]

        def points(ages: Sequence[float]) -> list[float]:
            """A ring on each fit's curve. Gives their heights on the page."""
            options: Any = {"markerfacecolor": panel.get_facecolor(), "markeredgewidth": 1.4}
            heights = []
            for fit, age in zip(self.fits, ages, strict=True):
                if fit.age < age < np.inf:
                    alive = fit.survival(np.array([age]))[0, 0]
                    y = alive if is_survival else 1 - alive
                    panel.plot(age, y, "o", color=overlay.colours[fit], zorder=3, **options)
                    heights.append(on_page(age, y))
            return heights

        def vertical(age: float, label: str, heights: list[float]) -> None:
            panel.axvline(age, label=f"_{label}", **_LINE)
            caption(panel, label, x=age, is_high=min(heights, default=1) < 0.4)

        for life, by_fit in self.lives:
            heights = points([rows[0] for rows in by_fit])
            # A curve that starts late is not of new units, so the B-life is not at its fraction.
            if any(fit.age for fit in self.fits):
                for age in (rows[0] for rows in by_fit if rows[0] < np.inf):
                    vertical(age, life.label, heights)
            else:
                height = 1 - life.p if is_survival else life.p
                panel.axhline(height, label=f"_{life.label}", **_LINE)
                is_never = bool(by_fit) and all(rows[0] == np.inf for rows in by_fit)
                is_high = on_page(panel.get_xlim()[1], height) > 0.9
                caption(panel, life.label + ": not reached" * is_never, y=height, is_high=is_high)
        for mission, end in zip(self.missions, self.mission_ends, strict=True):
            vertical(end, mission.label, points([end] * len(self.fits)))


def ages_of_untested(fits: Sequence[Fit], failed: Any) -> Floats:
    """Where the curves that have no failures of their own pass through these fractions."""
    bare = (fit for fit in fits if not (fit.observed and fit.observed.data.failures))
    alone = [fit for fit in bare if fit.result and fit.result.data.failures and not fit.is_context]
    return np.concatenate([[], *(fit.ages_at(np.asarray(failed)) for fit in alone)])


def ages_worth_showing(fitted: Sequence[Fit]) -> Floats:
    """A curve with no data of its own is followed about as far as the test as a whole went."""
    tested = [fit.result.data for fit in fitted if fit.result]
    share = max((data.failures / data.units for data in tested), default=0.5)
    return ages_of_untested(fitted, [0.01, np.clip(1.5 * share, 0.1, 0.95)])
