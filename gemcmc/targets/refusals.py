"""The errors for a posterior or an MLE that does not exist. Each ends with a way out."""

import math
import re
from collections.abc import Mapping
from typing import Any

from gemcmc.numerics.errors import ImproperPosteriorError, UndefinedEstimateError
from gemcmc.targets.evidence import ALL_FOUND_FAILED, ONE_AGE, Evidence
from gemcmc.vocabulary.laws.weibayes import WEIBAYES, known_weibull_shape
from gemcmc.vocabulary.priors import LogNormal
from gemcmc.vocabulary.spec import ModelSpec

_LEANS = "Give proper priors. The answers will lean on them, so try several. For example:"
_STANDARD = "With the shape known, the Weibayes prior gives the standard lower bound on life:"
_IF_KNOWN = "If you know the Weibull shape, say 2, then {} gives the standard Weibayes bound. "


def improper(
    model: ModelSpec, data: Evidence, reason: str, weak: Mapping[str, LogNormal]
) -> ImproperPosteriorError:
    """The error, whose example has the `weak` priors in place of the model's own."""
    problem = f"The posterior is improper: {reason}."
    python = flag = _LEANS
    if not data.failures and (standard := getattr(model, "standard", None)):
        (name, *others), beta = model.free, known_weibull_shape(standard, model.known)
        if beta and not others and name in ("scale", "lam"):
            call = _python(model, {name: WEIBAYES})
            return ImproperPosteriorError(
                problem, f"{_STANDARD}\n    {call}", f"{_STANDARD} --{name} {WEIBAYES}"
            )
        python = _IF_KNOWN.format("gm.families.Weibull(beta=2, scale='weibayes')") + python
        flag = _IF_KNOWN.format("--model weibull --beta 2 --scale weibayes") + flag
    flags = " ".join(_flag(model, name, prior) for name, prior in weak.items())
    return ImproperPosteriorError(
        problem, f"{python}\n    {_python(model, weak)}", f"{flag} {flags}"
    )


def wide_prior_about(log_centre: float, sigma: float) -> LogNormal:
    """With a round median, to be read in a message."""
    median = math.exp(min(max(log_centre, -690), 690))
    return LogNormal(median=float(f"{median:.1g}"), sigma=sigma)


def require_a_bounded_life(data: Evidence, *, can_narrow: bool) -> None:
    """Refuse an MLE where a longer, a shorter or a narrower life always fits better."""
    if not data.failures:
        raise no_mle(f"{data.none_failed}, so longer life always fits better")
    if data.last_working == -math.inf:
        raise no_mle(f"{ALL_FOUND_FAILED}, so shorter life always fits better")
    if can_narrow and data.one_age_fits_all:
        raise no_mle(f"{ONE_AGE}, so no distribution fits better than one with no spread")


def no_mle(reason: str) -> UndefinedEstimateError:
    return UndefinedEstimateError(
        f"There is no maximum likelihood estimate: {reason}.",
        "Use sample() or integrate() with proper priors, or give a parameter a known value.",
        "Use --method auto with proper priors, or give a shape its known value, as in "
        "--alpha 1 or --beta 2.",
    )


def _python(model: ModelSpec, replaced: Mapping[str, Any]) -> str:
    ours = r"(?<=[= ])(?=(?:LogNormal|Gamma|LifePrior|Beta)\(|Normal\(mean)"
    call = re.sub(ours, "gm.", model.describe_call(replaced))
    modules = [module for module in ("math", "scipy.stats") if f"{module}." in call]
    imports = f"import {', '.join(modules)}; " if modules else ""
    return f"{imports}{'gm.' if type(model).__module__.startswith('gemcmc.') else ''}{call}"


def _flag(model: ModelSpec, name: str, prior: LogNormal) -> str:
    text = f"lognormal({prior.median:g},{prior.sigma:g})"
    if name in ("alpha", "beta", "sigma", "scale", "lam"):
        return f"--{name} '{text}'"
    is_life = name == getattr(model, "location", None)
    return f"--{'life-prior' if is_life else 'prior'} '{name}={text}'"
