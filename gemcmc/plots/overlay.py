"""Colours and legend entries for several fits and sets of data in one panel."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from gemcmc.numerics.columns import Floats
from gemcmc.plots.bands import Band
from gemcmc.plots.canvas import NEUTRAL, TALL, finish, foreground, next_colour, once
from gemcmc.plots.fits import Fit
from gemcmc.plots.observed import Observed
from gemcmc.plots.text import literal
from gemcmc.results.extrapolation import oldest_age

MARKERS = "osD^vPX<>h"
_DASHES = ("-", "--", "-.", ":")
_FAR = 1.5  # one fit's data end this many times earlier than another's


class Style(NamedTuple):
    """How one set of data is drawn. It has a `name` only if it is one of several."""

    colour: Any
    marker: str
    name: str = ""
    is_hidden: bool = False  # from the legend, where its fit's entry stands for it

    def label(self, kind: str) -> str:
        return "_" * self.is_hidden + literal(": ".join(filter(None, [self.name, kind])))

    def hidden(self) -> "Style":
        return self._replace(is_hidden=bool(self.name))


class Overlay:
    """Shared data are black. Each of several sets takes the colour of its first fit."""

    def __init__(self, panel: Axes, fits: Sequence[Fit], seen: Sequence[Observed]) -> None:
        self.panel, self._fits, self._seen = panel, fits, seen
        self.colours = {fit: next_colour(panel) for fit in fits}
        self._is_shared = len(seen) == 1 and all(fit.observed for fit in fits)

    def data(self) -> Iterator[tuple[Observed, Style]]:
        for observed, marker in zip(self._seen, itertools.cycle(MARKERS)):
            own = [fit for fit in self._fits if fit.observed is observed]
            if self._is_shared:
                yield observed, Style(foreground(), marker)
            else:
                colour = self.colours[own[0]] if own else next_colour(self.panel)
                yield observed, Style(colour, marker, observed.label, bool(own))

    def key(self, style: Style, name: str, line: str, **options: Any) -> None:
        """One grey legend entry stands for the data of all the fits."""
        if style.is_hidden and once(self.panel, name):
            self.panel.plot([], [], line, color=NEUTRAL, label=name, **options)

    def curve(
        self, fit: Fit, x: Floats, rows: Floats, band: Band | None = None, *, marked: bool = False
    ) -> None:
        """The first row as a line, and the other two as a band."""
        rows, colour = np.clip(rows, -1e300, 1e300), self.colours[fit]
        # Fits of the same data may lie on top of one another.
        rivals = [each for each in self._fits if each.observed is fit.observed and fit.observed]
        options: dict[str, Any] = {
            "linestyle": _DASHES[rivals.index(fit) % len(_DASHES)]
            if rivals[1:]
            else _DASHES[self._repeats(fit)],
            "linewidth": 1.1 if fit.is_context else 1.7,
        }
        if marked and fit.observed and not self._is_shared:  # the legend shows its data's marker
            marker = MARKERS[list(self._seen).index(fit.observed) % len(MARKERS)]
            options |= {"marker": marker, "markersize": 4, "markevery": []}
        self.panel.plot(x, rows[0], color=colour, label=literal(fit.label), **options)
        if band and fit.result and not fit.is_context:
            banded = sum(not each.is_context for each in self._fits)
            alpha = min(0.18, max(0.3 / banded, 0.09))  # or several bands would hide the lines
            label = once(self.panel, band.name(fit.result))
            self.panel.fill_between(x, *rows[1:], color=colour, alpha=alpha, lw=0, label=label)

    def _repeats(self, fit: Fit) -> int:
        """How often its colour has been used before, where there are more fits than colours."""
        earlier = self._fits[: self._fits.index(fit)]
        return sum(self.colours[each] == self.colours[fit] for each in earlier) % len(_DASHES)

    def mark_ends_of_data(self, fit: Fit, ages: Floats, line: Floats) -> None:
        """Where another fit's data go on much longer, the shading starts too late for this one."""
        ends = [oldest_age(each.result.data) for each in self._fits if each.result]
        if fit.result and _FAR * (end := oldest_age(fit.result.data)) < min(max(ends), ages[-1]):
            options: Any = {"markerfacecolor": "none", "markersize": 7, "linestyle": "none"}
            self.panel.plot(
                end, np.interp(end, ages, line), ">", color=self.colours[fit], **options
            )
            if label := once(self.panel, "extrapolated from here on"):
                self.panel.plot([], [], ">", color=NEUTRAL, label=label, **options)

    def finish(self, *, notes: Sequence[str] = (), legend: bool | str = True, **words: str) -> None:
        of_fits = (note for fit in self._fits for note in fit.notes)
        finish(self.panel, notes=[*notes, *of_fits], legend=legend, **words)


def size_for(fits: Sequence[Fit]) -> tuple[float, float] | None:
    """Many curves put the legend below the panel."""
    return TALL if len(fits) > 2 else None
