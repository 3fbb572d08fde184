"""The MLE on the bearings, beside SciPy's."""

import numpy as np
from scipy import stats

import gemcmc as gm
from benchmarks.timing import median_cpu_seconds

_CALLS = 20


def measure() -> list[str]:
    times = np.array(gm.datasets.load("ball_bearings").lower)

    def ours() -> float:
        return gm.GeneralizedExponential().mle(times).estimate("alpha")

    def scipys() -> float:
        return stats.exponweib.fit(times, fc=1, floc=0)[0]

    if not np.isclose(ours(), scipys(), rtol=1e-3):
        raise AssertionError("The two fits disagree.")
    many, theirs = median_cpu_seconds(lambda: [ours() for _ in range(_CALLS)], scipys, rounds=15)
    own = many / _CALLS
    return [f"{own * 1e3:.2f} ms against {theirs * 1e3:.1f} ms: {theirs / own:.0f}× (target 20)."]
