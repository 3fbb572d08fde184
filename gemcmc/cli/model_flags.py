"""The flags that choose a model and its priors."""

import argparse
from typing import TYPE_CHECKING, Any

from gemcmc.numerics.errors import GemcmcError

if TYPE_CHECKING:
    from gemcmc.models.model import Model

# The parameters that each model leaves to the user.
PARAMETERS_OF = {
    "exponential": ("lam",),
    "weibull": ("lam", "beta"),
    "ge": ("alpha", "lam"),
    "ew": ("alpha", "lam", "beta"),
    "reversed-hazard": ("alpha",),
}
_PRIORS = """F(t) = (1 - exp(-lam t^beta))^alpha. GE has beta = 1, and Weibull alpha = 1.
PRIOR is a number, for a known parameter, or one of these, in quotes:
  gamma(SHAPE,RATE)  gamma(mean=,sd=)  gamma(low=,high=)  uniform(LOW,HIGH)
  lognormal(MEDIAN,SIGMA)  lognormal(low=,high=)  jeffreys  modified-jeffreys
  scipy.NAME(...)
uniform(LOW,HIGH) takes the two ends, unlike SciPy's uniform(loc,scale)."""


def add_prior_flags(parser: argparse.ArgumentParser) -> Any:
    """Returns the group, for the flag that names the model."""
    group = parser.add_argument_group("model and priors", _PRIORS)
    group.add_argument("--alpha", metavar="PRIOR", help="default: jeffreys; for EW lognormal(1,3)")
    group.add_argument("--lam", metavar="PRIOR", help="default: jeffreys")
    group.add_argument("--beta", metavar="PRIOR", help="default: lognormal(1,1.5)")
    return group


def given_priors(arguments: argparse.Namespace, models: list[str]) -> dict[str, Any]:
    from gemcmc.cli.notation import parse_prior

    given = {n: text for n in PARAMETERS_OF["ew"] if (text := getattr(arguments, n)) is not None}
    for name in given:
        if not any(name in PARAMETERS_OF[model] for model in models):
            raise GemcmcError(
                f"--{name} does not apply to the model {' or '.join(models)}.",
                "Leave it out, or choose the model ew.",
            )
    return {name: parse_prior(f"--{name}", text) for name, text in given.items()}


def build_model(name: str, priors: dict[str, Any], baseline: str | None = None) -> "Model":
    """The model, with those of the priors that apply to it."""
    from gemcmc.cli.notation import parse_baseline
    from gemcmc.families.exponentiated import (
        ExponentiatedWeibull,
        GeneralizedExponential,
        ReversedHazard,
    )

    if (baseline is not None) != (name == "reversed-hazard"):
        raise GemcmcError(
            "The model reversed-hazard and a baseline need each other.",
            "Give both, as in --model reversed-hazard --baseline 'scipy.lognorm(0.5,scale=60)'.",
        )
    own = {key: prior for key, prior in priors.items() if key in PARAMETERS_OF[name]}
    if baseline is not None:
        return ReversedHazard(parse_baseline(baseline), **own)
    family = ExponentiatedWeibull if "beta" in PARAMETERS_OF[name] else GeneralizedExponential
    return family(**own) if "alpha" in PARAMETERS_OF[name] else family(alpha=1, **own)
