"""The Kolmogorov-Smirnov distance, and its distribution when the parameters are estimated."""

import math

import numpy as np

from gemcmc.analyses.refitting import Refitter
from gemcmc.analyses.replication import Replicator
from gemcmc.engines.exponentiated import complete_mle
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import NumericalError, UndefinedEstimateError
from gemcmc.results.residuals import hazard_by
from gemcmc.targets.likelihood import BLOCK
from gemcmc.vocabulary.distributions import Distribution, ExponentiatedDistribution
from gemcmc.vocabulary.empirical import unbroken_survival
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import ModelSpec
from gemcmc.vocabulary.time_scales import LOG_TIME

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


class Bootstrap:
    """Simulates from the fit to the data, and refits. Building one raises if there is no fit.

    Attributes:
        rounding_bias: How far taking rounded times as exact moves the fit, in standard errors.
        uses_intervals: Whether that is so far that each is taken as an interval here.
        observed: The data's own distance from their fit.
    """

    def __init__(self, model: ModelSpec, data: Lifetimes) -> None:
        self._model, self._replicator = model, Replicator(data)
        self.refitter, self.rounding = Refitter(model, data), self._replicator.rounding
        widened = self.rounding.widened(data) if self.rounding.step else None
        self.rounding_bias = 0.0 if widened is None else self.refitter.distance(widened)
        self.uses_intervals = self.rounding_bias > _HARMLESS_BIAS
        if widened is not None and self.uses_intervals:
            data, self.refitter = widened, Refitter(model, widened)
        self._data, self._law = data, model.law(self.refitter.logs)
        self.observed = ks_distance(self._law, data)

    def distances(self, size: int, rng: np.random.Generator) -> Floats:
        """NaN for a replicate that has no fit."""
        model, data = self._model, self._data
        is_plain = model.free == ("alpha", "lam") and model.time_scale is LOG_TIME
        is_short = data.units < max(BLOCK, 2 * len(data.counts))
        if is_plain and not model.log_known("beta") and data.is_complete and is_short:
            return self._of_complete_ge_samples(size, rng)
        return np.array(
            [self._refitted(self._replicator.draw(self._law, rng)) for _ in range(size)]
        )

    def p_value(self, distances: Floats) -> float:
        # Distances that differ by less than the search's own error are tied.
        tie = 3 * self.refitter.tolerance * math.sqrt(self._data.failures) / self._data.units
        larger, fitted = np.sum(distances > self.observed - tie), np.isfinite(distances).sum()
        return float((1 + larger) / (1 + fitted)) if fitted else np.nan

    def _refitted(self, replica: Lifetimes) -> float:
        replica = self.rounding.widened(replica) if self.uses_intervals else replica
        try:
            return ks_distance(self.refitter.refit(replica), replica)
        except (UndefinedEstimateError, NumericalError):
            return np.nan

    def _of_complete_ge_samples(self, size: int, rng: np.random.Generator) -> Floats:
        """These can be drawn and fitted many at a time."""
        units = self._data.units
        distances, step = np.empty(size), max(BLOCK // units, 1)
        above = np.arange(1, units + 1) / units
        for block in np.split(distances, range(step, size, step)):
            times = np.maximum(self._law.rvs((len(block), units), rng), 1e-300)
            times = np.sort(self.rounding.recorded(times))
            log_alpha, log_lam, _ = complete_mle.solve(times, np.ones(units))
            gaps = above - ExponentiatedDistribution(log_alpha[:, None], log_lam[:, None]).cdf(
                times
            )
            block[:] = np.maximum(gaps, above[0] - gaps).max(axis=1)
            for index in np.flatnonzero(np.isnan(log_alpha)):
                block[index] = self._refitted(Lifetimes(times[index]))
        return distances
