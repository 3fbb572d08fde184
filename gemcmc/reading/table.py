"""A table of text cells that remembers where each row came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from gemcmc.numerics.errors import DataError
from gemcmc.reading.advice import Settings, ask, quoted

# A line number, counting from 1, and that line's trimmed cells.
Row = tuple[int, list[str]]


@dataclass(eq=False)
class Column:
    """Cells are kept as the lines of one string: it is compact, and one regex checks them all."""

    name: str
    number: int
    load: Callable[[], str]
    place: Callable[[int], str]

    @cached_property
    def text(self) -> str:
        return self.load()

    def cells(self) -> list[str]:
        return self.text.split("\n")

    def cell(self, row: int) -> str:
        return self.text.split("\n", row + 1)[row]

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that are not blank."""
        return [cell for cell in self.text.lstrip("\n").split("\n", 200)[:200] if cell]

    @property
    def label(self) -> str:
        """How a message names the column."""
        return quoted(self.name) if self.name else f"column {self.number}"

    @property
    def key(self) -> str | int:
        """How an option names the column."""
        return self.name if 0 < len(self.name) <= 60 else self.number

    def edited(self, text: str) -> "Column":
        """The same column with other cells."""
        return replace(self, load=partial(str, text))

    def take(self, rows: NDArray[np.intp]) -> "Column":
        def load() -> str:
            return "\n".join(map(self.cells().__getitem__, rows.tolist()))

        return Column(self.name, self.number, load, lambda row: self.place(int(rows[row])))

    def row_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset)

    def found(self, row: int) -> str:
        cell = self.cell(row)
        return f"{self.place(row)}: {self.label} {f'has {quoted(cell)}' if cell else 'is blank'}"

    def refuse(
        self, bad: NDArray[np.bool_], why: str, fix: str | Sequence[tuple[Settings, str]]
    ) -> None:
        """Raise for the first bad cell, if there is one."""
        if bad.any():
            problem = f"{self.found(int(bad.argmax()))}, {why}."
            raise DataError(problem, fix) if isinstance(fix, str) else ask(problem, *fix)


@dataclass
class Table:
    title: str
    columns: list[Column]
    separator: str | None = None
    # Whatever was assumed or left out on the way, as sentences for the account of the reading.
    notes: list[str] = field(default_factory=list)
    unit: str | None = None  # Of the ages, if the layout gives it.
    is_typed: bool = False  # Text in a DataFrame is text, even if it spells a number.
    is_chart: bool = False  # The first columns are then lower bounds, upper bounds and counts.
    lines: Sequence[int] = ()  # Each row's number in its source.
    # What a workbook shows, by line and by the column's number.
    aggregates: set[tuple[int, int]] = field(default_factory=set)
    merged_down: dict[int, set[int]] = field(default_factory=dict)
    merged_across: dict[int, set[int]] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        return len(self.lines)

    def without(self, rows: NDArray[np.intp]) -> "Table":
        others = np.delete(np.arange(self.rows), rows)
        columns = [column.take(others) for column in self.columns]
        return replace(self, columns=columns, lines=np.asarray(self.lines)[others].tolist())

    def aside(self) -> "Table":
        """The table's dialect alone, for a reading that must leave no note."""
        return Table(self.title, [], self.separator, is_typed=self.is_typed)
