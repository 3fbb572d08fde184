"""Errors and warnings. Each states a problem and its fix, in Python and as a flag."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType


class _Advice(Exception):
    """A problem, the fix in Python, and the fix on the command line where that differs."""

    def __init__(self, problem: str, fix: str = "", flag: str | None = None) -> None:
        super().__init__(problem)
        self.problem = problem
        self.fix = fix
        self.flag = fix if flag is None else flag

    def __str__(self) -> str:
        return f"{self.problem} {self.fix}".strip()

    def for_command_line(self) -> str:
        """The message with its fix given as a flag."""
        return f"{self.problem} {self.flag}".strip()


class GemcmcError(_Advice, ValueError):
    """The base of every error that gemcmc raises; by itself, an invalid argument."""


class DataError(GemcmcError):
    """The data cannot be used as given."""


class RowError(DataError):
    """One row is at fault. A file reader uses `position` and `fault` to name its own line."""

    position: int
    fault: str

    @classmethod
    def at(cls, position: int, fault: str, fix: str = "", flag: str | None = None) -> "RowError":
        error = cls(f"Row {position} (counting from 0): {fault}", fix, flag)
        error.position, error.fault = position, fault
        return error


class ImproperPosteriorError(GemcmcError):
    """The posterior has infinite mass, so there is nothing to sample or integrate."""


class UndefinedEstimateError(GemcmcError):
    """The estimate does not exist: an infinite expectation, or a likelihood with no peak."""


class InfiniteLifeError(UndefinedEstimateError):
    """Some units never fail, so this life is infinite or may be."""


class LimitError(GemcmcError):
    """A request is larger than a stated limit."""


class NumericalError(GemcmcError):
    """A bounded search or rejection loop ended without an answer."""


class GemcmcWarning(_Advice, UserWarning):
    """The base of every warning that gemcmc gives."""


class ConvergenceWarning(GemcmcWarning):
    """The draws may not represent the posterior."""


class TailWarning(GemcmcWarning):
    """An expectation is infinite, or rests on values that draws seldom reach."""

    mark = "far tail cut off"  # how a table marks the cell


class SparseTailWarning(TailWarning):
    """An expectation is finite, but the draws miss much of it."""

    mark = "tail too heavy for draws"


class MisfitWarning(GemcmcWarning):
    """The fitted model is far from the data, by more than chance and enough to change an answer.

    In some span of ages, twice the log likelihood ratio for a factor on the hazard is at least
    15.5; the failures seen and expected differ by a factor of 1.25, and by 3% of all the failures;
    and the larger count is at least 4. A regression is checked on its residuals, and competing
    modes as a system.
    """


class InfiniteLifeWarning(GemcmcWarning):
    """The population may never reach this B-life."""


class Caution(GemcmcWarning):
    """Worded like a warning, for Python and for the command line, but shown with the answers."""


class AccuracyWarning(GemcmcWarning):
    """An approximation or a numerical integral is less accurate than it should be."""


class PoolingWarning(GemcmcWarning):
    """A column that is not in the model splits the lives.

    Given the kept columns, it at least doubles the odds of failure in a log-logistic regression,
    with p below 0.003 divided by the number of columns tested. From 30 failures on, it must also
    reach 0.01 free of that law's shape. At most 5,000 rows are used. Dates, other clocks and
    outcomes such as a repair's cost are not tested, nor are numbers that seldom repeat unless they
    are named as a stress.

    Attributes:
        columns: The names of such columns, the plainest first.
    """

    columns: tuple[str, ...] = ()


_collector: ContextVar[list[GemcmcWarning] | None] = ContextVar("collector", default=None)


def warn(warning: GemcmcWarning) -> None:
    """Give a warning that points at the caller's line, or hand it to `collect_warnings`."""
    collected = _collector.get()
    if collected is not None:
        if not any(str(earlier) == str(warning) for earlier in collected):
            collected.append(warning)
        return
    level = 1
    frame = inspect.currentframe()
    while frame is not None and _is_internal(frame):
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)


def _is_internal(frame: FrameType) -> bool:
    """Ours, or that of a decorator around one of our functions."""
    package = frame.f_globals.get("__name__", "").partition(".")[0]
    return package in ("gemcmc", "numpy", "functools", "contextlib")


@contextmanager
def collect_warnings() -> Iterator[list[GemcmcWarning]]:
    """Gather our warnings in a list. Unlike `catch_warnings`, this is local to the thread."""
    collected: list[GemcmcWarning] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)
