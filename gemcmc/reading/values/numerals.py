"""Parse columns of numbers, with either decimal mark and with thousands separators."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import DataError
from gemcmc.reading.advice import ask
from gemcmc.reading.table import Column, Table
from gemcmc.reading.values.cells import STORED, looks_like_date, plain

_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}


def _number(mark: str) -> str:
    point, group = re.escape(mark), re.escape(_OTHER_MARK[mark])
    grouped = rf"(?!0)\d{{1,3}}(?:(?:{group}\d{{3}})++|(?:[ ']\d{{3}})++)"
    lakhs = r"(?!0)\d{1,2}(?:,\d\d(?=,))++,\d{3}|" if mark == "." else ""
    return rf"[-+]?(?:(?:{lakhs}{grouped}|\d++)(?:{point}\d*+)?|{point}\d++)(?:[eE][-+]?\d++)?"


def _marked(number: str) -> str:
    return rf"(?:[<>] ?{number}|{number}(?: ?\+)?)"


_STORED_NUMBER = rf"{STORED}-?\d++(?:\.\d++)?(?:[eE][-+]?\d++)?"
_ONLY_WITH = {
    mark: re.compile(rf"^(?=.*[.,])(?!{_marked(_number(other))}$){_marked(_number(mark))}$", re.M)
    for mark, other in _OTHER_MARK.items()
}
_EITHER_WAY = {
    mark: re.compile(rf"^{_marked(rf'[-+]?(?!0)[0-9]{{1,3}}[{mark}][0-9]{{3}}')}$", re.M)
    for mark in ",."
}
_ANY_NUMBER = {mark: re.compile(f"{_STORED_NUMBER}|{_number(mark)}") for mark in ".,"}
_WHOLE = re.compile(r"(\d{1,3}(?:[,.'\s]\d{3}){1,4}|\d{1,15})(?:[.,]0+)?")
_BELOW_A_THOUSAND = re.compile(rf"^{STORED}?[1-9]\d{{0,2}}\+?$", re.M)


@dataclass(frozen=True)
class MarkedTimes:
    values: Floats
    beyond: NDArray[np.bool_]  # Written 120+ or >120.
    before: NDArray[np.bool_]  # Written <120.


def shown_mark(columns: list[Column]) -> str | None:
    """The decimal mark, if some number can be read with only one."""
    shown = {mark: found for mark in ".," if (found := _first(_ONLY_WITH[mark], columns))}
    if len(shown) == 2:
        raise DataError(
            f"{shown['.']}, with a decimal point. {shown[',']}, with a decimal comma.",
            "Use one decimal mark throughout.",
        )
    return next(iter(shown), None)


def decimal_mark(columns: list[Column], table: Table) -> str:
    """The mark that the numbers themselves show, or an error if they could have either."""
    return shown_mark(columns) or assumed_mark(columns, table)


def assumed_mark(columns: list[Column], table: Table) -> str:
    """The mark for numbers that show none."""
    for mark, pattern in _EITHER_WAY.items():
        if not (found := _first(pattern, columns)):
            continue
        if mark == "," or _points_may_group(columns, table.separator):
            raise ask(
                f"{found}, where the {_MARK_NAMES[mark]} could mark decimals or thousands.",
                ({"decimal": mark}, "for decimals"),
                ({"decimal": _OTHER_MARK[mark]}, "for thousands"),
            )
        if table.separator != ",":
            table.notes.append("Points in numbers were taken as decimal points.")
    return "."


def _points_may_group(columns: list[Column], separator: str | None) -> bool:
    """Three decimals are common, so 1.234 is doubted only beside semicolons or the likes of 987."""
    mixed = any(
        _first(_EITHER_WAY["."], [column]) and _first(_BELOW_A_THOUSAND, [column])
        for column in columns
    )
    return separator == ";" or (mixed and separator != ",")


def _first(pattern: re.Pattern[str], columns: list[Column]) -> str | None:
    for column in columns:
        has_marks = "." in (text := plain(column.text)) or "," in text
        if has_marks and (match := pattern.search(text)):
            return column.found(column.row_at(match.start()))
    return None


def parse_numbers(column: Column, mark: str, absent: Collection[str] = ()) -> Floats:
    """The column's numbers, with NaN for each cell that is one of the words in `absent`."""
    words = "|".join(map(re.escape, absent))
    allowed = _number(mark) + (f"|{STORED}?(?ai:{words})" if absent else "")
    cells = _checked_cells(column, allowed, mark)
    if absent:
        cells = ["nan" if cell.strip().lower() in absent else cell for cell in cells]
    return _floats(cells, mark)


def parse_marked_times(column: Column, mark: str) -> MarkedTimes:
    cells = _checked_cells(column, _marked(_number(mark)), mark)
    beyond = np.array([cell[-1] == "+" or cell[0] == ">" for cell in cells])
    before = np.array([cell[0] == "<" for cell in cells])
    for row in np.flatnonzero(beyond | before).tolist():
        cells[row] = cells[row].strip("<>+ ")
    return MarkedTimes(_floats(cells, mark), beyond, before)


def whole_number(cell: str) -> int | None:
    """A count, which is the same in every dialect; or None if the cell is not one."""
    found = _WHOLE.fullmatch(cell.strip()) if not re.match(r" .*\.\d*[1-9]", cell) else None
    return int(re.sub(r"\D", "", found[1])) if found else None


def as_float(cell: str, mark: str) -> float:
    """One cell's number, or NaN."""
    is_number = _ANY_NUMBER[mark].fullmatch(cell := plain(cell))
    return float(_floats([cell], mark)[0]) if is_number else np.nan


def _checked_cells(column: Column, allowed: str, mark: str) -> list[str]:
    text = plain(column.text)
    if bad := re.search(rf"^(?!(?:{_STORED_NUMBER}|{allowed})$).*", text, re.M):
        raise _not_a_number(column, column.row_at(bad.start()), bad[0], mark)
    return text.split("\n")


def _floats(cells: list[str], mark: str) -> Floats:
    digits = str.maketrans({" ": None, "'": None, _OTHER_MARK[mark]: None, mark: "."})
    texts = (cell if cell[0] == STORED else cell.translate(digits) for cell in cells)
    return np.fromiter(map(float, texts), np.float64, len(cells))


def _not_a_number(column: Column, row: int, cell: str, mark: str) -> DataError:
    found = column.found(row)
    if looks_like_date(cell):
        return ask(
            f"{found}, which is a date, not a number.",
            ({"start": "COLUMN", "end": "COLUMN"}, "for lifetimes between two dates"),
        )
    if _ONLY_WITH[_OTHER_MARK[mark]].fullmatch(cell):
        return ask(
            f"{found}, which is not a number with a decimal {_MARK_NAMES[mark]}.",
            ({"decimal": _OTHER_MARK[mark]}, "or correct the cell"),
        )
    why = "which is not a number" if cell else "but a number is needed"
    return DataError(f"{found}, {why}.", "Correct the cell, or remove its row.")
