"""A digest of what a study computes, the same in every run of the same program.

A pickle would not do: it names a function without its code, and depends on object identity and on
where a library keeps its classes. So the user's code is followed, a library's is known by its name,
and one of our own objects by its `record()` or its fields.
"""

import dataclasses
import dis
import hashlib
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from gemcmc.vocabulary.priors import frozen_arguments, is_frozen_continuous, is_random_variable
from gemcmc.vocabulary.quantities import Function

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, np.generic, np.dtype)
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_METHODS = (types.FunctionType, staticmethod, classmethod, property)
_DEEPEST = 60


def fingerprint(thing: Any) -> str:
    return _digest(thing, (), {})


def _digest(thing: Any, parents: tuple[int, ...], done: dict[int, tuple[Any, str]]) -> str:
    if isinstance(thing, _PLAIN):
        return hashlib.sha256(repr(thing).encode(errors="replace")).hexdigest()
    if id(thing) in parents or len(parents) > _DEEPEST:
        return "again"
    if id(thing) not in done:  # which also keeps it alive, so that its id is not reused
        parts = [_digest(part, (*parents, id(thing)), done) for part in _parts(thing)]
        text = "".join(sorted(parts) if isinstance(thing, set | frozenset) else parts)
        done[id(thing)] = thing, hashlib.sha256(text.encode()).hexdigest()
    return done[id(thing)][1]


def _parts(thing: Any) -> Iterator[Any]:
    yield type(thing).__qualname__
    if isinstance(thing, np.ndarray):
        yield from (thing.shape, thing.tolist() if thing.dtype.hasobject else thing.tobytes())
    elif isinstance(thing, list | tuple | set | frozenset | Mapping):
        yield from thing.items() if isinstance(thing, Mapping) else thing
    elif isinstance(thing, types.ModuleType):
        yield thing.__name__
    elif isinstance(thing, type | types.FunctionType):
        yield thing.__qualname__
        yield from _definition(thing)
    elif isinstance(thing, types.CodeType):
        yield from (thing.co_code, thing.co_consts, thing.co_names)
    elif isinstance(thing, _METHODS):
        yield getattr(thing, "fget", None) or getattr(thing, "__func__", None)
    elif "__wrapped__" in getattr(thing, "__dict__", ()):  # by a cache, or compiled by Numba
        yield thing.__wrapped__
    elif is_frozen_continuous(thing):
        yield from (thing.dist, frozen_arguments(thing))
    elif is_random_variable(thing):  # it holds caches
        yield from (str(thing), [f"{x:.10g}" for x in thing.icdf(np.linspace(0.01, 0.99, 9))])
    elif isinstance(thing, stats.rv_continuous):
        yield from _scipy_family(thing)
    elif _package(type(thing).__module__) == "gemcmc":
        yield from _description(thing)
    else:
        yield from _state(thing)


def _description(thing: Any) -> Iterator[Any]:
    if hasattr(thing, "record"):
        yield dict(sorted(thing.record().items()))
    elif isinstance(thing, Function):
        yield from (thing.function, thing.label, thing.range)
    elif dataclasses.is_dataclass(thing):
        # Without defaults, so that a new option does not make every study a different one.
        given = ((each, getattr(thing, each.name)) for each in dataclasses.fields(thing))
        yield {each.name: value for each, value in given if not _is_default(each, value)}
    else:
        yield from _state(thing)


def _is_default(field: dataclasses.Field, value: Any) -> bool:
    return isinstance(value, _PLAIN) and value == field.default


def _scipy_family(family: Any) -> Iterator[Any]:
    """Its whole state would not do: that holds NumPy's global random numbers."""
    yield from (type(family), family.name, family.a, family.b)
    if type(vars(stats).get(family.name)) is not type(family):  # a histogram, or the user's own
        incidental = np.random.RandomState | np.random.Generator | np.vectorize | types.MethodType
        yield {k: v for k, v in vars(family).items() if not isinstance(v, incidental)}


def _package(module: str | None) -> str:
    return (module or "").partition(".")[0]


def _definition(thing: Any) -> Iterator[Any]:
    """The user's code and what it refers to. A library's is known by its name."""
    is_users = not _is_library(thing.__module__)
    if isinstance(thing, type):
        members = vars(thing).items() if is_users else ()
        yield {k: v for k, v in members if isinstance(v, _METHODS) or not k.startswith("__")}
        yield thing.__bases__ if is_users else _package(thing.__module__)
    elif is_users:
        yield from (thing.__code__, thing.__defaults__, thing.__kwdefaults__)
        for cell in thing.__closure__ or ():
            with suppress(ValueError):  # a variable that has no value yet
                yield cell.cell_contents
        names = [name for code in _nested(thing.__code__) for name in code.co_names]
        used = {name: thing.__globals__[name] for name in names if name in thing.__globals__}
        yield used
        yield from _imported_sources(thing)
        for module in used.values():
            if isinstance(module, types.ModuleType) and not _is_library(module.__name__):
                yield {name: vars(module)[name] for name in names if name in vars(module)}
    else:
        yield _package(thing.__module__)


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _imported_sources(function: types.FunctionType) -> Iterator[bytes]:
    """The user's files that a function imports in its body, which may not have been run yet."""
    for code in _nested(function.__code__):
        for step in dis.get_instructions(code):
            if step.opname != "IMPORT_NAME":
                continue
            own_package = function.__globals__.get("__package__") or ""
            found = _find(step.argval) or _find(own_package)  # the second for a relative import
            if found is None or _is_library(found.name, found.origin):
                continue
            folders = found.submodule_search_locations or ()
            paths = [path for folder in folders for path in sorted(Path(folder).rglob("*.py"))]
            for path in paths or [Path(found.origin or "")]:
                with suppress(OSError):
                    yield path.read_bytes()


def _find(module: str) -> ModuleSpec | None:
    try:
        return find_spec(module.partition(".")[0])
    except (ImportError, ValueError):
        return None


def _is_library(module: str | None, path: str | None = None) -> bool:
    name = module or "__main__"
    path = path or getattr(sys.modules.get(name), "__file__", None) or ""
    is_known = name.partition(".")[0] in {"gemcmc", *sys.stdlib_module_names}
    return name != "__main__" and (is_known or path.startswith(_LIBRARIES))


def _state(thing: Any) -> Iterator[Any]:
    kind = type(thing)
    yield kind
    try:
        reduced = thing.__reduce_ex__(4)
    except Exception:  # a lock or an open file, which has no bearing on the numbers
        return
    for part in [reduced] if isinstance(reduced, str) else reduced:
        if isinstance(part, dict):
            is_cache = {k: isinstance(getattr(kind, str(k), None), cached_property) for k in part}
            part = {key: value for key, value in part.items() if not is_cache[key]}
        yield list(part) if isinstance(part, Iterator) else part
