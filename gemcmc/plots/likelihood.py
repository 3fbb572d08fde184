"""The profile likelihood."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemcmc.numerics.arguments import one_of, probability
from gemcmc.numerics.errors import UndefinedEstimateError
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.canvas import GUIDE, AxesLike, finish, foreground, next_colour, panels, use_plain
from gemcmc.plots.quantity_axis import QuantityAxis, require_result
from gemcmc.plots.text import percent
from gemcmc.results.base import Result
from gemcmc.results.maximum_likelihood import MaximumLikelihood
from gemcmc.vocabulary.quantities import Parameter

_POINTS_A_SIDE = 20
_LONGEST = 1e6  # a larger log-likelihood is shown less its peak, for ticks that fit
_OPEN_REACH = 5.0  # in the log, on a side where the interval has no end


@quiet
def profile(
    result: Result,
    parameters: str | Sequence[str] | None = None,
    *,
    prob: float = 0.95,
    ax: AxesLike = None,
) -> Figure:
    """The log-likelihood along each parameter, maximised over the others.

    The profile-likelihood interval is where the curve lies above the dashed line.

    Args:
        result: The result of `mle`. For another engine's, the MLE is found first.
        parameters: One panel for each; by default the free ones, less lam if beta is free.
        prob: The confidence level of the interval.
        ax: One `Axes` for each panel.
    """
    require_result(result, Result, "profile", "model.mle(data)")
    prob, model = probability("prob", prob), result.model
    if parameters is None:
        parameters = [name for name in model.free if name != "lam" or "beta" not in model.free]
    listed = parameters if isinstance(parameters, list | tuple) else [parameters]
    names = [one_of("A profiled parameter", name, model.free) for name in listed]
    fitter: Any = model
    fit = result if isinstance(result, MaximumLikelihood) else fitter.mle(result.data)
    figure, axes = panels(ax, len(names))
    for panel, name in zip(axes, names, strict=True):
        _draw(panel, fit, name, prob, panel is axes[0])
    return figure


def _draw(panel: Axes, fit: MaximumLikelihood, name: str, prob: float, legend: bool) -> None:
    centre = float(getattr(fit.distribution(), f"log_{name}"))
    if abs(centre) > 600:
        raise UndefinedEstimateError(
            f"The MLE of {name}, exp({centre:.0f}), is too far from 1 to draw its profile.",
            "Profile another parameter, or give the times in a unit that brings them nearer 1.",
        )
    ends = np.log(fit.interval(name, prob, "profile"))
    reach = np.where(np.isfinite(ends), 1.5 * (ends - centre), np.sign(ends) * _OPEN_REACH)
    steps = np.linspace(0, 1, _POINTS_A_SIDE + 1)[1:] ** 1.3
    logs = np.clip(centre + np.sort([0, *np.outer(reach, steps).flat]), -700, 700)
    axis = QuantityAxis.of(Parameter(name), logs[[0, -1]], None)

    def on_page(log: Any) -> Any:
        return np.exp(log) if isinstance(axis.quantity, Parameter) else log / np.log(10)

    base = fit.loglik if abs(fit.loglik) > _LONGEST else 0.0
    peak = fit.loglik - base
    drop, colour = NormalDist().inv_cdf((1 + prob) / 2) ** 2 / 2, next_colour(panel)
    panel.plot(on_page(logs), fit.profile(name, np.exp(logs)) - base, color=colour)
    panel.plot(on_page(centre), peak, "o", color=foreground(), markersize=4, label="MLE")
    panel.axhline(peak - drop, **GUIDE)
    span = on_page(np.clip(ends, logs[0], logs[-1]))
    panel.axvspan(*span, color=colour, alpha=0.12, linewidth=0, label=f"{percent(prob)} interval")
    axis.apply(panel, "x")
    panel.margins(x=0)
    use_plain(panel, "y")
    panel.set_ylim(peak - 2.4 * drop, peak + 0.25 * drop)
    open_sides = [side for side, end in zip(("lower", "upper"), ends, strict=True) if np.isinf(end)]
    title = f"the interval has no {' or '.join(open_sides)} end" if open_sides else ""
    y = "log-likelihood less its peak" if base else "profile log-likelihood"
    finish(panel, x=axis.label, y=y, title=title, legend=legend)
