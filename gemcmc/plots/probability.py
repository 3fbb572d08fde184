"""The probability plot."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.arguments import fits_and_data
from gemcmc.plots.bands import Band
from gemcmc.plots.canvas import TALL, AxesLike, panels
from gemcmc.plots.conditions import By, Conditions, held_note
from gemcmc.plots.fits import Fit
from gemcmc.plots.marks import Marks, ages_of_untested
from gemcmc.plots.observed import Observed
from gemcmc.plots.overlay import Overlay, Style
from gemcmc.plots.paper import Paper, paper_for
from gemcmc.plots.text import figure_of, percent
from gemcmc.plots.time_axis import TimeAxis, given_age
from gemcmc.results.base import Quantities
from gemcmc.results.posterior import Posterior

_AGES = 48  # the curves are nearly straight
_USUAL_SPAN = (0.01, 0.5)  # of the fractions failed, where the data set none


@quiet
def probability(
    fits: Any,
    *,
    quantities: Quantities = None,
    prob: float | None = 0.95,
    bound: str | None = None,
    at: Conditions = None,
    by: By = None,
    paper: Any = None,
    since: float | None = None,
    until: float | None = None,
    log: bool | None = None,
    ax: AxesLike = None,
) -> Figure:
    """The fraction failed on the family's own paper, where points that fit follow a straight line.

    Triangles along the bottom mark the suspensions. A regression has a line for each tested
    condition.

    For a family with no printed paper, the paper is ruled at the estimated shapes. The title gives
    the MLE, or each parameter's posterior median. If every unit entered late, one fit is still
    shown from new, and the points start from its fraction failed at the entry age.

    Args:
        fits: Any result, classical estimate, distribution or data; or several, in a list or by
            label.
        quantities: The plot reaches and marks the B-lives (`Quantile`) and mission times
            (`Reliability`) among these.
        prob: The probability that the band holds at each age; None draws no band.
        bound: "lower" or "upper" draws that one-sided bound on life in place of the interval.
        at: For a regression, a use condition such as `{"temp_c": 130}`, or a list of them.
        by: For a regression, the columns whose levels get a line. The others are held at their
            values in `at`, or else at typical ones.
        paper: "weibull", "lognormal" or "loglogistic", or a fit whose paper to use. By default it
            is the first fit's, and for data alone the Weibull's.
        since: The first age to show.
        until: The last age to show.
        log: False puts ages on a linear scale, where the line is no longer straight.
        ax: The `Axes` to draw on.
    """
    band = Band.of(prob, bound)
    fitted, seen = fits_and_data(fits, "probability", needs_fit=False, at=at, by=by)
    notes = held_note(fits, at, by)
    return on_paper(
        fitted, seen, quantities, band, paper, ax, notes, since=since, until=until, log=log
    )


def on_paper(
    fitted: Sequence[Fit],
    seen: Sequence[Observed],
    quantities: Quantities,
    band: Band | None,
    paper: Any,
    ax: AxesLike,
    notes: Sequence[str] = (),
    **span: Any,
) -> Figure:
    ruled = paper_for(paper, fitted)
    if not fitted and not any(len(each.points[0]) for each in seen):
        seen[0].positions("probability")  # says why there is nothing to draw
    title, fitted = _with_parameters(fitted, ruled)
    fitted, before = _from_new(fitted, seen)
    points = {o: (o.points[0], before[o] + (1 - before[o]) * o.points[1]) for o in seen}
    marks = Marks.of(quantities, fitted, band)
    failed = np.concatenate([marks.fractions(), *(p for _, p in points.values())])
    failed = failed[(failed > 0) & (failed < 1)]
    if len(np.unique(failed)) < 2:
        failed = np.append(failed, _fractions_over_data(fitted))
    reach = marks.ages()
    if not len(reach):
        reach = ages_of_untested(fitted, np.minimum([failed.min(), failed.max()], 0.5))
    if len(seen) > 1 or not any(len(ages) > 1 for ages, _ in points.values()):
        # Every line enters at the foot of the paper, if that is not far from the data.
        feet = np.ravel([fit.ages_at(np.array([failed.min()])) for fit in fitted])
        exits = np.concatenate([reach, *(each.exits for each in seen)])
        reach = np.append(reach, np.clip(feet, exits[exits > 0].min() / 10, exits.max()))
    span["log"] = True if span["log"] is None else span["log"]
    time_axis = TimeAxis.of(seen, fitted, reach=reach, **span)

    figure, (panel,) = panels(ax, size=TALL)
    overlay = Overlay(panel, fitted, seen)
    draw_points(overlay, points, {each: _name_of(each, before[each]) for each in seen})
    for fit in fitted:
        ages = time_axis.ages(fit.age, _AGES if time_axis.is_log else 2 * _AGES)
        rows = 1 - fit.survival(ages, None if fit.is_context else band)
        overlay.curve(fit, ages, rows, band, marked=True)
        overlay.mark_ends_of_data(fit, ages, rows[0])
        for end, place in (("since", 0), ("until", -1)):
            if span[end] is not None and not fit.is_context:
                failed = np.append(failed, np.clip(rows[0, place], 1e-6, 0.999))
    time_axis.apply(panel)
    ruled.apply(panel, failed)
    marks.draw(overlay)
    if len(seen) > 1 and any(before.values()):
        notes = [*notes, "After late entry, the points start from the fitted fraction failed."]
    y = given_age("fraction failed", [*fitted, *(each for each in seen if not before[each])])
    overlay.finish(x=time_axis.label, y=y, title=title, notes=notes, legend="below")
    return figure


def _from_new(
    fitted: Sequence[Fit], seen: Sequence[Observed]
) -> tuple[list[Fit], dict[Observed, float]]:
    """Where every unit entered late, take the fraction that had failed by then from the fit.

    Rival fits of the same data would each move the points, so their curves stay conditional.
    """
    fitted, before = list(fitted), dict.fromkeys(seen, 0.0)
    for observed in seen:
        own = [index for index, fit in enumerate(fitted) if fit.observed is observed]
        if observed.age and len(own) == 1:
            whole = replace(fitted[own[0]], age=0.0)
            share = float(1 - whole.survival(np.array([observed.age]))[0, 0])
            if share < 0.999:
                fitted[own[0]], before[observed] = whole, max(share, 1e-300)
    return fitted, before


def _fractions_over_data(fitted: Sequence[Fit]) -> Floats:
    """With hardly a failure to go by, the fitted fraction at the oldest unit sets the height."""
    ends = [(fit, fit.observed.exits.max()) for fit in fitted if fit.observed]
    reached = [1 - fit.survival(np.array([end]))[0, 0] for fit, end in ends if end > fit.age]
    top = np.clip(max(reached), 1e-9, 0.9) if reached else None
    return np.array([top / 10, top] if top else _USUAL_SPAN)


def _name_of(observed: Observed, before: float) -> str:
    share = percent(float(f"{before:.2g}"))
    return observed.curve.method + f", from the fit's {share} at {observed.age:g}" * (before > 0)


def draw_points(
    overlay: Overlay, points: dict[Observed, tuple[Floats, Floats]], names: dict[Observed, str]
) -> None:
    """Each set's plotting positions, and a row of its suspensions along the bottom."""
    taken: list[Floats] = []
    for observed, style in overlay.data():
        if len(points[observed][0]) or (style.name and not style.is_hidden):
            label = style.label(names[observed])
            options: Any = {"color": style.colour, "markersize": 3.5, "label": label}
            if not observed.is_one_mode and any(each.is_one_mode for each in points):
                options |= {"markerfacecolor": "none", "markersize": 6}  # around a mode's own
            overlay.panel.plot(*points[observed], style.marker, zorder=2.5, **options)
        if len(observed.suspensions) and not observed.is_one_mode:
            ages = observed.suspensions
            row = sum(np.isclose(ages[:, None], other, rtol=0.03).any() for other in taken)
            _draw_suspensions(overlay, ages, style, int(row))
            taken.append(ages)


def _draw_suspensions(overlay: Overlay, ages: Floats, style: Style, row: int) -> None:
    panel: Axes = overlay.panel
    options: Any = {"markersize": 4.5, "markerfacecolor": "none", "markeredgewidth": 0.7}
    panel.plot(
        ages,
        np.full(len(ages), 0.018 + 0.02 * (row % 4)),
        "^",
        color=style.colour,
        transform=panel.get_xaxis_transform(),
        label=style.hidden().label("suspensions"),
        scaley=False,
        **options,
    )
    overlay.key(style.hidden(), "suspensions", "^", **options)


def _with_parameters(fitted: Sequence[Fit], paper: Paper) -> tuple[str, list[Fit]]:
    """A title with the parameters that all the lines share. The rest join the lines' labels."""

    def written(parts: Any) -> str:
        return ", ".join(f"{symbol} = {figure_of(value)}" for symbol, value in parts)

    own = [fit.parameters() for fit in fitted]
    shared = [part for part in own[0] if all(part in other for other in own)] if own else []
    labelled = []
    for fit, parts in zip(fitted, own, strict=True):
        rest = written(part for part in parts if part not in shared)
        is_level = fit.result and bool(fit.result.model.condition)
        labelled.append(
            replace(fit, label=f"{fit.label}: {rest}") if rest and not is_level else fit
        )
    title = f"{paper.name[:1].upper()}{paper.name[1:]} paper"
    if shared:
        is_median = isinstance(fitted[0].source, Posterior)
        title += f": {written(shared)}" + is_median * f" (median{'s' * (len(shared) > 1)})"
    return title, labelled
