"""Leave-one-out predictive densities. One unit is left out at a time, also from a counted row."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from gemcmc.analyses.fitting import model_of
from gemcmc.analyses.rows import conditions_of, distinct_rows
from gemcmc.models.model import Model
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError, ImproperPosteriorError, collect_warnings
from gemcmc.numerics.logmath import log_sum_exp, quiet
from gemcmc.numerics.progress import pulse
from gemcmc.results.diagnostics import diagnose
from gemcmc.results.samples import Samples
from gemcmc.targets.likelihood import BLOCK
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import ModelSpec

MOST_REFITS = 10
_MOST_TERMS = 1_000_000  # draws × rows
_FEWEST_SCREENING, _FEWEST_SMOOTHED = 64, 1000
# Log weights that reach no further than a normal of this sd would need no smoothing.
_EVEN_WEIGHTS = 0.1


class Loo(NamedTuple):
    """For one unit of each row. `pareto_k` is NaN where the weights are all but equal."""

    elpd: Floats
    fitted: Floats  # the log predictive density with the unit left in
    pareto_k: Floats
    refitted: int  # distinct rows whose k was too high, and that integration did exactly
    doubtful: int  # those that it did not
    most_k: float


@quiet
def leave_one_out(samples: Samples, *, times_alone: bool = False) -> Loo:
    """With `times_alone`, a unit's failure mode is left out with it but is not predicted.

    The more rows there are, the less any one moves the posterior. So all of them are first scored
    on a few draws, and only those whose weights are uneven there get more, and smoothing.
    """
    model, data = model_of(samples), samples.data
    conditions = conditions_of(data, model.columns)
    rows, place = distinct_rows(data.lower, data.upper, data.entry, conditions)
    logs = samples.weighted_logs()[0]
    times_alone = times_alone and bool(model.modes)

    def blocks(chosen: Any, fewest: int) -> Iterator[tuple[Any, Floats, Floats]]:
        """Some of these rows, their log-likelihoods, and the log densities to be predicted."""
        some = _spread(logs, model.free, max(_MOST_TERMS // max(len(chosen), 1), fewest))
        step = max(4 * BLOCK // len(some[model.free[0]]), 1)
        for at in np.split(chosen, range(step, len(chosen), step)) if len(chosen) else ():
            pulse()
            scored = loglik = np.ascontiguousarray(model.pointwise(some, data, rows[at]).T)
            if times_alone:
                scored = ModelSpec.pointwise(model, some, data, rows[at]).T
            yield at, loglik, scored

    elpd, fitted, level, pareto_k = np.full((4, len(rows)), np.nan)
    is_uneven = np.zeros(len(rows), dtype=bool)
    for at, loglik, scored in blocks(np.arange(len(rows)), _FEWEST_SCREENING):
        fitted[at], level[at] = _log_mean_exp(scored), scored.mean(axis=1)
        elpd[at] = (_log_mean_exp(scored - loglik) if times_alone else 0) - _log_mean_exp(-loglik)
        reach = _EVEN_WEIGHTS * math.sqrt(2 * math.log(size := loglik.shape[1]))
        is_uneven[at] = ~(loglik.mean(axis=1) - loglik.min(axis=1) < reach)
    efficiency = _relative_efficiency(samples) if is_uneven.any() else 1.0
    for at, loglik, scored in blocks(np.flatnonzero(is_uneven), _FEWEST_SMOOTHED):
        # The rows' Monte Carlo errors cancel in their sum only if all keep the same draws' mean.
        shift, size = np.nan_to_num(level[at] - scored.mean(axis=1)), loglik.shape[1]
        found = np.array(
            [_smoothed(*pair, efficiency) for pair in zip(loglik, scored, strict=True)]
        )
        elpd[at], pareto_k[at] = found[:, 0] + shift, found[:, 1]
        fitted[at] = _log_mean_exp(scored) + shift

    most_k = min(1 - 1 / math.log10(size), 0.7)  # Vehtari, Simpson, Gelman, Yao and Gabry (2024)
    worst = np.argsort(-pareto_k)[: np.sum(pareto_k > most_k)]
    exact = _left_out_exactly(model, data, rows[worst[:MOST_REFITS]], times_alone)
    refitted = worst[:MOST_REFITS][~np.isnan(exact)]
    elpd[refitted] = exact[~np.isnan(exact)]
    counts = len(refitted), len(worst) - len(refitted)
    return Loo(elpd[place], fitted[place], pareto_k[place], *counts, most_k)


def _spread(logs: Mapping[str, Floats], free: tuple[str, ...], most: int) -> dict[str, Floats]:
    """At most so many draws, as a column, spread evenly in their distance from the centre.

    The whole log-likelihood falls with that distance, so its mean then has little error.
    """
    points = np.array([logs[name] for name in free])
    if (size := points.shape[1]) <= most:
        return {name: log[:, None] for name, log in logs.items()}
    whitened = np.linalg.qr((points - points.mean(axis=1, keepdims=True)).T)[0]
    chosen = np.argsort(np.square(whitened).sum(axis=1))[
        (2 * np.arange(most) + 1) * size // (2 * most)
    ]
    return {name: log[chosen, None] for name, log in logs.items()}


def _relative_efficiency(samples: Samples) -> float:
    logs = (samples.log_draws[name] for name in samples.model.free)
    shares = [diagnose(log).ess_bulk / log.size for log in logs]
    # ArviZ takes a tail of 3 sqrt(draws / efficiency), and a fifth of the draws at the most.
    return float(np.clip(np.nan_to_num(min(shares), nan=1.0), 0.001, 1.0))


def _log_mean_exp(terms: Floats) -> Floats:
    """Accurate near 0 too, since a row's value may be multiplied by a billion units."""
    top = terms.max(axis=1)
    return top + np.log1p(np.expm1(terms - top[:, None]).mean(axis=1))


def _smoothed(loglik: Floats, scored: Floats, efficiency: float) -> tuple[float, float]:
    """ArviZ's array function takes the log-likelihood, and negates it itself."""
    from arviz_stats.base import array_stats

    try:
        log_weight, k = array_stats.psislw(loglik, r_eff=efficiency)
    except ValueError:  # the tail is one repeated value
        log_weight, k = -loglik - log_sum_exp(-loglik), np.inf
    return float(log_sum_exp(log_weight + scored)), np.inf if np.isnan(k) else float(k)


def _left_out_exactly(model: Model, data: Lifetimes, rows: Any, times_alone: bool) -> Floats:
    """Each row's density as a ratio of two integrals; NaN where one is out of reach."""
    if not len(rows):
        return np.empty(0)
    whole = np.nan if times_alone else _log_mass(model, data)
    found = []
    for row in rows:
        counts = np.append(data.counts - (np.arange(len(data.counts)) == row), 1)
        both = data.take(np.append(np.arange(len(data.counts)), row)).with_covariates(model.columns)
        columns = dict(both.covariates)
        if times_alone and model.mode_column:
            modes = columns[model.mode_column].astype(object)
            columns[model.mode_column] = np.append(modes[:-1], np.full(1, None))
        apart = Lifetimes.from_intervals(
            both.lower, both.upper, counts=counts, entry=both.entry, covariates=columns
        )
        if data.units == 1:
            without = 0.0 if model.is_proper else np.inf
        else:
            without = _log_mass(model, apart.take(np.arange(len(apart.counts) - 1)))
        found.append((_log_mass(model, apart) if times_alone else whole) - without)
    return np.array(found)


def _log_mass(model: Model, data: Lifetimes) -> float:
    """Infinite if the posterior is improper, and NaN if it is out of reach."""
    with suppress(GemcmcError), collect_warnings():
        try:
            return model.log_marginal_likelihood(data)
        except ImproperPosteriorError:
            return np.inf
    return np.nan
