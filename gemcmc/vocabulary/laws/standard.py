"""A family is a record: its shapes, their default priors, and its law at scale 1."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from gemcmc.numerics.roots import invert_rising
from gemcmc.numerics.tails import log_between_tails, log_cumulative_hazard_of
from gemcmc.vocabulary.laws.shape_roles import Power, Stretch
from gemcmc.vocabulary.priors import LogNormal, Prior

# So near 1/shape that bounds keep their coverage, and yet proper, so that one failure answers.
WIDE_SHAPE_PRIOR = LogNormal(median=1, sigma=3)
_GREEK = {"alpha": "α", "beta": "β", "sigma": "σ", "lam": "λ"}


class StandardLaw(ABC):
    """The law of u = log(life / scale). Methods take the shapes' linked values, and broadcast.

    Far out, a log probability may be -inf in place of its true value, but is never too high.
    Callers silence NumPy's warnings.

    Attributes:
        shapes: Each shape's default prior. The last is the one that a formula can vary.
        ranges: The range of each shape that is not positive.
        symbols: How plots and reports write a parameter, if not by its name.
        shape_roles: What each shape does at its extremes, for the existence rules.
        is_location_scale: Whether the shape, if any, only stretches u.
        has_proportional_hazards: Whether the cumulative hazard is exp(u / width).
        derived: Further names that `log_derived` answers.
        reach: How far from 0 a log age can be evaluated.
    """

    title: str
    formula: str
    shapes: Mapping[str, Prior] = MappingProxyType({})
    ranges: Mapping[str, str] = MappingProxyType({})
    symbols: Mapping[str, str] = MappingProxyType(_GREEK)
    shape_roles: Mapping[str, Power | Stretch] = MappingProxyType({})
    is_location_scale = False
    has_proportional_hazards = False
    derived: tuple[str, ...] = ()
    reach = 1e300

    @abstractmethod
    def log_density(self, u: Any, *shapes: Any) -> Any:
        """The log density of u."""

    @abstractmethod
    def log_cdf(self, u: Any, *shapes: Any) -> Any:
        """The log of the probability below u."""

    @abstractmethod
    def log_sf(self, u: Any, *shapes: Any) -> Any:
        """The log of the probability above u."""

    def rough_log_density(self, u: Any, *shapes: Any) -> Any:
        """`log_density` of an array, in single precision if the law has a quicker form there.

        It is good to about 1e-6 of 1 plus its size, or else is not finite.
        """
        return self.log_density(np.asarray(u, dtype=float), *shapes)

    def rough_log_sf(self, u: Any, *shapes: Any) -> Any:
        """The same for `log_sf`."""
        return self.log_sf(np.asarray(u, dtype=float), *shapes)

    def log_tails(self, u: Any, *shapes: Any) -> tuple[Any, Any]:
        """`log_cdf` and `log_sf`, for a law that finds both at once."""
        return self.log_cdf(u, *shapes), self.log_sf(u, *shapes)

    def log_between(self, u: Any, width: Any, *shapes: Any) -> Any:
        """The log of the probability between u and u + width, both finite."""
        return log_between_tails(
            lambda at: self.log_tails(at, *shapes),
            lambda at: self.log_density(at, *shapes),
            u,
            u + width,
            width,
        )

    def log_hazard(self, u: Any, *shapes: Any) -> Any:
        """The log of the hazard per unit of u."""
        return self.log_density(u, *shapes) - self.log_sf(u, *shapes)

    def log_cumulative_hazard(self, u: Any, *shapes: Any) -> Any:
        return log_cumulative_hazard_of(*self.log_tails(u, *shapes))

    def log_quantile(self, log_cumulative_hazard: Any, *shapes: Any) -> Any:
        """The inverse of `log_cumulative_hazard`."""
        return invert_rising(
            lambda u: self.log_cumulative_hazard(u, *shapes),
            log_cumulative_hazard,
            limit=self.reach,
        )

    def location_and_width(self, *shapes: Any) -> tuple[Any, Any]:
        """Roughly the centre and the spread of u. They only condition the engines' coordinates."""
        low, high = (
            self.log_quantile(np.float64(log_hazard), *shapes) for log_hazard in (-1.5, 0.5)
        )
        return (low + high) / 2, (high - low) / 2

    def lower_power(self, *shapes: Any) -> Any:
        """The k of F ~ x ** k near 0; inf for any faster tail."""
        return np.inf

    def upper_power(self, *shapes: Any) -> Any:
        """The k of a tail like x ** -k, below which moments exist; inf for any faster tail."""
        return np.inf

    def log_mean(self, *shapes: Any) -> Any:
        """The log of the mean life, or None to have it integrated."""
        return None

    def log_variance(self, *shapes: Any) -> Any:
        """The log of the life's variance, or None to have it integrated."""
        return None

    def log_mode(self, *shapes: Any) -> Any:
        """The log of the life's mode, or None to have it searched for."""
        return None

    def log_derived(self, name: str, log_scale: Any, *shapes: Any) -> Any:
        """One of `derived`. By default the law is an EW, with any shape that it lacks at 1."""
        log_beta = dict(zip(self.shapes, shapes, strict=True)).get("beta", 0.0)
        return -np.exp(log_beta) * log_scale if name == "lam" else 0.0

    def __eq__(self, other: object) -> bool:
        """Laws hold no state, so a copy in another process is the same law."""
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return f"<the standard {self.title} law>"
