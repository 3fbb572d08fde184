"""What draws and quadrature have in common: a whole posterior distribution."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from gemcmc.numerics import limits
from gemcmc.numerics.arguments import generator, whole_number
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import collect_warnings
from gemcmc.results import tables
from gemcmc.results.base import Result, representable
from gemcmc.results.cautions import Caution, of_conflict, of_reliance_on_priors
from gemcmc.vocabulary.belief import Belief, Term
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.losses import AbsoluteError
from gemcmc.vocabulary.quantities import Quantity


class Posterior(Result):
    """The base of `Samples` and `ExactPosterior`."""

    _MEDIAN_LOSS = AbsoluteError()

    @abstractmethod
    def weighted_logs(self) -> tuple[dict[str, Floats], Floats]:
        """Logs of the free parameters, and weights adding to 1, that stand for the posterior."""

    def thinned_logs(self, size: int) -> tuple[dict[str, Floats], Floats]:
        """The same, as at most `size` points whose quantiles are the posterior's: for plots."""
        logs, weight = self.weighted_logs()
        if len(weight) <= size:
            return logs, weight
        kept = np.searchsorted(np.cumsum(weight), (np.arange(size) + 0.5) / size * weight.sum())
        return {name: log[kept] for name, log in logs.items()}, np.full(size, 1 / size)

    def by_quadrature(self) -> "Posterior | None":
        """The same posterior on a grid, if it has few enough parameters to have one."""
        return None

    def resample(self, size: int, *, seed: Any = None) -> Distribution:
        """The lifetime distribution at `size` random parameter values, with the shape (size, 1)."""
        limits.DRAWS.check(size := whole_number("size", size))
        logs, weight = self.weighted_logs()
        chosen = generator(seed).choice(len(weight), size, p=weight)
        return self.model.law({name: log[chosen, None] for name, log in logs.items()})

    def _plausible_logs(self) -> dict[str, Floats]:
        with collect_warnings():  # poor convergence is reported with the estimates
            logs, weight = self.weighted_logs()
        chosen = np.searchsorted(np.cumsum(weight), (np.arange(400) + 0.5) / 400)
        return {name: log[chosen] for name, log in logs.items()}

    def _cautions_of_priors(self) -> Iterator[Caution]:
        if all(prior == self.model.defaults.get(name) for name, prior in self.model.priors.items()):
            return
        yield from of_reliance_on_priors(self.model, self.data)
        with collect_warnings():  # poor convergence is reported with the estimates
            logs, weight = self.weighted_logs()
        yield from of_conflict(self.model, logs, weight)

    def _summary_row(self, belief: Any, prob: float) -> dict[str, Any]:
        row = tables.Row()
        row.try_cell("mean", lambda: representable(belief.mean(), belief))
        row.try_cell("sd", lambda: representable(belief.sd(), belief))
        row["q1"], row["median"], row["q3"] = map(belief.quantile, (0.25, 0.5, 0.75))
        row["mode"] = belief.mode()
        row["eti_low"], row["eti_high"] = self._interval(belief, prob, "equal-tailed")
        row["hpd_low"], row["hpd_high"] = belief.hpd(prob)
        return row.finished()


class Constant(Belief):
    """A quantity that the free parameters do not affect."""

    def __init__(self, quantity: Quantity, linked: float) -> None:
        super().__init__(quantity)
        self.linked = linked

    def average(self, term: Term) -> tuple[float, float]:
        size, sign = term.logs(np.array(self.linked))
        return float(size), float(sign)

    def sd(self) -> float:
        return 0.0

    def linked_quantile(self, p: float) -> float:
        return self.linked

    def linked_cdf(self, linked: float) -> float:
        return float(self.linked <= linked)

    def mode(self) -> float:
        return self.typical()

    def hpd(self, prob: float) -> tuple[float, float]:
        return self.typical(), self.typical()

    def atoms(self) -> tuple[Any, Any]:
        return np.array([self.typical()]), np.ones(1)
