"""The prior that gives the standard bound for a Weibull of known shape, even with no failures."""

from collections.abc import Mapping
from typing import Any

from gemcmc.numerics.arguments import is_number, positive_number
from gemcmc.numerics.errors import GemcmcError
from gemcmc.vocabulary.laws.standard import StandardLaw
from gemcmc.vocabulary.priors import Gamma

WEIBAYES = "weibayes"


def is_weibayes(given: Any) -> bool:
    return isinstance(given, str) and given.lower() == WEIBAYES


def known_weibull_shape(standard: StandardLaw, values: Mapping[str, Any]) -> float | None:
    """Beta, if these values of its shapes make the law one Weibull."""
    alpha, beta = (values.get(name) if name in standard.shapes else 1 for name in ("alpha", "beta"))
    if "lam" in standard.derived and is_number(alpha) and alpha == 1 and is_number(beta):
        return positive_number("A known beta", beta)
    return None


def has_weibayes_prior(model: Any) -> bool:
    """Whether it is one Weibull of known shape, with this prior however it was written."""
    if (location := getattr(model, "location", "")) not in model.priors:
        return False
    standard, known = getattr(model, "standard", None), model.known
    if standard is None or known_weibull_shape(standard, known) is None:
        return False
    return bool(model.priors[location] == weibayes_prior(standard, location, known))


def weibayes_prior(standard: StandardLaw, location: str, values: Mapping[str, Any]) -> Gamma:
    """Flat in lam = scale ** -beta."""
    beta = known_weibull_shape(standard, values)
    if beta is None:
        raise GemcmcError(
            "The Weibayes prior is for a Weibull whose shape is known, or an exponential.",
            "Give the shape, as in gm.families.Weibull(beta=2, scale='weibayes').",
            "Give the shape, as in --model weibull --beta 2 --scale weibayes.",
        )
    return Gamma(shape=1 if location == "lam" else -beta, rate=0)
