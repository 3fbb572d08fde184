"""Every answer about a fit, or about one fit for each group. All the outputs show these."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gemcmc.analyses.fitting import require_posterior
from gemcmc.analyses.regression_checks import check_regression
from gemcmc.models.regression import Regression
from gemcmc.numerics.arguments import as_array, integer_seed
from gemcmc.numerics.errors import GemcmcError, GemcmcWarning, MisfitWarning, collect_warnings
from gemcmc.report import breakdowns
from gemcmc.report.answers import Answers, condition_title
from gemcmc.report.questions import Questions
from gemcmc.report.requirements import Requirement
from gemcmc.report.spelling import spelt_for
from gemcmc.report.wording import time_unit
from gemcmc.results.base import Result
from gemcmc.results.extrapolation import oldest_age
from gemcmc.results.samples import Samples
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.quantities import Quantity, single_quantities

# A page tests the fit unasked, and the test then gets fewer replicates and costs less.
_REPLICATES_ASKED, _REPLICATES_UNASKED = 499, 199
# A regression's tests are remarked on at the first level, and warned of at the second.
DOUBT_LEVEL, _ALARM_LEVEL = 0.05, 0.01


class Check(NamedTuple):
    """A further computation, with the warnings that concern it and not the answers."""

    outcome: Any
    warnings: list[GemcmcWarning]


class Fit:
    """One result with its answers. They are computed at once, and the slower checks on first use.

    Attributes:
        group: The column and level of the units that it describes; empty if they are all.
        parameters: The answers about the model's parameters.
        cases: Those about life, for each condition.
        breakdowns: What a wider model adds to them.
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
            has_modes = self.forecast is not None and len(result.model.modes) > 1
            self.forecast_by_mode = self.forecast.by_mode() if has_modes else None
            self._answer()
        lead = (self.cases or [self.parameters])[0]
        self.cautions = lead.result.cautions_on(list(lead.quantities.values()) or None)
        self.warnings += self.assumptions.warnings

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

    @cached_property
    def assumptions(self) -> Check:
        """A regression's tests of a common shape and a straight relation by name; else none."""
        model = self.result.model
        if not isinstance(model, Regression) or not model.columns or model.batch:
            return Check({}, [])

        def tested() -> Any:
            # Chi-squared p-values are too small, so only a small one needs simulating.
            found = check_regression(
                self.result, replications=99, simulate_below=DOUBT_LEVEL, seed=self.seed
            )
            rows = found.summary().to_dict("index")
            if model.shape_terms is not None:  # the model does not assume it
                del rows["common shape"]
            return rows

        rows, warnings = self.check(tested)
        alarms = [
            MisfitWarning(f"The test of a {name} has p = {row['p_value']:.2g}. {row['note']}")
            for name, row in rows.items()
            if row["p_value"] <= _ALARM_LEVEL
        ]
        return Check(rows, [*alarms, *warnings])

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

    def forecast_note(self, horizon: float) -> str:
        """A remark if much of that forecast lies past the data."""
        place, data = self.forecast.horizon.tolist().index(horizon), self.result.data
        if not self.forecast.notes[place]:
            return ""
        unit, share = time_unit(data), self.forecast.extrapolated[place]
        return (
            f"An extrapolation: the data reach only to {oldest_age(data):,.6g} {unit}, and "
            f"{share:.0%} of the failures within {horizon:,.10g} {unit} come past that age."
        )

    def _answer(self) -> None:
        result, questions = self.result, self.questions
        names = [*result.model.reported, *questions.derived]
        own = [each for each in questions.requirements if each.quantity in names]
        self.parameters = self._answers(result, names, own, self.group)
        required = [each for each in questions.requirements if each not in own]
        listed = questions.asked if isinstance(questions.asked, list | tuple) else [questions.asked]
        asked = [each for each in listed if not (isinstance(each, str) and each in names)]
        is_explicit = bool(required or (asked and questions.quantities is not None))
        self.cases = []
        for view in self._views(is_explicit):
            at = self.group | dict(view.model.condition or {})
            self.cases.append(case := self._answers(view, asked, required, at))
            if varying := [name for name in view.model.reported if name not in names]:
                case.parameters = self._answers(view, varying, [], at)
        self.breakdowns = breakdowns.of_fit(result, self.cases, questions)

    def _views(self, is_explicit: bool) -> list[Result]:
        """With no condition a regression tells nothing of life, and refuses only if it is asked."""
        result, model = self.result, self.result.model
        if conditions := self.questions.conditions:
            views = [result.at(spelt_for(model, each)) for each in conditions]
            return list({condition_title(v.model.condition or {}): v for v in views}.values())
        if model.condition is not None and model.batch is not None:
            return [result.at({})]
        is_one = model.condition is not None or not set(model.columns) - {model.mode_column}
        return [result] * (is_one or is_explicit)

    def _answers(
        self, view: Result, asked: Any, required: Sequence[Requirement], at: Mapping[str, Any]
    ) -> Answers:
        checked = [
            each._replace(quantity=quantity)
            for each in required
            for quantity in single_quantities(each.quantity, view.model)
        ]
        is_new_batch = view.model.batch not in (None, *at) and view is not self.result
        title = ", ".join(
            filter(None, [condition_title(at), f"a new {view.model.batch}" * is_new_batch])
        )
        quantities = single_quantities(asked, view.model)
        return Answers(view, quantities, self.questions, requirements=checked, title=title, at=at)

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
        self.contrasts = None
        if len(fits) > 1 and self.cases:
            with collect_warnings():  # each is one of a group's own, which has been given
                leads = [fit.cases[0] for fit in fits]
                self.contrasts = breakdowns.of_groups(leads, self.questions)
        self.cautions = [caution for fit in fits for caution in fit.attributed(fit.cautions)]
