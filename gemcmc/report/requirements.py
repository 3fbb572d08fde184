"""A requirement such as B10 > 2000, as it is typed. Nothing in it is evaluated."""

import math
import re
from typing import Any, NamedTuple

from gemcmc.numerics.arguments import finite_number, one_of
from gemcmc.numerics.errors import GemcmcError
from gemcmc.vocabulary.quantities import (
    CumulativeHazard,
    Hazard,
    MeanLife,
    Quantile,
    QuantityLike,
    Reliability,
)

_LONGEST = 300
_NUMBER = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_AGE = rf" *({_NUMBER}) *"
_PARTS = re.compile(rf"(.+?) *([<>]=?|[≤≥]) *([-+]?{_NUMBER}) *(%?)", re.A)
_LABELS: dict[str, Any] = {
    f"[BbL]{_AGE}(?:life)?": lambda percent: Quantile(percent / 100),
    rf"[RrS]\({_AGE}\)": Reliability,
    rf"[RrS]\({_AGE}\| *age{_AGE}\)": Reliability,
    rf"h\({_AGE}\)": Hazard,
    rf"H\({_AGE}\)": CumulativeHazard,
    rf"residual life\({_AGE}\)": MeanLife,
    "(?i:mean(?:[ _-]life)?|mttf)": MeanLife,
    "(?i:median(?:[ _-]life)?)": lambda: Quantile(0.5),
}
_SIGNS = {">": True, ">=": True, "≥": True, "<": False, "<=": False, "≤": False}
_FORMS = "as 'B10>2000', 'R(500)>0.99', 'mean life>800' or 'h(100)<1e-4'"


class Requirement(NamedTuple):
    quantity: QuantityLike
    is_minimum: bool
    threshold: float

    @property
    def sign(self) -> str:
        return ">" if self.is_minimum else "<"


def as_requirements(given: Any) -> list[Requirement]:
    """From text, from (quantity, sign, number), or from a list of either."""
    if given is None:
        return []
    is_one = not isinstance(given, list | tuple) or _is_triple(given)
    return [_requirement(each) for each in ([given] if is_one else given)]


def quantity_named(label: str) -> QuantityLike:
    """The quantity that tables print so. Any other text is taken for a parameter's name."""
    for pattern, build in _LABELS.items():
        if match := re.fullmatch(pattern, label.strip(), re.A):
            return build(*map(float, match.groups()))
    return label.strip()


def _is_triple(given: Any) -> bool:
    return len(given) == 3 and isinstance(given[1], str) and given[1] in _SIGNS


def _requirement(given: Any) -> Requirement:
    if isinstance(given, Requirement):
        return given
    if isinstance(given, list | tuple) and len(given) == 3:
        quantity, sign, threshold = given
        is_minimum = _SIGNS[one_of("A requirement's sign", sign, _SIGNS)]
        return Requirement(quantity, is_minimum, finite_number("A requirement's limit", threshold))
    try:
        return _parsed(given)
    except GemcmcError as error:
        raise GemcmcError(
            f"The requirement {given!r:.80} cannot be read. {error.problem}",
            f"Write it {_FORMS}.",
            f"Write it in quotes, which keep the shell from taking > for a file: {_FORMS}.",
        ) from None


def _parsed(text: Any) -> Requirement:
    is_text = isinstance(text, str) and len(text) <= _LONGEST
    if not is_text or not (match := _PARTS.fullmatch(text.strip())):
        raise GemcmcError("It needs a quantity, then > or <, then one number with no comma.")
    label, sign, number, percent = match.groups()
    if _SIGNS.keys() & set(label):
        raise GemcmcError("It has two limits, and each needs a requirement of its own.")
    quantity, threshold = quantity_named(label), float(number) / (100 if percent else 1)
    if not math.isfinite(threshold):
        raise GemcmcError("Its limit is too large.")
    if percent and getattr(quantity, "range", "probability") != "probability":
        raise GemcmcError(f"{label} is not a percentage.")
    return Requirement(quantity, _SIGNS[sign], threshold)
