"""Models of the form F = G ** alpha, and the shortcuts that they offer the engines' callers."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gemcmc.engines.exponentiated import complete_mle
from gemcmc.engines.exponentiated.mle import ExponentiatedPeak
from gemcmc.engines.exponentiated.preparing import prepare
from gemcmc.engines.sampling import independence, inversion
from gemcmc.engines.sampling.chains import Plan
from gemcmc.models.model import Model, Start
from gemcmc.models.one_sample import ScaleModel
from gemcmc.numerics.errors import GemcmcError
from gemcmc.results.exact import ExactPosterior, GridPosterior
from gemcmc.results.extrapolation import oldest_age
from gemcmc.results.grid import Probed
from gemcmc.results.maximum_likelihood import LikelihoodPeak
from gemcmc.results.samples import Run
from gemcmc.targets.exponentiated import existence
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood
from gemcmc.targets.exponentiated.spec import PARAMETERS, ExponentiatedSpec
from gemcmc.vocabulary import laws
from gemcmc.vocabulary.distributions import Distribution, ExponentiatedDistribution
from gemcmc.vocabulary.laws import StandardLaw
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import Gamma, Prior, reexpressed
from gemcmc.vocabulary.spec import Logs, ModelSpec
from gemcmc.vocabulary.time_scales import LOG_TIME, TimeScale

_SHAPES = ("alpha", "beta")
_SPECIAL_CASES = {
    (False, False): laws.EXPONENTIAL,
    (False, True): laws.WEIBULL,
    (True, False): laws.GENERALIZED_EXPONENTIAL,
    (True, True): laws.EXPONENTIATED_WEIBULL,
}


class ExponentiatedModel(ExponentiatedSpec, Model):
    """In alpha, lam and beta, where alpha integrates out. A parameter that it lacks is 1.

    A subclass that has other parameters turns `is_in_rate` off, and gets the general engines.
    """

    is_in_rate = True

    @property
    def has_shortcuts(self) -> bool:
        """The family's own samplers and quadrature need independent priors."""
        return self.is_in_rate and not self.has_joint_prior

    @property
    def has_curved_ridge(self) -> bool:  # type: ignore[override]
        return "beta" in self.priors or not self.is_in_rate

    @property
    def has_power_tail(self) -> bool:  # type: ignore[override]
        return "alpha" in self.priors

    @property
    def implied(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(name for name in (*PARAMETERS, "scale") if name not in self.names)

    @property
    def plotted(self) -> tuple[str, ...]:
        """The scale stands in for lam, whose unit changes with beta."""
        return tuple(n for n in self.reported if n != "lam" or "scale" not in self.reported)

    def symbol(self, name: str) -> str:
        return StandardLaw.symbols.get(name, name)

    def shear(self, logs: Logs, data: Lifetimes) -> dict[str, Any]:
        """log lam swings with beta, and log(lam x ** beta) at an age x of the data does not."""
        if not {"lam", "beta"} <= set(logs):
            return {}
        return {"lam": np.log(oldest_age(data) or 1.0) * np.exp(logs["beta"])}

    def advice_on(self, name: str) -> str:
        life = "scale^beta" if "beta" in self.defaults else "life"
        return f"lam is a rate, about 1 / {life}, and not a life" if name == "lam" else ""

    def law(self, logs: Logs) -> Distribution:
        """The distribution at these logs of the free parameters."""
        if not self.is_in_rate:
            return super().law(logs)
        alpha, lam, beta = (self.log_of(name, logs) for name in PARAMETERS)
        return ExponentiatedDistribution(alpha, lam, beta, self.time_scale)

    def source_for(self, names: Collection[str]) -> ModelSpec:
        """The truth may be any F = G ** alpha."""
        if set(names) == set(self.priors) or not set(names) <= set(PARAMETERS):
            return super().source_for(names)
        if not (self.is_in_rate or "lam" in names):
            return super().source_for(names)
        needed = [name for name in PARAMETERS[:2] if name in self.defaults]
        return _InRate.free_in([*names, *needed, *self.known], self.time_scale)

    def require_proper_posterior(self, data: Lifetimes) -> None:
        if not self.is_in_rate:
            return super().require_proper_posterior(data)
        return existence.require_proper_posterior(self, self._rows(data))

    def require_room_for_mle(self, data: Lifetimes) -> None:
        if not self.is_in_rate:
            return super().require_room_for_mle(data)
        return existence.require_room_for_mle(self, self._rows(data))

    @property
    def complete_peaks(self) -> Callable[[Any], dict[str, Any]] | None:
        def of_ge(times: Any) -> dict[str, Any]:
            log_alpha, log_lam, _ = complete_mle.solve(times, np.ones(times.shape[-1]))
            return {"alpha": log_alpha, "lam": log_lam}

        return of_ge if self.free == ("alpha", "lam") and not self.log_known("beta") else None

    def _rows(self, data: Lifetimes) -> ExponentiatedLikelihood:
        return ExponentiatedLikelihood.of(data, self.time_scale)

    def _auto(self, data: Lifetimes, plan: Plan) -> tuple[Run, Probed]:
        if not self.has_shortcuts:
            return super()._auto(data, plan)
        quadrature = prepare(self, data)
        run = inversion.sample(quadrature, plan) or independence.sample_on_grid(quadrature, plan)
        return run, quadrature

    def _gibbs(self, data: Lifetimes, plan: Plan, starts: Sequence[Start]) -> tuple[Run, Probed]:
        if not self.has_shortcuts:
            return super()._gibbs(data, plan, starts)
        from gemcmc.engines.exponentiated import gibbs

        quadrature = prepare(self, data)
        logs = [{name: math.log(value) for name, value in start.items()} for start in starts]
        return gibbs.sample(quadrature, plan, logs), quadrature

    @property
    def _has_gibbs(self) -> bool:
        return self.has_shortcuts or super()._has_gibbs

    def _probed(self, data: Lifetimes) -> Probed:
        return prepare(self, data) if self.has_shortcuts else super()._probed(data)

    def _integrate(self, data: Lifetimes) -> ExactPosterior:
        if not self.has_shortcuts:
            return super()._integrate(data)
        return GridPosterior(self, data, prepare(self, data))

    def _peak(self, data: Lifetimes) -> LikelihoodPeak:
        if not self.is_in_rate:
            return super()._peak(data)
        return ExponentiatedPeak(self, data, partial(self.likelihood_target, data))


class _InRate(ExponentiatedModel):
    """Another model, restated in lam for the Gibbs sampler."""

    def __init__(self, priors: Mapping[str, Prior], known: Mapping[str, float]) -> None:
        self.defaults, self.priors, self.known = priors, dict(priors), dict(known)

    @classmethod
    def free_in(cls, names: Collection[str], time_scale: TimeScale = LOG_TIME) -> "_InRate":
        model = cls({name: Gamma.jeffreys() for name in PARAMETERS if name in names}, {})
        model.time_scale = time_scale
        return model

    def record(self) -> dict[str, Any]:
        return super().record() | {"baseline": getattr(self.time_scale, "baseline", None)}


class ExponentiatedScaleModel(ScaleModel):
    """A special case of EW in terms of its scale, which the Gibbs sampler serves through lam."""

    rates = ExponentiatedSpec.rates

    def source_for(self, names: Collection[str]) -> ModelSpec:
        if "lam" in names and self.location != "lam" and set(names) <= set(PARAMETERS):
            return _InRate.free_in([*names, *self.standard.shapes])
        return super().source_for(names)

    @property
    def _has_gibbs(self) -> bool:
        return self._in_rate() is not None

    @property
    def _startable(self) -> tuple[str, ...]:
        return (*self.free, "lam") if "scale" in self.priors else self.free

    def _in_rate(self) -> _InRate | None:
        """With lam = scale ** -beta. The priors are then independent only in these cases."""
        if self.has_joint_prior:
            return None
        priors, known = dict(self.priors), dict(self.known)
        scale, beta = priors.pop("scale", None), known.get("beta", 1.0)
        if scale == Gamma.jeffreys():
            priors["lam"] = Gamma.jeffreys()
            if "beta" in priors:  # d log(scale) = d log(lam) / beta
                priors["beta"] = reexpressed(priors["beta"], power=-1)
        elif "beta" in priors or self.location != "scale":
            return None
        elif scale is None:
            known["lam"] = known.pop("scale") ** -beta
        elif isinstance(scale, Gamma) and not scale.rate:
            priors["lam"] = Gamma(shape=-scale.shape / beta, rate=0)
        elif beta == 1:
            priors["lam"] = reexpressed(scale, sign=-1)
        else:
            return None
        return _InRate(priors, known)

    def _gibbs(self, data: Lifetimes, plan: Plan, starts: Sequence[Start]) -> tuple[Run, Probed]:
        if (in_rate := self._in_rate()) is None:
            raise GemcmcError(
                "The Gibbs sampler needs independent priors on lam and the shapes, and "
                f"this prior on {self.location} would tie the parameters together.",
                "Use the default method, which is exact and quicker.",
                "Use --method auto, which is exact and quicker.",
            )
        probed = self._probed(data)
        run = in_rate._gibbs(data, plan, [self._start_in_rate(each) for each in starts])[0]
        law = in_rate.law(run.logs)
        logs = {name: np.array(law.log_of(name)) for name in self.free}
        return replace(run, logs=logs), probed

    def _start_in_rate(self, start: Start) -> Start:
        start = dict(start)
        if "scale" in start:
            if "beta" in self.priors:
                start.setdefault("beta", 1.0)
            start["lam"] = start.pop("scale") ** -start.get("beta", self.known.get("beta", 1.0))
        return start


class RateOrScaleModel(ExponentiatedModel, ExponentiatedScaleModel):
    """GE or EW: in the papers' lam, unless the user speaks of the scale."""

    def __init__(self, *, lam: Any, scale: Any, **shapes: Any) -> None:
        if lam is not None and scale is not None:
            raise GemcmcError(
                "lam and scale are two names for the time scale, and both were given.",
                "Give one of them.",
            )
        self.is_in_rate = scale is None
        if self.is_in_rate:
            self.location, shapes = "lam", shapes | {"lam": lam}
        super().__init__(scale=scale, **shapes)

    @property
    def title(self) -> str:  # type: ignore[override]
        return self._special_case[0]

    @property
    def formula(self) -> str:  # type: ignore[override]
        return self._special_case[1]

    @property
    def _special_case(self) -> tuple[str, str]:
        """The name and the formula, without the shapes that are known to be 1."""
        has_alpha, has_beta = (n in self.defaults and self.known.get(n) != 1 for n in _SHAPES)
        law = _SPECIAL_CASES[has_alpha, has_beta]
        inner = f"1 - exp(-lam t{'^beta' * has_beta})"
        in_rate = f"F(t) = ({inner})^alpha" if has_alpha else f"F(t) = {inner}"
        return law.title, in_rate if self.is_in_rate else law.formula

    def _defaults(self) -> dict[str, Prior]:
        return dict(type(self).defaults) if self.is_in_rate else super()._defaults()

    @property
    def reported(self) -> tuple[str, ...]:
        """The rows of a summary: the free parameters, and for EW the scale."""
        has_scale = "beta" in self.defaults and "lam" in self.priors
        return (*self.free, "scale") if has_scale else super().reported

    @property
    def names(self) -> tuple[str, ...]:
        """Every parameter that can be asked for by name."""
        return tuple(dict.fromkeys([*self.defaults, "lam", "scale"]))

    @property
    def constructor(self) -> str:
        return type(self).__name__

    def location_line(self, shapes: tuple[Any, ...]) -> tuple[Any, Any]:
        if not self.is_in_rate:
            return super().location_line(shapes)
        return 0.0, self.standard.log_derived("lam", 1.0, *shapes)

    @property
    def _is_set_by_median_life(self) -> bool:
        return "beta" in self.defaults

    @property
    def _startable(self) -> tuple[str, ...]:
        return self.free if self.is_in_rate else super()._startable
