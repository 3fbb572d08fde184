"""Tell the header from the titles above it and the data below it."""

import re
from statistics import mode

from gemcmc.reading.advice import ask
from gemcmc.reading.names import FLAG_KINDS, UNITS, Kind, kind_of
from gemcmc.reading.options import Options
from gemcmc.reading.table import Row
from gemcmc.reading.values.cells import MISSING, looks_like_number, looks_like_value

HEAD_ROWS = 200

_MISTYPED_NUMBER = re.compile(r"[^\w\s(\[]*\d\S*$|.*\d[.,]\d+\W*$|\w\d\d+$|#[A-Z/0]+[!?]?$|inf$")


def split_head(head: list[Row], options: Options) -> tuple[list[str], int, int]:
    """The column names (none without a header), the number of titles, and where data begin."""
    rows = [cells for _, cells in head]
    at = _stated_header(head, options.header) if options.header else None
    if options.header is None:
        at = _found_header(rows, options)
    if at is None:
        titles = 0 if options.header == 0 else _count_titles(rows)
        return [], titles, titles
    names = [name.strip() for name in rows[at]]
    if at + 1 < len(rows) and _holds_units(rows[at + 1]):
        for column, unit in enumerate(rows[at + 1][: len(names)]):
            if (unit := unit.strip("()[]")).lower() not in MISSING:
                names[column] += f" ({unit})"
        return names, at, at + 2
    return names, at, at + 1


def names_lifetimes(cells: list[str], options: Options) -> bool:
    """Whether a row holds the name of a column of times, bounds or dates."""
    others = (None, Kind.COUNT, *FLAG_KINDS)
    return any(kind_of(cell) not in others or _is_asked_for(cell, options) for cell in cells)


def _is_asked_for(cell: str, options: Options) -> bool:
    asked = (name.casefold() for name in options.columns.values() if not name.isdecimal())
    return bool(cell) and cell.casefold() in asked


def _stated_header(head: list[Row], line: int) -> int:
    for at, (number, _) in enumerate(head):
        if number == line:
            return at
    raise ask(
        f"Line {line} is blank, or is not among the first {HEAD_ROWS} rows.",
        ({"header": head[0][0]}, "or whichever line has the column names"),
    )


def _found_header(rows: list[list[str]], options: Options) -> int | None:
    width = _data_width(rows)
    best, best_merit = None, (False, 0)
    last_shape: list[bool] = []
    for at, cells in enumerate(rows):
        known = sum(kind_of(cell) is not None or _is_asked_for(cell, options) for cell in cells)
        spans = sum(map(bool, cells)) >= min(width, 2)
        settled = best is not None and best_merit[0] and names_lifetimes(rows[best], options)
        if _is_data(cells) and not (known > 1 and names_lifetimes(cells, options)):
            # Details such as "Operator, 12" may stand above the header; numbers never do.
            if spans and (settled or looks_like_number(next(filter(None, cells)))):
                break
            last_shape = _shape(cells)
            continue
        if best == at - 1 and best_merit[1] and best_merit[0] and _holds_units(cells):
            continue
        amid_data = any(last_shape) and any(_shape(row) == last_shape for row in rows[at:][1:2])
        if amid_data and not names_lifetimes(cells, options):
            continue
        is_title = not spans and (not known or len(cells) < width)
        if not is_title and (spans, known) >= best_merit:
            best, best_merit = at, (spans, known)
    return best


def _data_width(rows: list[list[str]]) -> int:
    widths = [sum(map(bool, cells)) for cells in rows if any(_shape(cells))]
    return mode(reversed(widths)) if widths else 1


def _shape(cells: list[str]) -> list[bool]:
    return list(map(looks_like_value, cells))


def _is_data(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    # A faulty first value must be reported, not taken for a name.
    faulty = all(cell.lower() in MISSING or _MISTYPED_NUMBER.match(cell[:60]) for cell in filled)
    return any(_shape(cells)) or (faulty and not any(map(kind_of, filled)))


def _count_titles(rows: list[list[str]]) -> int:
    is_title = [sum(map(bool, cells)) == 1 and not _is_data(cells) for cells in rows]
    return [*is_title, False].index(False)


def _holds_units(cells: list[str]) -> bool:
    filled = [cell.lower() for cell in cells if cell.lower() not in MISSING]
    bracketed = [cell[0] + cell[-1] in ("()", "[]") and not cell[1].isdigit() for cell in filled]
    if any(_shape(cells)):
        return False
    if len(cells) > 1 and "-" in cells and set(cells) <= {"", "-", "s", "d"}:
        return True
    if not filled:
        return False
    # Alone, the S of a suspension with no time is not the unit of seconds.
    return all(bracketed) or any(cell.strip("()[]") in UNITS - {"s", "d"} for cell in filled)
