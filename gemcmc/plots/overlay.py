"""Colours and legend entries for several fits and sets of data in one panel."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gemcmc.numerics.columns import Floats
from gemcmc.plots.canvas import foreground, next_colour
from gemcmc.plots.fits import Fit
from gemcmc.plots.observed import Observed
from gemcmc.plots.text import literal, percent


class Overlay:
    """Shared data are black. Each of several sets takes the colour of its first fit."""

    def __init__(self, panel: Axes, fits: Sequence[Fit], seen: Sequence[Observed]) -> None:
        self.panel, self._seen = panel, seen
        self.colours = {fit: next_colour(panel) for fit in fits}
        self._dashes = dict(zip(fits, itertools.cycle(["-", "--", "-.", ":"]), strict=False))

    def data(self) -> Iterator[tuple[Observed, Any, str]]:
        """Each set of data, with its colour and the start of its label."""
        if len(self._seen) == 1:
            yield self._seen[0], foreground(), ""
            return
        for observed in self._seen:
            own = [colour for fit, colour in self.colours.items() if fit.observed is observed]
            yield observed, own[0] if own else next_colour(self.panel), f"{observed.label}: "

    def curve(self, fit: Fit, x: Floats, rows: Floats, prob: float | None = None) -> None:
        """The first row as a line, and the other two as a band."""
        rows, colour = np.clip(rows, -1e300, 1e300), self.colours[fit]
        label = literal(fit.label)
        self.panel.plot(x, rows[0], self._dashes[fit], color=colour, linewidth=1.6, label=label)
        if prob is not None and fit.band_name:
            name = f"{percent(prob)} {fit.band_name} band"
            is_new = name not in self.panel.get_legend_handles_labels()[1]
            alpha = min(0.18, 0.3 / len(self.colours))  # or several bands would hide the lines
            self.panel.fill_between(
                x, *rows[1:], color=colour, alpha=alpha, linewidth=0, label=name if is_new else None
            )
