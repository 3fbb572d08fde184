"""Priors on a parameter that may have either sign, such as a coefficient."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from gemcmc.numerics.arguments import finite_number, positive_number
from gemcmc.numerics.errors import GemcmcError
from gemcmc.vocabulary.priors.base import Prior, Tails, tail_outside


@dataclass(frozen=True, kw_only=True)
class Normal(Prior):
    """A normal prior, for a coefficient."""

    mean: float
    sd: float
    range = "real"

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", finite_number("A normal prior's mean", self.mean))
        object.__setattr__(self, "sd", positive_number("A normal prior's sd", self.sd))

    @classmethod
    def from_interval(cls, low: float, high: float, *, prob: float = 0.95) -> Self:
        """The normal that puts `prob` between `low` and `high`, with equal tails."""
        tail = tail_outside(finite_number("low", low), finite_number("high", high), prob)
        return cls(mean=(low + high) / 2, sd=(low - high) / (2 * NormalDist().inv_cdf(tail)))

    @property
    def tails(self) -> Tails:
        return Tails(math.inf, -math.inf, 0.0, -math.inf)

    @property
    def log_centre(self) -> float:
        return self.mean

    def log_density(self, log_value: Any) -> Any:
        score = (log_value - self.mean) / self.sd
        return -0.5 * score * score - math.log(self.sd * math.sqrt(2 * math.pi))

    def probability_below(self, log_value: Any) -> Any:
        from scipy import special

        return special.ndtr((log_value - self.mean) / self.sd)

    def draw_logs(self, rng: np.random.Generator, size: int) -> Any:
        return rng.normal(self.mean, self.sd, size)

    def __repr__(self) -> str:
        return f"Normal(mean={self.mean:g}, sd={self.sd:g})"


@dataclass(frozen=True)
class Flat(Prior):
    """The improper prior that is constant on the whole real line."""

    is_proper = False
    range = "real"

    @property
    def tails(self) -> Tails:
        return Tails(0.0, 0.0, 0.0, -math.inf)

    @property
    def log_centre(self) -> None:
        return None

    def log_density(self, log_value: Any) -> Any:
        return np.zeros(np.shape(log_value))[()]

    def draw_logs(self, rng: np.random.Generator, size: int) -> Any:
        raise GemcmcError("Nothing can be drawn from a flat prior.", "Give Normal(mean=, sd=).")

    def describe(self, name: str) -> str:
        return "flat"

    def __repr__(self) -> str:
        return "'flat'"
