"""What the page's first screen says."""

from typing import NamedTuple

from gemcmc.report.analysis import Analysis
from gemcmc.report.statements import Ruling, Statement, forecast_statements, rulings, statements

_MOST_CARDS = 4


class Card(NamedTuple):
    """An answer, the group or condition that it is for, and the requirements on it."""

    where: str
    statement: Statement
    rulings: list[Ruling]


def cards(analysis: Analysis) -> list[Card]:
    """Requirements first. Groups share the screen; of several conditions, the first has it."""
    by_fit = []
    for fit in analysis.fits:
        lead = fit.cases[0] if fit.cases else fit.parameters
        found = [
            Card(each.title, statement, [r for r in rulings(each) if r.label == statement.label])
            for each in dict.fromkeys([lead, fit.parameters])
            for statement in statements(each)
            if each is lead or any(v.label == statement.label for v in each.verdicts)
        ]
        required = [card for card in found if card.rulings]
        forecasts = [Card(fit.title, each, []) for each in forecast_statements(fit)[:1]]
        by_fit.append([*required, *forecasts, *(card for card in found if not card.rulings)])
    return (by_fit[0] if len(by_fit) == 1 else [found[0] for found in by_fit])[:_MOST_CARDS]
