"""Read back what a plot drew."""

import numpy as np


def artist(figure, label, panel=0):
    ax = figure.axes[panel]
    (found,) = [each for each in ax.get_children() if each.get_label() == label]
    return found


def line(figure, label, panel=0):
    return artist(figure, label, panel).get_xydata().T


def band(figure, label):
    """The ages, and the lower and upper edge at each."""
    x, y = artist(figure, label).get_paths()[0].vertices.T
    ages = np.unique(x)
    return ages, *np.transpose([(y[x == age].min(), y[x == age].max()) for age in ages])


def words(figure, panel=0):
    """The title and every note and caption, with their lines joined."""
    ax = figure.axes[panel]
    return " ".join(" ".join([ax.get_title(), *(each.get_text() for each in ax.texts)]).split())


def legend(figure, panel=0):
    return [each.get_text() for each in figure.axes[panel].get_legend().get_texts()]


def bend(figure, label):
    """How many pixels the part of a line that is in view lies from a straight one."""
    ax = figure.axes[0]
    x, y = ax.transData.transform(line(figure, label).T).T
    shown = (y > ax.bbox.y0) & (y < ax.bbox.y1)
    return np.abs(y[shown] - np.polyval(np.polyfit(x[shown], y[shown], 1), x[shown])).max()


def hatched(figure):
    """The span that is marked as an extrapolation, or None."""
    spans = [each.get_bbox().intervalx for each in figure.axes[0].patches if each.get_hatch()]
    return sorted(spans[0]) if spans else None
