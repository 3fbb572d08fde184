"""A limited failure population: only some of the units carry the defect."""

import copy
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import numpy as np

from gemcmc.models.model import Model
from gemcmc.models.parts import require_part, said_of
from gemcmc.numerics.errors import Caution, GemcmcError
from gemcmc.targets.coordinates import Coordinates, JoinedCoordinates
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.distributions.defective import FRACTION, DefectiveDistribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import Beta, Prior, as_prior
from gemcmc.vocabulary.quantities import QuantityLike
from gemcmc.vocabulary.spec import Logs, RowLaws

_UNIFORM = Beta(a=1, b=1)
# Meeker (1987) found that some 80% of the defective units must have failed to tell the two apart.
_ENOUGH_FAILED, _TOLERATED_DOUBT = 0.8, 0.2
_OLDEST_ROWS = 2000
_WHOSE = "For the units that can fail"
# What a regression inside says of itself holds for the whole.
_OF_A_REGRESSION = (
    *("coefficients", "slopes", "tested", "conditions", "transform", "life_ratio"),
    *("terms", "shape_terms", "design", "shape_design", "standard"),
)


class LimitedFailure(Model):
    """F(t) = fraction × the model's F(t). The rest of the units never fail.

    This is the defective subpopulation of reliability, and the cure model of medicine.

    Args:
        model: The life of the units that can fail: a family or a regression.
        fraction: Its prior, such as `Beta(a=1, b=30)`, or its known value. The default is uniform.

    Attributes:
        inner: That model.
    """

    def __init__(self, model: Any, fraction: Any = None) -> None:
        if require_part(model, "LimitedFailure").may_never_fail:
            raise GemcmcError(
                "One LimitedFailure inside another has two fractions that act only as a product.",
                "Use one.",
            )
        self._fraction = as_prior(
            FRACTION, _UNIFORM if fraction is None else fraction, "probability"
        )
        self._shows_all = True
        self._adopt(model)

    def _adopt(self, inner: Model) -> Self:
        if FRACTION in inner.names:
            raise GemcmcError(
                f"The model has a parameter named {FRACTION!r}, as LimitedFailure has.",
                "Rename that column, or write it as I(fraction).",
            )
        self.inner, own = inner, {FRACTION: self._fraction}
        is_free = isinstance(self._fraction, Prior)
        self.defaults = {**inner.defaults, FRACTION: _UNIFORM}
        self.priors = {**inner.priors, **(own if is_free else {})}  # type: ignore[dict-item]
        self.known = {**inner.known, **({} if is_free else own)}  # type: ignore[dict-item]
        self.title = f"limited-failure {inner.title}"
        self.formula = f"{inner.formula}, for the fraction that can fail"
        self.columns, self.notes, self.condition = inner.columns, inner.notes, inner.condition
        self.is_one_population, self.has_power_tail = inner.is_one_population, inner.has_power_tail
        self.implied = inner.implied
        self.may_never_fail = self._shows_all and self._fraction != 1
        return self

    def _around(self, inner: Model) -> Self:
        return copy.copy(self)._adopt(inner)

    def __getattr__(self, name: str) -> Any:
        if name in _OF_A_REGRESSION:
            return getattr(self.inner, name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @property
    def reported(self) -> tuple[str, ...]:
        return (*self.inner.reported, *[FRACTION] * (FRACTION in self.priors))

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.inner.names, FRACTION)

    @property
    def family(self) -> Any:
        return self.inner.family

    def family_law(self, logs: Logs) -> Distribution:
        return self.inner.family_law(logs)

    def population(self, data: Lifetimes) -> Lifetimes | None:
        return self.inner.population(data) if self._shows_all else None

    def range_of(self, name: str) -> str:
        return "probability" if name == FRACTION else self.inner.range_of(name)

    def symbol(self, name: str) -> str:
        return self.inner.symbol(name)

    def advice_on(self, name: str) -> str:
        return self.inner.advice_on(name)

    def log_prior(self, logs: Logs) -> Any:
        own = self.priors[FRACTION].log_density(logs[FRACTION]) if FRACTION in self.priors else 0.0
        return self.inner.log_prior(logs) + own

    def with_priors(self, priors: Mapping[str, Prior]) -> Self:
        changed = copy.copy(self)
        if FRACTION in self.priors:
            changed._fraction = priors.get(FRACTION, self._fraction)
        return changed._adopt(self.inner.with_priors(priors))

    def for_data(self, data: Lifetimes) -> Self:
        return self._around(self.inner.for_data(data))

    def at(self, condition: Mapping[str, Any]) -> Self:
        return self._around(self.inner.at(condition))

    def susceptible(self) -> Self:
        view = copy.copy(self)
        view._shows_all = False
        view._adopt(self.inner).notes = (*self.inner.notes, "Of the units that can fail.")
        view.is_one_population = False
        return view

    def law(self, logs: Logs) -> Distribution:
        inner, fraction = self.inner.law(logs), self.log_of(FRACTION, logs)
        if self._shows_all:
            return DefectiveDistribution(inner, fraction)
        everyone = np.full(np.shape(fraction), np.inf)
        return DefectiveDistribution(inner, everyone).named(
            {FRACTION: fraction}, {FRACTION: "probability"}
        )

    def laws_of(self, data: Lifetimes) -> RowLaws:
        laws = self.inner.laws_of(data)
        return lambda logs, rows: DefectiveDistribution(
            laws(logs, rows), self.log_of(FRACTION, logs)
        )

    def estimated_law(self, estimate: Callable[[QuantityLike], float]) -> Distribution:
        return self.law(self._estimated_logs(self.free, estimate))

    def coordinates(self, data: Lifetimes, priors: Mapping[str, Prior]) -> Coordinates:
        own = {name: prior for name, prior in priors.items() if name != FRACTION}
        inner = self.inner.coordinates(self._decisive(data), own)
        if FRACTION in self.known:
            return inner
        return JoinedCoordinates([("", inner), ("", Coordinates([FRACTION], priors))])

    def require_proper_posterior(self, data: Lifetimes) -> None:
        with said_of(_WHOSE):
            self.inner.require_proper_posterior(self._decisive(data))

    def require_room_for_mle(self, data: Lifetimes) -> None:
        with said_of(_WHOSE):
            self.inner.require_room_for_mle(self._decisive(data))

    def doubts(self, data: Lifetimes, logs: Callable[[], Logs]) -> Iterator[Caution]:
        yield from self.inner.doubts(data, logs)
        if FRACTION in self.known:
            return
        rows = np.argsort(-data.lower)[:_OLDEST_ROWS] if self.columns else data.lower.argmax()[None]
        columns = {name: log[:, None] for name, log in logs().items()}
        failed = self.inner.laws_of(data)(columns, rows).cdf(data.lower[rows]).max(axis=-1)
        if (doubt := np.mean(failed < _ENOUGH_FAILED)) > _TOLERATED_DOUBT:
            yield Caution(
                "The test ended too early to tell the fraction from the scale: with probability "
                f"{doubt:.0%}, fewer than {_ENOUGH_FAILED:.0%} of the units that can fail had done "
                f"so by the age {data.lower.max():.4g}. Answers up to that age hold, but the "
                "fraction and answers beyond it rest on the priors and on the family's form.",
                "Run the test longer, or give the fraction or the scale a prior from experience.",
            )

    def describe_call(self, replaced: Mapping[str, Prior] | None = None) -> str:
        model = self.with_priors(replaced) if replaced else self
        return f"LimitedFailure({model.inner!r}, fraction={model._fraction!r})"

    def record(self) -> dict[str, Any]:
        return {"model": self.inner, "fraction": self._fraction}

    def _decisive(self, data: Lifetimes) -> Lifetimes:
        """Survivors may all be immune, so the failures alone keep the inner model in bounds."""
        if self._fraction == 1 or not data.failures:
            return data
        failures = copy.copy(data.take(~data.right_censored))
        failures.entry = np.zeros(len(failures.lower))
        return failures
