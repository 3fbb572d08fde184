"""A result of any engine, as the parts of a file."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from gemcmc.numerics.errors import collect_warnings
from gemcmc.numerics.files import PathLike, check_destination, write_bytes
from gemcmc.storage import container, groups
from gemcmc.storage.container import COVARIATES, DATA, LOGS, STATS
from gemcmc.storage.encoding import UnsavableError, encoded
from gemcmc.storage.versions import versions_of
from gemcmc.vocabulary.lifetimes import Lifetimes

LABELS = ("scheme", "source", "time_label")


def save(result: Any, path: PathLike, *, overwrite: bool = False) -> Path:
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


def as_bytes(result: Any) -> bytes:
    if getattr(result, "engine", None) is None:
        raise UnsavableError(
            f"A {type(result).__name__} is not a fit.",
            "Save the result of sample, integrate, lindley or mle.",
        )
    model, data = encoded(result.model), result.data
    used = result.model.columns
    columns, stored = _covariates(data, used)
    labels = {name: None if (x := getattr(data, name)) is None else str(x) for name in LABELS}
    record = {
        "engine": result.engine,
        "model": model,
        "data": labels | {"plan": data.plan, "covariates": columns},
        "versions": versions_of(result),
    }
    parts = {DATA: groups.of(groups.observations(data).items(), groups.PER_ROW)}
    if stored:
        parts[COVARIATES] = _stacked(stored, (*groups.PER_ROW, "column"))
    if result.engine == "sample":
        with collect_warnings():  # they are about answers, and the loaded fit gives them again
            logs, parts["posterior"] = dict(result.log_draws), groups.posterior(result)
        record["settings"] = result.settings
        record["run"] = {
            "sampler": result.sampler,
            "acceptance": float(result.acceptance_rate),
            "names": list(logs),
        }
        parts[STATS] = groups.of(result.sample_stats.items(), groups.PER_DRAW)
        parts[LOGS] = _stacked(list(logs.values()), (*groups.PER_DRAW, "parameter"))
        if used:
            parts["constant_data"] = groups.of(groups.covariates(data, used), groups.PER_ROW)
    return container.pack(parts, json.dumps(record, allow_nan=False))


def _stacked(arrays: list[Any], dims: tuple[str, ...]) -> groups.Group:
    """One array, so that neither the number nor the names of its parts matter to netCDF."""
    return groups.of([("values", np.stack(arrays, axis=-1, dtype=float))], dims)


def _covariates(data: Lifetimes, names: tuple[str, ...]) -> tuple[list[dict[str, Any]], list[Any]]:
    """Each column's name and levels; and its numbers, or its positions among the levels."""
    described, stored = [], []
    for name in names:
        values, levels = data.covariates[name], None
        if values.dtype.kind != "f":
            places: dict[Any, int] = {}
            values = np.array([places.setdefault(each, len(places)) for each in values.tolist()])
            levels = list(places)
        described.append({"name": name, "levels": levels})
        stored.append(values)
    return described, stored
