"""When a hybrid test ended, given its plan and its failures. Failures that it cannot have seen are
refused."""

import numpy as np

from gemcmc.numerics.columns import Floats, refuse_rows
from gemcmc.numerics.errors import DataError


def earlier_end(times: Floats, r: int, stop: float) -> float:
    """The r-th failure or the age `stop`, whichever came first."""
    other = "A test that waited for both is Lifetimes.hybrid2."
    refuse_rows(
        times > stop,
        lambda row: f"the failure at {times[row]:g} comes after the stop at {stop:g}.",
        other,
    )
    if len(times) > r:
        raise DataError(f"There are {len(times)} failures, but the test ends at number {r}.", other)
    return float(times.max()) if len(times) == r else stop


def later_end(times: Floats, r: int, stop: float) -> float:
    """The r-th failure or the age `stop`, whichever came last."""
    other = "A test that ended at the first of the two is Lifetimes.hybrid1."
    if len(times) < r:
        raise DataError(f"There are {len(times)} failures, but the test waits for {r}.", other)
    end = max(float(np.sort(times)[r - 1]), stop)
    refuse_rows(
        times > end,
        lambda row: f"the failure at {times[row]:g} comes after the test's end at {end:g}.",
        "Give only the failures seen during the test.",
    )
    return end
