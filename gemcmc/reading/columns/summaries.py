"""Totals and averages that no label gives away, found by their values.

A life may happen to equal a sum, so a row is suspected only if nothing else in it is a unit's: no
name of the usual form, no state, and no number that is not itself a sum.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache
from math import gcd
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gemcmc.numerics.columns import Floats
from gemcmc.reading.advice import ask
from gemcmc.reading.columns.roles import Roles
from gemcmc.reading.names import FLAG_KINDS, GROUPS, SUMMARIES, kind_of, words
from gemcmc.reading.options import Options
from gemcmc.reading.table import Column, Table
from gemcmc.reading.values.contents import holds_dates
from gemcmc.reading.values.flags import ANSWERS, STATES, code, looks_like_flags
from gemcmc.reading.values.measures import rough_numbers

Rows = NDArray[np.intp]

_KINDS = "total", "average", "median"
_STATE_CODES = STATES.keys() | ANSWERS.keys()
_FOOT = 6  # The most rows of results that may follow a total.
_WORD = re.compile(rf"\b(?:sub)?(?:{'|'.join(sorted(SUMMARIES))})\b", re.I)


class _Match(NamedTuple):
    statistic: str  # One of _KINDS.
    is_telling: bool  # Whether chance would seldom give it.
    is_bare: bool  # Whether it has no label, not even its group's.
    size: int  # How many rows it sums up.


class _Group(NamedTuple):
    """A run of the units, with each column's running sum over all of them."""

    units: Rows
    sums: Callable[[Column], Floats]
    start: int
    stop: int

    @property
    def rows(self) -> Rows:
        return self.units[self.start : self.stop]

    def total(self, column: Column) -> float:
        return float(self.sums(column)[self.stop] - self.sums(column)[self.start])


def summary_rows(table: Table, roles: Roles, options: Options) -> Rows:
    """The rows to leave out, with a note of it; or an error, if some may or may not be units."""
    ages = [roles[role] for role in ("time", "lower", "upper", "start", "end") if role in roles]
    if options.totals == "keep" or table.rows < 3:
        return np.array([], np.intp)
    if len(rows := _aggregates(table, ages)):
        _note(table, rows, "the formula for a summary")
        return rows
    search = _Search(table, ages, roles, options)
    for rows, is_marked in search.suspects():
        matches = search.matches(rows, is_marked)
        found = list(filter(None, matches))
        of_several = sum(match.size > 1 for match in found)  # The rest may be repeated lives.
        is_telling = of_several > 1 or any(match.is_telling for match in found)
        if not (is_telling or (is_marked and of_several)):
            continue
        what = f"the {found[0].statistic} of rows above it"
        is_sure = is_marked and is_telling and all(match and match.is_bare for match in matches)
        if not (is_sure or options.totals):
            first = next((c for c in ages if c.cell(rows[0])), ages[0])
            others = f" So may {len(rows) - 1} more below it." * (len(rows) > 1)
            raise ask(
                f"{first.found(rows[0])}, and the row may be {what}, not a unit.{others}",
                ({"totals": "drop"}, "if so"),
                ({"totals": "keep"}, "if every row is a unit"),
            )
        _note(table, rows, what)
        return rows
    return np.array([], np.intp)


def _aggregates(table: Table, ages: list[Column]) -> Rows:
    """The rows whose age is a formula over its own column, or that have such a one and no age."""
    own = {column.number for column in ages}
    rows = set()
    if table.aggregates:
        row_of, cells = (
            {line: row for row, line in enumerate(table.lines)},
            [*map(Column.cells, ages)],
        )
        for line, number in table.aggregates:
            if line in row_of and (number in own or not any(each[row_of[line]] for each in cells)):
                rows.add(row_of[line])
    return np.array(sorted(rows) if len(rows) < table.rows else [], np.intp)


def _note(table: Table, rows: Rows, what: str) -> None:
    others = f", and so {'was' if len(rows) == 2 else 'were'} {len(rows) - 1:,} more below it"
    place = table.columns[0].place(rows[0])
    table.notes.append(f"{place} was left out as {what}{others * (len(rows) > 1)}.")


class _Search:
    def __init__(self, table: Table, ages: list[Column], roles: Roles, options: Options) -> None:
        self.table, self.ages, self.size = table, ages, table.rows
        self.others = [column for column in table.columns if column not in ages]
        # In some columns a blank is a value like any other.
        has_blank_state = "blank" in ",".join(options.censored_values + options.failed_values)
        open_ended = [roles.taken.get(role) for role in ("survivor_ages", "as_of")]
        self.labels = [
            column
            for column in self.others
            if column not in open_ended and not (has_blank_state and _holds_states(column, roles))
        ]
        self.holds_states = cache(lambda column: _holds_states(column, roles))
        self.cells = cache(Column.cells)
        self.numbers = cache(lambda column: rough_numbers(column, options.decimal))

    def suspects(self) -> Iterator[tuple[Rows, bool]]:
        """Sets of rows that could be all the summaries, and whether something sets them apart."""
        if all(map(_has_blanks, self.ages)):
            yield np.flatnonzero(np.all([self._blank(c) for c in self.ages], axis=0)), True
        if any(map(holds_dates, self.ages)):
            return
        for column in self.labels:
            if _has_blanks(column):
                yield np.flatnonzero(self._blank(column)), True
        for column in self.others:
            if any(map(_WORD.search, {*column.sample, *column.text.rsplit("\n", _FOOT)[1:]})):
                yield np.flatnonzero([bool(_WORD.search(c)) for c in self.cells(column)]), True
        # Blank lines may set a summary off from the units, or end each group with one.
        gaps = np.flatnonzero(np.diff(self.table.lines) > 1) + 1
        if len(gaps) and self.size - gaps[-1] <= _FOOT and len(gaps) < 3 < gaps[-1]:
            yield np.arange(gaps[-1], self.size), True
        if len(gaps):
            yield np.append(gaps, self.size) - 1, False
        for first in range(max(self.size - _FOOT, 3), self.size):
            yield np.arange(first, self.size), False

    def matches(self, rows: Rows, is_marked: bool) -> list[_Match | None]:
        """What each row is, or nothing unless all are summaries or results that follow one."""
        if not 0 < len(rows) <= self.size - 2:
            return []
        units = np.delete(np.arange(self.size), rows)
        sums = cache(lambda c: np.append(0, np.cumsum(np.nan_to_num(self.numbers(c)[units]))))
        matches: list[_Match | None] = []
        start = stop = 0  # The group above the row, as places among the units.
        for at, row in enumerate(rows.tolist()):
            follows = row - at == stop and bool(matches)
            start, stop = (start, stop) if follows else (stop, row - at)
            groups = [_Group(units, sums, begin, stop) for begin in (start, 0) if begin < stop]
            tried = (
                self._match(row, each, group, is_marked) for each in _KINDS for group in groups
            )
            with np.errstate(over="ignore", invalid="ignore"):
                matches.append(next(filter(None, tried), None))
            if not (matches[-1] or (follows and self._could_be_a_result(row))):
                return []
        return matches

    def _match(self, row: int, statistic: str, group: _Group, is_marked: bool) -> _Match | None:
        units = group.rows
        if statistic == "median" and not (is_marked and row >= self.size - _FOOT):
            return None
        count = len(units) if statistic == "average" else 1

        def agrees(column: Column) -> bool:
            exact = group.total(column) / count
            if statistic == "median":
                exact = float(np.median(self.numbers(column)[units]))
            return _agrees(self.cells(column)[row], self.numbers(column)[row], exact)

        summed = [column for column in self.ages if self.cells(column)[row]]
        if summed not in ([], self.ages) or not all(map(agrees, summed)):
            return None
        is_bare = True
        for column in self.others:
            cells = self.cells(column)
            if not cells[row] or _WORD.search(cells[row]):
                continue
            if self.holds_states(column) and code(cells[row]) in _STATE_CODES:
                return None
            if agrees(column):
                summed.append(column)
            elif (is_marked and cells[row] == cells[row - 1]) or _is_odd_label(cells, row, units):
                is_bare = False
            else:
                return None
        if not summed or (len(units) < 2 and not is_marked):
            return None
        is_telling = statistic != "median" and _is_telling_total(self.numbers(summed[0])[units[:4]])
        if statistic == "average":
            # Many a life is near the average, but none is written to more places than the rest.
            cells = self.cells(summed[0])
            is_finer = _decimals(cells[row]) > 1 + max(_decimals(cells[at]) for at in units[:200])
            if not (is_marked or is_finer):
                return None
            is_telling = is_telling or is_finer
        return _Match(statistic, is_telling, is_bare, len(units))

    def _could_be_a_result(self, row: int) -> bool:
        """Whether a row has no state, and no label like the first unit's."""
        cells = ((column, self.cells(column)) for column in self.others)
        return not any(
            each[row] and (self.holds_states(column) or _form(each[row]) == _form(each[0]) != "0")
            for column, each in cells
        )

    def _blank(self, column: Column) -> NDArray[np.bool_]:
        return np.array(self.cells(column), dtype=object) == ""


def _has_blanks(column: Column) -> bool:
    return "\n\n" in column.text or column.text.endswith("\n")


def _holds_states(column: Column, roles: Roles) -> bool:
    if column in (roles.taken.get("failed"), roles.taken.get("censored")):
        return True
    is_group = GROUPS.intersection(words(column.name))
    return kind_of(column.name) in FLAG_KINDS or (looks_like_flags(column) and not is_group)


def _decimals(cell: str) -> int:
    found = re.search(r"[.,](\d+)$", cell[-40:])
    return len(found[1].rstrip("0")) if found else 0


def _agrees(cell: str, shown: float, exact: float) -> bool:
    """Whether a cell is that value, as a spreadsheet might round it."""
    if cell[-1] == "+" or cell[0] in "<>" or not exact > 0:
        return False
    rounding = min(0.5 * 10.0 ** -min(_decimals(cell), 15), 0.005 * exact)
    return bool(abs(shown - exact) <= rounding + 1e-9 * exact)


def _is_telling_total(values: Floats) -> bool:
    """60 after 10, 20 and 30 is as likely a life; 1,020 after 120, 340 and 560 is not."""
    if len(values) != 3 or not np.all(np.abs(values) < 1e12):
        return len(values) > 3
    whole = [round(value * 1000) for value in values.tolist()]
    return sum(whole) > 20 * gcd(*whole)


def _form(cell: str) -> str:
    """A label's pattern: a for a letter or two, w for a word, and 0 for a number."""
    cell = re.sub(
        r"[^\W\d_]+", lambda run: "a" if len(run[0]) < 3 and run[0].isascii() else "w", cell[:60]
    )
    return re.sub(r"\d[\d.,]*", "0", cell.strip())


def _is_odd_label(cells: list[str], row: int, units: Rows) -> bool:
    """Whether the units' labels have one pattern, and this is text with another."""
    forms = {_form(cells[unit]) for unit in units[:200]}
    return len(forms) == 1 and _form(cells[row]) not in {*forms, "0"} and forms != {""}
