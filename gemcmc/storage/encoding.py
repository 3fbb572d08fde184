"""A model as JSON values. Whatever JSON lacks becomes an object that states its "kind"."""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from gemcmc.numerics.errors import GemcmcError
from gemcmc.storage.random_variables import tree_of
from gemcmc.storage.scipy_families import is_named
from gemcmc.vocabulary import priors
from gemcmc.vocabulary.spec import ModelSpec

# The classes that a file may name. `saving` looks up these and no others.
MODELS = (
    *("Exponential", "Weibull", "LogNormal", "LogLogistic", "Gamma", "FromScipy"),
    *("GeneralizedExponential", "ExponentiatedWeibull", "ReversedHazard"),
    *("Regression", "Batches", "CompetingModes", "LimitedFailure"),
)
PRIORS = ("Gamma", "LogNormal", "Normal", "Flat", "Beta", "LifePrior")


class UnsavableError(GemcmcError):
    """The result is no whole fit, or its model holds the user's own code, which a file cannot."""


def encoded(thing: Any, role: str = "The model") -> Any:
    """`role` says what the thing is, should it be refused."""
    if thing is None or isinstance(thing, str):
        return thing
    if isinstance(thing, bool | np.bool_):
        return bool(thing)
    if isinstance(thing, numbers.Integral):
        return int(thing)
    if isinstance(thing, numbers.Real):
        value = float(thing)
        return value if math.isfinite(value) else {"kind": "number", "text": str(value)}
    if isinstance(thing, np.ndarray):
        return encoded(thing.tolist(), role)
    if isinstance(thing, list | tuple):
        return [encoded(each, role) for each in thing]
    if isinstance(thing, Mapping):
        pairs = [[encoded(key, role), encoded(each, _role(key))] for key, each in thing.items()]
        return {"kind": "mapping", "items": pairs}
    return _named(thing, role)


def _named(thing: Any, role: str) -> dict[str, Any]:
    from scipy import stats

    name, is_ours = type(thing).__name__, type(thing).__module__.startswith("gemcmc.")
    if isinstance(thing, ModelSpec):
        if not is_ours:
            raise _own_code(f"The model's class, {name},")
        if name not in MODELS:
            raise UnsavableError(
                f"A saved fit cannot hold the model {thing!r:.300}.",
                "Keep only the draws, with to_arviz().to_netcdf(path).",
            )
        return _call("model", name, thing.record())
    if is_ours and name in PRIORS:
        given = {each.name: getattr(thing, each.name) for each in dataclasses.fields(thing)}
        return _call("prior", name, given, role)
    if type(thing) is priors.ScipyPrior:
        return _named(thing.distribution, role)
    if isinstance(thing, stats.rv_continuous) and is_named(thing):
        return {"kind": "scipy family", "name": thing.name}
    if priors.is_frozen_continuous(thing) and is_named(thing.dist):
        return _call("scipy", thing.dist.name, priors.frozen_arguments(thing))
    if priors.is_random_variable(thing) and (tree := tree_of(thing)):
        return {"kind": "random variable", "tree": tree}
    raise _own_code(role)


def _call(kind: str, name: str, given: Mapping[str, Any], role: str = "") -> dict[str, Any]:
    arguments = {key: encoded(each, role or _role(key)) for key, each in given.items()}
    return {"kind": kind, "name": name, "arguments": arguments}


def _role(key: Any) -> str:
    return f"What was given for {key!s:.60}"


def _own_code(what: str) -> UnsavableError:
    return UnsavableError(
        f"{what} is your own code, and a saved fit holds no code.",
        "Use one of gemcmc's or a distribution that scipy.stats names; or keep only the draws, "
        "with to_arviz().to_netcdf(path).",
    )
