"""The check that every fit gets: whether the model is grossly wrong, where, and what to try."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from gemcmc.numerics.errors import GemcmcError, MisfitWarning, collect_warnings
from gemcmc.numerics.logmath import quiet
from gemcmc.results.departures import Departure, Span, departure
from gemcmc.results.extrapolation import oldest_age
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import Logs, ModelSpec

_PLATEAU = 0.4  # the most that is seen of the failures expected late in life


@quiet
def misfit_of(model: ModelSpec, data: Lifetimes, estimates: Iterable[Logs]) -> MisfitWarning | None:
    """A warning, unless the model fits at one of these estimates, which are tried in turn."""
    found = None
    for logs in estimates:
        if (found := _departure(model, data, logs)) is None:
            return None
    if found is None:
        return None
    where = _where(found.late if _is_plateau(found, data) else found.worst, model, data)
    if _is_due_to_priors(model, data):
        return MisfitWarning(
            f"With these priors the {model.title} model does not fit the data: {where}. "
            "Other values of its parameters do fit, so the priors are the cause, not the family.",
            "Check the priors and the unit of time, or leave the priors out.",
        )
    fixed = " and ".join(f"{name} fixed at {value:g}" for name, value in model.known.items())
    problem = f"The {model.title} model{f', with {fixed},' * bool(fixed)} does not fit the data"
    reading, fix, flag = _diagnosis(found, model, data)
    first = f"The value of {' or '.join(model.known)} may be the cause: try leaving it free. "
    first *= bool(fixed)
    if found.is_rounded:
        first += "If the tied times stand for intervals, give them as such. "
    return MisfitWarning(f"{problem}: {where}.{reading}", first + fix, first + flag)


def _departure(model: ModelSpec, data: Lifetimes, logs: Logs) -> Departure | None:
    return departure(model.laws_of(data)(logs, slice(None)), data)


def _is_due_to_priors(model: Any, data: Lifetimes) -> bool:
    if not data.failures:
        return True  # the likelihood alone would expect none
    with suppress(GemcmcError), collect_warnings():
        return _departure(model, data, model.peak(data)) is None
    return False


def _where(span: Any, model: ModelSpec, data: Lifetimes) -> str:
    if model.is_one_population:
        begin, end = (f"{age:,.4g}" if age < 1000 else f"{age:,.0f}" for age in span.ages)
        what = "the age", "the ages"
    else:
        begin, end = (f"B{-100 * math.expm1(-hazard):.3g}" for hazard in span.hazards)
        what = ("each unit's own fitted",) * 2
    if span.ages[1] == math.inf:
        place = f"after {what[0]} {begin}" if span.ages[0] else "in all"
    else:
        place = f"between {what[1]} {begin} and {end}" if span.ages[0] else f"up to {what[0]} {end}"
    seen, expected = (f"{n:,.0f}" if n >= 10 else f"{n:.2g}" for n in (span.seen, span.expected))
    about = "about " * (not np.all(data.exact | data.right_censored))
    return f"{place}, {about}{seen} failed where its failure rate predicts {expected}"


def _is_plateau(found: Departure, data: Lifetimes) -> bool:
    late = found.late
    if late is None or late.seen > _PLATEAU * late.expected:
        return False
    is_old = data.lower >= min(late.ages[0], oldest_age(data))
    return bool(data.counts[is_old & data.right_censored].sum() > 2 * late.seen)


def _diagnosis(found: Departure, model: ModelSpec, data: Lifetimes) -> tuple[str, str, str]:
    """What the pattern looks like, and the model to try: in Python, and as flags."""

    def is_excess(span: Span | None) -> bool:
        return span is not None and span.is_excess

    if _is_plateau(found, data) and not model.may_never_fail:
        return (
            " The failures level off, as if only some of the units had the defect.",
            "Try gm.LimitedFailure(model).",
            "Try --limited-failure.",
        )
    if not model.is_one_population:
        return (
            "",
            "Try another family or formula, or shape=; gm.check_regression and gm.compare_models "
            "tell them apart.",
            "Try another --model or --formula, or a --shape-formula.",
        )
    if is_excess(found.late) and found.early is not None and not found.early.is_excess:
        return (
            " The hazard rises with age faster than it allows.",
            "Try gm.families.Weibull or gm.ExponentiatedWeibull; gm.compare_models ranks them all.",
            "Try --model weibull or ew; gemcmc compare ranks them all.",
        )
    if is_excess(found.late) and not model.modes:
        return (
            " Both early and late failures exceed it, as with a bathtub hazard."
            if is_excess(found.early)
            else " Late failures exceed it, as if another mode set in.",
            "Try gm.CompetingModes if the failure modes are known, or else a more flexible family "
            "such as gm.ExponentiatedWeibull; gm.compare_models ranks them.",
            "Try --failure-mode if the modes are known, or else a more flexible family such as "
            "--model ew; gemcmc compare ranks them.",
        )
    if found.late is not None and not found.late.is_excess:
        return (
            " The oldest units last longer than it allows.",
            "Try a longer tail, as in gm.families.LogNormal or LogLogistic; or gm.Regression, if "
            "the units differ in stress or make.",
            "Try a longer tail, as in --model lognormal or loglogistic; or --by or --formula, if "
            "the units differ in stress or make.",
        )
    return (
        "",
        "Try the family that gm.compare_models ranks first; or gm.Regression, if the units differ "
        "in stress or make.",
        "Try the family that gemcmc compare ranks first; or --by or --formula, if the units "
        "differ in stress or make.",
    )
