"""Whatever the user asks to have drawn, as curves with bands over the data that they fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gemcmc.analyses.classical import PointEstimate
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.plots.observed import Observed
from gemcmc.plots.weighted_points import weighted_points, weighted_quantiles
from gemcmc.results.base import Result
from gemcmc.results.exact import ExactPosterior
from gemcmc.results.lindley import LindleyApproximation
from gemcmc.results.maximum_likelihood import MaximumLikelihood
from gemcmc.results.posterior import Posterior
from gemcmc.results.residuals import hazard_by
from gemcmc.results.samples import Samples
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes, as_lifetimes
from gemcmc.vocabulary.quantities import Quantity, Reliability
from gemcmc.vocabulary.spec import ModelSpec
from gemcmc.vocabulary.time_scales import LOG_TIME

_POINTS = 4096
_LABELS = {
    Samples: "Bayes, by sampling",
    ExactPosterior: "exact Bayes",
    LindleyApproximation: "Lindley",
    MaximumLikelihood: "MLE",
    PointEstimate: "classical estimate",
    Distribution: "distribution",
    Lifetimes: "data",
}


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
    """A result, or a distribution. Its curves are those of units that reached `observed.age`."""

    label: str
    source: Result | Distribution
    observed: Observed

    @property
    def band_name(self) -> str | None:
        if isinstance(self.source, Distribution):
            return None
        return "confidence" if isinstance(self.source, MaximumLikelihood) else "credible"

    def band(self, curve: Quantity, prob: float | None = None) -> Floats:
        """A row for the pointwise median, and with `prob` two for the equal-tailed interval."""
        shares = [0.5] if prob is None else [0.5, (1 - prob) / 2, (1 + prob) / 2]
        if isinstance(self.source, Distribution | Posterior):
            linked = weighted_quantiles(self._linked(curve), self._points[1], shares)
            return curve.scale.unlink(linked.T)
        return np.array([self.source.quantile(curve, p) for p in shares])

    def survival(self, ages: Floats, prob: float | None = None) -> Floats:
        return self.band(Reliability(ages - self.observed.age, self.observed.age), prob)

    def ages_at(self, failed: Floats) -> Floats:
        """The ages by which these fractions have failed, on the median curve."""
        start, source = self.observed.age, self.source

        def reading(law: Distribution, p: Any) -> Any:
            log_hazard = np.log(hazard_by(law, start) - np.log1p(-p))
            return replace(law, time_scale=LOG_TIME).log_age_at_hazard(log_hazard)

        # The time scale is read last and once, since a baseline's quantiles may each cost a search.
        time_scale = (
            source.time_scale if isinstance(source, Distribution) else source.model.time_scale
        )
        return time_scale.age(self.band(_Curve(reading, failed))[0])

    def density(self, ages: Floats, prob: float | None) -> Floats:
        """The band of the density. A posterior's line is its mean, which has an area of 1."""

        def log_density(law: Distribution, x: Any) -> Any:
            return law.logpdf(x) + hazard_by(law, self.observed.age)

        curve = _Curve(log_density, ages)
        rows = np.exp(self.band(curve, prob))
        if isinstance(self.source, Posterior):
            rows[0] = np.exp(self._linked(curve)) @ self._points[1]
        return rows

    def _linked(self, curve: Quantity) -> Floats:
        return np.array([np.ravel(part.linked(self._points[0])) for part in curve.parts()])

    @cached_property
    def _points(self) -> tuple[Distribution, Floats]:
        if isinstance(self.source, Distribution):
            return self.source, np.ones(1)
        assert isinstance(self.source, Posterior)
        logs, weight = weighted_points(self.source, _POINTS)
        return self.source.model.law(logs), weight


def named(given: Any) -> dict[str, Any]:
    """One thing, a list or a mapping, by label. Bare times count as one thing."""
    if isinstance(given, Mapping):
        labels, things = list(map(str, given)), list(given.values())
    else:
        kinds = (*_LABELS, ModelSpec)
        is_list = isinstance(given, list | tuple) and any(isinstance(g, kinds) for g in given[:2])
        things = list(given) if is_list else [given]
        labels = [_LABELS.get(type(thing), "data") for thing in things]
    if not things:
        raise GemcmcError("There is nothing to plot: the mapping is empty.", "Give a result.")
    return {
        f"{label} {index + 1}" if labels.count(label) > 1 else label: thing
        for index, (label, thing) in enumerate(zip(labels, things, strict=True))
    }


def fits_and_data(
    given: Any, plot: str, *, needs_fit: bool = True
) -> tuple[list[Fit], list[Observed]]:
    """The fits, and each distinct set of data. A bare distribution is held against the first."""
    sources: dict[str, Any] = {}
    seen: list[Observed] = []
    own: dict[str, Observed] = {}
    for label, thing in named(given).items():
        if isinstance(thing, Distribution):
            sources[label] = _single(thing)
            continue
        if isinstance(thing, ModelSpec):
            raise GemcmcError(
                f"plots.{plot} was given a model that has not been fitted.",
                "Give it a result, such as that of model.sample(data).",
            )
        is_fit = isinstance(thing, Result | PointEstimate)
        data = thing.data if is_fit else as_lifetimes(thing)
        same = next((each for each in seen if each.data is data or each.data == data), None)
        own[label] = same or Observed(data, label)
        seen += [] if same else [own[label]]
        if isinstance(thing, LindleyApproximation):
            for name in thing.model.free:
                thing.interval(name)  # warns where the approximation is not to be trusted
        if is_fit:
            sources[label] = thing.distribution() if isinstance(thing, PointEstimate) else thing
    if not seen or (needs_fit and not sources):
        raise GemcmcError(
            f"plots.{plot} needs {'a fit' if seen else 'data'} as well.",
            "Give a result, such as that of model.sample(data), or [data, distribution].",
        )
    return [Fit(label, source, own.get(label, seen[0])) for label, source in sources.items()], seen


def _single(law: Distribution) -> Distribution:
    if law.shape:
        raise GemcmcError(
            f"The distribution holds an array of parameters, with the shape {law.shape}.",
            "Give one distribution for each curve.",
        )
    return law
