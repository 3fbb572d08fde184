"""From arrays to a 95% lower bound on B10, on W5 and R1, beside SurPyval and lifelines.

The right bound is the posterior's, from an integral here that shares no code with any of the
three. SurPyval is given our priors. lifelines' is Wald's bound, so its error is the method's own.
"""

import warnings
from collections.abc import Callable
from functools import partial

import lifelines
import numpy as np
import pandas as pd
import surpyval
from scipy import optimize, special, stats

import gemcmc as gm
from benchmarks.timing import median_cpu_seconds
from benchmarks.workloads import WORKLOADS, LogLinear

_USE_CELSIUS = 130
_USE = 11604.518 / (_USE_CELSIUS + 273.15)
_HAZARD, _RISK = -np.log(0.9), 0.05


def right_bound(work: LogLinear) -> float:
    """Given beta and the slope, the rate at the condition of use has a gamma posterior."""
    log_beta = np.linspace(-2, 3, 400)[:, None]
    log_weight = stats.norm.logpdf(log_beta, np.log(work.priors["beta"].median), _sigma(work))
    log_ages = np.log(work.times)[None, :]
    for name, column in work.columns.items():
        slope = np.linspace(0, 2, 400)
        log_ages = log_ages - slope[:, None] * (column - _USE)
        log_weight = log_weight + stats.norm.logpdf(slope, 0, work.priors[name].sd)
    beta, failures = np.exp(log_beta), work.failed.sum()
    log_rate = special.logsumexp(beta[..., None] * log_ages, axis=-1)
    log_weight += (failures - 1) * log_beta + beta * (log_ages @ work.failed) - failures * log_rate
    weight = special.softmax(log_weight)

    def excess_risk(log_bound: float) -> float:
        least = _HAZARD * np.exp(log_rate - beta * log_bound)
        return np.sum(weight * special.gammaincc(failures, least)) - _RISK

    return float(np.exp(optimize.brentq(excess_risk, 0, 20)))


def ours(engine: str, work: LogLinear, **options: object) -> float:
    fit = getattr(work.model(), engine)(work.data(), **options)
    return (fit.at(temp_c=_USE_CELSIUS) if work.columns else fit).bound(gm.Quantile(0.1))


def by_surpyval(work: LogLinear, **options: object) -> float:
    beta = surpyval.LogNormal.from_params([np.log(work.priors["beta"].median), _sigma(work)])
    censored, priors = (~work.failed).astype(int), {"beta": beta}
    if not work.columns:
        fit = surpyval.Weibull.fit_bayes(work.times, censored, priors=priors, **options)
        return np.ravel(fit.quantile_cri(0.1, _RISK, "lower"))[0]
    ((name, column),) = work.columns.items()
    priors["coef_0"] = surpyval.Normal.from_params([0, work.priors[name].sd])
    fit = surpyval.AFT(surpyval.Weibull).fit_bayes(
        work.times, column[:, None] - column.mean(), censored, priors=priors, **options
    )
    return np.ravel(fit.quantile_cri(0.1, [[_USE - column.mean()]], _RISK, "lower"))[0]


def by_lifelines(work: LogLinear) -> float:
    """It gives no bound on a quantile, so this is the delta method on log B10."""
    columns = {name: column - _USE for name, column in work.columns.items()}
    frame = pd.DataFrame({"time": work.times, "failed": work.failed, **columns})
    fit = lifelines.WeibullAFTFitter().fit(frame, "time", "failed")
    names = [("lambda_", "Intercept"), ("rho_", "Intercept")]
    log_scale, log_beta = fit.params_[names]
    shift = np.log(_HAZARD) / np.exp(log_beta)
    gradient = np.array([1, -shift])
    variance = gradient @ fit.variance_matrix_.loc[names, names].to_numpy() @ gradient
    return float(np.exp(log_scale + shift + stats.norm.ppf(_RISK) * np.sqrt(variance)))


def _sigma(work: LogLinear) -> float:
    return work.priors["beta"].sigma


TOOLS: dict[str, Callable[[LogLinear], float]] = {
    "gemcmc, `integrate`": partial(ours, "integrate"),
    "gemcmc, `sample`": partial(ours, "sample", seed=1),
    "SurPyval, `fit_bayes`": by_surpyval,
    "SurPyval, Laplace reweighted": partial(by_surpyval, method="laplace", importance=True),
    "lifelines, MLE": by_lifelines,
}


def measure() -> list[str]:
    cells: dict[str, list[str]] = {name: [] for name in TOOLS}
    for work in (WORKLOADS["W5"](), WORKLOADS["R1"]()):
        right = right_bound(work)
        with warnings.catch_warnings(action="ignore"):  # 130 °C is an extrapolation
            runs = [partial(tool, work) for tool in TOOLS.values()]
            seconds = median_cpu_seconds(*runs, rounds=5)
            for row, run, spent in zip(cells.values(), runs, seconds, strict=True):
                row += [f"{spent * 1e3:,.0f}", f"{100 * (run() / right - 1):+.2g}%"]
    lines = ["| To a bound on B10 | W5: CPU ms | W5: error | R1: CPU ms | R1: error |"]
    lines.append("|---" * 5 + "|")
    return lines + [f"| {name} | {' | '.join(row)} |" for name, row in cells.items()]
