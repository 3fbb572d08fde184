"""Draws and data in ArviZ's groups, under names that netCDF can hold."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from gemcmc._version import __version__
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.ranges import RANGES

PER_DRAW, PER_ROW = ("chain", "draw"), ("obs",)
BOUNDS = ("lower", "upper", "count", "entry")
_LONGEST = 240  # netCDF allows a name 256 bytes


def netcdf_name(label: str, taken: Collection[str]) -> str:
    """The label itself wherever it can be: `arrhenius(temp_c)` and `design[T.b]` are fine."""
    name = unicodedata.normalize("NFC", label.encode(errors="replace").decode())
    name = re.sub(r"[\x00-\x1f\x7f]", " ", name.replace("/", "∕"))  # a slash would make a path
    name = name.encode()[:_LONGEST].decode(errors="ignore").strip()
    if not re.match(r"\w|[^\x00-\x7f]", name):
        name = f"_{name}"
    numbered = (f"{name} {number}" if number > 1 else name for number in count(1))
    return next(each for each in numbered if each not in taken)


class Group(NamedTuple):
    """The arguments of an xarray Dataset. Saving does without xarray, which is slow to import."""

    variables: dict[str, tuple[tuple[str, ...], Any]]
    coords: dict[str, Any]
    attrs: dict[str, str]


def of(
    arrays: Iterable[tuple[str, Any]], dims: tuple[str, ...], reserved: Iterable[str] = ()
) -> Group:
    """Labelled arrays of one shape. They are copied, but for the large ones of three dimensions."""
    group = Group({}, {}, {"inference_library": "gemcmc", "inference_library_version": __version__})
    taken = {*dims, *reserved}
    for label, values in arrays:
        taken.add(name := netcdf_name(label, taken))
        group.variables[name] = dims, values if values.ndim > 2 else values.copy()
        group.coords.update(zip(dims, map(np.arange, values.shape), strict=True))
    return group


def posterior(fit: Any, extra: Iterable[tuple[str, Any]] = ()) -> Group:
    """A sampler's draws, and those of some further quantities.

    Parameters that differ only in their batch or mode become one variable, with that coordinate.
    """
    model, indexed = fit.model, fit.model.indexed
    latent = {n: RANGES[model.range_of(n)].unlink(fit.log_draws[n]) for n in model.latent}
    draws = {**fit.draws, **latent}
    gathered: dict[tuple[str, str], dict[Any, Any]] = {}
    labels: dict[str, dict[Any, None]] = {}
    for name, (variable, dimension, label) in indexed.items():
        labels.setdefault(dimension, {})[label] = None
        if name in draws:
            gathered.setdefault((variable, dimension), {})[label] = draws[name]
    whole = {key: each for key, each in gathered.items() if len(each) == len(labels[key[1]])}
    single = [(n, v) for n, v in draws.items() if n not in indexed or indexed[n][:2] not in whole]
    group = of([*single, *extra], PER_DRAW)
    dims: dict[str, str] = {}
    for (variable, dimension), each in whole.items():
        values = np.stack([each[label] for label in labels[dimension]], axis=-1)
        group.coords.update(zip(PER_DRAW, map(np.arange, values.shape), strict=False))
        if dimension not in dims:
            dims[dimension] = netcdf_name(dimension, {*group.variables, *group.coords})
            group.coords[dims[dimension]] = _text(list(labels[dimension]))
        name = netcdf_name(variable, {*group.variables, *group.coords})
        group.variables[name] = (*PER_DRAW, dims[dimension]), values
    group.attrs.update(model=_text([repr(fit.model)])[0], sampler=fit.sampler)
    return group


def observations(data: Lifetimes) -> dict[str, Any]:
    """The rows' own columns, and a `time`: the lower bound, or the upper if that is all."""
    time = np.where(data.lower > 0, data.lower, np.where(data.upper < np.inf, data.upper, 0.0))
    columns = (data.lower, data.upper, data.counts, data.entry)
    return {"time": time, **dict(zip(BOUNDS, columns, strict=True))}


def covariates(data: Lifetimes, columns: Iterable[str]) -> list[tuple[str, Any]]:
    found = ((name, data.covariates[name]) for name in columns)
    return [(name, _text(v.tolist()) if v.dtype == object else v) for name, v in found]


def _text(values: list[Any]) -> Any:
    """Strings that netCDF can hold. A blank is an empty one."""
    held = {each: str(each).encode(errors="replace").decode() for each in set(values)} | {None: ""}
    return np.array([held[each].replace("\0", " ") for each in values], dtype=object)
