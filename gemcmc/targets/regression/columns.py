"""What a regression knows of each covariate: its tested range, or its levels."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gemcmc.numerics.arguments import is_number
from gemcmc.numerics.columns import Floats, refuse_rows
from gemcmc.numerics.errors import DataError
from gemcmc.numerics.limits import Limit
from gemcmc.targets.regression.expressions import NUMBER
from gemcmc.vocabulary.covariates import Values, is_blank

Value = float | bool | str

MOST_LEVELS = 200
_FLAG_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


@dataclass(frozen=True)
class Column:
    """A covariate as it was tested.

    Attributes:
        levels: Its values in sorted order, if it is text, true or false, or used in `C()`.
        low, high: Its tested range, if it holds numbers.
    """

    name: str
    levels: tuple[Value, ...] | None
    low: float | None = None
    high: float | None = None

    @classmethod
    def of(
        cls, name: str, values: Values, *, as_category: bool = False, limit: Limit | None = None
    ) -> Self:
        _require_filled(name, values)
        if values.dtype.kind == "f" and not as_category:
            return cls(name, None, float(values.min()), float(values.max()))
        found = set(values.tolist())
        limit = limit or Limit(
            f"The number of levels of {name!r:.60}",
            MOST_LEVELS,
            "Leave out a column that only names the units. For many lots, use batch=.",
            "Leave out a column that only names the units. For many lots, use --batch.",
        )
        limit.check(len(found))
        levels = sorted(found)
        numbers = [as_number(level) for level in levels]
        if None in numbers or isinstance(levels[0], bool):
            return cls(name, tuple(levels))
        levels.sort(key=lambda level: as_number(level) or 0.0)
        return cls(name, tuple(levels), as_number(levels[0]), as_number(levels[-1]))

    @classmethod
    def from_record(
        cls, name: str, levels: Any, low: Any, high: Any, limit: Limit | None = None
    ) -> Self:
        if levels is None:
            return cls(name, None, float(low), float(high))
        # A whole number may come back from JSON as an integer.
        levels = [float(each) if is_number(each) else each for each in levels]
        return cls.of(name, np.array(levels, dtype=object), as_category=True, limit=limit)

    @property
    def is_text(self) -> bool:
        return self.levels is not None and isinstance(self.levels[0], str)

    def value(self, given: Any) -> Value:
        """The number or the level that is meant, in whichever type it was given."""
        if isinstance(given, np.generic | np.ndarray) and not given.ndim:
            given = given.astype("M8[us]").item() if given.dtype.kind == "M" else given.item()
        if is_blank(given):
            raise DataError(f"{self.name!r:.60} is blank.", "Give it a value.")
        if self.levels is not None:
            return self.levels[self._position(given)]
        is_indicator = {self.low, self.high} <= {0.0, 1.0}
        number = _as_flag(given) if is_indicator else as_number(given)
        if number is None or (isinstance(given, bool) and not is_indicator):
            raise DataError(
                f"{self.name!r:.60} must be one finite number, not {given!r:.60}.",
                f"It was tested from {label(self.low)} to {label(self.high)}.",
            )
        return number

    def codes(self, values: Values) -> NDArray[np.intp]:
        """Each row's position among the levels."""
        _require_filled(self.name, values)
        rows = values.tolist()
        position = {value: self._position(value) for value in dict.fromkeys(rows)}
        return np.fromiter(map(position.__getitem__, rows), np.intp, len(rows))

    def matches(self, values: Values, given: Any) -> NDArray[np.bool_]:
        """The rows that have this value."""
        if self.levels is None:
            return np.asarray(self.numbers(values) == self.value(given))
        return np.asarray(self.codes(values) == self.levels.index(self.value(given)))

    def numbers(self, values: Values) -> Floats:
        if self.levels is None:
            _require_filled(self.name, values)
            if values.dtype.kind == "f":
                return values
            return np.array([self.value(each) for each in values.tolist()], dtype=float)
        numbers = [as_number(level) for level in self.levels]
        if None in numbers:
            raise DataError(
                f"{self.name!r:.60} is used as a number, but holds the text "
                f"{self.levels[numbers.index(None)]!r:.60}.",
                "Correct that cell, or use the column as a category, with no function around it.",
            )
        return np.array(numbers)[self.codes(values)]

    @cached_property
    def _positions(self) -> dict[Value, int]:
        return {level: at for at, level in enumerate(self.levels or ())}

    def _position(self, given: Any) -> int:
        levels = self.levels or ()
        if levels and type(given) is type(levels[0]) and given in self._positions:
            return self._positions[given]
        text = given.isoformat() if hasattr(given, "isoformat") else label(given)
        text = text.removesuffix("T00:00:00").strip().casefold()
        found = [at for at, level in enumerate(levels) if label(level).casefold() == text]
        # "010" is not "10", but the number 10 may mean either.
        is_spelt = self.is_text and isinstance(given, str)
        if not found and not is_spelt and (number := _as_flag(given)) is not None:
            found = [at for at, level in enumerate(levels) if _as_flag(level) == number]
        if len(found) != 1:
            raise DataError(
                f"{self.name!r:.60} has no level {given!r:.60} in the fitted data.",
                f"Its levels are {listed(map(shown, levels))}.",
            )
        return found[0]


def as_number(value: Any) -> float | None:
    """A finite number, from a number or its text; otherwise None."""
    if isinstance(value, str):
        if not re.fullmatch(f"[-+]?{NUMBER}", value := value.strip()[:400].replace("−", "-")):
            return None
    elif not (is_number(value) or isinstance(value, bool)):
        return None
    try:
        return float(value) if math.isfinite(float(value)) else None
    except OverflowError:
        return None


def label(value: Any) -> str:
    """A level as it stands in a coefficient's name."""
    if isinstance(value, float):
        return repr(float(value) + 0.0).removesuffix(".0")
    return str(value)


def shown(value: Any) -> str:
    """A value as it stands in a message."""
    if isinstance(value, str):
        return f"{value!r:.60}"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def listed(words: Iterable[str], most: int = 12, last: str = "and") -> str:
    words = list(words)
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _as_flag(value: Any) -> float | None:
    if isinstance(value, str) and value.strip().casefold() in _FLAG_WORDS:
        return _FLAG_WORDS[value.strip().casefold()]
    return as_number(value)


def _require_filled(name: str, values: Values) -> None:
    if values.dtype.kind == "f":
        bad = ~np.isfinite(values)
    elif values.dtype.kind == "O":
        bad = np.equal(values, np.array(None))
    else:
        return
    refuse_rows(
        bad,
        lambda row: f"{name!r:.60} is {'blank' if is_blank(values[row]) else values[row]}.",
        "Fill it in, or remove the row yourself; no row is dropped for you.",
    )
