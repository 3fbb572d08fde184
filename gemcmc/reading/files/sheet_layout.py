"""Give a table what its sheet shows beyond the cells' values: merged cells and hidden rows."""

from bisect import bisect_left

from gemcmc.numerics.errors import GemcmcWarning, warn
from gemcmc.reading.files.gathering import CELLS
from gemcmc.reading.files.sheet_xml import SheetFacts
from gemcmc.reading.table import Table


def apply_layout(table: Table, facts: SheetFacts) -> None:
    if hidden := sorted(facts.hidden.intersection(table.lines)):
        warn(
            GemcmcWarning(
                f"{table.title} has {len(hidden):,} hidden row{'s' * (len(hidden) > 1)}, "
                f"from row {hidden[0]}, and they were read with the rest.",
                "To leave them out, copy the visible rows to a new sheet. To keep them, clear the "
                "filter or unhide them.",
            )
        )
    if not table.is_chart:
        table.aggregates = facts.aggregates
        _fill_merged_cells(table, facts)


def _fill_merged_cells(table: Table, facts: SheetFacts) -> None:
    """Only the first cell of a merged range holds its value, though every row shows it."""
    lines, by_number = table.lines, {column.number: column for column in table.columns}
    cells: dict[int, list[str]] = {}
    area = 0
    for rows, columns in facts.merges:
        top, bottom = bisect_left(lines, rows.start), bisect_left(lines, rows.stop)
        if top >= bottom or lines[top] != rows.start or columns.start not in by_number:
            continue
        area += (bottom - top) * len(columns)
        CELLS.check(area)
        if columns.start not in cells:
            cells[columns.start] = by_number[columns.start].cells()
        values = cells[columns.start]
        if values[top]:
            values[top:bottom] = [values[top]] * (bottom - top)
            table.merged_down.setdefault(columns.start, set()).update(lines[top + 1 : bottom])
            for number in columns[1:]:
                table.merged_across.setdefault(number, set()).update(lines[top:bottom])
    table.columns = [
        column.edited("\n".join(cells[column.number])) if column.number in cells else column
        for column in table.columns
    ]
