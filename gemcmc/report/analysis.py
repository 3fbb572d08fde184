"""Every answer about a fit, or about one fit for each group. All the outputs show these."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gemcmc.analyses.fitting import require_posterior
from gemcmc.numerics.arguments import as_array, integer_seed
from gemcmc.numerics.errors import GemcmcError, GemcmcWarning, collect_warnings
from gemcmc.report.answers import Answers
from gemcmc.report.questions import Questions
from gemcmc.report.requirements import Requirement
from gemcmc.results.base import Result
from gemcmc.results.samples import Samples
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.quantities import Quantity, single_quantities

# A page tests the fit unasked, and the test then gets fewer replicates and costs less.
_REPLICATES_ASKED, _REPLICATES_UNASKED = 499, 199


class Check(NamedTuple):
    """A further computation, with the warnings that concern it and not the answers."""

    outcome: Any
    warnings: list[GemcmcWarning]


class Fit:
    """One result with its answers. They are computed at once, and the slower checks on first use.

    Attributes:
        group: The column and level of the units that it describes; empty if they are all.
        parameters: The answers about the model's parameters.
        cases: Those about life.
        warnings: Those given in fitting and in answering.
    """

    def __init__(
        self,
        result: Result,
        questions: Questions,
        warnings: Sequence[GemcmcWarning] = (),
        group: Mapping[str, Any] | None = None,
    ) -> None:
        if (engine := getattr(result, "engine", None)) is None:
            raise GemcmcError(
                f"A {type(result).__name__} is not a fit.",
                "Give the result of sample, integrate, lindley or mle.",
            )
        if engine == "mle" and questions.losses:
            raise GemcmcError(
                "The MLE takes no loss.",
                "Leave losses out, or use a Bayesian engine.",
                "Leave --loss out, or use --method auto.",
            )
        self.result, self.questions = result, questions
        self.group = dict(group or {})
        self.title = condition_title(self.group)
        self.method = result.settings["method"] if isinstance(result, Samples) else engine
        # A fixed default, so that an engine with no randomness always gives the same output.
        own_seed = result.seed if isinstance(result, Samples) else 1
        self.seed = own_seed if questions.seed is None else integer_seed(questions.seed)
        with collect_warnings() as self.warnings:
            self.warnings.extend(warnings)
            self.forecast = self._forecast()
            self._answer()
        asked = [each for case in self.cases for each in case.quantities.values()]
        self.cautions = (
            self.cases[0].result.cautions_on(asked or None) if self.cases else result.cautions_on()
        )

    @property
    def quantities(self) -> list[Quantity]:
        """Those that the result itself answers."""
        own = [each for each in (self.parameters, *self.cases) if each.result is self.result]
        return [quantity for each in own for quantity in each.quantities.values()]

    @cached_property
    def engines(self) -> Check:
        """The four engines side by side."""
        model: Any = self.result.model
        data, prob = self.result.data, self.questions.prob

        def compared() -> Any:
            is_sampled = isinstance(self.result, Samples)
            samples = self.result if is_sampled else model.sample(data, seed=self.seed)
            return model.compare_engines(data, self.quantities, samples=samples, prob=prob)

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

    def attributed(self, warnings: Sequence[GemcmcWarning]) -> list[GemcmcWarning]:
        """Each with the group that it concerns."""
        if not self.title:
            return list(warnings)
        return [type(w)(f"For {self.title}: {w.problem}", w.fix, w.flag) for w in warnings]

    def is_forecast_extrapolated(self, horizon: float) -> bool:
        return bool(self.forecast.notes[self.forecast.horizon.tolist().index(horizon)])

    def _answer(self) -> None:
        result, questions, model = self.result, self.questions, self.result.model
        parameters = single_quantities([*model.reported, *questions.derived], model)
        asked = [q for q in single_quantities(questions.asked, model) if q not in parameters]
        required = [
            Requirement(quantity, each.is_minimum, each.threshold)
            for each in questions.requirements
            for quantity in single_quantities(each.quantity, model)
        ]
        of_parameters = [each for each in required if each.quantity in parameters]
        of_life = [each for each in required if each.quantity not in parameters]
        where: dict[str, Any] = {"title": self.title, "at": self.group}
        self.parameters = Answers(
            result, parameters, questions, requirements=of_parameters, **where
        )
        self.cases = [Answers(result, asked, questions, requirements=of_life, **where)]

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


class Analysis:
    """One fit, or one for each group of `data`. `warnings` are those that concern no one fit."""

    def __init__(
        self,
        fits: Sequence[Fit],
        data: Lifetimes | None = None,
        warnings: Sequence[GemcmcWarning] = (),
    ) -> None:
        self.fits, self.first, self.questions = list(fits), fits[0], fits[0].questions
        self.data = self.first.result.data if data is None else data
        self.cases = [case for fit in fits for case in fit.cases]
        self.warnings = [*warnings, *(w for fit in fits for w in fit.attributed(fit.warnings))]
        self.cautions = [caution for fit in fits for caution in fit.attributed(fit.cautions)]


def condition_title(condition: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{column} = {f'{value:.10g}' if isinstance(value, float) else value}"
        for column, value in condition.items()
    )
