"""A limited failure population: the fraction failed, and the level at which it stops."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.arguments import fits_and_data
from gemcmc.plots.bands import Band
from gemcmc.plots.canvas import TALL, AxesLike, foreground, panels, use_percent
from gemcmc.plots.conditions import By, Conditions, held_note
from gemcmc.plots.fits import Fit
from gemcmc.plots.overlay import Overlay
from gemcmc.plots.text import figure_of, literal
from gemcmc.plots.time_axis import TimeAxis, given_age
from gemcmc.results.extrapolation import oldest_age
from gemcmc.results.residuals import hazard_by
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.quantities import Quantity

_LEVELLED = 0.97  # of the plateau, which the curve is followed to
_FARTHEST = 10  # times the oldest unit's age


@dataclass(frozen=True)
class _Plateau(Quantity):
    """The fraction of the units of this age that ever fail."""

    age: float
    range = "probability"

    def log_value(self, law: Distribution) -> Any:
        if not self.age:
            return law.logcdf(np.inf)
        return np.log(-np.expm1(hazard_by(law, self.age) + law.logsf(np.inf)))

    @property
    def label(self) -> str:
        return "the plateau"


@quiet
def plateau(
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
    """The fraction failed as it levels off, under the fraction that will ever fail.

    Args:
        fits: The result of `LimitedFailure`; or several fits, in a list or by label, to hold
            others against it.
        prob: The probability that the band holds at each age, and that the plateau's interval
            holds; None draws neither.
        at: For a regression, a use condition such as `{"temp_c": 130}`, or a list of them.
        by: For a regression, the columns whose levels get a curve.
        since: The first age to show.
        until: The last age to show; by default, where the data end or the curve has levelled off.
        log: Whether ages are on a log scale; by default, where the failures crowd near 0.
        ax: The `Axes` to draw on.
    """
    band, (fitted, seen) = Band.of(prob), fits_and_data(fits, "plateau", at=at, by=by)
    limited = [fit for fit in fitted if fit.result and fit.result.model.may_never_fail]
    if not limited:
        raise GemcmcError(
            "In this model every unit fails in the end, so there is no plateau.",
            "Give plots.plateau the result of gm.LimitedFailure(model).sample(data).",
        )
    levels = [_levels(fit, band) for fit in limited]
    reach = [_levelled(fit, level[0]) for fit, level in zip(limited, levels, strict=True)]
    time_axis = TimeAxis.of(seen, fitted, since=since, until=until, log=log, reach=reach)
    figure, (panel,) = panels(ax, size=TALL)
    overlay, top = Overlay(panel, fitted, seen), max(level[0] for level in levels)
    # A long upper tail of the fraction would flatten the curve; the legend gives its end.
    ceiling = 2 * top
    top = min(np.max(levels), ceiling)
    for fit in fitted:
        ages = time_axis.ages(fit.age)
        rows = 1 - fit.survival(ages, None if fit.is_context else band)
        overlay.curve(fit, ages, rows, band)
        overlay.mark_ends_of_data(fit, ages, rows[0])
        top = max(top, min(rows.max(), ceiling))
    for observed, style in overlay.data():
        name = observed.curve.method
        observed.draw_survival(panel, style.colour, style.label(name), as_failed=True)
        overlay.key(style, name, "-", linewidth=1.1)
        top = max(top, 1 - observed.curve.sf(time_axis.end))
    is_shared = np.allclose(levels, levels[0], rtol=1e-6)  # as among a regression's levels
    for fit, level in list(zip(limited, levels, strict=True))[: 1 if is_shared else None]:
        colour = foreground() if is_shared and len(limited) > 1 else overlay.colours[fit]
        _draw_level(panel, fit, level, band, colour)
    time_axis.apply(panel)
    panel.set_ylim(0, 1.1 * top)
    use_percent(panel.yaxis)
    y, notes = given_age("fraction failed", fitted), held_note(fits, at, by)
    overlay.finish(x=time_axis.label, y=y, notes=notes, legend="below")
    return figure


def _levels(fit: Fit, band: Band | None) -> list[float]:
    assert fit.result
    shares = (0.5, *(band.shares if band else ()))
    return [fit.result.quantile(_Plateau(fit.age), share) for share in shares]


def _levelled(fit: Fit, level: float) -> float:
    assert fit.result
    age = fit.ages_at(np.array([_LEVELLED * level]))[0]
    return float(np.fmin(age, _FARTHEST * oldest_age(fit.result.data) if fit.observed else np.inf))


def _draw_level(panel: Axes, fit: Fit, level: list[float], band: Band | None, colour: Any) -> None:
    middle, *ends = (f"{figure_of(100 * share)}%" for share in level)
    panel.axhline(level[0], color=colour, linestyle="--", linewidth=1.2, label=f"plateau: {middle}")
    for index, end in enumerate(level[1:]):
        assert band
        label = (
            None
            if index
            else literal(f"{band.name(fit.result, 'interval')}: {' to '.join(ends)}", 34)
        )
        panel.axhline(end, color=colour, linestyle=":", linewidth=1.0, label=label)
