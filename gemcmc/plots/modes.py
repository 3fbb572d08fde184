"""Competing failure modes: each on probability paper, and their shares of the failures."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.arguments import fits_and_data
from gemcmc.plots.bands import Band
from gemcmc.plots.canvas import TALL, AxesLike, finish, foreground, next_colour, panels, use_percent
from gemcmc.plots.conditions import has_no_condition, stresses
from gemcmc.plots.fits import Fit
from gemcmc.plots.marks import ages_worth_showing
from gemcmc.plots.observed import Observed
from gemcmc.plots.probability import on_paper
from gemcmc.plots.quantity_axis import require_result
from gemcmc.plots.text import literal
from gemcmc.plots.thinning import spread_along
from gemcmc.plots.time_axis import TimeAxis, given_age
from gemcmc.results.base import Quantities, Result
from gemcmc.results.residuals import hazard_by
from gemcmc.vocabulary.modes import modes_of_rows

_POINTS, _AGES, _CELLS, _STEPS = 256, 50, 32, 500


@quiet
def modes(
    fit: Result,
    *,
    quantities: Quantities = None,
    prob: float | None = 0.95,
    bound: str | None = None,
    paper: Any = None,
    since: float | None = None,
    until: float | None = None,
    log: bool | None = None,
    ax: AxesLike = None,
) -> Figure:
    """A probability plot with a line for each mode on its own, and the system's curve above them.

    A mode's points treat the other modes' failures as suspensions. If some failure's mode is
    unknown, only the system has points. The other arguments are those of `probability`, and the
    band and the marks are the system's.

    Args:
        fit: The result of `CompetingModes`, or a view of it.
    """
    band, system = Band.of(prob, bound), _system(fit, "modes")
    fitted = []
    for mode in _acting(fit):
        alone = fit.only(mode)
        data = alone.model.population(fit.data)
        observed = None if data is None else Observed(data, mode, is_one_mode=True)
        age = observed.age if observed else 0.0
        fitted.append(system.view(alone, label=mode, observed=observed, age=age, is_context=True))
    fitted.append(system)
    seen = [each.observed for each in fitted if each.observed]
    return on_paper(fitted, seen, quantities, band, paper, ax, since=since, until=until, log=log)


@quiet
def incidence(
    fit: Result,
    *,
    since: float | None = None,
    until: float | None = None,
    log: bool | None = None,
    ax: AxesLike = None,
) -> Figure:
    """The fraction that fails of each mode by each age, stacked up to the system's fraction failed.

    The layers are posterior means, which add up. The steps are the data's own estimate of their
    edges (Aalen and Johansen's); with intervals or unknown modes, of the top edge alone.

    Args:
        fit: The result of `CompetingModes`, or a view of it.
        since: The first age to show.
        until: The last age to show; by default, just after the data end.
        log: Whether ages are on a log scale; by default, where the failures crowd near 0.
        ax: The `Axes` to draw on.
    """
    system, acting = replace(_system(fit, "incidence"), points=_POINTS), _acting(fit)
    seen, reach = [system.observed] if system.observed else [], ages_worth_showing([system])
    time_axis = TimeAxis.of(seen, [system], since=since, until=until, log=log, reach=reach)
    ages = time_axis.ages(system.age, _AGES)

    def layers(law: Any) -> Floats:
        failed = -np.expm1(hazard_by(law, system.age) - hazard_by(law, ages))
        shares = (np.exp(law.log_share(mode, system.age, ages, _CELLS)) for mode in acting)
        return np.array([np.where(failed > 0, failed * share, 0.0) for share in shares])

    edges = np.cumsum([np.zeros(len(ages)), *system.mean(layers)], axis=0)
    figure, (panel,) = panels(ax, size=TALL)
    for mode, low, high in zip(acting, edges, edges[1:], strict=False):
        colour = next_colour(panel)
        look: Any = {"facecolor": (colour, 0.45), "edgecolor": colour, "linewidth": 1.0}
        panel.fill_between(ages, low, high, label=literal(mode), **look)
    top = edges.max()
    for observed in seen:
        _draw_observed(panel, observed, fit.model.mode_column, acting)
        top = max(top, 1 - observed.curve.sf(time_axis.end))
    time_axis.apply(panel)
    panel.set_ylim(0, 1.05 * top or 1.0)
    use_percent(panel.yaxis)
    y = given_age("fraction failed", [system])
    finish(panel, x=time_axis.label, y=y, notes=system.notes, legend="below")
    return figure


def _acting(fit: Result) -> tuple[str, ...]:
    return getattr(fit.model, "acting", ())


def _system(fit: Any, plot: str) -> Fit:
    require_result(fit, Result, plot, "gm.CompetingModes(model, mode=column).sample(data)")
    if not _acting(fit):
        raise GemcmcError(
            f"plots.{plot} needs failure modes, and the {fit.model.title} model has none.",
            "Give it the result of gm.CompetingModes(model, mode=column).sample(data).",
        )
    if has_no_condition(fit):
        raise GemcmcError(
            f"The modes depend on {', '.join(stresses(fit.model))}, and no condition was given.",
            f"Give plots.{plot} the fit at one, from fit.at(...).",
            "Give --at.",
        )
    return fits_and_data({"system": fit}, plot)[0][0]


def _draw_observed(panel: Axes, observed: Observed, column: Any, acting: tuple[str, ...]) -> None:
    """Each fall of the Kaplan-Meier estimate is shared among the modes that failed there."""
    curve, data = observed.curve, observed.data
    found, index = modes_of_rows(data, column)
    if curve.method != "Kaplan-Meier" or np.any(index[data.exact] < 0):
        observed.draw_survival(panel, foreground(), as_failed=True)
        return
    rows = data.exact & np.isin(data.lower, curve.times)
    failed = np.zeros((len(acting), len(curve.times)))
    layer = np.array([acting.index(mode) for mode in found], dtype=int)[index[rows]]
    np.add.at(failed, (layer, np.searchsorted(curve.times, data.lower[rows])), data.counts[rows])
    falls = -np.diff(curve.survival, prepend=1.0) * failed / failed.sum(axis=0)
    edges = np.cumsum(np.cumsum(np.pad(falls, ((0, 0), (1, 1))), axis=1), axis=0)
    ages = np.concatenate([[observed.age], curve.times, [observed.exits.max()]])
    kept = spread_along(_STEPS, ages, edges[-1])
    for place, edge in enumerate(edges):
        label = "Aalen-Johansen" if place == len(edges) - 1 else f"_{acting[place]}: observed"
        look: Any = {"color": foreground(), "linewidth": 1.0, "drawstyle": "steps-post"}
        panel.plot(ages[kept], edge[kept], label=label, **look)
