"""Cells that carry their own unit: 120 h, 12:30, 2 days 03:00:00, and stored durations."""

import re
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import DataError
from gemcmc.reading.advice import ask
from gemcmc.reading.table import Column
from gemcmc.reading.units import SECONDS_IN, clock_unit, unit_in, usual_name
from gemcmc.reading.values.cells import STORED, clock_fields, spelled_parts, split_unit
from gemcmc.reading.values.numerals import as_float, shown_mark


class Measures(NamedTuple):
    numbers: Column  # The cells without their units, still in the file's dialect.
    units: list[str | None]  # One for each cell; empty if no cell has one.


def holds_measures(column: Column) -> bool:
    return any(split_unit(cell) or _is_duration(cell) for cell in column.sample)


def holds_clock_times(column: Column) -> bool:
    """Whether every cell could be a time of day."""
    fields = [clock_fields(cell) for cell in column.sample]
    return bool(fields) and all(each and each[0] < 24 for each in fields)


def holds_durations(column: Column) -> bool:
    """Whether the cells are lengths of time that were not written in any one unit."""
    return any(_is_duration(c) or (c[0] == STORED and split_unit(c)) for c in column.sample)


def measures_of(column: Column, wanted: str | None) -> Measures:
    """Part each number from its unit. `wanted` is the unit that the user asked for."""
    if not holds_measures(column):
        return Measures(column, [])
    cells = column.cells()
    first_field = _first_field(column, wanted)
    parts = {cell: _number_and_unit(cell, first_field) for cell in set(cells)}
    numbers, units = zip(*map(parts.__getitem__, cells), strict=True)
    return Measures(column.edited("\n".join(numbers)), list(units))


def rough_numbers(column: Column, mark: str | None = None) -> Floats:
    """The numbers, with NaN for any other cell, for looking a column over before it is read."""
    cells = column.cells()
    if mark != "," and "," not in column.text:
        with suppress(ValueError):
            return np.array([cell or "nan" for cell in cells], dtype=np.float64)
    with suppress(DataError):
        mark = mark or shown_mark([column])
    values = {
        cell: as_float(_number_and_unit(cell, "hours")[0].strip("<>+"), mark or ".")
        for cell in set(cells)
    }
    return np.fromiter(map(values.__getitem__, cells), np.float64, len(cells))


def _is_duration(cell: str) -> bool:
    return bool(clock_fields(cell) or spelled_parts(cell))


def _first_field(column: Column, wanted: str | None) -> str:
    """Whether 12:30 is hours and minutes, or minutes and seconds."""
    clock = re.search(r"^[<>]? ?\d+:\d\d(?P<seconds>:)?", column.text, re.M)
    named = unit_in(column.name)
    if not clock or clock_unit(column.name) or named in ("hours", "minutes"):
        return "minutes" if named == "minutes" else "hours"
    found = column.found(column.row_at(clock.start()))
    if wanted is None:
        case = "or another unit if it is a duration"
        raise ask(
            f"{found}, which could be a duration or a time of day.",
            ({"unit": "hours"}, case if clock["seconds"] else "if it is hours and minutes"),
            ({"time": "COLUMN"}, "if the lifetimes are elsewhere"),
        )
    has_two_fields = re.search(r"^[<>]? ?\d+:\d\d(?!:)", column.text, re.M)
    if (
        has_two_fields
        and min(SECONDS_IN.get(each or "", np.inf) for each in (wanted, named)) < 3600
    ):
        raise DataError(
            f"{found}, which could be hours and minutes, or minutes and seconds.",
            "Put (hh:mm) or (mm:ss) after the column's name.",
        )
    return "hours"


def _number_and_unit(cell: str, first_field: str) -> tuple[str, str | None]:
    if split := split_unit(cell):
        return split[0], usual_name(split[1])
    if fields := clock_fields(cell):
        scale = 60 if len(fields) == 2 and first_field == "hours" else 1
        seconds = scale * sum(each * 60.0**at for at, each in enumerate(reversed(fields)))
    elif parts := spelled_parts(cell):
        seconds = sum(number * SECONDS_IN[usual_name(unit)] for number, unit in parts)
    else:
        return cell, None
    # With an exponent and no point, a number means the same in every dialect.
    _, digits, exponent = Decimal(repr(seconds)).as_tuple()
    before = cell[0] if cell[0] in "<>" else ""
    return f"{before}{''.join(map(str, digits))}e{exponent}{'+' * (cell[-1] == '+')}", "seconds"
