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
