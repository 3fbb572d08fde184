"""Tables whose undefined cells are marked."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gemcmc.numerics.errors import TailWarning, UndefinedEstimateError, collect_warnings, warn
from gemcmc.vocabulary import losses

if TYPE_CHECKING:
    import pandas as pd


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
