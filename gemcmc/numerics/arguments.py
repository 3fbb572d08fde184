"""Checks on single arguments, with messages that name the argument."""

import math
import numbers
import sys
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from gemcmc.numerics.errors import GemcmcError


def is_number(value: Any) -> bool:
    """Python counts booleans as integers, and NumPy durations too."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)


def finite_number(name: str, value: Any) -> float:
    if not (is_number(value) and _fits_a_float(value)):
        raise GemcmcError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def positive_number(name: str, value: Any) -> float:
    if not (is_number(value) and value > 0 and _fits_a_float(value)):
        raise GemcmcError(f"{name} must be a positive, finite number, not {value!r}.")
    return float(value)


def probability(name: str, value: Any) -> float:
    if not (is_number(value) and 0 < value < 1):
        raise GemcmcError(
            f"{name} must lie strictly between 0 and 1, not {value!r}.", "Write 95% as 0.95."
        )
    return float(value)


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if not (is_number(value) and value >= least and _fits_a_float(value) and value == int(value)):
        raise GemcmcError(f"{name} must be a whole number, at least {least}, not {value!r}.")
    return int(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise GemcmcError(f"{name} must be one of {listed}, not {value!r}.")
    return value


def generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise GemcmcError(
            f"seed must be a whole number, 0 or more, or a NumPy generator, not {seed!r:.60}."
        ) from None


def integer_seed(seed: Any) -> int:
    """An integer that repeats the run, from anything that `numpy.random.default_rng` takes."""
    rng = generator(seed)
    return int(seed) if isinstance(seed, numbers.Integral) else int(rng.integers(2**53))


def as_array(value: Any) -> Any:
    """An array even of a ragged list, so that the caller can refuse it by its dtype."""
    try:
        return np.asarray(value)
    except ValueError:
        return np.asarray(None)


def elementwise(function: Callable[..., Any], *arguments: Any) -> Any:
    """The user's function at each element of the arguments, whether or not it takes arrays."""
    shape = np.broadcast(*arguments).shape
    try:
        values = np.asarray(function(*arguments), dtype=float)
        # A single number for a whole array may be a sum or a maximum over all of it.
        if values.shape == shape:
            return values
    except (TypeError, ValueError):  # written for single numbers, with `math` or `if`
        pass

    def at_one_point(*point: float) -> float:
        try:
            value = function(*map(np.float64, point))
        except (ArithmeticError, ValueError):
            return np.nan
        if not (np.ndim(value) == 0 and np.asarray(value).dtype.kind in "bfiu"):
            raise GemcmcError(
                f"Your function returned {value!r:.60}.", "Return one real number for each call."
            )
        return float(value)

    return np.vectorize(at_one_point, otypes=[float])(*arguments)


def _fits_a_float(value: Any) -> bool:
    return abs(value) <= sys.float_info.max if isinstance(value, int) else math.isfinite(value)
