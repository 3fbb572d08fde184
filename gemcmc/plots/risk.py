"""Risk curves from a study's table."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemcmc.numerics.arguments import one_of
from gemcmc.numerics.errors import GemcmcError
from gemcmc.plots.canvas import AxesLike, finish, next_colour, panels, use_log
from gemcmc.plots.text import literal, symbol

if TYPE_CHECKING:
    import pandas as pd

_NOT_PARAMETERS = ("n", "scheme")
_MARKERS = "osD^vPX<>"
_WIDE_RANGE = 30  # past this ratio the axis is logarithmic


def risk(
    table: "pd.DataFrame",
    x: str | None = None,
    y: str | None = None,
    *,
    by: str | Sequence[str] | None = None,
    lines: str | None = None,
    ax: AxesLike = None,
) -> Figure:
    """Curves from a study or from `compare_plans`, with bars of two Monte Carlo errors each way.

    A hollow marker is an average that leaves out missing estimates.

    Args:
        table: The DataFrame, or some of its rows.
        x: The column along the axis; by default, the first that varies of n, the true
            parameters and the scheme.
        y: The column to plot, such as "bias" or "coverage". By default it is the first risk
            under a loss, or else the MSE; for plans, the width.
        by: The columns that tell the panels apart; by default, all others that vary.
        lines: The column that tells the curves apart; by default, the estimator or the scheme.
        ax: One Matplotlib Axes for each panel.
    """
    if not hasattr(table, "groupby") or not hasattr(table, "columns") or not len(table):
        raise GemcmcError(
            "There is no table with rows to plot.", "Give the DataFrame that a study returns."
        )
    names = list(map(str, table.columns))
    parameters = _parameters(names)
    grid = ("quantity", "n", *parameters, "scheme")
    varying = [name for name in grid if name in names and table[name].nunique(dropna=False) > 1]
    if x is None:
        x = next((name for name in varying if name != "quantity"), "n")
    if y is None:
        y = next((n for n in names if n.startswith("risk")), "mse" if "mse" in names else "width")
    x, y = one_of("x", x, names), one_of("y", y, names)
    if table[y].dtype.kind not in "fiu":
        raise GemcmcError(f"The column {y} does not hold numbers.", "Plot one such as 'mse'.")
    if lines is None:
        lines = next((n for n in ("estimator", "scheme") if n in names and n != x), None)
    by = [name for name in varying if name not in (x, lines)] if by is None else by
    split = [one_of("A name in by", name, names) for name in ([by] if isinstance(by, str) else by)]
    groups = list(table.groupby(split, sort=False, dropna=False)) if split else [((), table)]
    labels = list(dict.fromkeys(table[one_of("lines", lines, names)])) if lines else [""]
    figure, axes = panels(
        ax, len(groups), columns=3 if len(groups) % 3 == 0 or len(groups) < 7 else 4
    )
    styles = [{"color": next_colour(axes[0]), "marker": m} for _, m in zip(labels, cycle(_MARKERS))]
    spans = (rows[y].max() / rows[y].min() for _, rows in groups)
    is_log = table[y].min() > 0 and any(span > _WIDE_RANGE for span in spans)
    for panel, (values, rows) in zip(axes, groups, strict=True):
        for label, style in zip(labels, styles, strict=True):
            _draw(panel, rows[rows[lines] == label] if lines else rows, x, y, label, style)
        if is_log:
            use_log(panel, "y")
        is_named = x == "value" and "varied" in names  # each curve has an axis of its own
        across = rows["varied"].iloc[0] if is_named else x
        up = (
            "MSE"
            if y == "mse"
            else y.replace("risk_", "risk: ").replace("_mse", " MSE").replace("_", " ")
        )
        title = "; ".join(
            _part_of_title(*pair, parameters) for pair in zip(split, values, strict=True)
        )
        finish(panel, x=symbol(across), y=up, title=title, legend=panel is axes[0] and bool(lines))
    return figure


def _parameters(columns: list[str]) -> list[str]:
    """A study's table starts with the true parameters and the design."""
    end = next((i for i, name in enumerate(columns) if name in ("estimator", "quantity")), 0)
    return [name for name in columns[:end] if name not in _NOT_PARAMETERS]


def _draw(ax: Axes, rows: Any, x: str, y: str, label: Any, style: dict[str, Any]) -> None:
    rows = rows.drop_duplicates([x, y])
    if rows[x].duplicated().any():
        raise GemcmcError(
            f"One curve has several values of {y} at the same {x}.",
            "Name the columns that tell them apart in by=, or select some of the rows.",
        )
    is_numeric = rows[x].dtype.kind in "fiu"
    rows = rows.sort_values(x) if is_numeric else rows
    across = rows[x].to_numpy() if is_numeric else np.array([literal(v) for v in rows[x]])
    heights = _finite(rows[y])
    is_partial = (
        (rows["missing"] > 0).to_numpy() if "missing" in rows else np.zeros(len(rows), bool)
    )
    bars = 2 * _finite(rows[f"{y}_se"]) if f"{y}_se" in rows else None
    shared = {"markersize": 4.5, **style}
    line = "-" if is_numeric else "none"
    ax.errorbar(
        across, heights, bars, label=literal(label), linewidth=1.2, linestyle=line, **shared
    )
    if is_partial.any():
        hollow = {"markerfacecolor": "white", "linestyle": "none", "zorder": 3, **shared}
        ax.plot(across[is_partial], heights[is_partial], **hollow)
    if not is_numeric:
        ax.tick_params(axis="x", labelrotation=20, labelsize="small")


def _finite(column: Any) -> np.ndarray:
    values = column.to_numpy(dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def _part_of_title(name: str, value: Any, parameters: list[str]) -> str:
    if name == "quantity":
        return f"estimating {symbol(value)}"
    if isinstance(value, str):
        return f"{symbol(name)} ~ {value}" if name in parameters else value
    return f"{symbol(name)} = {value:g}"
