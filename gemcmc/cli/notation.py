"""Priors, losses and starting values as they are typed: name(1, 2), name(a=1, b=2) or name:1,2.

Nothing is evaluated. Only names on a fixed list are looked up.
"""

import math
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from gemcmc.cli.conditions import parse_assignment, parse_condition
from gemcmc.cli.values import is_numeral
from gemcmc.numerics.errors import GemcmcError
from gemcmc.report.requirements import quantity_named
from gemcmc.storage.scipy_families import scipy_argument_names, scipy_family
from gemcmc.vocabulary import losses
from gemcmc.vocabulary.laws.weibayes import is_weibayes
from gemcmc.vocabulary.priors import Beta, Gamma, LifePrior, LogNormal, Normal, as_prior
from gemcmc.vocabulary.quantities import Quantile

_CALL = re.compile(r"([a-z][\w.\- ]*+)(?:\((.*)\)|:(.*))?", re.I | re.A)
_SCIPY = re.compile(r"^scipy\.(?:stats\.)?")
_PRIOR_FORMS = {
    "positive": "Give a known value, or a prior such as 'between(1,20)', "
    "'gamma(shape=2,rate=0.5)', 'gamma(mean=4,sd=2)', 'lognormal(median=4,sigma=1)', "
    "'uniform(1,20)', jeffreys or 'scipy.halfcauchy(scale=5)'.",
    "real": "Give a known value, or a prior such as 'between(0.6,0.8)', 'normal(mean=0,sd=2)', "
    "'uniform(0.6,0.8)' or flat.",
    "probability": "Give a known value such as 0.05, or a prior such as 'between(0.01,0.1)', "
    "'beta(1,20)' or uniform.",
}
# What `between` means in each range.
_USUAL: dict[str, Any] = {"positive": LogNormal, "real": Normal, "probability": Beta}
_NAMED = ("jeffreys", "modified-jeffreys", "weibayes", "flat", "uniform")

# The names of a call's arguments, and what takes them. Bare numbers go to the first form.
Forms = dict[tuple[str, ...], Callable[..., Any]]


def _uniform(low: float, high: float) -> Any:
    if not 0 < high - low < math.inf:
        raise GemcmcError(f"low ({low:g}) must be below high ({high:g}), and both finite.")
    return scipy_family("uniform")(loc=low, scale=high - low)


def _between(kind: Any) -> Forms:
    return dict.fromkeys((("low", "high"), ("low", "high", "prob")), kind.from_interval)


_PRIORS: dict[str, Any] = {
    "gamma": {("shape", "rate"): Gamma, ("mean", "sd"): Gamma.from_mean_sd, **_between(Gamma)},
    "lognormal": {("median", "sigma"): LogNormal, **_between(LogNormal)},
    "uniform": {("low", "high"): _uniform},
    "normal": {("mean", "sd"): Normal, **_between(Normal)},
    "beta": {("a", "b"): Beta, **_between(Beta)},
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


def parse_prior(flag: str, text: str, range: str = "positive") -> Any:
    """A prior, or a float for a known value, of a parameter with that range."""
    if flag.endswith(("scale", "lam")) and is_weibayes(text.strip()):
        return text.strip()  # it depends on the shape, so the model works it out

    def build() -> Any:
        word = _plain(text.strip().removesuffix("()"))
        given: Any = next((name for name in _NAMED if _plain(name) == word), None)
        if is_numeral(text):
            given = float(text)
        elif _SCIPY.match(text.strip()):
            given = _frozen(text, is_positive=range != "real")
        elif given is None:
            given = _called(text, _PRIORS | {"between": _between(_USUAL[range])})
        return as_prior(flag.split()[-1].lstrip("-"), given, range)

    return _explained(flag, text, build, _PRIOR_FORMS[range])


def parse_life_prior(text: str) -> LifePrior:
    """B10=PRIOR, and in a regression B10=PRIOR at CONDITION."""
    flag, example = "--life-prior", "'B10=between(2000,8000)'"
    label, rest = parse_assignment(flag, text, example)

    def life() -> Quantile:
        if not isinstance(quantity := quantity_named(label), Quantile):
            raise GemcmcError(f"{label!r:.40} is not a B-life.")
        return quantity

    p = _explained(flag, text, life, f"Write it as {example}.").p
    prior, at, condition = rest.partition(" at ")
    where = parse_condition(flag, condition) if at else None
    return LifePrior(p, parse_prior(f"{flag} {label:.40}", prior), where)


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
    if not (forms := known.get(_plain(name))):
        raise GemcmcError(f"The name {name!r:.40} is not known.")
    first = next(iter(forms))
    arguments = _arguments(inside, max((f for f in forms if f[: len(first)] == first), key=len))
    for names, build in forms.items():
        if set(names) == arguments.keys():
            return build(**arguments)
    raise GemcmcError(f"It takes {' or '.join(f'({_joined(names)})' for names in forms)}.")


def _plain(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def _frozen(text: str, is_positive: bool = True) -> Any:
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
    if not (0 if is_positive else -math.inf) < median < math.inf:
        wanted = "positive" if is_positive else "finite"
        raise GemcmcError(f"With these arguments its median is {median:g}, not a {wanted} number.")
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
