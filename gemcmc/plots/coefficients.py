"""A regression's coefficients, with their intervals."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from gemcmc.numerics.arguments import one_of, probability
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.limits import Limit
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.bands import Band
from gemcmc.plots.canvas import GUIDE, AxesLike, finish, name_ticks, next_colour, panels, use_plain
from gemcmc.plots.conditions import require_regression
from gemcmc.plots.text import figure_of
from gemcmc.results.base import Result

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
    model, band = require_regression(fit, "coefficients"), Band(probability("prob", prob))
    if terms is None:
        terms = [n for n in model.coefficients if n in model.free and not n.endswith("Intercept")]
    given = terms if isinstance(terms, list | tuple) else [terms]
    names = [one_of("A term", name, model.coefficients) for name in given]
    if not names:
        raise GemcmcError("The formula has no free slope to plot.", "Name a coefficient in terms=.")
    _ROWS.check(len(names))
    rows = np.array([[fit.quantile(name, p) for p in (0.5, *band.shares)] for name in names])
    spans = _spans(fit) if scaled and len(names) > 1 else {}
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
    x = "effect on log life" if set(names) <= set(model.slopes) else "coefficient"
    notes = [band.name(fit, "interval" + "s" * (len(names) > 1))]
    notes += ["* drawn over two standard deviations of the column"] * any(n in spans for n in names)
    finish(panel, x=x, notes=notes, legend=False)
    return figure


def _spans(fit: Result) -> dict[str, float]:
    """Two standard deviations of each column of the design that is not a 0 or 1."""
    model, found = require_regression(fit, "coefficients"), {}
    for prefix, design in (("", model.design), ("shape.", model.shape_design)):
        if design is not None:
            matrix = design.matrix(fit.data.covariates)[0]
            for name, column in zip(design.names, np.asarray(matrix).T, strict=True):
                if np.ptp(column) and not np.isin(column, (0, 1)).all():
                    centre = np.average(column, weights=fit.data.counts)
                    variance = np.average((column - centre) ** 2, weights=fit.data.counts)
                    found[prefix + name] = 2 * float(np.sqrt(variance))
    return found
