"""A limited failure population: only some of the units carry the defect."""

import copy
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import numpy as np

from gemcmc.models.model import Model
from gemcmc.models.parts import Wrapper, require_part, said_of
from gemcmc.numerics.errors import Caution, GemcmcError
from gemcmc.targets.coordinates import Coordinates, JoinedCoordinates
from gemcmc.targets.late_entry import all_entered_late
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
_WHOSE = "Among the failures, which alone are known to be units that can fail"


class LimitedFailure(Wrapper):
    """F(t) = fraction × the model's F(t). The rest of the units never fail.

    This is the defective subpopulation of reliability, and the cure model of medicine.

    Args:
        model: The life of the units that can fail: a family or a regression.
        fraction: Its prior, such as `Beta(a=1, b=30)`, or its known value. The default is uniform.

    Attributes:
        inner: That model.
    """

    own_name, own_default, own_range = FRACTION, _UNIFORM, "probability"

    def __init__(self, model: Any, fraction: Any = None) -> None:
        if require_part(model, "LimitedFailure").may_never_fail:
            raise GemcmcError(
                "One LimitedFailure inside another has two fractions that act only as a product.",
                "Use one.",
            )
        self._own = as_prior(FRACTION, _UNIFORM if fraction is None else fraction, "probability")
        self._shows_all = True
        self._adopt(model)

    def _adopt(self, inner: Model) -> Self:
        super()._adopt(inner)
        self.title = f"limited-failure {inner.title}"
        self.formula = f"{inner.formula}, for the fraction that can fail"
        self.is_one_population = inner.is_one_population and self._shows_all
        self.may_never_fail = self._shows_all and self._own != 1
        if not self._shows_all:
            self.notes = (*inner.notes, "Of the units that can fail.")
        return self

    def population(self, data: Lifetimes) -> Lifetimes | None:
        return self.inner.population(data) if self._shows_all else None

    def for_data(self, data: Lifetimes) -> Self:
        return copy.copy(self)._adopt(self.inner.for_data(data))

    def at(self, condition: Mapping[str, Any]) -> Self:
        return copy.copy(self)._adopt(self.inner.at(condition))

    def susceptible(self) -> Self:
        view = copy.copy(self)
        view._shows_all = False
        return view._adopt(self.inner)

    @property
    def whole(self) -> Self:
        if self._shows_all and not self.condition:
            return self
        whole = copy.copy(self)
        whole._shows_all = True
        return whole._adopt(self.inner.whole)

    def law(self, logs: Logs) -> Distribution:
        return self._limited(self.inner.law(logs), logs)

    def _limited(self, inner: Distribution, logs: Logs) -> Distribution:
        fraction = self.log_of(FRACTION, logs)
        if self._shows_all:
            return DefectiveDistribution(inner, fraction)
        everyone = np.full(np.shape(fraction), np.inf)
        return DefectiveDistribution(inner, everyone).named(
            {FRACTION: fraction}, {FRACTION: "probability"}
        )

    def laws_of(self, data: Lifetimes) -> RowLaws:
        laws = self.inner.laws_of(data)
        return lambda logs, rows: self._limited(laws(logs, rows), logs)

    def estimated_law(self, estimate: Callable[[QuantityLike], float]) -> Distribution:
        return self.law(self._estimated_logs(self.free, estimate))

    def coordinates(self, data: Lifetimes, priors: Mapping[str, Prior]) -> Coordinates:
        own = {name: prior for name, prior in priors.items() if name != FRACTION}
        seen = self._decisive(data, keeps_entry=all_entered_late(data))
        inner = self.inner.coordinates(seen, own)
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
        rows = np.argsort(-data.lower)[: _OLDEST_ROWS if self.columns else 1]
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
        return f"LimitedFailure({model.inner!r}, fraction={model._own!r})"

    def record(self) -> dict[str, Any]:
        return {"model": self.inner, "fraction": self._own, "all": self._shows_all}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        model = cls(record["model"], record["fraction"])
        return model if record["all"] else model.susceptible()

    @property
    def _inner_units(self) -> str:
        return "susceptible" * self.may_never_fail

    def _decisive(self, data: Lifetimes, *, keeps_entry: bool = False) -> Lifetimes:
        """Survivors may all be immune, so the failures alone keep the inner model in bounds."""
        if self._own == 1 or not data.failures:
            return data
        failures = copy.copy(data.take(~data.right_censored))
        if not keeps_entry:
            failures.entry = np.zeros(len(failures.lower))
        return failures
