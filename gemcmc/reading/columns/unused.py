"""The columns that have no role: keep them as covariates, and notice failure modes among them."""

from collections import Counter
from functools import partial
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from gemcmc.reading.columns.roles import Roles
from gemcmc.reading.names import DESCRIPTIVE, kind_of, words
from gemcmc.reading.table import Column, Table
from gemcmc.reading.values.cells import MISSING
from gemcmc.reading.values.contents import holds_dates, holds_formulas, holds_values
from gemcmc.reading.values.covariates import names_modes, read_covariate
from gemcmc.reading.values.flags import STATES, code
from gemcmc.vocabulary.covariates import Covariates

_MOST_MODES = 30
_NO_MODE = MISSING | {"0", "x", "nil", "no", "--", "---", "#n/a", "not applicable"}
_FREE_TEXT = {"note", "notes", "comment", "comments", "remark", "remarks", "action"}


def unused_columns(roles: Roles, table: Table) -> dict[str, Column]:
    """The columns to keep, in the table's order, under names that differ."""
    spare = {*roles.kept, *(column for column in roles.free if not holds_formulas(column))}
    if "failed" in roles and names_modes(roles["failed"]):
        spare.add(roles["failed"])  # It says more than which units failed.
    columns = [column for column in table.columns if column in spare]
    uses = Counter(column.name for column in columns)
    return {
        column.name
        if column.name and uses[column.name] == 1
        else f"{column.name} column {column.number}".strip(): column
        for column in columns
    }


def covariates_of(
    columns: dict[str, Column], table: Table, mark: str | None, rows: int
) -> Covariates:
    """Columns that are parsed when first used, from their text as it is now."""
    return Covariates(
        {
            name: partial(read_covariate, column.edited(column.text), name, table.aside(), mark)
            for name, column in columns.items()
        },
        rows,
    )


def holds_modes(column: Column, failed: NDArray[np.bool_]) -> bool:
    """Whether a column says how each failure came about, and so says nothing of survivors."""
    is_named, name = names_modes(column), set(words(column.name))
    if not is_named and (name & (DESCRIPTIVE | _FREE_TEXT) or kind_of(column.name)):
        return False
    if holds_dates(column) or (not is_named and (failed.all() or holds_values(column))):
        return False
    cells = column.cells()
    of_failures, of_survivors = (set(compress(cells, rows)) for rows in (failed, ~failed))
    if max(len(of_failures), len(of_survivors)) > 10 * _MOST_MODES:
        return False
    modes = {each for each in map(code, of_failures) if not is_no_mode(each, is_named)}
    are_few = is_named or len(modes) < failed.sum()
    silent = all(is_no_mode(code(cell)) for cell in of_survivors)
    return silent and are_few and 1 < len(modes) <= _MOST_MODES


def is_no_mode(value: str, letters_are_modes: bool = False) -> bool:
    """Whether a code is one of the ways to write that a unit has no failure mode."""
    if letters_are_modes and len(value) == 1 and value.isalpha():
        return False
    return value in _NO_MODE or STATES.get(value) is False
