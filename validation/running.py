"""Spread checks over processes, and run one part of the validation from the command line."""

import argparse
import inspect
import multiprocessing
import os
import signal
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from threadpoolctl import threadpool_limits

from gemcmc.numerics.progress import progress_wanted
from validation.report import Section

_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")

LEVEL = 0.001  # the chance that correct code fails a part, over all of its comparisons

_OPTIONS = {
    "size": (int, "how many problems, or how many replications or chains for each case"),
    "first": (int, "the number of the first problem"),
    "seconds": (float, "leave a problem unfinished after this much CPU time"),
    "only": (str, "only the cases whose name has this text"),
}


def seed_for(name: str) -> int:
    """A check's seed follows from its name, so it is neither chosen nor moved by other checks."""
    return zlib.crc32(name.encode())


def mapped(
    function: Callable[[_Item], _Outcome], items: Iterable[_Item], workers: int
) -> list[_Outcome]:
    if not (items := list(items)):
        raise LookupError("No case was chosen, so nothing would be checked.")
    function = partial(_without_bars, function)
    if workers == 1:
        with threadpool_limits(1):
            return list(map(function, items))
    # glibc otherwise hands large arrays' pages back to the system, and faults them in again.
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(32 << 20))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(512 << 20))
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, _use_one_thread) as pool:
        return list(pool.map(function, items))


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """CPU time catches an endless loop however busy the machine, and the clock an endless wait."""

    def report_hang(*_: object) -> None:
        raise TimeoutError(f"no answer in {seconds} CPU seconds, or ten times that by the clock")

    handlers = {each: signal.signal(each, report_hang) for each in (signal.SIGPROF, signal.SIGALRM)}
    signal.setitimer(signal.ITIMER_PROF, seconds)
    signal.setitimer(signal.ITIMER_REAL, 10 * seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.setitimer(signal.ITIMER_REAL, 0)
        for each, handler in handlers.items():
            signal.signal(each, handler)


def run_alone(run: Callable[..., Section]) -> None:
    parser = argparse.ArgumentParser(description=sys.modules[run.__module__].__doc__)
    parser.add_argument("--full", action="store_true", help="the whole part, not a quick slice")
    parser.add_argument("--workers", type=int, default=1, help="how many processes")
    for name, (kind, words) in _OPTIONS.items():
        if name in inspect.signature(run).parameters:
            parser.add_argument(f"--{name}", type=kind, default=argparse.SUPPRESS, help=words)
    section = run(**vars(parser.parse_args()))
    print(section)
    sys.exit(0 if section.passed else 1)


def _without_bars(function: Callable[[_Item], _Outcome], item: _Item) -> _Outcome:
    with progress_wanted(False):
        return function(item)


def _use_one_thread() -> None:
    import numpy  # noqa: F401 (only a library that is loaded can be limited)

    threadpool_limits(1)
