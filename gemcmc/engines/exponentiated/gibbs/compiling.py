"""How the sampler is compiled and cached. Trouble with either costs time and nothing else."""

import gc
import hashlib
import math as _math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from gemcmc.engines.exponentiated.gibbs.pipeline import ApartCompiler, StepCompiler, options_for
from gemcmc.engines.exponentiated.surface import LARGEST_LOG_BETA, LARGEST_LOG_Z
from gemcmc.numerics.logmath import LARGE_Z
from gemcmc.results.samples import ROUTES

_Function = TypeVar("_Function", bound=Callable[..., object])

# Compiled, `math` gives infinities where Python's raises. Uncompiled, NumPy's functions do that.
math: Any = np if numba.config.DISABLE_JIT else _math

# Division by zero gives infinity, and a multiplication may fuse with an addition. A wrapper for
# callers in C would be a second copy of every step, for LLVM to optimise in vain.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}

# Numba notices edits only in a cached function's own file, and no damage inside machine code.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_BORROWED = repr((LARGE_Z, LARGEST_LOG_BETA, LARGEST_LOG_Z, ROUTES)).encode()


class StepError(ArithmeticError):
    """A step could not go on. Compiled code can raise only a constant message."""


def compiled(function: _Function) -> _Function:
    """A step, compiled into each `Loop` that needs it. Called from Python, it stays Python.

    Steps allocate nothing, so they do without reference counts, which would take a third of a
    sweep's time; `_nrt`, despite its underscore, is how `register_jitable` documents that. They
    are inlined because passing their arrays would cost as much again. `pipeline` says what
    else they do without.
    """
    return cast(_Function, _step(function, StepCompiler))


def compiled_apart(function: _Function) -> _Function:
    """A long or rare step, whose copies would slow compiling and crowd the usual path."""
    return cast(_Function, _step(function, ApartCompiler))


def _step(function: Callable[..., object], compiler: type[StepCompiler]) -> object:
    return register_jitable(_nrt=False, **options_for(compiler), **_OPTIONS)(function)


class Loop:
    """A function that Python calls, compiled with its steps and cached on disk.

    Its arguments must have the same types on every call.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self.function = function
        self.ready: Any = function if numba.config.DISABLE_JIT else None
        self._lock = threading.Lock()

    def load(self, *arguments: object) -> None:
        """Compile for these arguments' types, or read that from the cache."""
        if self.ready is None:
            with self._lock:
                if self.ready is None:
                    with _without_collection():
                        self.ready = _compile(self.function, tuple(map(numba.typeof, arguments)))

    def __call__(self, *arguments: object) -> None:
        self.load(*arguments)
        with np.errstate(all="ignore"):
            self.ready(*arguments)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Numba makes millions of objects that it keeps, so looking for garbage only slows it."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # Move them to the oldest generation, or the search would come with the next new object.
        if not gc.get_freeze_count():  # what the user froze must stay so
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()


def _compile(function: Callable[..., None], types: tuple[object, ...]) -> Any:
    loop = numba.njit(function, nogil=True, **_OPTIONS)
    with suppress(Exception):  # a cache can fail in any way; a fault of ours is raised below
        cached = numba.njit(function, nogil=True, cache=True, **_OPTIONS)
        folder, name = Path(cached.stats.cache_path), function.__name__
        _discard_unsound(folder, name)
        try:
            cached.compile(types)
        finally:
            loop = cached if cached.signatures else loop  # even if it could not be saved
        if not cached.stats.cache_hits[types]:
            _seal(folder, name).write_bytes(_checksum(folder, name))
    loop.compile(types)
    return loop


def _discard_unsound(folder: Path, name: str) -> None:
    """Delete cached files that are damaged, or were compiled from other source."""
    with suppress(OSError):
        if _seal(folder, name).read_bytes() == _checksum(folder, name):
            return
    for path in _cached_files(folder, name):
        path.unlink(missing_ok=True)


def _cached_files(folder: Path, name: str) -> list[Path]:
    return sorted(folder.glob(f"*.{name}-*.nb[ci]"))


def _seal(folder: Path, name: str) -> Path:
    return folder / f"{name}.sha256"


def _checksum(folder: Path, name: str) -> bytes:
    files = [path.read_bytes() for path in _cached_files(folder, name)]
    return hashlib.sha256(b"".join([_SOURCES, _BORROWED, *files])).hexdigest().encode()
