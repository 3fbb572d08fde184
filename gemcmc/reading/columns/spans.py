"""Lifetimes as the time from a start to an end: two dates, or two readings of a meter."""

import datetime as dt
import re

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcWarning, warn
from gemcmc.reading.columns.ages import Ages
from gemcmc.reading.columns.roles import Roles
from gemcmc.reading.options import Options
from gemcmc.reading.table import Column, Table
from gemcmc.reading.units import SECONDS_IN
from gemcmc.reading.values.cells import MISSING
from gemcmc.reading.values.contents import holds_dates
from gemcmc.reading.values.dates import first_two_digit_year, has_two_digit_year, parse_dates

# What databases store for "never" and for "not known".
_NEVER = [(2099, 12, 31), (2100, 1, 1), (2999, 12, 31), (3000, 1, 1), (4712, 12, 31)]
_UNKNOWN = [(1, 1, 1), (1753, 1, 1), (1899, 12, 30), (1899, 12, 31), (1900, 1, 1)]
_DAY_NUMBERS = 10_000, 80_000  # A spreadsheet's numbers for the years 1927 to 2119.
_NAMES_A_DATE = re.compile(r"date|installed|commissioned|seen|[ _]on$|born", re.I)


def elapsed(roles: Roles, ages: Ages, table: Table, options: Options) -> dict[str, Floats]:
    """The time from the start to the end, and to the entry and `as_of` if they are moments too."""
    columns = {"start": roles["start"], "end": roles["end"]}
    if "entry" in roles and ages.is_dated and holds_dates(roles["entry"]):
        columns["entry"] = roles["entry"]
    if "as_of" in roles:
        columns["as_of"] = roles["as_of"]
    elif (as_of := options.as_of) is not None:
        columns["as_of"] = Column("as_of", 0, lambda: " ".join(as_of.split()), lambda _: "Options")
    if ages.is_dated:
        readings = parse_dates(list(columns.values()), options.date_order)
        scale = SECONDS_IN[ages.unit or "days"]
    else:
        readings = [ages.numbers(column, MISSING) for column in columns.values()]
        scale = _days_in_unit(roles, ages, readings[0])
    moments = dict(zip(columns, readings, strict=True))
    if ages.is_dated:
        _settle_placeholders(columns, moments, table)
    for role in [role for role in columns if role != "end"]:
        blank = np.isnan(moments[role])
        if role == "as_of" and "as_of" in roles:
            blank &= np.isnan(moments["end"])
        columns[role].refuse(blank, "but it is needed", "Fill it in.")
    start = moments.pop("start")
    with np.errstate(over="ignore", invalid="ignore"):  # Lifetimes refuses what is not finite.
        spans = {role: (moment - start) / scale for role, moment in moments.items()}
    _refuse_early_ends(roles, spans["end"] * scale, ages.is_dated)
    if ages.is_dated and any(has_two_digit_year(c.sample[0]) for c in columns.values() if c.sample):
        first = first_two_digit_year()
        table.notes.append(f"Years of two digits were taken to lie from {first} to {first + 99}.")
    if "entry" in spans:
        # A unit that started after observation began was watched from new.
        spans["entry"] = np.maximum(spans["entry"], 0)
    return spans


def _days_in_unit(roles: Roles, ages: Ages, starts: Floats) -> float:
    """What to divide by if plain numbers are a spreadsheet's dates, and a unit was asked for."""
    if ages.are_stated or ages.unit not in SECONDS_IN or ages.unit == "days":
        return 1.0
    start, end = roles["start"], roles["end"]
    if not any(_NAMES_A_DATE.search(column.name) for column in (start, end)):
        if not np.all((starts > _DAY_NUMBERS[0]) & (starts < _DAY_NUMBERS[1])):
            return 1.0
        warn(
            GemcmcWarning(
                f"{start.label} and {end.label} were taken as a spreadsheet's numbers for dates, "
                f"and their difference converted from days to {ages.unit}.",
                f"Put (days) after their names if so, or ({ages.unit}) if they are readings.",
            )
        )
    return SECONDS_IN[ages.unit] / SECONDS_IN["days"]


def _settle_placeholders(
    columns: dict[str, Column], moments: dict[str, Floats], table: Table
) -> None:
    """Read an end of 9999-12-31 as no end, and refuse such a date anywhere else."""
    days = {role: np.floor(moment / SECONDS_IN["days"]) for role, moment in moments.items()}
    for role, day in days.items():
        never = np.isin(day, _day_numbers(_NEVER)) | (day >= _day_numbers([(9999, 1, 1)])[0])
        unknown = np.isin(day, _day_numbers(_UNKNOWN))
        if unknown.any():  # Among other old dates it is a date like them.
            unknown &= not np.any((day > day[unknown].max()) & (day < day[unknown].max() + 3653))
        stands_in = "which is what databases store in place of a date"
        if role == "end" and "as_of" not in moments:
            way = "with the date, or the column of dates, on which such units were last working"
            columns[role].refuse(never, stands_in, [({"as_of": "YYYY-MM-DD"}, way)])
        elif role == "end" and never.any():
            table.notes.append(f"{columns[role].found(int(never.argmax()))}, read as no end.")
            moments[role] = np.where(never, np.nan, moments[role])
            never[:] = False
        columns[role].refuse(never | unknown, stands_in, "Give the true date, or remove the row.")


def _day_numbers(dates: list[tuple[int, int, int]]) -> list[int]:
    return [(dt.date(*date) - dt.date(1970, 1, 1)).days for date in dates]


def _refuse_early_ends(roles: Roles, spans: Floats, is_dated: bool) -> None:
    start, end, early = roles["start"], roles["end"], spans < 0
    if not early.any():
        return
    why, fix, row = f"which is before {start.label}", "Check the row.", int(early.argmax())
    is_short = is_dated and any(has_two_digit_year(column.cell(row)) for column in (start, end))
    if is_short and spans[row] < -SECONDS_IN["years"]:
        first = first_two_digit_year()
        why += f" if years of two digits lie in the century from {first} to {first + 99}"
        fix = "Write the years with four digits."
    elif is_dated:
        fix = "Check the row, and the order of day and month."
    end.refuse(early, why, fix)
