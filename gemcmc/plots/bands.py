"""Which interval is drawn around a curve, and what it is called."""

from dataclasses import dataclass
from typing import Any

from gemcmc.numerics.arguments import one_of, probability
from gemcmc.plots.text import percent
from gemcmc.results.maximum_likelihood import MaximumLikelihood
from gemcmc.results.posterior import Posterior


@dataclass(frozen=True)
class Band:
    """An interval at each point. With a `side`, it runs from a one-sided bound to the median."""

    prob: float
    side: str | None = None

    @classmethod
    def of(cls, prob: float | None, bound: str | None = None) -> "Band | None":
        side = None if bound is None else one_of("bound", bound, ("lower", "upper"))
        return None if prob is None else cls(probability("prob", prob), side)

    @property
    def shares(self) -> tuple[float, float]:
        """The probability below each edge."""
        if self.side is None:
            return (1 - self.prob) / 2, (1 + self.prob) / 2
        return (1 - self.prob, 0.5) if self.side == "lower" else (0.5, self.prob)

    def name(self, result: Any, noun: str = "band") -> str:
        if isinstance(result, MaximumLikelihood):
            kind = "delta-method confidence"
        elif isinstance(result, Posterior):
            kind = "credible" if self.side else "equal-tailed credible"
        else:
            kind = "approximate credible"
        if self.side:
            return f"{percent(self.prob)} {self.side} {kind} bound"
        return f"{percent(self.prob)} {kind} {noun}"
