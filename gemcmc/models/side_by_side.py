"""The table of the four engines."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gemcmc.numerics.errors import UndefinedEstimateError
from gemcmc.results import tables
from gemcmc.results.base import Quantities, Result
from gemcmc.results.exact import ExactPosterior
from gemcmc.results.samples import Samples
from gemcmc.vocabulary.losses import LossLike, as_loss
from gemcmc.vocabulary.quantities import Quantity, single_quantities

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("estimate", "sd", "low", "high", "distance", "distance_in_mcse", "ess_bulk", "r_hat")
_RENAMED = {"mean": "estimate", "hpd_low": "low", "hpd_high": "high"}


def side_by_side(
    exact: ExactPosterior,
    samples: Samples,
    others: Mapping[str, Callable[[], Result]],
    quantities: Quantities,
    prob: float,
    loss: LossLike,
) -> "pd.DataFrame":
    loss = None if loss is None else as_loss(loss)
    model = exact.model
    chosen = single_quantities(model.reported if quantities is None else quantities, model)

    def rows_of(result: Result) -> list[dict[str, Any]]:
        rows = result.summary(chosen, prob=prob).rename(columns=_RENAMED).to_dict("records")
        if loss is None or result.engine == "mle":
            return rows
        return [row | _under(loss, result, each) for row, each in zip(rows, chosen, strict=True)]

    found = {"exact": rows_of(exact), samples.settings["method"]: rows_of(samples)}
    for name, fit in others.items():
        try:
            found[name] = rows_of(fit())
        except UndefinedEstimateError as error:
            found[name] = [{"note": error.problem}] * len(chosen)
    rows, labels = [], []
    for index, quantity in enumerate(chosen):
        for engine, summary in found.items():
            row = dict.fromkeys(_COLUMNS, np.nan) | summary[index]
            row["distance"] = row["estimate"] - found["exact"][index]["estimate"]
            row["distance_in_mcse"] = row["distance"] / (row.get("mcse") or np.nan)
            rows.append({column: row[column] for column in (*_COLUMNS, "note")})
            labels.append((quantity.label, engine))
    return tables.frame(rows, labels, ("quantity", "engine"))


def _under(loss: LossLike, result: Result, quantity: Quantity) -> dict[str, Any]:
    cells = tables.Row()
    cells.try_cell("estimate", result.estimate, quantity, loss)
    if isinstance(result, Samples):
        cells.try_cell("mcse", result.mcse, quantity, loss)
    return cells.finished()
