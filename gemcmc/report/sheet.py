"""The rows of summary.csv."""

import math
from collections.abc import Iterator
from typing import Any

from gemcmc.report.analysis import Analysis, Fit
from gemcmc.report.answers import Answers
from gemcmc.report.breakdowns import Breakdown
from gemcmc.report.statements import unit_of


def summary_rows(analysis: Analysis) -> list[list[Any]]:
    """The header, and then a row for each parameter, answer, requirement and forecast."""
    rows: list[dict[str, Any]] = []
    for fit in analysis.fits:
        for answers in (fit.parameters, *fit.cases):
            for part in filter(None, [answers.parameters, answers]):
                rows += _answer_rows(part, part.title)
        for found in fit.breakdowns:
            rows += _breakdown_rows(found, fit.title)
        rows += _forecast_rows(fit)
    if analysis.contrasts:
        rows += _breakdown_rows(analysis.contrasts, "")
    shared = {"prob": analysis.questions.prob, "time_label": analysis.data.time_label}
    columns = [*dict.fromkeys(name for row in rows for name in row), *shared]
    return [columns, *([_cell((row | shared).get(name)) for name in columns] for row in rows)]


def _cell(value: Any) -> Any:
    """A life that is never reached is blank, and its row's note says so."""
    return None if value == math.inf else value


def _breakdown_rows(found: Breakdown, group: str) -> Iterator[dict[str, Any]]:
    for part in found.parts:
        yield from _answer_rows(part, ": ".join(filter(None, [group, found.title, part.title])))


def _answer_rows(answers: Answers, title: str) -> Iterator[dict[str, Any]]:
    for label, row in answers.rows.items():
        by_loss = dict((answers.by_loss or {}).get(label, {"note": ""}))
        note = "; ".join(filter(None, [row["note"], by_loss.pop("note")]))
        side, bound = answers.bounds[label]
        yield {
            "quantity": answers.shown_label(label),
            **{name: value for name, value in row.items() if name != "note"},
            **by_loss,
            "note": note,
            "for": title,
            "unit": unit_of(answers, label),
            "interval": answers.interval_kind,
            "bound": bound,
            "bound_side": side,
            "extrapolated": answers.is_extrapolated(label),
        }
    for label, requirement, probability in answers.verdicts:
        yield {
            "quantity": f"P({label} {requirement.sign} {requirement.threshold:.10g})",
            "estimate": probability,
            "basis": "confidence" if answers.interval_kind == "confidence" else "probability",
            "for": title,
            "extrapolated": answers.is_extrapolated(label),
        }


def _forecast_rows(fit: Fit) -> Iterator[dict[str, Any]]:
    if (forecast := fit.forecast) is None:
        return
    rows = forecast.summary().to_dict("index").items()
    for (horizon, row), bound in zip(rows, forecast.bound(forecast.prob), strict=True):
        yield {
            "quantity": f"failures within {horizon:.10g}",
            "estimate": row["mean"],
            "basis": "mean",
            **row,
            "for": fit.title,
            "unit": "failures",
            "interval": "prediction",
            "bound": int(bound),
            "bound_side": "upper",
            "extrapolated": bool(fit.forecast_note(horizon)),
        }
