"""Split lines of text into cells at a known separator."""

import csv
import re
from collections.abc import Iterator

from gemcmc.numerics import limits
from gemcmc.numerics.errors import DataError
from gemcmc.reading.options import ONE_COLUMN
from gemcmc.reading.table import Row
from gemcmc.reading.values.cells import one_line

SPACES = " "
WIDE_GAPS = "  "

_CELLS_BETWEEN = {
    # A unit in brackets belongs to the name before it.
    SPACES: re.compile(r'"[^"]{0,200}"|[^ \t\n]+(?: [(\[][^)\]]{0,40}[)\]])?'),
    WIDE_GAPS: re.compile(r"[^ \t\n]+(?: [^ \t\n]+)*+"),
}
RULE = re.compile(r"[-=_+|: \t]*?[-=_]{3}[-=_+|: \t]*+")
_CLOSE_QUOTES = "Close the quotation marks, or remove them."


def lines_of(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def split_rows(text: str, separator: str) -> Iterator[Row]:
    if separator == ONE_COLUMN:
        for number, line in enumerate(lines_of(text), 1):
            yield number, [_unquoted(line)]
    elif separator in _CELLS_BETWEEN:
        for number, line in enumerate(lines_of(text), 1):
            limits.COLUMNS.check(len(line.split(maxsplit=limits.COLUMNS.most)))
            yield number, [_unquoted(cell) for cell in _CELLS_BETWEEN[separator].findall(line)]
    else:
        yield from _csv_rows(text, separator)


def cells_of(line: str, separator: str) -> list[str]:
    """One line's cells, or none if it cannot be split."""
    try:
        return next(split_rows(line, separator), (0, []))[1]
    except DataError:
        return []


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    enclosed = cell.count('"') == 2 and cell[0] == cell[-1] == '"'
    return cell[1:-1].strip() if enclosed else cell


def _csv_rows(text: str, separator: str) -> Iterator[Row]:
    space_after_quote = re.compile(f'" +(?={re.escape(separator)}|$)')
    separators_in_row = 0

    def checked_lines() -> Iterator[str]:
        nonlocal separators_in_row
        for line in lines_of(text):
            separators_in_row += line.count(separator)
            # A spreadsheet may pad a row with thousands of empty cells, which do no harm.
            if separators_in_row > 20 * limits.COLUMNS.most:
                limits.COLUMNS.check(separators_in_row + 1)
            yield space_after_quote.sub('"', line) if '" ' in line else line

    reader = csv.reader(checked_lines(), delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number:
                _refuse_swallowed_rows(number, cells, separator)
                cells = list(map(one_line, cells))
            yield number, list(map(str.strip, cells))
            number, separators_in_row = reader.line_num + 1, 0
    except csv.Error as error:
        raise DataError(
            f"Line {number} has a misplaced quotation mark or an overlong cell ({error}).",
            _CLOSE_QUOTES,
        ) from None


def _refuse_swallowed_rows(number: int, cells: list[str], separator: str) -> None:
    """Two stray quotation marks, such as ditto marks, would hide the rows between them."""
    for cell in cells:
        for line in cell.split("\n")[1:]:
            if line.count(separator) >= len(cells) - 1 and re.search(r"\d", line):
                raise DataError(
                    f"Line {number} opens a quotation that takes in the rows below it.",
                    _CLOSE_QUOTES,
                )
