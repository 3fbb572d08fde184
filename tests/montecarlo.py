"""The statistical harness that every sampler's tests share."""

import numpy as np
from arviz_stats.base import array_stats

PROBABILITIES = (0.05, 0.25, 0.5, 0.75, 0.95)


def distances_in_mcse(sampled, exact, quantity):
    """How far the share of draws below each exact quantile is from its probability.

    Shares have a Monte Carlo error even where the quantity has no mean.
    """
    values, distances = sampled.values(quantity), []
    for probability in PROBABILITIES:
        below = (values <= exact.quantile(quantity, probability)).astype(float)
        effective = min(float(array_stats.ess(below, method="mean")), below.size)
        error = np.sqrt(probability * (1 - probability) / effective)
        distances.append((below.mean() - probability) / error)
    return np.array(distances)


def assert_within_monte_carlo_error(sampled, exact, quantity, most=4.0):
    distances = distances_in_mcse(sampled, exact, quantity)
    assert np.all(np.abs(distances) < most), f"{quantity}: {distances.round(1)} standard errors"
