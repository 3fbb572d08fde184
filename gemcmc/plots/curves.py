"""Fitted curves against age: survival, hazard and density."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.arguments import fits_and_data
from gemcmc.plots.bands import Band
from gemcmc.plots.canvas import AxesLike, panels, use_log
from gemcmc.plots.conditions import By, Conditions, held_note
from gemcmc.plots.marks import Marks, ages_worth_showing
from gemcmc.plots.observed import Observed
from gemcmc.plots.overlay import Overlay, size_for
from gemcmc.plots.time_axis import TimeAxis, given_age
from gemcmc.results.base import Quantities
from gemcmc.vocabulary.quantities import Hazard

_STEEP = 30  # a hazard that climbs this far above its usual level would hide its own shape


@quiet
def survival(
    fits: Any,
    *,
    quantities: Quantities = None,
    prob: float | None = 0.95,
    bound: str | None = None,
    at: Conditions = None,
    by: By = None,
    since: float | None = None,
    until: float | None = None,
    log: bool | None = None,
    ax: AxesLike = None,
) -> Figure:
    """The fitted survival curve and its band, over the Kaplan-Meier or Turnbull estimate.

    A posterior's line is its median at each age. If every unit entered late, all the curves are
    those of units that reached the age named on the axis.

    Args:
        fits: Any result, classical estimate, distribution or data; or several, in a list or by
            label.
        quantities: The plot reaches and marks the B-lives (`Quantile`) and mission times
            (`Reliability`) among these.
        prob: The probability that the band holds at each age; None draws no band.
        bound: "lower" or "upper" draws that one-sided bound in place of the interval.
        at: For a regression, a use condition such as `{"temp_c": 130}`, or a list of them.
        by: For a regression, the columns whose levels get a curve. The others are held at their
            values in `at`, or else at typical ones.
        since: The first age to show.
        until: The last age to show; by default, just after the data end.
        log: Whether ages are on a log scale; by default, where the failures crowd near 0.
        ax: The `Axes` to draw on.
    """
    band = Band.of(prob, bound)
    fitted, seen = fits_and_data(fits, "survival", needs_fit=False, at=at, by=by)
    marks = Marks.of(quantities, fitted, band)
    reach = marks.ages(latest=1.2)
    reach = reach if len(reach) and seen else np.append(reach, ages_worth_showing(fitted))
    time_axis = TimeAxis.of(seen, fitted, since=since, until=until, log=log, reach=reach)
    figure, (panel,) = panels(ax, size=size_for(fitted))
    overlay = Overlay(panel, fitted, seen)
    lowest = [observed.curve.sf(time_axis.end) for observed in seen]
    for fit in fitted:
        ages = time_axis.ages(fit.age)
        rows = fit.survival(ages, None if fit.is_context else band)
        overlay.curve(fit, ages, rows, band)
        overlay.mark_ends_of_data(fit, ages, rows[0])
        lowest.append(rows.min(initial=1.0))
    for observed, style in overlay.data():
        observed.draw_survival(panel, style.colour, style.label(observed.curve.method))
        overlay.key(style, observed.curve.method, "-", linewidth=1.1, drawstyle="steps-mid")
    time_axis.apply(panel)
    show_survival_down_to(panel, min(lowest))
    marks.draw(overlay, is_survival=True)
    y = given_age("survival", [*seen, *fitted])
    overlay.finish(x=time_axis.label, y=y, notes=held_note(fits, at, by))
    return figure


@quiet
def hazard(
    fits: Any,
    *,
    prob: float | None = 0.95,
    at: Conditions = None,
    by: By = None,
    since: float | None = None,
    until: float | None = None,
    log: bool | None = None,
    ax: AxesLike = None,
) -> Figure:
    """The fitted hazard and its band. A posterior's line is its median at each age.

    Args:
        fits: Any result or classical estimate; or several, in a list or by label, among which
            there may be distributions.
        prob: The probability that the band holds at each age; None draws no band.
        at: For a regression, a use condition such as `{"temp_c": 130}`, or a list of them.
        by: For a regression, the columns whose levels get a curve. The others are held at their
            values in `at`, or else at typical ones.
        since: The first age to show.
        until: The last age to show; by default, just after the data end.
        log: Whether both scales are logs. By default they are where the failures crowd near 0,
            and the hazard's is also where it climbs steeply.
        ax: The `Axes` to draw on.
    """
    band, (fitted, seen) = Band.of(prob), fits_and_data(fits, "hazard", at=at, by=by)
    time_axis = TimeAxis.of(
        seen, fitted, since=since, until=until, log=log, reach=ages_worth_showing(fitted)
    )
    figure, (panel,) = panels(ax, size=size_for(fitted))
    overlay, ages, curves = Overlay(panel, fitted, seen), time_axis.ages(), []
    for fit in fitted:
        curves.append(fit.rows(Hazard(ages), None if fit.is_context else band))
        overlay.curve(fit, ages, curves[-1], band)
        overlay.mark_ends_of_data(fit, ages, curves[-1][0])
    time_axis.apply(panel)
    top = max(_top(time_axis, ages, rows) for rows in curves)
    lines = np.array([rows[0, _past_pole(time_axis, ages)] for rows in curves])
    is_steep = log is None and top > _STEEP * np.median(lines, axis=1).max()
    if (time_axis.is_log or is_steep) and top > 0:
        use_log(panel, "y")
        panel.set_ylim(max(lines[lines > 0].min(initial=top) / 3, top * 1e-30), 2 * top)
    else:
        _show_up_to(panel, top)
    y = f"hazard (1 / {time_axis.label})"
    overlay.finish(x=time_axis.label, y=y, notes=held_note(fits, at, by))
    return figure


@quiet
def density(
    fits: Any,
    *,
    prob: float | None = None,
    at: Conditions = None,
    by: By = None,
    since: float | None = None,
    until: float | None = None,
    log: bool | None = None,
    ax: AxesLike = None,
) -> Figure:
    """Fitted densities over a histogram of the data. A posterior's line is its mean at each age.

    A bar's area is the fall of the Kaplan-Meier or Turnbull estimate across it, so the bars
    allow for censoring and late entry.

    Args:
        fits: Any result, classical estimate, distribution or data; or several, in a list or by
            label.
        prob: Draw a band that holds this probability at each age.
        at: For a regression, a use condition such as `{"temp_c": 130}`, or a list of them.
        by: For a regression, the columns whose levels get a curve. The others are held at their
            values in `at`, or else at typical ones.
        since: The first age to show.
        until: The last age to show; by default, just after the data end.
        log: Whether ages are on a log scale, and the density per decade; by default, where the
            failures crowd near 0.
        ax: The `Axes` to draw on.
    """
    band = Band.of(prob)
    fitted, seen = fits_and_data(fits, "density", needs_fit=False, at=at, by=by)
    time_axis = TimeAxis.of(
        seen, fitted, since=since, until=until, log=log, reach=ages_worth_showing(fitted)
    )
    figure, (panel,) = panels(ax, size=size_for(fitted))
    overlay, tops = Overlay(panel, fitted, seen), [0.0]
    for observed, style in overlay.data():
        if len(observed.curve.times):
            bars, edges = _bars(observed, time_axis)
            label = style.label("data")
            panel.stairs(bars, edges, fill=True, color=style.colour, alpha=0.18, label=label)
            tops.append(bars.max())
    for fit in fitted:
        ages = time_axis.ages(fit.age)
        rows = fit.density(ages, band) * (ages * np.log(10) if time_axis.is_log else 1.0)
        overlay.curve(fit, ages, rows, band)
        overlay.mark_ends_of_data(fit, ages, rows[0])
        tops.append(_top(time_axis, ages, rows))
    time_axis.apply(panel)
    _show_up_to(panel, max(tops))
    name = "density per decade" if time_axis.is_log else f"density (1 / {time_axis.label})"
    y = given_age(name, [*seen, *fitted])
    overlay.finish(x=time_axis.label, y=y, notes=held_note(fits, at, by))
    return figure


def show_survival_down_to(panel: Axes, lowest: float) -> None:
    """Where few units fail, the whole range from 0 to 1 would show only a flat line."""
    fall = 1 - lowest if 0.4 < lowest < 1 - 1e-13 else 1.0
    bottom = 1 - 1.04 * fall
    if not panel.get_autoscaley_on():
        bottom = min(bottom, panel.get_ylim()[0])
    panel.set_ylim(bottom, 1 + 0.03 * (1 - bottom))
    if panel.get_yscale() == "linear":
        panel.yaxis.set_major_formatter("{x:.14g}")


def _past_pole(time_axis: TimeAxis, ages: Floats) -> Any:
    return ages >= time_axis.spaced(60)[0 if time_axis.is_log else 1]


def _top(time_axis: TimeAxis, ages: Floats, rows: Floats) -> float:
    """A height that holds the curve, but neither a pole at its start nor a band that runs off."""
    shown = rows[:, _past_pole(time_axis, ages)]
    shown = np.where(shown < 1e300, shown, 0.0)
    return float(min(shown.max(), 3 * max(shown[0].max(), np.median(shown[-1]))))


def _show_up_to(panel: Axes, top: float) -> None:
    earlier = 0.0 if panel.get_autoscaley_on() else panel.get_ylim()[1]
    panel.set_ylim(0, max(1.08 * top, earlier) or 1.0)


def _bars(observed: Observed, time_axis: TimeAxis) -> tuple[Floats, Floats]:
    curve, last = observed.curve, observed.exits.max()
    count = int(np.clip(2.5 * observed.data.failures ** (1 / 3), 4, 50))
    first = max(time_axis.start, observed.age)
    if first >= last:
        first = observed.age or last / 2
    edges = TimeAxis(first, last, time_axis.is_log).spaced(min(count, len(curve.times) + 3) + 1)
    if np.all(curve.starts < curve.times) and len(curve.times) <= count:
        edges = np.union1d(np.maximum(curve.starts, first), curve.times)  # the inspections
    elif not time_axis.is_log and len(curve.times) > 2:
        edges = _on_lattice(edges, curve.times)
    fall = -np.diff(np.interp(np.nextafter(edges, np.inf), *observed.corners()))
    return fall / np.diff(np.log10(edges) if time_axis.is_log else edges), edges


def _on_lattice(edges: Floats, times: Floats) -> Floats:
    """Where the times were rounded, bars that each span equally many of the possible values."""
    step, width = np.diff(times).min(), edges[1] - edges[0]
    steps = (times - times[0]) / step
    if width > 20 * step or not np.allclose(steps, steps.round(), rtol=0, atol=1e-6):
        return edges
    width = step * np.ceil(width / step)
    start = times[0] - step / 2
    end = edges[-1] + step / 2  # nothing was watched beyond this
    return np.unique(np.clip(np.arange(start, end + width - step / 4, width), edges[0], end))
