"""Running means and their Monte Carlo errors, in memory that does not grow."""

from typing import NamedTuple, Self

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import quiet


class Tally(NamedTuple):
    """For each column, the values that are not NaN."""

    seen: Floats
    total: Floats
    scatter: Floats  # the sum of squares about the mean

    @classmethod
    @quiet
    def of(cls, values: Floats) -> Self:
        """`values` has one replication for each index of its first axis."""
        is_seen = ~np.isnan(values)
        seen, total = is_seen.sum(axis=0, dtype=float), np.where(is_seen, values, 0.0).sum(axis=0)
        scatter = np.where(is_seen, np.square(values - total / seen), 0.0).sum(axis=0)
        return cls(seen, total, scatter)

    @quiet
    def joined(self, later: "Tally") -> "Tally":
        """Chan's update. Rounding makes it depend on the order, which callers keep fixed."""
        seen, pairs = self.seen + later.seen, self.seen * later.seen
        between = np.where(pairs > 0, np.square(self.mean - later.mean) * pairs / seen, 0.0)
        return Tally(seen, self.total + later.total, self.scatter + later.scatter + between)

    @property
    @quiet
    def mean(self) -> Floats:
        return self.total / self.seen

    @property
    @quiet
    def error(self) -> Floats:
        """The standard error of the mean; infinite if the mean is."""
        error = np.sqrt(self.scatter / (self.seen - 1) / self.seen)
        return np.where(np.isinf(self.total), np.inf, error)

    def at(self, *index: int) -> "Tally":
        return Tally(*(part[index] for part in self))

    def columns(self, names: list[str]) -> dict[str, float]:
        """The first means and their errors, as the columns NAME and NAME_se."""
        found: dict[str, float] = {}
        for name, mean, error in zip(names, self.mean.tolist(), self.error.tolist(), strict=False):
            found |= {name: mean, f"{name}_se": error}
        return found
