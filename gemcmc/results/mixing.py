"""Effective sample size and R-hat, as in Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

ArviZ has both, and tests hold these equal to its numbers. Importing it would take longer than
all the rest of a first fit. Every function takes draws of the shape (chain, draw).
"""

import math

import numpy as np

from gemcmc.numerics.columns import Floats


def ess_of_mean(draws: Floats) -> float:
    return _effective_size(_halves(draws))


def bulk_ess(draws: Floats) -> float:
    return _effective_size(_normal_scores(_halves(draws)))


def tail_ess(draws: Floats) -> float:
    """The smaller of those for the 5% and 95% quantiles."""
    return min(ess_of_mean(1.0 * (draws <= cut)) for cut in np.quantile(draws, [0.05, 0.95]))


def r_hat(draws: Floats) -> float:
    """The larger of those for location and for spread."""
    halves = _halves(draws)
    folded = np.abs(halves - np.median(halves))
    return max(_variance_ratio(_normal_scores(each)) for each in (halves, folded)) ** 0.5


def _halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Floats) -> Floats:
    from scipy.special import ndtri

    _, group, ties = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    mean_rank = np.cumsum(ties) - (ties - 1) / 2
    return ndtri((mean_rank - 0.375) / (draws.size + 0.25))[group].reshape(draws.shape)


def _variance_ratio(chains: Floats) -> float:
    """The variance that all chains together imply, over that within one."""
    within, between = chains.var(axis=1, ddof=1).mean(), chains.mean(axis=1).var(ddof=1)
    return float(1 - 1 / chains.shape[1] + between / within)


def _effective_size(chains: Floats) -> float:
    if np.all(chains == chains.flat[0]):
        return float(chains.size)
    length, means = chains.shape[1], chains.mean(axis=1)
    padded = 1 << (2 * length - 1).bit_length()
    power = np.abs(np.fft.rfft(chains - means[:, None], padded)) ** 2
    covariance = np.fft.irfft(power.mean(axis=0), padded)[:length] / length
    within = covariance[0] * length / (length - 1)
    correlation = 1 - (within - covariance) / (covariance[0] + means.var(ddof=1))
    correlation[0] = 1.0

    # Geyer's rule: add up pairs of lags while they stay positive, and make them fall.
    pairs = correlation[: 2 * max((length - 1) // 2, 1)].reshape(-1, 2).sum(axis=1)
    last = int(np.argmax(np.append(pairs[:-1], 0.0) <= 0))
    leftover = correlation[2 * last] if pairs[last] >= 0 else max(correlation[2 * last], 0.0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + leftover
    return float(chains.size / max(time, 1 / math.log10(chains.size)))
