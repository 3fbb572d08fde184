"""A result of any engine, from the parts of a file."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from gemcmc.models.model import Model
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import finite_number, one_of, whole_number
from gemcmc.numerics.errors import GemcmcError, LimitError
from gemcmc.numerics.files import PathLike, as_path
from gemcmc.results.samples import Run
from gemcmc.saving.models import model_from
from gemcmc.storage import container
from gemcmc.storage.container import COVARIATES, DATA, LOGS, STATS, Arrays, Unusable
from gemcmc.storage.fits import LABELS
from gemcmc.storage.versions import RECORDED
from gemcmc.vocabulary import schemes
from gemcmc.vocabulary.lifetimes import Lifetimes

_ENGINES = ("sample", "integrate", "lindley", "mle")  # the model's methods


def load(path: PathLike) -> Any:
    """Read a saved fit, which then answers everything that the original did.

    Draws come back exactly. The results of `integrate`, `lindley` and `mle` are computed again
    from the saved data and model. Nothing in the file is run as code.

    Raises:
        DataError: The file is missing, damaged, from another program, or in a newer format.
    """
    path = as_path(path)
    number, description, arrays = container.unpack(path)
    try:
        record = json.loads(description)
        engine = one_of("The engine", record["engine"], _ENGINES)
        model, data = model_from(record["model"], number), _data_from(record["data"], arrays)
        model = model.for_data(data)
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
        Unusable, ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError
    ) as error:  # fmt: skip
        raise container.damaged(path, error) from error
    if engine != "sample":
        return getattr(model, engine)(data)
    samples = model._restore(data, run, settings)
    RECORDED[samples] = versions
    return samples


def _data_from(saved: Mapping[str, Any], arrays: Arrays) -> Lifetimes:
    rows, covariates = arrays[DATA], {}
    for index, column in enumerate(saved.get("covariates", ())):
        values, levels = arrays[COVARIATES]["values"][:, index], column["levels"]
        if levels is not None:
            if not np.isin(values, np.arange(len(levels))).all():
                raise Unusable(f"the column {column['name']!r:.60} has unknown levels")
            values = np.array(levels, dtype=object)[values.astype(int)]
        covariates[column["name"]] = values
    data = Lifetimes.from_intervals(
        rows["lower"],
        rows["upper"],
        counts=rows["count"],
        entry=rows["entry"],
        covariates=covariates,
    )
    for name in LABELS:
        setattr(data, name, None if saved[name] is None else str(saved[name]))
    data.plan = saved.get("plan")
    if plan := schemes.planned(data):
        plan.check(data.units)
    return data


def _settings_from(saved: Mapping[str, Any]) -> dict[str, Any]:
    least = {"chains": 1, "draws": 1, "warmup": 0, "thin": 1, "seed": 0}
    numbers = {name: whole_number(name, saved[name], low) for name, low in least.items()}
    limits.CHAINS.check(numbers["chains"])
    method = one_of("method", saved["method"], ("auto", "gibbs", "nuts"))
    return {**saved, **numbers, "method": method, "init": saved["init"]}


def _run_from(record: Mapping[str, Any], arrays: Arrays, model: Model) -> Run:
    settings, stats = record["settings"], arrays.get(STATS, {})
    saved = arrays[LOGS]
    if "names" in record["run"]:  # format 1 has a variable for each
        saved = dict(zip(record["run"]["names"], np.moveaxis(saved["values"], -1, 0), strict=True))
    logs = {name: saved[name].astype(float) for name in (*model.free, *model.latent)}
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
