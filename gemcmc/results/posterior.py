"""What draws and quadrature have in common: a whole posterior distribution."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from gemcmc.numerics import limits
from gemcmc.numerics.arguments import generator, whole_number
from gemcmc.numerics.columns import Floats
from gemcmc.results import tables
from gemcmc.results.base import Result, representable
from gemcmc.results.cautions import Caution, of_conflict, of_reliance_on_priors
from gemcmc.vocabulary.belief import Belief, Term
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.losses import AbsoluteError
from gemcmc.vocabulary.quantities import Quantity
from gemcmc.vocabulary.spec import Logs

_MOST_TERMS, _MOST_TILTED = 1_000_000, 4000


class Posterior(Result):
    """The base of `Samples` and `ExactPosterior`."""

    _MEDIAN_LOSS = AbsoluteError()

    @abstractmethod
    def _weighted_logs(self) -> tuple[dict[str, Floats], Floats]: ...

    def weighted_logs(self) -> tuple[dict[str, Floats], Floats]:
        """Logs of the free parameters, and weights adding to 1, that stand for the posterior."""
        self.warn_if_misfit()
        return self._weighted_logs()

    def central_logs(self) -> Logs:
        """One value of the parameters: their mean, on the scales of `weighted_logs`."""
        logs, weight = self._weighted_logs()
        return {name: weight @ log for name, log in logs.items()}

    def thinned_logs(self, size: int) -> tuple[dict[str, Floats], Floats]:
        """The same, as at most `size` points whose quantiles are the posterior's: for plots."""
        return _thinned(*self.weighted_logs(), size)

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
        return _thinned(*self._weighted_logs(), 400)[0]

    def _estimates_to_check(self) -> Iterator[Logs]:
        """The mean may lie off a curved ridge, so the likeliest of some draws is tried next."""
        yield self.central_logs()
        data = self.data
        size = int(np.clip(_MOST_TERMS // len(data.counts), 4, 64))
        logs = _thinned(*self._weighted_logs(), size)[0]
        each = self.model.pointwise({name: log[:, None] for name, log in logs.items()}, data)
        best = np.fmax(each @ data.counts, -np.inf).argmax()
        yield {name: log[best] for name, log in logs.items()}

    def _interval(self, belief: Any, prob: float, kind: str) -> tuple[float, float]:
        # Then every interval is endless, and the one that starts last lies within the others.
        if kind == "hpd" and belief.never > 1 - prob:
            return belief.quantile(1 - prob), np.inf
        return super()._interval(belief, prob, kind)

    def _cautions_of_priors(self, asked: list[Quantity] | None) -> Iterator[Caution]:
        model = self.model
        yield from of_reliance_on_priors(
            model,
            self.whole.model,
            self.data,
            _thinned(*self._weighted_logs(), _MOST_TILTED),
            asked,
        )
        if any(prior != model.defaults.get(name) for name, prior in model.priors.items()):
            yield from of_conflict(self.whole.model, *self._weighted_logs())

    def _summary_row(self, belief: Any, prob: float) -> dict[str, Any]:
        row = tables.Row()
        row.try_cell("mean", lambda: representable(belief.mean(), belief))
        row.try_cell("sd", lambda: representable(belief.sd(), belief))
        row["q1"], row["median"], row["q3"] = map(belief.quantile, (0.25, 0.5, 0.75))
        row["mode"] = belief.mode()
        row["eti_low"], row["eti_high"] = self._interval(belief, prob, "equal-tailed")
        row["hpd_low"], row["hpd_high"] = self._interval(belief, prob, "hpd")
        return row.finished()


def _thinned(
    logs: dict[str, Floats], weight: Floats, size: int
) -> tuple[dict[str, Floats], Floats]:
    if len(weight) <= size:
        return logs, weight
    kept = np.searchsorted(np.cumsum(weight), (np.arange(size) + 0.5) / size * weight.sum())
    return {name: log[kept] for name, log in logs.items()}, np.full(size, 1 / size)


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
