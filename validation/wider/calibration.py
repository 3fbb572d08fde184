"""Simulation-based calibration of each family, regression, modes, limited failure and batches."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

import gemcmc as gm
from gemcmc.studies.calibration import Calibration
from validation.calibration import SCHEMES, is_sound, totals, verdict_cells
from validation.report import Section, table
from validation.running import LEVEL, mapped, run_alone, seed_for

_SHAPE, _SCALE = gm.LogNormal(median=1.3, sigma=0.5), gm.LogNormal(median=1.1, sigma=0.6)
_LINE = {"Intercept": gm.Normal(mean=0, sd=0.6), "x": gm.Normal(mean=0, sd=0.02)}
_STRESSES = {"x": np.resize([-20.0, 0.0, 30.0], 15)}
_LOTS = _STRESSES | {"lot": np.repeat(list("ABCDE"), 3)}
_HEAT = {
    "Intercept": gm.LifePrior(0.1, gm.LogNormal(median=3, sigma=0.5), at={"temp_c": 130}),
    "arrhenius(temp_c)": gm.Normal(mean=0.5, sd=0.15),
}
_WEIBULL = gm.families.Weibull(beta=_SHAPE, scale=_SCALE)
_LOGNORMAL = gm.families.LogNormal(sigma=_SHAPE, scale=_SCALE)
_MODES = gm.CompetingModes({"surge": gm.families.Exponential(scale=_SCALE), "wear": _WEIBULL})


class Case(NamedTuple):
    model: Any
    scheme: str
    design: Any = None
    at: Any = None
    replications: int = 150


def _on_a_line(family: Any, **options: Any) -> Any:
    slope = {"shape.x": gm.Normal(mean=0, sd=0.01)} if "shape" in options else {}
    return gm.Regression(family, "x", coefficients=_LINE | slope, **options)


CASES = {
    "exponential": Case(gm.families.Exponential(scale=_SCALE), "left"),
    "Weibull with a prior on B10": Case(
        gm.families.Weibull(
            beta=_SHAPE, scale=gm.LifePrior(0.1, gm.LogNormal(median=0.2, sigma=0.6))
        ),
        "type II",
    ),
    "lognormal": Case(_LOGNORMAL, "interval"),
    "log-logistic": Case(gm.families.LogLogistic(beta=_SHAPE, scale=_SCALE), "late entry"),
    "gamma": Case(gm.families.Gamma(alpha=_SHAPE, scale=_SCALE), "progressive"),
    "Weibull accelerated test": Case(
        gm.Regression(gm.families.Weibull(beta=_SHAPE), "arrhenius(temp_c)", coefficients=_HEAT),
        "type I",
        {"temp_c": np.repeat([150.0, 180.0, 220.0], 5)},
        {"temp_c": 130},
    ),
    "GE regression": Case(
        _on_a_line(gm.GeneralizedExponential(alpha=_SHAPE)), "late entry", _STRESSES
    ),
    "lognormal regression with a varying shape": Case(
        _on_a_line(gm.families.LogNormal(sigma=_SHAPE), shape="x"), "interval", _STRESSES
    ),
    "modes": Case(_MODES, "late entry"),
    "inspected modes": Case(_MODES, "interval", replications=50),
    "limited failure": Case(gm.LimitedFailure(_WEIBULL, gm.Beta(a=3, b=2)), "type I"),
    "limited failure with late entry": Case(gm.LimitedFailure(_LOGNORMAL), "late entry"),
    "Weibull batches": Case(
        _on_a_line(gm.families.Weibull(beta=_SHAPE), batch="lot"), "type I", _LOTS, {"x": 0}
    ),
    "lognormal batches": Case(
        _on_a_line(gm.families.LogNormal(sigma=_SHAPE), batch="lot"), "left", _LOTS
    ),
}
QUICK_CASE = "exponential"
QUICK_REPLICATIONS = 25
THRESHOLD = LEVEL / len(CASES)


def calibrated(name: str, replications: int | None = None) -> Calibration:
    case = CASES[name]
    return gm.calibrate(
        case.model,
        n=15 if case.design else 10,
        design=case.design,
        at=case.at,
        scheme=SCHEMES[case.scheme],
        replications=replications or case.replications,
        draws=300,
        warmup=50,
        level=THRESHOLD,
        seed=seed_for(name),
        progress=False,
    )


def run(*, full: bool, workers: int, size: int | None = None, only: str = "") -> Section:
    names = [name for name in CASES if only in name] if full or only else [QUICK_CASE]
    size = size or (None if full else QUICK_REPLICATIONS)
    results = mapped(partial(calibrated, replications=size), names, workers)
    rows = [(n, CASES[n].scheme, *verdict_cells(r)) for n, r in zip(names, results, strict=True)]
    lines = [
        *table(("model", "data", "fits", "refused", "warned", "p", "worst", ""), rows),
        f"{len(names)} cases. A case fails below p = {THRESHOLD:.2g}.",
        totals(results),
        *(f"Refused: {text}" for result in results for text in [*result.refused.values()][:1]),
    ]
    return Section("Calibration of the wider models", lines, all(map(is_sound, results)))


if __name__ == "__main__":
    run_alone(run)
