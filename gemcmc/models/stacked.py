"""Fit many simulated GE tests at once, where the data are timed failures and survivors.

This covers complete, type I, type II, progressive and randomly censored tests under gamma and
log-normal priors. Every other fit, and every answer left as NaN, is for the model's own engines.

Means agree with those engines' to about 1e-6, and the ends of intervals to about 0.1% of their
width.
"""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from gemcmc.engines.exponentiated.stacked.expansion import (
    StackedLindley,
    StackedMaximumLikelihood,
    likelihood_peak,
)
from gemcmc.engines.exponentiated.stacked.fit import Answers, StackedFit
from gemcmc.engines.exponentiated.stacked.likelihood import Stack
from gemcmc.engines.exponentiated.stacked.peak import Priors
from gemcmc.engines.exponentiated.stacked.quadrature import StackedPosterior
from gemcmc.models.exponentiated import ExponentiatedModel
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.priors import Gamma, LogNormal, Prior
from gemcmc.vocabulary.quantities import Quantity
from gemcmc.vocabulary.records import Records
from gemcmc.vocabulary.spec import ModelSpec

_MOST_ROWS = 5000  # past these the general engines, which compress the rows, are faster
_MOST_AGES_ON_A_GRID = 100


class Fits:
    """Answers for every test, with NaN for those that the general engine must give."""

    def __init__(self, fit: StackedFit, chosen: Any) -> None:
        self._fit, self._chosen = fit, chosen

    @quiet
    def estimate(self, quantity: Quantity, loss: Any = None) -> Answers:
        found = self._fit.estimate(quantity, loss)
        return self._for_all(found or Answers(np.full(self._chosen.sum(), np.nan)))

    @quiet
    def interval(self, quantity: Quantity, prob: float) -> Answers:
        """Equal-tailed, with values of the shape (2, tests)."""
        return self._for_all(self._fit.quantiles(quantity, [(1 - prob) / 2, (1 + prob) / 2]))

    def _for_all(self, found: Answers) -> Answers:
        values = np.full((*found.values.shape[:-1], len(self._chosen)), np.nan)
        values[..., self._chosen] = np.where(np.isfinite(found.values), found.values, np.nan)
        warned = np.zeros(len(self._chosen), dtype=bool)
        warned[self._chosen] = found.warned
        return Answers(values, warned)


def suits(model: ModelSpec, engine: str, known: Any = ()) -> bool:
    """Whether the engine has a batched form for the model, once `known` parameters are fixed."""
    priors = {name: prior for name, prior in model.priors.items() if name not in known}
    is_in_rate = isinstance(model, ExponentiatedModel) and model.is_in_rate
    if not is_in_rate or tuple(model.defaults) != ("alpha", "lam"):
        return False
    is_bayes = engine in ("lindley", "integrate")
    return engine == "mle" or (is_bayes and all(map(_is_tame, priors, priors.values())))


@quiet
def fit_many(
    model: ModelSpec, engine: str, records: Records, known: Mapping[str, Floats] | None = None
) -> Fits | None:
    """None if no test can be fitted here. `known` gives further parameters' logs for each test."""
    logs = {name: np.full(len(records.lower), model.log_known(name)) for name in model.known}
    logs |= known or {}
    if not suits(model, engine, logs) or records.lower.shape[1] > _MOST_ROWS:
        return None
    priors = {name: prior for name, prior in model.priors.items() if name not in logs}
    failed = np.where(records.lower == records.upper, records.counts, 0.0)
    survived = np.where(records.upper == np.inf, records.counts, 0.0)
    is_plain = (failed + survived == records.counts) & (records.entry == 0) & (records.lower > 0)
    chosen = is_plain.all(axis=1)
    if engine != "integrate" or not all(prior.is_proper for prior in priors.values()):
        chosen &= _is_well_posed(records.lower, failed, len(priors))
    timed, aged = failed[chosen].any(axis=0), survived[chosen].any(axis=0)
    if not chosen.any() or (engine == "integrate" and aged.sum() > _MOST_AGES_ON_A_GRID):
        return None
    times = records.lower
    stack = Stack(times[:, timed], failed[:, timed], times[:, aged], survived[:, aged], logs)
    stack, tame = stack.subset(chosen), cast(Priors, priors)
    if engine == "integrate":
        return Fits(StackedPosterior(stack, tame), chosen)
    peak = likelihood_peak(stack)
    return Fits(
        StackedMaximumLikelihood(peak) if engine == "mle" else StackedLindley(peak, tame), chosen
    )


def _is_tame(name: str, prior: Prior) -> bool:
    """Whether the posterior is proper for all data that `_is_well_posed` passes."""
    if not isinstance(prior, Gamma | LogNormal):
        return False
    least = -0.5 if name == "alpha" else 0.0
    return prior.is_proper or (isinstance(prior, Gamma) and least <= prior.shape <= 0)


def _is_well_posed(times: Floats, failed: Floats, free: int) -> Any:
    """One parameter needs a failure, and two need failures at two different times."""
    first = np.where(failed > 0, times, np.inf).min(axis=1)
    last = np.where(failed > 0, times, 0.0).max(axis=1)
    return last > first * (1 + 1e-6) if free == 2 else last > 0
