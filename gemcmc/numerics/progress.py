"""A progress bar for long work."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self

_QUIET_SECONDS = 2.0

_is_wanted = ContextVar("is_wanted", default=True)
_outermost: ContextVar["Progress | None"] = ContextVar("outermost", default=None)
_shown: ContextVar["Progress | None"] = ContextVar("shown", default=None)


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

    def __init__(self, total: int | None, wanted: bool, unit: str = "draw", **style: str) -> None:
        self._wanted = wanted and _is_wanted.get()
        self._style = {"total": total, "unit": unit, **style}
        self._started, self._done = time.monotonic(), 0
        self._bar: Any = None

    def reach(self, done: int) -> None:
        self._done = done
        pulse()
        self._show()

    def __enter__(self) -> Self:
        if _outermost.get() is None:
            _outermost.set(self)
        return self

    def __exit__(self, *error: object) -> None:
        if _outermost.get() is self:
            _outermost.set(None)
        self._hide()

    def _hide(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
            _shown.set(None)

    def _show(self) -> None:
        if self._bar is not None:
            self._bar.update(self._done - self._bar.n)
        elif self._wanted and time.monotonic() - self._started > _QUIET_SECONDS:
            from tqdm import tqdm

            # One at a time, since notebooks garble a second line. A count replaces a clock.
            if (other := _shown.get()) is not None:
                if other._style["total"] is not None or self._style["total"] is None:
                    return
                other._hide()
            _shown.set(self)
            self._bar = tqdm(
                initial=self._done, leave=False, mininterval=0.5, miniters=0, **self._style
            )


def pulse() -> None:
    """Inner loops call this, so that the outermost bar appears and ticks during a long step."""
    if (outermost := _outermost.get()) is not None:
        outermost._show()


@contextmanager
def working(task: str) -> Iterator[None]:
    """A clock for work of unknown length, unless it is part of work that has a bar."""
    with Progress(None, _outermost.get() is None, bar_format=f"{task}: {{elapsed}}"):
        yield
