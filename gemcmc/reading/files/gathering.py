"""Gather a stream of rows into a table's columns."""

import re
from array import array
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice, zip_longest

from gemcmc.numerics import limits
from gemcmc.numerics.errors import DataError
from gemcmc.reading.advice import ask, listed, quoted
from gemcmc.reading.files.footers import without_footer
from gemcmc.reading.files.header import HEAD_ROWS, split_head
from gemcmc.reading.files.nevada import chart_table, find_chart
from gemcmc.reading.files.splitting import RULE, SPACES, WIDE_GAPS
from gemcmc.reading.options import Options
from gemcmc.reading.table import Column, Row, Table

CELLS = limits.Limit("The number of cells (rows × columns)", 50_000_000, limits.COLUMNS.way_round)

_BLOCK_ROWS = 500
_DECORATION = re.compile(rf"```\w*|{RULE.pattern}|sep=.?")


def gather(rows: Iterable[Row], table: Table, options: Options, row_word: str) -> Table:
    """Fill an empty table. `row_word` is what its source calls a row."""
    filled = _filled(rows)
    head = list(islice(filled, HEAD_ROWS))
    if not head:
        raise DataError(f"{table.title} is empty.", "Give at least one lifetime.")
    if chart := find_chart(head, options):
        return chart_table(chart, chain(head, filled), table, options, row_word)
    names, titles, first = split_head(head, options)
    if titles:
        skipped = listed((quoted(" ".join(filter(None, row))) for _, row in head[:titles]), 3)
        table.notes.append(f"Skipped above the table: {skipped}.")
    if names and table.separator != "," and _has_row_names(names, head[first:]):
        names = ["", *names]
    body = without_footer(chain(head[first:], filled), table.notes, row_word, options)
    if names and table.separator:
        body = _fitting_header(body, len(names), table.separator)
    lines, blocks = _transposed(body)
    if not lines:
        raise DataError(
            f"{table.title} is empty below {quoted(' '.join(head[first - 1][1]))}.",
            "Give at least one lifetime.",
        )

    table.lines = lines

    def place(row: int) -> str:
        return f"{row_word} {lines[row]}"

    for at, (name, parts) in enumerate(zip_longest(names, blocks)):
        parts = parts or ["\n" * (len(lines) - 1)]
        if name or any(part.strip() for part in parts):
            table.columns.append(Column(name or "", at + 1, partial("\n".join, parts), place))
    return table


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    for number, cells in rows:
        first = next(filter(None, cells), "")
        if not first:
            continue
        if first[0] in "`:-=_+|s" and _DECORATION.fullmatch(" ".join(cells).strip()[:300]):
            continue
        if len(cells) > limits.COLUMNS.most:
            while not cells[-1]:
                cells.pop()
            limits.COLUMNS.check(len(cells))
        yield number, cells


def _has_row_names(names: list[str], rows: list[Row]) -> bool:
    """R's write.table numbers the rows, and gives that column no cell in the header."""
    return all(
        len(cells) == len(names) + 1 and cells[0] == str(count)
        for count, (_, cells) in enumerate(rows, 1)
    )


def _fitting_header(rows: Iterable[Row], width: int, separator: str) -> Iterator[Row]:
    # Between spaces a blank cell leaves no trace, so a short row may have slid to the left.
    least = width if separator in (SPACES, WIDE_GAPS) else 0
    for number, cells in rows:
        if len(cells) < least or any(cells[width:]):
            raise ask(
                f"Line {number}, {quoted(separator.join(cells))}, has {len(cells)} cells, but the "
                f"header has {width}. Put quotation marks round any cell that holds the separator.",
                ({"separator": ";"}, f"or another character if {separator!r} is not the separator"),
                ({"header": 1}, "or another line if the header was mistaken"),
            )
        yield number, cells


def _transposed(rows: Iterator[Row]) -> tuple["array[int]", list[list[str]]]:
    """Each row's line number, and each column as blocks of text."""
    lines = array("l")
    columns: list[list[str]] = []
    while block := list(islice(rows, _BLOCK_ROWS)):
        numbers, cells = zip(*block, strict=True)
        width = max(len(columns), *map(len, cells))
        limits.ROWS.check(len(lines) + len(block))
        CELLS.check((len(lines) + len(block)) * width)
        while len(columns) < width:
            columns.append(["\n" * (len(lines) - 1)] if lines else [])
        for column, texts in zip_longest(columns, zip_longest(*cells, fillvalue="")):
            column.append("\n".join(texts or [""] * len(block)))
        lines.extend(numbers)
    return lines, columns
