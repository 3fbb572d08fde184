"""The prior on a fraction p. Its density is that of -log(-log p)."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gemcmc.numerics.arguments import positive_number, probability
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import log_g, quiet
from gemcmc.numerics.roots import invert_rising
from gemcmc.vocabulary.priors.base import Prior, Tails, tail_outside
from gemcmc.vocabulary.priors.positive import log_standard_gamma


@dataclass(frozen=True, kw_only=True)
class Beta(Prior):
    """Density proportional to p ** (a - 1) * (1 - p) ** (b - 1). `Beta(a=1, b=1)` is uniform."""

    a: float
    b: float
    range = "probability"

    def __post_init__(self) -> None:
        for name in ("a", "b"):
            value = positive_number(f"A beta prior's {name}", getattr(self, name))
            object.__setattr__(self, name, value)

    @classmethod
    def from_interval(cls, low: float, high: float, *, prob: float = 0.95) -> Self:
        """The beta that puts `prob` between `low` and `high`, with equal tails."""
        from scipy import special

        tail = tail_outside(probability("low", low), probability("high", high), prob)

        def b_that_fits_low(a: Any) -> Any:
            return np.exp(
                invert_rising(lambda b: special.betainc(a, np.exp(b), low), tail, limit=60)
            )

        def mass_below_high(log_a: Any) -> Any:
            return special.betainc(np.exp(log_a), b_that_fits_low(np.exp(log_a)), high)

        a = math.exp(invert_rising(mass_below_high, 1 - tail, limit=30))
        if not 0 < a < math.inf:
            raise GemcmcError(
                f"No beta fits the interval from {low:g} to {high:g}.", "Give Beta(a=, b=)."
            )
        return cls(a=a, b=float(b_that_fits_low(a)))

    @property
    def tails(self) -> Tails:
        return Tails(self.a, -math.inf, 0.0, 0.0, 1.0)

    @property
    def log_centre(self) -> float:
        return -math.log(math.log1p(self.b / self.a))

    @quiet
    def log_density(self, log_value: Any) -> Any:
        from scipy import special

        log_p, log_rest = -np.exp(-log_value), log_g(-log_value)
        return self.a * log_p + (self.b - 1) * log_rest - log_value - special.betaln(self.a, self.b)

    @quiet
    def probability_below(self, log_value: Any) -> Any:
        from scipy import special

        return special.betainc(self.a, self.b, np.exp(-np.exp(-log_value)))

    @quiet
    def draw_logs(self, rng: np.random.Generator, size: int) -> Any:
        log_odds = log_standard_gamma(rng, self.a, size) - log_standard_gamma(rng, self.b, size)
        return np.where(log_odds > 40, log_odds, -np.log(np.logaddexp(0.0, -log_odds)))

    def __repr__(self) -> str:
        return f"Beta(a={self.a:g}, b={self.b:g})"
