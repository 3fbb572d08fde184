"""Tables 1 to 6 of Asgharzadeh and Rezaei (2009): lam = 1 is known, and there are four losses."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from gemcmc.families.exponentiated import GeneralizedExponential
from gemcmc.numerics.columns import Floats
from gemcmc.studies.cells import Cell
from gemcmc.studies.estimators import Estimator, named_methods
from gemcmc.studies.experiments import Experiment, Sample, Truth
from gemcmc.studies.papers import published
from gemcmc.studies.replies import Replies
from gemcmc.studies.study import labelled
from gemcmc.vocabulary import losses
from gemcmc.vocabulary.distributions import genexp
from gemcmc.vocabulary.priors import Gamma
from gemcmc.vocabulary.quantities import Reliability
from gemcmc.vocabulary.schemes import Complete

REPLICATIONS = 5000
PLOT = {"x": "n", "y": "mse", "by": ["prior", "quantity"]}

_FIRST_PRIOR, _SECOND_PRIOR = Gamma(shape=3, rate=2), Gamma(shape=0.5, rate=1.5)
# Each table holds alpha at the value in its column "Exact".
_TABLES = (
    (10, 1.6091, _FIRST_PRIOR),
    (20, 1.6045, _FIRST_PRIOR),
    (50, 1.6051, _FIRST_PRIOR),
    (10, 1.4476, _SECOND_PRIOR),
    (20, 1.4422, _SECOND_PRIOR),
    (50, 1.4453, _SECOND_PRIOR),
)
_LOSSES: dict[str, losses.Loss] = {
    "squared": losses.SquaredError(),
    "absolute": losses.AbsoluteError(),
    "squared-log": losses.SquaredLog(),
    "entropy": losses.Entropy(),
}
_COLUMNS = {
    "quantity": ("quantity", "s"),
    "truth": ("true", ".4f"),
    "estimator": ("estimator", "s"),
    "mean": ("mean", ".4f"),
    "published_mean": ("paper", ".4f"),
    "mean_distance": ("z", "+.1f"),
    "mse": ("MSE", ".4f"),
    "published_mse": ("paper", ".4f"),
    "mse_distance": ("z", "+.1f"),
    "ks_accepted": ("KS", ".0f"),
    "published_ks_accepted": ("paper", ".0f"),
    "missing": ("missing", "d"),
}


@dataclass(frozen=True)
class _TestedCell(Cell):
    """Also scores whether a KS test at the 5% level accepts each estimate of alpha."""

    @property
    def score_names(self) -> list[str]:
        return [*super().score_names, "ks_accepted"]

    def scores(self, sample: Sample, replies: Replies, truth: Floats) -> list[Floats]:
        n, alpha = self.experiment.n, replies.estimates[:, :, :1]
        fitted = genexp(alpha=1, lam=1).cdf(np.sort(sample.records.lower))[:, None] ** alpha
        distance = 0.5 / n + np.abs(fitted - (np.arange(n) + 0.5) / n).max(axis=-1)
        accepted = np.full(truth.shape, np.nan)
        accepted[:, :, 0] = distance <= _critical_distance(n)
        return [*super().scores(sample, replies, truth), accepted]


def cells() -> list[Cell]:
    quantities, found = labelled(["alpha", Reliability([1, 1.5, 2])]), list[Cell]()
    for n, alpha, prior in _TABLES:
        jeffreys = GeneralizedExponential(lam=1)
        models = {"gamma": GeneralizedExponential(alpha=prior, lam=1), "jeffreys": jeffreys}
        estimators = {"mle": Estimator("mle")} | {
            f"{loss_name}-{name}": Estimator("integrate", model, loss=loss)
            for loss_name, loss in _LOSSES.items()
            for name, model in models.items()
        }
        experiment = Experiment(
            Truth(GeneralizedExponential(), {"alpha": alpha, "lam": 1.0}), n, Complete()
        )
        found.append(
            _TestedCell(experiment, named_methods(estimators, jeffreys, experiment, 4), quantities)
        )
    return found


def finished(table: pd.DataFrame) -> pd.DataFrame:
    """KS counts are scaled to the paper's 5,000 replications."""
    numbers = {alpha: number for number, (_, alpha, _) in enumerate(_TABLES, start=1)}
    table.insert(0, "table", table["alpha"].map(numbers))
    table.insert(1, "prior", [repr(_TABLES[number - 1][2]) for number in table["table"]])
    for name in ("ks_accepted", "ks_accepted_se"):
        table[name] = (table[name] * REPLICATIONS).round(6)
    keys = ["table", "quantity", "estimator"]
    table = published.beside(table, published.read("asgharzadeh_rezaei"), keys)
    return published.with_distances(table, REPLICATIONS)


def text(table: pd.DataFrame) -> list[str]:
    parts = ["Asgharzadeh and Rezaei (2009): complete samples, lam = 1 known"]
    for (number, n, prior), rows in table.groupby(["table", "n", "prior"]):
        by_quantity = pd.concat(part for _, part in rows.groupby("quantity", sort=False))
        title = f"Table {number}: n = {n}, gamma prior {prior}"
        parts.append(f"{title}\n{published.shown(by_quantity, _COLUMNS)}")
    ks = "KS is how often in 5,000 a Kolmogorov-Smirnov test at the 5% level accepts the fit."
    return [*parts, ks, published.agreement(table)]


@cache
def _critical_distance(n: int) -> float:
    from scipy.stats import kstwo

    return float(kstwo.ppf(0.95, n))
