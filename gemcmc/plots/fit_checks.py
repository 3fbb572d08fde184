"""Plots on which a good fit, or a constant hazard, is a straight line."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import UndefinedEstimateError
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.canvas import GUIDE, SQUARE, AxesLike, finish, panels, use_log
from gemcmc.plots.curves import band_probability
from gemcmc.plots.fits import Fit, fits_and_data
from gemcmc.plots.observed import Observed, spread_along
from gemcmc.plots.overlay import Overlay
from gemcmc.plots.text import literal, percent
from gemcmc.plots.time_axis import TimeAxis, given_age, label_of

_MARKERS = "o^sDv"
_ROUND_SHARES = (0.5, 0.1, 0.9, 0.01, 0.99, 0.2, 0.05, 0.02, 0.7, 0.3)  # the most wanted first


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
    fitted, seen = fits_and_data(fits, "qq")
    positions = [fit.observed.positions("qq") for fit in fitted]
    points = [(fit.ages_at(p), ages) for fit, (ages, p) in zip(fitted, positions, strict=True)]
    is_log = TimeAxis.of(seen, log=log).is_log
    figure, (panel,) = panels(ax, size=SQUARE)
    if is_log:
        use_log(panel, "x")
        use_log(panel, "y")
    _against_diagonal(panel, fitted, points, 1e-200 if is_log else -1e200)
    x, y = given_age("fitted quantile", seen), f"observed ({label_of(seen)})"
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
    fitted, seen = fits_and_data(fits, "pp")
    positions = [fit.observed.positions("pp") for fit in fitted]
    points = [(1 - fit.survival(x)[0], p) for fit, (x, p) in zip(fitted, positions, strict=True)]
    figure, (panel,) = panels(ax, size=SQUARE)
    _against_diagonal(panel, fitted, points, 0.0)
    x = given_age("fitted fraction failed", seen)
    finish(panel, x=x, y="observed fraction failed", legend="upper left")
    return figure


@quiet
def probability(fits: Any, *, prob: float | None = 0.95, ax: AxesLike = None) -> Figure:
    """The fraction failed on Weibull paper, where a Weibull is straight and GE and EW bend.

    Args:
        fits: Any result, classical estimate, distribution or data; or several, in a list or by
            label.
        prob: The probability that the band holds at each age; None draws no band.
        ax: The `Axes` to draw on.
    """
    prob, (fitted, seen) = (
        band_probability(prob),
        fits_and_data(fits, "probability", needs_fit=False),
    )
    positions = {observed: observed.positions("probability") for observed in seen}
    ages, failed = map(np.concatenate, zip(*positions.values(), strict=True))
    start, end = np.exp(_padded(np.log(ages), 0.06, 0.5))
    time_axis, view = TimeAxis(start, end, True), _off_paper(_padded(_on_paper(failed), 0.1, 1.0))
    figure, (panel,) = panels(ax)
    overlay = Overlay(panel, fitted, seen)
    for observed, colour, prefix in overlay.data():
        label = literal(prefix + observed.curve.method)
        panel.plot(*positions[observed], "o", color=colour, markersize=3.5, label=label)
    for fit in fitted:
        ages = time_axis.ages(fit.observed.age)
        overlay.curve(fit, ages, 1 - fit.survival(ages, prob), prob)
    time_axis.apply(panel)
    panel.set_yscale("function", functions=(_on_paper, _off_paper))
    panel.set_ylim(*view)
    panel.yaxis.set_major_locator(ticker.FixedLocator(sorted(_paper_ticks(view))))
    panel.yaxis.set_major_formatter(ticker.FuncFormatter(_as_percent))
    panel.grid(True, color="0.5", alpha=0.15)
    panel.set_axisbelow(True)
    finish(panel, x=label_of(seen), y=given_age("fraction failed", seen), legend="upper left")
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
    fitted, seen = fits_and_data(fits, "total_time_on_test", needs_fit=False)
    for observed in seen:
        observed.require_failures("total_time_on_test")
        if len(observed.curve.times) < 2:
            raise UndefinedEstimateError(
                "Failures at a single age say nothing of the hazard's shape.", "Use plots.survival."
            )
    figure, (panel,) = panels(ax, size=SQUARE)
    overlay = Overlay(panel, fitted, seen)
    for observed, colour, prefix in overlay.data():
        x, y = _observed_time_on_test(observed)
        kept, label = spread_along(250, x, y), literal(f"{prefix}data")
        panel.plot(x[kept], y[kept], ".-", color=colour, linewidth=0.8, markersize=5, label=label)
    for fit in fitted:
        ages = _ages_to_last_failure(fit.observed)
        x, y = _scaled_time_on_test(ages, np.append(0.0, 1 - fit.survival(ages[1:])[0]))
        overlay.curve(fit, x, y[None])
    panel.plot([0, 1], [0, 1], label="constant hazard", zorder=1, **GUIDE)
    finish(panel, x=given_age("share of failures", seen), y="share of total time on test")
    return figure


def _against_diagonal(
    panel: Axes, fits: Sequence[Fit], points: Sequence[tuple[Floats, Floats]], least: float
) -> None:
    shown = [np.clip(pair, least, 1e200) for pair in points]
    for index, (fit, (x, y)) in enumerate(zip(fits, shown, strict=True)):
        marker, label = _MARKERS[index % len(_MARKERS)], literal(fit.label)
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


def _padded(values: Floats, share: float, if_single: float) -> Floats:
    margin = share * np.ptp(values) or if_single
    return np.array([values.min() - margin, values.max() + margin])


def _on_paper(failed: Any) -> Any:
    return np.log(-np.log1p(-np.clip(failed, 1e-300, 1 - 1e-16)))


def _off_paper(height: Any) -> Any:
    return -np.expm1(-np.exp(np.clip(height, -690, 3.5)))


def _as_percent(share: float, _position: Any) -> str:
    return percent(share)


def _paper_ticks(view: Floats) -> Iterator[float]:
    """Round fractions that keep their distance on the page."""
    decades, (low, high) = 10.0 ** -np.arange(3, 14), _on_paper(view)
    evenly = ticker.MaxNLocator(5).tick_values(*view)
    taken: list[float] = []
    for share in (
        *_ROUND_SHARES,
        *decades,
        *(1 - decades[:6]),
        *5 * decades,
        *2 * decades,
        *evenly,
    ):
        height = _on_paper(share)
        if low <= height <= high and all(abs(height - t) > (high - low) / 13 for t in taken):
            taken.append(height)
            yield share
