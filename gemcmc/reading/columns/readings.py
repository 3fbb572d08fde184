"""Numbers at the start and end of a life, which may be bounds, ages or readings of a meter."""

from collections import Counter

import numpy as np

from gemcmc.numerics.errors import DataError
from gemcmc.reading.advice import Settings, ask
from gemcmc.reading.columns.roles import Roles
from gemcmc.reading.names import UNITS, USES, Kind, kind_of, phrases, words
from gemcmc.reading.table import Column
from gemcmc.reading.units import unit_in
from gemcmc.reading.values.contents import holds_dates, holds_values
from gemcmc.reading.values.flags import looks_like_flags
from gemcmc.reading.values.measures import rough_numbers

_INSTALLATION = phrases("install installed installation fitted fitment start commissioning einbau")
_OPENING = _INSTALLATION | phrases("""fitting fit mounted starting started begin beginning initial
    first commissioned built build made manufacture manufactured purchase purchased sold sale
    delivery delivered birth in on""")
_ELAPSED = phrases("since after from to per")
_CLOSING = phrases("""failure failed fail removal removed remove end ending stop final last current
    now replacement replaced retired retirement scrapped death claim repair out off ausbau
    ausfall""")
_METERS = (
    UNITS | USES | phrases("odometer odo meter reading mileage counter clock age time tsn csn")
)
_LINKS = phrases("at of when the or")


def readings_in(roles: Roles) -> tuple[Column, Column] | None:
    """A reading when the unit was put in, such as "Install km", and one when it came out."""
    columns = [c for c in roles.free if _may_be_reading(c)]
    starts = list(filter(opens_a_life, columns))
    for start in starts:
        ends = [c for c in columns if c is not start and _follows(c, start)]
        ends = [c for c in ends if _moment_in(c)] or ends
        if ends:
            return start, ends[0]
    return None


def opens_a_life(column: Column) -> bool:
    """Whether a name says when a life began, and is not the likes of "Hours since install"."""
    moment = _moment_in(column)
    has_a_subject = moment & _INSTALLATION and not moment & (_CLOSING | _ELAPSED)
    return bool(moment) and (moment <= _OPENING or bool(has_a_subject))


def holds_years(column: Column) -> bool:
    """Whether a column is named for a year and holds calendar years."""
    if not {"year", "yr"}.intersection(words(column.name)):
        return False
    years = rough_numbers(column)
    years = years[~np.isnan(years)]
    return bool(len(years) and np.all((years > 1800) & (years < 2200)))


def shows_inspections(roles: Roles, start: Column, end: Column) -> bool:
    """Whether a frequency, an open bound, a zero start or shared times show these to be bounds."""
    lower, upper = rough_numbers(start), rough_numbers(end)
    has_frequency = "counts" in roles or roles.named(Kind.COUNT)
    is_open = "*" in end.text or "inf" in end.text.lower() or np.isnan(lower).any()
    if has_frequency or is_open or np.any(lower == 0) or np.any(lower == upper):
        return True
    uses = Counter(np.append(lower, upper[~np.isnan(upper)]).tolist())
    shared = sum(uses[a] > 1 or uses[b] > 1 for a, b in zip(lower, upper, strict=True))
    return 2 * shared >= len(lower)


def three_ways(start: Column, end: Column, also: Settings) -> DataError:
    return ask(
        f"{start.label} and {end.label} hold numbers, which can be read in three ways.",
        ({"start": start.key, "end": end.key, **also}, "if each lifetime is their difference"),
        (
            {"entry": start.key, "time": end.key},
            "if each unit was watched from one age to the other",
        ),
        ({"lower": start.key, "upper": end.key}, "if it failed between the two ages"),
    )


def _may_be_reading(column: Column) -> bool:
    name = set(words(column.name))
    is_meter = name & _METERS or (name and unit_in(column.name) in _METERS)
    return (
        bool(is_meter)
        and holds_values(column)
        and not holds_dates(column)
        and not looks_like_flags(column)
    )


def _moment_in(column: Column) -> set[str]:
    """The words that are left of a name without its meter: "install" of "Odometer at install"."""
    parts = words(column.name)
    if parts[-2:-1] == ["in"] and parts[-1] in _METERS:  # As in "Time in hours".
        del parts[-2]
    return set(parts) - _METERS - _LINKS


def _follows(end: Column, start: Column) -> bool:
    subject = _moment_in(start) - _OPENING
    if not _moment_in(end) - subject <= _CLOSING or kind_of(end.name) is Kind.ENTRY:
        return False
    units = {unit_in(start.name), unit_in(end.name)} - {None}
    first, last = rough_numbers(start), rough_numbers(end)
    return len(units) < 2 and bool(np.sum(last >= first) > 4 * np.sum(last < first))
