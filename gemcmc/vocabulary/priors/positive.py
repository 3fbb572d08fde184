"""Priors on a positive parameter. Densities are those of the parameter's log."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from gemcmc.numerics.arguments import finite_number, positive_number
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.incomplete_gamma import log_gamma_tails
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.priors.base import Prior, Tails, tail_outside


@dataclass(frozen=True, kw_only=True)
class Gamma(Prior):
    """Density proportional to θ ** (shape - 1) * exp(-rate θ).

    It is improper when `shape` or `rate` is 0; `Gamma(shape=0, rate=0)` is 1/θ.
    """

    shape: float
    rate: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", finite_number("A gamma prior's shape", self.shape))
        object.__setattr__(self, "rate", finite_number("A gamma prior's rate", self.rate))
        if self.rate < 0:
            raise GemcmcError(f"A gamma prior's rate must be 0 or more, not {self.rate:g}.")
        if self.shape < 0 < self.rate:
            raise GemcmcError(
                f"A gamma prior's shape must be 0 or more, not {self.shape:g}.",
                "Only a pure power, with a rate of 0, may have a negative shape.",
            )

    @classmethod
    def jeffreys(cls) -> Self:
        """1/θ."""
        return cls(shape=0, rate=0)

    @classmethod
    def modified_jeffreys(cls) -> Self:
        """θ ** (-3/2)."""
        return cls(shape=-0.5, rate=0)

    @classmethod
    def from_mean_sd(cls, mean: float, sd: float) -> Self:
        """The gamma with this mean and standard deviation."""
        ratio = positive_number("mean", mean) / positive_number("sd", sd)
        return cls(shape=ratio * ratio, rate=ratio / sd)

    @classmethod
    @quiet
    def from_interval(cls, low: float, high: float, *, prob: float = 0.95) -> Self:
        """The gamma that puts `prob` between `low` and `high`, with equal tails."""
        from scipy import optimize, special

        log_ratio, tail = _log_ratio_and_tail(low, high, prob)

        def excess_width(log_shape: float) -> float:
            shape = math.exp(log_shape)
            top, bottom = special.gammainccinv(shape, tail), special.gammaincinv(shape, tail)
            return float(np.log(top) - np.log(max(bottom, 1e-300)) - log_ratio)

        smallest = math.log(-math.log(tail) / 600)
        if not excess_width(smallest) > 0 > excess_width(45):
            raise GemcmcError(
                f"No gamma fits the interval from {low:g} to {high:g}.", "Use a log-normal prior."
            )
        shape = math.exp(optimize.brentq(excess_width, smallest, 45, xtol=1e-13))
        return cls(shape=shape, rate=special.gammainccinv(shape, tail) / high)

    @property
    def is_proper(self) -> bool:  # type: ignore[override]
        """Whether the density integrates to one."""
        return self.shape > 0 and self.rate > 0

    @property
    def tails(self) -> Tails:
        return Tails(self.shape, self.shape, self.rate)

    @property
    def log_centre(self) -> float | None:
        return math.log(self.shape) - math.log(self.rate) if self.is_proper else None

    def log_density(self, log_value: Any) -> Any:
        if self.log_centre is None:
            decay = self.rate * np.exp(log_value) if self.rate else 0.0
            return self.shape * log_value - decay
        # Centred, so that a sharp prior loses no digits.
        offset = log_value - self.log_centre
        if self.shape < 1e4:
            height = self.shape * (math.log(self.shape) - 1) - math.lgamma(self.shape)
        else:  # Stirling's series
            height = math.log(self.shape / (2 * math.pi)) / 2 - 1 / (12 * self.shape)
        growth = np.exp(offset) - 1 if self.shape < 10 else np.expm1(offset)  # exp is quicker
        return height + self.shape * (offset - growth)

    def draw_logs(self, rng: np.random.Generator, size: int) -> Any:
        return log_standard_gamma(rng, self.shape, size) - math.log(self.rate)

    @quiet
    def probability_below(self, log_value: Any) -> Any:
        if not self.is_proper:
            return super().probability_below(log_value)
        return np.exp(log_gamma_tails(log_value + math.log(self.rate), math.log(self.shape))[0])

    def describe(self, name: str) -> str:
        if self.is_proper:
            return repr(self)
        powers = {0.0: f"1/{name}", 1.0: "flat"}
        power = powers.get(self.shape, f"{name}^{self.shape - 1:g}")
        return f"exp(-{self.rate:g} {name})/{name}" if self.rate else power

    def __repr__(self) -> str:
        return f"Gamma(shape={self.shape:g}, rate={self.rate:g})"


@dataclass(frozen=True, kw_only=True)
class LogNormal(Prior):
    """log θ is normal about log(median), with the standard deviation `sigma`."""

    median: float
    sigma: float

    def __post_init__(self) -> None:
        for name in ("median", "sigma"):
            value = positive_number(f"A log-normal prior's {name}", getattr(self, name))
            object.__setattr__(self, name, value)

    @classmethod
    def from_interval(cls, low: float, high: float, *, prob: float = 0.95) -> Self:
        """The log-normal that puts `prob` between `low` and `high`, with equal tails."""
        log_ratio, tail = _log_ratio_and_tail(low, high, prob)
        sigma = -log_ratio / (2 * NormalDist().inv_cdf(tail))
        return cls(median=math.sqrt(low) * math.sqrt(high), sigma=sigma)

    @property
    def tails(self) -> Tails:
        return Tails(math.inf, -math.inf, 0.0)

    @property
    def log_centre(self) -> float:
        return math.log(self.median)

    def log_density(self, log_value: Any) -> Any:
        score = (log_value - self.log_centre) / self.sigma
        return -0.5 * score * score - math.log(self.sigma * math.sqrt(2 * math.pi))

    def draw_logs(self, rng: np.random.Generator, size: int) -> Any:
        return rng.normal(self.log_centre, self.sigma, size)

    def probability_below(self, log_value: Any) -> Any:
        from scipy import special

        return special.ndtr((log_value - self.log_centre) / self.sigma)

    def __repr__(self) -> str:
        return f"LogNormal(median={self.median:g}, sigma={self.sigma:g})"


def log_standard_gamma(rng: np.random.Generator, shape: float, size: int) -> Any:
    """Logs of gamma draws, which for a small shape would themselves underflow."""
    if shape >= 1:
        return np.log(rng.standard_gamma(shape, size))
    return np.log(rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape


def _log_ratio_and_tail(low: float, high: float, prob: float) -> tuple[float, float]:
    tail = tail_outside(positive_number("low", low), positive_number("high", high), prob)
    return math.log(high) - math.log(low), tail
