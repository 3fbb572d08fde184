"""The working units that a forecast is about, each at its own age and condition."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gemcmc.analyses.rows import conditions_of, distinct_rows
from gemcmc.numerics.columns import Floats, count_column, numeric_column, refuse_rows
from gemcmc.numerics.errors import GemcmcError
from gemcmc.results.base import Result
from gemcmc.targets.likelihood import BLOCK
from gemcmc.vocabulary.covariates import as_covariates
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import Logs, ModelSpec, RowLaws

_POOLING_ERROR = 0.01  # in standard deviations of the count, given the parameters
_FEWEST_POOLED = 64
_MOST_TELLING = 12  # parameters whose extremes a pooling is checked at


@dataclass(frozen=True)
class Fleet:
    """Distinct rows of working units, by condition and then in rising order of age."""

    model: ModelSpec
    units: Lifetimes

    @classmethod
    def of(cls, result: Result, ages: Any, counts: Any, covariates: Any) -> Self:
        """The given units, or else those of the data that are still running."""
        model = result.model
        if ages is None:
            if counts is not None or covariates is not None:
                given = "counts" if counts is not None else "covariates"
                raise GemcmcError(f"{given} were given without ages.", "For new units, add ages=0.")
            units = _still_running(result)
        else:
            units = _given(model, ages, counts, covariates)
        units = _with_conditions(model, units)
        columns = tuple(units.covariates)
        rows, place = distinct_rows(conditions_of(units, columns), units.lower)
        return cls(
            model, _working(units.take(rows), units.lower[rows], np.bincount(place, units.counts))
        )

    @property
    def ages(self) -> Floats:
        return self.units.lower

    @property
    def counts(self) -> Any:
        return self.units.counts

    @property
    def notes(self) -> tuple[str, ...]:
        return self._batches.notes_for(self.units) if self._batches else self.model.notes

    def completed(self, logs: Logs, rng: np.random.Generator) -> dict[str, Floats]:
        """The draws, and the effects of any of the units' batches that were not fitted."""
        return dict(
            self._batches.with_new_effects(logs, self.units, rng) if self._batches else logs
        )

    @property
    def _batches(self) -> Any:
        """The model, if it has batches and the units say which they are of."""
        return self.model if self.model.batch in self.units.covariates else None

    def laws(
        self, logs: Mapping[str, Floats], model: ModelSpec | None = None
    ) -> Iterator[tuple[slice, Distribution]]:
        """Blocks of the draws, each with its law in the shape (draws, rows) or (draws, 1)."""
        laws, size = self._laws(model or self.model), len(next(iter(logs.values())))
        step, rows = max(BLOCK // len(self.ages), 1), np.arange(len(self.ages))
        for block in (slice(start, min(start + step, size)) for start in range(0, size, step)):
            yield block, laws({name: log[block, None] for name, log in logs.items()}, rows)

    def log_survival(self, law: Distribution, further: Any) -> Floats:
        """The log of each row's chance of lasting a further time."""
        logs = law.conditional_logsf(further, self.ages)
        if not self.ages.all():  # the age 0 means "from the start": a baseline may begin below it
            logs = np.where(self.ages > 0, logs, law.logsf(further))
        # NaN means an age that the law gives no chance of reaching, so the unit fails at once.
        return np.fmax(logs, -np.inf)

    def chances(self, logs: Mapping[str, Floats], further: Any) -> Floats:
        """Each row's chance of failing within a further time, in the shape (draws, rows)."""
        return np.concatenate(
            [-np.expm1(self.log_survival(law, further)) for _, law in self.laws(logs)]
        )

    def pooled(self, logs: Mapping[str, Floats], horizons: Floats) -> Self:
        """Pool neighbouring ages of one condition, as far as that leaves the expected count."""
        ages, counts = self.ages, self.counts
        if len(ages) <= _FEWEST_POOLED:
            return self
        shown = list(logs.values())[:_MOST_TELLING]
        ranks = (len(shown[0]) * np.array([0.005, 0.5, 0.995])).astype(int)
        chosen = np.concatenate([np.argsort(log)[ranks] for log in shown])
        telling = {name: log[chosen] for name, log in logs.items()}

        def expected(fleet: Fleet) -> Floats:
            return np.array([fleet.chances(telling, h) @ fleet.counts for h in horizons])

        truth, reach = expected(self), np.log(ages + horizons[0] / 100)
        allowed = _POOLING_ERROR * np.sqrt(truth * (1 - truth / counts.sum()) + 1e-6)
        condition = conditions_of(self.units, tuple(self.units.covariates))
        rank, reach = (
            np.argsort(np.argsort(ages)) / len(ages),
            (reach - reach.min()) / (np.ptp(reach) or 1),
        )
        for pools in 16 * 2 ** np.arange(int(np.log2(len(ages) / 32))):
            cells = np.stack([condition, np.floor(pools * reach), np.floor(pools * rank)])
            starts = np.flatnonzero(np.append(True, np.diff(cells).any(axis=0)))
            if len(starts) > len(ages) / 2:
                break
            units = np.add.reduceat(counts, starts)
            centres = np.add.reduceat(ages * counts, starts) / units
            fleet = replace(self, units=_working(self.units.take(starts), centres, units))
            if np.all(np.abs(expected(fleet) - truth) <= allowed):
                return fleet
        return self

    def _laws(self, model: ModelSpec) -> RowLaws:
        def shared(logs: Logs, rows: Any) -> Distribution:
            return model.law(logs)

        return model.laws_of(self.units) if self.units.covariates else shared


def as_vector(name: str, values: Any) -> Floats:
    return numeric_column(name, [values] if np.isscalar(values) else values)


def _varying_columns(model: ModelSpec) -> tuple[str, ...]:
    """What the view leaves open. A condition need not name a batch, and units still have one."""
    return tuple(name for name in model.condition_columns if name not in (model.condition or {}))


def _with_conditions(model: ModelSpec, units: Lifetimes) -> Lifetimes:
    """The units with every column that their laws need; with none, if they have the view's law."""
    varying = [n for n in _varying_columns(model) if n != model.batch or n in units.covariates]
    units = units.with_covariates(varying)
    if varying and model.condition:
        units.covariates = as_covariates({**units.covariates, **model.condition}, len(units.lower))
    return units


def _working(like: Lifetimes, ages: Floats, counts: Any) -> Lifetimes:
    never = np.full(len(ages), np.inf)
    return Lifetimes.from_intervals(ages, never, counts=counts, covariates=like.covariates)


def _still_running(result: Result) -> Lifetimes:
    data, model = result.data, result.model
    if model.whole.may_never_fail and not model.may_never_fail:
        raise GemcmcError(
            "The data do not say which of the running units can fail.",
            "Forecast from the fit itself, or give the ages= of units that have the defect.",
        )
    # The survivors are taken first, as a population counts a designed-out mode's failures as such.
    units = data.take(data.right_censored) if data.right_censored.any() else None
    if units is not None and model.condition:
        units = model.population(units)
    if units is None:
        raise _nothing_to_forecast(" at this condition" * bool(model.condition))
    return units


def _given(model: ModelSpec, ages: Any, counts: Any, covariates: Any) -> Lifetimes:
    ages = as_vector("ages", ages)
    refuse_rows(
        ~((ages >= 0) & (ages < np.inf)),
        lambda row: f"ages has {ages[row]:g}, but an age is finite and not negative.",
    )
    counts = 1 if counts is None else counts
    counts = count_column("counts", counts if np.ndim(counts) else [counts] * len(ages), len(ages))
    if not counts.any():
        raise _nothing_to_forecast("")
    columns = _varying_columns(model)
    if covariates is None and (needed := [name for name in columns if name != model.batch]):
        raise GemcmcError(
            f"A unit's life depends on its {' and '.join(columns)}, which the fleet does not give.",
            f"Add covariates={{{needed[0]!r}: [...]}} with a value for each age, or forecast from "
            "fit.at(...) for a fleet at one condition.",
        )
    if covariates is not None and not columns:
        raise GemcmcError(
            "covariates were given, but this result has one law for every unit.",
            "Leave them out, or forecast from a regression that has no condition set.",
        )
    never = np.full(len(ages), np.inf)
    units = Lifetimes.from_intervals(ages, never, counts=counts, covariates=covariates)
    if covariates is not None:
        units.covariates.only(columns)  # refuses any that is missing, the batch too
    return units


def _nothing_to_forecast(where: str) -> GemcmcError:
    return GemcmcError(
        f"No units are still running{where}, so there is nothing to forecast.",
        "Give the fleet, as in ages=[0, 120], counts=[500, 40].",
        "A forecast needs right-censored units in the data.",
    )
