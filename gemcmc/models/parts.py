"""What a model that is built of other models needs of them."""

import copy
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

from gemcmc.models.model import Model
from gemcmc.numerics.errors import GemcmcError, collect_warnings, warn
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.priors import Prior
from gemcmc.vocabulary.spec import Logs

# What a regression inside says of itself holds for the whole.
_OF_A_REGRESSION = (
    *("coefficients", "slopes", "tested", "conditions", "transform", "life_ratio"),
    *("terms", "shape_terms", "design", "shape_design", "standard", "tied_slopes"),
)


class Wrapper(Model):
    """Another model, `inner`, with one more parameter."""

    own_name: str
    own_default: Prior
    own_range = "positive"
    _own: Prior | float

    def _adopt(self, inner: Model) -> Self:
        name = self.own_name
        if name in inner.names:
            raise GemcmcError(
                f"The model has a coefficient named {name!r}, which is one of our own parameters.",
                f"Rename that column, or write it as I({name}).",
            )
        self.inner, self.defaults = inner, {**inner.defaults, name: self.own_default}
        self.priors, self.known = dict(inner.priors), dict(inner.known)
        if isinstance(self._own, Prior):
            self.priors[name] = self._own
        else:
            self.known[name] = self._own
        self.columns, self.notes, self.condition = inner.columns, inner.notes, inner.condition
        self.implied, self.has_power_tail = inner.implied, inner.has_power_tail
        return self

    def __getattr__(self, name: str) -> Any:
        if name in _OF_A_REGRESSION:
            return getattr(self.inner, name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @property
    def reported(self) -> tuple[str, ...]:
        return (*self.inner.reported, *[self.own_name] * (self.own_name in self.priors))

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.inner.names, self.own_name)

    @property
    def family(self) -> Any:
        return self.inner.family

    def family_law(self, logs: Logs) -> Distribution:
        return self.inner.family_law(logs)

    def range_of(self, name: str) -> str:
        return self.own_range if name == self.own_name else self.inner.range_of(name)

    def label_of(self, name: str) -> str:
        is_b_life = re.fullmatch(r"B[\d.e-]+", name) and self.range_of(name) == "positive"
        return f"{self._inner_units} {name}".lstrip() if is_b_life else name

    @property
    def _inner_units(self) -> str:
        """The units whose lives the inner model gives, where they are not the ones asked about."""
        raise NotImplementedError

    def symbol(self, name: str) -> str:
        return self.inner.symbol(name)

    def advice_on(self, name: str) -> str:
        return self.inner.advice_on(name)

    def with_priors(self, priors: Mapping[str, Prior]) -> Self:
        changed = copy.copy(self)
        if self.own_name in self.priors:
            changed._own = priors.get(self.own_name, self._own)
        return changed._adopt(self.inner.with_priors(priors))


def require_part(given: Any, whole: str) -> Model:
    if not isinstance(given, Model):
        what = f"the class {given.__name__}" if isinstance(given, type) else f"{given!r:.80}"
        raise GemcmcError(
            f"{whole} is built on a model, not on {what}.",
            "Give one such as gm.families.Weibull(), with its brackets.",
        )
    if given.mode_column is not None:
        raise GemcmcError(
            f"CompetingModes cannot be put inside {whole}.",
            "Put CompetingModes outermost, and give each mode its own model.",
        )
    if given.batch is not None:
        raise GemcmcError(
            f"A regression with batch= cannot be put inside {whole}.",
            "With few batches, put C(column) in the formula in its place.",
            "With few batches, put C(column) in --formula in place of --batch.",
        )
    return given


@contextmanager
def said_of(part: str) -> Iterator[None]:
    """Name the part in whatever is raised or warned inside."""
    try:
        with collect_warnings() as warnings:
            yield
    except GemcmcError as error:
        raise type(error)(f"{part}: {error.problem}", error.fix, error.flag) from None
    for each in warnings:
        warn(type(each)(f"{part}: {each.problem}", each.fix, each.flag))
