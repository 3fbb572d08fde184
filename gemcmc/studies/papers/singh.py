"""The risk curves of Singh, Singh and Kumar: type II censoring and general entropy loss.

Curves 1 to 12 are the paper's figures, in which alpha is known and lam has the prior
Gamma(shape=c, rate=m). The rest are those that its section 4.2 describes without showing, in
which lam is known and alpha has the prior 1/alpha.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from gemcmc.families.exponentiated import GeneralizedExponential
from gemcmc.studies.cells import Cell
from gemcmc.studies.estimators import Estimator, named_methods
from gemcmc.studies.experiments import Experiment, Truth
from gemcmc.studies.papers import published
from gemcmc.studies.study import labelled
from gemcmc.vocabulary.losses import Entropy
from gemcmc.vocabulary.priors import Gamma
from gemcmc.vocabulary.quantities import Reliability
from gemcmc.vocabulary.schemes import TypeII

REPLICATIONS = 5000
PLOT = {"x": "value", "y": "risk", "by": ["curve"]}


class _Setting(NamedTuple):
    """What decides the samples and the posterior."""

    free: str
    n: int
    r: int
    alpha: float
    lam: float
    m: float
    c: float


_USUAL: dict[str, Any] = {"n": 15, "r": 12, "alpha": 1, "lam": 1, "m": 1, "c": 1, "c1": 1.5}
_VALUES: dict[str, Any] = {
    "c1": [step / 2 for step in range(-6, 7) if step],
    "r": range(6, 19, 2),
    "n": range(15, 34, 3),
    **dict.fromkeys(("m", "c", "alpha", "lam"), range(1, 8)),
}
_RELIABILITY = Reliability(0.5)
_BY_DESIGN: tuple[tuple[str, dict[str, int]], ...] = (("c1", {}), ("r", {"n": 20}), ("n", {}))
# The free parameter, whether R(0.5) is estimated in its place, what varies, and what is unusual.
_CURVES: tuple[tuple[str, bool, str, dict[str, Any]], ...] = (
    *(("lam", False, varied, held) for varied, held in _BY_DESIGN),
    *(("lam", False, x, {"c1": c1}) for c1 in (1.5, -1.5) for x in ("m", "c", "alpha", "lam")),
    ("lam", True, "lam", {}),
    *(("alpha", False, varied, held) for varied, held in _BY_DESIGN),
    *(("alpha", False, x, {"c1": c1}) for c1 in (1.5, -1.5) for x in ("alpha", "lam")),
    *(("alpha", True, "alpha", {"c1": c1}) for c1 in (1.5, -1.5)),
)
_FIGURES = 12
_ESTIMATORS = ("mle", "squared", "entropy")


def cells() -> list[Cell]:
    """Points of different curves that share a setting share a cell."""
    found = []
    for setting, (exponents, labels) in _needs().items():
        model = GeneralizedExponential(
            alpha=setting.alpha, lam=Gamma(shape=setting.c, rate=setting.m)
        )
        model = model if setting.free == "lam" else GeneralizedExponential(lam=setting.lam)
        risks = {f"{c1:g}": Entropy(c1) for c1 in exponents}
        estimators = {"mle": "mle", "squared": "integrate"} | {
            f"entropy {name}": Estimator("integrate", loss=loss) for name, loss in risks.items()
        }
        every = labelled([setting.free, _RELIABILITY])
        truth = Truth(
            GeneralizedExponential(), {"alpha": float(setting.alpha), "lam": float(setting.lam)}
        )
        experiment = Experiment(truth, setting.n, TypeII(setting.r))
        methods = named_methods(estimators, model, experiment, len(labels))
        found.append(Cell(experiment, methods, {label: every[label] for label in labels}, risks))
    return found


def finished(table: pd.DataFrame) -> pd.DataFrame:
    """One row for each point of each curve and each estimator. `risk` is under entropy loss."""
    records, by_setting = iter(table.to_dict("records")), {}
    for setting, (exponents, labels) in _needs().items():
        for _ in range((2 + len(exponents)) * len(labels)):
            record = next(records)
            by_setting[setting, record["estimator"], record["quantity"]] = record
    rows = []
    for point, setting in _points():
        c1 = f"{point['c1']:g}"
        for name in _ESTIMATORS:
            record = by_setting[
                setting, f"{name} {c1}" if name == "entropy" else name, point["quantity"]
            ]
            risk = {"risk": record[f"risk_{c1}"], "risk_se": record[f"risk_{c1}_se"]}
            rest = {key: value for key, value in record.items() if not key.startswith("risk_")}
            rows.append(point | rest | {"estimator": name} | risk)
    return pd.DataFrame(rows)


def text(table: pd.DataFrame) -> list[str]:
    parts = [
        "Singh, Singh and Kumar: type II censoring at failure r of n units, general entropy loss",
        published.paragraph(
            "Each line has the risk under entropy loss with the exponent c1, then the MSE, of the "
            "MLE and of the Bayes estimates under squared error and entropy loss. The paper "
            "prints curves but no numbers. Unless stated: "
            f"{', '.join(f'{name} = {value}' for name, value in _USUAL.items())}."
        ),
    ]
    for curve, rows in table.groupby("curve", sort=False):
        wide = rows.pivot(index="value", columns="estimator", values=["risk", "mse"])
        wide = wide.set_axis(map(" ".join, wide.columns), axis=1)
        wide["missing"] = rows.groupby("value")["missing"].sum()
        columns: dict[str, Any] = {"value": (rows["varied"].iloc[0], "g")}
        for measure, heading in (("risk", "risk"), ("mse", "MSE")):
            columns |= {f"{measure} {name}": (f"{heading} {name}", "#.4g") for name in _ESTIMATORS}
        columns["missing"] = ("missing", "d")
        parts.append(f"{curve}\n{published.shown(wide.reset_index(), columns)}")
    errors = (table["risk_se"] / table["risk"]).median()
    return [*parts, f"The Monte Carlo error of a risk is typically {errors:.1%} of it."]


def _points() -> Iterator[tuple[dict[str, Any], _Setting]]:
    for number, (free, is_reliability, varied, unusual) in enumerate(_CURVES, start=1):
        quantity = _RELIABILITY.label if is_reliability else free
        source = f"Figure {number}" if number <= _FIGURES else "Section 4.2"
        held = "".join(f", {k} = {v}" for k, v in unusual.items() if v != _USUAL[k])
        curve = f"{source}: {quantity} by {varied}{held}"
        for value in _VALUES[varied]:
            given = _USUAL | unusual | {varied: value}
            setting = _Setting(free, *(given[name] for name in _Setting._fields[1:]))
            if free == "alpha":
                given |= {"m": None, "c": None}
            labels = {"curve": curve, "figure": number if number <= _FIGURES else None}
            known = "alpha" if free == "lam" else "lam"
            labels |= {"varied": varied, "value": value, "known": known}
            yield labels | given | {"quantity": quantity}, setting


def _needs() -> dict[_Setting, tuple[dict[float, None], dict[str, None]]]:
    """The loss exponents and the quantities wanted at each setting, as ordered sets."""
    needs: dict[_Setting, tuple[dict[float, None], dict[str, None]]] = {}
    for point, setting in _points():
        exponents, labels = needs.setdefault(setting, ({}, {}))
        exponents[point["c1"]] = labels[point["quantity"]] = None
    return needs
