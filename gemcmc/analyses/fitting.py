"""Turn the models and fits that users hand over into posteriors and draws."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, cast

import numpy as np

from gemcmc.analyses.paired_models import Paired
from gemcmc.models.model import Model
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError, MisfitWarning, collect_warnings, warn
from gemcmc.results.base import Result
from gemcmc.results.posterior import Posterior
from gemcmc.results.samples import Samples
from gemcmc.vocabulary.contrasts import has_two_lives
from gemcmc.vocabulary.lifetimes import Lifetimes

Candidate = Model | Posterior

_CHAINS = 4
_FEWEST_PER_CHAIN = 1000  # enough for the convergence checks to pass when all is well


def require_posterior(given: Any, caller: str) -> Posterior:
    if not isinstance(given, Posterior):
        raise GemcmcError(
            f"{caller} needs a whole posterior, not a {type(given).__name__}.",
            "Give it the result of model.sample(data) or model.integrate(data).",
            "Use --method auto or integrate.",
        )
    model_of(given)  # refuses a contrast
    return given


@contextmanager
def misfit_unsaid() -> Iterator[None]:
    """For a check whose very question is whether the model fits."""
    with collect_warnings() as warnings:
        yield
    for warning in warnings:
        if not isinstance(warning, MisfitWarning):
            warn(warning)


def require_model(given: Any) -> Model:
    if not isinstance(given, Model):
        raise GemcmcError(
            f"{given!r:.80} is not a model.", "Give an instance such as GeneralizedExponential()."
        )
    return given


def model_of(given: Model | Result) -> Model:
    """The model that was fitted, also where the result is a view of it."""
    if not isinstance(given, Result):
        return given
    if isinstance(given.model, Paired):
        raise has_two_lives()
    return cast(Model, given.whole.model)


def checked_candidate(given: Any, data: Lifetimes) -> Candidate:
    """A model, or a posterior of these very data."""
    if not isinstance(given, Posterior):
        return require_model(given)
    columns = model_of(given).columns
    if given.data != data or given.data.covariates.only(columns) != data.covariates.only(columns):
        raise GemcmcError(
            f"The fit of {given.model!r} is to other data.", "Give the model, to fit it afresh."
        )
    return given


def named_candidates(given: Any, data: Lifetimes) -> dict[str, Candidate]:
    """A mapping keeps its names; the members of a list are named by what sets them apart."""
    if not isinstance(given, Mapping | list | tuple) or not given:
        raise GemcmcError(
            f"models must be a list of models, or a mapping from names to them, not {given!r:.80}.",
            "For example: {'GE': GeneralizedExponential(), 'EW': ExponentiatedWeibull()}.",
        )
    if isinstance(given, Mapping):
        candidates = [checked_candidate(each, data) for each in given.values()]
        names = [*map(str, given)]
    else:
        candidates = [checked_candidate(each, data) for each in given]
        names = _short_names([*map(model_of, candidates)])
    named: dict[str, Candidate] = {}
    for name, candidate in zip(names, candidates, strict=True):
        while name in named:
            name += f" {len(named) + 1}"
        named[name] = candidate
    return named


def _short_names(models: list[Model]) -> list[str]:
    """The calls that build the models, less their defaults, and less a family that all share."""
    is_one_family = len({type(model) for model in models}) == 1
    names = []
    for model in models:
        call = repr(model)
        for name, usual in model.defaults.items():
            call = re.sub(rf"(?<=[( ]){re.escape(f'{name}={usual!r}')}(, |(?=\)))", "", call)
        call = call.replace(", )", ")").replace("families.", "")
        names.append(call.partition("(")[2][:-1] or "default priors" if is_one_family else call)
    return names


def samples_of(candidate: Candidate, data: Lifetimes, size: int, seed: Any) -> Samples:
    """The candidate's own draws, or at least `size` new ones.

    A quadrature is sampled afresh. Its nodes would do for averages, but they are too far apart
    to stand for the parameters where very many units make the sampling noise small.
    """
    if isinstance(candidate, Samples):
        return candidate.whole
    draws = max(-(-size // _CHAINS), _FEWEST_PER_CHAIN)
    return model_of(candidate).sample(data, chains=_CHAINS, draws=draws, seed=seed, progress=False)


def spread_logs(posterior: Posterior, size: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Exactly `size` draws of the parameters' logs, spread evenly over the chains."""
    posterior.warn_if_misfit()
    samples = samples_of(posterior, posterior.data, size, rng)
    with misfit_unsaid():  # a fresh sample would say the same in other numbers
        logs, weight = samples.weighted_logs()
    chosen = np.arange(size) * len(weight) // size
    return {name: log[chosen] for name, log in logs.items()}
