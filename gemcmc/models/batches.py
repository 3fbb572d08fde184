"""A regression whose units come in batches, each with its own normal effect on log scale."""

import copy
import math
from collections.abc import Callable, Mapping
from typing import Any, NoReturn, Self

import numpy as np

from gemcmc.engines.sampling import latent
from gemcmc.engines.sampling.chains import Plan
from gemcmc.models.parts import Wrapper
from gemcmc.numerics import limits
from gemcmc.numerics.errors import DataError, GemcmcError, UndefinedEstimateError
from gemcmc.numerics.logmath import quiet
from gemcmc.results.grid import Probed
from gemcmc.results.samples import Run
from gemcmc.targets.batch_coordinates import BatchCoordinates
from gemcmc.targets.batches import SPREAD, BatchLikelihood
from gemcmc.targets.coordinates import Coordinates
from gemcmc.targets.regression.columns import Column, label, listed
from gemcmc.vocabulary.covariates import is_blank
from gemcmc.vocabulary.distributions import Distribution, ScaledDistribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import Gamma, Prior, as_prior
from gemcmc.vocabulary.spec import Logs, RowLaws

# An exponential with the mean 0.5: highest at no spread, with 5% above a factor of 4.5 in life.
_DEFAULT_SPREAD = Gamma(shape=1, rate=2)


class Batches(Wrapper):
    """What `Regression(..., batch=)` gives. `inner` is the regression without the batches.

    Attributes:
        batches: On a fit's model, the batches' names. The effect of batch A of the column "lot" is
            the parameter "lot[A]", and that of a batch not yet made is "new lot".
    """

    own_name, own_default = SPREAD, _DEFAULT_SPREAD
    inner: Any
    batch: str
    is_one_population = can_be_integrated = False
    _column: Column | None = None
    _level: Any = None  # of a view; None is a batch not yet made

    def __init__(self, regression: Any, batch: Any, batch_sd: Any = None) -> None:
        if not isinstance(batch, str):
            raise GemcmcError(
                f"batch must be the name of the column of batches, not {batch!r:.60}.",
                "Write batch='lot'; batch_sd applies only with it.",
                "Give --batch COL; a prior on the spread applies only with it.",
            )
        if batch in regression.columns:
            raise GemcmcError(
                f"{batch!r} is both the batch and in a formula, which would fit each batch twice.",
                "Keep it in one. For a trend across batches, copy the column under another name.",
            )
        self.batch = batch
        self._own = as_prior(SPREAD, _DEFAULT_SPREAD if batch_sd is None else batch_sd)
        if isinstance(self._own, Prior) and not self._own.is_proper:
            raise GemcmcError(
                f"The prior on {SPREAD} is improper. The likelihood stays level as the spread "
                "goes to 0, so 1/batch_sd makes any posterior improper.",
                "Leave it out, or give a proper one such as gm.LogNormal(median=0.3, sigma=1).",
                "Leave it out, or give a proper one such as 'lognormal(0.3,1)'.",
            )
        self._adopt(regression)

    def _adopt(self, inner: Any) -> Self:
        super()._adopt(inner)
        self.batches = (self._column and self._column.levels) or ()
        names = [f"{self.batch}[{label(level)}]" for level in self.batches]
        self.latent = (*names, f"new {self.batch}") if names else ()
        self.indexed = {
            n: (f"{self.batch} effect", self.batch, v)
            for n, v in zip(names, self.batches, strict=True)
        }
        self.title = f"{inner.title} with batches"
        self.formula = f"{inner.formula} + a normal effect for each {self.batch}, with sd {SPREAD}"
        self.columns = (*inner.columns, self.batch)
        if inner.condition is not None and self._level is None:
            self.notes = (*inner.notes, f"For a {self.batch} not yet made.")
        elif inner.condition is not None:
            self.condition = {**inner.condition, self.batch: self._level}
        return self

    @property
    def names(self) -> tuple[str, ...]:
        return (*super().names, *self.latent)

    def range_of(self, name: str) -> str:
        is_effect = name in self.indexed or name in self.latent[-1:]
        return "real" if is_effect else super().range_of(name)

    def with_formulas(self, formula: str | None = None, shape: str | None = None) -> Self:
        return type(self)(self.inner.with_formulas(formula, shape), self.batch, self._own)

    def for_data(self, data: Lifetimes) -> Self:
        fixed = copy.copy(self)
        if self._column is None:
            if self.batch not in data.covariates:
                raise DataError(
                    f"The data have no column {self.batch!r} of batches.",
                    f"Their other columns: {', '.join(map(repr, data.covariates)) or 'none'}.",
                )
            values = data.covariates[self.batch]
            fixed._column = Column.of(self.batch, values, as_category=True, limit=limits.BATCHES)
            if len(fixed._column.levels or ()) < 2 and SPREAD in self.priors:
                raise DataError(
                    f"All the units are of one {self.batch}, so nothing shows the spread.",
                    "Leave out batch=, or give batch_sd its known value.",
                    "Leave out --batch, or give the spread its known value.",
                )
        return fixed._adopt(self.inner.for_data(data))

    def at(self, condition: Mapping[str, Any]) -> Self:
        view, rest = copy.copy(self), dict(condition)
        if self.batch in rest and self._column is not None:
            try:
                view._level = self._column.value(rest.pop(self.batch))
            except DataError as error:
                fix = f"{error.fix} Leave it out for a {self.batch} not yet made."
                raise DataError(error.problem, fix) from None
        return view._adopt(self.inner.at(rest))

    @property
    def whole(self) -> Self:
        if not self.condition:
            return self
        whole = copy.copy(self)
        whole._level = None
        return whole._adopt(self.inner.whole)

    def population(self, data: Lifetimes) -> Lifetimes | None:
        """For a batch not yet made, the units of all the batches."""
        found = self.inner.population(data)
        if found is None or self._level is None or self._column is None:
            return found
        same = self._column.matches(found.covariates[self.batch], self._level)
        return found.take(same) if same.any() else None

    def law(self, logs: Logs) -> Distribution:
        law = self.inner.law(logs)
        named = {SPREAD: self.log_of(SPREAD, logs)}
        if isinstance(law, ScaledDistribution):
            at = -1 if self._level is None else self.batches.index(self._level)
            law = law.rescaled(logs[self.latent[at]])
        effects = {name: logs[name] for name in self.latent if name in logs}
        return law.named(named | effects, dict.fromkeys(effects, "real"))

    def laws_of(self, data: Lifetimes) -> RowLaws:
        """A batch that was not fitted has its effect from `with_new_effects`, or else that of a
        batch not yet made, as have rows with no batch."""
        laws, (index, new) = self.inner.laws_of(data), self._places(data)
        names = [*self.latent[:-1], *map(self._new_effect, new), self.latent[-1]]

        def moved(logs: Logs, rows: Any) -> Distribution:
            used, place = np.unique(index[rows], return_inverse=True)
            effects = np.stack([logs.get(names[at], logs[names[-1]]) for at in used], axis=-1)
            points = np.arange(effects.size // len(used)).reshape(effects.shape[:-1])
            own = effects.reshape(-1, len(used))[points, place.reshape(np.shape(index[rows]))]
            return laws(logs, rows).rescaled(own)

        return moved

    def with_new_effects(self, logs: Logs, data: Lifetimes, rng: np.random.Generator) -> Logs:
        """The draws, and an independent effect for each batch of the data that was not fitted."""
        new, shape = self._places(data)[1], np.shape(logs[self.latent[-1]])
        limits.EFFECTS.check(len(new) * math.prod(shape))
        sd = np.exp(self.log_of(SPREAD, logs))
        return {**logs, **{self._new_effect(n): sd * rng.standard_normal(shape) for n in new}}

    def notes_for(self, data: Lifetimes) -> tuple[str, ...]:
        """The `notes` of an answer about these units, each of which names its batch."""
        new = self._places(data)[1]
        note = f"Not in the data, so each is taken as a {self.batch} not yet made: {listed(new)}."
        return (*self.inner.notes, *[note] * bool(new))

    def draw_latent(self, logs: Logs, rng: np.random.Generator) -> dict[str, Any]:
        shape = len(self.latent), *np.broadcast_shapes(*map(np.shape, logs.values()))
        limits.EFFECTS.check(math.prod(shape))
        effects = np.exp(self.log_of(SPREAD, logs)) * rng.standard_normal(shape)
        return dict(zip(self.latent, effects, strict=True))

    def likelihood(self, data: Lifetimes) -> BatchLikelihood:
        return BatchLikelihood(self, self.inner, data, self.batch_of_rows(data))

    def coordinates(self, data: Lifetimes, priors: Mapping[str, Prior]) -> Coordinates:
        inner = self.inner.coordinates(data, priors)
        spread = Coordinates([SPREAD] * (SPREAD in self.priors), priors)
        width = inner.width if inner.has_weak_level else None
        return BatchCoordinates(spread, inner, self, width, data.failures / len(self.batches))

    def require_proper_posterior(self, data: Lifetimes) -> None:
        self.inner.require_proper_posterior(data)

    @quiet
    def log_marginal_likelihood(self, data: Lifetimes) -> float:
        return latent.log_mass(self.for_data(data)._posterior(data))

    def describe_call(self, replaced: Mapping[str, Prior] | None = None) -> str:
        model = self.with_priors(replaced) if replaced else self
        return f"{repr(model.inner)[:-1]}, batch={self.batch!r}, batch_sd={model._own!r})"

    def record(self) -> dict[str, Any]:
        arguments = {"regression": self.inner, "batch": self.batch, "batch_sd": self._own}
        return arguments | {"levels": list(self.batches), "level": self._level}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        model = cls(record["regression"], record["batch"], record["batch_sd"])
        if record["levels"]:
            model._column = Column.from_record(
                model.batch, record["levels"], None, None, limits.BATCHES
            )
            model._level = (
                record["level"] if record["level"] is None else model._column.value(record["level"])
            )
        return model._adopt(model.inner)

    def batch_of_rows(self, data: Lifetimes) -> Any:
        """Each row's position in `batches`."""
        assert self._column is not None
        return self._column.codes(data.covariates[self.batch])

    def _places(self, data: Lifetimes) -> tuple[Any, list[str]]:
        """Each row's position among the fitted batches and then the others, or -1 if it has none;
        and the names of those others."""
        assert self._column is not None
        if self.batch not in data.covariates:
            return np.full(len(data.lower), -1), []
        rows, unfitted = data.covariates[self.batch].tolist(), {}
        places = {level: place for place, level in enumerate(self.batches)}
        for value in set(rows) - set(places):  # spelled otherwise; each costs a search
            try:
                places[value] = self.batches.index(self._column.value(value))
            except DataError:
                if not is_blank(value):
                    unfitted[value] = label(value)
        new = {name: at for at, name in enumerate(sorted({*unfitted.values()}), len(self.batches))}
        places |= {value: new[name] for value, name in unfitted.items()}
        return np.array([places.get(value, -1) for value in rows]), list(new)

    @property
    def _inner_units(self) -> str:
        return f"median {self.batch}'s"

    def _new_effect(self, name: str) -> str:
        return f"{self.latent[-1]}[{name}]"

    def _probed(self, data: Lifetimes) -> latent.LatentPosterior:
        return latent.explore(self._posterior(data))

    def _auto(self, data: Lifetimes, plan: Plan) -> tuple[Run, Probed]:
        return self._drawn(latent.sample, data, plan)

    def _nuts(self, data: Lifetimes, plan: Plan) -> tuple[Run, Probed]:
        return self._drawn(latent.by_nuts, data, plan)

    def _drawn(
        self, sampler: Callable[..., Run], data: Lifetimes, plan: Plan
    ) -> tuple[Run, Probed]:
        limits.EFFECTS.check(len(self.batches) * plan.chains * plan.draws)
        posterior = self._probed(data)
        return sampler(posterior, plan), posterior

    def _refuse(self, engine: str) -> NoReturn:
        raise UndefinedEstimateError(
            f"{engine} does not serve a model with batches, which has an effect for each one.",
            "Use sample().",
            "Use --method auto.",
        )

    def _integrate(self, data: Lifetimes) -> NoReturn:
        self._refuse("Numerical integration")

    def _peak(self, data: Lifetimes) -> NoReturn:
        self._refuse("Maximum likelihood, and Lindley's method with it,")

    def peak(self, data: Lifetimes, *_: Any, **options: Any) -> NoReturn:  # type: ignore[override]
        self._peak(data)
