"""Models and priors from JSON values. Only names on a fixed list are ever looked up."""

from collections.abc import Mapping
from typing import Any

from gemcmc import families
from gemcmc.models.batches import Batches
from gemcmc.models.competing_modes import CompetingModes
from gemcmc.models.limited_failure import LimitedFailure
from gemcmc.models.model import Model
from gemcmc.models.regression import Regression
from gemcmc.numerics.arguments import is_number, one_of
from gemcmc.numerics.errors import GemcmcError
from gemcmc.storage.encoding import MODELS, PRIORS
from gemcmc.storage.random_variables import variable_from
from gemcmc.storage.scipy_families import scipy_family
from gemcmc.vocabulary import priors

_WIDER: dict[str, Any] = {
    m.__name__: m for m in (Regression, Batches, CompetingModes, LimitedFailure)
}
_SCIPY = "scipy.stats."


def model_from(value: Any, format_number: int) -> Model:
    model = _decoded(_from_first_format(value) if format_number == 1 else value)
    if not isinstance(model, Model):
        raise GemcmcError("It holds no model.")
    return model


def _decoded(value: Any) -> Any:
    """The inverse of `storage.encoding.encoded`."""
    if isinstance(value, list):
        return [_decoded(each) for each in value]
    if not isinstance(value, Mapping):
        return value
    match value["kind"]:
        case "number":
            return float(value["text"])
        case "mapping":
            return {key: _decoded(each) for key, each in value["items"]}
        case "scipy family":
            return _scipy(value["name"])
        case "random variable":
            return variable_from(value["tree"])
    arguments = {key: _decoded(each) for key, each in value["arguments"].items()}
    match one_of("A part's kind", value["kind"], ("model", "prior", "scipy")):
        case "model":
            name = one_of("The model", value["name"], MODELS)
            return (_WIDER.get(name) or getattr(families, name)).from_record(arguments)
        case "prior":
            return getattr(priors, one_of("The prior", value["name"], PRIORS))(**arguments)
    if not all(map(is_number, arguments.values())):
        raise GemcmcError(f"The arguments of {value['name']!r:.60} are not numbers.")
    return _scipy(value["name"])(**arguments)


def _scipy(name: str) -> Any:
    if (family := scipy_family(name)) is None:
        raise GemcmcError(f"This version of SciPy has no distribution {name!r:.60}.")
    return family


def _from_first_format(record: Mapping[str, Any]) -> dict[str, Any]:
    """Format 1 had three families, and kept a model's priors apart from its known values."""

    def distribution(saved: Mapping[str, Any]) -> dict[str, Any]:
        kind = "scipy" if saved["name"].startswith(_SCIPY) else "prior"
        numbers = {k: x if is_number(x) else float(x) for k, x in saved["arguments"].items()}
        return {"kind": kind, "name": saved["name"].removeprefix(_SCIPY), "arguments": numbers}

    arguments: dict[str, Any] = {name: float(value) for name, value in record["known"].items()}
    arguments |= {name: distribution(prior) for name, prior in record["priors"].items()}
    if "baseline" in record:
        arguments["baseline"] = distribution(record["baseline"])
    return {"kind": "model", "name": record["family"], "arguments": arguments}
