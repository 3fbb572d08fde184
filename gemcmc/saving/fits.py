"""A result of any engine, to and from the parts of a file."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gemcmc.models.model import Model
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import finite_number, one_of, whole_number
from gemcmc.numerics.errors import GemcmcError, LimitError
from gemcmc.numerics.files import PathLike, as_path, check_destination, write_bytes
from gemcmc.results.base import Result
from gemcmc.results.exact import ExactPosterior
from gemcmc.results.lindley import LindleyApproximation
from gemcmc.results.maximum_likelihood import MaximumLikelihood
from gemcmc.results.samples import Run, Samples
from gemcmc.saving.models import model_from, model_record
from gemcmc.storage import container
from gemcmc.storage.container import DATA, LOGS, STATS, Arrays, Unusable
from gemcmc.storage.versions import RECORDED, versions_of
from gemcmc.vocabulary.lifetimes import Lifetimes

# Each is named after the model's method that computes it.
_ENGINES = {
    "sample": Samples,
    "integrate": ExactPosterior,
    "lindley": LindleyApproximation,
    "mle": MaximumLikelihood,
}
_LABELS = ("scheme", "source", "time_label")


def save(result: Result, path: PathLike, *, overwrite: bool = False) -> Path:
    """Write a fit as netCDF, whole or not at all.

    Args:
        result: The result of `sample`, `integrate`, `lindley` or `mle`.
        path: The file, by convention ending in `.nc`.
        overwrite: Replace the file if it exists.

    Returns:
        The path that was written.
    """
    check_destination(path, overwrite=overwrite)
    return write_bytes(path, as_bytes(result), overwrite=overwrite)


def load(path: PathLike) -> Any:
    """Read a saved fit, which then answers everything that the original did.

    Draws come back exactly. The results of `integrate`, `lindley` and `mle` are computed again
    from the saved data and model. Nothing in the file is run as code.

    Raises:
        DataError: The file is missing, damaged, from another program, or in a newer format.
    """
    path = as_path(path)
    description, arrays = container.unpack(path)
    try:
        record = json.loads(description)
        engine = one_of("The engine", record["engine"], _ENGINES)
        model, data = model_from(record["model"]), _data_from(record["data"], arrays[DATA])
        if engine == "sample":
            run, settings = _run_from(record, arrays, model), _settings_from(record["settings"])
            versions = {name: str(version) for name, version in record["versions"].items()}
    except LimitError:
        raise
    except GemcmcError as error:
        raise container.damaged(path, error.problem.rstrip(".")) from error
    except KeyError as error:
        raise container.damaged(path, f"it lacks {error}") from error
    except (
        Unusable, ArithmeticError, AttributeError, RecursionError, TypeError, ValueError
    ) as error:  # fmt: skip
        raise container.damaged(path, error) from error
    if engine != "sample":
        return getattr(model, engine)(data)
    samples = model._restore(data, run, settings)
    RECORDED[samples] = versions
    return samples


def engine_of(result: Any) -> str:
    for name, kind in _ENGINES.items():
        if isinstance(result, kind):
            return name
    raise GemcmcError(
        f"A {type(result).__name__} is not a fit.",
        "Give the result of sample, integrate, lindley or mle.",
    )


def as_bytes(result: Result) -> bytes:
    import xarray as xr

    from gemcmc.results import arviz_adapter

    engine, data = engine_of(result), result.data
    record = {
        "engine": engine,
        "model": model_record(result.model),
        "data": {name: _label(getattr(data, name)) for name in _LABELS},
        "versions": versions_of(result),
    }
    if isinstance(result, Samples):
        record["settings"] = result.settings
        record["run"] = {"sampler": result.sampler, "acceptance": float(result.acceptance_rate)}
        groups = arviz_adapter.groups(result)
        logs = {name: (("chain", "draw"), log) for name, log in result.log_draws.items()}
        groups[LOGS] = xr.Dataset(logs, groups["posterior"].coords)
    else:
        rows = data.with_covariates(()).to_frame().rename_axis("obs")
        groups = {DATA: xr.Dataset.from_dataframe(rows)}
    return container.pack(groups, json.dumps(record, allow_nan=False))


def _label(value: Any) -> str | None:
    return None if value is None else str(value)


def _data_from(labels: Mapping[str, Any], columns: Mapping[str, Any]) -> Lifetimes:
    data = Lifetimes.from_intervals(
        columns["lower"], columns["upper"], counts=columns["count"], entry=columns["entry"]
    )
    for name in _LABELS:
        setattr(data, name, _label(labels[name]))
    return data


def _settings_from(saved: Mapping[str, Any]) -> dict[str, Any]:
    least = {"chains": 1, "draws": 1, "warmup": 0, "thin": 1, "seed": 0}
    numbers = {name: whole_number(name, saved[name], low) for name, low in least.items()}
    limits.CHAINS.check(numbers["chains"])
    method = one_of("method", saved["method"], ("auto", "gibbs"))
    return {**saved, **numbers, "method": method, "init": saved["init"]}


def _run_from(record: Mapping[str, Any], arrays: Arrays, model: Model) -> Run:
    settings, stats = record["settings"], arrays.get(STATS, {})
    logs = {name: arrays[LOGS][name].astype(float) for name in model.free}
    if {a.shape for a in (*logs.values(), *stats.values())} != {
        (settings["chains"], settings["draws"])
    }:
        raise Unusable("its draws do not have the shape that its settings state")
    if not all(np.isfinite(log).all() for log in logs.values()):
        raise Unusable("some of its draws are not numbers")
    return Run(
        sampler=str(record["run"]["sampler"]),
        logs=logs,
        stats=stats,
        acceptance_rate=finite_number("acceptance", record["run"]["acceptance"]),
        warmup=settings["warmup"],
    )
