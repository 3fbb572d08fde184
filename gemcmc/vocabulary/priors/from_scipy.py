"""Any continuous SciPy distribution as a prior."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.priors.base import Prior, Tails
from gemcmc.vocabulary.priors.fractions import Beta
from gemcmc.vocabulary.priors.frozen import (
    describe_frozen,
    frozen_arguments,
    is_random_variable,
    require_one_valid_distribution,
)
from gemcmc.vocabulary.priors.positive import Gamma, LogNormal
from gemcmc.vocabulary.priors.real import Normal
from gemcmc.vocabulary.ranges import RANGES

_INSIDE = {
    "positive": "Choose one on the positive line, such as a log-normal or a truncated normal.",
    "probability": "Choose one between 0 and 1, such as Beta(a=1, b=9).",
}


class ScipyPrior(Prior):
    """A frozen distribution or a random variable, whose support lies inside `range`."""

    def __init__(self, distribution: Any, range: str = "positive") -> None:
        self.distribution, self.range = distribution, range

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
        return float(RANGES[self.range].link(self.distribution.median()))

    @quiet
    def log_density(self, log_value: Any) -> Any:
        scale = RANGES[self.range]
        density = self.distribution.logpdf(scale.unlink(log_value)) + scale.log_slope(log_value)
        return np.where(density < np.inf, density, -np.inf)

    @quiet
    def probability_below(self, log_value: Any) -> Any:
        return self.distribution.cdf(RANGES[self.range].unlink(log_value))

    @quiet
    def draw_logs(self, rng: np.random.Generator, size: int) -> Any:
        if is_random_variable(self.distribution):
            return RANGES[self.range].link(self.distribution.sample(size, rng=rng))
        return RANGES[self.range].link(self.distribution.rvs(size=size, random_state=rng))

    def __repr__(self) -> str:
        return describe_frozen(self.distribution)


def prior_from_scipy(name: str, distribution: Any, range: str) -> Prior:
    require_one_valid_distribution(f"The prior on {name}", distribution)
    low, high = distribution.support()
    if low < RANGES[range].low or high > RANGES[range].high:
        outside = "negative values" if low < 0 else "values above 1"
        raise GemcmcError(
            f"The prior on {name}, {describe_frozen(distribution)}, allows {outside}.",
            _INSIDE[range],
        )
    own = None if is_random_variable(distribution) else _as_our_own(distribution)
    return own if own and own.range == range else ScipyPrior(distribution, range)


def _as_our_own(frozen: Any) -> Prior | None:
    """Our own classes are conjugate or faster, and reach values that underflow in SciPy."""
    from scipy import stats

    arguments, family = frozen_arguments(frozen), type(frozen.dist)
    loc, scale = float(arguments.get("loc", 0.0)), float(arguments.get("scale", 1.0))
    if family is type(stats.norm):
        return Normal(mean=loc, sd=scale)
    if loc:
        return None
    if family in (type(stats.gamma), type(stats.expon)):
        return Gamma(shape=float(arguments.get("a", 1.0)), rate=1 / scale)
    if family is type(stats.lognorm):
        return LogNormal(median=scale, sigma=float(arguments["s"]))
    if family in (type(stats.beta), type(stats.uniform)) and scale == 1:
        return Beta(a=float(arguments.get("a", 1.0)), b=float(arguments.get("b", 1.0)))
    return None
