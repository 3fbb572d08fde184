"""What priors and posteriors predict: survival curves, replicated data and numbers of failures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemcmc.analyses.fitting import require_model
from gemcmc.analyses.forecasts import Forecast
from gemcmc.analyses.predictive_checks import PredictiveCheck
from gemcmc.models.model import Model
from gemcmc.numerics.arguments import one_of, probability
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.canvas import (
    AxesLike,
    finish,
    foreground,
    next_colour,
    panels,
    shade_extrapolation,
    use_counts,
    use_log,
    use_plain,
)
from gemcmc.plots.conditions import Condition
from gemcmc.plots.curves import show_survival_down_to
from gemcmc.plots.observed import Observed
from gemcmc.plots.quantity_axis import require_result
from gemcmc.plots.text import percent
from gemcmc.plots.time_axis import TimeAxis, checked_range, given_age
from gemcmc.results.extrapolation import NOTED_SHARE
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import as_lifetimes

_PRIOR_DRAWS, _CURVES, _BARS = 2_000, 25, 60


@quiet
def prior_survival(
    model: Model,
    *,
    data: Any = None,
    at: Condition | None = None,
    prob: float = 0.95,
    since: float | None = None,
    until: float | None = None,
    log: bool | None = None,
    seed: Any = None,
    ax: AxesLike = None,
) -> Figure:
    """The survival curves that the priors imply: a few of them, their median and a band.

    Args:
        model: A model whose priors are all proper.
        data: Lifetimes to draw over the curves. A regression needs them, for its columns.
        at: For a regression, the condition.
        prob: The prior probability that the band holds at each age.
        since: The first age to show.
        until: The last age to show; by default, the end of the data or of most lives.
        log: Whether ages are on a log scale; by default, where the lives span many decades.
        seed: Anything that `numpy.random.default_rng` takes.
        ax: The `Axes` to draw on.
    """
    prob, model = probability("prob", prob), require_model(model)
    if data is not None:
        model = model.for_data(data := as_lifetimes(data))
    model = model if at is None else model.at(at)
    law = model.sample_prior(_PRIOR_DRAWS, seed=seed)
    shown = None if data is None else model.population(data)
    seen = [] if shown is None else [Observed(shown, "data")]
    span: Any = {"since": since, "until": until, "log": log}
    time_axis = (
        replace(TimeAxis.of(seen, **span), oldest=None) if seen else _span_of_lives(law, **span)
    )
    age = seen[0].age if seen else 0.0
    ages = time_axis.ages(age)
    figure, (panel,) = panels(ax)
    _draw_fan(
        panel, ages, law.conditional_sf(ages - age, age) if age else law.sf(ages), prob, "prior"
    )
    for observed in seen:
        observed.draw_survival(panel, foreground())
    time_axis.apply(panel)
    show_survival_down_to(panel, 0.0)
    x = (data and data.time_label) or "time"
    finish(panel, x=x, y=given_age("survival", seen), notes=model.notes)
    return figure


@quiet
def predictive_check(
    check: PredictiveCheck,
    statistics: str | Sequence[str] | None = None,
    *,
    since: float | None = None,
    until: float | None = None,
    log: bool | None = None,
    ax: AxesLike = None,
) -> Figure:
    """The data's survival curve among those of data simulated from the posterior.

    Args:
        check: The result of `gm.predictive_check`.
        statistics: Rows of the check's summary. Each gets a panel, in place of the curves, with a
            histogram of the replicates and a line at the data.
        since: The first age to show.
        until: The last age to show. The replicates end with the data.
        log: Whether ages are on a log scale; by default, they are not.
        ax: One `Axes` for each panel.
    """
    require_result(check, PredictiveCheck, "predictive_check", "gm.predictive_check(posterior)")
    if statistics is not None:
        listed = statistics if isinstance(statistics, list | tuple) else [statistics]
        names = [one_of("A statistic", name, check.observed) for name in listed]
        figure, axes = panels(ax, len(names))
        for panel, name in zip(axes, names, strict=True):
            _draw_statistic(panel, check, name)
        return figure
    figure, (panel,) = panels(ax)
    observed = Observed(check.data, "data")
    ages = _determined_ages(observed, check.times)
    curves = check.replicated_survival[:, np.searchsorted(check.times, ages)]
    lowest = _draw_fan(panel, ages, curves, check.prob, "replicates")
    observed.draw_survival(panel, foreground())
    time_axis = replace(
        TimeAxis.of([observed], since=since, until=until, log=bool(log)), oldest=None
    )
    time_axis.apply(panel)
    show_survival_down_to(panel, min(lowest, check.observed_survival.min()))
    finish(panel, x=time_axis.label, y=given_age("survival", [observed]))
    return figure


@quiet
def forecast(
    forecast: Forecast,
    *,
    since: float | None = None,
    until: float | None = None,
    log: bool | None = None,
    ax: AxesLike = None,
) -> Figure:
    """The number of units that will fail: its distribution, or for several horizons its growth.

    Args:
        forecast: The result of `gm.forecast_failures`.
        since: With several horizons, the first to show.
        until: With several horizons, the last to show.
        log: With several horizons, whether they are on a log scale.
        ax: The `Axes` to draw on.
    """
    require_result(forecast, Forecast, "forecast", "gm.forecast_failures(posterior, horizon=...)")
    figure, (panel,) = panels(ax)
    horizons, first = np.unique(forecast.horizon, return_index=True)
    low, high, mean = (np.ravel(each)[first] for each in (*forecast.interval(), forecast.mean))
    colour, name = next_colour(panel), f"{percent(forecast.prob)} prediction interval"
    among = f"failures among {forecast.units:,} running unit{'s' * (forecast.units != 1)}"
    notes = [forecast.notes[first[-1]], *forecast.model_notes]
    if len(horizons) > 1:
        panel.fill_between(horizons, low, high, color=colour, alpha=0.18, linewidth=0, label=name)
        panel.plot(horizons, mean, ".-", color=colour, label="expected")
        panel.set_ylim(0, 1.05 * max(high.max(), mean.max(), 1))
        use_counts(panel.yaxis)
        _show_horizons(panel, horizons, np.ravel(forecast.extrapolated)[first], since, until, log)
        x = f"further time ({forecast.time_label})" if forecast.time_label else "further time"
        finish(panel, x=x, y=among, notes=notes, legend="upper left")
        return figure
    counts = forecast.draws.reshape(len(forecast.draws), -1)[:, 0]
    heights, edges = _whole_bars(counts, min(0.001, (1 - forecast.prob) / 4))
    panel.stairs(heights, edges, fill=True, color=colour, alpha=0.5)
    span = f"{name}: {low[0]:,} to {high[0]:,}"
    panel.axvspan(low[0] - 0.5, high[0] + 0.5, color=colour, alpha=0.12, linewidth=0, label=span)
    expected = f"{mean[0]:,.0f}" if mean[0] >= 100 else f"{mean[0]:.3g}"
    panel.axvline(mean[0], color=foreground(), linewidth=1.2, label=f"expected: {expected}")
    panel.set_ylim(0, 1.25 * heights.max())
    use_counts(panel.xaxis)
    x = f"{among}, within {horizons[0]:,.10g} {forecast.time_label or 'more'}"
    finish(panel, x=x, y="probability of each number", notes=notes)
    return figure


def _show_horizons(
    panel: Axes, horizons: Floats, past: Floats, since: Any, until: Any, log: bool | None
) -> None:
    """`past` is each horizon's share of failures that come after the oldest age in the data."""
    since, until = checked_range(since, until, log)
    (use_log if log else use_plain)(panel, "x")
    start, end = panel.set_xlim(since, until)
    if past[-1] > NOTED_SHARE:
        rising = np.maximum.accumulate(past)
        edge = start if past[0] > NOTED_SHARE else np.interp(NOTED_SHARE, rising, horizons)
        shade_extrapolation(panel, edge, end, "past the oldest unit")


def _span_of_lives(
    law: Distribution, since: float | None, until: float | None, log: bool | None
) -> TimeAxis:
    logs = np.clip(law.log_ppf([0.02, 0.5, 0.98]), -200, 200)
    first, middle, last = (
        np.exp(np.quantile(logs[:, i], p)) for i, p in enumerate([0.2, 0.5, 0.9])
    )
    if last <= first:  # so vague a prior that most lives are beyond the range of floats
        first, middle, last = np.exp([-200, 0, 200])
    since, until = checked_range(since, until, log)
    end = max(last, 2 * (since or 0)) if until is None else until
    is_log = middle < 0.02 * end and since != 0 if log is None else bool(log)
    return TimeAxis(since or (min(first, end / 100) if is_log else 0.0), end, is_log)


def _determined_ages(observed: Observed, ages: Floats) -> Floats:
    """Turnbull's estimate is unknown inside an interval, so ages there move to its start."""
    curve = observed.curve
    next_start = np.append(curve.starts, np.inf)[np.searchsorted(curve.times, ages, "right")]
    return np.unique(np.minimum(ages, next_start))


def _draw_fan(panel: Axes, ages: Floats, curves: Floats, prob: float, name: str) -> float:
    """A few curves, the median of all and a band. Gives the band's lowest point."""
    colour = next_colour(panel)
    low, median, high = np.quantile(curves, [(1 - prob) / 2, 0.5, (1 + prob) / 2], axis=0)
    panel.plot(ages, curves[:_CURVES].T, color=colour, linewidth=0.5, alpha=0.3, zorder=1)
    panel.plot(ages, median, color=colour, linewidth=1.6, label=f"{name}: median", zorder=1.5)
    label = f"{name}: central {percent(prob)}"
    panel.fill_between(ages, low, high, color=colour, alpha=0.15, linewidth=0, label=label)
    return float(low.min())


def _draw_statistic(panel: Axes, check: PredictiveCheck, name: str) -> None:
    seen, made, x = check.observed[name], check.replicated[name], name
    if np.ptp(seen) > 0:  # it depends on the parameters, so the replicates come in pairs
        seen, made, x = 0 * seen, made - seen, f"{name}: replicate less data"
    made = made[np.isfinite(made)]
    if len(made):
        if np.all(made == np.round(made)):
            heights, edges = _whole_bars(made, 0.0)
        else:
            heights, edges = np.histogram(made, 30)
        panel.stairs(
            heights, edges, fill=True, color=next_colour(panel), alpha=0.4, label="replicates"
        )
    panel.axvline(seen[0], color=foreground(), linewidth=1.5, label="data")
    panel.set_yticks([])
    title = f"p = {check.p_values[name]:.3f}" if len(made) else "undefined in every replicate"
    finish(panel, x=x, title=title)


def _whole_bars(counts: Any, unseen: float) -> tuple[Floats, Floats]:
    """The probability of each whole number, averaged over bars that each hold equally many."""
    low, high = np.quantile(counts, [unseen, 1 - unseen], method="inverted_cdf")
    width = np.ceil((high - low + 1) / _BARS)
    edges = low - 0.5 + width * np.arange(np.ceil((high - low + 1) / width) + 1)
    return np.histogram(counts, edges)[0] / (len(counts) * width), edges
