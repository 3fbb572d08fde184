"""CSV in which text stays text when a spreadsheet opens it."""

import csv
import io
import math
import re
from collections.abc import Iterable
from typing import Any

# In some countries a spreadsheet starts a new cell at a semicolon, whatever the quotes say.
_FORMULA = re.compile(r"(?:^|(?<=[;\t]))(?=[\s\"]{0,99}[=+\-@])|^(?=\s{100}|[\t\r])")


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Rows as CSV. Numbers keep every digit; None and NaN are blank.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    output = io.StringIO()
    writer = csv.writer(output, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows([_cell(value) for value in row] for row in rows)
    return output.getvalue()


def frame_text(frame: Any, *, index: bool = True) -> str:
    """A DataFrame with one header row as CSV; `index` says whether the row labels are written."""
    levels = [name or "" for name in frame.index.names] if index else []
    labels = frame.index.to_frame().itertuples(index=False)
    rows = zip(labels, frame.itertuples(index=False), strict=True)
    body = ([*label[: len(levels)], *cells] for label, cells in rows)
    return csv_text([[*levels, *frame.columns], *body])


def _cell(value: Any) -> Any:
    if hasattr(value, "item"):  # a NumPy scalar
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, int | float):
        return value
    return _FORMULA.sub("'", str(value))
