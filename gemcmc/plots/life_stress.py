"""Life against stress: the picture of an accelerated test."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemcmc.numerics.arguments import one_of
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.bands import Band
from gemcmc.plots.canvas import (
    NEUTRAL,
    TALL,
    AxesLike,
    caption,
    finish,
    foreground,
    next_colour,
    once,
    panels,
    shade_extrapolation,
    use_log,
    use_plain,
)
from gemcmc.plots.conditions import (
    Conditions,
    levels,
    listed,
    regressions,
    shown,
    stresses,
    typical,
    words,
)
from gemcmc.plots.fits import Fit
from gemcmc.plots.paper import padded
from gemcmc.plots.text import literal
from gemcmc.plots.thinning import spread_along
from gemcmc.results.base import Quantities, Result
from gemcmc.results.extrapolation import oldest_age
from gemcmc.targets.modes import seen_by_mode
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.modes import modes_of_rows
from gemcmc.vocabulary.quantities import MeanLife, Quantile, Quantity, single_quantities

_STRESSES, _MOST_GROUPS, _MOST_POINTS, _MOST_COUNTED = 17, 4, 1_500, 12
_MOST_BOLD = 250
_DASHES = ("-", "--", "-.", ":")
_SCALE_NAMES = {"arrhenius": " (Arrhenius scale)", "log": " (log scale)"}


@quiet
def life_stress(
    fit: Result,
    stress: str | None = None,
    *,
    at: Conditions = None,
    quantities: Quantities = None,
    prob: float | None = 0.95,
    bound: str | None = None,
    ax: AxesLike = None,
) -> Figure:
    """The data and the fitted B-lives against one stress, carried to the use condition.

    The stress is on the scale of its term in the formula, so an Arrhenius or inverse power relation
    is straight. Where the other columns take up to four values, each has its own colour. Otherwise
    the lines hold them at their values in `at`, or else at typical ones.

    Args:
        fit: The result of a `Regression`, or its view at the use condition.
        stress: The column along the axis; by default, the formula's first that holds numbers.
        at: A use condition such as `{"temp_c": 130}`, or a list of them.
        quantities: The lives (`Quantile` and `MeanLife`) among these each get a line. By default
            they are B10, B50 and B90, or B50 alone where there are several colours.
        prob: The probability that a band holds at each stress; None draws no band.
        bound: "lower" or "upper" draws that one-sided bound in place of the interval.
        ax: The `Axes` to draw on.
    """
    parts, band = regressions(fit, "life_stress").values(), Band.of(prob, bound)
    model, data = fit.model, _failures_of_acting_modes(fit)
    stress = _stress_of(model, stress)
    others = [column for column in stresses(model) if column != stress]
    given = listed(at) or listed(
        model.condition and {c: model.condition[c] for c in stresses(model)}
    )
    uses = [fit.at(typical(fit.data, others) | dict(each)) for each in given]
    conditions = [dict(use.model.condition or {}) for use in uses]
    varied = [*others, *[model.batch] * any(model.batch in each for each in given)]
    held = [{c: v for c, v in each.items() if c in varied} for each in conditions]
    groups, row_group = levels(fit.data, others)
    is_split = len(groups) <= _MOST_GROUPS
    groups = groups if is_split else [] if held else [typical(fit.data, others)]
    groups += [each for i, each in enumerate(held) if each not in (*groups, *held[:i])]
    lives = _lives(quantities, len(groups))

    tested = fit.data.covariates[stress]
    in_use = [each[stress] for each in conditions]
    kind, forward, inverse = next(part for part in parts if stress in part.columns).transform(
        stress
    )
    first, last = _ends(forward(np.append(tested, in_use)), 0.0)
    along = inverse(np.linspace(first, last, _STRESSES))
    figure, (panel,) = panels(ax, size=TALL)
    whole, heights, colours = Fit("", fit), [], []
    for group in groups:
        views = [whole.view(fit.at({**group, stress: float(value)})) for value in along]
        colours.append(next_colour(panel))
        for index, life in enumerate(lives):
            colour = next_colour(panel) if index and len(groups) == 1 else colours[-1]
            is_banded = len(groups) == 1 or not held or group in held
            rows = np.hstack([view.rows(life, band if is_banded else None) for view in views])
            label = life.label + f", {words(group)}" * bool(group and len(groups) > 1)
            if np.isinf(rows[0]).all():  # above a plateau
                label, is_banded = f"{label}: not reached", False
            dashes = _DASHES[index % len(_DASHES) if len(groups) > 1 else 0]
            panel.plot(along, rows[0], dashes, color=colour, linewidth=1.6, label=literal(label))
            if band and is_banded:
                name = once(panel, band.name(fit))
                edges = np.clip(rows[1:], 1e-200, 1e200)
                panel.fill_between(along, *edges, color=colour, alpha=0.14, lw=0, label=name)
            for use, place, its in zip(uses, in_use, held, strict=True):
                if its == group:
                    heights.append(_draw_use(panel, place, whole.view(use), life, band, colour))
            heights.append(rows[0])
    if is_split and len(groups) > 1:
        for index, colour in enumerate(colours[: row_group.max() + 1]):
            heights.append(_draw_data(panel, data.take(row_group == index), stress, colour))
    else:
        heights.append(_draw_data(panel, data, stress, foreground()))

    _rule(panel, np.concatenate(heights), fit.data)
    _rule_stresses(panel, tested, in_use, (kind, forward, inverse))
    said = uses or [fit.at({**groups[0], stress: float(tested[0])})]
    notes = [note for view in said for note in view.model.notes]
    if not is_split:
        where = f" at {words(groups[0])}" if len(groups) == 1 else " at one value of the others"
        notes.append(f"The points are all the data; the lines are{where}.")
    x, y = stress + _SCALE_NAMES.get(kind, ""), fit.data.time_label or "time"
    finish(panel, x=x, y=y, notes=notes, legend="below")
    return figure


def _failures_of_acting_modes(fit: Result) -> Lifetimes:
    """A mode that is designed out leaves survivors."""
    acting = getattr(fit.model, "acting", ())
    if acting == fit.model.modes:
        return fit.data
    found, index = modes_of_rows(fit.data, str(fit.model.mode_column))
    return seen_by_mode(
        fit.data, ~np.isin(index, [i for i, m in enumerate(found) if m not in acting])
    )


def _stress_of(model: Any, stress: str | None) -> str:
    numbers = [column for column in stresses(model) if model.tested[column].levels is None]
    if not numbers:
        raise GemcmcError(
            "The formula has no column of numbers, so there is no stress to plot life against.",
            "Compare its levels with plots.survival or plots.probability.",
        )
    return numbers[0] if stress is None else one_of("stress", stress, numbers)


def _lives(quantities: Quantities, groups: int) -> Sequence[Quantity]:
    asked = single_quantities([] if quantities is None else quantities)
    lives = [each for each in asked if isinstance(each, Quantile | MeanLife)]
    return lives or [Quantile(p) for p in ((0.1, 0.5, 0.9) if groups == 1 else (0.5,))]


def _ends(places: Floats, margin: float) -> Floats:
    """A test at one stress still needs an axis with some width."""
    return padded(places, margin, 0.05 * abs(places[0]) or 1.0)


def _draw_use(
    panel: Axes, place: float, use: Fit, life: Quantity, band: Band | None, colour: Any
) -> Floats:
    rows = use.rows(life, band)[:, 0]
    options: Any = {"markerfacecolor": panel.get_facecolor(), "markeredgewidth": 1.4, "zorder": 3}
    panel.plot(place, rows[0], "o", color=colour, label=f"_{life.label} in use", **options)
    return np.clip(rows, rows[0] / 10, rows[0] * 10)


def _draw_data(panel: Axes, data: Lifetimes, stress: str, colour: Any) -> Floats:
    """Failures as dots or bars, and survivors as triangles with their number."""
    columns = np.column_stack([data.covariates[stress], data.lower, data.upper])
    rows, index = np.unique(columns, axis=0, return_inverse=True)
    kept = spread_along(_MOST_POINTS, np.arange(len(rows), dtype=float))
    (x, lower, upper), units = rows[kept].T, np.bincount(index.ravel(), data.counts)[kept]
    exact, alive, early = (
        lower == upper,
        (upper == np.inf) & (lower > 0),
        (lower == 0) & (upper < np.inf),
    )
    between = (lower > 0) & (lower < upper) & (upper < np.inf)
    hollow: dict[str, Any] = {"markerfacecolor": "none", "markeredgewidth": 0.9, "markersize": 6}
    dot = {"markersize": 3.5, "alpha": 0.75, "markeredgewidth": 0}
    if len(x) > _MOST_BOLD:  # or they would bury the lines
        hollow |= {"markersize": 4, "alpha": 0.3}
        dot |= {"markersize": 2.5, "alpha": 0.25}
    kinds: list[tuple[Any, Floats, str, str, dict[str, Any]]] = [
        (exact, lower, "o", "failures", dot),
        (alive, lower, "^", "suspensions", hollow),
        (early, upper, "v", "failed before", hollow),
    ]
    for chosen, ages, marker, name, options in kinds:
        if chosen.any():
            label = once(panel, name)
            panel.plot(
                x[chosen], ages[chosen], marker, color=colour, label=label, zorder=2.5, **options
            )
    if between.any():
        middle = np.sqrt(lower * upper)[between]
        reach = middle - lower[between], upper[between] - middle
        look: Any = {"fmt": "none", "capsize": 3, "linewidth": 1.0, "color": colour}
        panel.errorbar(x[between], middle, reach, label=once(panel, "failed between"), **look)
    if np.count_nonzero(crowded := alive & (units > 1)) <= _MOST_COUNTED:
        for place, age, count in zip(x[crowded], lower[crowded], units[crowded], strict=True):
            look = {"textcoords": "offset points", "fontsize": "x-small", "color": colour}
            panel.annotate(f"{count:,.0f}", (place, age), (5, 1), **look)
    return np.append(lower[lower > 0], upper[upper < np.inf])


def _rule(panel: Axes, heights: Floats, data: Lifetimes) -> None:
    heights = heights[(heights > 1e-100) & (heights < 1e100)]
    use_log(panel, "y")
    panel.set_ylim(*np.exp(padded(np.log(heights), 0.06, 0.5)))
    if heights.max() > (oldest := oldest_age(data)):
        panel.axhline(oldest, color=NEUTRAL, linestyle=":", linewidth=1.0, zorder=1)
        caption(panel, "oldest unit", y=oldest)
    panel.grid(True, color="0.5", alpha=0.15)
    panel.set_axisbelow(True)


def _rule_stresses(panel: Axes, tested: Floats, in_use: list[float], transform: Any) -> None:
    """The stress rises to the right, whichever way its term runs."""
    kind, forward, inverse = transform
    low, high = np.sort(inverse(_ends(forward(np.append(tested, in_use)), 0.07)))
    if kind != "linear":
        sign = np.sign(forward(high) - forward(low))
        functions = quiet(lambda x: sign * forward(x)), quiet(lambda x: inverse(sign * x))
        panel.set_xlim(low, high)  # before the scale, which 0 may lie outside
        panel.set_xscale("function", functions=functions)
    use_plain(panel, "x")
    marked = np.unique(np.append(tested, in_use))
    places = forward(marked)
    if len(marked) > 1 and np.abs(np.diff(places)).min() > np.ptp(places) / 13:
        panel.set_xticks(marked, [f"{value:.6g}" for value in marked])
    elif kind == "log":
        use_log(panel, "x")
    for edge, end in ((tested.min(), low), (tested.max(), high)):
        if any((place - edge) * (end - edge) > 0 for place in in_use):
            shade_extrapolation(panel, edge, end, "outside the tested range")
    for place in dict.fromkeys(in_use):
        panel.axvline(place, color=NEUTRAL, linestyle=":", linewidth=1.0, zorder=1.5)
        caption(panel, f"in use: {shown(place)}", x=place)
    panel.set_xlim(low, high)
