"""How a table of results prints."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_BRIEF = ("estimate", "mean", "sd", "mcse", "median", "low", "high", "hpd_low", "hpd_high")
_STYLES = {
    "estimate": ".7g",
    "sd": ".4g",
    "mcse": ".2g",
    "distance": ".2g",
    "distance_in_mcse": ".1f",
    "ess_bulk": ".0f",
    "ess_tail": ".0f",
    "r_hat": ".3f",
}


def brief(summary: "pd.DataFrame") -> "pd.DataFrame":
    """The columns that fit a terminal."""
    names = (*_BRIEF, "life_ratio", "ess_bulk", "r_hat", "note")
    return summary[[name for name in names if name in summary]]


def as_text(table: "pd.DataFrame", *, width: int | None = None) -> str:
    """The table, wrapped at `width`, with its notes below it."""
    text = _formatted(table.drop(columns="note", errors="ignore")).to_string(line_width=width)
    notes = table["note"].items() if "note" in table else ()
    labels = ((" ".join(map(str, k)) if isinstance(k, tuple) else k, note) for k, note in notes)
    return "\n".join([text, *(f"* {label}: {note}" for label, note in labels if note)])


def as_html(table: "pd.DataFrame") -> str:
    has_notes = "note" not in table or any(table["note"])
    return _formatted(table if has_notes else table.drop(columns="note")).to_html(border=0)


def _formatted(table: "pd.DataFrame") -> "pd.DataFrame":
    def cell(value: Any, column: str) -> str:
        if not isinstance(value, float):
            return str(value)
        return "-" if np.isnan(value) else format(value, _STYLES.get(column, ".5g"))

    return table.apply(lambda column: column.map(lambda value: cell(value, column.name)))
