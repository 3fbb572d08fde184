"""The data of many simulated tests at once, as rectangular arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.vocabulary.lifetimes import Lifetimes

_SHORTEST, LONGEST = 1e-300, 1e300


class Records(NamedTuple):
    """The columns of `Lifetimes`, each of the shape (tests, rows). A count of 0 pads a test."""

    lower: Floats
    upper: Floats
    counts: Floats
    entry: Floats

    @classmethod
    def of(cls, lower: Any, upper: Any, counts: Any = 1.0, entry: Any = 0.0) -> Self:
        """A life that a float cannot hold is censored at the edge of the floats' range."""
        too_short, too_long = upper < _SHORTEST, lower > LONGEST
        lower = np.where(too_short, 0.0, np.minimum(lower, LONGEST))
        upper = np.where(too_long, np.inf, np.maximum(upper, _SHORTEST))
        return cls(*np.broadcast_arrays(lower, upper, np.asarray(counts, dtype=float), entry))

    @classmethod
    def stacked(cls, tests: Sequence[Lifetimes]) -> Self:
        columns = np.zeros((4, len(tests), max(len(test.lower) for test in tests)))
        columns[:2] = 1.0
        for index, test in enumerate(tests):
            columns[:, index, : len(test.lower)] = test.lower, test.upper, test.counts, test.entry
        return cls(*columns)

    def subset(self, tests: Any) -> Self:
        return type(self)(*(column[tests] for column in self))

    def lifetimes(self, test: int) -> Lifetimes:
        lower, upper, counts, entry = (column[test] for column in self)
        return Lifetimes.from_intervals(lower, upper, counts=counts, entry=entry)

    @property
    def failures(self) -> Floats:
        return np.where(self.upper < np.inf, self.counts, 0.0).sum(axis=-1)

    @property
    def duration(self) -> Floats:
        """The longest time for which any unit was watched."""
        last_seen = np.where(self.upper < np.inf, self.upper, self.lower)
        return np.where(self.counts > 0, last_seen - self.entry, 0.0).max(axis=-1)
