"""Plots on which a good fit, or a constant hazard, is a straight line."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import UndefinedEstimateError
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.arguments import fits_and_data
from gemcmc.plots.canvas import GUIDE, SQUARE, AxesLike, finish, panels, use_log
from gemcmc.plots.fits import Fit
from gemcmc.plots.observed import Observed
from gemcmc.plots.overlay import MARKERS, Overlay
from gemcmc.plots.text import literal
from gemcmc.plots.thinning import spread_along
from gemcmc.plots.time_axis import TimeAxis, given_age


@quiet
def qq(fits: Any, *, log: bool | None = None, ax: AxesLike = None) -> Figure:
    """Observed failure times against the fitted quantiles. A good fit follows the diagonal.

    Probabilities come from the Kaplan-Meier or Turnbull estimate. A posterior gives the median
    of each quantile.

    Args:
        fits: Any result or classical estimate; or several, in a list or by label, among which
            there may be distributions.
        log: Whether to use log scales; by default, where the failures crowd near 0.
        ax: The `Axes` to draw on.
    """
    fitted, seen = _against_data(fits, "qq")
    positions = [fit.observed.positions("qq") for fit in fitted if fit.observed]
    points = [(fit.ages_at(p), ages) for fit, (ages, p) in zip(fitted, positions, strict=True)]
    time_axis = TimeAxis.of(seen, log=log)
    is_log = time_axis.is_log
    figure, (panel,) = panels(ax, size=SQUARE)
    if is_log:
        use_log(panel, "x")
        use_log(panel, "y")
    _against_diagonal(panel, fitted, points, 1e-200 if is_log else -1e200)
    x, y = given_age(f"fitted quantile ({time_axis.label})", seen), f"observed ({time_axis.label})"
    finish(panel, x=x, y=y, legend="upper left")
    return figure


@quiet
def pp(fits: Any, *, ax: AxesLike = None) -> Figure:
    """The observed fraction failed against the fitted one. A good fit follows the diagonal.

    Args:
        fits: Any result or classical estimate; or several, in a list or by label, among which
            there may be distributions.
        ax: The `Axes` to draw on.
    """
    fitted, seen = _against_data(fits, "pp")
    positions = [fit.observed.positions("pp") for fit in fitted if fit.observed]
    points = [(1 - fit.survival(x)[0], p) for fit, (x, p) in zip(fitted, positions, strict=True)]
    figure, (panel,) = panels(ax, size=SQUARE)
    _against_diagonal(panel, fitted, points, 0.0)
    x = given_age("fitted fraction failed", seen)
    finish(panel, x=x, y="observed fraction failed", legend="upper left")
    return figure


@quiet
def total_time_on_test(fits: Any, *, ax: AxesLike = None) -> Figure:
    """The scaled total time on test, which shows the hazard's shape without a model.

    A constant hazard follows the diagonal, a rising one arches above it, a falling one sags below
    it, and a bathtub sags and then arches. Both axes are scaled to reach 1 at the last failure, so
    this holds under censoring too.

    Args:
        fits: Data, or any result, classical estimate or distribution; or several, in a list or
            by label.
        ax: The `Axes` to draw on.
    """
    fitted, seen = _against_data(fits, "total_time_on_test", needs_fit=False)
    for observed in seen:
        observed.require_failures("total_time_on_test")
        if len(observed.curve.times) < 2:
            raise UndefinedEstimateError(
                "Failures at a single age say nothing of the hazard's shape.", "Use plots.survival."
            )
    figure, (panel,) = panels(ax, size=SQUARE)
    overlay = Overlay(panel, fitted, seen)
    for observed, style in overlay.data():
        x, y = _observed_time_on_test(observed)
        kept, label = spread_along(250, x, y), style.label("data")
        panel.plot(
            x[kept], y[kept], ".-", color=style.colour, linewidth=0.8, markersize=5, label=label
        )
    for fit in fitted:
        assert fit.observed
        ages = _ages_to_last_failure(fit.observed)
        x, y = _scaled_time_on_test(ages, np.append(0.0, 1 - fit.survival(ages[1:])[0]))
        overlay.curve(fit, x, y[None])
    panel.plot([0, 1], [0, 1], label="constant hazard", zorder=1, **GUIDE)
    finish(panel, x=given_age("share of failures", seen), y="share of total time on test")
    return figure


def _against_data(
    given: Any, plot: str, needs_fit: bool = True
) -> tuple[list[Fit], list[Observed]]:
    """A level of a regression at which nothing failed has no point, and is left out."""
    fitted, seen = fits_and_data(given, plot, needs_fit=needs_fit)
    if any(fit.observed is None for fit in fitted):
        raise UndefinedEstimateError(
            f"No unit was tested at that condition, so plots.{plot} has no data to show.",
            "Check the whole fit with plots.residuals.",
        )
    least = 2 if plot == "total_time_on_test" else 1
    levels = [fit for fit in fitted if fit.result and fit.result.model.condition is not None]
    empty = {fit.observed for fit in levels if fit.observed and len(fit.observed.points[0]) < least}
    if len(empty) == len(seen):
        return fitted, seen
    return [f for f in fitted if f.observed not in empty], [o for o in seen if o not in empty]


def _against_diagonal(
    panel: Axes, fits: Sequence[Fit], points: Sequence[tuple[Floats, Floats]], least: float
) -> None:
    shown = [np.clip(pair, least, 1e200) for pair in points]
    for index, (fit, (x, y)) in enumerate(zip(fits, shown, strict=True)):
        marker, label = MARKERS[index % len(MARKERS)], literal(fit.label)
        panel.plot(x, y, marker, markersize=4.5, markerfacecolor="none", label=label)
    ends = min(pair.min() for pair in shown), max(pair.max() for pair in shown)
    panel.plot(ends, ends, zorder=1, **GUIDE)


def _ages_to_last_failure(observed: Observed) -> Floats:
    times = observed.curve.times
    even = np.linspace(observed.age, times[-1], 150)
    return np.union1d(even, times[spread_along(100, observed.curve.survival)])


def _observed_time_on_test(observed: Observed) -> tuple[Floats, Floats]:
    """Tied failures stand at their mean rank: at the last, rounding would pass for a sag."""
    ages, alive = observed.corners()
    x, y = (column[::2] for column in _scaled_time_on_test(ages, 1 - alive))
    data, times = observed.data, observed.curve.times
    exact = data.exact & np.isin(data.lower, times)
    ties = np.bincount(np.searchsorted(times, data.lower[exact]), data.counts[exact], len(times))
    x[1:] -= np.diff(x) * (1 - 1 / np.maximum(ties, 1)) / 2
    return x / x[-1], y


def _scaled_time_on_test(ages: Floats, failed: Floats) -> tuple[Floats, Floats]:
    total = np.append(0.0, np.cumsum(np.diff(ages) * (1 - (failed[1:] + failed[:-1]) / 2)))
    return failed / failed[-1], total / total[-1]
