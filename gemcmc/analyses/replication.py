"""New data, observed in the way that given data were.

Type II and progressive tests keep their withdrawals at each failure. Otherwise each unit keeps
its entry age, and each survivor the age at which it was last seen. How long a failed unit would
have been watched is unknown, and is drawn from the reverse Kaplan-Meier estimate; this is the
conditional bootstrap of Davison and Hinkley. Left-censoring is its mirror image.
"""

from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.limits import ROWS, Limit
from gemcmc.numerics.logmath import quiet
from gemcmc.results.residuals import hazard_by
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.recording import (
    Groups,
    Watching,
    is_stopped_by_failures,
)

_FEW = 16  # so few failures are drawn one by one
_EARLIEST, _LATEST = 1e-300, 1e300
_RECORDS = Limit(
    "The number of failure times in one simulated data set",
    ROWS.most,
    "If the real data have far fewer, the model does not fit. Otherwise group them in intervals.",
)


class Replicator:
    """Draws data sets like `data`, at a cost that grows with their rows and not their units."""

    @quiet
    def __init__(self, data: Lifetimes) -> None:
        self.data, self._watching = data, Watching(data)
        self.rounding = self._watching.rounding
        self.is_stopped_by_failures = is_stopped_by_failures(data, self.rounding)

    @quiet
    def draw(self, law: Distribution, rng: np.random.Generator) -> Lifetimes:
        if self.is_stopped_by_failures:
            return self._stopped_by_failures(law, rng)
        groups = self._watching.groups(rng)
        entry, start, stop = groups.entry, groups.start, groups.stop
        early, watched, survived = _split(law, entry, start, stop, np.inf, groups.counts, rng)
        group, lower, upper, counts = self._failures(law, groups, watched, rng)
        kept = survived > 0
        replica = _merged(
            np.concatenate([entry, stop[kept], lower]),
            np.concatenate([start, np.full(kept.sum(), np.inf), upper]),
            np.concatenate([entry, entry[kept], entry[group]]),
            np.concatenate([early, survived[kept], counts]),
        )
        replica.scheme = self.data.scheme
        return replica

    def _stopped_by_failures(self, law: Distribution, rng: np.random.Generator) -> Lifetimes:
        data, alive = self.data, self.data.right_censored
        times = np.sort(np.repeat(data.lower[~alive], data.counts[~alive]))
        at_failure = np.searchsorted(times, data.lower[alive], "right") - 1
        removed = np.bincount(at_failure, data.counts[alive], len(times))
        running = np.cumsum((removed + 1)[::-1])[::-1]
        hazards = np.cumsum(rng.standard_exponential(len(times)) / running)
        failures = self.rounding.recorded(_age_at(law, hazards))
        replica = Lifetimes.progressive(failures, removed=removed)
        replica.scheme = data.scheme
        return replica

    def _failures(
        self, law: Distribution, groups: Groups, counts: Any, rng: np.random.Generator
    ) -> tuple[Any, Floats, Floats, Any]:
        """The group, bounds and count of each record of the failures between start and stop.

        As in quicksort, one failure picks a cell and the rest fall before, in or after it.
        """
        group, low, high = np.arange(len(counts)), groups.start, groups.stop
        found: list[tuple[Any, ...]] = []
        rows = 0
        while not found or len(group):  # every pass places a unit from each pile
            is_continuous = (groups.spacing[group] == 0) & (self._watching.inspections is None)
            singly = (counts <= _FEW) | (is_continuous & (self.rounding.step == 0))
            copies = np.where(singly, counts, 1)
            _RECORDS.check(rows := rows + copies.sum())
            pile = np.repeat(np.arange(len(group)), copies)
            group, low, high = group[pile], low[pile], high[pile]
            others = np.where(singly, 0, counts - 1)[pile]
            times = _life_between(law, low, high, rng)
            begin, end, lower, upper = self._watching.cells(
                times, Groups(*(c[group] for c in groups))
            )
            begin, end = np.clip(begin, low, high), np.clip(end, low, high)
            before, inside, after = _split(law, low, begin, end, high, others, rng)
            found.append((group, lower, upper, inside + 1))
            counts = np.append(before, after)
            more = counts > 0
            group, counts = np.tile(group, 2)[more], counts[more]
            low, high = np.append(low, end)[more], np.append(begin, high)[more]
        group, lower, upper, counts = map(np.concatenate, zip(*found, strict=True))
        return group, lower, upper, counts


def _age_at(law: Distribution, hazard: Floats) -> Floats:
    return np.clip(np.exp(law.log_age_at_hazard(np.log(hazard))), _EARLIEST, _LATEST)


def _life_between(law: Distribution, low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    spent = hazard_by(law, low)
    chance = -np.expm1(spent - hazard_by(law, high))
    life = _age_at(law, spent - np.log1p(-rng.random(len(low)) * chance))
    return np.fmin(np.fmax(life, np.nextafter(low, np.inf)), high)


def _split(
    law: Distribution, low: Any, begin: Any, end: Any, high: Any, counts: Any, rng: Any
) -> tuple[Any, Any, Any]:
    """Of lives between `low` and `high`, how many end by `begin`, then by `end`, and later."""
    if not counts.any():
        return counts, counts, counts
    last, found = hazard_by(law, high), []
    for since, until in ((low, begin), (begin, end)):
        spent = hazard_by(law, since)
        chance = np.expm1(spent - hazard_by(law, until)) / np.expm1(spent - last)
        # NaN comes from a span with no length, or from a life that is certain to be over.
        chance = np.where(np.isnan(chance), until > since, np.clip(chance, 0.0, 1.0))
        found.append(rng.binomial(counts, np.where(until >= high, 1.0, chance)))
        counts = counts - found[-1]
    return found[0], found[1], counts


def distinct_rows(lower: Floats, upper: Floats, entry: Floats) -> tuple[Any, Any]:
    """One row of each set of equal ones, and for every row the number of its set."""
    order = np.lexsort((entry, upper, lower))
    columns = np.stack([lower, upper, entry])[:, order]
    is_new = np.append(True, (columns[:, 1:] != columns[:, :-1]).any(axis=0))
    place = np.empty(len(order), dtype=int)
    place[order] = np.cumsum(is_new) - 1
    return order[is_new], place


def _merged(lower: Floats, upper: Floats, entry: Floats, counts: Any) -> Lifetimes:
    lower, upper, entry, counts = (each[counts > 0] for each in (lower, upper, entry, counts))
    rows, place = distinct_rows(lower, upper, entry)
    return Lifetimes.from_intervals(
        lower[rows], upper[rows], counts=np.bincount(place, counts), entry=entry[rows]
    )
