"""Estimators: an engine with a model and a loss, or the user's own function."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from gemcmc.analyses.fitting import require_model
from gemcmc.models import stacked as batches
from gemcmc.models.model import Model
from gemcmc.numerics.arguments import is_number, one_of
from gemcmc.numerics.errors import GemcmcError
from gemcmc.studies.experiments import Experiment, Sample, Stream
from gemcmc.studies.grids import listed
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.losses import LossLike, as_loss
from gemcmc.vocabulary.quantities import Quantity, as_quantity
from gemcmc.vocabulary.ranges import RANGES

_SAMPLERS = ("auto", "gibbs", "nuts")
_ENGINES = ("mle", "lindley", "integrate", *_SAMPLERS)
_SAMPLER_OPTIONS = ("chains", "draws", "warmup", "thin", "init")


@dataclass(frozen=True)
class Estimator:
    """One of gemcmc's engines, as a study is to apply it.

    Args:
        engine: "mle", "lindley", "integrate", or the sampler "auto", "gibbs" or "nuts".
        model: The family and priors to fit; by default, the study's.
        loss: The loss that the estimate minimises; by default, squared error.
        known: Names of parameters whose true value the estimator is told.
        interval: "equal-tailed" or "hpd"; for the MLE also "delta", "wald" or "profile".
        options: For a sampler, `chains`, `draws`, `warmup`, `thin` and `init`.
    """

    engine: str
    model: Model | None = None
    _: KW_ONLY
    loss: LossLike = None
    known: str | Sequence[str] = ()
    interval: str = "equal-tailed"
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        is_mle = one_of("engine", self.engine, _ENGINES) == "mle"
        kinds = ("equal-tailed", "hpd", *(("delta", "wald", "profile") if is_mle else ()))
        one_of("interval", self.interval, kinds)
        if self.model is not None:
            require_model(self.model)
        if is_mle and self.loss is not None:
            raise GemcmcError("The MLE takes no loss.", "Leave it out, or use a Bayesian engine.")
        as_loss(self.loss)
        if not isinstance(self.options, Mapping) or (self.options and self.engine not in _SAMPLERS):
            raise GemcmcError("options is a mapping of settings, for the samplers only.")
        for name in self.options:
            one_of("A sampler's option", name, _SAMPLER_OPTIONS)


class Method(ABC):
    """An estimator that is ready to run."""

    can_batch = False
    loss: Any = None
    has_batched_intervals = False

    @property
    def fit_key(self) -> Hashable:
        """Methods with the same key share their fits."""
        return id(self)

    def fit_many(self, sample: Sample) -> Any:
        """What `batches.fit_many` gives."""
        return None

    @abstractmethod
    def fit(self, sample: Sample, test: int) -> Any: ...

    @abstractmethod
    def estimate(self, fit: Any, quantity: Quantity) -> float: ...

    @abstractmethod
    def interval(self, fit: Any, quantity: Quantity, prob: float) -> Sequence[float]: ...


class EngineMethod(Method):
    def __init__(self, estimator: Estimator, model: Model, experiment: Experiment) -> None:
        self._given = estimator.model or model
        self._engine, self._model = estimator.engine, experiment.fixed(self._given)
        self._kind, self._options = estimator.interval, dict(estimator.options)
        names = listed("known", estimator.known) if estimator.known else []
        self._known = tuple(one_of("A name in known", name, self._model.free) for name in names)
        if set(self._known) == set(self._model.free):
            raise GemcmcError("Every parameter is known, so there is nothing to estimate.")
        self.loss = None if self._engine == "mle" else as_loss(estimator.loss)
        self.can_batch = batches.suits(self._model, self._engine, self._known)
        is_normal = self._engine != "integrate" and self._kind in ("hpd", "delta")
        self.has_batched_intervals = is_normal or self._kind == "equal-tailed"

    @property
    def fit_key(self) -> Hashable:
        return self._engine, id(self._given), self._known, repr(self._options)

    def record(self) -> dict[str, Any]:
        told = {"known": sorted(self._known), "options": dict(sorted(self._options.items()))}
        asked = {"loss": self.loss, "interval": self._kind}
        return {"engine": self._engine, "model": self._model, **told, **asked}

    def fit_many(self, sample: Sample) -> Any:
        known = {name: sample.true_log(name) for name in self._known}
        return batches.fit_many(self._model, self._engine, sample.records, known)

    def fit(self, sample: Sample, test: int) -> Any:
        model, data = self._model, sample.data(test)
        if self._known:
            told = (as_quantity(name, model) for name in self._known)
            model = model.with_priors({q.label: float(sample.truth(q)[test]) for q in told})
        if self._engine not in _SAMPLERS:
            return sample.experiment.asked_of(getattr(model, self._engine)(data))
        seed = sample.generator(Stream.FIT, test)
        fit = model.sample(
            data, method=self._engine, seed=seed, threads=1, progress=False, **self._options
        )
        return sample.experiment.asked_of(fit)

    def estimate(self, fit: Any, quantity: Quantity) -> float:
        return fit.estimate(quantity, self.loss)

    def interval(self, fit: Any, quantity: Quantity, prob: float) -> Sequence[float]:
        return fit.interval(quantity, prob, self._kind)


class OwnMethod(Method):
    """A function of the data, and of `rng` if it has an argument of that name."""

    def __init__(self, function: Callable[..., Any], model: Model, quantities: int) -> None:
        self._function, self._model, self._quantities = function, model, quantities
        try:
            self._takes_rng = "rng" in inspect.signature(function).parameters
        except (TypeError, ValueError):
            self._takes_rng = False

    def record(self) -> dict[str, Any]:
        return {"function": self._function, "model": self._model}

    def fit(self, sample: Sample, test: int) -> Any:
        extra = {"rng": sample.generator(Stream.FIT, test)} if self._takes_rng else {}
        return sample.experiment.asked_of(self._function(sample.data(test), **extra))

    def estimate(self, fit: Any, quantity: Quantity) -> float:
        if hasattr(fit, "estimate"):
            return fit.estimate(quantity)
        return self._numbers(fit, quantity)[0]

    def interval(self, fit: Any, quantity: Quantity, prob: float) -> Sequence[float]:
        if hasattr(fit, "estimate"):
            return fit.interval(quantity, prob) if hasattr(fit, "interval") else (math.nan,) * 2
        return self._numbers(fit, quantity)[1:]

    def _numbers(self, fit: Any, quantity: Quantity) -> Sequence[float]:
        """The estimate and the ends of its interval, with NaN for what was not given."""
        found = fit if self._quantities == 1 or fit is None else ()
        if isinstance(fit, Mapping) and quantity.label in fit:
            found = fit[quantity.label]
        elif isinstance(fit, Mapping) and all(name in fit for name in self._model.free):
            ranges = {name: RANGES[self._model.range_of(name)] for name in self._model.free}
            logs = {name: each.link(_three(fit[name], name)[0]) for name, each in ranges.items()}
            fit = self._model.law(logs)
        if isinstance(fit, Distribution) and not fit.shape:
            found = float(quantity.scale.unlink(quantity.linked(fit)))
        return _three(found, quantity.label)


def as_method(given: Any, model: Model, experiment: Experiment, quantities: int) -> Method:
    if isinstance(given, Method):
        return given
    if isinstance(given, str | Estimator):
        return EngineMethod(
            Estimator(given) if isinstance(given, str) else given, model, experiment
        )
    if callable(given) and not isinstance(given, type):
        return OwnMethod(given, experiment.asked_of(experiment.fixed(model)), quantities)
    raise GemcmcError(
        f"{given!r:.80} is not an estimator.",
        "Give an engine's name such as 'mle', an Estimator(engine, model), or a function of the "
        "data.",
    )


def named_methods(
    given: Any, model: Model, experiment: Experiment, quantities: int
) -> dict[str, Method]:
    """A mapping keeps its names; the members of a list are named by engine or function."""
    pairs: list[tuple[Any, Any]] = list(given.items()) if isinstance(given, Mapping) else []
    for each in [] if pairs else listed("estimators", given or []):
        name = each if isinstance(each, str) else getattr(each, "engine", None)
        pairs.append((name or getattr(each, "__name__", "function").strip("<>"), each))
    methods = {str(name): as_method(each, model, experiment, quantities) for name, each in pairs}
    if len(methods) < len(pairs):
        raise GemcmcError(
            "Two estimators have the same name.", "Give a mapping from names to them."
        )
    return methods


def _three(given: Any, label: str) -> Sequence[float]:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if given is None or is_number(given):
        return math.nan if given is None else float(given), math.nan, math.nan
    if isinstance(given, list | tuple) and len(given) == 3 and all(map(is_number, given)):
        return [float(each) for each in given]
    raise GemcmcError(
        f"Your estimator gave no estimate of {label}.",
        f"Return a fit, a distribution, or a mapping from {label!r} to a number or to "
        "(estimate, low, high). A bare number will do if the study has one quantity.",
    )
