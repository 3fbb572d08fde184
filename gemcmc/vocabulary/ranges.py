"""A quantity's range, and the rising map ("link") that takes it onto the whole real line."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Range(NamedTuple):
    low: float
    high: float
    link_log: Callable[[Any], Any]  # from the log of the value
    unlink: Callable[[Any], Any]
    log_abs: Callable[[Any], Any]  # log |value|, from the linked value
    log_slope: Callable[[Any], Any]  # log of d value / d linked
    slope_of_log_slope: Callable[[Any], Any]

    def link(self, value: Any) -> Any:
        if self.low == -np.inf:
            return value
        return self.link_log(np.log(np.minimum(np.maximum(value, self.low), self.high)))


def _same(value: Any) -> Any:
    return value


RANGES = {
    "real": Range(
        -np.inf, np.inf, np.exp, _same, lambda v: np.log(np.abs(v)), np.zeros_like, np.zeros_like
    ),
    "positive": Range(0.0, np.inf, _same, np.exp, _same, _same, np.ones_like),
    # For a reliability this link is minus the log of the cumulative hazard.
    "probability": Range(
        0.0,
        1.0,
        lambda log: -np.log(0.0 - log),
        lambda v: np.exp(-np.exp(-v)),
        lambda v: -np.exp(-v),
        lambda v: -v - np.exp(-v),
        lambda v: np.expm1(-v),
    ),
}
