"""Read a column that describes the units, as numbers in the file's dialect or as text."""

import re

import numpy as np

from gemcmc.numerics.errors import DataError, GemcmcWarning, warn
from gemcmc.reading.names import words
from gemcmc.reading.table import Column, Table
from gemcmc.reading.values.cells import MISSING, STORED, looks_like_number
from gemcmc.reading.values.numerals import decimal_mark, parse_numbers
from gemcmc.vocabulary.covariates import Values, as_levels, converted

# A float would drop the zeros of lot 007, and the last digits of a long serial number.
_ONLY_A_LABEL = re.compile(rf"^(?:0\d++|{STORED}?-?\d{{16,}}+)$", re.M)
_BOOLEANS = {"true": True, "false": False}
_MODE_NAME = re.compile(
    r"\b(?:modes?|causes?|mechanisms?|reason|defect|fault|\w*ursache)\b"
    r"|\bfail\w* (?:type|code|part|component|location)|\btype of fail"
)
_PLACES = {"region", "market", "continent", "country", "area", "territory"}


def read_covariate(column: Column, name: str, table: Table, mark: str | None) -> Values:
    """The column's values. `mark` is the decimal mark, if the file has shown it."""
    cells = column.cells()
    blanks = _blank_spellings(column)
    present = {cell for cell in set(cells) if cell.strip().lower() not in blanks}
    if present and all(cell.lower() in _BOOLEANS for cell in present):
        flags = [_BOOLEANS.get(cell.lower()) for cell in cells]
        return converted(name, np.array(flags, dtype=object))
    telling = [cell for cell in present if cell.lower() not in MISSING]
    may_be_numbers = (cell for cell in telling if cell[0] == STORED or not table.is_typed)
    numbers = sum(map(looks_like_number, may_be_numbers))
    if (2 * numbers > len(telling) or not present) and not _ONLY_A_LABEL.search(column.text):
        try:
            return parse_numbers(column, mark or decimal_mark([column], table.aside()), MISSING)
        except DataError as error:
            problem = f"{error.problem} So the column was kept as text."
            warn(GemcmcWarning(problem, error.fix, error.flag))
    texts = [cell.removesuffix("T00:00:00") if cell in present else None for cell in cells]
    return as_levels(name, texts)


def names_modes(column: Column) -> bool:
    """Whether the name is one that a column of failure modes has."""
    name = " ".join(words(column.name))
    return bool(_MODE_NAME.search(name))


def _blank_spellings(column: Column) -> frozenset[str]:
    """None is a treatment like any other, though no failure mode; NA may be North America."""
    levels = set() if names_modes(column) else {"none"}
    return MISSING - levels - ({"na"} if _PLACES.intersection(words(column.name)) else set())
