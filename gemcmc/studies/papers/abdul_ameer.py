"""The design of Abdul Ameer (2024): estimators of the reliability when lam is known."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from gemcmc.analyses.classical import POSITION_OFFSETS, percentile_estimate
from gemcmc.families.exponentiated import GeneralizedExponential
from gemcmc.numerics.columns import Floats
from gemcmc.studies.cells import Cell
from gemcmc.studies.estimators import Estimator, OwnMethod, named_methods
from gemcmc.studies.experiments import Experiment, Sample, Truth
from gemcmc.studies.papers import published
from gemcmc.studies.study import labelled
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.losses import Loss, Precautionary, SquaredError
from gemcmc.vocabulary.quantities import Quantity, Reliability
from gemcmc.vocabulary.schemes import Complete

REPLICATIONS = 1000
PLOT = {"x": "n", "y": "overall_mse", "by": ["lam", "alpha"]}

_TABLES = tuple(product((0.5, 1.0), (0.5, 1.0, 1.5, 2.0)))  # lam and alpha
_SIZES = (15, 30, 50, 100)
_QUANTITIES = labelled(Reliability([1, 1.5, 2, 2.5, 3]))
_LOSSES: dict[str, Loss] = {"squared": SquaredError(), "precautionary": Precautionary()}


@dataclass(frozen=True)
class _Plugged:
    law: Distribution

    def estimate(self, quantity: Quantity, loss: None) -> tuple[Floats, bool]:
        return quantity.value(self.law), False


class Percentile(OwnMethod):
    """`percentile_estimate`, whose closed form for complete data serves all samples at once."""

    can_batch = True

    def __init__(self, model: GeneralizedExponential, positions: str) -> None:
        super().__init__(self._one, model, len(_QUANTITIES))
        self._positions = positions

    def record(self) -> dict[str, Any]:
        return {"model": self._model, "positions": self._positions}

    def _one(self, data: Any) -> Any:
        return percentile_estimate(data, self._model, positions=self._positions)

    def fit_many(self, sample: Sample) -> _Plugged:
        n, offset = sample.experiment.n, POSITION_OFFSETS[self._positions]
        log_p = np.log((np.arange(1, n + 1) - offset) / (n + 1 - 2 * offset))
        log_g = self._model.law({"alpha": 0.0}).logcdf(np.sort(sample.records.lower))
        alpha = (log_p * log_g).sum(axis=1) / np.square(log_g).sum(axis=1)
        return _Plugged(self._model.law({"alpha": np.log(alpha)}))


def cells() -> list[Cell]:
    found = []
    for (lam, alpha), n in product(_TABLES, _SIZES):
        model = GeneralizedExponential(lam=lam)
        modified = GeneralizedExponential(alpha="modified-jeffreys", lam=lam)
        estimators: dict[str, Any] = {"mle": "mle"}
        estimators |= {f"percentile-{name}": Percentile(model, name) for name in POSITION_OFFSETS}
        for name, loss in _LOSSES.items():
            estimators[f"{name}-jeffreys"] = Estimator("integrate", loss=loss)
            estimators[f"{name}-modified"] = Estimator("integrate", modified, loss=loss)
        experiment = Experiment(
            Truth(GeneralizedExponential(), {"alpha": alpha, "lam": lam}), n, Complete()
        )
        methods = named_methods(estimators, model, experiment, len(_QUANTITIES))
        found.append(Cell(experiment, methods, _QUANTITIES))
    return found


def finished(table: pd.DataFrame) -> pd.DataFrame:
    """The paper gives one MSE for all five times; `overall_mse` is the mean of our five."""
    pairs = zip(table["lam"], table["alpha"], strict=True)
    table.insert(0, "table", [_TABLES.index(pair) + 1 for pair in pairs])
    keys = ["table", "n", "estimator"]
    table["overall_mse"] = table.groupby(keys)["mse"].transform("mean")
    theirs = published.read("abdul_ameer").melt(
        [*keys, "overall_mse"], var_name="quantity", value_name="mean"
    )
    return published.beside(table, theirs, [*keys, "quantity"])


def text(table: pd.DataFrame) -> list[str]:
    parts = [
        "Abdul Ameer (2024): complete samples, lam known",
        published.paragraph(
            "Mean estimates of the reliability, and the MSE averaged over the five times, with "
            "the paper's figure in brackets. The paper's tables are wrong: in them, reliability "
            "rises with time. They are not expected to agree."
        ),
    ]
    table = table.assign(
        both=_pairs(table["mean"], table["published_mean"], ".3f"),
        overall=_pairs(table["overall_mse"], table["published_overall_mse"], ".5f"),
    )
    columns: dict[str, Any] = {"n": ("n", "d"), "estimator": ("estimator", "s")}
    columns |= {label: (label, "s") for label in _QUANTITIES}
    columns |= {"overall": ("MSE", "s"), "missing": ("missing", "d")}
    for (number, alpha, lam), rows in table.groupby(["table", "alpha", "lam"]):
        lines = []
        for _, part in rows.groupby(["n", "estimator"], sort=False):
            estimates = dict(zip(part["quantity"], part["both"], strict=True))
            lines.append({**part.iloc[0], **estimates, "missing": part["missing"].max()})
        truths = ", ".join(f"{value:.3f}" for value in rows["truth"][: len(_QUANTITIES)])
        title = f"Table {number}: alpha = {alpha:g}, lam = {lam:g}; true reliabilities {truths}"
        parts.append(f"{title}\n{published.shown(pd.DataFrame(lines), columns)}")
    return parts


def _pairs(ours: pd.Series, theirs: pd.Series, style: str) -> list[str]:
    printed = ("  -  " if np.isnan(value) else f"{value:.3f}" for value in theirs)
    return [f"{value:{style}} ({other})" for value, other in zip(ours, printed, strict=True)]
