"""A time scale maps an age x to u, where the baseline is G = 1 - exp(-lam * exp(beta * u)).

GE and EW read u = log x. Any other baseline is the unit exponential on its own cumulative
hazard, so with u = log H(x) one likelihood serves the whole reversed-hazard class.
"""

from typing import Any

import numpy as np

from gemcmc.numerics.logmath import log_g, log_minus_log_g
from gemcmc.vocabulary.baseline_tail import baseline_tail


class TimeScale:
    """u = log x."""

    def read(self, x: Any) -> Any:
        return np.log(x)

    def log_speed(self, x: Any) -> Any:
        """log du/dx."""
        return -np.log(x)

    def elapsed(self, x: Any, width: Any) -> Any:
        """u(x + width) - u(x)."""
        return np.log1p(width / x)

    def age(self, u: Any) -> Any:
        return np.exp(u)

    def log_age(self, u: Any) -> Any:
        return u

    def __reduce_ex__(self, protocol: Any) -> Any:
        """`LOG_TIME` is tested by identity, which a copy or a pickle must keep."""
        return "LOG_TIME" if self is LOG_TIME else super().__reduce_ex__(protocol)


class BaselineTimeScale(TimeScale):
    """u = log H(x) for a frozen SciPy distribution."""

    def __init__(self, baseline: Any) -> None:
        self.baseline = baseline

    def read(self, x: Any) -> Any:
        log_cdf, log_sf = self.baseline.logcdf(x), self.baseline.logsf(x)
        return np.where(log_cdf < log_sf, log_minus_log_g(np.log(-log_cdf)), np.log(-log_sf))

    def log_speed(self, x: Any) -> Any:
        return self.baseline.logpdf(x) - self.baseline.logsf(x) - self.read(x)

    def elapsed(self, x: Any, width: Any) -> Any:
        difference = self.read(x + width) - self.read(x)
        # Across a narrow interval the readings cancel, and the midpoint rule is the more accurate.
        midpoint = width * np.exp(self.log_speed(x + width / 2))
        return np.where((difference < 1e-6) & (width < 1e-5 * np.abs(x)), midpoint, difference)

    def age(self, u: Any) -> Any:
        early, late = np.exp(log_g(u)), np.exp(-np.exp(u))
        before = self.baseline.ppf(np.minimum(early, 0.5))
        after = self.baseline.isf(np.minimum(late, 0.5))
        # Far into the lower tail some of SciPy's searches, such as invgauss's, run the wrong way.
        is_lost = before > self.baseline.ppf(0.75)
        return np.where(early < late, np.where(is_lost, self.baseline.support()[0], before), after)

    def log_age(self, u: Any) -> Any:
        """A life below 0 counts as 0."""
        tail = baseline_tail(self.baseline)
        reach = np.log(tail.hazards[0]) if tail else np.inf
        near = np.log(np.maximum(self.age(np.minimum(u, reach)), 0.0))
        return np.where(u > reach, tail.log_age(np.exp(u)), near) if tail else near


LOG_TIME = TimeScale()
