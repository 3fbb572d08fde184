"""Things to estimate: functions of the parameters, with a range and a name."""

import copy
import inspect
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from gemcmc.numerics.arguments import as_array, elementwise, one_of
from gemcmc.numerics.errors import GemcmcError, GemcmcWarning, warn
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.ranges import RANGES, Range

_NUMBER = r" ?(\d+(?:\.\d*)?(?:e[-+]?\d+)?) ?"
_LABELS = {
    f"[BbL]{_NUMBER}(?:life)?": "Quantile({})",
    rf"[RrS]\({_NUMBER}\)": "Reliability({})",
    rf"[RrS]\({_NUMBER}\| ?age{_NUMBER}\)": "Reliability({}, age={})",
    rf"h\({_NUMBER}\)": "Hazard({})",
    rf"H\({_NUMBER}\)": "CumulativeHazard({})",
    rf"residual life\({_NUMBER}\)": "MeanLife(age={})",
    "(?i:mean(?:[ _]life)?|mttf)": "MeanLife()",
    "(?i:median(?:[ _]life)?)": "Quantile(0.5)",
}


class Named(Protocol):
    """What a quantity needs of a model."""

    @property
    def names(self) -> tuple[str, ...]: ...

    @property
    def implied(self) -> tuple[str, ...]: ...

    def range_of(self, name: str) -> str: ...


class Quantity:
    """A number that each lifetime distribution has. Subclass this and define `value`.

    Attributes:
        range: "real", "positive" or "probability". Intervals stay inside it.
    """

    range: str = "real"
    _array_fields: ClassVar[tuple[str, ...]] = ()

    @quiet
    def value(self, law: Distribution) -> Any:
        """The quantity for each of the law's parameter values."""
        if type(self).log_value is Quantity.log_value:
            raise GemcmcError(f"{type(self).__name__} must define value(law) or log_value(law).")
        return np.exp(self.log_value(law))

    @quiet
    def log_value(self, law: Distribution) -> Any:
        """Define this in place of `value` where the value itself could under- or overflow."""
        return np.log(self.value(law))

    @property
    def label(self) -> str:
        """The quantity's name in tables."""
        return type(self).__name__

    @property
    def scale(self) -> Range:
        return RANGES[one_of("A quantity's range", self.range, RANGES)]

    def linked(self, law: Distribution) -> Any:
        """The quantity on the unbounded scale of its range, with the law's shape."""
        if self.range == "real":
            linked = self.value(law)
        else:
            linked = self.scale.link_log(self.log_value(law))
        return np.broadcast_to(np.asarray(linked, dtype=float), law.shape)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of an array of times; () for a single quantity."""
        return np.broadcast_shapes(*(np.shape(getattr(self, f)) for f in self._array_fields))

    def for_model(self, model: Named) -> "Quantity":
        """The quantity, with any names in it checked against the model."""
        return self

    def parts(self) -> list["Quantity"]:
        """One single quantity for each element of `shape`."""
        if not self.shape:
            return [self]
        columns = np.broadcast_arrays(*(getattr(self, f) for f in self._array_fields))
        parts = []
        for index in np.ndindex(self.shape):
            parts.append(copy.copy(self))
            for field, column in zip(self._array_fields, columns, strict=True):
                object.__setattr__(parts[-1], field, float(column[index]))
        return parts

    def _check(self, field: str, valid: Callable[[Any], Any], wanted: str) -> None:
        given = as_array(getattr(self, field))
        if given.dtype.kind not in "fiu" or not given.size or not np.all(valid(given)):
            raise GemcmcError(
                f"{type(self).__name__} needs {field} {wanted}, not {getattr(self, field)!r:.80}."
            )
        object.__setattr__(self, field, given.astype(float) if given.ndim else float(given))

    def _check_age(self, field: str) -> None:
        self._check(field, lambda t: (t >= 0) & (t < np.inf), "finite and not negative")


@dataclass(frozen=True)
class Parameter(Quantity):
    name: str
    range: str = "positive"

    def value(self, law: Distribution) -> Any:
        return self.scale.unlink(law.log_of(self.name))

    def log_value(self, law: Distribution) -> Any:
        return self.scale.log_abs(law.log_of(self.name))

    def linked(self, law: Distribution) -> Any:
        return np.broadcast_to(np.asarray(law.log_of(self.name), dtype=float), law.shape)

    @property
    def label(self) -> str:
        return self.name


@dataclass(frozen=True)
class Reliability(Quantity):
    """The probability that a working unit of the given `age` lasts a further `t`."""

    t: Any
    age: Any = 0.0
    range = "probability"
    _array_fields = ("t", "age")

    def __post_init__(self) -> None:
        self._check_age("t")
        self._check_age("age")
        try:
            np.broadcast(self.t, self.age)
        except ValueError:
            raise GemcmcError(
                f"Reliability's t has the shape {np.shape(self.t)} and age {np.shape(self.age)}.",
                "Give one age, or one for each time.",
            ) from None

    def log_value(self, law: Distribution) -> Any:
        return -np.exp(-self.linked(law))

    def linked(self, law: Distribution) -> Any:
        """Straight from the hazard, which stays finite where the reliability rounds to 1."""
        if np.any(self.age):
            return -law.log_added_hazard(self.t, self.age)
        return -law.log_cumulative_hazard(self.t)

    @property
    def label(self) -> str:
        return f"R({shown(self.t)}{f' | age {shown(self.age)}' if np.any(self.age) else ''})"


@dataclass(frozen=True)
class Hazard(Quantity):
    """The failure rate among working units of the age `t`."""

    t: Any
    range = "positive"
    _array_fields = ("t",)

    def __post_init__(self) -> None:
        self._check("t", lambda t: (t > 0) & (t < np.inf), "positive and finite")

    def log_value(self, law: Distribution) -> Any:
        return law.log_hazard(self.t)

    @property
    def label(self) -> str:
        return f"h({shown(self.t)})"


@dataclass(frozen=True)
class CumulativeHazard(Quantity):
    """-log R(t)."""

    t: Any
    range = "positive"
    _array_fields = ("t",)

    def __post_init__(self) -> None:
        self._check_age("t")

    def log_value(self, law: Distribution) -> Any:
        return law.log_cumulative_hazard(self.t)

    @property
    def label(self) -> str:
        return f"H({shown(self.t)})"


@dataclass(frozen=True)
class Quantile(Quantity):
    """The age by which the fraction `p` has failed. `Quantile(0.1)` is the B10 life."""

    p: Any
    range = "positive"
    _array_fields = ("p",)

    def __post_init__(self) -> None:
        self._check("p", lambda p: (p > 0) & (p < 1), "strictly between 0 and 1 (0.1 for B10)")

    def log_value(self, law: Distribution) -> Any:
        return law.log_ppf(self.p)

    @property
    def label(self) -> str:
        return f"B{shown(100 * self.p)}"


@dataclass(frozen=True)
class MeanLife(Quantity):
    """The mean life; with an `age`, the mean residual life of a working unit of that age."""

    age: Any = 0.0
    range = "positive"
    _array_fields = ("age",)

    def __post_init__(self) -> None:
        self._check_age("age")

    def log_value(self, law: Distribution) -> Any:
        return law.log_mean_life(self.age)

    @property
    def label(self) -> str:
        return f"residual life({shown(self.age)})" if np.any(self.age) else "mean life"


class Function(Quantity):
    """The user's own function. Its arguments are named after the model's parameters.

    A bare function works wherever a quantity does; wrap it to give it a label or a range.
    A function of `**parameters` gets them all, also those whose names Python cannot spell.
    """

    def __init__(
        self, function: Callable[..., Any], *, label: str | None = None, range: str = "real"
    ) -> None:
        self.function, self.range = function, one_of("range", range, RANGES)
        name = getattr(function, "__name__", "")  # "<lambda>" would read as the parameter
        self._label = label or (name if name.isidentifier() else "function")
        self._takes: tuple[str, ...] | None = None

    def value(self, law: Distribution) -> Any:
        takes = self._takes or _parameters_taken(self.function, law.parameters)

        def by_name(*values: Any) -> Any:
            return self.function(**dict(zip(takes, values, strict=True)))

        return elementwise(by_name, *(np.broadcast_to(law.value_of(n), law.shape) for n in takes))

    @property
    def label(self) -> str:
        return self._label

    def for_model(self, model: Named) -> "Function":
        bound = copy.copy(self)
        bound._takes = _parameters_taken(self.function, (*model.names, *model.implied))
        asked = inspect.signature(self.function).parameters
        if "scale" in model.implied and (missing := [n for n in model.implied if n in asked]):
            warn(
                GemcmcWarning(
                    f"The model has no {' or '.join(missing)}, so your function is given 1 for it.",
                    "The baseline's own parameters are fixed: write them in as numbers.",
                )
            )
        return bound


QuantityLike = str | Quantity | Callable[..., Any]


def spelling(name: str) -> str:
    """What two ways of typing one coefficient have in common: I(x**2) is named I(x ** 2)."""
    return re.sub(r"[\s`]", "", name).replace('"', "'")


def as_spelt(name: str, names: Collection[str]) -> str:
    """The one of the names that is meant; the name itself if none is, or several are."""
    alike = [] if name in names else [each for each in names if spelling(each) == spelling(name)]
    return alike[0] if len(alike) == 1 else name


def as_quantity(given: QuantityLike, model: Named | None = None) -> Quantity:
    """With no model, names are left to be checked against the law that is asked."""
    if isinstance(given, str):
        given = given if model is None else as_spelt(given, model.names)
        if model is None or given not in model.names:
            _refuse_label(given)
        if model is None:
            return Parameter(given)
        return Parameter(one_of("A parameter's name", given, model.names), model.range_of(given))
    if callable(given) and not isinstance(given, type | Quantity):
        given = Function(given)
    if isinstance(given, Quantity):
        return given if model is None else given.for_model(model)
    raise GemcmcError(
        f"{given!r:.80} is not a quantity.",
        "Give a parameter's name, an instance such as Reliability(50), or a function.",
    )


def single_quantities(given: Any, model: Named | None = None) -> list[Quantity]:
    """One quantity or several, with arrays of times taken apart."""
    listed = given if isinstance(given, list | tuple) else [given]
    return [part for each in listed for part in as_quantity(each, model).parts()]


def _refuse_label(text: str) -> None:
    """Lead from a label that a table prints to the quantity that has it."""
    for pattern, call in _LABELS.items():
        if match := re.fullmatch(pattern, text.strip()):
            numbers = [float(each) / (100 if "Quantile" in call else 1) for each in match.groups()]
            raise GemcmcError(
                f"{text!r} is a label, and only parameters are asked for by name.",
                f"Write gm.{call.format(*map(shown, numbers))}.",
            )


def _parameters_taken(function: Callable[..., Any], names: Collection[str]) -> tuple[str, ...]:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        parameters = []
    variadic = (inspect.Parameter.VAR_KEYWORD, inspect.Parameter.VAR_POSITIONAL)
    needed = [p.name for p in parameters if p.default is p.empty and p.kind not in variadic]
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters)
    taken = tuple(names) if takes_all else tuple(p.name for p in parameters if p.name in names)
    by_position = any(p.kind is p.POSITIONAL_ONLY for p in parameters)
    if not taken or by_position or not set(needed) <= set(names):
        spelled = [name for name in names if name.isidentifier()][:8]
        fix = f"Take **parameters, and look up names such as parameters[{next(iter(names))!r}]."
        if spelled:
            fix = f"Name them {', '.join(spelled)}, as in lambda {spelled[0]}: 2 * {spelled[0]}."
        raise GemcmcError(f"A function of the parameters cannot take the arguments {needed}.", fix)
    return taken


def shown(value: Any) -> str:
    return ", ".join(f"{each:.10g}" for each in np.ravel(value))
