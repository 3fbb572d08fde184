"""The probability plot of censored residuals."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemcmc.analyses.residuals import residuals as residuals_of
from gemcmc.numerics.arguments import one_of
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.bands import Band
from gemcmc.plots.canvas import GUIDE, NEUTRAL, TALL, AxesLike, finish, panels
from gemcmc.plots.conditions import MOST_LEVELS, levels, words
from gemcmc.plots.observed import Observed
from gemcmc.plots.overlay import Overlay
from gemcmc.plots.paper import WEIBULL_PAPER
from gemcmc.plots.probability import draw_points
from gemcmc.plots.quantity_axis import require_result
from gemcmc.plots.text import percent
from gemcmc.plots.thinning import spread_along
from gemcmc.plots.time_axis import TimeAxis
from gemcmc.results.base import Result
from gemcmc.vocabulary.lifetimes import Lifetimes


@quiet
def residuals(
    fit: Result, *, by: str | None = None, prob: float | None = 0.95, ax: AxesLike = None
) -> Figure:
    """A probability plot of each unit's fitted cumulative hazard: Cox and Snell's residual.

    If the model holds, these are a censored sample of unit exponentials at every condition, and
    the points follow the dashed line.

    Args:
        fit: Any result.
        by: A column of the data. Each of its levels gets its own points, and there is no band.
        prob: Each point lies in the band with about this probability, or more, if the model holds.
            Interval-censored data have no band.
        ax: The `Axes` to draw on.
    """
    require_result(fit, Result, "residuals", "sample, integrate, lindley or mle")
    band, found = Band.of(prob), residuals_of(fit)
    whole = Observed(found, "residuals")
    whole.positions("residuals")
    seen = [whole] if by is None else _by_level(found, by)
    # Where every unit entered late, the line itself says how many had failed before.
    before = {each: -np.expm1(-each.age) for each in seen}
    points = {o: (o.points[0], before[o] + (1 - before[o]) * o.points[1]) for o in seen}
    failed = np.concatenate([shares for _, shares in points.values()])
    figure, (panel,) = panels(ax, size=TALL)
    draw_points(Overlay(panel, [], seen), points, dict.fromkeys(seen, "" if by else "residuals"))
    axis = TimeAxis.of(seen, log=True)
    line = np.geomspace(axis.start / 100, axis.end * 100, 30)
    panel.plot(line, -np.expm1(-line), label="if the model holds", scalex=False, **GUIDE)
    if band and by is None and whole.curve.method == "Kaplan-Meier":
        _draw_band(panel, whole, band)
    axis.apply(panel)
    WEIBULL_PAPER.apply(panel, failed)
    x = "Cox-Snell residual (fitted cumulative hazard)"
    finish(panel, x=x, y="fraction failed", legend="below")
    return figure


def _by_level(found: Lifetimes, by: str) -> list[Observed]:
    conditions, index = levels(found, [one_of("by", by, list(found.covariates))])
    if len(conditions) > MOST_LEVELS:
        raise GemcmcError(
            f"{by!r} has {len(conditions):,} levels, and at most {MOST_LEVELS} can be drawn.",
            "Leave by= out.",
        )
    return [Observed(found.take(index == i), words(each)) for i, each in enumerate(conditions)]


def _draw_band(panel: Axes, observed: Observed, band: Band) -> None:
    """The gap before each failure is exponential at the rate of the units then at risk.

    So each failure's residual is nearly a gamma variable with the gaps' mean and variance.
    """
    from scipy.special import digamma, gammaincinv, polygamma

    curve, data = observed.curve, observed.data
    exact = data.exact & np.isin(data.lower, curve.times)
    tied = np.bincount(np.searchsorted(curve.times, data.lower[exact]), data.counts[exact])
    earlier = np.append(1.0, curve.survival[:-1])
    at_risk = tied / (1 - curve.survival / earlier)

    def summed(total: Any) -> Any:
        """Over the failures before each age, and the tied ones up to their mean rank."""
        steps = total(at_risk + 1) - total(at_risk + 1 - tied)
        return np.cumsum(steps) - steps + total(at_risk + 1) - total(at_risk + 0.5 - tied / 2)

    mean, variance = summed(digamma), -summed(lambda n: polygamma(1, n))
    height = 1 - np.exp(-observed.age) * (earlier + curve.survival) / 2
    kept = spread_along(100, height, np.log(height / (1 - height)))
    shape, scale = (mean**2 / variance)[kept], (variance / mean)[kept]
    edges = (observed.age + scale * gammaincinv(shape, p) for p in band.shares)
    label = f"pointwise {percent(band.prob)} range under the model"
    panel.fill_betweenx(height[kept], *edges, color=NEUTRAL, alpha=0.15, lw=0, label=label)
