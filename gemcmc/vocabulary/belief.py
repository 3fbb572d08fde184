"""What a loss may ask about one quantity. Each kind of result supplies the abstract methods."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.errors import UndefinedEstimateError
from gemcmc.numerics.logmath import log_abs_expm1
from gemcmc.vocabulary.quantities import Quantity


class Term(NamedTuple):
    """A function to average, as (log of its size, its sign) of the linked quantity."""

    name: str
    logs: Callable[[Any], tuple[Any, Any]]
    is_bounded: bool = False


class Belief(ABC):
    """The posterior distribution of one quantity."""

    never = 0.0  # the probability that it is infinite, as a B-life may be

    def __init__(self, quantity: Quantity) -> None:
        self.quantity, self.label, self.range = quantity, quantity.label, quantity.scale

    @abstractmethod
    def average(self, term: Term) -> tuple[float, float]:
        """The term's expectation, as (log of its size, its sign)."""

    @abstractmethod
    def linked_quantile(self, p: float) -> float:
        """A quantile on the linked scale."""

    @abstractmethod
    def linked_cdf(self, linked: float) -> float:
        """The probability of a linked value no greater than this."""

    @abstractmethod
    def mode(self) -> float:
        """The value of highest density."""

    @abstractmethod
    def hpd(self, prob: float) -> tuple[float, float]:
        """The shortest interval that holds `prob`."""

    @abstractmethod
    def atoms(self) -> tuple[Any, Any]:
        """Values and weights that stand for the whole distribution."""

    def quantile(self, p: float) -> float:
        """The value below which the quantity lies with probability p."""
        if p > 1 - self.never:
            return np.inf
        return float(self.range.unlink(self.linked_quantile(p)))

    def median(self) -> float:
        """The posterior median."""
        return self.quantile(0.5)

    def typical(self) -> float:
        """A central value, for centring sums that would otherwise lose digits."""
        return float(self.range.unlink(self.linked_quantile(0.5)))

    def expect(self, function: Callable[[Any], Any], *, name: str = "a function of {}") -> float:
        """E[function(quantity)]."""

        def logs(linked: Any) -> tuple[Any, Any]:
            return as_logs(function(self._representable(linked)))

        return self._number(Term(name.format(self.label), logs))

    def mean(self) -> float:
        """E[quantity]."""
        return self._number(self.mean_term())

    def mean_term(self) -> Term:
        def logs(linked: Any) -> tuple[Any, Any]:
            return _if_finite(self.range.log_abs(linked)), np.sign(
                linked
            ) if self._is_signed else 1.0

        return Term(self.label, logs, self._is_bounded)

    def sd(self) -> float:
        """The standard deviation."""
        log_mean, sign = self.average(self.mean_term())
        if log_mean == -np.inf and not self._is_signed:
            return 0.0

        def logs(linked: Any) -> tuple[Any, Any]:
            if self._is_signed:
                return 2 * _if_finite(np.log(np.abs(linked - sign * np.exp(log_mean)))), 1.0
            log_ratio = _if_finite(self.range.log_abs(linked)) - log_mean
            return 2 * (log_mean + log_abs_expm1(log_ratio)), 1.0

        term = Term(f"the square of {self.label}", logs, self._is_bounded)
        return float(np.exp(self.average(term)[0] / 2))

    def log_moment(self, power: float) -> float:
        """log E[quantity ** power], for a positive quantity."""
        self._require_positive()
        name = self.label if power == 1 else f"{self.label} to the power {power:g}"
        bounded = self._is_bounded and power > 0

        def logs(linked: Any) -> tuple[Any, Any]:
            return _if_finite(power * self.range.log_abs(linked)), 1.0

        return self.average(Term(name, logs, bounded))[0]

    def mean_log(self) -> float:
        """E[log quantity], for a positive quantity."""
        self._require_positive()
        name = f"the log of {self.label}"
        return self._number(Term(name, lambda linked: as_logs(self.range.log_abs(linked))))

    def log_mean_exp(self, rate: float) -> float:
        """log E[exp(rate * quantity)]."""
        centre = self.typical()

        def logs(linked: Any) -> tuple[Any, Any]:
            exponent = rate * (self.range.unlink(linked) - centre)
            return log_abs_expm1(exponent), np.sign(exponent)

        bounded = self._is_bounded or (rate < 0 and not self._is_signed)
        log_excess, sign = self.average(Term(f"exp({rate:g} {self.label})", logs, bounded))
        rest = np.logaddexp(0.0, log_excess) if sign > 0 else np.log1p(-np.exp(log_excess))
        return rate * centre + float(rest)

    @property
    def _is_signed(self) -> bool:
        return self.range.low < 0

    @property
    def _is_bounded(self) -> bool:
        return self.range.high < np.inf

    def _number(self, term: Term) -> float:
        log_size, sign = self.average(term)
        return float(sign * np.exp(log_size))

    def _representable(self, linked: Any) -> Any:
        """Values, with NaN where only the linked form fits in a float."""
        values = self.range.unlink(linked)
        return np.where(np.isinf(values), np.nan, values)

    def _require_positive(self) -> None:
        if self._is_signed and self.atoms()[0].min() <= 0:
            raise UndefinedEstimateError(
                f"This loss needs a positive quantity, but {self.label} can be 0 or less.",
                "Use squared error, absolute error or LINEX.",
            )


def _if_finite(log_size: Any) -> Any:
    """A value that overflowed is unknown, not infinite: it may lie where there is no mass."""
    return np.where(log_size == np.inf, np.nan, log_size)


def as_logs(values: Any) -> tuple[Any, Any]:
    values = np.asarray(values, dtype=float)
    return _if_finite(np.log(np.abs(values))), np.sign(values)
