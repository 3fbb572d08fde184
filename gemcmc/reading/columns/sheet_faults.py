"""Refuse a spreadsheet's cells that have no value of their own, in the columns that are used."""

import numpy as np

from gemcmc.numerics.errors import DataError
from gemcmc.reading.columns.roles import Roles
from gemcmc.reading.table import Table
from gemcmc.reading.values.contents import FORMULA

_UNMERGE = "Unmerge the cells, and give each its own value."


def refuse_formulas(roles: Roles) -> None:
    for column in (*roles.taken.values(), *roles.kept):
        if "=" in column.text and (found := FORMULA.search(column.text)):
            raise DataError(
                f"{column.found(column.row_at(found.start()))}, a formula that was never "
                "calculated.",
                "Open the file in a spreadsheet, recalculate it and save it.",
            )


def refuse_doubtful_merges(roles: Roles, table: Table) -> None:
    if not (table.merged_down or table.merged_across):
        return
    repeated = np.ones(len(table.lines), bool)
    has_tallies = "failed" in roles and "censored" in roles
    for role, column in roles.taken.items():
        across, down = (
            np.isin(table.lines, list(merged.get(column.number, ())))
            for merged in (table.merged_across, table.merged_down)
        )
        column.refuse(across, "since it is merged with the cell on its left", _UNMERGE)
        if role == "counts" or (has_tallies and role in ("failed", "censored")):
            column.refuse(down, "in a merged cell, which could count each row or all", _UNMERGE)
        repeated &= down
    first = next(iter(roles.taken.values()))
    first.refuse(repeated, "in a merged cell, which could be one unit or several", _UNMERGE)
