"""What every sampler needs: its settings, and a stream for each chain."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Plan:
    chains: int
    draws: int
    warmup: int | None  # None leaves it to the sampler
    thin: int
    seed: int
    threads: int | None
    progress: bool
    digest: int = 0  # of the data, so that one seed gives unrelated streams to different data

    def streams(self) -> list[np.random.Generator]:
        """Chain k's stream depends on the seed, the data and k alone."""
        children = np.random.SeedSequence(self.seed, spawn_key=(self.digest,)).spawn(self.chains)
        # SFC64 is NumPy's fastest generator, and random numbers are much of a draw's cost.
        return [np.random.Generator(np.random.SFC64(child)) for child in children]
