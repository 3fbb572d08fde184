"""Answers in plain words, each with its unit and the kind of its interval."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from gemcmc.report.analysis import Fit
from gemcmc.report.answers import Answers, Verdict
from gemcmc.report.numerals import (
    as_percentage,
    chance,
    counted,
    digits_apart,
    figure,
    grouped,
    percent,
)
from gemcmc.report.wording import time_unit
from gemcmc.results.extrapolation import is_age, oldest_age
from gemcmc.vocabulary.contrasts import Compared, Difference
from gemcmc.vocabulary.quantities import Hazard, MeanLife, Quantile, Reliability

_INTERVALS = {
    "hpd": "HPD interval",
    "equal-tailed": "equal-tailed interval",
    "confidence": "confidence interval",
    "approximate": "approximate interval",
}
_BOUNDS = {"confidence": "confidence bound", "approximate": "approximate bound"}
_BASES = {"mean": "posterior mean", "median": "posterior median", "mle": "maximum likelihood"}
NEVER, BEYOND = "never", "extrapolated"
_SIDES = {"lower": "at least", "upper": "at most"}


class Statement(NamedTuple):
    """`basis` says what kind of estimate `value` is, and `mark` and `doubt` why it may mislead."""

    label: str
    question: str
    value: str
    unit: str
    basis: str
    bound: str
    bound_name: str
    interval: str
    interval_name: str
    mark: str
    doubt: str


class Ruling(NamedTuple):
    """Whether a requirement is met. `outcome` is "met", "open" or "missed"."""

    label: str
    requirement: str
    chance: str
    measure: str
    outcome: str
    verdict: str
    mark: str


def interval_name(answers: Answers) -> str:
    return f"{percent(answers.questions.prob)} {_INTERVALS[answers.interval_kind]}"


def bound_name(answers: Answers, side: str) -> str:
    kind = _BOUNDS.get(answers.interval_kind, "credible bound")
    return f"{percent(answers.questions.prob)} {side} {kind}"


def unit_of(answers: Answers, label: str) -> str:
    """Empty for a pure number."""
    quantity, unit = answers.quantities[label], time_unit(answers.result.data)
    if isinstance(quantity, Hazard):
        return f"per {_singular(unit)}"
    return unit if is_age(quantity) else ""


def statements(answers: Answers) -> list[Statement]:
    return [_statement(answers, label) for label in answers.rows]


def forecast_statements(fit: Fit) -> list[Statement]:
    if (forecast := fit.forecast) is None:
        return []
    level, data = percent(forecast.prob), fit.result.data
    running = f"Failures among the {counted(forecast.units, 'unit')} still running"
    rows = zip(forecast.summary().iterrows(), forecast.bound(forecast.prob), strict=True)
    return [
        Statement(
            label=f"failures within {horizon:.10g}",
            question=f"{running}, within a further {horizon:,.10g} {time_unit(data)}",
            value=grouped(row["mean"], 3),
            unit="failures",
            basis="expected",
            bound=f"at most {bound:,.0f}",
            bound_name=f"{level} upper prediction bound",
            interval=f"{row['low']:,.0f} to {row['high']:,.0f}",
            interval_name=f"{level} prediction interval",
            mark=BEYOND * bool(fit.forecast_note(horizon)),
            doubt=fit.forecast_note(horizon),
        )
        for (horizon, row), bound in rows
    ]


def rulings(answers: Answers) -> list[Ruling]:
    return [_ruling(answers, verdict) for verdict in answers.verdicts]


def doubt(answers: Answers, label: str) -> tuple[str, str]:
    """Why an answer may mislead: as a word to stand beside it, and as a sentence."""
    if (never := answers.never.get(label)) is None:
        if not answers.is_extrapolated(label):
            return "", ""
        if isinstance(answers.quantities[label], Compared):
            return BEYOND, "An extrapolation: one side, or both, lies past its data."
        return BEYOND, _beyond(answers.result.data)
    if isinstance(answers.quantities[label], MeanLife):
        return "infinite", "Some units never fail, so there is no mean life."
    words = f"Never reached, with {_measure(answers)} {chance(never)}: too few units can fail."
    return f"never reached: {chance(never)}", words


def edge_remark(answers: Answers, label: str) -> str:
    row, scale = answers.rows[label], answers.quantities[label].scale
    reached = {scale.low, scale.high} & set(answers.shown_ends(label)) - {-math.inf, math.inf}
    if answers.interval_kind != "hpd" or not reached or row["low"] == row["high"]:
        return ""
    return (
        "The shortest interval runs to the edge of the range; the equal-tailed one is "
        f"{figure(row['eti_low'], 3)} to {figure(row['eti_high'], 3)}."
    )


def how_to_read(answers: Answers) -> str:
    level = percent(answers.questions.prob)
    if answers.interval_kind == "confidence":
        return f"Bounds and intervals have {level} confidence, by a normal approximation."
    if answers.interval_kind == "approximate":
        return "These are Lindley's approximations, with rough bounds and intervals."
    return (
        f"Given the model, the priors and the data, each bound holds with {level} probability. "
        "An interval is two-sided, so its ends are not those bounds."
    )


def _statement(answers: Answers, label: str) -> Statement:
    row, ends, (side, bound) = answers.rows[label], answers.shown_ends(label), answers.bounds[label]
    style, digits = _style(answers, label), digits_apart(*ends, 3)
    never = answers.never.get(label, 0.0)

    def show(value: float, side: str | None = None) -> str:
        return NEVER if never and value == math.inf else style(value, digits, side)

    is_lindley, shown = answers.interval_kind == "approximate", show(bound, side)
    is_endless = never >= 0.5 and isinstance(answers.quantities[label], Quantile)
    return Statement(
        label=label,
        question=_question(answers.quantities[label], label, time_unit(answers.result.data)),
        value=NEVER if is_endless else show(row["estimate"]),
        unit=unit_of(answers, label),
        basis=f"{'approximate ' * is_lindley}{_BASES[row['basis']]}",
        bound=f"{_SIDES[side]} {shown}" if math.isfinite(bound) else shown,
        bound_name=bound_name(answers, side),
        interval=" to ".join(dict.fromkeys(map(show, ends))),
        interval_name=interval_name(answers),
        mark=doubt(answers, label)[0],
        doubt=doubt(answers, label)[1],
    )


def _measure(answers: Answers) -> str:
    measures = {"confidence": "confidence", "approximate": "approximate probability"}
    return measures.get(answers.interval_kind, "probability")


def _ruling(answers: Answers, verdict: Verdict) -> Ruling:
    (label, requirement, probability), prob = verdict, answers.questions.prob
    limit = f"{requirement.threshold:,.10g} {unit_of(answers, label)}".strip()
    if _style(answers, label) is as_percentage:
        limit = percent(requirement.threshold)
    outcome, words = "open", f"Not shown at {percent(prob)}"
    if probability >= prob:
        outcome, words = "met", f"Met at {percent(prob)}"
    elif probability <= 1 - prob:
        outcome, words = "missed", "Not met"
    return Ruling(
        label=label,
        requirement=f"{label} {requirement.sign} {limit}",
        chance=chance(probability),
        measure=_measure(answers),
        outcome=outcome,
        verdict=words,
        mark=doubt(answers, label)[0] or BEYOND * answers.is_untested,
    )


def _singular(unit: str) -> str:
    """For a rate: per hour, but per million revolutions."""
    if unit.isalpha():
        return unit.removesuffix("s") or unit
    return unit.replace("time units", "time unit").replace("units of", "unit of")


def _style(answers: Answers, label: str) -> Callable[..., str]:
    quantity = answers.quantities[label]
    compared = quantity.of_a if isinstance(quantity, Difference) else quantity
    return as_percentage if compared.range == "probability" else grouped


def _beyond(data: Any) -> str:
    return f"An extrapolation: the data reach only to {oldest_age(data):,.6g} {time_unit(data)}."


def _question(quantity: Any, label: str, unit: str) -> str:
    def age(value: float) -> str:
        return f"{value:,.10g} {unit}"

    if isinstance(quantity, Reliability):
        if quantity.age:
            return f"Share of units aged {age(quantity.age)} that last {quantity.t:,.10g} more"
        return f"Share of units that survive to {age(quantity.t)}"
    if isinstance(quantity, Quantile):
        return f"{label} life: age by which {percent(quantity.p)} have failed"
    if isinstance(quantity, MeanLife):
        return f"Mean life left at {age(quantity.age)}" if quantity.age else "Mean life"
    if label == "fraction" and quantity.range == "probability":
        return "Share of units that can ever fail"
    return f"Failure rate at {age(quantity.t)}" if isinstance(quantity, Hazard) else label
