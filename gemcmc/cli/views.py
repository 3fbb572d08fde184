"""What the commands print: text for a person, and records for JSON."""

import textwrap
from typing import Any

from gemcmc._version import __version__
from gemcmc.numerics.errors import GemcmcWarning
from gemcmc.report import tables, wording
from gemcmc.report.analysis import Analysis
from gemcmc.report.tables import WIDTH
from gemcmc.results.maximum_likelihood import MaximumLikelihood
from gemcmc.results.samples import Samples
from gemcmc.vocabulary.lifetimes import Lifetimes


def heading(lines: dict[str, list[str]]) -> str:
    """Labelled paragraphs, with the text aligned."""
    indent = " " * (max(map(len, lines)) + 2)
    return "\n".join(
        textwrap.fill(
            text,
            WIDTH,
            initial_indent=indent if place else label.ljust(len(indent)),
            subsequent_indent=indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for label, texts in lines.items()
        for place, text in enumerate(texts)
    )


def data_record(data: Lifetimes) -> dict[str, Any]:
    return {
        "units": data.units,
        "failures": data.failures,
        "censored": data.units - data.failures,
        "description": data.describe(),
        "source": data.source,
        "time_label": data.time_label,
    }


def warning_records(warnings: list[GemcmcWarning]) -> list[dict[str, str]]:
    kinds = {warning.for_command_line(): type(warning).__name__ for warning in warnings}
    return [{"kind": kind, "message": message} for message, kind in kinds.items()]


def as_text(analysis: Analysis, found: dict[str, Any]) -> str:
    result = analysis.result
    priors = wording.priors(result)
    lines = {
        "Data": wording.data_lines(result.data),
        "Model": [wording.model_line(result.model)],
        **({"Priors": ["; ".join(priors)]} if priors else {}),
        "Method": [result.method],
    }
    shown = [
        tables.summary(analysis),
        tables.losses(analysis),
        tables.forecast(analysis),
        tables.engines(found["engines"], analysis.questions.prob) if "engines" in found else None,
    ]
    blocks = [heading(lines), *(table.as_text() for table in shown if table)]
    if "ks_test" in found:
        blocks.append(textwrap.fill(wording.ks_verdict(found["ks_test"]), WIDTH))
    return "\n\n".join(blocks)


def as_record(analysis: Analysis, found: dict[str, Any]) -> dict[str, Any]:
    result, model = analysis.result, analysis.result.model
    known = {
        name: {"estimate": value, "basis": "known", "mean": value, "sd": 0.0}
        for name, value in model.known.items()
    }
    rows = {name: {"mean": row["estimate"], **row} for name, row in analysis.rows.items()}
    method: dict[str, Any] = {"name": analysis.method, "description": result.method}
    if isinstance(result, Samples):
        method |= {name: value for name, value in result.settings.items() if name != "method"}
        method |= {n: getattr(result, n) for n in ("sampler", "acceptance_rate", "converged")}
    elif isinstance(result, MaximumLikelihood):
        method |= {name: getattr(result, name) for name in ("loglik", "aic", "bic")}
    priors = {name: repr(prior) for name, prior in model.priors.items()}
    record = {
        "version": __version__,
        "data": data_record(result.data),
        "model": {
            "name": wording.family_name(model),
            "priors": None if isinstance(result, MaximumLikelihood) else priors,
            "known": model.known,
        },
        "method": method,
        "prob": analysis.questions.prob,
        "interval": analysis.interval_kind,
        "parameters": {name: rows.pop(name) for name in model.reported} | known,
        "quantities": rows,
        "cautions": [caution.for_command_line() for caution in analysis.cautions],
    }
    if analysis.by_loss is not None:
        record["losses"] = analysis.by_loss.to_dict("index")
    if (forecast := analysis.forecast) is not None:
        horizons = forecast.summary().reset_index().to_dict("records")
        record["forecast"] = {"units": forecast.units, "seed": forecast.seed, "horizons": horizons}
    if "engines" in found:
        record["engines"] = found["engines"].reset_index().to_dict("records")
    if "ks_test" in found:
        fields = (
            "p_value",
            "mcse",
            "bootstrap_distance",
            "distance",
            "textbook_p_value",
            "replications",
        )
        record["ks_test"] = {name: getattr(found["ks_test"], name) for name in fields}
    return record
