"""A pandas DataFrame or Series as a table."""

from functools import partial
from typing import Any

from gemcmc.numerics import limits
from gemcmc.numerics.errors import DataError
from gemcmc.reading.names import Kind, kind_of
from gemcmc.reading.options import Options
from gemcmc.reading.table import Column, Table
from gemcmc.reading.values.cells import as_cell, one_line
from gemcmc.reading.values.contents import numbers_the_rows


def frame_table(frame: Any, options: Options) -> Table:
    if frame.ndim == 1:
        frame = frame.to_frame(name="" if frame.name is None else frame.name)
    limits.ROWS.check(frame.shape[0])
    limits.COLUMNS.check(frame.shape[1])
    if frame.empty:
        raise DataError("The DataFrame is empty.", "Give at least one unit.")

    def place(row: int) -> str:
        return f"Row with index {frame.index[row]}"

    columns = [
        Column(_name(label), at + 1, partial(_column_text, frame, at), place)
        for at, label in enumerate(frame.columns)
    ]
    levels = [
        Column(_name(label), len(columns) + at + 1, partial(_level_text, frame, at), place)
        for at, label in enumerate(frame.index.names)
    ]
    if type(frame.index).__name__ == "RangeIndex" and not levels[0].name:
        levels = []
    return Table("a DataFrame", columns + _holding_data(levels, columns, options), is_typed=True)


def _holding_data(levels: list[Column], columns: list[Column], options: Options) -> list[Column]:
    """The levels of the index that are more than labels, as after set_index or value_counts."""
    names = [column.name for column in columns]
    asked = {
        str(name).casefold() for name in (*options.columns.values(), options.as_of, *options.keep)
    }
    held = [
        level
        for level in levels
        if level.name not in names and (level.name.casefold() in asked or _has_a_role(level))
    ]
    has_times = any(kind_of(level.name) in (Kind.TIME, Kind.LIKELY_TIME) for level in held)
    is_tally = bool(levels) and (names == ["proportion"] or (names == ["count"] and not held))
    if (is_tally or (names == [""] and has_times)) and "time" not in options.columns:
        raise DataError(
            "The lifetimes could be the values, or could be in the index.",
            'If the values are the lifetimes, drop the index. If not, name the index "time", and '
            'the values "count" for numbers of units or "failed" for flags.',
        )
    return levels if names == ["count"] else held


def _has_a_role(level: Column) -> bool:
    kind = kind_of(level.name)
    return kind is not None and not (kind is Kind.COUNT and numbers_the_rows(level))


def _name(label: Any) -> str:
    if label is None:
        return ""
    return one_line(" ".join(map(str, label)) if isinstance(label, tuple) else str(label))


def _column_text(frame: Any, at: int) -> str:
    return _text(frame.iloc[:, at])


def _level_text(frame: Any, at: int) -> str:
    return _text(frame.index.get_level_values(at))


def _text(values: Any) -> str:
    cells = zip(values.tolist(), values.isna().tolist(), strict=True)
    return "\n".join("" if missing else as_cell(value) for value, missing in cells)
