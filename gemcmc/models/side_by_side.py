"""The table of the four engines."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gemcmc.numerics.errors import UndefinedEstimateError
from gemcmc.results import tables
from gemcmc.results.base import Quantities, Result
from gemcmc.results.exact import ExactPosterior
from gemcmc.results.samples import Samples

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
) -> "pd.DataFrame":
    def rows_of(result: Result) -> list[dict[str, Any]]:
        return result.summary(quantities, prob=prob).rename(columns=_RENAMED).to_dict("records")

    truth = exact.summary(quantities, prob=prob).rename(columns=_RENAMED)
    found = {"exact": truth.to_dict("records"), samples.settings["method"]: rows_of(samples)}
    for name, fit in others.items():
        try:
            found[name] = rows_of(fit())
        except UndefinedEstimateError as error:
            found[name] = [{"note": error.problem}] * len(truth)
    rows, labels = [], []
    for index, label in enumerate(truth.index):
        for engine, summary in found.items():
            row = dict.fromkeys(_COLUMNS, np.nan) | summary[index]
            row["distance"] = row["estimate"] - found["exact"][index]["estimate"]
            row["distance_in_mcse"] = row["distance"] / (row.get("mcse") or np.nan)
            rows.append({column: row[column] for column in (*_COLUMNS, "note")})
            labels.append((label, engine))
    return tables.frame(rows, labels, ("quantity", "engine"))
