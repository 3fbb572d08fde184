"""Figures, panels and axes, made without touching Matplotlib's global state."""

import io
import math
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.limits import Limit
from gemcmc.plots.text import literal, set_plain

AxesLike = Axes | Sequence[Axes] | np.ndarray | None

GUIDE: dict[str, Any] = {"color": "0.45", "linestyle": "--", "linewidth": 1.0}
SQUARE = (4.6, 4.3)

_PANELS = Limit("The number of panels", 36, "Plot fewer quantities at a time.")


class StandaloneFigure(Figure):
    """A figure that pyplot does not keep alive, yet that shows in a notebook or a window."""

    def show(self, warn: bool = True) -> None:
        """Hand the figure to pyplot, and show it."""
        from matplotlib import pyplot

        if self.canvas.manager is None:
            this_one: Any = lambda **_: self  # noqa: E731
            pyplot.figure(FigureClass=this_one)
        pyplot.show()

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def panels(
    ax: AxesLike, count: int = 1, *, size: tuple[float, float] | None = None, columns: int = 3
) -> tuple[Figure, list[Axes]]:
    """The user's axes, or new ones of `size` inches each, and the figure that holds them."""
    _PANELS.check(count)
    if not count:
        raise GemcmcError("There is nothing to plot: the list is empty.", "Name at least one.")
    if ax is None:
        rows = math.ceil(count / columns)
        columns = math.ceil(count / rows)
        width, height = size or ((6.4, 4.0) if count == 1 else (3.9, 3.2))
        figure = StandaloneFigure(figsize=(width * columns, height * rows), layout="constrained")
        return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    axes = list(np.array(ax, dtype=object).flat)
    if not all(isinstance(each, Axes) for each in axes):
        raise GemcmcError(
            f"ax must be a Matplotlib Axes or a list of them, not {ax!r:.80}.",
            "Make them with figure, ax = matplotlib.pyplot.subplots().",
        )
    if len(axes) != count:
        raise GemcmcError(
            f"This plot has {count} panel{'s' * (count != 1)}, but ax holds {len(axes)}.",
            "Give one Axes for each panel, or name the quantities to plot.",
        )
    return axes[0].figure.figure, axes  # the second step leaves a subfigure


def finish(
    ax: Axes, *, x: str = "", y: str = "", title: str = "", legend: bool | str = True
) -> None:
    """Label a panel. `legend` may name the legend's place."""
    for setter, words in ((ax.set_xlabel, x), (ax.set_ylabel, y)):
        if words:
            set_plain(setter(literal(words)))
    if title:
        set_plain(ax.set_title(literal(title), fontsize="medium"))
    if legend and (handles := ax.get_legend_handles_labels()[0]):
        place: Any = legend if isinstance(legend, str) else "best"
        # Unframed, a marker with no line through it would pass for one more point.
        lone = any(isinstance(each, Line2D) and each.get_linestyle() == "None" for each in handles)
        edge = "0.5" if lone else "none"
        for text in ax.legend(loc=place, fontsize="small", edgecolor=edge).get_texts():
            set_plain(text)


def foreground() -> Any:
    """The colour of data and exact answers: the text's, which shows on a dark style too."""
    return mpl.rcParams["text.color"]


def next_colour(ax: Axes) -> Any:
    """The next colour of the axes' own cycle, so that plots laid over one another differ."""
    (line,) = ax.plot([], [])
    line.remove()
    return line.get_color()


def use_log(ax: Axes, which: str) -> None:
    """A log scale on "x" or "y", with plain numbers however little of a decade is in view."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_locator(_RoundLogs())
    axis.set_major_formatter(ticker.FuncFormatter(_short))
    axis.set_minor_locator(ticker.NullLocator())


def use_counts(axis: Any) -> None:
    """Whole numbers, written out."""
    axis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(ticker.FuncFormatter(_short))


def use_plain(ax: Axes, which: str) -> None:
    """Ticks that read as they stand, with no offset or factor in the corner."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    if axis.get_scale() == "linear":
        axis.set_major_locator(_RoundNumbers())
        axis.set_major_formatter(ticker.FuncFormatter(_short))


class _RoundNumbers(ticker.AutoLocator):
    def tick_values(self, vmin: float, vmax: float) -> Any:
        are_long = abs(vmax - vmin) < 0.02 * abs(vmax)
        locator = ticker.MaxNLocator(3 if are_long else 5, steps=[1, 2, 5, 10], min_n_ticks=3)
        return locator.tick_values(vmin, vmax)


class _RoundLogs(ticker.LogLocator):
    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = sorted((max(vmin, 1e-300), max(vmax, 1e-300)))
        decades = math.log10(high) - math.log10(low)
        if decades < 0.9:
            return _RoundNumbers().tick_values(low, high)
        if decades < 2.2:
            return ticker.LogLocator(subs=(1, 2, 5), numticks=9).tick_values(low, high)
        return ticker.LogLocator(numticks=6).tick_values(low, high)


def _short(value: float, _position: Any) -> str:
    plain, powered = f"{value:,.12g}", np.format_float_scientific(value, 11, trim="-", exp_digits=1)
    powered = powered.replace(".e", "e").replace("+", "")
    is_plain = len(plain) <= max(len(powered), 7) and "e" not in plain
    return ticker.Formatter.fix_minus(plain if is_plain else powered)
