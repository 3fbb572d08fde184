"""One quantity's posterior, as a histogram or a box."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemcmc.numerics.arguments import probability
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.arguments import named
from gemcmc.plots.canvas import AxesLike, finish, foreground, name_ticks, next_colour, panels
from gemcmc.plots.quantity_axis import (
    Log10,
    QuantityAxis,
    axis_across,
    axis_and_draws,
    notes_on,
    quantities_of,
    require_finite,
    require_result,
    single_value,
)
from gemcmc.plots.text import percent
from gemcmc.results.base import Quantities, Result
from gemcmc.results.posterior import Posterior
from gemcmc.results.samples import Samples

_UNSEEN = 0.002  # the share of each tail that may lie outside a histogram


@quiet
def histogram(
    posterior: Posterior,
    quantities: Quantities = None,
    *,
    prob: float = 0.95,
    log: bool | None = None,
    ax: AxesLike = None,
) -> Figure:
    """A histogram of the draws under the exact marginal density, with the HPD interval.

    Above three parameters there is no exact density, and `integrate` gives a histogram of its
    weighted points. The interval is that of `posterior.interval`, on a log scale too.

    Args:
        posterior: The result of `sample`; that of `integrate` gives the density alone.
        quantities: One panel for each; by default, the parameters.
        prob: The probability that the interval holds.
        log: Whether to use a log scale; by default, where the values span a factor of 100.
        ax: One `Axes` for each panel.
    """
    require_result(posterior, Posterior, "histogram", "model.sample(data) or model.integrate(data)")
    prob, exact = probability("prob", prob), posterior.by_quadrature()
    quantity_axes = [
        axis_and_draws(posterior, each, log)[0]
        if isinstance(posterior, Samples)
        else axis_across([posterior], each, log)
        for each in quantities_of(posterior, quantities)
    ]
    figure, axes = panels(ax, len(quantity_axes))
    for panel, axis in zip(axes, quantity_axes, strict=True):
        hpd = _draw_marginal(panel, posterior, exact, axis, prob)
        y = "density per decade" if axis.is_log else "density"
        title = f"{percent(prob)} HPD: {_span(*hpd)}"
        notes = notes_on([posterior], axis.quantity)
        finish(panel, x=axis.label, y=y, title=title, notes=notes, legend=panel is axes[0])
    return figure


def _draw_marginal(
    panel: Axes, posterior: Posterior, exact: Any, axis: QuantityAxis, prob: float
) -> tuple[float, float]:
    """Gives the interval."""
    quantity, colour = axis.quantity, next_colour(panel)
    linear = Log10(quantity) if axis.is_log else quantity
    hpd, unseen = posterior.interval(quantity, prob), min(_UNSEEN, (1 - prob) / 4)
    low, first, third, high = require_finite(
        axis, [posterior.quantile(linear, p) for p in (unseen, 0.25, 0.75, 1 - unseen)]
    )
    if not high - low > 1e-13 * abs(high):
        raise single_value(quantity)
    # A polynomial tail would squeeze the body of the distribution into one bin.
    if third > first:
        low = max(low, min(first - 6 * (third - first), np.inf if axis.is_log else hpd[0]))
        high = min(high, max(third + 6 * (third - first), axis.to_linear(hpd[1])))
    top = 0.0
    if isinstance(posterior, Samples) or not exact:
        logs, weight = posterior.weighted_logs()
        values = np.ravel(linear.scale.unlink(linear.linked(posterior.model.law(logs))))
        count = int(np.clip(2 * (weight @ weight) ** (-1 / 3), 5, 60))
        edges = np.linspace(low, high, count + 1)
        bars = np.histogram(values, edges, weights=weight)[0] / (edges[1] - edges[0])
        label, top = "draws" if isinstance(posterior, Samples) else "weighted points", bars.max()
        panel.stairs(bars, axis.from_linear(edges), fill=True, color=colour, alpha=0.4, label=label)
    if exact:
        places, heights = _interpolated(lambda at: exact.density(linear, at), low, high)
        top = max(top, np.quantile(heights, 0.99))  # a pole at the range's end may leave the panel
        look: Any = {"color": foreground(), "linewidth": 1.3}
        panel.plot(axis.from_linear(places), heights, label="exact", **look)
    panel.plot(
        np.clip(hpd, *axis.from_linear(np.array([low, high]))),
        [0.025, 0.025],
        transform=panel.get_xaxis_transform(),
        color=colour,
        linewidth=4,
        solid_capstyle="butt",
        label=f"{percent(prob)} HPD",
    )
    axis.apply(panel, "x")
    panel.set_ylim(0, max(1.12 * top, 0 if panel.get_autoscaley_on() else panel.get_ylim()[1]))
    return hpd


def _interpolated(
    density: Callable[[Floats], Floats], low: float, high: float
) -> tuple[Floats, Floats]:
    """The density at even places. Each value is costly, so a spline supplies those that it can."""
    from scipy.interpolate import CubicSpline

    places, heights = np.linspace(low, high, 16 * 16 + 1), np.full(16 * 16 + 1, np.nan)
    unit, wanted = np.arange(len(places)), np.arange(0, len(places), 16)
    guess = np.full(len(places), np.inf)
    for step in (8, 4, 2, 1, 0):
        heights[wanted] = np.minimum(density(places[wanted]), 1e300)
        known = ~np.isnan(heights)
        missed = wanted[np.abs(heights - guess)[wanted] > 0.004 * heights[known].max()]
        guess = CubicSpline(unit[known], np.sqrt(heights[known]))(unit) ** 2
        wanted = np.intersect1d([missed - step, missed + step], unit[~known])
        if not len(wanted):
            break
    return places, guess


def _span(low: float, high: float) -> str:
    """Both ends, with enough digits to tell them apart."""
    shared = np.log10(max(abs(low), abs(high)) / np.float64(high - low))
    digits = 3 + int(np.clip(np.nan_to_num(shared), 0, 12))
    return " to ".join(f"{float(f'{end:.{digits}g}'):.{max(digits, 6)}g}" for end in (low, high))


@quiet
def box(
    results: Result | Sequence[Result] | Mapping[Any, Result],
    quantities: Quantities = None,
    *,
    prob: float = 0.95,
    log: bool | None = None,
    ax: AxesLike = None,
) -> Figure:
    """Box plots: the median, the quartiles, and whiskers to the equal-tailed interval.

    Args:
        results: The result of `sample`, for one box a chain; or any results, in a list or by
            label, for one box each.
        quantities: One panel for each; by default, the first result's parameters.
        prob: The probability between the ends of the whiskers.
        log: Whether to use a log scale; by default, where the values span a factor of 100.
        ax: One `Axes` for each panel.
    """
    prob, fits = probability("prob", prob), named(results)
    for fit in fits.values():
        require_result(fit, Result, "box", "sample, integrate, lindley or mle")
    shares, listed = [(1 - prob) / 2, 0.25, 0.5, 0.75, (1 + prob) / 2], list(fits.values())
    quantity_axes = [
        axis_across(listed, each, log) for each in quantities_of(listed[0], quantities)
    ]
    figure, axes = panels(ax, len(quantity_axes))
    for panel, axis in zip(axes, quantity_axes, strict=True):
        if isinstance(results, Samples):
            rows = np.quantile(results.values(axis.quantity), shares, axis=1).T
            labels = [str(chain) for chain in range(len(rows))]
        else:
            rows = np.array([[fit.quantile(axis.quantity, p) for p in shares] for fit in listed])
            labels = list(fits)
        _draw_boxes(panel, require_finite(axis, rows), labels)
        axis.apply(panel, "y")
        x, title = (
            "chain" * isinstance(results, Samples),
            f"quartiles and equal-tailed {percent(prob)}",
        )
        notes = notes_on(listed, axis.quantity)
        finish(panel, x=x, y=axis.label, title=title, notes=notes, legend=False)
    return figure


def _draw_boxes(panel: Axes, rows: Any, labels: list[str]) -> None:
    panel.bxp(
        [dict(zip(("whislo", "q1", "med", "q3", "whishi"), row, strict=True)) for row in rows],
        positions=range(len(rows)),
        widths=0.5,
        showfliers=False,
        patch_artist=True,
        boxprops={"facecolor": (next_colour(panel), 0.4)},
        medianprops={"color": foreground(), "linewidth": 1.5},
        manage_ticks=False,
    )
    step = -(-len(rows) // 12)
    is_crowded = max(map(len, labels)) * len(labels[::step]) > 40
    slant: Any = {"rotation": 30, "ha": "right"} if is_crowded else {}
    name_ticks(panel.xaxis, range(0, len(rows), step), labels[::step], **slant)
    panel.set_xlim(-0.6, len(rows) - 0.4)
