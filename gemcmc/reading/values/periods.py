"""Names of periods, such as Jan. 2024, 2024-Q3 or Week 7, as places on a scale of time."""

import datetime as dt
import re
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from gemcmc.reading.table import Column
from gemcmc.reading.units import SECONDS_IN, usual_name
from gemcmc.reading.values.cells import looks_like_date, plain
from gemcmc.reading.values.dates import MONTHS, first_two_digit_year, parse_dates


class Period(NamedTuple):
    unit: str | None  # "dates" for a whole date, and None for a bare number.
    number: int
    scale: str = "calendar"  # Or "cycle", for a month or quarter with no year; or "count".


_YEAR = r"(?P<year>(?:19|20|21)\d\d)"
_SHORT_YEAR = r"(?P<year>(?:19|20|21)?\d\d)"
_GAP = r"[-/.,' ]*"
_FORMS = [
    re.compile(form)
    for form in (
        rf"(?P<month>[a-z]{{3,9}}){_GAP}{_SHORT_YEAR}?",
        rf"{_YEAR}{_GAP}(?P<month>[a-z]{{3,9}})\.?",
        rf"{_YEAR}(?:[-/. ]m?|m)(?P<month>\d\d?)",
        rf"{_YEAR}(?P<month>\d\d)",
        rf"(?P<month>\d\d?)[-/.]{_YEAR}",
        rf"q(?P<quarter>[1-4])(?:{_GAP}{_SHORT_YEAR})?",
        rf"(?P<quarter>[1-4])q{_GAP}{_SHORT_YEAR}",
        rf"{_YEAR}{_GAP}q(?P<quarter>[1-4])",
        rf"{_YEAR}{_GAP}w(?P<week>\d\d?)",
        rf"(?:fy|cy)? ?{_YEAR}",
    )
]
_COUNTED = re.compile(
    r"(?P<before>[a-z]{1,9})?\.? ?(?P<number>\d{1,3})(?:\.0)? ?(?P<after>[a-z]{1,9})?"
)
_COUNTED_UNITS = {"m": "months", "mis": "months", "w": "weeks", "q": "quarters"} | dict.fromkeys(
    ("", "p", "period", "periods", "age")
)
_IN_A_YEAR = {"months": 12, "quarters": 4}


def period_of(cell: str) -> Period | None:
    text = plain(cell[:40]).strip().lower()
    for form in _FORMS:
        if (found := form.fullmatch(text)) and (period := _calendar_period(found.groupdict())):
            return period
    if looks_like_date(cell):
        return Period("dates", 0)
    if found := _COUNTED.fullmatch(text):
        word = found["before"] or found["after"] or ""
        unit = _COUNTED_UNITS.get(word, usual_name(word))
        if unit is None or unit in SECONDS_IN:
            return Period(unit, int(found["number"]), "count")
    return None


def places_of(column: Column, order: str | None, runs: list[int]) -> tuple[str | None, list[int]]:
    """The unit of some periods of one kind, and the place of each. `runs` has each list's start.

    Within a list, a month with no year is the next such month; and so is a list's first month,
    after the first of all.
    """
    periods = [period for cell in column.cells() if (period := period_of(cell))]
    unit, _, scale = periods[0]
    numbers = [period.number for period in periods]
    if unit == "dates":
        return _dated_places(column, order)
    if scale != "cycle":
        return unit, numbers
    cycle = _IN_A_YEAR[unit or ""]
    places: list[int] = []
    for start, stop in pairwise([*runs, len(numbers)]):
        steps = ((b - a) % cycle for a, b in pairwise([numbers[0], *numbers[start:stop]]))
        places += accumulate(steps)
    return unit, places


def _calendar_period(fields: dict[str, str | None]) -> Period | None:
    first = first_two_digit_year()
    year = int(fields["year"] or 0)
    if len(fields["year"] or "") == 2:
        year = first + (year - first) % 100
    scale = "calendar" if year else "cycle"
    if month := fields.get("month"):
        number = int(month) if month.isdecimal() else MONTHS.get(month, 0)
        return Period("months", 12 * year + number, scale) if 1 <= number <= 12 else None
    if quarter := fields.get("quarter"):
        return Period("quarters", 4 * year + int(quarter), scale)
    if week := fields.get("week"):
        try:
            return Period("weeks", dt.date.fromisocalendar(year, int(week), 1).toordinal() // 7)
        except ValueError:
            return None
    return Period("years", year)


def _dated_places(column: Column, order: str | None) -> tuple[str, list[int]]:
    """Dates stand for months if no month has two of them and they are not a week or so apart."""
    days = (parse_dates([column], order)[0] // SECONDS_IN["days"]).astype("M8[D]")
    months, distinct = days.astype("M8[M]").astype(int), np.unique(days.astype(int))
    day_of_month = days - days.astype("M8[M]")
    is_last = (days + np.timedelta64(1, "D")).astype("M8[M]") != days.astype("M8[M]")
    if (
        len(set(day_of_month.tolist())) == 1
        or is_last.all()
        or np.all(is_last | (day_of_month == np.timedelta64(0, "D")))
    ):
        return "months", months.tolist()
    if np.all(np.diff(distinct) % 7 == 0):
        return "weeks", (days.astype(int) // 7).tolist()
    return "days", days.astype(int).tolist()
