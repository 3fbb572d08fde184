"""The Kolmogorov-Smirnov distance, and its distribution when the parameters are estimated."""

import math
from functools import partial
from typing import Any

import numpy as np

from gemcmc.analyses.refitting import TOLERANCE, Refitter, replicated, steadying_priors
from gemcmc.analyses.replication import Replicator
from gemcmc.analyses.residuals import residuals_at
from gemcmc.models.model import Model
from gemcmc.numerics.columns import Floats
from gemcmc.results.residuals import hazard_by
from gemcmc.targets.likelihood import BLOCK
from gemcmc.vocabulary.distributions import Distribution, ScaledDistribution
from gemcmc.vocabulary.empirical import unbroken_survival
from gemcmc.vocabulary.laws import EXPONENTIAL
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import Logs, ModelSpec

_OF_RESIDUALS = ScaledDistribution(EXPONENTIAL, 0.0, ())
_HARMLESS_BIAS = 0.5  # in standard errors; near 1, the test rejects true models too often


def ks_distance(law: Distribution, data: Lifetimes) -> float:
    """The largest gap at the ages where the data determine the empirical curve."""
    curve = unbroken_survival(data)
    ages = np.concatenate([data.lower, data.upper[~data.exact]])
    ages = np.unique(ages[(ages > curve.age) & (ages < np.inf)])
    fitted = np.exp(hazard_by(law, curve.age) - law.cumulative_hazard(ages))
    just_before = np.where(np.isin(ages, data.lower[data.exact]), np.nextafter(ages, 0), ages)
    gaps = np.maximum(np.abs(curve.sf(ages) - fitted), np.abs(curve.sf(just_before) - fitted))
    return float(gaps.max(initial=0.0))


def fit_distance(model: ModelSpec, data: Lifetimes, logs: Logs) -> float:
    """Where each row has a law of its own, it is the distance of the residuals from theirs."""
    if model.is_one_population:
        return ks_distance(model.law(logs), data)
    return ks_distance(_OF_RESIDUALS, residuals_at(model, data, logs))


class KsBootstrap:
    """Simulates from the fit to the data, and refits. Building one raises if there is no fit.

    Attributes:
        rounding_bias: How far taking rounded times as exact moves the fit, in standard errors.
        uses_intervals: Whether that is so far that each is taken as an interval here.
        observed: The data's own distance from their fit.
    """

    def __init__(self, model: Model, data: Lifetimes) -> None:
        self._model, self._replicator = model, Replicator(model, data)
        # A bootstrap is valid for any estimator that treats data and replicates alike.
        penalties = steadying_priors(model)
        self.refitter, self.rounding = Refitter(model, data, penalties), self._replicator.rounding
        widened = self.rounding.widened(data) if self.rounding.step else None
        self.rounding_bias = 0.0 if widened is None else self.refitter.distance(widened)
        self.uses_intervals = self.rounding_bias > _HARMLESS_BIAS
        if widened is not None and self.uses_intervals:
            data, self.refitter = widened, Refitter(model, widened, penalties)
        self._data, self._logs = data, self.refitter.logs
        self.observed = fit_distance(model, data, self._logs)

    def distances(self, size: int, rng: np.random.Generator, progress: bool) -> Floats:
        """NaN for a replicate that has no fit."""
        data, many_peaks = self._data, self._model.complete_peaks
        if many_peaks and data.is_complete and data.units < max(BLOCK, 2 * len(data.counts)):
            return self._of_complete_samples(size, many_peaks, rng)
        found = replicated(
            size, lambda: self._refitted(self._replicator.draw(self._logs, rng)), progress
        )
        return np.array(list(found), dtype=float)

    def p_value(self, distances: Floats) -> float:
        # Distances that differ by less than the search's own error are tied.
        tie = 3 * TOLERANCE * math.sqrt(self._data.failures) / self._data.units
        larger, fitted = np.sum(distances > self.observed - tie), np.isfinite(distances).sum()
        return float((1 + larger) / (1 + fitted)) if fitted else np.nan

    def _refitted(self, replica: Lifetimes) -> float:
        replica = self.rounding.widened(replica) if self.uses_intervals else replica
        return fit_distance(self._model, replica, self.refitter.refit(replica))

    def _of_complete_samples(self, size: int, many_peaks: Any, rng: np.random.Generator) -> Floats:
        """Drawn and fitted many at a time."""
        units, model = self._data.units, self._model
        distances, step = np.empty(size), max(BLOCK // units, 1)
        above = np.arange(1, units + 1) / units
        for block in np.split(distances, range(step, size, step)):
            times = np.maximum(model.law(self._logs).rvs((len(block), units), rng), 1e-300)
            times = np.sort(self.rounding.recorded(times))
            logs = many_peaks(times)
            gaps = above - model.law({name: log[:, None] for name, log in logs.items()}).cdf(times)
            block[:] = np.maximum(gaps, above[0] - gaps).max(axis=1)
            for index in np.flatnonzero(np.isnan(block)):
                (found,) = replicated(1, partial(self._refitted, Lifetimes(times[index])), False)
                block[index] = np.nan if found is None else found
        return distances
