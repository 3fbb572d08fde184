"""Notice columns that count failed or surviving units, so that none is dropped or misread."""

import re
from itertools import pairwise
from statistics import median

from gemcmc.numerics.errors import GemcmcWarning, warn
from gemcmc.reading.advice import Settings, ask, remedies
from gemcmc.reading.columns.roles import Roles
from gemcmc.reading.names import (
    DESCRIPTIVE,
    FLAG_KINDS,
    MEASURES,
    UNITS,
    Kind,
    kind_of,
    phrases,
    words,
)
from gemcmc.reading.options import Options
from gemcmc.reading.table import Column
from gemcmc.reading.values.cells import MISSING, looks_like_number
from gemcmc.reading.values.contents import holds_dates, numbers_the_rows
from gemcmc.reading.values.flags import as_tally, code, looks_like_flags
from gemcmc.reading.values.numerals import whole_number

_FILLERS = phrases("""number no nr num n of the total cumulative cum new still unit units item items
    part parts pieces qty quantity count warranty field""")
# A singular, as in "Claim no", names an identifier, unless it is followed by "count".
_FAILURES = phrases("""failures failed fails returns returned claims claimed repairs repaired
    replacements replaced breakdowns broken defects defective defectives faults faulty rejects rmas
    complaints incidents events deaths dead died ausfalle ausgefallen retouren pannes retours
    fallas fallos""")
_WITHDRAWALS = phrases("suspensions suspended censored withdrawals withdrawn runouts zensiert")
# "In field" is down to "in" without its filler.
_SURVIVORS = _WITHDRAWALS | phrases("""survivors surviving survived in in_service in_use
    in_operation running working operating operational active alive remaining unfailed not_failed
    unreturned not_returned good ok passed""")
# Failures to an airline, and survivors in a progressive test.
_REMOVALS = phrases("removals removed")
_POPULATIONS = phrases("""at_risk risk risk_set shipped shipments sold sales delivered fielded
    deployed population fleet fleet_size installed_base exposed on_test sample_size""")
# Beside plain flags these are more often a year, or the count of each row.
_LIKELY_POPULATIONS = phrases("installed built produced tested inspected") | {""}
_IDENTIFIERS = phrases("id serial sn vin specimen tag")
_EACH_ROW = "if it says how many units each row stands for"
_UNRELATED = "if it is about something else"


def are_tallies(one: Column, other: Column) -> bool:
    """Whether two columns plainly count failures and survivors, as opposite flags also do."""
    pairs = set(zip(one.cells(), other.cells(), strict=True))
    rows = {(code(a), code(b)) for a, b in pairs}
    values = {each for row in rows for each in row}
    opposite = rows <= {("0", "1"), ("1", "0")}
    beyond_codes = bool(values - {"0", "1", "2"})
    return opposite or (all(map(str.isdecimal, values)) and "0" in values and beyond_codes)


def refuse_overlooked_tallies(roles: Roles, options: Options) -> None:
    """Stop at a column whose name says that it counts units, unless its part is settled."""
    if "failed" in roles and "censored" in roles:
        return
    given = [roles[r] for r in ("failed", "censored", "counts", "survivor_ages") if r in roles]
    columns = [*given, *roles.free]
    flags = [c for c in columns if _is_flag(c, roles)]
    if options.failed_values or options.censored_values:
        columns = [column for column in columns if column not in flags]
    failures, survivors = _first(columns, _FAILURES), _first(columns, _SURVIVORS)
    population, removals = _first(columns, _POPULATIONS), _first(columns, _REMOVALS)
    if failures:
        survivors = survivors or removals
    elif survivors or population or any(flag is not removals for flag in flags):
        failures = removals
    if failures and _most(failures) > 1 and all(flag is failures for flag in flags):
        population = population or _first(columns, _LIKELY_POPULATIONS)

    if failures and survivors and max(_most(failures), _most(survivors)) > 1:
        kinds = kind_of(failures.name), kind_of(survivors.name)
        is_plain = kinds == (Kind.FAILED, Kind.CENSORED) and are_tallies(failures, survivors)
        if given or options.all_failed or not is_plain or _runs_down(failures, survivors):
            _refuse_pair(failures, survivors, roles)
    elif failures and population and _most(population) > 1:
        _refuse_population(failures, population, roles)
    elif "counts" not in roles and not roles.named(Kind.COUNT):
        for column in filter(None, (failures, survivors)):
            # The only column of flags is judged, cell by cell, when it is read.
            is_the_flag = flags == [column] and not options.all_failed
            if column in roles.free and _most(column) > 1 and not is_the_flag:
                _refuse_single(column, column is failures, any(f is not column for f in flags))


def warn_of_possible_counts(roles: Roles) -> None:
    """Warn of ignored whole numbers under an unknown name, where the table looks grouped."""
    has_tallies = "failed" in roles and "censored" in roles
    names_units = any(_IDENTIFIERS.intersection(words(column.name)) for column in roles.free)
    if has_tallies or names_units or "counts" in roles or "survivor_ages" in roles:
        return
    for column in filter(_may_be_counts, roles.free):
        numbers = _whole_numbers(column)
        if _has_grouped_ages(roles) or max(numbers) > 50 * max(median(numbers), 1):
            problem = (
                f"{column.label} was ignored and each row read as one unit, but its whole numbers "
                "could be counts of units."
            )
            ways = ({"counts": column.key}, _EACH_ROW), ({"ignore": column.key}, _UNRELATED)
            warn(GemcmcWarning(problem, *remedies(*ways)))


def _refuse_pair(failures: Column, survivors: Column, roles: Roles) -> None:
    problem = f"{failures.label} and {survivors.label} seem to count failed and surviving units."
    if _runs_down(failures, survivors):
        problem += (
            f" But {survivors.label} falls like a running total, which would count the same units "
            "in every row. If it is one, keep in each row only the units last seen at that age."
        )
    spare = [column for column in (survivors, failures) if column in roles.free]
    ways: list[tuple[Settings, str]] = [
        (
            {"failed": failures.key, "censored": survivors.key},
            "if each row counts the units that failed, and those last seen working, at its age",
        ),
        *(({"ignore": column.key}, _UNRELATED) for column in spare),
    ]
    if spare:
        raise ask(problem, *ways)


def _refuse_population(failures: Column, population: Column, roles: Roles) -> None:
    if spare := [column for column in (population, failures) if column in roles.free]:
        raise ask(
            f"{failures.label} seems to count failures out of {population.label}, and no column "
            "counts the survivors. Add one with the units last seen working at each age: a row's "
            "units less its failures, and less the next row's units if those are the same ones.",
            ({"failed": failures.key, "censored": "COLUMN"}, "with that column"),
            ({"ignore": spare[0].key}, "if it does not count units"),
        )


def _refuse_single(column: Column, counts_failures: bool, has_flags: bool) -> None:
    ways = [({"counts": column.key}, _EACH_ROW)] if has_flags else as_tally(column, counts_failures)
    raise ask(
        f"{column.label} seems to count {'failed' if counts_failures else 'surviving'} units.",
        *ways,
        ({"ignore": column.key}, _UNRELATED),
    )


def _first(columns: list[Column], names: frozenset[str]) -> Column | None:
    return next((c for c in columns if _subject(c) in names and _whole_numbers(c)), None)


def _subject(column: Column) -> str | None:
    """What a name says is counted: "returns" for "No. of returns", and nothing for "Qty"."""
    parts = words(column.name)
    if subject := " ".join(part for part in parts if part not in _FILLERS):
        is_singular = parts[-1] in ("count", "qty") and f"{subject}s" in _FAILURES | _SURVIVORS
        return None if kind_of(column.name) is Kind.LIKELY_TIME else subject + "s" * is_singular
    return "" if {"n", "units", "total", "qty", "quantity", "count"}.intersection(parts) else None


def _is_flag(column: Column, roles: Roles) -> bool:
    if column not in roles.free:
        return column in (roles.taken.get("failed"), roles.taken.get("censored"))
    is_named = kind_of(column.name) in FLAG_KINDS and not holds_dates(column)
    return is_named or (looks_like_flags(column) and not _whole_numbers(column))


def _whole_numbers(column: Column) -> list[int]:
    """The column's first values, or none unless they are all whole numbers."""
    found = [whole_number(cell) for cell in column.sample if cell.strip().lower() not in MISSING]
    numbers = [number for number in found if number is not None]
    return numbers if len(numbers) == len(found) and not holds_dates(column) else []


def _most(column: Column) -> int:
    return max(_whole_numbers(column))


def _runs_down(failures: Column, survivors: Column) -> bool:
    """Whether the survivors fall by at least the failures, as in a life table."""
    failed, left = _whole_numbers(failures), _whole_numbers(survivors)
    if _subject(survivors) in _WITHDRAWALS | _REMOVALS or not len(failed) == len(left) > 1:
        return False
    falls = [before - after for before, after in pairwise(left)]
    return any(all(map(int.__ge__, falls, lost)) for lost in (failed[1:], failed[:-1]))


def _may_be_counts(column: Column) -> bool:
    name = set(words(column.name))
    has_unit = re.search(r"[(\[°%]", column.name) or name & UNITS
    describes = name & (DESCRIPTIVE | MEASURES)
    if has_unit or describes or kind_of(column.name) or numbers_the_rows(column):
        return False
    numbers = _whole_numbers(column)
    if len(set(numbers)) < 2 or max(numbers) <= 2:
        return False
    are_labels = min(numbers) >= 1000 and max(numbers) < 1.1 * min(numbers)  # Years, or serials.
    return not are_labels


def _has_grouped_ages(roles: Roles) -> bool:
    """Whether the ages are round and in order, as they are when each row stands for a group."""
    column = roles.taken.get("time") or roles.taken.get("lower")
    cells = [code(cell) for cell in column.sample if looks_like_number(cell)] if column else []
    if not all(re.fullmatch(r"\d+(?:\.(?:25|5|75))?", cell) for cell in cells):
        return False
    ages = list(dict.fromkeys(map(float, cells)))
    return len(ages) > 1 and ages == sorted(ages)
