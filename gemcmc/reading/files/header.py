"""Tell the header from the titles above it and the data below it."""

import re
from itertools import zip_longest
from statistics import mode

from gemcmc.reading.advice import ask
from gemcmc.reading.names import FLAG_KINDS, UNITS, Kind, kind_of, phrases, words
from gemcmc.reading.options import Options
from gemcmc.reading.table import Row
from gemcmc.reading.values.cells import MISSING, looks_like_number, looks_like_value

HEAD_ROWS = 200

_LINKS = phrases("to of in at until since before")
_LAST_WORDS = UNITS | phrases("""failure bound limit time date state status units service test
    inspected inspection id number code type install installation removal""")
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
    titles = at
    if (
        options.header is None
        and at
        and head[at - 1][0] + 1 == head[at][0]
        and _begins(rows[at - 1], names)
    ):
        names, titles = _joined(rows[at - 1], names), at - 1
    elif at + 2 < len(rows) and _continues(rows[at + 1], names):
        names, at = _joined(names, rows[at + 1]), at + 1
    if at + 1 < len(rows) and _holds_units(rows[at + 1]):
        at += 1
        for column, unit in enumerate(rows[at][: len(names)]):
            if (unit := unit.strip("()[]")).lower() not in MISSING:
                names[column] += f" ({unit})"
    return names, titles, at + 1


def names_lifetimes(cells: list[str], options: Options) -> bool:
    """Whether a row holds the name of a column of times, bounds or dates."""
    others = (None, Kind.COUNT, *FLAG_KINDS)
    return any(kind_of(cell) not in others or _is_asked_for(cell, options) for cell in cells)


def _begins(upper: list[str], names: list[str]) -> bool:
    """Whether a row holds the first words of the names below it."""
    if any(_shape(upper)) or len(upper) != len(names) or sum(map(bool, upper)) < 2:
        return False
    return _continues(names, upper) or any(
        (not name and kind_of(top)) or (name and breaks_off(top))
        for top, name in zip(upper, names, strict=True)
    )


def _continues(lower: list[str], names: list[str]) -> bool:
    """Whether a row holds the last words of the names above it, and so is no faulty row of data."""
    parts = [words(cell) for cell in lower if cell]
    if any(_shape(lower)) or any(lower[len(names) :]) or not all(parts) or _holds_units(lower):
        return False
    goes_on = any(
        each[0] in _LINKS and _LAST_WORDS.issuperset(each[1:]) and each[1:] for each in parts
    )
    is_awaited = any(breaks_off(name) for name, cell in zip(names, lower, strict=False) if cell)
    only_endings = all(_LAST_WORDS.issuperset(each) for each in parts) and len(parts) > 1
    return (
        goes_on
        or (is_awaited and _LAST_WORDS.issuperset(parts[0]))
        or (only_endings and lower != names)
    )


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    return [f"{a} {b}".strip() for a, b in zip_longest(upper, lower, fillvalue="")]


def breaks_off(name: str) -> bool:
    """Whether a name ends in a word such as "to", and so goes on in the line below."""
    return bool(_LINKS.intersection(words(name)[-1:]))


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
        # A name may be a number, but "Left, 679, Failed" has its numbers where the next row does.
        is_like_next = any(_shape(row) == _shape(cells) for row in rows[at + 1 : at + 2] or [cells])
        if _is_data(cells) and (is_like_next or known < 2 or not names_lifetimes(cells, options)):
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
