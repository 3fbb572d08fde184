"""Priors, losses and starting values as they are typed: name(1, 2), name(a=1, b=2) or name:1,2.

Nothing is evaluated. Only names on a fixed list are looked up.
"""

import math
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from gemcmc.cli.values import is_numeral
from gemcmc.numerics.errors import GemcmcError
from gemcmc.storage.scipy_families import scipy_argument_names, scipy_family
from gemcmc.vocabulary import losses
from gemcmc.vocabulary.priors import Gamma, LogNormal, as_prior

_CALL = re.compile(r"([a-z][\w.\- ]*+)(?:\((.*)\)|:(.*))?", re.I | re.A)
_SCIPY = re.compile(r"^scipy\.(?:stats\.)?")
_PRIOR_FORMS = (
    "Give a known value, or a prior such as 'gamma(shape=2,rate=0.5)', 'gamma(mean=4,sd=2)', "
    "'lognormal(median=4,sigma=1)', 'lognormal(low=1,high=20)', 'uniform(1,20)', jeffreys or "
    "'scipy.halfcauchy(scale=5)'."
)

# The names of a call's arguments, and what takes them. Bare numbers go to the first form.
Forms = dict[tuple[str, ...], Callable[..., Any]]


def _uniform(low: float, high: float) -> Any:
    if not 0 < high - low < math.inf:
        raise GemcmcError(f"low ({low:g}) must be below high ({high:g}), and both finite.")
    return scipy_family("uniform")(loc=low, scale=high - low)


_INTERVALS = (("low", "high"), ("low", "high", "prob"))
_PRIORS: dict[str, Forms] = {
    "gamma": {
        ("shape", "rate"): Gamma,
        ("mean", "sd"): Gamma.from_mean_sd,
        **dict.fromkeys(_INTERVALS, Gamma.from_interval),
    },
    "lognormal": {
        ("median", "sigma"): LogNormal,
        **dict.fromkeys(_INTERVALS, LogNormal.from_interval),
    },
    "uniform": {("low", "high"): _uniform},
    "jeffreys": {(): Gamma.jeffreys},
    "modifiedjeffreys": {(): Gamma.modified_jeffreys},
}
_LOSSES: dict[str, Forms] = {
    "squarederror": {(): losses.SquaredError},
    "absoluteerror": {(): losses.AbsoluteError},
    "zeroone": {(): losses.ZeroOne},
    "squaredlog": {(): losses.SquaredLog},
    "precautionary": {(): losses.Precautionary},
    "entropy": {("c",): losses.Entropy, (): losses.Entropy},
    "linex": {("c",): losses.Linex},
}


def parse_prior(flag: str, text: str) -> Any:
    """A prior, or a float for a known value."""

    def build() -> Any:
        if is_numeral(text):
            given = float(text)
        else:
            given = _frozen(text) if _SCIPY.match(text.strip()) else _called(text, _PRIORS)
        return as_prior(flag.lstrip("-"), given)

    return _explained(flag, text, build, _PRIOR_FORMS)


def parse_baseline(text: str) -> Any:
    fix = "Give a SciPy distribution such as 'scipy.lognorm(0.5,scale=60)'."
    return _explained("--baseline", text, lambda: _frozen(text), fix)


def parse_loss(text: str) -> losses.Loss:
    fix = (
        "Give squared-error, absolute-error, zero-one, squared-log, precautionary, "
        "'entropy(C)' or 'linex(C)'."
    )
    return _explained("--loss", text, lambda: _called(text, _LOSSES), fix)


def parse_start(text: str, names: Sequence[str]) -> dict[str, float]:
    def build() -> dict[str, float]:
        start = _arguments(text, ())
        if not start or not start.keys() <= set(names):
            raise GemcmcError(f"The free parameters are {', '.join(names)}.")
        return start

    return _explained("--init", text, build, "Write it as alpha=4,lam=0.01.")


def _explained(flag: str, text: str, build: Callable[[], Any], fix: str) -> Any:
    try:
        return build()
    except GemcmcError as error:
        raise GemcmcError(f"{flag} {text!r:.80}: {error.problem}", fix) from None
    except ArithmeticError:
        raise GemcmcError(f"{flag} {text!r:.80}: Its numbers are too extreme.", fix) from None


def _split(text: str) -> tuple[str, str]:
    if not (match := _CALL.fullmatch(text.strip())):
        raise GemcmcError("It is not a name with numbers in brackets.")
    return match[1].strip(), match[2] or match[3] or ""


def _called(text: str, known: dict[str, Forms]) -> Any:
    name, inside = _split(text)
    if not (forms := known.get(re.sub(r"[-_ ]", "", name.lower()))):
        raise GemcmcError(f"The name {name!r:.40} is not known.")
    arguments = _arguments(inside, next(iter(forms)))
    for names, build in forms.items():
        if set(names) == arguments.keys():
            return build(**arguments)
    raise GemcmcError(f"It takes {' or '.join(f'({_joined(names)})' for names in forms)}.")


def _frozen(text: str) -> Any:
    name, inside = _split(text)
    if (family := scipy_family(_SCIPY.sub("", name))) is None:
        raise GemcmcError(f"SciPy has no continuous distribution {name!r:.40}.")
    names = scipy_argument_names(family)
    arguments = _arguments(inside, names)
    if not set(names[:-2]) <= arguments.keys() <= set(names):
        raise GemcmcError(f"It takes ({_joined(names)}), of which the last two are optional.")
    try:
        with warnings.catch_warnings(action="error"):  # Some families only warn of a bad argument.
            frozen = family(**arguments)
            median = frozen.median()
    except (ArithmeticError, TypeError, ValueError, Warning) as error:
        raise GemcmcError(f"SciPy refuses these arguments ({error!s:.150}).") from None
    if not 0 < median < math.inf:
        raise GemcmcError(f"With these arguments its median is {median:g}, not a positive number.")
    return frozen


def _arguments(inside: str, by_position: Sequence[str]) -> dict[str, float]:
    arguments: dict[str, float] = {}
    for place, part in enumerate(inside.split(",") if inside.strip() else []):
        name, _, value = (piece.strip() for piece in part.rpartition("="))
        value = value.replace("math.inf", "inf")  # as a prior prints itself
        if not (is_numeral(value) or value in ("inf", "-inf")):
            raise GemcmcError(f"{value!r:.40} is not a number.")
        if not name and place >= len(by_position):
            raise GemcmcError(f"The number {value} is one too many, or needs a name.")
        if (name := name or by_position[place]) in arguments:
            raise GemcmcError(f"{name:.40} is given twice.")
        arguments[name] = float(value)
    return arguments


def _joined(names: Sequence[str]) -> str:
    return ", ".join(names)
