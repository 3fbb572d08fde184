"""A progress bar for long work."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self

_QUIET_SECONDS = 2.0

_is_wanted = ContextVar("is_wanted", default=True)


@contextmanager
def progress_wanted(wanted: bool) -> Iterator[None]:
    """Carry the user's choice to the bars of work that takes no such argument."""
    token = _is_wanted.set(wanted and _is_wanted.get())
    try:
        yield
    finally:
        _is_wanted.reset(token)


class Progress:
    """A bar on standard error that appears only once a run has proved long."""

    def __init__(self, total: int | None, wanted: bool, unit: str = "draw") -> None:
        self._total, self._wanted, self._unit = total, wanted and _is_wanted.get(), unit
        self._started = time.monotonic()
        self._bar: Any = None

    def reach(self, done: int) -> None:
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif self._wanted and time.monotonic() - self._started > _QUIET_SECONDS:
            from tqdm import tqdm

            self._bar = tqdm(
                total=self._total, initial=done, unit=self._unit, leave=False, mininterval=0.5
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()


def steps(most: int, unit: str) -> Iterator[int]:
    """Count the steps of a search, which seldom takes them all, with a bar if it proves long."""
    with Progress(None, True, unit) as progress:
        for step in range(most):
            progress.reach(step)
            yield step
