"""Parametric bootstrap intervals for the MLE, under the data's own censoring."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gemcmc.analyses.fitting import model_of
from gemcmc.analyses.printing import Printed
from gemcmc.analyses.refitting import Refitter, replicated, warn_of_failed
from gemcmc.analyses.replication import Replicator
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import integer_seed, one_of, probability, whole_number
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError, UndefinedEstimateError
from gemcmc.numerics.logmath import quiet
from gemcmc.numerics.newton import Maximum
from gemcmc.results import tables
from gemcmc.results.base import Quantities
from gemcmc.results.extrapolation import extrapolation
from gemcmc.results.maximum_likelihood import MaximumLikelihood
from gemcmc.results.tails import not_a_number
from gemcmc.vocabulary.quantities import Quantity, QuantityLike, as_quantity, single_quantities

if TYPE_CHECKING:
    import pandas as pd

_KINDS = ("studentized", "percentile")
_STEP = 1e-3  # in standard errors


class Bootstrap(Printed):
    """The result of `bootstrap`. A quantity with an array of times gives an array of answers.

    Attributes:
        fit: The MLE that was bootstrapped.
        replications: How many data sets were simulated.
        failed: How many of them had no MLE, and are left out.
        seed: The integer seed that repeats it.
    """

    def __init__(
        self, fit: MaximumLikelihood, logs: dict[str, Floats], replications: int, seed: int
    ) -> None:
        """Each of `logs` has a row for the data and for each replicate, laid out by `_around`."""
        self.fit, self._logs, self.replications, self.seed = fit, logs, replications, seed
        self._size = len(next(iter(logs.values()))) - 1
        self.failed = replications - self._size

    def values(self, quantity: QuantityLike) -> Floats:
        """The replicates' estimates, with the shape (replicates, *times)."""
        found = self._each(quantity, lambda part: part.scale.unlink(self._estimates(part)[0][1:]))
        return np.moveaxis(found, -1, 0)

    def sd(self, quantity: QuantityLike) -> Any:
        """The standard deviation of the replicates' estimates."""
        return self.values(quantity).std(axis=0, ddof=1)

    def interval(
        self, quantity: QuantityLike, prob: float = 0.95, kind: str = "studentized"
    ) -> tuple[Any, Any]:
        """(low, high), with equal tails: the "studentized" (boot-t) or "percentile" interval."""
        tail = (1 - probability("prob", prob)) / 2
        return self._limit(quantity, tail, kind), self._limit(quantity, 1 - tail, kind)

    def bound(
        self,
        quantity: QuantityLike,
        prob: float = 0.95,
        side: str = "lower",
        kind: str = "studentized",
    ) -> Any:
        """A one-sided confidence bound."""
        is_lower, prob = (
            one_of("side", side, ("lower", "upper")) == "lower",
            probability("prob", prob),
        )
        return self._limit(quantity, 1 - prob if is_lower else prob, kind)

    def summary(
        self, quantities: Quantities = None, *, prob: float = 0.95, kind: str = "studentized"
    ) -> "pd.DataFrame":
        """The MLE of the parameters or of the given quantities, with its bias, sd and interval."""
        model, rows = self.fit.model, []
        chosen = single_quantities(model.reported if quantities is None else quantities, model)
        for quantity in chosen:
            estimate, (low, high) = self.fit.estimate(quantity), self.interval(quantity, prob, kind)
            spread = {"bias": self.values(quantity).mean() - estimate, "sd": self.sd(quantity)}
            note = extrapolation(quantity, estimate, self.fit.data)
            rows.append({"estimate": estimate, **spread, "low": low, "high": high, "note": note})
        return tables.frame(rows, [quantity.label for quantity in chosen])

    def _shown(self) -> "pd.DataFrame":
        return self.summary(prob=self._shown_prob)

    @property
    def _shown_prob(self) -> float:
        return min(0.95, 1 - 2 / (self._size + 1))

    def _heading(self) -> list[str]:
        lost = f", {self.failed:,} of them with no MLE" * bool(self.failed)
        return [
            f"Parametric bootstrap of the MLE, {self.replications:,} replicates under the same "
            f"censoring{lost}, seed {self.seed}",
            self.fit.model.describe(),
            self.fit.data.describe(),
            f"low to high is the {100 * self._shown_prob:.3g}% studentized interval",
        ]

    def _limit(self, quantity: QuantityLike, p: float, kind: str) -> Any:
        one_of("kind", kind, _KINDS)
        if min(p, 1 - p) * (self._size + 1) < 1 - 1e-9:
            raise GemcmcError(
                f"{self._size:,} replicates are too few for a tail of {min(p, 1 - p):.3g}.",
                f"Give replications={10 / min(p, 1 - p):.0f} or more, or a lower prob.",
            )

        def limit(part: Quantity) -> float:
            linked, error = self._estimates(part)
            if kind == "percentile" or not error[0] > 0:
                return part.scale.unlink(np.quantile(linked[1:], p, method="weibull"))
            pivots = np.nan_to_num((linked[1:] - linked[0]) / error[1:])
            return part.scale.unlink(
                linked[0] - error[0] * np.quantile(pivots, 1 - p, method="weibull")
            )

        return self._each(quantity, limit)

    def _estimates(self, quantity: Quantity) -> tuple[Floats, Floats]:
        """On the linked scale, each data set's estimate and its standard error."""
        linked = quantity.linked(self.fit.model.law(self._logs))
        if np.isnan(linked[:, 0]).any():
            raise not_a_number(quantity.label)
        forward, backward = np.split(linked[:, 1:], 2, axis=1)
        return linked[:, 0], np.linalg.norm(forward - backward, axis=1) / (2 * _STEP)

    @quiet
    def _each(self, given: QuantityLike, ask: Any) -> Any:
        self.fit.warn_if_misfit()
        quantity = as_quantity(given, self.fit.model)
        answers = np.array([ask(part) for part in quantity.parts()], dtype=float)
        answers = answers.reshape(quantity.shape + answers.shape[1:])
        return answers if answers.ndim else float(answers)


@quiet
def bootstrap(
    fit: MaximumLikelihood, *, replications: int = 999, seed: Any = None, progress: bool = True
) -> Bootstrap:
    """Simulate data sets at the MLE, censored as the real data were, and refit each.

    `predictive_check` says how the censoring is copied. A replicate with no MLE is left out, and
    more than a tenth of them give a warning. The "percentile" interval covers too seldom with few
    failures.

    Args:
        fit: The result of `mle`, or a view of it such as `fit.at(...)`.
        replications: How many data sets to simulate.
        seed: Anything that `numpy.random.default_rng` takes.
        progress: Show a bar on standard error once the work passes two seconds.
    """
    if not isinstance(fit, MaximumLikelihood):
        raise GemcmcError(
            f"bootstrap needs a maximum likelihood fit, not a {type(fit).__name__}.",
            "Call it as bootstrap(model.mle(data)). A posterior has intervals of its own.",
        )
    model, data = model_of(fit), fit.data
    size, seed = whole_number("replications", replications, least=9), integer_seed(seed)
    limits.DRAWS.check(size * (2 * len(model.free) + 1))
    rng, replicator, refitter = (
        np.random.default_rng(seed),
        Replicator(model, data),
        Refitter(model, data),
    )
    tops = replicated(size, lambda: refitter.climb(replicator.draw(refitter.logs, rng)), progress)
    points = [_around(top) for top in (refitter.top, *tops) if top is not None]
    if len(points) < 3:
        raise UndefinedEstimateError(
            "Hardly any of the simulated data sets had a maximum likelihood estimate.",
            "Use sample() or integrate().",
        )
    warn_of_failed(size + 1 - len(points), size, "each interval", "sample() or integrate()")
    return Bootstrap(fit, refitter.logs_at(np.stack(points, axis=1)), size, seed)


def _around(top: Maximum) -> Floats:
    """The peak, then a short step forward along each of its principal axes, then one back."""
    values, vectors = np.linalg.eigh(top.bend)
    steps = _STEP * top.basis @ (vectors / np.sqrt(np.maximum(values, 1e-12)))
    return top.position[:, None] + np.hstack([0 * steps[:, :1], steps, -steps])
