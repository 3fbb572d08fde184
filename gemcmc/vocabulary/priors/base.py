"""What every prior answers. Its values are linked: for a positive parameter they are logs."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.arguments import probability
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.ranges import RANGES


class Tails(NamedTuple):
    """The density of log θ is like θ**at_zero near 0, and θ**at_infinity exp(-rate θ) far out."""

    at_zero: float
    at_infinity: float
    rate: float
    low: float = 0.0
    high: float = math.inf


class Prior(ABC):
    """What the engines ask of a prior.

    Attributes:
        range: "positive", "real" or "probability". For the last two, "log" below stands for the
            value itself and for -log(-log p).
    """

    is_proper = True
    range = "positive"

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

    @property
    @quiet
    def log_bounds(self) -> tuple[float, float]:
        """The logs of the ends of the support."""
        link = RANGES[self.range].link
        return float(link(self.tails.low)), float(link(self.tails.high))

    @property
    def spread(self) -> float:
        """On the linked scale. Improper priors differ from one another by powers of about 1."""
        if not self.is_proper:
            return math.inf if self.range == "real" else 1.0
        logs = np.clip(self.draw_logs(np.random.default_rng(0), 2000), -1e6, 1e6)
        return float(np.ptp(np.quantile(logs, [0.16, 0.84]))) / 2

    @quiet
    def probability_below(self, log_value: Any) -> Any:
        """The prior's distribution function; NaN if it is improper."""
        if not self.is_proper:
            return np.full(np.shape(log_value), np.nan)[()]
        nodes = (self.log_centre or 0.0) + 1e-6 * np.sinh(np.linspace(-22, 22, 20001))
        nodes = np.clip(nodes, *self.log_bounds)
        heights = np.fmax(self.log_density((nodes[1:] + nodes[:-1]) / 2), -np.inf)
        mass = np.append(0.0, np.cumsum(np.exp(heights) * np.diff(nodes)))
        return np.interp(log_value, nodes, mass / mass[-1])

    def describe(self, name: str) -> str:
        """The prior of the parameter `name` for a reader, such as 1/alpha; `repr` gives Python."""
        return repr(self)


def tail_outside(low: float, high: float, prob: float) -> float:
    """The probability on each side of an interval that holds `prob`."""
    if low >= high:
        raise GemcmcError(f"low ({low:g}) must be below high ({high:g}).")
    return (1 - probability("prob", prob)) / 2
