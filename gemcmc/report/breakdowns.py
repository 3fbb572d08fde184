"""What a wider model adds to its answers: by term, by condition, by mode, by batch or by group."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import gemcmc as gm
from gemcmc.models.regression import LifeRatio
from gemcmc.numerics.progress import Progress
from gemcmc.report.answers import Answers, condition_title
from gemcmc.report.questions import Questions
from gemcmc.report.requirements import Requirement
from gemcmc.results.base import Result
from gemcmc.results.extrapolation import oldest_age
from gemcmc.vocabulary.quantities import Parameter, Quantile, Quantity, Reliability

_MOST_TESTED_CONDITIONS = 8
_NO_RATIO = "not a ratio of two lives, since this term changes only with others"


class Breakdown(NamedTuple):
    """`kind` names it in records. Each of the `parts` has a title that says what it is for.

    The rows labelled in `unshown` are in the records alone.
    """

    kind: str
    title: str
    parts: list[Answers]
    note: str = ""
    unshown: tuple[str, ...] = ()


def of_fit(result: Result, cases: Sequence[Answers], questions: Questions) -> list[Breakdown]:
    """Those about life are at the first case's condition."""
    questions = replace(questions, losses=None)
    found = [_life_ratios(result, questions)]
    if cases and cases[0].rows:
        lead = cases[0]
        found += [_factors(result, cases, questions), _susceptible(lead, questions)]
        found += [*_modes(lead, questions), _batches(lead, questions)]
    return [each for each in found if each.parts]


def of_groups(leads: Sequence[Answers], questions: Questions) -> Breakdown:
    """Each later group against the first, with the probability that it has the larger value."""
    first, *others = leads
    asked = [
        Requirement(gm.Difference(each), True, 0.0)
        if each.range == "probability"
        else Requirement(gm.Ratio(each), True, 1.0)
        for each in first.quantities.values()
    ]
    asked.append(Requirement(gm.Outlasts(), True, 0.5))
    questions = replace(questions, losses=None)
    parts = [
        Answers(
            gm.contrast(other.result, first.result),
            [],
            questions,
            requirements=[each for each in asked if _both_reach(each, other, first)],
            title=other.title,
            at=other.at,
        )
        for other in others
    ]
    note = f"'outlasts' is the chance that a unit outlives one with {first.title}."
    return Breakdown("contrasts", f"Against {first.title}", parts, note)


def _both_reach(comparison: Any, *sides: Answers) -> bool:
    """Lives that may both be infinite have no ratio."""
    compared = getattr(comparison.quantity, "of_a", None)
    return compared is None or not any(side.never.get(compared.label) for side in sides)


def _life_ratios(result: Result, questions: Questions) -> Breakdown:
    model = result.model
    parts = {f"{mode}.": part for mode, part in getattr(model, "parts", {}).items()} or {"": model}

    def free(kind: str) -> list[str]:
        named = (mode + name for mode, part in parts.items() for name in getattr(part, kind, ()))
        return [name for name in named if name in model.free]

    ratios, tied = list(map(LifeRatio, free("slopes"))), free("tied_slopes")
    found = [Answers(result, ratios, questions)] if ratios else []
    unshown = tuple(LifeRatio(name).label for name in tied)
    for row in (found[0].rows[label] for label in unshown):
        row["note"] = "; ".join(filter(None, [row["note"], _NO_RATIO]))
    note = "One unit more of a term, or its level in place of the first, multiplies life by this."
    note += " Terms that change only with others, as x and x**2 do, have none." * bool(tied)
    return Breakdown("life_ratios", "Life ratios", found, note, unshown)


def _factors(result: Result, cases: Sequence[Answers], questions: Questions) -> Breakdown:
    """The life at the first condition, over that at each other one that was asked for or tested."""
    model: Any = result.model
    use, parts = cases[0], []
    # Where the median may never be reached, the units that can fail still have one.
    side = (lambda view: view.susceptible()) if model.may_never_fail else (lambda view: view)
    if questions.conditions and not (model.may_never_fail and model.modes):
        tested = _tested_conditions(result, use)
        others = {condition_title(c): c for c in [*(_condition(c) for c in cases[1:]), *tested]}
        others.pop(condition_title(_condition(use)), None)
        for title, other in others.items():
            both = gm.contrast(side(use.result), side(result.at(other)))
            parts.append(Answers(both, [gm.Ratio(Quantile(0.5))], questions, title=title, at=other))
    note = f"The median life at {condition_title(_condition(use))}, over that at each condition."
    title = "Acceleration factors" if _has_stress(result, use) else "Ratios of median life"
    return Breakdown("acceleration_factors", title, parts, note)


def _has_stress(result: Result, use: Answers) -> bool:
    """A category is no stress, and nor is a column of 0 and 1."""
    tested, columns = getattr(result.model, "tested", {}), result.data.covariates
    measured = (n for n in _condition(use) if n in tested and tested[n].low is not None)
    return any(not np.isin(columns[name], (0, 1)).all() for name in measured)


def _condition(case: Answers) -> dict[str, Any]:
    return dict(case.result.model.condition or {})


def _tested_conditions(result: Result, use: Answers) -> list[dict[str, Any]]:
    """Empty if there are too many to list."""
    tested, columns = getattr(result.model, "tested", {}), result.data.covariates
    names = [name for name in _condition(use) if name != result.model.batch]
    found: set[tuple[Any, ...]] = set()
    for row in zip(*(columns[name].tolist() for name in names), strict=True):
        found.add(row)
        if len(found) > _MOST_TESTED_CONDITIONS:
            return []
    return [
        {n: tested[n].value(v) for n, v in zip(names, row, strict=True)} for row in sorted(found)
    ]


def _susceptible(lead: Answers, questions: Questions) -> Breakdown:
    model, parts = lead.result.model, []
    if model.may_never_fail and not model.modes and _of_life(lead):
        parts.append(Answers(lead.result.susceptible(), _of_life(lead), questions))
    return Breakdown("susceptible", _at("The units that can fail", lead), parts)


def _modes(lead: Answers, questions: Questions) -> Iterator[Breakdown]:
    result, asked = lead.result, _of_life(lead)
    if len(modes := getattr(result.model, "acting", ())) < 2 or not asked:
        return

    def each(view: Any, quantities: Any, title: str) -> list[Answers]:
        return [Answers(view(m), quantities(m), questions, title=title.format(m)) for m in modes]

    ages = [q.t for q in asked if isinstance(q, Reliability) and not q.age]
    ages = ages or [oldest_age(result.data)]
    yield Breakdown("alone", _at("Each mode alone", lead), each(result.only, lambda _: asked, "{}"))
    yield Breakdown(
        "without",
        _at("With one mode designed out", lead),
        each(result.without, lambda _: asked, "without {}"),
    )
    yield Breakdown(
        "incidence",
        _at("Incidence", lead),
        each(lambda _: result, lambda mode: [gm.Incidence(mode, age) for age in ages], ""),
        "The share of all units that fail of the mode by that age, with the other modes acting.",
    )


def _batches(lead: Answers, questions: Questions) -> Breakdown:
    """The first question alone, since there may be thousands."""
    model, asked, parts = lead.result.model, _of_life(lead)[:1], list[Answers]()
    levels = getattr(model, "batches", ()) if asked else ()
    with Progress(len(levels), True, "batch") as progress:
        for level in levels:
            at = {str(model.batch): level}
            view = lead.result.at(at)
            parts.append(Answers(view, asked, questions, title=condition_title(at), at=at))
            progress.reach(len(parts))
    rest = {name: value for name, value in _condition(lead).items() if name != model.batch}
    title = ", at ".join(filter(None, [f"Each {model.batch}", condition_title(rest)]))
    return Breakdown("batches", title, parts)


def _of_life(lead: Answers) -> list[Quantity]:
    """Parameters and incidences belong to the whole, and not to a part of it."""
    return [q for q in lead.quantities.values() if not isinstance(q, Parameter | gm.Incidence)]


def _at(title: str, lead: Answers) -> str:
    return f"{title}, at {lead.title}" if lead.title else title
