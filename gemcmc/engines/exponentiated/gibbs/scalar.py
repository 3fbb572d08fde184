"""Compiled, one-number forms of `numerics.logmath`, which tests hold equal to the originals."""

import numpy as np

from gemcmc.engines.exponentiated.gibbs.compiling import compiled, math
from gemcmc.numerics.logmath import LARGE_Z


@compiled
def exponential(rng: np.random.Generator) -> float:
    """A standard exponential. Numba takes a third of a second to compile the generator's own."""
    return -math.log(1.0 - rng.random())


@compiled
def minus_log_g_and_odds(z: float) -> tuple[float, float]:
    """-log G and (1 - G) / G, for z that has not underflowed."""
    if z < 0.1:
        odds = 1.0 / math.expm1(z)
        return math.log(1.0 + odds), odds
    # exp and log take half the time of expm1 and log1p. The first term makes up for rounding in g.
    survival = math.exp(-z)
    g = 1.0 - survival
    return (survival - (1.0 - g)) / g - math.log(g), survival / g


@compiled
def minus_log_g(s: float) -> float:
    return -s if s < -LARGE_Z else minus_log_g_and_odds(math.exp(s))[0]


@compiled
def log_minus_log_g(s: float) -> float:
    z = math.exp(s)
    if z > LARGE_Z:
        return -z
    return math.log(-s if s < -LARGE_Z else minus_log_g_and_odds(z)[0])


@compiled
def log_g_over_z(s: float) -> float:
    z = math.exp(s)
    if z > LARGE_Z:
        return -s
    return 0.0 if s < -LARGE_Z else math.log(-math.expm1(-z) / z)


@compiled
def log_add(first: float, second: float) -> float:
    high, low = max(first, second), min(first, second)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


@compiled
def log_m_drop(s: float, log_rise: float) -> float:
    log_growth = math.exp(log_rise) - minus_log_g(log_rise)
    widening = s + log_growth
    if widening > 0:
        log_ratio = minus_log_g(s) - minus_log_g(widening) - math.exp(s)
    else:
        log_ratio = log_growth + log_g_over_z(widening) - log_g_over_z(s) - math.exp(s)
    return log_ratio if log_ratio < -LARGE_Z else math.log(log_add(0.0, log_ratio))
