"""The flags that say where the data are, and how to read them."""

import argparse
import os
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from gemcmc.numerics.errors import DataError

if TYPE_CHECKING:
    from gemcmc.vocabulary.lifetimes import Lifetimes

# One for each keyword of `read_lifetimes`.
READER_FLAGS = {
    "time": ("COL", "ages at failure or when last seen; 'all' if every cell is one"),
    "failed": ("COL", "1, true or yes means failed; 'all' if every unit did"),
    "censored": ("COL", "1, true or yes means still working; with --failed, both count units"),
    "failed_value": ("VALUES", "the flags that mean failed, as in 2 or A,B"),
    "censored_value": ("VALUES", "the flags that mean still working; 'blank' for none"),
    "survivor_ages": ("COL", "survivors' ages, if --time lists only the failures'"),
    "lower": ("COL", "ages after which each unit failed"),
    "upper": ("COL", "ages by which it had failed; blank for a survivor"),
    "counts": ("COL", "how many units each row stands for"),
    "entry": ("COL", "ages or dates at which units came under observation"),
    "start": ("COL", "dates or meter readings at which lives began"),
    "end": ("COL", "those at which units failed or were last seen"),
    "as_of": ("DATE", "when units with no end were still working; or a column"),
    "date_order": ("ORDER", "dmy, mdy or ymd"),
    "unit": ("UNIT", "labels plain numbers; converts dates and stated units of time"),
    "ignore": ("COLS", "columns to leave out, joined by commas"),
    "keep": ("COLS", "columns that are covariates, whatever they are called"),
    "totals": ("WHAT", "'drop' or 'keep' the rows that may be totals or averages"),
    "sheet": ("SHEET", "a workbook's sheet, by name or number"),
    "header": ("LINE", "the line with the column names, or 'none'"),
    "separator": ("CHAR", "between cells: a character, 'tab', 'space' or 'none'"),
    "decimal": ("MARK", "the decimal mark: . or ,"),
    "encoding": ("NAME", "a text file's encoding, such as cp1251"),
}
_REPEATABLE = ("ignore", "keep", "failed_value", "censored_value")


def add_data_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", metavar="DATA", help="a CSV, text or .xlsx file, an example's name, or - for stdin"
    )
    group = parser.add_argument_group(
        "reading the file",
        "The usual layouts need none of these. COL is a name, or a number from 1.",
    )
    for name, (metavar, purpose) in READER_FLAGS.items():
        action = "append" if name in _REPEATABLE else "store"
        spellings = [flag_of(name), *["--count"] * (name == "counts")]
        group.add_argument(*spellings, metavar=metavar, help=purpose, action=action)


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def load_data(arguments: argparse.Namespace, keep: Iterable[str] = ()) -> "Lifetimes":
    """The data that the flags name. `keep` has the columns that the model will use."""
    from gemcmc import datasets

    source = arguments.data
    options = {n: value for n in READER_FLAGS if (value := getattr(arguments, n)) is not None}
    if source in datasets.names() and not os.path.isfile(source):
        if options:
            raise DataError(
                f"{flag_of(min(options))} applies to a file, and {source} is an example data set.",
                "Leave it out.",
            )
        return datasets.load(source)

    from gemcmc.reading import read_lifetimes

    options["keep"] = [*options.get("keep", ()), *keep]
    if source == "-":
        if sys.stdin is None:
            raise DataError("Standard input is closed.", "Name a file in place of -.")
        return read_lifetimes(sys.stdin.buffer, **options)
    if not source or (source.replace("-", "_").isidentifier() and not os.path.lexists(source)):
        raise DataError(
            f"There is no file or example data set {source!r:.80}.",
            f"The examples are {', '.join(datasets.names())}.",
        )
    return read_lifetimes(source, **options)
