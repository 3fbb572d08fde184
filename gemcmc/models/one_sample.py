"""One sample from a scale family."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from gemcmc.models.model import Model
from gemcmc.numerics.errors import GemcmcError
from gemcmc.targets import existence
from gemcmc.targets.coordinates import Coordinates
from gemcmc.targets.scale_coordinates import ScaleCoordinates
from gemcmc.vocabulary.distributions import Distribution, ScaledDistribution
from gemcmc.vocabulary.laws import StandardLaw
from gemcmc.vocabulary.laws.weibayes import is_weibayes, weibayes_prior
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import Gamma, LifePrior, Prior
from gemcmc.vocabulary.quantities import Quantile, QuantityLike
from gemcmc.vocabulary.spec import Logs, ModelSpec


class ScaleModel(Model):
    """A family's standard law, stretched by a scale whose default prior is 1/scale.

    Attributes:
        standard: The family's record: its shapes and its law at scale 1.
        location: The parameter that sets the time scale: "scale", a B-life or a rate.
        has_own_location: Whether the user gave that parameter a prior or a value.
    """

    standard: StandardLaw
    location = "scale"
    _life: LifePrior | None = None

    def __init__(self, *, scale: Any = None, **given: Any) -> None:
        self.has_own_location = scale is not None or given.get(self.location) is not None
        if isinstance(scale, LifePrior):
            if scale.at is not None:
                raise GemcmcError(
                    "One sample has no conditions, so its LifePrior takes no at=.",
                    "For a regression, give it as coefficients={'Intercept': prior}.",
                )
            self._life, self.location, scale = scale, scale.label, scale.prior
        self.defaults = self._defaults()
        if unknown := [name for name in given if name not in self.defaults]:
            raise GemcmcError(
                f"The {self.title} family has no parameter {unknown[0]!r}.",
                f"Its parameters are {', '.join([*self.standard.shapes, 'scale'])}.",
            )
        given = {self.location: scale} | given
        if is_weibayes(given[self.location]):
            given[self.location] = weibayes_prior(self.standard, self.location, given)
        super().__init__(**given)

    def _defaults(self) -> dict[str, Prior]:
        return {**self.standard.shapes, self.location: Gamma.jeffreys()}

    @property
    def title(self) -> str:  # type: ignore[override]
        return self.standard.title

    @property
    def formula(self) -> str:  # type: ignore[override]
        return self.standard.formula

    @property
    def has_proportional_hazards(self) -> bool:  # type: ignore[override]
        return self.standard.has_proportional_hazards

    @property
    def reported(self) -> tuple[str, ...]:
        """The rows of a summary: the free parameters, and the scale where it follows from them."""
        return (*self.free, "scale") if self._life else self.free

    @property
    def names(self) -> tuple[str, ...]:
        """Every parameter that can be asked for by name."""
        return tuple(dict.fromkeys([*self.defaults, "scale", *self.standard.derived]))

    def range_of(self, name: str) -> str:
        """Where a parameter lies: "positive", "real" or "probability"."""
        return self.standard.ranges.get(name, "positive")

    def symbol(self, name: str) -> str:
        return getattr(self.standard, "symbols", {}).get(name, name)

    def shape_logs(self, logs: Logs) -> tuple[Any, ...]:
        return tuple(self.log_of(name, logs) for name in self.standard.shapes)

    def location_line(self, shapes: tuple[Any, ...]) -> tuple[Any, Any]:
        """The intercept and the slope of the location's log against the log scale."""
        if self._life is None:
            return 0.0, 1.0
        return self.standard.log_quantile(np.log(-np.log1p(-self._life.p)), *shapes), 1.0

    def law(self, logs: Logs) -> Distribution:
        """The distribution at these logs of the free parameters."""
        shapes, own = self.shape_logs(logs), self.log_of(self.location, logs)
        if self._life is None:
            return ScaledDistribution(self.standard, own, shapes)
        log_scale = own - self.location_line(shapes)[0]
        return ScaledDistribution(self.standard, log_scale, shapes).named({self.location: own})

    def source_for(self, names: Collection[str]) -> ModelSpec:
        """A truth may differ from a known value, or give the scale in the location's place."""
        if set(names) <= set(self.priors):
            return self
        record = {k: x for k, x in self.record().items() if k not in names or k not in self.names}
        if "scale" in names:
            record |= {self.location: None} if self.location in record else {}
            record["scale"] = Gamma.jeffreys()
        elif self._life and self.location in names:
            record["scale"] = LifePrior(self._life.p, Gamma.jeffreys())
        return self.from_record(record)

    def estimated_law(self, estimate: Callable[[QuantityLike], float]) -> Distribution:
        if self.location not in self.priors or not self._is_set_by_median_life:
            return super().estimated_law(estimate)
        logs = self._estimated_logs(self._free_shapes, estimate)
        shapes = self.shape_logs(logs)
        log_median = self.standard.log_quantile(np.log(np.log(2.0)), *shapes)
        intercept, slope = self.location_line(shapes)
        own = intercept + slope * (np.log(estimate(Quantile(0.5))) - log_median)
        return self.law(logs | {self.location: own})

    def require_proper_posterior(self, data: Lifetimes) -> None:
        existence.require_proper_posterior(self, data)

    def require_room_for_mle(self, data: Lifetimes) -> None:
        existence.require_room_for_mle(self, data)

    def remedy(self, data: Lifetimes) -> GemcmcError | None:
        if self.is_proper or self.location == "lam":
            return super().remedy(data)
        return existence.improper_posterior(self, data, "")

    def coordinates(self, data: Lifetimes, priors: Mapping[str, Prior]) -> Coordinates:
        if self.location in self.known:
            return Coordinates(self.free, priors)
        return ScaleCoordinates(self, self._free_shapes, data, priors)

    def record(self) -> dict[str, Any]:
        record = super().record()
        own = record.pop(self.location)
        if self._life:
            return record | {"scale": LifePrior(self._life.p, own)}
        is_default = not self.has_own_location and own == self.defaults[self.location]
        return record | {self.location: None if is_default else own}

    @property
    def constructor(self) -> str:
        return f"families.{type(self).__name__}"

    @property
    def _free_shapes(self) -> tuple[str, ...]:
        """The last shape stretches log life, so the others' best values depend on it."""
        return tuple(name for name in reversed([*self.standard.shapes]) if name in self.priors)

    @property
    def _is_set_by_median_life(self) -> bool:
        return bool(self.standard.shapes)

    def _keyword(self, name: str, choice: Prior | float) -> str:
        if self._life and name == self.location:
            return f"scale={LifePrior(self._life.p, choice)!r}"
        return super()._keyword(name, choice)
