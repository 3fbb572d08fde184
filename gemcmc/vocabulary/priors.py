"""Priors on a positive parameter. Densities are those of the parameter's log."""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any, NamedTuple, Self

import numpy as np

from gemcmc.numerics.arguments import finite_number, is_number, positive_number, probability
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet


class Tails(NamedTuple):
    """The density of log θ is like θ**at_zero near 0, and θ**at_infinity exp(-rate θ) far out."""

    at_zero: float
    at_infinity: float
    rate: float
    low: float = 0.0
    high: float = math.inf


class Prior(ABC):
    """What the engines ask of a prior."""

    is_proper = True

    @abstractmethod
    def log_density(self, log_value: Any) -> Any:
        """The log density of the parameter's log; normalised if the prior is proper."""

    @abstractmethod
    def draw_logs(self, rng: np.random.Generator, size: int) -> Any:
        """Random values of the parameter's log."""

    @property
    @abstractmethod
    def tails(self) -> Tails:
        """The behaviour at both ends, which decides whether the posterior is proper."""

    @property
    @abstractmethod
    def log_centre(self) -> float | None:
        """The log of a typical value, if there is one."""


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

    def __repr__(self) -> str:
        return f"LogNormal(median={self.median:g}, sigma={self.sigma:g})"


class ScipyPrior(Prior):
    """Any frozen continuous SciPy distribution on the positive line."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution

    @cached_property
    @quiet
    def tails(self) -> Tails:
        """Read off the density's slope far out; a density that has vanished decays fastest."""
        low, high = map(float, self.distribution.support())
        far = self.log_centre + np.array([-81.0, -80.0, 80.0, 81.0])
        slopes = np.diff(self.log_density(far))
        at_zero, _, at_infinity = (round(float(slope), 6) for slope in slopes)
        at_zero = at_zero if math.isfinite(at_zero) else math.inf
        at_infinity = at_infinity if math.isfinite(at_infinity) else -math.inf
        rate = -at_infinity / float(np.diff(np.exp(far))[2])
        is_exponential = rate * math.exp(self.log_centre) > 1e-12
        return Tails(at_zero, at_infinity, rate if is_exponential else 0.0, low, high)

    @cached_property
    def log_centre(self) -> float:
        return math.log(self.distribution.median())

    def log_density(self, log_value: Any) -> Any:
        density = self.distribution.logpdf(np.exp(log_value)) + log_value
        return np.where(density < np.inf, density, -np.inf)

    def draw_logs(self, rng: np.random.Generator, size: int) -> Any:
        return np.log(self.distribution.rvs(size=size, random_state=rng))

    def __repr__(self) -> str:
        return describe_frozen(self.distribution)


_NAMED = {"jeffreys": Gamma.jeffreys(), "modified jeffreys": Gamma.modified_jeffreys()}


def as_prior(name: str, given: Any) -> Prior | float:
    """A prior, or a float for a known parameter."""
    if isinstance(given, Prior):
        return given
    if is_number(given):
        return positive_number(f"A known {name}", given)
    if isinstance(given, str):
        key = given.lower().replace("_", " ").replace("-", " ")
        if key in _NAMED:
            return _NAMED[key]
    if is_frozen_continuous(given):
        return _from_scipy(name, given)
    raise GemcmcError(
        f"{name}={given!r:.80} is neither a prior nor a number.",
        "Give Gamma(shape=, rate=), LogNormal(median=, sigma=), 'jeffreys', 'modified-jeffreys', "
        "a frozen SciPy distribution such as scipy.stats.uniform(1, 9), or the known value.",
    )


def is_frozen_continuous(value: Any) -> bool:
    return hasattr(getattr(value, "dist", None), "pdf") and hasattr(value, "kwds")


def frozen_arguments(frozen: Any) -> dict[str, Any]:
    """A frozen distribution's arguments by name, whether or not they were given by position."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    return dict(zip(names, frozen.args, strict=False)) | frozen.kwds


def describe_frozen(frozen: Any) -> str:
    arguments = ", ".join(f"{key}={value}" for key, value in frozen_arguments(frozen).items())
    return re.sub(r"(?<=[=-])inf\b", "math.inf", f"scipy.stats.{frozen.dist.name}({arguments})")


@quiet
def require_one_valid_distribution(role: str, frozen: Any) -> None:
    try:
        low = frozen.support()[0]
    except TypeError:
        low = math.nan
    if np.ndim(low) or np.isnan(low):
        raise GemcmcError(
            f"{role}, {describe_frozen(frozen)}, has invalid or array-valued arguments.",
            "Give one distribution, with arguments that SciPy accepts.",
        )


def log_standard_gamma(rng: np.random.Generator, shape: float, size: int) -> Any:
    """Logs of gamma draws, which for a small shape would themselves underflow."""
    if shape >= 1:
        return np.log(rng.standard_gamma(shape, size))
    return np.log(rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape


def _from_scipy(name: str, frozen: Any) -> Prior:
    from scipy import stats

    require_one_valid_distribution(f"The prior on {name}", frozen)
    if frozen.support()[0] < 0:
        raise GemcmcError(
            f"The prior on {name}, {describe_frozen(frozen)}, allows negative values.",
            "Choose one on the positive line, such as a log-normal or a truncated normal.",
        )
    # Our own classes are conjugate or faster, and reach values that underflow in SciPy.
    arguments, family = frozen_arguments(frozen), type(frozen.dist)
    scale = arguments.get("scale", 1.0)
    if not arguments.get("loc"):
        if family in (type(stats.gamma), type(stats.expon)):
            return Gamma(shape=float(arguments.get("a", 1.0)), rate=1 / float(scale))
        if family is type(stats.lognorm):
            return LogNormal(median=float(scale), sigma=float(arguments["s"]))
    return ScipyPrior(frozen)


def _log_ratio_and_tail(low: float, high: float, prob: float) -> tuple[float, float]:
    if positive_number("low", low) >= positive_number("high", high):
        raise GemcmcError(f"low ({low:g}) must be below high ({high:g}).")
    return math.log(high) - math.log(low), (1 - probability("prob", prob)) / 2
