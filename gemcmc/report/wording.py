"""Numbers, models and answers in plain words."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from gemcmc.families.exponentiated import ReversedHazard
from gemcmc.numerics.errors import SparseTailWarning, TailWarning
from gemcmc.report.analysis import Analysis
from gemcmc.results.base import Result
from gemcmc.results.maximum_likelihood import MaximumLikelihood
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import Gamma, describe_frozen
from gemcmc.vocabulary.quantities import Hazard, MeanLife, Quantile, Reliability
from gemcmc.vocabulary.spec import ModelSpec

_FORMULAS = {
    "exponential": "1 - exp(-lam t)",
    "Weibull": "1 - exp(-lam t^beta)",
    "generalized exponential": "(1 - exp(-lam t))^alpha",
    "exponentiated Weibull": "(1 - exp(-lam t^beta))^alpha",
}
_MARKS = {
    "undefined": "no finite value exists for the {}",
    TailWarning.mark: "a negligible far tail is cut off, to give a finite {}",
    SparseTailWarning.mark: "the tail is too heavy for draws to give the {} reliably",
}
_INTERVALS = {
    "hpd": "HPD interval",
    "equal-tailed": "equal-tailed",
    "confidence": "confidence interval",
    "approximate": "interval (approx.)",
}
KS_LEVEL = 0.05
_AT_EDGE = 1e-3  # an end's distance from the edge of the range, as a share of the other end's


class Answer(NamedTuple):
    question: str
    value: str
    low: str
    high: str
    remark: str = ""


def figure(value: float, digits: int = 4) -> str:
    """The value to at least that many significant digits; near 1, enough to differ from it."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else f"{value}"
    if value == 0:
        return "0"
    if 0.99 < value < 1:
        digits = max(digits, min(1 - math.floor(math.log10(1 - value)), 12))
    power = int(f"{value:.{digits - 1}e}".partition("e")[2])
    if not -5 < power < 9:
        return f"{value:.{digits - 1}e}"
    return f"{value:.{max(digits - 1 - power, 0)}f}"


def digits_apart(low: float, high: float, least: int) -> int:
    """Enough digits to show the width of a narrow interval."""
    if not 0 < high - low < math.inf:
        return least
    return min(max(least, 2 + math.floor(math.log10(max(abs(low), abs(high)) / (high - low)))), 12)


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def interval_name(analysis: Analysis) -> str:
    return f"{percent(analysis.questions.prob)} {_INTERVALS[analysis.interval_kind]}"


def explained(note: str) -> str:
    """A summary's terse note, such as "mean, sd: undefined", as a sentence."""
    for mark, words in _MARKS.items():
        note = re.sub(rf"(?:^|(?<=; ))([^;]+): {mark}(?=;|$)", words.format(r"\1"), note)
    return note.replace("mean, sd", "mean and sd").removesuffix(".") + "."


def data_lines(data: Lifetimes) -> list[str]:
    is_new = data.time_label and data.time_label not in (data.source or "")
    scale = f" Time scale: {data.time_label}." if is_new else ""
    return [*filter(None, [data.source]), f"{data.describe()}.{scale}"]


def data_rows(data: Lifetimes, most: int) -> list[str]:
    """The first rows as they were understood, in the order given."""
    columns = (column[:most] for column in (data.lower, data.upper, data.counts, data.entry))
    rows = []
    for lower, upper, count, entry in zip(*columns, strict=True):
        if lower == upper or upper == math.inf:
            outcome = f"{'failed' if lower == upper else 'working'} at {lower:.10g}"
        else:
            outcome = f"failed {f'after {lower:.10g} and ' if lower else ''}by {upper:.10g}"
        entered = f", entered at {entry:.10g}" if entry else ""
        rows.append(f"{f'{count:,} ' if count > 1 else ''}{outcome}{entered}")
    return rows


def family_name(model: ModelSpec) -> str:
    if isinstance(model, ReversedHazard):
        return "proportional reversed hazard"
    has_beta = "beta" in model.defaults and model.known.get("beta") != 1
    return list(_FORMULAS)[2 * (model.known.get("alpha") != 1) + has_beta]


def model_line(model: ModelSpec) -> str:
    name = family_name(model)
    if isinstance(model, ReversedHazard):
        return f"{name}, F(t) = G(t)^alpha, where G is {describe_frozen(model.baseline)}"
    formula = _FORMULAS[name]
    known = [f"{key} = {value:.10g}" for key, value in model.known.items() if key in formula]
    return f"{name}, F(t) = {formula}{', with ' * bool(known)}{' and '.join(known)}"


def priors(result: Result) -> list[str]:
    if isinstance(result, MaximumLikelihood):
        return []
    return [
        f"{name} ~ 1/{name} (Jeffreys)" if prior == Gamma.jeffreys() else f"{name} ~ {prior!r}"
        for name, prior in result.model.priors.items()
    ]


def answers(analysis: Analysis) -> list[Answer]:
    """The life quantities and the forecast, without the parameters."""
    found = []
    for label, row in analysis.rows.items():
        if label in analysis.result.model.reported:
            continue
        quantity, shown = analysis.quantities[label], shown_ends(analysis, label)
        digits = digits_apart(*shown, 3)
        show = _as_percentage if isinstance(quantity, Reliability) else _grouped
        value, low, high = (show(each, digits) for each in (row["estimate"], *shown))
        remarks = ["A median, as the posterior has a long tail."] * (row["basis"] == "median")
        remarks += filter(
            None, [extrapolation(analysis, label), edge_remark(analysis, label, show)]
        )
        found.append(Answer(_question(quantity, label), value, low, high, " ".join(remarks)))
    if (forecast := analysis.forecast) is not None:
        running = f"Failures among the {counted(forecast.units, 'unit')} still running"
        for horizon, row in forecast.summary().iterrows():
            ends = (f"{row[end]:,.0f}" for end in ("low", "high"))
            question = f"{running}, within a further {horizon:,.10g}"
            found.append(Answer(question, _grouped(row["mean"], 3), *ends))
    return found


def extrapolation(analysis: Analysis, label: str) -> str:
    """A remark if the answer concerns an age beyond the data."""
    data, estimate = analysis.result.data, analysis.rows[label]["estimate"]
    oldest = max(data.lower.max(), data.upper[~data.right_censored].max(initial=0))
    is_beyond = _age_concerned(analysis.quantities[label], estimate) > oldest
    return f"An extrapolation: the data reach only to {oldest:,.6g}." * bool(is_beyond)


def shown_ends(analysis: Analysis, label: str) -> tuple[float, float]:
    """An HPD interval that runs to the edge of the range ends there, and not at 3.8e-94."""
    row, scale = analysis.rows[label], analysis.quantities[label].scale
    low, high = row["low"], row["high"]
    if analysis.interval_kind != "hpd":
        return low, high

    def snapped(end: float, edge: float, other: float, equal_tailed: float) -> float:
        reach = min(_AT_EDGE * abs(other - edge), abs(equal_tailed - edge) / 10)
        return edge if abs(end - edge) < reach else end

    return (
        snapped(low, scale.low, high, row["eti_low"]),
        snapped(high, scale.high, low, row["eti_high"]),
    )


def edge_remark(analysis: Analysis, label: str, show: Callable[[float, int], str] = figure) -> str:
    row, scale = analysis.rows[label], analysis.quantities[label].scale
    reached = {scale.low, scale.high} & set(shown_ends(analysis, label)) - {-math.inf, math.inf}
    if analysis.interval_kind != "hpd" or not reached or row["low"] == row["high"]:
        return ""
    return (
        "The shortest interval runs to the edge of the range; the equal-tailed one is "
        f"{show(row['eti_low'], 3)} to {show(row['eti_high'], 3)}."
    )


def how_to_read(analysis: Analysis) -> str:
    level = percent(analysis.questions.prob)
    if analysis.method == "mle":
        return f"These are maximum likelihood estimates, with {level} confidence intervals."
    if analysis.method == "lindley":
        return f"These are Lindley's approximate posterior means, with rough {level} intervals."
    has_medians = any(row["basis"] == "median" for row in analysis.rows.values())
    return (
        f"These are posterior means{', unless marked' * has_medians}. Given the model, the priors "
        f"and the data, the true value lies in each range with {level} probability."
    )


def ks_verdict(test: Any) -> str:
    if math.isnan(test.p_value):
        why = re.sub(r"^not run\. | Use \w+\.$", "", test.summary()["note"].iloc[0])
        return f"The fit could not be tested. {why}"
    verdict = "The data give no sign of a poor fit"
    if test.p_value < KS_LEVEL:
        verdict = "The model fits these data poorly"
    return (
        f"{verdict}: the Kolmogorov-Smirnov distance is {test.bootstrap_distance:.3g}, with a "
        f"bootstrap p-value of {test.p_value:.2g} from "
        f"{test.replications - test.failed:,} data sets."
    )


def _question(quantity: Any, label: str) -> str:
    if isinstance(quantity, Reliability):
        if quantity.age:
            return f"Share of units aged {quantity.age:,.10g} that last {quantity.t:,.10g} more"
        return f"Share of units that survive to {quantity.t:,.10g}"
    if isinstance(quantity, Quantile):
        return f"{label} life: age by which {percent(quantity.p)} have failed"
    if isinstance(quantity, MeanLife):
        return f"Mean life left at age {quantity.age:,.10g}" if quantity.age else "Mean life"
    return f"Failure rate at age {quantity.t:,.10g}" if isinstance(quantity, Hazard) else label


def _age_concerned(quantity: Any, estimate: float) -> float:
    if isinstance(quantity, Reliability | Hazard):
        return quantity.t + getattr(quantity, "age", 0)
    if isinstance(quantity, Quantile | MeanLife):
        return estimate + getattr(quantity, "age", 0)
    return 0.0


def _grouped(value: float, digits: int) -> str:
    return re.sub(r"^\d{4,}", lambda whole: f"{int(whole[0]):,}", figure(value, digits))


def _as_percentage(share: float, digits: int) -> str:
    if not 0.001 < share <= 1:
        return "-" if math.isnan(share) else f"{figure(100 * share, digits)}%"
    decimals = len(figure(share, digits).partition(".")[2])
    return f"{100 * share:.{max(decimals - 2, 0)}f}%"
