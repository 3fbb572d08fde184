"""The family that a study's truth implies, where the user names no model."""

from collections.abc import Mapping, Sequence
from typing import Any

from gemcmc.families.exponentiated import (
    ExponentiatedWeibull,
    GeneralizedExponential,
    ReversedHazard,
)
from gemcmc.families.standard import Exponential, Gamma, LogLogistic, LogNormal, Weibull
from gemcmc.models.model import Model
from gemcmc.models.one_sample import ScaleModel
from gemcmc.numerics.errors import GemcmcError
from gemcmc.targets.exponentiated.spec import PARAMETERS
from gemcmc.vocabulary.distributions import (
    Distribution,
    ExponentiatedDistribution,
    ScaledDistribution,
)
from gemcmc.vocabulary.laws import StandardLaw
from gemcmc.vocabulary.time_scales import LOG_TIME

_PAPERS = (GeneralizedExponential, ExponentiatedWeibull)
_BY_TITLE = {
    family.standard.title: family
    for family in (Exponential, Weibull, LogNormal, LogLogistic, Gamma, *_PAPERS)
}


class _OfLaw(ScaleModel):
    """The family of a standard law that is the user's own."""

    def __init__(self, standard: StandardLaw) -> None:
        self.standard = standard
        super().__init__()

    def record(self) -> dict[str, Any]:
        return {"standard": self.standard}


def model_and_values(law: Distribution) -> tuple[Model, dict[str, float]] | None:
    """The family of one distribution, with its default priors, and the parameters' values."""
    model: Model
    if isinstance(law, ScaledDistribution):
        family = _BY_TITLE.get(law.standard.title)
        is_built_in = family is not None and type(family.standard) is type(law.standard)
        model = family() if family and is_built_in else _OfLaw(law.standard)
        return model, {name: float(law.value_of(name)) for name in (*law.standard.shapes, "scale")}
    if not isinstance(law, ExponentiatedDistribution):
        return None
    values = {n: float(law.value_of(n)) for n in PARAMETERS if n != "beta" or law.beta != 1}
    if law.time_scale is not LOG_TIME:
        return ReversedHazard(law.time_scale.baseline), values  # type: ignore[attr-defined]
    return _PAPERS["beta" in values](), values


def default_model(truths: Sequence[tuple[Model | None, Mapping[str, Any] | None]]) -> Model:
    """The truths' own family; GE for bare values, or EW if any of them has a beta."""
    own = [model for model, _ in truths if model is not None]
    names = {n for model, values in truths for n in values or (model.defaults if model else ())}
    if all(isinstance(model, _PAPERS) for model in own):
        is_bare = len(own) < len(truths)
        if names <= {*PARAMETERS, *["scale"] * (not is_bare)}:
            return _PAPERS["beta" in names]()
    elif any(all(type(model) is each for model, _ in truths) for each in _BY_TITLE.values()):
        return type(own[0])()
    if any(isinstance(model, ReversedHazard) for model in own):
        raise GemcmcError(
            "A truth with a baseline needs a model to analyse it.",
            "Give model=ReversedHazard(...).",
        )
    raise GemcmcError(
        f"A name in truth is not GE's or EW's, among {', '.join(sorted(map(str, names))):.200}.",
        "Give the model that has these parameters, as in model=gm.families.Weibull().",
    )
