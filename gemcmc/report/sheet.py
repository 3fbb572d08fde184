"""The rows of summary.csv."""

from collections.abc import Iterator
from typing import Any

from gemcmc.report.analysis import Analysis, Fit
from gemcmc.report.answers import Answers
from gemcmc.report.statements import unit_of


def summary_rows(analysis: Analysis) -> list[list[Any]]:
    """The header, and then a row for each parameter, answer, requirement and forecast."""
    rows: list[dict[str, Any]] = []
    for fit in analysis.fits:
        for answers in (fit.parameters, *fit.cases):
            rows += _answer_rows(answers)
        rows += _forecast_rows(fit)
    shared = {"prob": analysis.questions.prob, "time_label": analysis.data.time_label}
    columns = [*dict.fromkeys(name for row in rows for name in row), *shared]
    return [columns, *([(row | shared).get(name) for name in columns] for row in rows)]


def _answer_rows(answers: Answers) -> Iterator[dict[str, Any]]:
    for label, row in answers.rows.items():
        by_loss = dict((answers.by_loss or {}).get(label, {"note": ""}))
        note = "; ".join(filter(None, [row["note"], by_loss.pop("note")]))
        side, bound = answers.bounds[label]
        yield {
            "quantity": label,
            **{name: value for name, value in row.items() if name != "note"},
            **by_loss,
            "note": note,
            "for": answers.title,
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
            "for": answers.title,
            "extrapolated": answers.is_extrapolated(label),
        }


def _forecast_rows(fit: Fit) -> Iterator[dict[str, Any]]:
    if (forecast := fit.forecast) is None:
        return
    side = fit.questions.bound or "upper"
    rows = forecast.summary().to_dict("index").items()
    for (horizon, row), bound in zip(rows, forecast.bound(forecast.prob, side), strict=True):
        yield {
            "quantity": f"failures within {horizon:.10g}",
            "estimate": row["mean"],
            "basis": "mean",
            **row,
            "for": fit.title,
            "unit": "failures",
            "interval": "prediction",
            "bound": int(bound),
            "bound_side": side,
            "extrapolated": fit.is_forecast_extrapolated(horizon),
        }
