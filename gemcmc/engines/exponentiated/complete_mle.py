"""The GE maximum likelihood estimate for complete samples, one or many at a time."""

from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats

_MOST_STEPS = 25


def solve(times: Floats, weight: Floats) -> tuple[Any, Any, Any]:
    """log alpha, log lam and the log-likelihood, for samples along the last axis.

    Newton's method on the profile in log lam. A sample on which it does not settle gets NaN,
    and is left to the general search.
    """
    n = weight.sum()
    mean = times @ weight / n
    x = times / mean[..., None]
    cv = np.sqrt(np.square(x - 1) @ weight / n)
    # Moment estimates: exact for the exponential and in the Gumbel limit.
    rate = np.maximum(1.28 / cv - 0.28, 1 / (cv * cv) * (cv > 1))
    for _ in range(_MOST_STEPS):
        z = rate[..., None] * x
        odds = 1 / np.expm1(z)
        ratio = z * odds
        total, slope = np.log1p(odds) @ weight, ratio @ weight
        bend = slope - (ratio * (z + ratio)) @ weight
        excess = n / total - 1
        curvature = n * rate - excess * bend - n * (slope / total) ** 2
        step = (excess * slope + n * (1 - rate)) / abs(curvature)
        settled = (abs(step) < 1e-7) & (curvature > 0)
        if (settled | (step != step)).all():
            break
        rate = np.where(settled, rate, rate * np.exp(np.tanh(step)))
    log_alpha, log_lam = np.log(n / total), np.log(rate / mean)
    loglik = n * (log_alpha + log_lam - rate - 1) + total
    failed = np.where(settled & (total > 1e-290), 0.0, np.nan)
    return log_alpha + step * slope / total + failed, log_lam + step + failed, loglik + failed
