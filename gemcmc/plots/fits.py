"""Whatever the user asks to have drawn, as curves with bands over the data that they fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gemcmc.core.clocks import LOG_TIME
from gemcmc.core.columns import Floats
from gemcmc.core.distributions import Distribution
from gemcmc.core.errors import GemcmcError
from gemcmc.core.lifetimes import Lifetimes, as_lifetimes
from gemcmc.core.quantities import Quantity
from gemcmc.core.spec import ModelSpec
from gemcmc.models.classical import PointEstimate
from gemcmc.plots.cloud import cloud_of, weighted_quantiles
from gemcmc.plots.observed import Observed
from gemcmc.results.base import Result
from gemcmc.results.exact import ExactPosterior
from gemcmc.results.lindley import LindleyApproximation
from gemcmc.results.maximum_likelihood import MaximumLikelihood
from gemcmc.results.posterior import Posterior
from gemcmc.results.samples import Samples

# A function of the distribution and of an age or a probability, on an unbounded scale.
Curve = Callable[[Distribution, Any], Any]

_POINTS = 4096
_LABELS = {
    Samples: "posterior draws",
    ExactPosterior: "exact Bayes",
    LindleyApproximation: "Lindley",
    MaximumLikelihood: "MLE",
    PointEstimate: "classical estimate",
    Distribution: "distribution",
    Lifetimes: "data",
}


@dataclass(frozen=True)
class _PointOfCurve(Quantity):
    curve: Curve
    x: Any
    _array_fields = ("x",)

    def value(self, law: Distribution) -> Any:
        return self.curve(law, self.x)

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

    def band(self, curve: Curve, x: Floats, prob: float | None = None) -> Floats:
        """A row for the pointwise median, and with `prob` two for the equal-tailed interval."""
        shares = [0.5] if prob is None else [0.5, (1 - prob) / 2, (1 + prob) / 2]
        if isinstance(self.source, Distribution):
            return np.tile(curve(self.source, x), (len(shares), 1))
        if isinstance(self.source, Posterior):
            law, weight = self._cloud
            return weighted_quantiles(curve(law, x[:, None]), weight, shares).T
        return np.array([self.source.quantile(_PointOfCurve(curve, x), p) for p in shares])

    def failed_by(self, ages: Floats, prob: float | None = None) -> Floats:
        """The band of the fraction failed."""
        start = self.observed.age
        log_hazards = self.band(lambda law, x: log_hazard_since(law, start, x), ages, prob)
        return -np.expm1(-np.exp(log_hazards))

    def ages_at(self, failed: Floats) -> Floats:
        """The inverse of `failed_by`."""
        start, source = self.observed.age, self.source

        def reading(law: Distribution, p: Any) -> Any:
            log_hazard = np.log(_hazard_by(law, start) - np.log1p(-p))
            return replace(law, clock=LOG_TIME).log_age_at_hazard(log_hazard)

        # The clock is read last and once, since a baseline's quantiles may each cost a search.
        clock = source.clock if isinstance(source, Distribution) else source.model.clock
        return clock.age(self.band(reading, failed)[0])

    def density(self, ages: Floats, prob: float | None) -> Floats:
        """The band of the density. A posterior's line is its mean, which has an area of 1."""

        def log_density(law: Distribution, x: Any) -> Any:
            return law.logpdf(x) + _hazard_by(law, self.observed.age)

        rows = np.exp(self.band(log_density, ages, prob))
        if isinstance(self.source, Posterior):
            law, weight = self._cloud
            rows[0] = np.exp(log_density(law, ages[:, None])) @ weight
        return rows

    @cached_property
    def _cloud(self) -> tuple[Distribution, Floats]:
        assert isinstance(self.source, Posterior)
        logs, weight = cloud_of(self.source, _POINTS)
        return self.source.model.law(logs), weight


def log_hazard_since(law: Distribution, start: float, ages: Any) -> Any:
    """The log of the cumulative hazard from one age to the others."""
    if not start:
        return law.log_cumulative_hazard(ages)
    return np.log(0.0 - law.conditional_logsf(ages - start, start))


def _hazard_by(law: Distribution, age: float) -> Any:
    return law.cumulative_hazard(age) if age else 0.0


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


def gather(given: Any, plot: str, *, needs_fit: bool = True) -> tuple[list[Fit], list[Observed]]:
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
