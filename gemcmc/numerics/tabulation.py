"""A costly function of one variable at very many points, from checked polynomials through a few."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from gemcmc.numerics.chebyshev import nodes, to_coefficients
from gemcmc.numerics.columns import Floats

_NODES = nodes(17, 1)[0]
_TOLERANCE = 1e-9
_WIDEST = 1.0  # half a panel, lest its nodes step over a feature
_FEWEST, _PARTS = 400, 8  # points for which a table pays, and the panels that a poor one becomes


def tabulated(function: Callable[[Floats], Floats], x: Any) -> Floats:
    """`function(x)`. Around a pole or a jump the panels shrink, until their points go direct."""
    distinct, place = np.unique(x, return_inverse=True)
    values, is_done = np.empty(len(distinct)), np.zeros(len(distinct), dtype=bool)
    panels = [np.flatnonzero(np.isfinite(distinct))] if len(distinct) > _FEWEST else []
    while panels := [
        part
        for panel in panels
        if len(panel) > 2 * _PARTS * len(_NODES)
        for part in np.array_split(panel, _PARTS)
    ]:
        low, high = distinct[np.array([panel[[0, -1]] for panel in panels]).T]
        middle, half = (high + low) / 2, (high - low) / 2
        at_nodes = function((middle[:, None] + half[:, None] * _NODES).ravel())
        series = at_nodes.reshape(len(panels), -1) @ to_coefficients(len(_NODES)).T
        is_smooth = (np.abs(series[:, -3:]).sum(axis=1) < _TOLERANCE) & (half < _WIDEST)
        for at in np.flatnonzero(is_smooth):
            own = panels[at]
            values[own] = chebyshev.chebval((distinct[own] - middle[at]) / half[at], series[at])
            is_done[own] = True
        panels = [panels[at] for at in np.flatnonzero(~is_smooth)]
    if not is_done.all():
        values[~is_done] = function(distinct[~is_done])
    return values[place].reshape(np.shape(x))
