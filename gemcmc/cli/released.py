"""Scripts read the exponential and the Weibull as cases of EW: they expect lam, and alpha = 1."""

from dataclasses import replace
from typing import Any

from gemcmc.families import Exponential, Weibull
from gemcmc.report.questions import Questions
from gemcmc.vocabulary.priors import Gamma
from gemcmc.vocabulary.spec import ModelSpec


def with_released_parameters(questions: Questions, model: ModelSpec) -> Questions:
    if not isinstance(model, Exponential | Weibull):
        return questions
    return replace(questions, derived=("lam",))


def known_values(model: ModelSpec) -> dict[str, float]:
    return (
        {"alpha": 1.0, **model.known} if isinstance(model, Exponential | Weibull) else model.known
    )


def priors(model: ModelSpec) -> dict[str, Any]:
    """For any one beta, the default 1/scale is 1/lam."""
    if isinstance(model, Exponential | Weibull) and not model.has_own_location:
        return {**model.priors, "lam": Gamma.jeffreys()}
    return model.priors
