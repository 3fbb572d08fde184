"""A regression's coefficients, with their intervals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gemcmc.numerics.arguments import one_of, probability
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.limits import Limit
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.bands import Band
from gemcmc.plots.canvas import GUIDE, AxesLike, finish, name_ticks, next_colour, panels, use_plain
from gemcmc.plots.conditions import regressions
from gemcmc.plots.text import figure_of
from gemcmc.results.base import Result
from gemcmc.vocabulary.lifetimes import Lifetimes

_ROWS = Limit("The number of coefficients", 60, "Name the ones to plot.")


@quiet
def coefficients(
    fit: Result,
    terms: str | Sequence[str] | None = None,
    *,
    prob: float = 0.95,
    scaled: bool = True,
    ax: AxesLike = None,
) -> Figure:
    """Each coefficient's median and interval. Right of the dashed line means a longer life.

    Args:
        fit: The result of a `Regression`.
        terms: The coefficients to show; by default, all that are free but the intercepts.
        prob: The probability that each interval holds.
        scaled: Whether to draw a measured term's effect over two standard deviations of its column,
            which makes it comparable with a category's. The figures at the right stay in the
            coefficient's own units.
        ax: The `Axes` to draw on.
    """
    parts, band = regressions(fit, "coefficients"), Band(probability("prob", prob))
    every = [prefix + name for prefix, part in parts.items() for name in part.coefficients]
    slopes = [prefix + name for prefix, part in parts.items() for name in part.slopes]
    if terms is None:
        terms = [n for n in every if n not in fit.model.known and not n.endswith("Intercept")]
    given = terms if isinstance(terms, list | tuple) else [terms]
    names = [one_of("A term", name, every) for name in given]
    if not names:
        raise GemcmcError("The formula has no free slope to plot.", "Name a coefficient in terms=.")
    _ROWS.check(len(names))
    rows = np.array([[fit.quantile(name, p) for p in (0.5, *band.shares)] for name in names])
    spans = _spans(parts, fit.data) if scaled and len(names) > 1 else {}
    middle, low, high = (rows * np.array([[spans.get(name, 1.0)] for name in names])).T

    figure, (panel,) = panels(ax, size=(7.0, 1.4 + 0.34 * max(len(names), 2)))
    places, colour = np.arange(len(names)), next_colour(panel)
    panel.axvline(0, **GUIDE)
    panel.hlines(places, low, high, color=colour, linewidth=2, label="_intervals")
    panel.plot(middle, places, "o", color=colour, label="_medians")
    panel.set_ylim(len(names) - 0.4, -0.6)
    name_ticks(panel.yaxis, places, [name + " *" * (name in spans) for name in names])
    figures = ["{} ({} to {})".format(*map(figure_of, row)).replace("-", "−") for row in rows]
    right = panel.secondary_yaxis("right")
    name_ticks(right.yaxis, places, figures)
    panel.tick_params(axis="y", labelsize="small")
    right.tick_params(length=0, labelsize="small")
    use_plain(panel, "x")
    x = "effect on log life" if set(names) <= set(slopes) else "coefficient"
    notes = [band.name(fit, "interval" + "s" * (len(names) > 1))]
    notes += ["* drawn over two standard deviations of the column"] * any(n in spans for n in names)
    finish(panel, x=x, notes=notes, legend=False)
    return figure


def _spans(parts: Mapping[str, Any], data: Lifetimes) -> dict[str, float]:
    """Two standard deviations of each column of the designs that is not a 0 or 1."""
    found = {}
    for owner, part in parts.items():
        for prefix, design in (("", part.design), ("shape.", part.shape_design)):
            names, matrix = (
                ((), ()) if design is None else (design.names, design.matrix(data.covariates)[0].T)
            )
            for name, column in zip(names, matrix, strict=True):
                if np.ptp(column) and not np.isin(column, (0, 1)).all():
                    variance = np.cov(column, aweights=data.counts, ddof=0)
                    found[owner + prefix + name] = 2 * float(np.sqrt(variance))
    return found
