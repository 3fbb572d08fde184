"""From what a user gives for a parameter to a prior, or to its known value."""

from typing import Any

from gemcmc.numerics.arguments import finite_number, is_number, positive_number
from gemcmc.numerics.errors import GemcmcError
from gemcmc.vocabulary.priors.base import Prior
from gemcmc.vocabulary.priors.fractions import Beta
from gemcmc.vocabulary.priors.from_scipy import prior_from_scipy
from gemcmc.vocabulary.priors.frozen import is_frozen_continuous, is_random_variable
from gemcmc.vocabulary.priors.joint import JointMember, JointPrior
from gemcmc.vocabulary.priors.positive import Gamma, LogNormal
from gemcmc.vocabulary.priors.real import Flat

_NAMED: dict[str, dict[str, Prior]] = {
    "positive": {"jeffreys": Gamma.jeffreys(), "modified jeffreys": Gamma.modified_jeffreys()},
    "real": {"flat": Flat()},
    "probability": {"uniform": Beta(a=1, b=1), "jeffreys": Beta(a=0.5, b=0.5)},
}
_CHOICES = {
    "positive": "Give Gamma(shape=, rate=), LogNormal(median=, sigma=), 'jeffreys', "
    "'modified-jeffreys', a frozen SciPy distribution such as scipy.stats.uniform(1, 9), "
    "or the known value.",
    "real": "Give Normal(mean=, sd=), 'flat', a frozen SciPy distribution such as "
    "scipy.stats.uniform(0.6, 0.2), or the known value.",
    "probability": "Give Beta(a=, b=), 'uniform', a frozen SciPy distribution such as "
    "scipy.stats.uniform(0, 0.2), or the known value.",
}
_VALUES = {
    "positive": "is positive",
    "real": "may have either sign",
    "probability": "is a fraction",
}


def as_prior(name: str, given: Any, range: str = "positive") -> Prior | float:
    """A prior, or a float for a known parameter."""
    if isinstance(given, Prior):
        return given if given.range == range else _in_range(name, given, range)
    if isinstance(given, JointPrior):
        return JointMember(given, name, range)
    if is_number(given):
        return _known(name, given, range)
    if isinstance(given, str):
        key = given.lower().replace("_", " ").replace("-", " ")
        if key in _NAMED[range]:
            return _NAMED[range][key]
    if is_frozen_continuous(given) or is_random_variable(given):
        return prior_from_scipy(name, given, range)
    raise GemcmcError(f"{name}={given!r:.80} is neither a prior nor a number.", _CHOICES[range])


def _known(name: str, value: Any, range: str) -> float:
    if range == "real":
        return finite_number(f"A known {name}", value)
    if range == "probability" and not 0 < value <= 1:
        raise GemcmcError(
            f"A known {name} must be above 0 and at most 1, not {value!r}.", "Write 5% as 0.05."
        )
    return positive_number(f"A known {name}", value)


def _in_range(name: str, prior: Prior, range: str) -> Prior:
    """A prior from a narrower range, such as a log-normal for a positive coefficient."""
    from scipy import stats

    twin = getattr(prior, "distribution", None)
    if type(prior) is Gamma and prior.is_proper:
        twin = stats.gamma(prior.shape, scale=1 / prior.rate)
    elif type(prior) is LogNormal:
        twin = stats.lognorm(prior.sigma, scale=prior.median)
    elif type(prior) is Beta:
        twin = stats.beta(prior.a, prior.b)
    if twin is None or (range == "probability" and prior.tails.high > 1):
        raise GemcmcError(
            f"{name} {_VALUES[range]}, so it cannot have the prior {prior!r:.80}.", _CHOICES[range]
        )
    return prior_from_scipy(name, twin, range)
