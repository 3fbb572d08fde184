"""Compare test plans before any unit is put on test."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from gemcmc.models.model import Model
from gemcmc.numerics.arguments import finite_number, is_number, one_of, probability
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.studies import grids
from gemcmc.studies.cells import interval_scores
from gemcmc.studies.estimators import EngineMethod, Estimator
from gemcmc.studies.experiments import Experiment, Sample
from gemcmc.studies.replies import Question, Replies
from gemcmc.studies.runner import Totals, run_jobs
from gemcmc.studies.study import labelled
from gemcmc.vocabulary.quantities import (
    CumulativeHazard,
    Hazard,
    MeanLife,
    Parameter,
    Quantile,
    Quantity,
    QuantityLike,
    Reliability,
)
from gemcmc.vocabulary.schemes import Complete, Scheme

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class _Trial:
    """One plan under one truth. A second question asks for the bound that meets the target."""

    experiment: Experiment
    method: EngineMethod
    questions: tuple[Question, ...]
    threshold: float | None
    bound: str

    @property
    def block(self) -> int:
        return self.experiment.block([self.method.can_batch])

    def replicate(self, seed: int, replications: range) -> tuple[Floats, dict[int, str]]:
        sample = Sample(self.experiment, seed, replications)
        replies = Replies(sample, [self.method], self.questions)
        ends, truths = replies.ends[:, 0], [sample.truth(q.quantity) for q in self.questions]
        columns: list[Any] = [sample.records.failures, sample.records.duration]
        columns += interval_scores(ends[:, 0, 0], ends[:, 0, 1], truths[0])
        if self.threshold is not None:
            sign, end = (1, 0) if self.bound == "lower" else (-1, 1)
            # A test with no answer shows nothing.
            passes = sign * ends[:, 1, end] >= sign * self.threshold
            columns += [passes, passes & (sign * truths[1] < sign * self.threshold)]
        columns += [np.isnan(ends).any(axis=(1, 2)), replies.warned.any(axis=(1, 2))]
        return np.column_stack(columns), replies.notes

    def row(self, totals: Totals, replications: int) -> dict[str, Any]:
        names = ["failures", "duration", "coverage", "width"]
        names += [] if self.threshold is None else ["demonstrated", "wrongly_demonstrated"]
        missing, warned = map(int, totals.tally.total[-2:])
        row = self.experiment.labels() | {"replications": replications, "missing": missing}
        if self.threshold is not None:
            relation = ">=" if self.bound == "lower" else "<="
            row["target"] = f"{self.questions[1].quantity.label} {relation} {self.threshold:.10g}"
        note = totals.notes.get(0) or totals.notes.get(1, "")
        return row | totals.tally.columns(names) | {"warned": warned, "note": note}


def compare_plans(
    guess: Any,
    plans: Any,
    quantity: QuantityLike,
    *,
    at: Mapping[str, Any] | None = None,
    prob: float = 0.95,
    target: float | tuple[QuantityLike, float] | None = None,
    bound: Literal["lower", "upper"] | None = None,
    confidence: float = 0.9,
    model: Model | None = None,
    estimator: str | Estimator = "integrate",
    replications: int = 1000,
    seed: Any = None,
    **options: Any,
) -> "pd.DataFrame":
    """Simulate each plan, and report what it can be expected to cost and to show.

    The table has the expected `failures`, `duration` and interval `width`, and the interval's
    `coverage`. With a target it states it in `target`, and has the chance that the test meets it,
    `demonstrated`, and the chance that it does so though the truth does not,
    `wrongly_demonstrated`. A test that gives no answer is counted in `missing`, demonstrates
    nothing, and is left out of the width.

    Args:
        guess: The parameters that you expect, as `truth` in a `Study`: numbers or priors.
        plans: A list of `(units, scheme)`. A bare number of units runs them all to failure.
            For a regression, `units` is a design: a DataFrame or a mapping, a row a unit.
        quantity: What the interval is for.
        at: For a regression, the condition that the quantity and the target are about.
        prob: The interval's level.
        target: The value that the quantity's one-sided bound must meet; or another quantity with
            its value, as in `(Reliability(500), 0.9)`.
        bound: "lower" to show that the quantity is at least the target, or "upper" at most. By
            default it is "lower" for a reliability, a life or the scale, and "upper" for a hazard,
            a cumulative hazard or a rate. For any other quantity it must be given.
        confidence: The level of that one-sided bound.
        model: The model that will analyse the test, as in a `Study`.
        estimator: An engine's name, or an `Estimator` with equal-tailed intervals.
        replications: How many simulated tests for each plan.
        seed: Anything that `numpy.random.default_rng` takes.
        **options: `executor`, `workers`, `chunk_size`, `checkpoint` and `progress`, as for
            `Study.run`.
    """
    experiments, model = grids.experiments(guess, model, _plans(plans), at)
    first = experiments[0]
    models = [first.asked_of(each) for each in (first.fixed(model), first.truth.model)]
    chosen = estimator if isinstance(estimator, Estimator) else Estimator(estimator)
    questions = [
        Question(_single(quantity, models), probability("prob", prob), wants_estimate=False)
    ]
    threshold, side = None, "lower"
    if target is None and bound is not None:
        raise GemcmcError("bound applies to a target, and there is none.", "Give target= too.")
    if target is not None:
        aim, threshold = _target(target, questions[0].quantity, models)
        side = (
            _usual_bound(aim, models)
            if bound is None
            else one_of("bound", bound, ("lower", "upper"))
        )
        if probability("confidence", confidence) <= 0.5:
            raise GemcmcError(f"confidence must be above 0.5, not {confidence}.")
        if chosen.interval == "hpd" and chosen.engine not in ("mle", "lindley"):
            raise GemcmcError(
                "An HPD interval gives no one-sided bound to hold against a target.",
                "Leave the estimator's interval equal-tailed.",
            )
        questions.append(Question(aim, 2 * confidence - 1, wants_estimate=False))
    methods = [EngineMethod(chosen, model, each) for each in experiments]
    trials = [
        _Trial(each, method, tuple(questions), threshold, side)
        for each, method in zip(experiments, methods, strict=True)
    ]
    run = run_jobs(trials, replications, seed, keep=False, **options)
    pairs = zip(trials, run.totals, strict=True)
    return run.table([trial.row(totals, run.replications) for trial, totals in pairs])


def _plans(plans: Any) -> list[grids.Plan]:
    is_one = isinstance(plans, tuple) and len(plans) == 2 and isinstance(plans[1], Scheme)
    found = []
    for number, plan in enumerate([plans] if is_one else grids.listed("plans", plans), 1):
        pair = (plan, Complete()) if is_number(plan) or grids.is_table(plan) else plan
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise GemcmcError(
                f"{plan!r:.80} is not a plan.",
                "Give (units, scheme), as in (20, schemes.TypeII(8)).",
            )
        units, scheme = pair
        if grids.is_table(units):
            found.append(grids.checked_plan(None, units, scheme, number))
        else:
            found.append(grids.checked_plan(units, None, scheme, None))
    return found


def _single(given: Any, models: list[Model]) -> Quantity:
    first, *others = labelled(given, models).values()
    if others:
        raise GemcmcError("Plans are compared on one quantity at a time.", "Give a single time.")
    return first


def _usual_bound(quantity: Quantity, models: list[Model]) -> str:
    name = quantity.name if isinstance(quantity, Parameter) else None
    if isinstance(quantity, Reliability | Quantile | MeanLife) or name == "scale":
        return "lower"
    is_rate = any(name in model.family.rates for model in models)
    if is_rate or isinstance(quantity, Hazard | CumulativeHazard):
        return "upper"
    raise GemcmcError(
        f"It is not clear whether {quantity.label} should be above its target or below it.",
        'Give bound="lower" to show that it is at least the target, or bound="upper" for at most.',
    )


def _target(given: Any, quantity: Quantity, models: list[Model]) -> tuple[Quantity, float]:
    if isinstance(given, list | tuple) and len(given) == 2:
        quantity, given = _single(given[0], models), given[1]
    threshold, scale = finite_number("The target", given), quantity.scale
    if not scale.low < threshold < scale.high:
        raise GemcmcError(
            f"The target {threshold:g} is not inside the range of {quantity.label}, "
            f"{scale.low:g} to {scale.high:g}.",
            "Write a reliability of 90% as 0.9.",
        )
    return quantity, threshold
