"""A pandas DataFrame or Series as a table."""

from functools import partial
from typing import Any

from gemcmc.core import limits
from gemcmc.core.errors import DataError
from gemcmc.reading.cells import as_cell, one_line
from gemcmc.reading.table import Column, Table


def frame_table(frame: Any) -> Table:
    if frame.ndim == 1:
        frame = frame.to_frame(name="" if frame.name is None else frame.name)
    limits.ROWS.check(frame.shape[0])
    limits.COLUMNS.check(frame.shape[1])
    if frame.empty:
        raise DataError("The DataFrame is empty.", "Give at least one unit.")

    def place(row: int) -> str:
        return f"Row with index {frame.index[row]}"

    columns = [
        Column(_name(label), at + 1, partial(_text, frame, at), place)
        for at, label in enumerate(frame.columns)
    ]
    return Table("a DataFrame", columns)


def _name(label: Any) -> str:
    return one_line(" ".join(map(str, label)) if isinstance(label, tuple) else str(label))


def _text(frame: Any, at: int) -> str:
    series = frame.iloc[:, at]
    cells = zip(series.tolist(), series.isna().tolist(), strict=True)
    return "\n".join("" if missing else as_cell(value) for value, missing in cells)
