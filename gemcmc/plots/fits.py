"""Whatever the user asks to have drawn, as curves with bands over the data that they fit."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from gemcmc.analyses.classical import PointEstimate
from gemcmc.numerics.columns import Floats
from gemcmc.plots.bands import Band
from gemcmc.plots.observed import Observed
from gemcmc.plots.thinning import weighted_quantiles
from gemcmc.results.base import Result
from gemcmc.results.posterior import Posterior
from gemcmc.results.residuals import hazard_by
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.quantities import Quantile, Quantity, Reliability, as_quantity

WeightedLogs = tuple[dict[str, Floats], Floats]


@dataclass(frozen=True)
class _Curve(Quantity):
    """A function of the distribution and of ages or probabilities, on an unbounded scale."""

    function: Callable[[Distribution, Any], Any]
    x: Any
    _array_fields = ("x",)

    def value(self, law: Distribution) -> Any:
        return self.function(law, self.x)

    @property
    def label(self) -> str:
        return "the fitted curve"


@dataclass(frozen=True, eq=False)
class Fit:
    """Something that has a lifetime law.

    Attributes:
        observed: The data that its curves describe. A condition that was never tested has none.
        age: Its curves are those of units that reached this age.
        is_context: Whether it is drawn only to set off another, with no band or marks.
        shows_data: Whether the units at its condition, if there are any, are drawn.
        points: How many points stand for a posterior.
    """

    label: str
    source: Result | PointEstimate | Distribution
    observed: Observed | None = None
    age: float = 0.0
    is_context: bool = False
    shows_data: bool = True
    points: int = 4096
    _shared: dict[int, WeightedLogs] = field(default_factory=dict)

    @property
    def result(self) -> Result | None:
        return self.source if isinstance(self.source, Result) else None

    @property
    def notes(self) -> tuple[str, ...]:
        return self.result.model.notes if self.result and not self.is_context else ()

    def view(self, result: Result, **changes: Any) -> "Fit":
        """A view of the same result, which shares its points of the posterior."""
        return replace(self, source=result, **changes)

    def rows(self, curve: Quantity, band: Band | None = None) -> Floats:
        """A row for the pointwise median, and with a band two more for its edges."""
        shares = [0.5, *(band.shares if band else ())]
        if self.result and not isinstance(self.result, Posterior):
            return np.array([np.ravel(self.result.quantile(curve, p)) for p in shares])
        linked = weighted_quantiles(self._linked(curve), self._points[1], shares)
        return curve.scale.unlink(linked.T)

    def survival(self, ages: Floats, band: Band | None = None) -> Floats:
        return self.rows(Reliability(ages - self.age, self.age), band)

    def ages_at(self, failed: Floats) -> Floats:
        """The ages by which these fractions have failed, on the median curve."""

        def age_at(law: Distribution, p: Any) -> Any:
            return law.isf(np.exp(-hazard_by(law, self.age)) * (1 - p))

        # A result warns of a B-life that may never be reached, but the user did not ask for these.
        may_warn = self.result and self.result.model.may_never_fail
        if may_warn and not isinstance(self.source, Posterior):
            return np.ravel(age_at(self._points[0], failed))
        return self.rows(Quantile(failed) if not self.age else _Curve(age_at, failed))[0]

    def density(self, ages: Floats, band: Band | None) -> Floats:
        """The band of the density. A posterior's line is its mean, which has an area of 1."""

        def log_density(law: Distribution, x: Any) -> Any:
            return law.logpdf(x) + hazard_by(law, self.age)

        curve = _Curve(log_density, ages)
        if not isinstance(self.source, Posterior):
            return np.exp(self.rows(curve, band))
        mean = self.mean(lambda law: np.exp(log_density(law, ages)))
        return np.array([mean, *np.exp(self.rows(curve, band)[1:])] if band else [mean])

    def mean(self, function: Callable[[Distribution], Any]) -> Floats:
        """A function of the law and of ages, which are its last axis, averaged over a posterior."""
        if not isinstance(self.source, Posterior):
            return function(self._points[0])
        logs, weight = self._posterior_points
        return weight @ function(
            self.source.model.law({n: log[:, None] for n, log in logs.items()})
        )

    def family_law(self) -> Distribution:
        """The law that sets the probability paper."""
        if not self.result:
            return self._points[0]
        return self.result.model.family_law(self.result.central_logs())

    def parameters(self) -> list[tuple[str, float]]:
        """The symbol and the estimate of each parameter that describes this one curve."""
        if isinstance(self.source, Distribution):
            return []
        model = self.source.model
        is_system = len(getattr(model, "acting", ())) > 1  # its parameters are its modes'
        fractions = [
            n for n in model.reported if model.range_of(n) == "probability" and not is_system
        ]
        names = dict.fromkeys([*model.family.known, *model.family.plotted, *fractions])
        asked = [as_quantity(name, model) for name in names if name in model.names]
        labelled = [(model.symbol(model.label_of(q.label)), q) for q in asked]
        # A figure that is printed must be the result's own, not that of the thinned points.
        if self.result:
            return [(label, self.result.quantile(q, 0.5)) for label, q in labelled]
        return [(label, self.rows(q).item()) for label, q in labelled]

    def _linked(self, curve: Quantity) -> Floats:
        return np.array([np.ravel(part.linked(self._points[0])) for part in curve.parts()])

    @property
    def _posterior_points(self) -> WeightedLogs:
        assert isinstance(self.source, Posterior)
        if self.points not in self._shared:
            self._shared[self.points] = self.source.thinned_logs(self.points)
        return self._shared[self.points]

    @cached_property
    def _points(self) -> tuple[Distribution, Floats]:
        if isinstance(self.source, Posterior):
            logs, weight = self._posterior_points
            return self.source.model.law(logs), weight
        if self.result:
            return self.result.model.law(self.result.central_logs()), np.ones(1)
        source = self.source
        return source if isinstance(source, Distribution) else source.distribution(), np.ones(1)
