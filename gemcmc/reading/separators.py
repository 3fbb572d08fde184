"""Find which character separates a text file's cells."""

import re
from contextlib import suppress
from itertools import islice
from statistics import mode

from gemcmc.core.errors import GemcmcError
from gemcmc.reading.cells import looks_like_number, looks_like_value
from gemcmc.reading.names import UNITS, kind_of
from gemcmc.reading.options import ONE_COLUMN
from gemcmc.reading.splitting import SPACES, WIDE_GAPS, split_rows

# In order of preference: a comma or a space may also be part of a number.
_CANDIDATES = ("\t", ";", "|", ",", SPACES, WIDE_GAPS)
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 200_000


def find_separator(text: str, decimal: str | None) -> str:
    if declared := re.match(r'"?sep=([^\w\s"]|\t)"?\W*?\n', text[:100], re.I):
        return declared[1]
    sample = text.lstrip("\n")[:_SAMPLE_CHARACTERS]
    samples = {separator: _sample_rows(sample, separator) for separator in _CANDIDATES}
    data_rows = max(sum(map(_has_value, rows)) for rows in samples.values())
    merits = {
        separator: _merit(rows, separator, data_rows, decimal)
        for separator, rows in samples.items()
    }
    best = max(merits, key=merits.__getitem__)
    return best if any(merits[best]) else ONE_COLUMN


def _sample_rows(sample: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    # The full reading reports a fault, if this turns out to be the separator.
    with suppress(GemcmcError):
        filled = (cells for _, cells in split_rows(sample, separator) if any(cells))
        rows.extend(islice(filled, _SAMPLE_ROWS))
    return rows


def _has_value(cells: list[str]) -> bool:
    return any(map(looks_like_value, cells))


def _merit(
    rows: list[list[str]], separator: str, data_rows: int, decimal: str | None
) -> tuple[int, bool, bool]:
    """The known names that it uncovers, whether it splits the data, and whether a header fits."""
    data = [cells for cells in rows if _has_value(cells)]
    headings = [cells for cells in rows if len(cells) > 1 and not _has_value(cells)]
    split = [cells for cells in data if len(cells) > 1]
    splits_data = 2 * len(split) > data_rows
    width = mode(map(len, split)) if split else 0
    fitting = [cells for cells in headings if len(cells) == width]
    if separator in (SPACES, WIDE_GAPS):
        # Titles hold spaces too. R leaves the column of row names out of the header.
        headings = [cells for cells in headings if splits_data and width - len(cells) in (0, 1)]
    if separator in (",", SPACES) and _cuts_numbers(data, fitting, separator, decimal):
        return 0, False, False
    known = max((sum(kind_of(cell) is not None for cell in row) for row in headings), default=0)
    uncovers_header = known > 1 or (known == 1 and not data_rows and separator != SPACES)
    return known if uncovers_header else 0, splits_data, splits_data and bool(fitting)


def _cuts_numbers(
    data: list[list[str]], headings: list[list[str]], separator: str, decimal: str | None
) -> bool:
    """Whether the lines are single numbers, like 17,88 or 1 200, under a single name."""
    whole = sum(looks_like_number(separator.join(cells)) for cells in data)
    if not data or whole < 0.8 * len(data):
        return False
    if headings:
        return all(cells[-1].lower() in UNITS and len(cells) == 2 for cells in headings)
    if separator == SPACES:
        # "120 340" is as likely two bounds, unless shorter numbers stand alone beside it.
        return any(len(cells) == 1 for cells in data)
    # "17,1" and "28,0" are as likely times and flags.
    flag_like = all(cells[-1] in ("0", "1", "2") for cells in data if len(cells) > 1)
    wider = any(len(cells) > 1 and "." in cells[0] for cells in data)
    in_groups = all(len(cell.split(".")[0]) == 3 for cells in data for cell in cells[1:-1])
    return in_groups and not wider and (decimal == "," or not flag_like)
