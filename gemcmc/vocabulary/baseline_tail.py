"""How a baseline's upper tail goes on, past the point where SciPy's `isf` can be trusted."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import quiet

_CHECKED_HAZARDS = (4, 6, 8, 10, 12, 14, 16, 18, 20, 25, 30, 50, 100, 200, 400, 700)
_LOG_AGE_STEPS = np.append(0.0, np.geomspace(1e-6, 700, 4000))


class BaselineTail(NamedTuple):
    """Log age against cumulative hazard, from the last point at which `isf` is right."""

    hazards: Floats
    log_ages: Floats
    slope: float  # 1 / k for a tail like x ** -k, and 0 for any other

    def log_age(self, hazard: Any) -> Any:
        beyond = np.maximum(hazard - self.hazards[-1], 0.0) if self.slope else 0.0
        return np.interp(hazard, self.hazards, self.log_ages) + self.slope * beyond


@lru_cache(maxsize=16)
@quiet
def baseline_tail(baseline: Any) -> BaselineTail | None:
    """None if `isf` fails too early, or the tail lies below 0."""
    checked = []
    for hazard in _CHECKED_HAZARDS:
        age = baseline.isf(np.exp(-hazard))
        if not (abs(hazard + (log_sf := baseline.logsf(age))) < 1e-6 and age > 0):
            break
        checked.append((-log_sf, np.log(age)))
    if len(checked) < 3:
        return None
    hazards, log_ages = np.transpose(checked[-3:])
    before, slope = np.diff(log_ages) / np.diff(hazards)
    if abs(slope - before) < 1e-5 * slope:
        return BaselineTail(hazards[-1:], log_ages[-1:], float(slope))
    log_ages = log_ages[-1] + _LOG_AGE_STEPS
    hazards = np.append(hazards[-1], -baseline.logsf(np.exp(log_ages[1:])))
    is_known = np.logical_and.accumulate(np.isfinite(hazards))
    return BaselineTail(np.maximum.accumulate(hazards[is_known]), log_ages[is_known], 0.0)
