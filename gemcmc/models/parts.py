"""What a model that is built of other models needs of them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gemcmc.models.model import Model
from gemcmc.numerics.errors import GemcmcError, collect_warnings, warn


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
