"""What the commands print as JSON."""

from typing import Any

from gemcmc._version import __version__
from gemcmc.cli import released
from gemcmc.numerics.errors import GemcmcWarning
from gemcmc.report.analysis import Analysis, Fit
from gemcmc.report.answers import Answers
from gemcmc.report.statements import unit_of
from gemcmc.results.maximum_likelihood import MaximumLikelihood
from gemcmc.results.samples import Samples
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.quantities import MeanLife, Quantile

Record = dict[str, Any]

_OF_KS = ("p_value", "mcse", "bootstrap_distance", "distance", "textbook_p_value", "replications")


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


def as_record(analysis: Analysis) -> Record:
    fit, questions = analysis.first, analysis.questions
    model = fit.result.model
    priors = {name: repr(prior) for name, prior in released.priors(model).items()}
    return {
        "version": __version__,
        "data": data_record(analysis.data),
        "model": {
            "name": model.title,
            "priors": None if fit.method == "mle" else priors,
            "known": released.known_values(model),
        },
        "prob": questions.prob,
        "interval": fit.parameters.interval_kind,
        **({"bound": questions.bound} if questions.bound else {}),
        **(_groups_record(analysis) if fit.group else _fit_record(fit)),
        "cautions": [caution.for_command_line() for caution in analysis.cautions],
    }


def _groups_record(analysis: Analysis) -> Record:
    """No parameter or answer holds for all the groups, so those at the top are empty."""
    conditions = []
    for fit in analysis.fits:
        own = {"data": data_record(fit.result.data), **_fit_record(fit)}
        for case in own.pop("conditions", [{"at": fit.group}]):
            parameters = own["parameters"] | case.get("parameters", {})
            conditions.append({"at": case["at"], **own, **case, "parameters": parameters})
    method = {"name": analysis.first.method, "description": "a fit for each group"}
    method |= getattr(analysis.first.result, "settings", {})
    if isinstance(analysis.first.result, Samples):
        method["converged"] = all(each["method"]["converged"] for each in conditions)
    method.pop("method", None)
    record = {"method": method, "parameters": {}, "quantities": {}, "conditions": conditions}
    if analysis.contrasts:
        record["contrasts"] = [
            {
                "at": part.at,
                "against": analysis.cases[0].at,
                "quantities": {
                    label: _rows(part)[label] | {"probability_of_more": chance}
                    for label, _, chance in part.verdicts
                },
            }
            for part in analysis.contrasts.parts
        ]
    return record


def _fit_record(fit: Fit) -> Record:
    placed = [each for each in fit.cases if each.at != fit.group]
    own = [each for each in fit.cases if each not in placed]
    record = {"method": _method_record(fit), **_answers_record(own, fit.parameters)}
    record["notes"] = list(dict.fromkeys(n for each in (fit.parameters, *own) for n in each.notes))
    if placed or not own:
        record["conditions"] = [
            {
                "at": each.at,
                **({"parameters": _rows(each.parameters)} if each.parameters else {}),
                **_answers_record([each]),
                "notes": each.notes,
            }
            for each in placed
        ]
    record |= _breakdowns_record(fit)
    if fit.assumptions.outcome:
        record["checks"] = fit.assumptions.outcome
    if (forecast := fit.forecast) is not None:
        horizons = forecast.summary().reset_index().to_dict("records")
        for place, row in enumerate(horizons):
            row["extrapolated"] = bool(row["note"])
            row["upper_bound"] = forecast.bound(forecast.prob)[place]
        record["forecast"] = {"units": forecast.units, "seed": forecast.seed, "horizons": horizons}
        if fit.forecast_by_mode is not None:
            record["forecast"]["modes"] = fit.forecast_by_mode.reset_index().to_dict("records")
    if fit.questions.compare_engines:
        record["engines"] = fit.engines.outcome.reset_index().to_dict("records")
    if fit.questions.ks_test:
        record["ks_test"] = {name: getattr(fit.ks_test.outcome, name) for name in _OF_KS}
    return record


def _breakdowns_record(fit: Fit) -> Record:
    record: Record = {}
    if modes := getattr(fit.result.model, "acting", ()):
        record["modes"] = {mode: _mode_record(fit, mode) for mode in modes}
    for kind, _, parts, *_ in fit.breakdowns:
        if kind in ("alone", "without", "incidence"):
            for mode, part in zip(modes, parts, strict=True):
                record["modes"][mode]["quantities" if kind == "alone" else kind] = _rows(part)
        elif kind == "life_ratios":
            record[kind] = {k.removeprefix("life ratio of "): v for k, v in _rows(parts[0]).items()}
        elif kind == "susceptible":
            record[kind] = {"quantities": _rows(parts[0])}
        else:
            record[kind] = [{"at": part.at, "quantities": _rows(part)} for part in parts]
    return record


def _mode_record(fit: Fit, mode: str) -> Record:
    """A sole mode's answers are the system's."""
    model: Any = fit.result.model
    part, every = model.parts[mode], _answers_record(fit.cases[:1], fit.parameters)
    named = {n: every["parameters"].get(f"{mode}.{n}") for n in (*part.reported, *part.known)}
    parameters = {name: row or every["parameters"][name] for name, row in named.items()}
    return {"model": part.title, "parameters": parameters, "quantities": every["quantities"]}


def _method_record(fit: Fit) -> Record:
    result = fit.result
    method: Record = {"name": fit.method, "description": result.method}
    if isinstance(result, Samples):
        method |= {name: value for name, value in result.settings.items() if name != "method"}
        method |= {n: getattr(result, n) for n in ("sampler", "acceptance_rate", "converged")}
    elif isinstance(result, MaximumLikelihood):
        method |= {name: getattr(result, name) for name in ("loglik", "aic", "bic")}
    return method


def _answers_record(of_life: list[Answers], parameters: Answers | None = None) -> Record:
    record: Record = {}
    if parameters is not None:
        record["parameters"] = _rows(parameters) | {
            name: {"estimate": value, "basis": "known", "mean": value, "sd": 0.0}
            for name, value in released.known_values(parameters.result.model).items()
        }
    record["quantities"] = {label: row for each in of_life for label, row in _rows(each).items()}
    parts = [*filter(None, [parameters]), *of_life]
    if by_loss := {label: row for each in parts for label, row in (each.by_loss or {}).items()}:
        record["losses"] = by_loss
    if verdicts := [(each, verdict) for each in parts for verdict in each.verdicts]:
        record["requirements"] = [
            {
                "quantity": label,
                "sign": requirement.sign,
                "limit": requirement.threshold,
                "probability": probability,
                "met": bool(probability >= each.questions.prob),
            }
            for each, (label, requirement, probability) in verdicts
        ]
    return record


def _rows(answers: Answers) -> Record:
    lives = (k for k, q in answers.quantities.items() if isinstance(q, Quantile | MeanLife))
    endless = list(lives) * answers.result.model.may_never_fail
    return {
        label: {
            "mean": row["estimate"],
            **row,
            **({"bound": answers.bounds[label].value} if answers.questions.bound else {}),
            **({"probability_never": answers.never.get(label, 0.0)} if label in endless else {}),
            "unit": unit_of(answers, label) or None,
            "extrapolated": answers.is_extrapolated(label),
        }
        for label, row in answers.rows.items()
    }
