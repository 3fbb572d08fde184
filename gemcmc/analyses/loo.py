"""Leave-one-out predictive densities. One unit is left out at a time, also from a counted row."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gemcmc.analyses.replication import distinct_rows
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import ImproperPosteriorError, NumericalError
from gemcmc.numerics.logmath import log_sum_exp, quiet
from gemcmc.results.diagnostics import diagnose
from gemcmc.results.samples import Samples
from gemcmc.targets.likelihood import BLOCK
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import ModelSpec

MOST_REFITS = 10
_MOST_TERMS = 2_000_000  # draws × rows
_FEWEST_KEPT = 1000
# Weights within a tenth of each other need no smoothing, and the k of their tail means nothing.
_EVEN_WEIGHTS = 0.1


class Loo(NamedTuple):
    """For one unit of each row. `pareto_k` is NaN where the weights are all but equal."""

    elpd: Floats
    fitted: Floats  # the log predictive density with the unit left in
    pareto_k: Floats
    refitted: int  # distinct rows whose k was too high, and that quadrature did exactly
    doubtful: int  # those that it did not
    most_k: float


@quiet
def leave_one_out(samples: Samples) -> Loo:
    model, data = samples.model, samples.data
    rows, place = distinct_rows(data.lower, data.upper, data.entry)
    logs = _thinned(samples, len(rows))
    columns = {name: log.reshape(-1, 1) for name, log in logs.items()}
    size, efficiency = len(columns[model.free[0]]), _relative_efficiency(logs)
    elpd, fitted, pareto_k = np.full((3, len(rows)), np.nan)
    step = max(4 * BLOCK // size, 1)
    for start in range(0, len(rows), step):
        block = slice(start, start + step)
        loglik = np.ascontiguousarray(model.pointwise(columns, data, rows[block]).T)
        fitted[block], elpd[block] = _log_mean_exp(loglik), -_log_mean_exp(-loglik)
        for index in np.flatnonzero(~(np.ptp(loglik, axis=1) < _EVEN_WEIGHTS)):
            elpd[start + index], pareto_k[start + index] = _smoothed(loglik[index], efficiency)

    most_k = min(1 - 1 / np.log10(size), 0.7)  # Vehtari, Simpson, Gelman, Yao and Gabry (2024)
    worst = np.argsort(-pareto_k)[: np.sum(pareto_k > most_k)]
    whole = model.log_marginal_likelihood(data) if len(worst) else np.nan
    refitted = 0
    for index in worst[:MOST_REFITS]:
        exact = whole - _log_mass_without(model, data, rows[index])
        if not np.isnan(exact):
            elpd[index], refitted = exact, refitted + 1
    return Loo(elpd[place], fitted[place], pareto_k[place], refitted, len(worst) - refitted, most_k)


def _thinned(samples: Samples, rows: int) -> dict[str, Floats]:
    """The more rows there are, the less any one moves the posterior, and the fewer draws do."""
    draws = len(samples.weighted_logs()[1])
    stride = max(draws // max(_MOST_TERMS // rows, _FEWEST_KEPT), 1)
    return {name: log[:, ::stride] for name, log in samples.log_draws.items()}


def _relative_efficiency(logs: Mapping[str, Floats]) -> float:
    shares = [diagnose(log).ess_bulk / log.size for log in logs.values()]
    # ArviZ takes a tail of 3 sqrt(draws / efficiency), and a fifth of the draws at the most.
    return float(np.clip(np.nan_to_num(min(shares), nan=1.0), 0.001, 1.0))


def _log_mean_exp(terms: Floats) -> Floats:
    """Accurate near 0 too, since a row's value may be multiplied by a billion units."""
    top = terms.max(axis=1)
    return top + np.log1p(np.expm1(terms - top[:, None]).mean(axis=1))


def _smoothed(loglik: Floats, efficiency: float) -> tuple[float, float]:
    """ArviZ's array function takes the log-likelihood, and negates it itself."""
    from arviz_stats.base import array_stats

    try:
        log_weight, k = array_stats.psislw(loglik, r_eff=efficiency)
    except ValueError:  # the tail is one repeated value
        return float(-_log_mean_exp(-loglik[None])[0]), np.inf
    return float(log_sum_exp(log_weight + loglik)), np.inf if np.isnan(k) else float(k)


def _log_mass_without(model: ModelSpec, data: Lifetimes, row: int) -> float:
    """Infinite if the other units leave the posterior improper, and NaN if out of reach."""
    if data.units == 1:
        return 0.0 if model.is_proper else np.inf
    counts = data.counts - (np.arange(len(data.counts)) == row)
    rest = Lifetimes.from_intervals(data.lower, data.upper, counts=counts, entry=data.entry)
    try:
        return model.log_marginal_likelihood(rest)
    except ImproperPosteriorError:
        return np.inf
    except NumericalError:
        return np.nan
