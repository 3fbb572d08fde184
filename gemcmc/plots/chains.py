"""Convergence plots: one panel for each quantity, and one line for each chain."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemcmc.numerics.arguments import whole_number
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import UndefinedEstimateError
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.canvas import GUIDE, AxesLike, finish, foreground, panels, use_counts
from gemcmc.plots.quantity_axis import QuantityAxis, axis_and_draws, quantities_of, require_result
from gemcmc.plots.thinning import evenly
from gemcmc.results.base import Quantities
from gemcmc.results.diagnostics import diagnose
from gemcmc.results.samples import Samples

_STRETCHES = 1_000  # more than a panel has pixels
_NAMED_CHAINS = 6


@quiet
def trace(
    samples: Samples, quantities: Quantities = None, *, log: bool | None = None, ax: AxesLike = None
) -> Figure:
    """Each chain's draws in order, with R-hat and the bulk ESS. Good chains form one level band.

    Args:
        samples: The result of `sample`.
        quantities: One panel for each; by default, the parameters.
        log: Whether to use a log scale; by default, where the draws span a factor of 100.
        ax: One `Axes` for each panel.
    """
    shown = _axes_and_draws("trace", samples, quantities, log)
    figure, axes = panels(ax, len(shown), size=(7.0, 2.3), columns=1)
    for panel, (axis, draws) in zip(axes, shown, strict=True):
        for chain, label in _labelled(draws):
            kept = _extremes(chain)
            panel.plot(kept + 1, chain[kept], linewidth=0.5, alpha=0.7, label=label)
        bulk, _, r_hat = diagnose(axis.quantity.linked(samples.model.law(samples.log_draws)))
        title = "" if np.isnan(bulk) else f"R-hat {r_hat:.3f}, bulk ESS {bulk:,.0f}"
        axis.apply(panel, "y")
        _finish(panel, "draw", axis.label, title, panel is axes[0])
    return figure


@quiet
def ergodic_mean(samples: Samples, quantities: Quantities = None, *, ax: AxesLike = None) -> Figure:
    """Each chain's running mean, and the exact posterior mean on which it should settle.

    Where the posterior mean is infinite, the panel says so. Above three parameters there is no
    exact mean, and the line is that of all the draws.

    Args:
        samples: The result of `sample`.
        quantities: One panel for each; by default, the parameters.
        ax: One `Axes` for each panel.
    """
    shown = _axes_and_draws("ergodic_mean", samples, quantities, None)
    figure, axes = panels(ax, len(shown), size=(7.0, 2.3), columns=1)
    exact = samples.by_quadrature()
    for panel, (axis, draws) in zip(axes, shown, strict=True):
        count = np.arange(1, draws.shape[1] + 1)
        means, kept = np.cumsum(draws, axis=1) / count, evenly(len(count), 2 * _STRETCHES)
        for chain, label in _labelled(means):
            panel.plot(count[kept], chain[kept], linewidth=1.0, label=label)
        # The first few means swing so widely that they would flatten the rest.
        view, title = means[:, len(count) // 100 :].ravel(), ""
        try:
            mean = (exact or samples).estimate(axis.quantity)
        except UndefinedEstimateError:
            title = "no finite posterior mean to settle on"
        else:
            name = "exact" if exact else "all the draws"
            panel.axhline(mean, color=foreground(), linestyle="--", linewidth=1.0, label=name)
            if abs(axis.to_linear(mean)) < (100 if axis.is_log else 1e100):
                view = np.append(view, mean)
        axis.apply(panel, "y")
        low, high = axis.to_linear(view.min()), axis.to_linear(view.max())
        if low < high:
            panel.set_ylim(
                axis.from_linear(np.array([low, high]) + np.array([-0.1, 0.1]) * (high - low))
            )
        _finish(panel, "draws averaged", f"mean of {axis.label}", title, panel is axes[0])
    return figure


@quiet
def autocorrelation(
    samples: Samples, quantities: Quantities = None, *, lags: int = 40, ax: AxesLike = None
) -> Figure:
    """Each chain's correlation with itself, some draws later.

    Independent draws stay inside the grey band at 95% of the lags. A quantity that `trace`
    would put on a log scale is correlated in logs.

    Args:
        samples: The result of `sample`.
        quantities: One panel for each; by default, the parameters.
        lags: The longest lag.
        ax: One `Axes` for each panel.
    """
    lags, shown = (
        whole_number("lags", lags),
        _axes_and_draws("autocorrelation", samples, quantities, None),
    )
    figure, axes = panels(ax, len(shown))
    for panel, (axis, draws) in zip(axes, shown, strict=True):
        noise, linear = 1.96 / np.sqrt(draws.shape[1]), axis.to_linear(draws)
        panel.axhspan(-noise, noise, color="0.5", alpha=0.25, linewidth=0)
        panel.axhline(0, **GUIDE)
        for chain, label in _labelled(linear / np.abs(linear).max()):
            panel.plot(_correlations(chain, lags), ".-", markersize=3, linewidth=0.8, label=label)
        use_counts(panel.xaxis)
        name = f"log {axis.label}" if axis.is_log else axis.label
        finish(panel, x="lag", y="autocorrelation", title=name, legend=panel is axes[0])
    return figure


def _axes_and_draws(
    plot: str, samples: Samples, quantities: Quantities, log: bool | None
) -> list[tuple[QuantityAxis, Floats]]:
    require_result(samples, Samples, plot, "model.sample(data)")
    return [axis_and_draws(samples, each, log) for each in quantities_of(samples, quantities)]


def _correlations(chain: Floats, lags: int) -> Floats:
    """A chain that never moves has no variance, and is as correlated as can be."""
    if not np.ptp(chain):
        return np.ones(min(lags + 1, len(chain)))
    power = np.abs(np.fft.rfft(chain - chain.mean(), 2 * len(chain))) ** 2
    sums = np.fft.irfft(power)[: min(lags + 1, len(chain))]
    return sums / sums[0]


def _labelled(chains: Floats) -> Iterator[tuple[Floats, str | None]]:
    for index, chain in enumerate(chains):
        yield chain, f"chain {index}" if len(chains) <= _NAMED_CHAINS else None


def _extremes(chain: Floats) -> Any:
    """The lowest and highest draw of each stretch. Plain thinning would hide an excursion."""
    length = -(-len(chain) // _STRETCHES)
    stretches = np.pad(chain, (0, -len(chain) % length), mode="edge").reshape(-1, length)
    starts = length * np.arange(len(stretches))
    return np.unique([starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)])


def _finish(panel: Axes, x: str, y: str, title: str, has_legend: bool) -> None:
    panel.margins(x=0)
    use_counts(panel.xaxis)
    finish(panel, x=x, y=y, title=title, legend=False)
    if has_legend and (labels := panel.get_legend_handles_labels()[1]):
        legend = panel.legend(
            loc="upper right",
            ncols=int(np.clip(panel.bbox.width / panel.figure.dpi, 1, len(labels))),  # an inch each
            fontsize="small",
            edgecolor="none",
            handlelength=1.3,
            columnspacing=1.0,
        )
        for line in legend.get_lines():
            line.set_linewidth(1.5)
