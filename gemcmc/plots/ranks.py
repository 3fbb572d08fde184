"""The ranks of a simulation-based calibration."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemcmc.numerics.arguments import one_of
from gemcmc.numerics.errors import GemcmcError
from gemcmc.plots.canvas import GUIDE, AxesLike, finish, panels
from gemcmc.plots.text import percent, symbol

if TYPE_CHECKING:
    from gemcmc.studies.calibration import Calibration

_BAND: dict[str, Any] = {"color": "0.88", "linewidth": 0, "zorder": 0}
_MOST_BINS = 20
_LEAST_PER_BIN = 20


def ranks(calibration: "Calibration", *, kind: str = "ecdf", ax: AxesLike = None) -> Figure:
    """Each quantity's ranks against the uniform, with a band that a correct sampler stays inside.

    Args:
        calibration: The result of `calibrate`.
        kind: "ecdf" shows the share of ranks at or below each rank, less the uniform's share. It
            leaves its band exactly when the quantity fails. "histogram" is easier to read, but
            its bins hide some faults.
        ax: One `Axes` for each quantity.
    """
    from gemcmc.studies.calibration import Calibration  # it brings in scipy.stats

    if not isinstance(calibration, Calibration):
        raise GemcmcError(
            f"ranks plots a calibration, not a {type(calibration).__name__}.",
            "Give it the result of calibrate(model, n=...).",
        )
    draw = _ecdfs if one_of("kind", kind, ("ecdf", "histogram")) == "ecdf" else _histograms
    count, most = len(calibration.ranks), calibration.ranked_draws
    figure, axes = panels(ax, count, columns=2 if count == 4 else 3)
    counts = np.array([np.bincount(r, minlength=most + 1) for r in calibration.ranks.values()])
    y_label = draw(axes, counts, calibration, f"{percent(1 - calibration.level)} joint band")
    for panel, (label, p_value) in zip(axes, calibration.p_values.items(), strict=True):
        shown = f"= {p_value:.2g}" if p_value >= 1e-9 else "< 1e-09"
        verdict = ", not uniform" * (p_value < calibration.level)
        panel.set_xlim(-0.5, most + 0.5)
        finish(
            panel,
            x=f"rank among {most} draws",
            y=y_label,
            title=f"{symbol(label)}: p {shown}{verdict}",
            legend=panel is axes[0],
        )
    return figure


def _ecdfs(axes: list[Axes], counts: np.ndarray, calibration: "Calibration", band: str) -> str:
    size, edges = counts[0].sum(), np.arange(counts.shape[1] + 1) - 0.5
    uniform = np.arange(1, len(edges)) / counts.shape[1]
    low, high = (np.append(end, size) / size - uniform for end in calibration.band())
    for panel, each in zip(axes, counts, strict=True):
        panel.stairs(high, edges, baseline=low, fill=True, label=band, **_BAND)
        panel.axhline(0, **GUIDE)
        excess = each.cumsum() / size - uniform
        panel.stairs(excess, edges, baseline=None, linewidth=1.5)
        reach = 1.3 * max(np.abs(excess).max(), high.max())
        panel.set_ylim(-reach, reach)
    return "ECDF less the uniform's"


def _histograms(axes: list[Axes], counts: np.ndarray, calibration: "Calibration", band: str) -> str:
    from scipy.stats import binom

    size, possible = counts[0].sum(), counts.shape[1]
    bins = min(max(size // _LEAST_PER_BIN, 2), _MOST_BINS, possible)
    starts = np.rint(np.linspace(0, possible, bins + 1)).astype(int)
    # The bins cannot all hold equally many ranks, so each is shown against its own expectation.
    shares, edges = np.diff(starts) / possible, starts - 0.5
    ends = binom.interval(1 - calibration.level / (bins * len(axes)), size, shares)
    low, high = np.array(ends) / (size * shares)
    for panel, each in zip(axes, counts, strict=True):
        panel.stairs(high, edges, baseline=low, fill=True, label=band, **_BAND)
        heights = np.add.reduceat(each, starts[:-1]) / (size * shares)
        panel.stairs(heights, edges, linewidth=1.5)
        panel.axhline(1, **GUIDE)
        panel.set_ylim(0, 1.2 * max(heights.max(), high.max()))
    return "count / expected count"
