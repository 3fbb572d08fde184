"""A prior restated for another parameter, such as one on the scale as one on the rate."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gemcmc.numerics.errors import GemcmcError
from gemcmc.vocabulary.priors.base import Prior, Tails
from gemcmc.vocabulary.priors.positive import Gamma, LogNormal


def reexpressed(prior: Prior, sign: int = 1, power: float = 0) -> Prior:
    """The prior on φ = θ ** sign, times φ ** power; with a power, only up to a constant factor."""
    if sign == 1 and power == 0:
        return prior
    if type(prior) is LogNormal:
        log_median = sign * prior.log_centre + power * prior.sigma**2
        if abs(log_median) < 700:
            return LogNormal(median=math.exp(log_median), sigma=prior.sigma)
    if type(prior) is Gamma:
        shape = sign * prior.shape + power + 0.0
        if prior.rate == 0 or (sign == 1 and shape >= 0):
            return Gamma(shape=shape, rate=prior.rate)
    return Reexpressed(prior, sign, power)


@dataclass(frozen=True)
class Reexpressed(Prior):
    """See `reexpressed`, which keeps a gamma or a log-normal as one where it can."""

    prior: Prior
    sign: int = 1
    power: float = 0

    @property
    def is_proper(self) -> bool:  # type: ignore[override]
        """Whether the density integrates to one, which a power spoils."""
        return self.prior.is_proper and self.power == 0

    @property
    def tails(self) -> Tails:
        at_zero, at_infinity, rate, low, high = self.prior.tails
        if self.sign < 0:
            at_zero, at_infinity, rate = math.inf if rate else -at_infinity, -at_zero, 0.0
            low, high = 1 / high, 1 / low if low else math.inf
        return Tails(at_zero + self.power, at_infinity + self.power, rate, low, high)

    @property
    def log_centre(self) -> float | None:
        centre = self.prior.log_centre
        return None if centre is None else self.sign * centre

    def log_density(self, log_value: Any) -> Any:
        return self.prior.log_density(self.sign * log_value) + self.power * log_value

    def draw_logs(self, rng: np.random.Generator, size: int) -> Any:
        if self.power:
            raise GemcmcError("Nothing can be drawn from a prior that is multiplied by a power.")
        return self.sign * self.prior.draw_logs(rng, size)
