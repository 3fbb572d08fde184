"""New data, observed in the way that given data were.

Hybrid tests keep their plan, and type II and progressive tests their withdrawals at each failure.
Otherwise each unit keeps its entry age, and each survivor the age at which it was last seen. How
long a failed unit would have been watched is unknown, and is drawn from the reverse Kaplan-Meier
estimate; this is the conditional bootstrap of Davison and Hinkley. Left-censoring is its mirror
image. Each of a few tested conditions is a test of its own, with its own plan. As large a
share of the failures as in the data is, on average, of unknown mode.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np

from gemcmc.analyses.rows import conditions_of, distinct_rows
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.limits import ROWS, Limit
from gemcmc.numerics.logmath import quiet
from gemcmc.results.extrapolation import oldest_age
from gemcmc.results.residuals import hazard_by
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.recording import Groups, Watching, is_stopped_by_failures
from gemcmc.vocabulary.rounding import Rounding
from gemcmc.vocabulary.schemes import planned
from gemcmc.vocabulary.spec import Logs, ModelSpec

_MOST_TESTS, _FEWEST_IN_A_TEST = 20, 3  # past these, all conditions are taken as watched alike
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
    def __init__(self, model: ModelSpec, data: Lifetimes, *, kept: tuple[str, ...] = ()) -> None:
        """The replicates have the covariates that the model uses, and any that are `kept`."""
        self._model, self.rounding = model, Rounding.of(data)
        self._unknown = cast(Any, model).share_of_unknown_mode(data) if model.modes else 0.0
        self.data = data = data.with_covariates(dict.fromkeys([*model.condition_columns, *kept]))
        self._laws = model.laws_of(data)
        condition = conditions_of(data, model.condition_columns)
        is_apart = condition.max() < min(_MOST_TESTS, data.units / _FEWEST_IN_A_TEST)
        self._rows = [np.arange(len(condition))]
        if is_apart and not data.scheme:
            self._rows = [np.flatnonzero(condition == each) for each in range(condition.max() + 1)]
        self._tests = [
            _Test(data.take(rows), is_alike=not np.ptp(condition[rows])) for rows in self._rows
        ]
        self.is_stopped_by_failures = all(test.is_stopped_by_failures for test in self._tests)

    @quiet
    def draw(self, logs: Logs, rng: np.random.Generator) -> Lifetimes:
        """A data set from the model at one value of its parameters."""
        parts = []
        for rows, test in zip(self._rows, self._tests, strict=True):
            *columns, row = test.draw(partial(self._law, logs, rows), rng)
            parts.append((*columns, rows[row]))
        lower, upper, entry, counts, row = map(np.concatenate, zip(*parts, strict=True))
        kept = np.flatnonzero(counts)
        own = row if self.data.covariates else 0 * row
        first, place = distinct_rows(lower[kept], upper[kept], entry[kept], own[kept])
        rows, counts = kept[first], np.bincount(place, counts[kept])
        covariates = self.data.covariates.take(row[rows])
        replica = Lifetimes.from_intervals(
            lower[rows], upper[rows], counts=counts, entry=entry[rows], covariates=covariates
        )
        if self._model.modes:
            replica = _with_modes(self._model, logs, replica, self._unknown, rng)
        replica.scheme, replica.plan = self.data.scheme, self.data.plan
        return replica

    def _law(self, logs: Logs, rows: Any, among: Any) -> Distribution:
        return self._laws(logs, rows[among])


def _with_modes(model: Any, logs: Logs, data: Lifetimes, unknown: float, rng: Any) -> Lifetimes:
    """Each failure gets a mode, given when it failed. That of the share `unknown` is then lost."""
    modes = np.array([*model.modes, None], dtype=object)
    counts = np.zeros((len(data.counts), len(modes)), dtype=np.int64)
    counts[:, -1] = data.counts
    for rows, log_chances in model.log_chances_of_modes(logs, data):
        log_chances = np.nan_to_num(log_chances, nan=-1e300, posinf=1e300, neginf=-1e300)
        weights = np.exp(log_chances - log_chances.max(axis=0))
        shares = np.vstack([(1 - unknown) * weights / weights.sum(axis=0), [unknown] * len(rows)])
        counts[rows] = rng.multinomial(data.counts[rows], shares.T)
    row, cause = np.nonzero(counts)
    columns = {**data.covariates.take(row), str(model.mode_column): modes[cause]}
    bounds, entry = (data.lower[row], data.upper[row]), data.entry[row]
    return Lifetimes.from_intervals(
        *bounds, counts=counts[row, cause], entry=entry, covariates=columns
    )


class _Test:
    """Units that were watched under one plan. `is_alike` says that they have one law too."""

    def __init__(self, data: Lifetimes, *, is_alike: bool) -> None:
        self.data, self._watching = data, Watching(data)
        self.rounding = rounding = self._watching.rounding
        self._plan = planned(data) if is_alike else None
        self.is_stopped_by_failures = is_alike and is_stopped_by_failures(data, rounding)

    def draw(
        self, law_of: Callable[[Any], Distribution], rng: np.random.Generator
    ) -> tuple[Any, ...]:
        """The lower, upper, entry and count of each record, and the row that it stands for."""
        if self._plan is not None or self.is_stopped_by_failures:
            law = law_of(np.zeros(1, dtype=int))
            if self._plan is None:
                lower, upper, counts = self._stopped_by_failures(law, rng)
            else:
                made = self._plan.observe(law, self.data.units, rng)
                lower, upper, counts = made.lower, made.upper, made.counts
            return lower, upper, 0 * lower, counts, np.zeros(len(lower), dtype=int)
        groups = self._watching.groups(rng)
        entry, start, stop, row = groups.entry, groups.start, groups.stop, groups.row
        early, watched, survived = _split(law_of(row), entry, start, stop, None, groups.counts, rng)
        # A unit that is watched for ever and never fails is last seen with the oldest.
        last = np.where(stop < np.inf, stop, np.maximum(oldest_age(self.data), start))
        group, lower, upper, counts = self._failures(law_of, groups, watched, rng)
        return (
            np.concatenate([entry, last, lower]),
            np.concatenate([start, np.full(len(last), np.inf), upper]),
            np.concatenate([entry, entry, entry[group]]),
            np.concatenate([early, survived, counts]),
            np.concatenate([row, row, row[group]]),
        )

    def _stopped_by_failures(self, law: Distribution, rng: np.random.Generator) -> tuple[Any, ...]:
        data, alive = self.data, self.data.right_censored
        times = np.sort(np.repeat(data.lower[~alive], data.counts[~alive]))
        at_failure = np.searchsorted(times, data.lower[alive], "right") - 1
        removed = np.bincount(at_failure, data.counts[alive], len(times))
        running = np.cumsum((removed + 1)[::-1])[::-1]
        hazards = np.cumsum(rng.standard_exponential(len(times)) / running)
        failures = self.rounding.recorded(_age_at(law, hazards))
        upper = np.append(failures, np.full(len(times), np.inf))
        return np.tile(failures, 2), upper, np.append(np.ones(len(times)), removed)

    def _failures(
        self,
        law_of: Callable[[Any], Distribution],
        groups: Groups,
        counts: Any,
        rng: np.random.Generator,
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
            law = law_of(groups.row[group])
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
    """Of lives between `low` and `high`, how many end by `begin`, then by `end`, and later.

    With no `high`, the later ones include any that never end.
    """
    if not counts.any():
        return counts, counts, counts
    last, found = np.inf if high is None else hazard_by(law, high), []
    for since, until in ((low, begin), (begin, end)):
        spent = hazard_by(law, since)
        reached = hazard_by(law, until)
        chance = np.expm1(spent - reached) / np.expm1(spent - last)
        # NaN comes from a span with no length, or from a life that is certain to be over.
        chance = np.where(np.isnan(chance), until > since, np.clip(chance, 0.0, 1.0))
        is_all = reached == np.inf if high is None else until >= high
        found.append(rng.binomial(counts, np.where(is_all, 1.0, chance)))
        counts = counts - found[-1]
    return found[0], found[1], counts
