"""The profile likelihood."""

from statistics import NormalDist
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.polynomial import Chebyshev

from gemcmc.numerics.arguments import probability
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import UndefinedEstimateError
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.canvas import GUIDE, AxesLike, finish, foreground, next_colour, panels, use_plain
from gemcmc.plots.quantity_axis import QuantityAxis, notes_on, require_result
from gemcmc.plots.text import percent
from gemcmc.results.base import Quantities, Result
from gemcmc.results.maximum_likelihood import MaximumLikelihood
from gemcmc.vocabulary.quantities import Quantity, single_quantities

_POINTS_A_SIDE, _KNOTS = 20, 8
_FLOATS = {"real": (-np.inf, np.inf), "positive": (-700, 700), "probability": (-6.5, 35)}
_LONGEST = 1e6  # a larger log-likelihood is shown less its peak, for ticks that fit
_OPEN_REACH = 5.0  # in the log, on a side where the interval has no end


@quiet
def profile(
    result: Result,
    parameters: Quantities = None,
    *,
    prob: float = 0.95,
    ax: AxesLike = None,
) -> Figure:
    """The log-likelihood along each parameter, maximised over the others.

    The profile-likelihood interval is where the curve lies above the dashed line.

    Args:
        result: The result of `mle`. For another engine's, the MLE is found first.
        parameters: One panel for each, by name or as any quantity; by default, the free ones.
        prob: The confidence level of the interval.
        ax: One `Axes` for each panel.
    """
    require_result(result, Result, "profile", "model.mle(data)")
    prob, model = probability("prob", prob), result.model
    if parameters is None:
        # A rate on a curved ridge spans too many decades to be of use.
        shown = model.plotted if model.has_curved_ridge or model.condition else model.free
        parameters = [name for name in shown if name in model.free] or list(shown)
    quantities = single_quantities(parameters, model)
    fitter: Any = model
    fit = result if isinstance(result, MaximumLikelihood) else fitter.mle(result.data)
    figure, axes = panels(ax, len(quantities))
    for panel, quantity in zip(axes, quantities, strict=True):
        _draw(panel, fit, quantity, prob, panel is axes[0])
    return figure


def _draw(
    panel: Axes, fit: MaximumLikelihood, quantity: Quantity, prob: float, legend: bool
) -> None:
    span, is_real = quantity.scale, quantity.range == "real"
    centre = float(quantity.linked(fit.distribution()))
    if abs(centre) > 600 and not is_real:
        raise UndefinedEstimateError(
            f"The MLE of {quantity.label}, exp({centre:.0f}), is too far from 1 to draw.",
            "Profile another parameter, or give the times in a unit that brings them nearer 1.",
        )
    ends = span.link(np.array(fit.interval(quantity, prob, "profile")))
    open_reach = _OPEN_REACH * (fit.sd(quantity) if is_real else 1.0)
    reach = np.where(np.isfinite(ends), 1.5 * (ends - centre), np.sign(ends) * open_reach)
    steps = np.linspace(0, 1, _POINTS_A_SIDE + 1)[1:] ** 1.3
    logs = np.clip(centre + np.sort([0, *np.outer(reach, steps).flat]), *_FLOATS[quantity.range])
    axis = QuantityAxis.of(fit, quantity, logs[[0, -1]], None)

    def on_page(linked: Any) -> Any:
        return (
            span.unlink(linked) if axis.quantity is quantity else span.log_abs(linked) / np.log(10)
        )

    base = fit.loglik if abs(fit.loglik) > _LONGEST else 0.0
    peak = fit.loglik - base
    drop, colour = NormalDist().inv_cdf((1 + prob) / 2) ** 2 / 2, next_colour(panel)
    panel.plot(
        on_page(logs), _heights(fit, quantity, logs, np.isfinite(ends).all()) - base, color=colour
    )
    panel.plot(on_page(centre), peak, "o", color=foreground(), markersize=4, label="MLE")
    panel.axhline(peak - drop, **GUIDE)
    inside, label = on_page(np.clip(ends, logs[0], logs[-1])), f"{percent(prob)} profile interval"
    panel.axvspan(*inside, color=colour, alpha=0.12, linewidth=0, label=label)
    axis.apply(panel, "x")
    panel.margins(x=0)
    use_plain(panel, "y")
    panel.set_ylim(peak - 2.4 * drop, peak + 0.25 * drop)
    open_sides = [side for side, end in zip(("lower", "upper"), ends, strict=True) if np.isinf(end)]
    title = f"the interval has no {' or '.join(open_sides)} end" if open_sides else ""
    y = "log-likelihood less its peak" if base else "profile log-likelihood"
    finish(panel, x=axis.label, y=y, title=title, notes=notes_on([fit], quantity), legend=legend)


def _heights(fit: MaximumLikelihood, quantity: Quantity, logs: Floats, is_closed: bool) -> Floats:
    """Each height costs a search. Its signed root is nearly straight, so a few mostly suffice."""
    centre = logs[len(logs) // 2]

    def signed_root(linked: Floats) -> Floats:
        fall = fit.loglik - fit.profile(quantity, quantity.scale.unlink(linked))
        return np.sign(linked - centre) * np.sqrt(np.maximum(fall, 0.0))

    if is_closed:
        root = Chebyshev.interpolate(signed_root, _KNOTS - 1, logs[[0, -1]])
        if np.abs(root.coef[-2:]).max() < 2e-3:
            return fit.loglik - root(logs) ** 2
    return fit.profile(quantity, quantity.scale.unlink(logs))
