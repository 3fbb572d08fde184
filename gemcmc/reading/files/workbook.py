"""The rows of an .xlsx workbook's sheet."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from gemcmc.numerics import limits
from gemcmc.numerics.errors import DataError, GemcmcError
from gemcmc.reading.advice import ask, listed, quoted
from gemcmc.reading.files.decoding import SAVE_AS
from gemcmc.reading.files.gathering import CELLS
from gemcmc.reading.files.header import HEAD_ROWS, names_lifetimes
from gemcmc.reading.files.nevada import find_chart
from gemcmc.reading.files.sheet_xml import (
    SheetFacts,
    awaits_calculation,
    cells_and_facts,
    without_prefix,
)
from gemcmc.reading.options import Options
from gemcmc.reading.table import Row
from gemcmc.reading.values.cells import as_cell, looks_like_value

_FORMATTING = limits.Limit(
    "The number of XML tags that format the workbook", 600_000, "Save it as CSV."
)
_TEXTS = limits.Limit("The number of different texts in the workbook", 3_000_000, "Save it as CSV.")
_READ_WHOLE = re.compile(r"styles|workbook|Content_Types|docProps|\.rels$")
_LONG_ROW_BYTES = 2_000_000


def sheet_rows(
    content: bytes, title: str, options: Options
) -> tuple[str, Iterator[Row], SheetFacts]:
    """The chosen sheet's name, its rows, and what else its XML says."""
    from openpyxl import load_workbook

    with _reporting_damage(title):
        cells_only, facts = _repacked(content, title)
        book = load_workbook(cells_only, read_only=True, data_only=True, keep_links=False)
    if options.sheet is None:
        sheet = _sheet_with_data(book.worksheets, title, options)
    else:
        sheet = _named_sheet(book.worksheets, title, options.sheet)
    return sheet.title, _rows(sheet, title), facts.get(sheet._worksheet_path, SheetFacts())


@contextmanager
def _reporting_damage(title: str) -> Iterator[None]:
    try:
        yield
    except (GemcmcError, MemoryError):
        raise
    except Exception as error:  # zipfile and openpyxl raise a dozen types for a damaged file.
        raise DataError(
            f"{title} is damaged, or is not an .xlsx workbook ({error!s:.100}).", SAVE_AS
        ) from error


def _repacked(content: bytes, title: str) -> tuple[io.BytesIO, dict[str, SheetFacts]]:
    """The workbook, checked for size and without the parts that make openpyxl give warnings."""
    repacked, facts, is_waiting = io.BytesIO(), {}, False
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(repacked, "w") as new:
        limits.WORKBOOK_BYTES.check(sum(part.file_size for part in old.infolist()))
        if "xl/workbook.xml" not in old.namelist():
            raise DataError(f"{title} is a zip archive, .ods or .xlsb file, not .xlsx.", SAVE_AS)
        for name in dict.fromkeys(["xl/workbook.xml", *old.namelist()]):
            with old.open(name) as part:
                # The size bounds what is unpacked even if the archive understates it.
                xml = without_prefix(part.read(old.getinfo(name).file_size))
            if name.endswith(".xml") and b"<!ENTITY" in xml:
                raise DataError(f"{title} defines XML entities, as no spreadsheet does.", SAVE_AS)
            if name == "xl/workbook.xml":
                is_waiting = awaits_calculation(xml)
                xml = _without(xml, xml.find(b"<definedNames>"), b"</definedNames>")
            elif (end := xml.rfind(b"</sheetData>")) > 0:
                _check_size(name, xml[:end])
                _FORMATTING.check(xml.count(b"<mergeCell ", end))
                xml, facts[name] = cells_and_facts(xml, end, is_waiting)
            _check_size(name, xml)
            new.writestr(name, xml)
    return repacked, facts


def _check_size(name: str, xml: bytes) -> None:
    """openpyxl holds a whole row, and all the formatting, as objects far larger than their XML."""
    cells_from = xml.find(b"<sheetData")
    if cells_from >= 0:
        _FORMATTING.check(xml.count(b"<", 0, cells_from))
        limits.ROWS.check(xml.count(b"<row", cells_from) - 1)
        for start in range(cells_from, len(xml), _LONG_ROW_BYTES):
            if xml.find(b"</row>", start, start + _LONG_ROW_BYTES) < 0:
                limits.COLUMNS.check(xml.count(b"<c", start, start + _LONG_ROW_BYTES))
    elif _READ_WHOLE.search(name):
        _FORMATTING.check(xml.count(b"<"))
    elif "sharedStrings" in name:
        _TEXTS.check(xml.count(b"<si"))


def _without(xml: bytes, start: int, closing: bytes) -> bytes:
    return xml if start < 0 else xml[:start] + xml[start:].partition(closing)[2]


def _rows(sheet: Any, title: str) -> Iterator[Row]:
    with _reporting_damage(title):
        sheet.reset_dimensions()  # Some programs understate them, which would drop rows.
        seen = 0
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            seen += len(values)
            limits.ROWS.check(number)
            CELLS.check(seen)
            yield number, list(map(as_cell, values))


def _named_sheet(sheets: list[Any], title: str, wanted: str) -> Any:
    by_key = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_key |= {sheet.title.strip().casefold(): sheet for sheet in sheets}
    if (key := wanted.strip().casefold()) not in by_key:
        raise DataError(
            f"{title} has no sheet {quoted(wanted)}.",
            f"Its sheets, numbered from 1, are {listed(quoted(sheet.title) for sheet in sheets)}.",
        )
    return by_key[key]


def _sheet_with_data(sheets: list[Any], title: str, options: Options) -> Any:
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if not visible:
        raise DataError(f"{title} is empty: it has no worksheet.")
    promise = {sheet: _promise(sheet, title, options) for sheet in visible}
    most = max(promise.values())
    best = [sheet for sheet in visible if promise[sheet] == most]
    if len(best) > 1 and most:
        raise ask(
            f"{title} has data on the sheets {listed(quoted(sheet.title) for sheet in best)}.",
            ({"sheet": best[0].title}, "or whichever you mean"),
        )
    return best[0]


def _promise(sheet: Any, title: str, options: Options) -> int:
    """0 without values, 2 with values below a header that names lifetimes, and 1 otherwise."""
    rows = list(islice((row for row in _rows(sheet, title) if any(row[1])), HEAD_ROWS))
    head = [cells for _, cells in rows]
    valued = [any(map(looks_like_value, cells)) for cells in head]
    headed = any(
        not valued[at] and any(valued[at + 1 : at + 3]) and names_lifetimes(cells, options)
        for at, cells in enumerate(head)
    )
    return any(valued) + (headed or find_chart(rows, options) is not None)
