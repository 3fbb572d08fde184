"""A life that ends with the earliest of several independent failure modes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gemcmc.numerics.errors import InfiniteLifeError
from gemcmc.numerics.logmath import log_g, quiet
from gemcmc.numerics.roots import invert_rising
from gemcmc.vocabulary.distributions import moments
from gemcmc.vocabulary.distributions.base import Distribution

# Shares are found between the ages at which this little has happened, and this much.
_LEAST_HAZARD, _MOST_HAZARD = 1e-8, 18.0
_LATE_HAZARDS, _NEGLIGIBLE = _MOST_HAZARD * np.array([1, 3, 7, 15, 27, 42]), 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class EarliestDistribution(Distribution):
    """The modes' cumulative hazards add up. A mode's parameter is named as in "wear.beta".

    Attributes:
        modes: Every mode's distribution on its own.
        acting: The modes that end lives; the others have been designed out.
    """

    modes: Mapping[str, Distribution]
    acting: tuple[str, ...]

    @property
    def _laws(self) -> list[Distribution]:
        return [self.modes[mode] for mode in self.acting]

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(law.shape for law in self.modes.values()))

    @property
    def parameters(self) -> tuple[str, ...]:
        named = [f"{mode}.{name}" for mode in self.acting for name in self.modes[mode]._shown()]
        return (*named, *self._laws[0].parameters) if len(self.acting) == 1 else tuple(named)

    def logsf(self, x: ArrayLike) -> Any:
        return sum(law.logsf(x) for law in self._laws)

    @quiet
    def logcdf(self, x: ArrayLike) -> Any:
        return log_g(self.log_cumulative_hazard(x))[()]

    @quiet
    def logpdf(self, x: ArrayLike) -> Any:
        log_sf = self.logsf(x)
        return np.where(log_sf > -np.inf, self.log_hazard(x) + log_sf, -np.inf)[()]

    def log_hazard(self, x: ArrayLike) -> Any:
        return _log_sum([law.log_hazard(x) for law in self._laws])

    def log_cumulative_hazard(self, x: ArrayLike) -> Any:
        return _log_sum([law.log_cumulative_hazard(x) for law in self._laws])

    def log_added_hazard(self, x: ArrayLike, age: ArrayLike) -> Any:
        return _log_sum([law.log_added_hazard(x, age) for law in self._laws])

    @quiet
    def log_age_at_hazard(self, log_cumulative_hazard: ArrayLike) -> Any:
        target = np.asarray(log_cumulative_hazard, dtype=float)
        latest = self._first_to_reach(target)
        if len(self.acting) == 1:
            return latest
        # Some mode has at least an equal share of the hazard, which brackets the age.
        earliest = self._first_to_reach(target - np.log(len(self.acting)))
        found = invert_rising(
            lambda u: self.log_cumulative_hazard(np.exp(u)),
            target,
            earliest,
            latest - earliest,
            705,
        )
        is_beyond_floats = (np.abs(earliest) > 700) | (earliest == latest)
        return np.where(is_beyond_floats, latest, np.minimum(found, latest))[()]

    @quiet
    def log_mean_life(self, age: float = 0.0) -> Any:
        if len(self.acting) == 1:
            return self._laws[0].log_mean_life(age)
        if np.any(self.logsf(np.inf) > -np.inf):
            raise InfiniteLifeError(
                "The mean life is infinite, since some of the units never fail.",
                "Ask for a reliability, or an early B-life.",
            )
        if np.any(age):
            return super().log_mean_life(age)
        # The panels need only follow the law, and the leading mode's ages take no search.
        law = self._survival()._replace(log_age_at_hazard=self._first_to_reach)
        return moments.log_mean_life(law, age)

    @quiet
    def log_incidence(self, mode: str, age: ArrayLike) -> Any:
        """The log of the fraction of units that fail by this age of this mode.

        A mode that sets in after nearly all units have failed needs the later stretches of age.
        """
        log_failed = self.logcdf(age)
        found = np.where(log_failed > -np.inf, log_failed + self.log_share(mode, 0.0, age), -np.inf)
        if mode not in self.acting or len(self.acting) == 1:
            return found
        for first, last in pairwise(_LATE_HAZARDS):
            lower = np.minimum(np.exp(self._first_to_reach(np.log(first))), age)
            log_left = np.where((lower > 0) & (lower < age), self.logsf(lower), -np.inf)
            is_needed = log_left > found + np.log(_NEGLIGIBLE)
            if not is_needed.any():
                break
            upper = np.minimum(np.exp(self._first_to_reach(np.log(last))), age)
            lower = np.where(is_needed, lower, upper)
            log_share = self.log_share(mode, lower, upper, most_hazard=last)
            more = log_left + np.log(-np.expm1(self.logsf(upper) - log_left)) + log_share
            found = np.logaddexp(found, np.where(is_needed, np.fmax(more, -np.inf), -np.inf))
        return found

    @quiet
    def log_share(
        self,
        mode: str,
        lower: ArrayLike,
        upper: ArrayLike,
        cells: int = 80,
        most_hazard: float = _MOST_HAZARD,
    ) -> Any:
        """The log of this mode's share of the failures between two ages.

        Within a cell the hazards are taken as proportional, which is exact for the cell's total,
        and Romberg's rule removes the rest of the error. Cells are in log age, and widen toward 0.
        """
        if mode not in self.acting or len(self.acting) == 1:
            return np.full(self.shape, 0.0 if mode in self.acting else -np.inf)
        lower, log_lower = np.asarray(lower, dtype=float), np.log(lower)
        before = [-law.logsf(lower) for law in self._laws]
        ends = [
            law.log_age_at_hazard(np.log(h + most_hazard))
            for law, h in zip(self._laws, before, strict=True)
        ]
        top = np.minimum(np.log(upper), reduce(np.minimum, ends))
        log_total = self.log_cumulative_hazard(np.exp(top))
        bottom = log_lower
        if not lower.all():
            first = self._first_to_reach(log_total + np.log(_LEAST_HAZARD))
            bottom = np.maximum(log_lower, np.maximum(first, -700.0))
        span = np.maximum(top - bottom, 0.0)
        width = np.fmin(np.exp(log_total - top - self.log_hazard(np.exp(top))), span / 3)
        stretch = np.arcsinh(span / width)
        # Sums over every node, every second one and every fourth.
        own, shares = self.acting.index(mode), [[0.0, 0.0] for _ in range(3)]
        last, spent = [before] * 3, sum(before)
        for node in range(cells + 1):
            age = np.exp(top - width * np.sinh(stretch * (1 - node / cells)))
            here = [-law.logsf(np.maximum(age, lower)) for law in self._laws]
            for level in (level for level in range(3) if node % 2**level == 0):
                rise = sum(here) - sum(last[level])
                failed = np.exp(spent - sum(last[level])) * -np.expm1(-rise)
                part = np.where(rise > 0, failed * (here[own] - last[level][own]) / rise, 0.0)
                shares[level][0] += np.nan_to_num(part)
                shares[level][1] += np.nan_to_num(failed)
                last[level] = here
        fine, middle, coarse = (np.divide(part, whole) for part, whole in shares)
        share = (64 * fine - 20 * middle + coarse) / 45
        share = np.where((share > 0) & (share <= 1), share, fine)
        # Across an interval too narrow for the cumulative hazards to differ, the hazards decide.
        at_top = self.modes[mode].log_hazard(np.exp(top)) - self.log_hazard(np.exp(top))
        return np.where((span > 1e-7) & (share >= 0), np.log(share), at_top)[()]

    def log_of(self, name: str) -> Any:
        law, name = self._owner(name)
        return super().log_of(name) if law is self else law.log_of(name)

    def value_of(self, name: str) -> Any:
        law, name = self._owner(name)
        return super().value_of(name) if law is self else law.value_of(name)

    def _owner(self, name: str) -> tuple[Distribution, str]:
        if name in self._named_logs:
            return self, name
        for mode in sorted(self.modes, key=len, reverse=True):
            if name.startswith(f"{mode}."):
                return self.modes[mode], name.removeprefix(f"{mode}.")
        return (self._laws[0] if len(self.acting) == 1 else self), name

    def _shown(self) -> tuple[str, ...]:
        return self._laws[0]._shown() if len(self.acting) == 1 else self.parameters

    def _first_to_reach(self, log_hazard: Any) -> Any:
        return reduce(np.minimum, [law.log_age_at_hazard(log_hazard) for law in self._laws])


@quiet
def _log_sum(logs: list[Any]) -> Any:
    return reduce(np.logaddexp, logs)
