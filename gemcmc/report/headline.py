"""What the page's first screen says."""

from typing import NamedTuple

from gemcmc.report.analysis import DOUBT_LEVEL, Analysis, Fit
from gemcmc.report.answers import Answers
from gemcmc.report.statements import Ruling, Statement, forecast_statements, rulings, statements

_MOST_CARDS = 4


class Card(NamedTuple):
    """An answer, the group or condition that it is for, and the requirements on it."""

    where: str
    statement: Statement
    rulings: list[Ruling]
    notes: tuple[str, ...] = ()
    remark: str = ""


def cards(analysis: Analysis) -> list[Card]:
    """Requirements first. Groups share the screen; of several conditions, the first has it."""
    if len(analysis.fits) == 1:
        return _cards_of(analysis.first)[:_MOST_CARDS]
    found = [_cards_of(fit)[0] for fit in analysis.fits]
    for part in analysis.contrasts.parts if analysis.contrasts else ():
        ruling, against = rulings(part)[0], analysis.cases[0].title
        ratio = statements(part)[0]._replace(question=ruling.label)
        remark = f"The {ruling.measure} that the former is greater is {ruling.chance}."
        found.append(Card(f"{part.title} against {against}", ratio, [], remark=remark))
    return found[:_MOST_CARDS]


def _cards_of(fit: Fit) -> list[Card]:
    """A fraction that can fail comes before the lives that it may put out of reach."""
    of_parameters = _cards(fit.parameters)
    of_life = [
        card for each in fit.cases[:1] for card in _cards(each) if card.statement.value != "-"
    ]
    required = [card for card in (*of_life, *of_parameters) if card.rulings]
    fractions = [card for card in of_parameters if card.statement.label == "fraction"]
    forecasts = [Card(fit.title, each, []) for each in forecast_statements(fit)[:1]]
    slopes = [card for card in of_parameters if card.statement.label in _slopes(fit)]
    ranked = [*required, *fractions, *forecasts, *(of_life or slopes or of_parameters)]
    first, *others = [card for place, card in enumerate(ranked) if card not in ranked[:place]]
    doubts = [
        f"The data cast doubt on a {name} (p = {row['p_value']:.2g})."
        for name, row in fit.assumptions.outcome.items()
        if row["p_value"] <= DOUBT_LEVEL
    ]
    notes = (*(fit.cases or [fit.parameters])[0].notes, *doubts)
    return [first._replace(notes=notes), *others]


def _cards(answers: Answers) -> list[Card]:
    ruled = rulings(answers)
    return [
        Card(answers.title, each, [ruling for ruling in ruled if ruling.label == each.label])
        for each in statements(answers)
    ]


def _slopes(fit: Fit) -> list[str]:
    ratios = (found.parts[0] for found in fit.breakdowns if found.kind == "life_ratios")
    return [label.removeprefix("life ratio of ") for each in ratios for label in each.rows]
