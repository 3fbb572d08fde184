"""Parse columns of dates in one order throughout.

dateutil and pandas decide cell by cell, swapping day and month when one order fails and filling
in missing parts, which is the guessing that this reader must not do.
"""

import datetime as dt
import re

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import DataError
from gemcmc.reading.advice import Settings, ask, listed
from gemcmc.reading.table import Column
from gemcmc.reading.values.cells import MISSING, plain

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, 9)
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_CLOCK = re.compile(
    r"[ t,]+(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d:?\d\d)?$"
)
_FIELDS = re.compile(r"(\d+|[a-z]{3,9})(?:st|nd|rd|th)?[-/., 年月日]*")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d.*)?|(?:19|20)\d{6}")
_EPOCH = dt.datetime(1970, 1, 1)


def parse_dates(columns: list[Column], order: str | None) -> list[Floats]:
    """Each column as seconds since 1970, with NaN for a missing date."""
    distinct = dict.fromkeys(cell for column in columns for cell in column.cells())
    dated = [cell for cell in distinct if cell.strip().lower() not in MISSING]
    moments = _only_reading(dated, columns, [order] if order else list(_ORDERS))
    zoned = {moment.tzinfo is not None: cell for cell, moment in moments.items()}
    if len(zoned) == 2:
        raise DataError(
            f"{_found(zoned[True], columns)}, with a time zone. "
            f"{_found(zoned[False], columns)}, without one.",
            "Give every date a zone, or none.",
        )
    epoch = _EPOCH.replace(tzinfo=dt.UTC) if True in zoned else _EPOCH
    seconds = {cell: (moment - epoch).total_seconds() for cell, moment in moments.items()}
    return [np.array([seconds.get(cell, np.nan) for cell in column.cells()]) for column in columns]


def is_compact_date(cell: str) -> bool:
    """Whether a number is a date, as 20240131 is."""
    return len(cell.strip()) == 8 and _moment(cell, "ymd") is not None


def first_two_digit_year() -> int:
    """Lives are recorded after they begin, so a short year is at most ten years ahead."""
    return dt.date.today().year - 89


def has_two_digit_year(cell: str) -> bool:
    return any(map(str.isdigit, cell)) and not re.search(r"\d{4}", cell)


def _only_reading(
    cells: list[str], columns: list[Column], orders: list[str]
) -> dict[str, dt.datetime]:
    iso = {cell: moment for cell in cells if (moment := _iso_moment(cell))}
    others = [cell for cell in cells if cell not in iso]
    readings = {order: _read_while_possible(others, order) for order in orders}
    whole = {order: moments for order, moments in readings.items() if len(moments) == len(others)}
    if not whole:
        order = max(readings, key=lambda order: len(readings[order]))
        cell = others[len(readings[order])]
        fits_another = any(_moment(cell, other) for other in _ORDERS)
        raise DataError(
            f"{_found(cell, columns)}, which is not a date"
            + (f" with the {_ORDERS[order]}." if fits_another else "."),
            "Write the dates in one way, best as 2024-01-31.",
        )
    for cell, *meanings in zip(others, *whole.values(), strict=True):
        if len(set(meanings)) > 1:
            distinct = {meanings.index(moment): moment for moment in meanings}
            offered = {list(whole)[at]: moment for at, moment in distinct.items()}
            ways: list[tuple[Settings, str]] = [
                ({"date_order": order}, f"if it is {moment.date()}")
                for order, moment in offered.items()
            ]
            fitting = listed(_ORDERS[order] for order in offered)
            raise ask(f"{_found(cell, columns)}, and the dates fit {fitting}.", *ways)
    return iso | dict(zip(others, next(iter(whole.values())), strict=True))


def _read_while_possible(cells: list[str], order: str) -> list[dt.datetime]:
    moments = []
    for cell in cells:
        if (moment := _moment(cell, order)) is None:
            break
        moments.append(moment)
    return moments


def _found(cell: str, columns: list[Column]) -> str:
    column = next(column for column in columns if cell in column.cells())
    return column.found(column.cells().index(cell))


def _iso_moment(cell: str) -> dt.datetime | None:
    try:
        return dt.datetime.fromisoformat(cell.strip()) if _ISO.fullmatch(cell.strip()) else None
    except ValueError:
        return None


def _moment(cell: str, order: str) -> dt.datetime | None:
    if len(cell) > 60:
        return None
    if moment := _iso_moment(cell):
        return moment
    text = _WEEKDAY.sub("", plain(cell).strip().lower())
    clock = _CLOCK.search(text)
    day_text = text[: clock.start()] if clock else text
    fields = _FIELDS.findall(day_text)
    if len(fields) != 3 or _FIELDS.sub("", day_text):
        return None
    try:
        day = _day(fields, order)
        return _at_time(day, *clock.groups()) if clock else day
    except (ValueError, OverflowError):
        return None


def _day(fields: list[str], order: str) -> dt.datetime:
    if fields[0] in MONTHS:
        order = "mdy"
    elif len(fields[0]) == 4:
        order = "ymd"
    elif fields[1] in MONTHS and (order == "mdy" or len(fields[2]) == 4):
        order = "dmy"
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4):
        raise ValueError(year)
    first = first_two_digit_year()
    full_year = int(year) if len(year) == 4 else first + (int(year) - first) % 100
    return dt.datetime(full_year, MONTHS.get(month) or int(month), int(day))


def _at_time(
    day: dt.datetime, hour: str, minute: str, second: str | None, half: str | None, zone: str | None
) -> dt.datetime:
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    moment = day.replace(hour=hours, minute=int(minute))
    moment += dt.timedelta(seconds=float((second or "0").replace(",", ".")))
    if zone is None:
        return moment
    return moment.replace(
        tzinfo=dt.UTC if zone.isalpha() else dt.datetime.strptime(zone, "%z").tzinfo
    )
