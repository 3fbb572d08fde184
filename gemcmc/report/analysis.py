"""Questions about a fit and their answers, which the terminal, the page and the CSV all show."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gemcmc.analyses.fitting import require_posterior
from gemcmc.numerics.arguments import as_array, integer_seed, one_of, probability
from gemcmc.numerics.errors import GemcmcError, GemcmcWarning, SparseTailWarning, collect_warnings
from gemcmc.results.base import Quantities, Result
from gemcmc.results.posterior import Posterior
from gemcmc.results.samples import Samples
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.quantities import MeanLife, Quantile, Quantity, single_quantities

USUAL_B_LIVES = (0.1, 0.5)

# A page always tests the fit, so unasked the test gets fewer replicates and costs less.
_REPLICATES_ASKED, _REPLICATES_UNASKED = 499, 199


@dataclass(frozen=True, kw_only=True)
class Questions:
    quantities: Quantities = None
    losses: Any = None
    horizon: Any = None
    prob: float = 0.95
    interval: str = "hpd"
    seed: Any = None
    ks_test: bool = False

    def __post_init__(self) -> None:
        probability("prob", self.prob)
        one_of("interval", self.interval, ("hpd", "equal-tailed"))

    def check_forecast(self, data: Lifetimes) -> None:
        if self.horizon is not None and data.failures == data.units:
            raise GemcmcError(
                "No units are still running, so there is nothing to forecast.",
                "Leave horizon out; Reliability(t) gives the share of new units that survive.",
                "Leave --horizon out; --mission-time gives the share of new units that survive.",
            )


class Check(NamedTuple):
    """A further computation, with the warnings that concern it and not the answers."""

    outcome: Any
    warnings: list[GemcmcWarning]


class Analysis:
    """The answers are computed at once, and the slower checks on first use.

    Attributes:
        rows: The result's summary by label, with `estimate`, its `basis`, `low` and `high` added.
        warnings: Those given in fitting and in answering.
        cautions: The result's, with their wording for the command line.
    """

    def __init__(
        self, result: Result, questions: Questions, warnings: Sequence[GemcmcWarning] = ()
    ) -> None:
        engine = str(result.engine)
        if engine == "mle" and questions.losses:
            raise GemcmcError(
                "The MLE takes no loss.",
                "Leave losses out, or use a Bayesian engine.",
                "Leave --loss out, or use --method auto.",
            )
        self.result, self.questions, self.cautions = result, questions, result._cautions
        self.method = result.settings["method"] if isinstance(result, Samples) else engine
        # A fixed default, so that an engine with no randomness always gives the same output.
        own_seed = result.seed if isinstance(result, Samples) else 1
        self.seed = own_seed if questions.seed is None else integer_seed(questions.seed)
        self.quantities = self._labelled()
        asked = list(self.quantities.values())
        with collect_warnings() as self.warnings:
            self.warnings.extend(warnings)
            self.forecast = self._forecast()
            self.by_loss = result.estimates(asked, questions.losses) if questions.losses else None
            summary = result.summary(asked, prob=questions.prob).to_dict("records")
        if self.by_loss is not None:
            self.by_loss.index = list(self.quantities)
        self.rows = dict(zip(self.quantities, map(self._completed, asked, summary), strict=True))

    @property
    def interval_kind(self) -> str:
        if isinstance(self.result, Posterior):
            return self.questions.interval
        return "confidence" if self.method == "mle" else "approximate"

    @cached_property
    def engines(self) -> Check:
        """The four engines side by side."""
        model: Any = self.result.model
        data, asked = self.result.data, list(self.quantities.values())

        def compared() -> Any:
            is_sampled = isinstance(self.result, Samples)
            samples = self.result if is_sampled else model.sample(data, seed=self.seed)
            return model.compare_engines(data, asked, samples=samples, prob=self.questions.prob)

        return self.check(compared)

    @cached_property
    def ks_test(self) -> Check:
        from gemcmc.analyses.goodness_of_fit import ks_test

        replicates = _REPLICATES_ASKED if self.questions.ks_test else _REPLICATES_UNASKED
        return self.check(lambda: ks_test(self.result, replications=replicates, seed=self.seed))

    def check(self, compute: Callable[[], Any]) -> Check:
        with collect_warnings() as warnings:
            outcome = compute()
        given = set(map(str, self.warnings))
        return Check(outcome, [warning for warning in warnings if str(warning) not in given])

    def _labelled(self) -> dict[str, Quantity]:
        model, asked = self.result.model, self.questions.quantities
        if asked is None:
            asked = [*map(Quantile, USUAL_B_LIVES), MeanLife()]
        labelled: dict[str, Quantity] = {}
        for quantity in single_quantities(model.reported, model) + single_quantities(asked, model):
            label = quantity.label
            if labelled.get(label, quantity) != quantity:  # two functions may share a name
                label = f"{label} {len(labelled) + 1}"
            labelled[label] = quantity
        return labelled

    def _forecast(self) -> Any:
        if self.questions.horizon is None:
            return None
        from gemcmc.analyses.forecasts import forecast_failures

        self.questions.check_forecast(self.result.data)
        horizons = as_array(self.questions.horizon)
        if horizons.ndim <= 1 and horizons.dtype.kind in "fiu":
            horizons = np.array(list(dict.fromkeys(horizons.ravel().tolist())))
        return forecast_failures(
            require_posterior(self.result, "A forecast"),
            horizon=np.atleast_1d(horizons),
            prob=self.questions.prob,
            seed=self.seed,
        )

    def _completed(self, quantity: Quantity, row: dict[str, Any]) -> dict[str, Any]:
        if self.method == "mle":
            return {"estimate": row["estimate"], "basis": "mle", **row}
        if not isinstance(self.result, Posterior):
            return {"estimate": row["mean"], "basis": "mean", **row}
        basis = "mean" if _has_telling_mean(quantity, row) else "median"
        ends = "hpd" if self.questions.interval == "hpd" else "eti"
        low, high = row[f"{ends}_low"], row[f"{ends}_high"]
        return {"estimate": row[basis], "basis": basis, "low": low, "high": high, **row}


def _has_telling_mean(quantity: Quantity, row: dict[str, Any]) -> bool:
    """A long tail can take the mean far from any typical value, or beyond the reach of draws."""
    marks = (part.partition(": ") for part in row["note"].split("; "))
    is_missed = any("mean" in cells and mark == SparseTailWarning.mark for cells, _, mark in marks)
    # A probability's mean is the chance for the next unit, however skewed its posterior is.
    is_typical = quantity.range == "probability" or row["q1"] <= row["mean"] <= row["q3"]
    return is_typical and not (is_missed or math.isnan(row["sd"]))
