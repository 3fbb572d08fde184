"""Small data sets of every kind, and a likelihood that owes nothing to the package's."""

import numpy as np
from scipy import stats

import gemcmc as gm

INF = np.inf
TIMES = np.array([11.3, 19.72, 26.1, 33.47, 41.9, 47.03, 58.6, 66.24, 83.5, 121.81])

COUNTED = gm.Lifetimes.from_intervals(
    [0, 12, 20, 31, 40, 40, 55, 72, 80],
    [10, 12, 30, 31, 60, INF, 55, 72, INF],
    counts=[2, 1, 5, 3, 8, 6, 1, 2, 12],
)
KINDS = {
    "complete": gm.Lifetimes(TIMES),
    "type I": gm.Lifetimes.type1(TIMES[:8], n=14, stop=70),
    "progressive": gm.Lifetimes.progressive(TIMES[:6], removed=[2, 0, 0, 1, 0, 3]),
    "mixed": COUNTED,
    "late entry": gm.Lifetimes(TIMES, entry=TIMES / 3 * (np.arange(10) % 2)),
    "a billion": gm.Lifetimes.type1(TIMES, n=10**9, stop=130),
}
MODELS = {
    "GE": gm.GeneralizedExponential(),
    "lam known": gm.GeneralizedExponential(lam=0.03),
    "Weibull": gm.ExponentiatedWeibull(alpha=1),
    "EW": gm.ExponentiatedWeibull(),
    "reversed hazard": gm.ReversedHazard(stats.lognorm(0.7, scale=40)),
}
# Every kind of data under GE, and every model on the most varied data.
CASES = [
    *(("GE", kind) for kind in KINDS),
    *((model, "mixed") for model in MODELS if model != "GE"),
]


def ge_unit_likelihoods(data, alpha, lam):
    """The likelihood of one unit of each row, with the rows on the last axis."""
    alpha, lam = np.asarray(alpha)[..., None], np.asarray(lam)[..., None]

    def cdf(x):
        return (-np.expm1(-lam * x)) ** alpha

    at = np.where(data.exact, data.lower, 1.0)
    density = alpha * lam * cdf(at) / np.expm1(lam * at)
    return np.where(data.exact, density, cdf(data.upper) - cdf(data.lower)) / (1 - cdf(data.entry))


def standard_errors_from(hits, expected):
    """How far the share of true values lies from its expected value."""
    return (np.mean(hits) - expected) / np.sqrt(expected * (1 - expected) / len(hits))
