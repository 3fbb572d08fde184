"""Tables whose undefined cells are marked, and how they print."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gemcmc.numerics.errors import TailWarning, UndefinedEstimateError, collect_warnings, warn
from gemcmc.vocabulary import losses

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


class Row(dict[str, Any]):
    """A row that notes, in place of an error or a warning, each cell with a heavy tail."""

    def __init__(self) -> None:
        super().__init__()
        self._notes: dict[str, list[str]] = {}

    def try_cell(self, column: str, compute: Callable[..., float], *arguments: Any) -> None:
        with collect_warnings() as warnings:
            try:
                self[column] = compute(*arguments)
            except UndefinedEstimateError:
                self[column] = np.nan
                self._notes.setdefault("undefined", []).append(column)
        for warning in warnings:
            if not isinstance(warning, TailWarning):
                warn(warning)
            elif not np.isnan(self[column]):
                columns = self._notes.setdefault(warning.mark, [])
                columns += [column] * (column not in columns)

    def finished(self) -> dict[str, Any]:
        note = "; ".join(f"{', '.join(columns)}: {mark}" for mark, columns in self._notes.items())
        return {**self, "note": note}


def named_losses(given: Sequence[Any] | None) -> dict[str, losses.Loss]:
    if given is None:
        given = [
            losses.SquaredError(),
            losses.AbsoluteError(),
            losses.ZeroOne(),
            losses.SquaredLog(),
            losses.Precautionary(),
            losses.Entropy(),
        ]
    named: dict[str, losses.Loss] = {}
    for loss in map(losses.as_loss, given if isinstance(given, list | tuple) else [given]):
        has_repr = type(loss).__repr__ is not object.__repr__
        name = repr(loss).removesuffix("()") if has_repr else type(loss).__name__
        named[f"{name} {len(named) + 1}" if name in named else name] = loss
    return named


def frame(
    rows: Sequence[dict[str, Any]], labels: Sequence[Any], names: Sequence[str] = ()
) -> "pd.DataFrame":
    import pandas as pd

    from gemcmc.results.frame import Table

    return Table(rows, pd.MultiIndex.from_tuples(labels, names=names) if names else labels)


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
