"""A pandas or polars DataFrame or Series as a table."""

import sys
from functools import partial
from typing import Any

from gemcmc.numerics import limits
from gemcmc.numerics.errors import DataError
from gemcmc.reading.files.nevada import chart_table, find_chart
from gemcmc.reading.names import Kind, kind_of
from gemcmc.reading.options import Options
from gemcmc.reading.table import Column, Table
from gemcmc.reading.values.cells import STORED, as_cell, one_line
from gemcmc.reading.values.contents import numbers_the_rows
from gemcmc.reading.values.periods import period_of
from gemcmc.vocabulary.covariates import is_blank


def is_frame(source: Any) -> bool:
    libraries = filter(None, map(sys.modules.get, ("pandas", "polars")))
    return any(isinstance(source, library.DataFrame | library.Series) for library in libraries)


def frame_table(frame: Any, options: Options) -> Table:
    is_pandas = hasattr(frame, "iloc")
    if len(frame.shape) == 1:
        frame = frame.to_frame(name="" if frame.name is None else frame.name)
    limits.ROWS.check(frame.shape[0])
    limits.COLUMNS.check(frame.shape[1])
    if 0 in frame.shape:
        raise DataError("The DataFrame is empty.", "Give at least one unit.")
    table = Table("a DataFrame", [], is_typed=True, lines=range(frame.shape[0]))
    columns, levels = _pandas_columns(frame) if is_pandas else (_polars_columns(frame), [])
    if sum(period_of(column.name) is not None for column in columns) > 1:
        # A chart's periods are often the index. Its rows are few, so they are all made text.
        whole = levels + columns
        cells = zip(*(column.cells() for column in whole), strict=True)
        rows = [(-1, [column.name for column in whole]), *enumerate(map(list, cells))]
        if chart := find_chart(rows[:2], options):
            return chart_table(chart, rows, table, options, "Row")
    table.columns = columns + _holding_data(levels, columns, options)
    return table


def _polars_columns(frame: Any) -> list[Column]:
    def load(name: str) -> str:
        return _text(frame.get_column(name).to_list())

    return [
        Column(_name(name), at, partial(load, name), "Row {} (counting from 0)".format)
        for at, name in enumerate(frame.columns, 1)
    ]


def _pandas_columns(frame: Any) -> tuple[list[Column], list[Column]]:
    """The columns, and the levels of the index."""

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
    return columns, levels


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
    return _text(frame.iloc[:, at].tolist())


def _level_text(frame: Any, at: int) -> str:
    return _text(frame.index.get_level_values(at).tolist())


def _text(values: list[Any]) -> str:
    if set(map(type, values)) <= {float, int}:  # The same as below, at a third of the cost.
        return "\n".join([f"{STORED}{value}" if value == value else "" for value in values])
    return "\n".join("" if is_blank(value) else as_cell(value) for value in values)
