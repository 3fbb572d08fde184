"""Find which character separates a text file's cells."""

import re
from contextlib import suppress
from itertools import islice
from statistics import mode

from gemcmc.numerics.errors import GemcmcError
from gemcmc.reading.advice import ask, quoted
from gemcmc.reading.files.splitting import SPACES, WIDE_GAPS, split_rows
from gemcmc.reading.names import UNITS, Kind, kind_of
from gemcmc.reading.options import ONE_COLUMN
from gemcmc.reading.values.cells import (
    looks_like_number,
    looks_like_value,
    spelled_parts,
    split_unit,
)

# In order of preference: a comma or a space may also be part of a number.
_CANDIDATES = ("\t", ";", "|", ",", SPACES, WIDE_GAPS)
_GROUPED = re.compile(r"[<>]?\d{1,3}(?:,\d\d)*(?:,\d{3})+(?:\.\d+)?\+?")
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 200_000


def find_separator(text: str, decimal: str | None) -> str:
    if declared := re.match(r'"?sep=([^\w\s"]|\t)"?\W*?\n', text[:100], re.I):
        return declared[1]
    sample = text.lstrip("\n")[:_SAMPLE_CHARACTERS]
    samples = {separator: _sample_rows(sample, separator) for separator in _CANDIDATES}
    if decimal != "." and _comma_sets_off_a_unit(sample, samples[","], decimal):
        return ONE_COLUMN
    data_rows = max(sum(map(_has_value, rows)) for rows in samples.values())
    merits = {
        separator: _merit(rows, separator, data_rows, decimal)
        for separator, rows in samples.items()
    }
    best = max(merits, key=merits.__getitem__)
    return best if any(merits[best]) else ONE_COLUMN


def _comma_sets_off_a_unit(sample: str, rows: list[list[str]], decimal: str | None) -> bool:
    """Whether "Time, s" above 17,88 is one column with decimal commas."""
    heading = next(filter(_is_name_and_unit, rows), None)
    data = list(filter(_has_value, rows))
    if not (heading and data and all(looks_like_number(",".join(cells)) for cells in data)):
        return False
    is_prose = ", ".join(heading) in sample and not re.search(r"\d, +\d", sample)
    if decimal or is_prose or any(len(cells) == 1 for cells in data):
        return True
    if any("." in cell for cells in data for cell in cells):
        return False
    raise ask(
        f"{quoted(','.join(heading))} could name two columns, or one column and its unit.",
        ({"separator": ","}, "for two columns"),
        ({"separator": "none"}, f"if {','.join(data[0])} is one number"),
    )


def _is_name_and_unit(cells: list[str]) -> bool:
    is_unit = [cell.lower() in UNITS for cell in cells]
    return is_unit == [False, True] and kind_of(cells[0]) in (Kind.TIME, Kind.LIKELY_TIME)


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
    if separator in (",", SPACES) and _cuts_numbers(rows, fitting, separator, decimal):
        return 0, False, False
    known = max((sum(kind_of(cell) is not None for cell in row) for row in headings), default=0)
    uncovers_header = known > 1 or (known == 1 and not data_rows and separator != SPACES)
    # A header may be all dates, as in a Nevada chart.
    is_grid = separator not in (SPACES, WIDE_GAPS) and width > 3 and len(split) == len(rows)
    is_grid = is_grid and all(len(cells) == width for cells in rows)
    return known if uncovers_header else 0, splits_data, splits_data and (bool(fitting) or is_grid)


def _cuts_numbers(
    rows: list[list[str]], headings: list[list[str]], separator: str, decimal: str | None
) -> bool:
    """Whether the lines are single numbers, like 17,88 or 1 200, and not pairs of them."""
    data = list(filter(_has_value, rows))
    lines = [separator.join(cells) for cells in data]
    if data and all(split_unit(line) or spelled_parts(line) for line in lines):
        # As in 120 h or 1,5 h, unless a header has a name for each piece.
        return not headings or any(" ".join(cells)[-1] in ")]" for cells in headings)
    if not data or sum(map(looks_like_number, lines)) < 0.8 * len(data):
        return False
    if headings:
        return separator == SPACES and all(map(_is_name_and_unit, headings))
    is_named = any(kind_of(separator.join(cells)) for cells in rows if not _has_value(cells))
    some_stand_alone = any(len(cells) == 1 for cells in data)
    if separator == SPACES:
        return some_stand_alone or is_named
    if decimal == ",":
        return True
    if all(_GROUPED.fullmatch(line) for line in lines if "," in line):
        # Whether these commas mark thousands or decimals is settled later; 100,200 may be bounds.
        return is_named or some_stand_alone or decimal == "." or len(data) == 1 or _padded(data)
    if decimal == "." or any("." in cells[0] and len(cells[-1]) == 1 for cells in data):
        return False
    # Without some other sign, 17,1 may be a time and a flag, and 10,20 a pair of bounds.
    flag_like = all(cells[-1] in ("0", "1") for cells in data)
    has_heading = len(rows) > len(data)
    return not flag_like and (has_heading or some_stand_alone or _padded(data))


def _padded(data: list[list[str]]) -> bool:
    """Whether a piece such as the 05 of 12,05 or the 0+ of 44,0+ shows a number cut in two."""
    return any(re.match(r"0[\d+]|\d+\+", cells[-1]) for cells in data if len(cells) > 1)
