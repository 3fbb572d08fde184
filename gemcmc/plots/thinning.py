"""Cut many values down to what a panel can show."""

from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats


def evenly(length: int, most: int) -> Any:
    """Evenly spaced indices, the first and last among them."""
    return np.linspace(0, length - 1, min(length, most)).round().astype(int)


def weighted_quantiles(values: Floats, weight: Floats, shares: Any) -> Floats:
    """Quantiles along the last axis, which the shares replace. Infinite values are welcome."""
    if weight[0] == weight.min() == weight.max():  # a plain sort is several times as quick
        places = np.ceil(np.multiply(shares, len(weight))).astype(int) - 1
        return np.sort(values, axis=-1)[..., np.maximum(places, 0)]
    order = np.argsort(values, axis=-1)
    reached = np.cumsum(weight[order], axis=-1)
    places = np.stack([(reached < p * reached[..., -1:]).sum(axis=-1) for p in shares], axis=-1)
    return np.take_along_axis(values, np.take_along_axis(order, places, axis=-1), axis=-1)


def spread_along(most: int, *scales: Floats) -> Any:
    """At most `most` indices, spread evenly along each monotone scale. The ends are kept."""
    length = len(scales[0])
    if length <= most:
        return np.arange(length)
    travelled = sum(np.abs(scale - scale[0]) / (np.ptp(scale) or 1.0) for scale in scales)
    stops = np.linspace(0, np.max(travelled), most)
    return np.union1d(np.searchsorted(travelled, stops[1:-1]), evenly(length, 2))
