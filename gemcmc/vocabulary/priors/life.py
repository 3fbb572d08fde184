"""A prior on a B-life, in place of one on the scale."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gemcmc.numerics.arguments import is_number
from gemcmc.numerics.errors import GemcmcError
from gemcmc.vocabulary.priors.given import as_prior


@dataclass(frozen=True)
class LifePrior:
    """The age by which the fraction `p` has failed has this prior, or this known value.

    `LifePrior(0.1, LogNormal.from_interval(2000, 8000))` says that B10 is between 2,000 and
    8,000. Give it as a family's `scale`. In a regression, `at` is the condition that it is about.
    """

    p: float
    prior: Any
    at: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if not (is_number(self.p) and 0 < self.p < 1):
            raise GemcmcError(
                f"A LifePrior's p must lie strictly between 0 and 1, not {self.p!r:.60}.",
                "For B10, write LifePrior(0.1, prior).",
            )
        if not (self.at is None or isinstance(self.at, Mapping)):
            raise GemcmcError(
                f"A LifePrior's at must be a condition, not {self.at!r:.60}.",
                "Write it as at={'temp_c': 130}.",
            )
        object.__setattr__(self, "p", float(self.p))
        object.__setattr__(self, "prior", as_prior(self.label, self.prior))
        object.__setattr__(self, "at", None if self.at is None else dict(self.at))

    @property
    def label(self) -> str:
        """The B-life's name, such as B10."""
        return f"B{100 * self.p:.10g}"

    def __repr__(self) -> str:
        condition = "" if self.at is None else f", at={self.at!r}"
        return f"LifePrior({self.p!r}, {self.prior!r}{condition})"
