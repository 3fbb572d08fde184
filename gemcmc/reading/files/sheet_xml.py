"""What a worksheet's XML says that openpyxl's read-only mode does not pass on.

In that mode openpyxl gives no merged ranges and no hidden rows, and with `data_only` a formula
that was never calculated reads as a blank, or as whatever its writer stored in place of a result.
"""

import re
from dataclasses import dataclass, field

# Without this the tags below would not be found.
_PREFIX = re.compile(rb"<(\w+):worksheet\b")
_FORMULA = re.compile(
    rb"<c\b(?P<cell>[^<>]*)>\s*<f\b(?P<kind>[^<>]*?)(?:/>|>(?P<text>[^<]*)</f>)\s*"
    rb"(?P<stored><v\s*/>|<v\b[^<>]*>(?P<result>[^<]*)</v>)?\s*</c>"
)
_AGGREGATE = re.compile(
    rb"\+?(?:ROUND\()?(?:SUM|AVERAGE|MEDIAN|STDEV[.\w]*|COUNTA?|SUBTOTAL|AGGREGATE)\((?:\d+,)*"
    rb"(?:\$?(?P<column>[A-Z]+)\$?\d+:\$?(?P=column)\$?\d+|\w*\[[^\[\]@]+\])\)(?:,\d+\))?"
)
_PLACE = re.compile(rb'\br="([A-Z]{1,3})(\d{1,8})"')
_SHARED = re.compile(rb'\bsi="(\d+)"')
_MERGE = re.compile(rb'<mergeCell\b[^<>]*?ref="([A-Z]{1,3})(\d{1,8}):([A-Z]{1,3})(\d{1,8})"')
_ROW = re.compile(rb"<row\b[^<>]*>")
_HIDDEN = re.compile(rb'\bhidden="(?:1|true)"')
_RECALCULATE = re.compile(rb'\bfullCalcOnLoad="(?:1|true)"')


@dataclass
class SheetFacts:
    """Rows and columns count from 1."""

    merges: list[tuple[range, range]] = field(default_factory=list)  # Rows, and columns.
    hidden: set[int] = field(default_factory=set)
    aggregates: set[tuple[int, int]] = field(default_factory=set)  # Sums of their own column.


def awaits_calculation(workbook_xml: bytes) -> bool:
    """Programs that cannot calculate ask the spreadsheet to, on opening; XlsxWriter stores 0."""
    return bool(_RECALCULATE.search(workbook_xml))


def without_prefix(xml: bytes) -> bytes:
    if not (found := _PREFIX.search(xml, 0, 1000)):
        return xml
    for before, after in ((b"<%b:", b"<"), (b"</%b:", b"</"), (b"xmlns:%b=", b"xmlns=")):
        xml = xml.replace(before % found[1], after)
    return xml


def cells_and_facts(xml: bytes, end: int, is_waiting: bool) -> tuple[bytes, SheetFacts]:
    """The sheet up to the `end` of its cells, with each uncalculated formula as its own text."""
    facts = SheetFacts(hidden=_hidden_rows(xml, end))
    for merge in _MERGE.finditer(xml, end):
        left, top, right, bottom = merge.groups()
        rows = range(int(top), int(bottom) + 1)
        facts.merges.append((rows, range(_number(left), _number(right) + 1)))
    xml = xml[:end] + b"</sheetData></worksheet>"
    if b"<f>" not in xml and b"<f " not in xml:
        return xml, facts
    # One true result shows that the zeros beside it were calculated too.
    is_waiting = is_waiting and all(
        f["result"] in (None, b"", b"0") for f in _FORMULA.finditer(xml)
    )
    shared: set[bytes] = set()

    def marked(formula: re.Match[bytes]) -> bytes:
        place = _PLACE.search(formula["cell"])
        if place and _is_aggregate(formula, place[1], shared):
            facts.aggregates.add((int(place[2]), _number(place[1])))
        is_empty_text = formula["stored"] and b't="str"' in formula["cell"]
        if not is_waiting and (formula["result"] or is_empty_text):
            return formula[0]
        text = formula["text"] or b"..."
        return b'<c %b t="str"><v>=%b</v></c>' % (place[0] if place else b"", text.lstrip(b'="'))

    return _FORMULA.sub(marked, xml), facts


def _is_aggregate(formula: re.Match[bytes], column: bytes, shared: set[bytes]) -> bool:
    """A formula filled across is written once, and the other cells give its number."""
    number = _SHARED.search(formula["kind"])
    if not formula["text"]:
        return number is not None and number[1] in shared
    found = _AGGREGATE.fullmatch(formula["text"])
    if found is None or found["column"] not in (None, column):
        return False
    shared.update(number.groups() if number else ())
    return True


def _hidden_rows(xml: bytes, end: int) -> set[int]:
    hidden, number = set(), 0
    if _HIDDEN.search(xml, max(xml.find(b"<sheetData"), 0), end):
        for row in _ROW.finditer(xml, 0, end):
            stated = re.search(rb'\br="(\d{1,8})"', row[0])
            number = int(stated[1]) if stated else number + 1
            if _HIDDEN.search(row[0]):
                hidden.add(number)
    return hidden


def _number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**at for at, letter in enumerate(reversed(letters)))
