"""The reader's one public function."""

import datetime as dt
import os
from collections.abc import Iterable
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from gemcmc.reading.account import account, time_label
from gemcmc.reading.assembly import Assembly
from gemcmc.reading.columns.other_roles import find_other_roles
from gemcmc.reading.columns.pooling import warn_of_pooling
from gemcmc.reading.columns.repeats import warn_of_repeated_units
from gemcmc.reading.columns.roles import Roles, stated_roles
from gemcmc.reading.columns.sheet_faults import refuse_doubtful_merges, refuse_formulas
from gemcmc.reading.columns.summaries import summary_rows
from gemcmc.reading.columns.tallies import warn_of_possible_counts
from gemcmc.reading.columns.time_roles import find_time_roles
from gemcmc.reading.columns.unused import holds_modes
from gemcmc.reading.files.sources import open_table
from gemcmc.reading.options import Options, checked_options
from gemcmc.reading.table import Table
from gemcmc.vocabulary.lifetimes import Lifetimes

if TYPE_CHECKING:
    import pandas as pd


def read_lifetimes(
    source: "str | os.PathLike[str] | IO[Any] | pd.DataFrame",
    *,
    time: str | int | None = None,
    failed: str | int | None = None,
    censored: str | int | None = None,
    survivor_ages: str | int | None = None,
    lower: str | int | None = None,
    upper: str | int | None = None,
    counts: str | int | None = None,
    entry: str | int | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    ignore: str | int | Iterable[str | int] | None = None,
    failed_value: str | int | Iterable[str | int] | None = None,
    censored_value: str | int | Iterable[str | int] | None = None,
    unit: str | None = None,
    as_of: str | dt.date | None = None,
    date_order: str | None = None,
    sheet: str | int | None = None,
    header: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    keep: str | int | Iterable[str | int] | None = None,
    totals: str | None = None,
) -> Lifetimes:
    """Read life data from CSV or other text, an .xlsx workbook or a DataFrame.

    The usual layouts need no options. Where a wrong guess would change the analysis, the error
    names the option that settles it. Give a column by its name, in any case, or by its number,
    counting from 1.

    - Text may be UTF-8, -16, -32 or in a Windows code page.
    - Numbers may be `1,234.5`, `1.234,5`, `1 234,5`, `1'234.5`, `120 h`, `1h 30min` or `101:05`.
    - Dates may be ISO, `31/01/2024`, `01/31/24` or `31 Jan 2024`, with or without a time of day. A
      two-digit year is at most ten years ahead of today, and `9999-12-31` is no date.
    - R's interval codes 0 to 3 are read from `time`, `time2` and `status`. A bound of `?`, `n/a` or
      `NaN` is read as open, with a warning.
    - In a covariate, `007` stays text, and `NA`, `n/a`, `-` and `?` are blanks. A Nevada chart's
      period is the covariate "shipment", unless its column has a name.
    - A level of a DataFrame's index counts as a column if its name is recognised or given.
    - A workbook's formula gives its saved result. A merged cell holds for each of its rows, except
      as a count. Hidden rows are read, with a warning.

    Args:
        source: A path, a file opened in binary or text mode, or a pandas or polars DataFrame.
        time: The column of ages at failure or when last seen, or "all" if every cell is one.
        failed: The column in which 1, true or yes means failed, or "all" if every unit did.
        censored: The column in which 1, true or yes means still working. With `failed` as well,
            the two columns count the failures and the survivors at each time.
        survivor_ages: A list of survivors' ages, beside `time`, which then lists only failures'.
        lower: The column of ages after which each unit failed.
        upper: The column of ages by which it had failed; blank, `*` or `inf` for a survivor.
        counts: The column that says how many units each row stands for.
        entry: The column of ages, or dates, at which units came under observation.
        start: The column of dates, or of a meter's readings, at which lives began.
        end: The column of dates or readings at which units failed or were last seen.
        ignore: Columns to leave out whatever they are called, as a list or joined by commas.
        failed_value: The values in the column of flags that mean failed; "blank" is an empty cell.
        censored_value: The values in it that mean still working.
        unit: The unit of the lifetimes. It labels plain numbers, as "hours" or "cycles". Dates,
            durations and a unit of time that the file states are converted to it.
        as_of: The date, or the column of dates, on which units with no end were still working.
        date_order: "dmy", "mdy" or "ymd".
        sheet: A workbook's sheet, by name or by number.
        header: The number of the line that has the column names, or "none".
        separator: The character between cells, or "tab", "space" or "none".
        decimal: The decimal mark, "." or ",".
        encoding: A text file's encoding, such as "cp1251".
        keep: Columns that are covariates, whatever they are called. They are not taken for times,
            states or counts, and give no `PoolingWarning`.
        totals: "drop" or "keep", for rows that may be totals or averages and may be units.

    Returns:
        The data, whose `source` says how they were read, and whose `covariates` are the columns
        that were neither used nor named in `ignore`.

    Raises:
        DataError: The source cannot be read, has a bad cell, or could mean two things.
        LimitError: It is larger than a stated limit.
    """
    options = checked_options({name: value for name, value in locals().items() if name != "source"})
    table, roles = _with_roles(open_table(source, options), options)
    assembly = Assembly(table, roles, options)
    data = assembly.lifetimes()
    warn_of_possible_counts(roles)
    origin, unused = assembly.origin, assembly.unused
    warn_of_repeated_units(roles, data, origin)
    failed_rows = np.bincount(origin[~data.right_censored], minlength=table.rows) > 0
    modes = {name: column for name, column in unused.items() if holds_modes(column, failed_rows)}
    others = {name: column for name, column in unused.items() if name not in modes}
    warn_of_pooling(data, origin, others, roles.kept, table, assembly.ages.evident_mark)
    data.source, data.time_label = account(assembly, data, modes), time_label(assembly)
    return data


def _with_roles(table: Table, options: Options) -> tuple[Table, Roles]:
    """The table without its unlabelled totals, and the part that each of its columns plays."""
    roles = stated_roles(table, options)
    if table.is_chart:
        roles.take(**dict(zip(("lower", "upper", "counts"), table.columns, strict=False)))
        return table, roles
    find_time_roles(roles, table, options)
    if len(summaries := summary_rows(table, roles, options)):
        table = table.without(summaries)
        roles = stated_roles(table, options)
        find_time_roles(roles, table, options)
    find_other_roles(roles, options)
    refuse_formulas(roles)
    refuse_doubtful_merges(roles, table)
    return table, roles
