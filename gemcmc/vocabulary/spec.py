"""What a model says before it meets data: its family, priors and known values."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from gemcmc.numerics.errors import GemcmcError
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.priors import Prior, as_prior
from gemcmc.vocabulary.time_scales import LOG_TIME, TimeScale

PARAMETERS = ("alpha", "lam", "beta")


class ModelSpec:
    """A member of the family F = G ** alpha. A parameter that a family lacks is known to be 1.

    Attributes:
        priors: The prior of each free parameter.
        known: The value of each parameter that was given as a number.
    """

    defaults: ClassVar[Mapping[str, Prior]]
    time_scale: TimeScale = LOG_TIME

    def __init__(self, **given: Any) -> None:
        self.priors: dict[str, Prior] = {}
        self.known: dict[str, float] = {}
        for name, default in self.defaults.items():
            choice = default if given[name] is None else as_prior(name, given[name])
            if isinstance(choice, Prior):
                self.priors[name] = choice
            else:
                self.known[name] = choice
        if not self.priors:
            raise GemcmcError(
                "Every parameter is known, so there is nothing to estimate.",
                "Leave one out, or use genexp or expweibull for a fixed distribution.",
                "Leave at least one parameter free.",
            )

    @property
    def free(self) -> tuple[str, ...]:
        """The names of the parameters to be estimated."""
        return tuple(self.priors)

    @property
    def reported(self) -> tuple[str, ...]:
        """The rows of a summary: the free parameters, and for EW the scale."""
        has_scale = "beta" in self.defaults and "lam" in self.priors
        return (*self.priors, "scale") if has_scale else self.free

    @property
    def is_proper(self) -> bool:
        """Whether every prior is proper."""
        return all(prior.is_proper for prior in self.priors.values())

    def log_known(self, name: str) -> float:
        return math.log(self.known.get(name, 1.0))

    def law(self, logs: Mapping[str, Any]) -> Distribution:
        """The distribution at these logs of the free parameters."""
        alpha, lam, beta = (logs[n] if n in self.priors else self.log_known(n) for n in PARAMETERS)
        return Distribution(alpha, lam, beta, self.time_scale)

    def describe_call(self, replaced: Mapping[str, Prior] | None = None) -> str:
        """The Python that builds this model, with some priors replaced."""
        choices = {**self.priors, **self.known, **(replaced or {})}
        parts = [*self._positional(), *(f"{name}={choices[name]!r}" for name in self.defaults)]
        return f"{type(self).__name__}({', '.join(parts)})"

    def record(self) -> dict[str, Any]:
        """What `from_record` rebuilds it from: JSON values, priors and other models."""
        return {**self.priors, **self.known}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        return cls(**record)

    def _positional(self) -> list[str]:
        return []

    def __repr__(self) -> str:
        return self.describe_call()
