"""Tables 2 and 3 of Kundu and Gupta (2008), with the exact Bayes estimator added."""

import numpy as np
import pandas as pd

from gemcmc.studies import grids
from gemcmc.studies.cells import Cell
from gemcmc.studies.estimators import named_methods
from gemcmc.studies.papers import published
from gemcmc.studies.study import labelled

REPLICATIONS = 1000
PLOT = {"x": "n", "y": "mse"}
SIZES, SHAPES = (15, 25, 50, 75), (0.75, 1.0, 1.5, 2.0, 2.5, 3.0)

_COLUMNS = {
    "n": ("n", "d"),
    "alpha": ("alpha", "g"),
    "estimator": ("estimator", "s"),
    "relative_mean": ("mean", ".4f"),
    "published_relative_mean": ("paper", ".4f"),
    "mean_distance": ("z", "+.1f"),
    "relative_rms": ("RMS", ".4f"),
    "published_relative_rms": ("paper", ".4f"),
    "mse_distance": ("z", "+.1f"),
    "missing": ("missing", "d"),
}


def cells() -> list[Cell]:
    plans = grids.plans(SIZES, None, None)
    experiments, model = grids.experiments({"alpha": SHAPES, "lam": 1}, None, plans)
    estimators = {"mle": "mle", "lindley": "lindley", "exact": "integrate"}
    methods = named_methods(estimators, model, experiments[0], 2)
    return [Cell(each, methods, labelled(model.free)) for each in experiments]


def finished(table: pd.DataFrame) -> pd.DataFrame:
    """The paper divides by the true value; `mean` and `mse` are on the quantity's own scale."""
    table["relative_mean"] = table["mean"] / table["truth"]
    table["relative_rms"] = np.sqrt(table["mse"]) / table["truth"]
    keys = ["quantity", "n", "estimator", "alpha"]
    table = published.beside(table, published.read("kundu_gupta"), keys)
    table["published_mean"] = table["published_relative_mean"] * table["truth"]
    table["published_mse"] = np.square(table["published_relative_rms"] * table["truth"])
    table = table.sort_values(["quantity", "n", "alpha"], kind="stable", ignore_index=True)
    return published.with_distances(table, REPLICATIONS)


def text(table: pd.DataFrame) -> list[str]:
    parts = ["Kundu and Gupta (2008): complete samples, lam = 1, priors 1/alpha and 1/lam"]
    for number, (quantity, rows) in enumerate(table.groupby("quantity"), start=2):
        title = f"Table {number}: mean and RMS error of {quantity}, relative to the true value"
        parts.append(f"{title}\n{published.shown(rows, _COLUMNS)}")
    exact = table[table["estimator"] == "exact"].groupby("quantity")[["missing", "replications"]]
    counts = " and ".join(
        f"for {quantity} in {missing:,} of {total:,} samples"
        for quantity, (missing, total) in exact.sum().iterrows()
    )
    absent = published.paragraph(f"The exact posterior mean did not exist {counts}.")
    caution = published.paragraph(
        "At n = 15 a few samples decide the RMS error of alpha, so its z is only a rough guide. "
        "At n = 50 with alpha = 0.75 and 1, the paper's figures are high."
    )
    return [*parts, absent, published.agreement(table), caution]
