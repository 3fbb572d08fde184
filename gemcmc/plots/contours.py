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
from gemcmc.plots.canvas import SQUARE, AxesLike, finish, ink, next_colour, panels
from gemcmc.plots.cloud import cloud_of, exact_of, weighted_quantiles
from gemcmc.plots.rulers import (
    Ruler,
    quantities_of,
    require_finite,
    require_result,
    ruler_across,
    single_value,
)
from gemcmc.plots.text import percent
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

    Args:
        posterior: The result of `sample`; that of `integrate` gives the contours alone.
        quantities: Two or more, with one panel for each pair; by default, the parameters.
        ax: One `Axes` for each panel.
    """
    require_result(posterior, Posterior, "joint", "model.sample(data) or model.integrate(data)")
    model, exact = posterior.model, exact_of(posterior)
    if len(model.free) < 2:
        raise UndefinedEstimateError(
            f"Only {model.free[0]} is free, so there is no joint posterior.", "Use plots.histogram."
        )
    chosen = quantities_of(posterior, quantities)
    if len(chosen) < 2:
        raise GemcmcError("plots.joint needs two quantities.", "Give a list, as ['alpha', 'lam'].")
    rulers = [ruler_across([exact], each, each.range == "positive") for each in chosen]
    pairs = list(itertools.combinations(range(len(rulers)), 2))
    cloud = cloud_of(exact, _POINTS)
    dots = cloud_of(posterior, _DOTS).logs if isinstance(posterior, Samples) else None

    def flat(ruler: Ruler, logs: dict[str, Floats]) -> Floats:
        linked = ruler.quantity.linked(model.law(logs))
        return linked / np.log(10) if ruler.is_log else ruler.quantity.scale.unlink(linked)

    values = [require_finite(ruler, flat(ruler, cloud.logs)) for ruler in rulers]
    for ruler, each in zip(rulers, values, strict=True):
        if not np.ptp(weighted_quantiles(each, cloud.weight, [0.16, 0.84])):
            raise single_value(ruler.quantity)
    figure, axes = panels(ax, len(pairs), size=SQUARE if len(pairs) == 1 else None)
    for panel, (i, j) in zip(axes, pairs, strict=True):
        pair = rulers[i], rulers[j]
        drawn = None if dots is None else [flat(ruler, dots) for ruler in pair]
        _draw(panel, pair, _density(values[i], values[j], cloud.weight), drawn)
        finish(panel, x=pair[0].label, y=pair[1].label, legend=panel is axes[0])
    return figure


def _draw(
    panel: Axes,
    pair: tuple[Ruler, Ruler],
    surface: list[Floats],
    drawn: list[Floats] | None,
) -> None:
    *mesh, height, mass = surface
    order = np.argsort(-height, axis=None)
    levels = np.interp(list(_REGIONS), np.cumsum(mass.flat[order]), height.flat[order])
    spots = []
    for index, (which, ruler) in enumerate(zip("xy", pair, strict=True)):
        shown = mesh[index][height >= levels[0]]
        if drawn is not None:
            shown = np.append(shown, np.quantile(drawn[index], [0.005, 0.995]))
        view = np.array([shown.min(), shown.max()]) + np.array([-0.12, 0.12]) * np.ptp(shown)
        ruler.apply(panel, which)
        panel.set(**{f"{which}lim": _on_page(ruler, view)})
        mesh[index] = _on_page(ruler, mesh[index])
        if drawn is not None:
            spots.append(_on_page(ruler, drawn[index]))
    if spots:
        colour = next_colour(panel)
        panel.plot(*spots, ".", color=colour, markersize=3, markeredgewidth=0, alpha=0.45)
        panel.plot([], [], ".", color=colour, label="draws")
    panel.contour(
        *mesh, height, levels, colors=ink(), linewidths=1.2, linestyles=[*_REGIONS.values()]
    )
    for prob, style in reversed(_REGIONS.items()):
        panel.plot([], [], style, color=ink(), linewidth=1.2, label=f"exact {percent(prob)}")


def _on_page(ruler: Ruler, flat: Floats) -> Floats:
    return ruler.unflat(np.clip(flat, -150, 150) if ruler.is_log else flat)


def _density(x: Floats, y: Floats, weight: Floats) -> list[Floats]:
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
    blurred = gaussian_filter(mass, _BLUR) + 1e-300
    height = np.log(blurred / (np.cosh(u) * np.cosh(v))) - log_width(u)
    mesh = middle + (high - low) * np.sinh(u), ridge(u) + np.exp(log_width(u)) * np.sinh(v)
    return [*mesh, height, mass]
