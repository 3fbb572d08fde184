"""Quantities that compare two lifetime distributions."""

import math
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np

from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.quantities import Parameter, Quantile, Quantity, QuantityLike, as_quantity

# The trapezium rule in a life's normal score, which reaches probabilities of 1e-14.
_REACH, _FIRST_CELLS, _MOST_CELLS = 7.7, 22, 352  # of the trapezoid rule in normal scores
_MOST_CHANGE = 1e-4  # when its step is halved
_MOST_WIDER = 1.5  # how much wider than the other a law may be, and still be integrated over


@dataclass(frozen=True, eq=False)
class Pair:
    """Two laws at the same parameter values. It stands where a law does, and answers no age."""

    a: Distribution
    b: Distribution

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.a.shape, self.b.shape)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(USUAL)

    def log_of(self, name: str) -> Any:
        if name not in USUAL:
            raise has_two_lives()
        return USUAL[name].linked(cast(Distribution, self))

    def value_of(self, name: str) -> Any:
        return USUAL[name].scale.unlink(self.log_of(name))

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and hasattr(Distribution, name):
            raise has_two_lives()
        raise AttributeError(f"A pair of laws has a and b, and no {name!r}.")


def has_two_lives() -> GemcmcError:
    return GemcmcError(
        "A contrast holds two lifetime distributions, and this question is about one.",
        "Ask it for gm.Ratio(quantity), gm.Difference(quantity) or gm.Outlasts(), or put the "
        "question to either of the two results.",
    )


def _pair(law: Any, label: str) -> Pair:
    if not isinstance(law, Pair):
        raise _needs_two_lives(label)
    return law


def _needs_two_lives(label: str) -> GemcmcError:
    return GemcmcError(
        f"{label!r} compares two lifetime distributions, and this result has one.",
        "Ask it of gm.contrast(a, b), where a and b are two fits or two conditions of one.",
    )


@dataclass(frozen=True, init=False)
class Compared(Quantity):
    """One quantity, as each side of a contrast has it."""

    of_a: Quantity
    of_b: Quantity

    def __init__(self, quantity: QuantityLike) -> None:
        if isinstance(quantity, Compared | Outlasts):
            raise GemcmcError(
                f"{quantity.label!r} compares the two already.", "Give a quantity of one life."
            )
        self._hold(*[as_quantity(quantity)] * 2)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.of_a.shape

    def parts(self) -> list[Quantity]:
        pairs = zip(self.of_a.parts(), self.of_b.parts(), strict=True)
        return [type(self)(of_a)._hold(of_a, of_b) for of_a, of_b in pairs]

    def for_model(self, model: Any) -> Self:
        if not hasattr(model, "sides"):
            raise _needs_two_lives(self.label)
        # A parameter takes its range from the model, by its name.
        given = self.of_a.name if isinstance(self.of_a, Parameter) else self.of_a
        return type(self)(self.of_a)._hold(*(as_quantity(given, side) for side in model.sides))

    def _hold(self, of_a: Quantity, of_b: Quantity) -> Self:
        object.__setattr__(self, "of_a", of_a)
        object.__setattr__(self, "of_b", of_b)
        return self

    def _values(self, law: Any) -> tuple[Any, Any]:
        pair = _pair(law, self.label)
        return self.of_a.value(pair.a), self.of_b.value(pair.b)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.of_a!r})"


class Ratio(Compared):
    """A quantity of the first side of a contrast, over that of the second.

    The ratio of a B-life at a use condition to that at a test condition is the acceleration factor.
    """

    @property
    def range(self) -> str:  # type: ignore[override]
        return "real" if "real" in (self.of_a.range, self.of_b.range) else "positive"

    @quiet
    def value(self, law: Any) -> Any:
        return (
            np.divide(*self._values(law)) if self.range == "real" else np.exp(self.log_value(law))
        )

    @quiet
    def log_value(self, law: Any) -> Any:
        pair = _pair(law, self.label)
        return self.of_a.log_value(pair.a) - self.of_b.log_value(pair.b)

    @property
    def label(self) -> str:
        return f"{self.of_a.label} ratio"


class Difference(Compared):
    """A quantity of the first side of a contrast, less that of the second."""

    @quiet
    def value(self, law: Any) -> Any:
        return np.subtract(*self._values(law))

    @property
    def label(self) -> str:
        return f"{self.of_a.label} difference"


@dataclass(frozen=True)
class Outlasts(Quantity):
    """The chance that a unit of the first side of a contrast outlives a unit of the second.

    With strengths on the first side and stresses on the second, it is the stress-strength
    reliability. Of two units that never fail, neither outlives the other.
    """

    range = "probability"

    def log_value(self, law: Any) -> Any:
        return -np.exp(-self.linked(law))

    @quiet
    def linked(self, law: Any) -> Any:
        """Over a much wider law the integrand would be a step, so the narrower one is taken."""
        pair = _pair(law, self.label)
        widths = _width(pair.a) / _width(pair.b)
        ways = []
        if np.any(widths < 1 / _MOST_WIDER):
            ways.append(_over_a(pair))
        if not ways or np.any(widths > _MOST_WIDER):
            ways.append(_over_b(pair))
        yes, no = (np.where(widths < 1, *each) for each in zip(ways[0], ways[-1], strict=True))
        minus_log = np.where(no < 0.5, -np.log1p(-no), -np.log(yes))
        return np.broadcast_to(-np.log(np.clip(minus_log, 1e-300, 700.0)), pair.shape)

    @property
    def label(self) -> str:
        return "outlasts"


def _over_b(pair: Pair) -> tuple[Any, Any]:
    """The chance that a outlives b, and the chance that it does not; each is accurate near 0."""
    survives, fails = _when_it_fails(pair.b, pair.a)
    return survives, fails + pair.b.sf(np.inf)


def _over_a(pair: Pair) -> tuple[Any, Any]:
    (survives, fails), never = _when_it_fails(pair.a, pair.b), pair.a.sf(np.inf)
    return fails + never * pair.b.cdf(np.inf), survives + never * pair.b.sf(np.inf)


def _when_it_fails(law: Distribution, other: Distribution) -> tuple[Any, Any]:
    """The chances that a unit of `law` fails with one of `other` still working, and not.

    Smooth laws need one halving of the step. A sharp wear-out mode beside a wide one needs more.
    """
    ever, cells = law.cdf(np.inf), _FIRST_CELLS
    scores, total, survives, fails = np.linspace(-_REACH, _REACH, cells + 1), 0.0, 0.0, 0.0
    last: Any = np.inf
    while True:
        for score in scores:
            log_sf, weight = (
                other.logsf(np.exp(_log_age(law, ever, score))),
                np.exp(-(score**2) / 2),
            )
            survives, fails = survives + weight * np.exp(log_sf), fails - weight * np.expm1(log_sf)
            total += weight
        change, last = np.abs(survives / total - last), survives / total
        if cells == _MOST_CELLS or np.mean(change > _MOST_CHANGE) < 0.25:
            return ever * survives / total, ever * fails / total
        cells *= 2
        scores = np.linspace(-_REACH, _REACH, cells + 1)[1::2]


def _log_age(law: Distribution, ever: Any, score: float) -> Any:
    """The age at this normal score, among the share of units that ever fail."""
    tail = ever * 0.5 * math.erfc(abs(score) / math.sqrt(2))
    hazard = -np.log1p(-tail) if score < 0 else -np.log(1 - ever + tail)
    return law.log_age_at_hazard(np.log(hazard))


def _width(law: Distribution) -> Any:
    ever = law.cdf(np.inf)
    return _log_age(law, ever, 1.0) - _log_age(law, ever, -1.0)


# What a contrast's summary shows unless it is asked for something else.
USUAL = {each.label: each for each in (Ratio(Quantile(0.1)), Ratio(Quantile(0.5)), Outlasts())}
