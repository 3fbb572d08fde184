"""Draws and data as xarray Datasets, under ArviZ's conventions and names that netCDF can hold."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from itertools import count
from typing import Any

import numpy as np

from gemcmc._version import __version__
from gemcmc.vocabulary.lifetimes import Lifetimes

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


def netcdf_names(labels: Iterable[str], reserved: Iterable[str]) -> list[str]:
    """A different name for each label, and none of those reserved."""
    taken, names = set(reserved), []
    for label in labels:
        names.append(netcdf_name(label, taken))
        taken.add(names[-1])
    return names


def dataset(arrays: Mapping[str, Any], dims: tuple[str, ...]) -> Any:
    """Copies of arrays of one shape. Those with a value for each draw and row are not copied."""
    import xarray as xr

    shape = next(iter(arrays.values())).shape if arrays else ()
    values = (np.require(v, requirements="W") if v.ndim > 2 else v.copy() for v in arrays.values())
    return xr.Dataset(
        {name: (dims, v) for name, v in zip(netcdf_names(arrays, dims), values, strict=True)},
        coords={dim: np.arange(size) for dim, size in zip(dims, shape, strict=False)},
        attrs={"inference_library": "gemcmc", "inference_library_version": __version__},
    )


def posterior(fit: Any, extra: Iterable[tuple[str, Any]] = ()) -> Any:
    """A sampler's draws, with those of some further quantities."""
    pairs = [*fit.draws.items(), *extra]
    names = netcdf_names((label for label, _ in pairs), PER_DRAW)
    found = dataset({name: v for name, (_, v) in zip(names, pairs, strict=True)}, PER_DRAW)
    found.attrs |= {"model": repr(fit.model).encode(errors="replace").decode()}
    found.attrs |= {"sampler": fit.sampler}
    return found


def observations(data: Lifetimes) -> dict[str, Any]:
    """The rows' own columns, and for `time` the last age at which each unit was working, if any."""
    time = np.where(data.lower > 0, data.lower, np.where(data.upper < np.inf, data.upper, 0.0))
    columns = (data.lower, data.upper, data.counts, data.entry)
    return {"time": time, **dict(zip(BOUNDS, columns, strict=True))}


def covariates(data: Lifetimes, columns: Iterable[str]) -> dict[str, Any]:
    """Text, and booleans among blanks, as strings in which a blank is empty."""
    found = {name: data.covariates[name] for name in columns}
    return {name: _text(v) if v.dtype == object else v for name, v in found.items()}


def _text(values: Any) -> Any:
    texts = {each: "" if each is None else str(each) for each in set(values.tolist())}
    held = {
        k: text.encode(errors="replace").decode().replace("\0", " ") for k, text in texts.items()
    }
    return np.array([held[each] for each in values.tolist()], dtype=object)
