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
from matplotlib.transforms import ScaledTranslation

from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.limits import Limit
from gemcmc.plots.text import literal, percent, set_plain

AxesLike = Axes | Sequence[Axes] | np.ndarray | None

NEUTRAL = "0.45"
GUIDE: dict[str, Any] = {"color": NEUTRAL, "linestyle": "--", "linewidth": 1.0}
SQUARE, TALL = (4.6, 4.3), (6.4, 5.0)  # the second has room for a legend below

_SMALL_LETTERS_PER_INCH, _MOST_NOTES, _MOST_INSIDE = 17, 3, 4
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
    ax: Axes,
    *,
    x: str = "",
    y: str = "",
    title: str = "",
    notes: Sequence[str] = (),
    legend: bool | str = True,
) -> None:
    """Label a panel. `legend` may name the legend's place; a long one goes below the panel."""
    for setter, words in ((ax.set_xlabel, x), (ax.set_ylabel, y)):
        if words:
            set_plain(setter(literal(words)))
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    letters = max(int(inches * _SMALL_LETTERS_PER_INCH), 30)
    above = None
    if notes := list(dict.fromkeys(filter(None, notes)))[:_MOST_NOTES]:
        lines = "\n".join(literal(note, _even_width(note, letters)) for note in notes)
        place: Any = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "bottom"}
        set_plain(ax.annotate(lines, (0.5, 1), (0, 4), ha="center", fontsize="small", **place))
        above = 8 + 1.05 * mpl.rcParams["font.size"] * (lines.count("\n") + 1)
    if title:
        width = letters * 7 // 8
        parts = title.replace(": ", ":\n", 1).splitlines() if len(title) > width else [title]
        title = "\n".join(literal(part, width) for part in parts)
        set_plain(ax.set_title(title, fontsize="medium", pad=above))
    handles, labels = ax.get_legend_handles_labels()
    if legend and handles:
        # Curves, then points, then areas, whose long names end up in one column.
        handles, labels = map(
            list, zip(*sorted(zip(handles, labels, strict=True), key=_rank), strict=True)
        )
        # Unframed, a marker with no line through it would pass for one more point.
        lone = any(isinstance(each, Line2D) and each.get_linestyle() == "None" for each in handles)
        options: Any = {"loc": legend if isinstance(legend, str) else "best"}
        if len(handles) > _MOST_INSIDE or legend == "below":
            options, lone = _below(ax, labels, letters), False
        edge = "0.5" if lone else "none"
        for text in ax.legend(
            handles, labels, fontsize="small", edgecolor=edge, **options
        ).get_texts():
            set_plain(text)


def _even_width(text: str, most: int) -> int:
    """A width that leaves no word alone on the last line."""
    return most if len(text) <= most else min(most, len(text) // math.ceil(len(text) / most) + 10)


def _rank(entry: tuple[Any, str]) -> int:
    handle = entry[0]
    return int(handle.get_linestyle() == "None") if isinstance(handle, Line2D) else 2


def _below(ax: Axes, labels: list[str], letters: int) -> dict[str, Any]:
    """As many columns as fit, a fixed distance under the axis."""

    def width(columns: int) -> int:
        parts = np.array_split([max(map(len, each.splitlines())) for each in labels], columns)
        return sum(part.max(initial=0) + 7 for part in parts)

    upright = [len(t.label1.get_text()) for t in ax.xaxis.majorTicks if t.label1.get_rotation()]
    lines = 3.3 + max(0.55 * max(upright, default=0) - 1, 0)
    drop = ScaledTranslation(0, -lines * mpl.rcParams["font.size"] / 72, ax.figure.dpi_scale_trans)
    return {
        "loc": "upper center",
        "bbox_to_anchor": (0.5, 0),
        "bbox_transform": ax.transAxes + drop,
        "ncols": next((count for count in (4, 3, 2) if width(count) <= letters + 6), 1),
        "columnspacing": 1.2,
        "borderaxespad": 0,
    }


def once(ax: Axes, label: str) -> str | None:
    """The label, unless the legend has it already."""
    return None if label in ax.get_legend_handles_labels()[1] else label


def caption(
    ax: Axes, words: str, *, x: float | None = None, y: float | None = None, is_high: bool = False
) -> None:
    """Name a vertical line or a horizontal one. A name that `is_high` hangs down."""
    where: Any = {
        "xy": (1, y),
        "xycoords": ax.get_yaxis_transform(),
        "xytext": (-3, -2 if is_high else 2),
    }
    if y is None:
        where = {
            "xy": (x, 0.98 if is_high else 0.1),
            "xycoords": ax.get_xaxis_transform(),
            "xytext": (-2, 0),
        }
        where["rotation"] = 90
    look: Any = {"ha": "right", "va": "top" if is_high else "bottom", "fontsize": "small"}
    set_plain(
        ax.annotate(
            literal(words), textcoords="offset points", annotation_clip=True, **where, **look
        )
    )


def shade_extrapolation(ax: Axes, start: float, end: float, where: str) -> None:
    label = once(ax, f"extrapolated: {where}")
    look: Any = {"facecolor": "none", "edgecolor": (NEUTRAL, 0.22), "hatch": "//", "linewidth": 0.6}
    ax.axvspan(start, end, label=label, zorder=0.6, **look)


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


def name_ticks(axis: Any, places: Any, names: Sequence[str], **look: Any) -> None:
    axis.set_ticks(places, list(map(literal, names)), **look)
    for text in axis.get_ticklabels():
        set_plain(text)


def use_counts(axis: Any) -> None:
    """Whole numbers, written out."""
    axis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(ticker.FuncFormatter(_short))


def use_percent(axis: Any) -> None:
    axis.set_major_formatter(ticker.FuncFormatter(lambda share, _: percent(share)))


def use_plain(ax: Axes, which: str) -> None:
    """Ticks that read as they stand, with no offset or factor in the corner."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    if axis.get_scale() != "log":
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
        if decades < 3.2:
            subs = (1, 2, 5) if decades < 2.2 else (1, 3)
            return ticker.LogLocator(subs=subs, numticks=9).tick_values(low, high)
        return ticker.LogLocator(numticks=6).tick_values(low, high)


def _short(value: float, _position: Any) -> str:
    plain, powered = f"{value:,.12g}", np.format_float_scientific(value, 11, trim="-", exp_digits=1)
    powered = powered.replace(".e", "e").replace("+", "")
    is_plain = len(plain) <= max(len(powered), 7) and "e" not in plain
    return ticker.Formatter.fix_minus(plain if is_plain else powered)
