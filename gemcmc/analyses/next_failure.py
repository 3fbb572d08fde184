"""Prediction within the sample: when the k-th of the units still running will fail."""

import math
from bisect import bisect_left
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gemcmc.analyses.fitting import require_posterior
from gemcmc.analyses.fleet import Fleet
from gemcmc.analyses.points import weighted_sample
from gemcmc.analyses.prediction import PredictedTime
from gemcmc.numerics.arguments import is_number, whole_number
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.results.posterior import Posterior

_MOST_CHANCES = 100_000  # draws × rows, at each time that a quantile's search tries
_FEWEST_DRAWS, _MOST_DRAWS = 2048, 20_000
_MOST_TERMS = 900  # for each draw, in working out the number of failures exactly


class PredictedFailure(PredictedTime):
    """The result of `predict_failure`: the further time from now, with SciPy's method names.

    Attributes:
        k: Which of the coming failures it is, counting from 1.
        units: How many units are running.
    """

    def __init__(self, posterior: Posterior, fleet: Fleet, k: int, prob: float) -> None:
        super().__init__(posterior, prob, "further time", float(fleet.ages.max()))
        self.k, self.units, self._fleet = k, fleet.units.units, fleet
        size = np.clip(_MOST_CHANCES // len(fleet.ages), _FEWEST_DRAWS, _MOST_DRAWS)
        logs, self._weight = weighted_sample(posterior, int(size))
        self._logs = fleet.completed(logs, np.random.default_rng(0))
        self._typical = self._when_expected()
        if len(fleet.ages) * size > _MOST_CHANCES:
            self._fleet = fleet.pooled(self._logs, self._typical * np.array([1 / 8, 1, 2]))

    def _when_expected(self) -> float:
        """Within a factor of 2, the time by which k failures are expected, at a few draws."""
        few = {name: log[:: 1 + len(log) // 4] for name, log in self._logs.items()}
        times = self._typical * 2.0 ** np.arange(-30, 10)

        def expected(time: float) -> float:
            return float(np.mean(self._fleet.chances(few, time) @ self._fleet.counts))

        return float(times[bisect_left(times[:-1].tolist(), self.k - 0.5, key=expected)])

    def _cdf(self, time: float) -> float:
        return self._tails(time)[0]

    def _sf(self, time: float) -> float:
        return self._tails(time)[1]

    def _tails(self, time: float) -> tuple[float, float]:
        """The probabilities of at least k failures by this time, and of fewer."""
        if time <= 0:
            return 0.0, 1.0
        fleet, time = self._fleet, min(time, 1e300)
        logs = np.concatenate([fleet.log_survival(law, time) for _, law in fleet.laws(self._logs)])
        if 2 * self.k <= self.units + 1:
            reached, short = _count_tails(-np.expm1(logs), fleet.counts, self.k)
        else:
            short, reached = _count_tails(np.exp(logs), fleet.counts, self.units - self.k + 1)
        return float(self._weight @ reached), float(self._weight @ short)

    def _heading(self) -> list[str]:
        which = {self.units: "the last failure", 1: "the next failure"}.get(
            self.k, f"{self.k:,} have failed"
        )
        ages = self._fleet.ages
        aged = f" at the age {ages[0]:,.6g}" * bool(np.ptp(ages) == 0)
        units = f"{self.units:,} unit{'s' * (self.units != 1)} running{aged}"
        return self._about(f"The further time until {which}, of {units}", self._fleet.notes)


def _count_tails(chances: Floats, counts: Any, least: int) -> tuple[Floats, Floats]:
    """The probabilities of at least so many events and of fewer, for each draw."""
    from scipy.special import betainc

    if len(counts) > 1 and least * np.minimum(counts, least).sum() <= _MOST_TERMS:
        return _convolved(chances, counts, least)
    # The shifted binomial of the same three moments (Peköz, Röllin, Čekanavičius and Shwartz,
    # 2009). It is exact for units that are all alike, beside any that are sure to fail or to last.
    spreads = chances * (1 - chances)
    mean, variance = chances @ counts, np.maximum(spreads @ counts, 1e-300)
    chance = np.clip((chances * spreads) @ counts / variance, 1e-14 * variance, 1 - 1e-16)
    needed = least - mean + variance / (1 - chance)
    rest = variance / (chance * (1 - chance)) - needed + 1
    at_least = betainc(np.maximum(needed, 1e-12), np.maximum(rest, 1e-12), chance)
    at_least = np.where(needed > 1e-12, np.where(rest > 1e-12, at_least, 0.0), 1.0)
    return at_least, 1 - at_least


def _convolved(chances: Floats, counts: Any, least: int) -> tuple[Floats, Floats]:
    """The same exactly, adding one row's binomial at a time."""
    found = np.zeros((least, len(chances)))  # the chances of 0, 1, ... events
    found[0], reached = 1.0, np.zeros(len(chances))
    for chance, count in zip(chances.T, counts.tolist(), strict=True):
        before, found = found, np.zeros_like(found)
        log_yes, log_no = np.maximum([np.log(chance), np.log1p(-chance)], -1e3)
        more = -np.expm1(count * log_no)
        for events in range(min(count + 1, least)):
            log_ways = math.log(math.comb(count, events))
            term = np.exp(log_ways + events * log_yes + (count - events) * log_no)
            found[events:] += term * before[: least - events]
            if events:
                more = np.maximum(more - term, 0.0)  # than so many, in this row
            if events < count:
                reached += more * before[least - 1 - events]
    return reached, found.sum(axis=0)


@quiet
def predict_failure(
    posterior: Posterior,
    k: int | str = 1,
    *,
    ages: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    covariates: Any = None,
    prob: float = 0.95,
) -> PredictedFailure:
    """The further time until the k-th failure among the units that are still running.

    All of them run on from now, each from its own age. After a test that was stopped at one age,
    add that age to get the age at the failure.

    Given the parameters, the number of failures is exact for units that are all alike, for any 40
    units, and for larger fleets when k is near either end. Otherwise it is taken as the shifted
    binomial of the same mean, variance and skewness. That is poorest, by up to 0.08 in probability,
    where k just uses up one group of units and the rest last thousands of times as long.

    Args:
        posterior: The result of `sample` or `integrate`.
        k: 1 for the next failure, 2 for the one after it, and so on; or "last".
        ages: The present ages of the units, as in `forecast_failures`. By default they are the
            data's right-censored units, including any that were withdrawn.
        counts: How many units have each of the given `ages`; by default one.
        covariates: For a regression, the conditions of the units of each of the given `ages`.
        prob: The probability that the predictive interval holds.
    """
    fleet = Fleet.of(require_posterior(posterior, "predict_failure"), ages, counts, covariates)
    units = fleet.units.units
    posterior.warn_if_misfit()
    if isinstance(k, str) and k == "last":
        k = units
    elif not is_number(k) or whole_number("k", k) > units:
        raise GemcmcError(
            f"k={k!r:.40} is not one of the {units:,} failures still to come.",
            f'Give 1 for the next, up to {units} or "last". Past failures are not counted.',
        )
    return PredictedFailure(posterior, fleet, int(k), prob)
