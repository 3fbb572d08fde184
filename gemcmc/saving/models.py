"""Models and priors as plain JSON values. Only names on a fixed list are ever looked up."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from gemcmc.families.exponentiated import (
    ExponentiatedWeibull,
    GeneralizedExponential,
    ReversedHazard,
)
from gemcmc.models.model import Model
from gemcmc.numerics.arguments import is_number, one_of
from gemcmc.numerics.errors import GemcmcError
from gemcmc.vocabulary.priors import Gamma, LogNormal, Prior, ScipyPrior, frozen_arguments
from gemcmc.vocabulary.spec import ModelSpec

_FAMILIES = {
    family.__name__: family
    for family in (GeneralizedExponential, ExponentiatedWeibull, ReversedHazard)
}
_PRIORS = {prior.__name__: prior for prior in (Gamma, LogNormal)}
_SCIPY = "scipy.stats."


class UnsavableError(GemcmcError):
    """The model holds the user's own code, which a file cannot."""


def model_record(model: ModelSpec) -> dict[str, Any]:
    if type(model) not in _FAMILIES.values():
        raise _unsavable(f"The model's class, {type(model).__name__},")
    record = {
        "family": type(model).__name__,
        "priors": {name: _prior_record(name, prior) for name, prior in model.priors.items()},
        "known": dict(model.known),
    }
    if isinstance(model, ReversedHazard):
        record["baseline"] = _scipy_record("The baseline", model.baseline)
    return record


def model_from(record: Mapping[str, Any]) -> Model:
    family = _FAMILIES[one_of("The family", record["family"], _FAMILIES)]
    given = {name: _distribution_from(prior) for name, prior in record["priors"].items()}
    known = {name: float(value) for name, value in record["known"].items()}
    if sorted([*given, *known]) != sorted(family.defaults):
        raise GemcmcError(f"The parameters are not those of {family.__name__}.")
    if family is ReversedHazard:
        given["baseline"] = _distribution_from(record["baseline"])
    return family(**given, **known)


def scipy_family(name: str) -> Any:
    """The continuous family of that name in `scipy.stats`, or None."""
    from scipy import stats

    family = vars(stats).get(name)
    return family if isinstance(family, stats.rv_continuous) else None


def scipy_argument_names(family: Any) -> Sequence[str]:
    return [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]


def _prior_record(name: str, prior: Prior) -> dict[str, Any]:
    if type(prior) is ScipyPrior:
        return _scipy_record(f"The prior on {name}", prior.distribution)
    if type(prior) is Gamma or type(prior) is LogNormal:
        return {"name": type(prior).__name__, "arguments": asdict(prior)}
    raise _unsavable(f"The prior on {name}")


def _scipy_record(role: str, frozen: Any) -> dict[str, Any]:
    family = scipy_family(frozen.dist.name)
    if type(family) is not type(frozen.dist):
        raise _unsavable(role)
    arguments = frozen_arguments(frozen)
    if family(**arguments).support() != frozen.support():
        raise _unsavable(role)
    return {"name": _SCIPY + family.name, "arguments": {k: _plain(v) for k, v in arguments.items()}}


def _plain(value: Any) -> int | float | str:
    """JSON has no infinity, which a truncated normal often needs."""
    if isinstance(value, numbers.Integral):
        return int(value)
    return float(value) if math.isfinite(value) else str(float(value))


def _distribution_from(record: Mapping[str, Any]) -> Any:
    name = record["name"]
    build = scipy_family(name.removeprefix(_SCIPY)) if name.startswith(_SCIPY) else _PRIORS[name]
    if build is None:
        raise GemcmcError(f"This version of SciPy has no distribution {name!r:.60}.")
    arguments = record["arguments"].items()
    return build(**{key: value if is_number(value) else float(value) for key, value in arguments})


def _unsavable(what: str) -> UnsavableError:
    return UnsavableError(
        f"{what} is your own code, and a saved fit holds no code.",
        "Use Gamma, LogNormal or a distribution in scipy.stats; or keep only the draws, with "
        "to_arviz().to_netcdf(path).",
    )
