"""A progress bar for long work."""

import time
from typing import Any, Self

_QUIET_SECONDS = 2.0


class Progress:
    """A bar on standard error that appears only once a run has proved long."""

    def __init__(self, total: int, wanted: bool, unit: str = "draw") -> None:
        self._total, self._wanted, self._unit = total, wanted, unit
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
