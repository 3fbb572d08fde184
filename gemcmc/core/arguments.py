"""Checks on single arguments, with messages that name the argument."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from gemcmc.core.errors import GemcmcError


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def finite_number(name: str, value: Any) -> float:
    if not (is_number(value) and math.isfinite(value)):
        raise GemcmcError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def positive_number(name: str, value: Any) -> float:
    if not (is_number(value) and 0 < value < math.inf):
        raise GemcmcError(f"{name} must be a positive, finite number, not {value!r}.")
    return float(value)


def probability(name: str, value: Any) -> float:
    if not (is_number(value) and 0 < value < 1):
        raise GemcmcError(
            f"{name} must lie strictly between 0 and 1, not {value!r}.", "Write 95% as 0.95."
        )
    return float(value)


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if not (is_number(value) and least <= value < math.inf and value == int(value)):
        raise GemcmcError(f"{name} must be a whole number, at least {least}, not {value!r}.")
    return int(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise GemcmcError(f"{name} must be one of {listed}, not {value!r}.")
    return value


def integer_seed(seed: Any) -> int:
    """An integer that repeats the run, from anything that `numpy.random.default_rng` takes."""
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise GemcmcError(
            f"seed must be a whole number, 0 or more, or a NumPy generator, not {seed!r:.60}."
        ) from None
    return int(seed) if isinstance(seed, numbers.Integral) else int(rng.integers(2**53))
