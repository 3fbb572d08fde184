"""What every sampler needs: its settings, a stream for each chain, and a progress bar."""

import time
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

_QUIET_SECONDS = 2.0


@dataclass(frozen=True)
class Plan:
    chains: int
    draws: int
    warmup: int | None  # None leaves it to the sampler
    thin: int
    seed: int
    threads: int | None
    progress: bool

    def streams(self) -> list[np.random.Generator]:
        """Chain k's stream depends on the seed and k alone."""
        children = np.random.SeedSequence(self.seed).spawn(self.chains)
        # SFC64 is NumPy's fastest generator, and random numbers are much of a draw's cost.
        return [np.random.Generator(np.random.SFC64(child)) for child in children]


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
