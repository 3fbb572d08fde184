"""What a column holds, judged by its first cells."""

import re

from gemcmc.reading.table import Column
from gemcmc.reading.values.cells import (
    MISSING,
    looks_like_date,
    looks_like_number,
    looks_like_value,
)
from gemcmc.reading.values.dates import is_compact_date

# Spreadsheets write ="007" only to keep text as text.
FORMULA = re.compile(r'^=[^"=<>\n]', re.M)


def holds_formulas(column: Column) -> bool:
    """Whether a cell has a formula in place of its result."""
    return "=" in column.text and bool(FORMULA.search(column.text))


def holds_dates(column: Column) -> bool:
    filled = [cell for cell in column.sample if cell.lower() not in MISSING]
    compact = bool(filled) and all(map(is_compact_date, filled))
    return compact or 2 * sum(map(looks_like_date, filled)) > len(filled)


def holds_numbers(column: Column) -> bool:
    filled = [cell for cell in column.sample if cell.lower() not in MISSING]
    return 2 * sum(map(looks_like_number, filled)) > len(filled)


def holds_values(column: Column) -> bool:
    return any(map(looks_like_value, column.sample))


def numbers_the_rows(column: Column) -> bool:
    cells = [cell.strip() for cell in column.sample]
    runs = ([str(first + step) for step in range(len(cells))] for first in (0, 1))
    return len(cells) > 2 and cells in runs
