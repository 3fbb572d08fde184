"""Read the columns of ages in one unit, converting what states another and relabelling nothing."""

from collections.abc import Collection

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.reading.advice import ask, quoted
from gemcmc.reading.columns.roles import Roles
from gemcmc.reading.names import phrases, words
from gemcmc.reading.options import Options
from gemcmc.reading.table import Column, Table
from gemcmc.reading.units import SECONDS_IN, clock_unit, is_unit, unit_in, usual_name
from gemcmc.reading.values.contents import holds_dates
from gemcmc.reading.values.flags import codes_in
from gemcmc.reading.values.measures import holds_durations, measures_of
from gemcmc.reading.values.numerals import (
    MarkedTimes,
    assumed_mark,
    parse_marked_times,
    parse_numbers,
    shown_mark,
)

AGE_ROLES = ("time", "upper", "lower", "survivor_ages", "end", "start", "as_of", "entry")

_UNIT_COLUMNS = phrases("unit units uom time_unit time_units unit_of_measure einheit")


class Ages:
    """The unit and the decimal mark of a table's ages, and the ages themselves.

    Attributes:
        unit: The unit of the lifetimes, if anything states one.
        evident_mark: The decimal mark, unless it was only assumed.
    """

    def __init__(self, table: Table, roles: Roles, options: Options, counts: list[Column]) -> None:
        self._table, self._asked = table, options.unit
        self.is_dated = "start" in roles and holds_dates(roles["start"])
        columns = [roles[role] for role in AGE_ROLES if role in roles]
        columns = [column for column in columns if not (self.is_dated and holds_dates(column))]
        self._measures = {column: measures_of(column, options.unit) for column in columns}
        numbers = [*(each.numbers for each in self._measures.values()), *counts]
        self.evident_mark = options.decimal or shown_mark(numbers)
        self.mark = self.evident_mark or assumed_mark(numbers, table)
        self._named = _named_units(columns, options)
        # The unit of numbers that state none is that of their neighbours.
        stated = (self._sole_unit(column) for column in columns if not holds_durations(column))
        self._shared = next(filter(None, stated), None) or table.unit or _unit_column(roles)
        self.unit = options.unit or self._natural_unit(columns)
        if self.is_dated:
            self._shared = self.unit
            self.require_time(roles["start"], "dates")

    @property
    def are_stated(self) -> bool:
        """Whether the table itself says what its unit is."""
        return self._shared is not None or any(each.units for each in self._measures.values())

    def is_evident_from(self, column: Column) -> bool:
        """Whether the column's name is a true label for the lifetimes."""
        return (
            not (self._asked or self._measures[column].units) and self.unit == self._named[column]
        )

    def numbers(self, column: Column, absent: Collection[str] = ()) -> Floats:
        cells = self._measures[column].numbers if column in self._measures else column
        return self._converted(column, parse_numbers(cells, self.mark, absent))

    def marked(self, column: Column) -> MarkedTimes:
        times = parse_marked_times(self._measures[column].numbers, self.mark)
        return MarkedTimes(self._converted(column, times.values), times.beyond, times.before)

    def require_time(self, column: Column, contents: str) -> None:
        if self.unit not in SECONDS_IN:
            raise ask(
                f"{column.label} holds {contents}, which cannot give lifetimes in {self.unit}.",
                ({"unit": "days"}, "or another unit of time"),
            )

    def _sole_unit(self, column: Column) -> str | None:
        in_cells = set(self._measures[column].units) - {None}
        return self._named[column] or (in_cells.pop() if len(in_cells) == 1 else None)

    def _natural_unit(self, columns: list[Column]) -> str | None:
        if self.is_dated:
            return "days"
        first = columns[0]
        if holds_durations(first):
            is_clock = ":" in first.text and self._named[first] in SECONDS_IN
            return self._named[first] if is_clock else "days"
        in_cells = (unit for column in columns for unit in self._measures[column].units)
        return self._shared or next(filter(None, in_cells), None)

    def _converted(self, column: Column, values: Floats) -> Floats:
        in_cells = self._measures[column].units if column in self._measures else []
        plain = self._named.get(column) or self._shared
        has_size = np.nan_to_num(values, posinf=0) != 0
        if in_cells and (clock_unit(column.name) or not self._named[column]):
            column.refuse(
                has_size & np.array([unit is None for unit in in_cells]),
                "which has no unit, though other cells have",
                "Write all the cells in one way.",
            )
        elif not (plain or self._asked) and any(each.units for each in self._measures.values()):
            column.refuse(
                has_size,
                "a plain number beside durations, so its unit is not known",
                [({"unit": "hours"}, "or whichever unit it is in")],
            )
        if not in_cells:
            in_cells = [plain]
        units = [unit or plain for unit in in_cells]
        ratios = {unit: self._ratio(column, unit) for unit in dict.fromkeys(units)}
        times, per = np.array([ratios[unit] for unit in units]).T
        with np.errstate(over="ignore"):  # Lifetimes refuses what is not finite.
            return values * times / per

    def _ratio(self, column: Column, unit: str | None) -> tuple[float, float]:
        if unit is None or self.unit is None or unit.casefold() == self.unit.casefold():
            return 1.0, 1.0
        if unit not in SECONDS_IN or self.unit not in SECONDS_IN:
            problem = (
                f"{column.label} is in {quoted(unit)}, which cannot be converted to "
                f"{quoted(self.unit)}."
            )
            if self._asked:
                raise ask(problem, ({"unit": unit}, "or leave that option out"))
            raise ask(problem, ({"ignore": column.key}, "or write all the ages in one unit"))
        note = f"{column.label} was converted from {unit} to {self.unit}."
        if not holds_durations(column) and note not in self._table.notes:
            self._table.notes.append(note)
        common = min(SECONDS_IN[unit], SECONDS_IN[self.unit])
        return SECONDS_IN[unit] / common, SECONDS_IN[self.unit] / common


def _named_units(columns: list[Column], options: Options) -> dict[Column, str | None]:
    """Words in brackets that are no known unit count as one only against a unit asked for."""
    named = {column: unit_in(column.name) for column in columns}
    has_max = any("max" in words(column.name) for column in columns)
    for column, unit in named.items():
        is_known = unit and any(map(is_unit, words(unit)))
        if not (is_known or options.unit) or (has_max and words(column.name)[-1:] == ["min"]):
            named[column] = None
    return named


def _unit_column(roles: Roles) -> str | None:
    """The unit in a column of its own, which is known by now to hold only one."""
    for column in roles.free:
        is_named = not column.name or " ".join(words(column.name)) in _UNIT_COLUMNS
        if is_named and column.sample and all(map(is_unit, column.sample)):
            units = {usual_name(each) for each in codes_in(column) - {""}}
            if len(units) == 1 and (column.name or len(column.sample[0]) > 1):
                return units.pop()
    return None
