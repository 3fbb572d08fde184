"""The netCDF file: groups of arrays, a JSON description, a format number and a checksum."""

import hashlib
import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gemcmc.numerics import limits
from gemcmc.numerics.errors import DataError, GemcmcError
from gemcmc.storage.groups import Group

FORMAT = 2

# The groups that loading reads, and the limit on each array in them. `posterior` and
# `constant_data` are for ArviZ alone: a rate can underflow there, and a name may have been changed.
LOGS, STATS, DATA = "unconstrained_posterior", "sample_stats", "observed_data"
COVARIATES = "covariates"
_VALUES = limits.Limit("The number of saved draws or covariates", 250_000_000, "Save fewer draws.")
_LIMITS = {DATA: limits.ROWS, COVARIATES: _VALUES, LOGS: _VALUES, STATS: limits.DRAWS}
_DIMENSIONS = ("chain", "draw", "obs", "parameter", "column")
_MOST_PACKED = 2000  # values to a byte of the file; deflate cannot reach this
_MOST_VARIABLES = 16
_SIGNATURE = b"\x89HDF\r\n\x1a\n"

Arrays = dict[str, dict[str, Any]]


class Unusable(Exception):
    """What is wrong with a file's contents, in a few words."""


def pack(groups: Mapping[str, Group], description: str) -> bytes:
    """The file's bytes; in memory, as HDF5 copes badly with a full disk."""
    import h5netcdf

    arrays = {
        name: {key: values for key, (_, values) in dataset.variables.items()}
        for name, dataset in groups.items()
        if name in _LIMITS
    }
    for name, group in arrays.items():  # a file that could not be loaded is not written
        _LIMITS[name].check(max((values.size for values in group.values()), default=0))
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        file.attrs["gemcmc_format"] = FORMAT
        # Text of fixed length stays out of HDF5's global heap, where damage can hang a reader.
        file.attrs["gemcmc_fit"] = np.bytes_(description)
        file.attrs["gemcmc_checksum"] = np.bytes_(checksum(description, arrays))
        for name, dataset in groups.items():
            _write_group(file.create_group(name), dataset)
    return buffer.getvalue()


def unpack(path: Path) -> tuple[int, str, Arrays]:
    """The format's number, the description, and the arrays by group."""
    import h5py

    with _opened(path) as stream, h5py.File(stream, "r") as file:
        number, most = _checked_format(path, file.attrs), _MOST_PACKED * path.stat().st_size
        description, stated = (_text(file.attrs[f"gemcmc_{key}"]) for key in ("fit", "checksum"))
        arrays = {name: _read_group(file, name, most) for name in _LIMITS if name in file}
    if stated != checksum(description, arrays):
        raise damaged(path, "its contents have changed since it was saved")
    return number, description, arrays


def checksum(description: str, arrays: Arrays) -> str:
    digest = hashlib.sha256(description.encode(errors="replace"))
    for group in sorted(arrays):
        for name, values in sorted(arrays[group].items()):
            digest.update(f"{group}/{name}{values.shape}".encode(errors="replace"))
            digest.update(np.ascontiguousarray(values, dtype="<f8").data)
    return digest.hexdigest()


def damaged(path: Path, cause: object) -> DataError:
    return DataError(
        f"{path} is damaged or cut short: {cause!s:.200}.",
        "Copy it again from its source, or repeat the fit.",
    )


def _write_group(group: Any, dataset: Group) -> None:
    import h5py

    group.dimensions = {name: len(labels) for name, labels in dataset.coords.items()}
    group.attrs.update(dataset.attrs)
    coords = {name: ((name,), labels) for name, labels in dataset.coords.items()}
    for name, (dims, values) in (coords | dataset.variables).items():
        is_flag = values.dtype == bool
        kind = h5py.string_dtype() if values.dtype.kind in "OU" else values.dtype
        kind = np.int8 if is_flag else kind
        stored = group.create_variable(name, dims, kind, data=np.asarray(values, kind))
        if is_flag:
            # xarray's convention, as netCDF has no such type.
            stored.attrs["dtype"] = np.bytes_("bool")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        stream = path.open("rb")
    except FileNotFoundError:
        raise DataError(f"There is no file {path}.", "Check its name and folder.") from None
    except (OSError, UnicodeError) as error:
        raise DataError(f"{path} cannot be opened: {getattr(error, 'strerror', error)}.") from None
    with stream:
        try:
            start = stream.read(len(_SIGNATURE))
            if start != _SIGNATURE and b"HDF" in start and len(start) == len(_SIGNATURE):
                raise damaged(path, "it was changed as if it were text")
            if not _SIGNATURE.startswith(start):
                raise DataError(
                    f"{path} is not a saved fit: it is not a netCDF-4 file.",
                    "If it holds life data, use read_lifetimes.",
                    "If it holds life data, use gemcmc fit.",
                )
            yield stream
        except (GemcmcError, MemoryError):
            raise
        except Exception as error:  # h5py raises half a dozen types for a damaged file
            raise damaged(path, error) from error


def _checked_format(path: Path, attributes: Any) -> int:
    if "gemcmc_format" not in attributes:
        raise DataError(
            f"{path} is not a saved fit: another program wrote it, and it holds no gemcmc model.",
            "Open it with ArviZ or xarray. Files from a result's save() can be loaded.",
            "Give the fit.nc that gemcmc fit --out wrote.",
        )
    number = np.asarray(attributes["gemcmc_format"]).item()
    if not isinstance(number, int) or number < 1:
        raise Unusable(f"its format number is {number!r}")
    if number > FORMAT:
        raise DataError(
            f"{path} has format {number}, which is newer than this gemcmc's format {FORMAT}.",
            "Upgrade with: pip install --upgrade gemcmc",
        )
    return number


def _read_group(file: Any, name: str, most: int) -> dict[str, Any]:
    group = _member(file, name)
    names = [key for key in group if key not in _DIMENSIONS]
    if len(names) > _MOST_VARIABLES:
        raise Unusable(f"the group {name} has {len(names)} variables")
    arrays = {}
    for key in names:
        stored = _member(group, key)
        if stored.dtype.kind not in "fiu" or stored.external or stored.is_virtual:
            raise Unusable(f"{name}/{key} is not a plain array of numbers")
        _LIMITS[name].check(stored.size)
        if stored.size > most:
            raise Unusable(f"{name}/{key} claims more values than the file can hold")
        arrays[key] = stored[...].astype(bool) if "dtype" in stored.attrs else stored[...]
    return arrays


def _member(group: Any, name: str) -> Any:
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise Unusable(f"{name} is a link to something else")
    return group[name]


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
