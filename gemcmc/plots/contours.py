"""The joint posterior of two quantities."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.polynomial import Polynomial

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError, UndefinedEstimateError
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.canvas import SQUARE, AxesLike, finish, foreground, next_colour, panels
from gemcmc.plots.quantity_axis import (
    QuantityAxis,
    axis_across,
    quantities_of,
    require_finite,
    require_result,
    single_value,
)
from gemcmc.plots.text import percent
from gemcmc.plots.thinning import weighted_quantiles
from gemcmc.results.base import Quantities
from gemcmc.results.posterior import Posterior
from gemcmc.results.samples import Samples

_REGIONS = {0.95: ":", 0.8: "--", 0.5: "-"}
_POINTS, _DOTS = 1 << 17, 2_000
_BINS, _BLUR = 200, 2.5


@quiet
def joint(posterior: Posterior, quantities: Quantities = None, *, ax: AxesLike = None) -> Figure:
    """Draws over the exact contours that enclose 50%, 80% and 95% of the posterior.

    Positive quantities are on log scales, and the contours follow the density on those scales.
    Above three parameters there is no quadrature, and the contours are smoothed from the points.

    Args:
        posterior: The result of `sample`; that of `integrate` gives the contours alone.
        quantities: Two or more, with one panel for each pair; by default, the parameters.
        ax: One `Axes` for each panel.
    """
    require_result(posterior, Posterior, "joint", "model.sample(data) or model.integrate(data)")
    model, exact = posterior.model, posterior.by_quadrature()
    if len(model.free) < 2:
        raise UndefinedEstimateError(
            f"Only {model.free[0]} is free, so there is no joint posterior.", "Use plots.histogram."
        )
    chosen = quantities_of(posterior, quantities)
    if len(chosen) < 2:
        raise GemcmcError(
            "plots.joint needs two quantities.", f"Give a list, as {list(model.plotted[:2])}."
        )
    quantity_axes = [
        axis_across([exact or posterior], each, each.range == "positive") for each in chosen
    ]
    pairs = list(itertools.combinations(range(len(quantity_axes)), 2))
    logs, weight = (exact or posterior).thinned_logs(_POINTS)
    dots = posterior.thinned_logs(_DOTS)[0] if isinstance(posterior, Samples) else None

    def linear(axis: QuantityAxis, logs: dict[str, Floats]) -> Floats:
        linked = axis.quantity.linked(model.law(logs))
        return linked / np.log(10) if axis.is_log else axis.quantity.scale.unlink(linked)

    values = [require_finite(axis, linear(axis, logs)) for axis in quantity_axes]
    for axis, each in zip(quantity_axes, values, strict=True):
        if not np.ptp(weighted_quantiles(each, weight, [0.16, 0.84])):
            raise single_value(axis.quantity)
    # Random points fill the bins less evenly than those spread over a grid.
    blur = _BLUR if exact else _BINS / 5 * float(weight @ weight) ** (1 / 6)
    figure, axes = panels(ax, len(pairs), size=SQUARE if len(pairs) == 1 else None)
    for panel, (i, j) in zip(axes, pairs, strict=True):
        pair = quantity_axes[i], quantity_axes[j]
        drawn = None if dots is None else [linear(axis, dots) for axis in pair]
        _draw(
            panel,
            pair,
            _density(values[i], values[j], weight, blur),
            drawn,
            "exact" if exact else "smoothed",
        )
        finish(panel, x=pair[0].label, y=pair[1].label, legend=panel is axes[0])
    return figure


def _draw(
    panel: Axes,
    pair: tuple[QuantityAxis, QuantityAxis],
    surface: list[Floats],
    drawn: list[Floats] | None,
    kind: str,
) -> None:
    *mesh, height, mass = surface
    order = np.argsort(-height, axis=None)
    levels = np.interp(list(_REGIONS), np.cumsum(mass.flat[order]), height.flat[order])
    spots = []
    for index, (which, axis) in enumerate(zip("xy", pair, strict=True)):
        shown = mesh[index][height >= levels[0]]
        if drawn is not None:
            # A few draws far out on a ridge would shrink the contours to a dot.
            limits = shown.min() - np.ptp(shown), shown.max() + np.ptp(shown)
            shown = np.append(shown, np.clip(np.quantile(drawn[index], [0.005, 0.995]), *limits))
        view = np.array([shown.min(), shown.max()]) + np.array([-0.12, 0.12]) * np.ptp(shown)
        axis.apply(panel, which)
        panel.set(**{f"{which}lim": _on_page(axis, view)})
        mesh[index] = _on_page(axis, mesh[index])
        if drawn is not None:
            spots.append(_on_page(axis, drawn[index]))
    if spots:
        colour = next_colour(panel)
        panel.plot(*spots, ".", color=colour, markersize=3, markeredgewidth=0, alpha=0.45)
        panel.plot([], [], ".", color=colour, label="draws")
    panel.contour(
        *mesh, height, levels, colors=foreground(), linewidths=1.2, linestyles=[*_REGIONS.values()]
    )
    for prob, style in reversed(_REGIONS.items()):
        panel.plot(
            [], [], style, color=foreground(), linewidth=1.2, label=f"{kind} {percent(prob)}"
        )


def _on_page(axis: QuantityAxis, linear: Floats) -> Floats:
    return axis.from_linear(np.clip(linear, -150, 150) if axis.is_log else linear)


def _density(x: Floats, y: Floats, weight: Floats, blur: float) -> list[Floats]:
    """A mesh in x and y, the log density on it, and each cell's probability.

    The points are binned in coordinates that straighten the posterior's ridge and pull in its
    tails, so that the slight blur that evens out the bins is as slight in every direction.
    """
    from scipy.ndimage import gaussian_filter

    low, middle, high = weighted_quantiles(x, weight, [0.16, 0.5, 0.84])
    u = np.arcsinh((x - middle) / (high - low))
    u_low, u_high = weighted_quantiles(u, weight, [2e-4, 1 - 2e-4])
    inside = (u >= u_low) & (u <= u_high)
    u, y, weight = u[inside], y[inside], weight[inside]
    width = np.ones(len(u))
    for _ in range(2):
        ridge = Polynomial.fit(u, y, 6, w=np.sqrt(weight) / width)
        miss = np.log(np.abs(y - ridge(u)) + 1e-12 * np.ptp(y))
        log_width = Polynomial.fit(u, miss, 2, w=np.sqrt(weight)) + np.log(4)
        width = np.exp(log_width(u))
    v = np.arcsinh((y - ridge(u)) / width)
    spans: Any = [(u_low, u_high), weighted_quantiles(v, weight, [2e-4, 1 - 2e-4])]
    spans = [(start - 0.05 * (end - start), end + 0.05 * (end - start)) for start, end in spans]
    mass, *edges = np.histogram2d(u, v, _BINS, spans, weights=weight)
    u, v = np.meshgrid(*((edge[1:] + edge[:-1]) / 2 for edge in edges), indexing="ij")
    blurred = gaussian_filter(mass, blur) + 1e-300
    height = np.log(blurred / (np.cosh(u) * np.cosh(v))) - log_width(u)
    mesh = middle + (high - low) * np.sinh(u), ridge(u) + np.exp(log_width(u)) * np.sinh(v)
    return [*mesh, height, mass]
