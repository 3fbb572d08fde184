"""The Kolmogorov-Smirnov distance, with its textbook p-value and an honest one."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gemcmc.core import limits
from gemcmc.core.arguments import integer_seed, whole_number
from gemcmc.core.clocks import LOG_TIME
from gemcmc.core.columns import Floats
from gemcmc.core.distributions import Distribution
from gemcmc.core.empirical import unbroken_survival
from gemcmc.core.errors import (
    AccuracyWarning,
    GemcmcError,
    NumericalError,
    UndefinedEstimateError,
    warn,
)
from gemcmc.core.lifetimes import Lifetimes
from gemcmc.core.likelihood import BLOCK
from gemcmc.core.logmath import quiet
from gemcmc.core.losses import LossLike
from gemcmc.core.spec import ModelSpec
from gemcmc.engines import complete_mle
from gemcmc.engines.mle import Summit
from gemcmc.models.classical import PointEstimate
from gemcmc.models.printing import Printed
from gemcmc.models.replication import Replicator, hazard_by
from gemcmc.results import tables
from gemcmc.results.base import Result

if TYPE_CHECKING:
    import pandas as pd

_MOST_FAILED_SHARE = 0.1
_TIE = 1e-7  # distances this close are equal: the MLE is no more accurate


@dataclass(frozen=True, eq=False, repr=False)
class KsTest(Printed):
    """The result of `ks_test`. A number that is not available is NaN, and `summary` says why.

    Attributes:
        distance: The largest gap between the empirical and the fitted survival curve.
        textbook_p_value: Kolmogorov's asymptotic p-value for that distance. It assumes that
            nothing was estimated, so it is too kind, and it exists only for complete data.
        mle_distance: The distance at the maximum likelihood estimate.
        p_value: The bootstrap p-value of `mle_distance`. This is the one to use.
        distances: The distance of each replicate from its own refit; NaN where that failed.
        seed: The integer seed that repeats the bootstrap.
    """

    distance: float
    textbook_p_value: float
    mle_distance: float
    p_value: float
    distances: Floats
    seed: int
    _about: tuple[str, ...]
    _note: str

    @property
    def replicates(self) -> int:
        """How many data sets were simulated."""
        return len(self.distances)

    @property
    def failed(self) -> int:
        """How many of them could not be refitted, and are left out of the p-value."""
        return int(np.isnan(self.distances).sum())

    @property
    def mcse(self) -> float:
        """The Monte Carlo standard error of `p_value`."""
        return math.sqrt(self.p_value * (1 - self.p_value) / max(self.replicates - self.failed, 1))

    def summary(self) -> "pd.DataFrame":
        """Both p-values, each with its distance and a note."""
        caveat = "too kind, as it assumes that the parameters were known in advance"
        if math.isnan(self.textbook_p_value):
            caveat = "the textbook p-value needs complete data"
        columns = ("distance", "p_value", "mcse", "note")
        rows = [
            (self.mle_distance, self.p_value, self.mcse, self._note),
            (self.distance, self.textbook_p_value, np.nan, caveat),
        ]
        named = [dict(zip(columns, row, strict=True)) for row in rows]
        return tables.frame(named, ["bootstrap", "textbook"])

    def _heading(self) -> list[str]:
        return ["Kolmogorov-Smirnov test: a small p-value speaks against the model", *self._about]


@quiet
def ks_test(
    result: Result | PointEstimate,
    *,
    replicates: int = 499,
    loss: LossLike = None,
    seed: Any = None,
) -> KsTest:
    """Test whether the model's family fits the data.

    The distance is from the Kaplan-Meier or Turnbull estimate to the distribution at the
    result's estimates. The bootstrap tests the family, whichever engine gave the result: it
    simulates data at the MLE under the same censoring, and refits each set by maximum likelihood.

    Args:
        result: The result of any engine, or a classical estimate.
        replicates: How many data sets to simulate; 0 gives the distances alone.
        loss: Which Bayes estimates to measure the distance at; by default, posterior means.
        seed: Anything that `numpy.random.default_rng` takes.
    """
    from scipy.special import kolmogorov

    if not isinstance(result, Result | PointEstimate):
        raise GemcmcError(
            f"ks_test needs a fitted model, not a {type(result).__name__}.",
            "Call it as ks_test(model.mle(data)).",
        )
    limits.DRAWS.check(replicates := whole_number("replicates", replicates, least=0))
    model, data, seed = result.model, result.data, integer_seed(seed)
    distance = ks_distance(result.distribution(loss), data)
    textbook = float(kolmogorov(math.sqrt(data.units) * distance)) if data.is_complete else np.nan
    about = (result.method, repr(model), data.describe())
    try:
        law = model.law(Summit(model, data).logs)
    except UndefinedEstimateError as error:
        note = f"not run. {error.problem} Use predictive_check."
        return KsTest(distance, textbook, np.nan, np.nan, np.empty(0), seed, about, note)
    observed, replicator = ks_distance(law, data), Replicator(data)
    distances = _bootstrap(model, law, replicator, replicates, np.random.default_rng(seed))
    refitted = int(np.isfinite(distances).sum())
    p_value = (
        (1 + int(np.sum(distances > observed - _TIE))) / (1 + refitted) if refitted else np.nan
    )
    note = f"at the MLE; {replicates:,} replicates, {replicates - refitted:,} not refitted"
    if replicator.rounding.step:
        note += f", times rounded to {replicator.rounding.step:.3g} like the data"
    if replicates - refitted > _MOST_FAILED_SHARE * replicates:
        warn(
            AccuracyWarning(
                f"{replicates - refitted:,} of {replicates:,} bootstrap data sets had no maximum "
                "likelihood estimate, so the p-value rests on the other ones alone.",
                "Use predictive_check, which refits nothing, or a model with fewer parameters.",
                "Use a model with fewer parameters.",
            )
        )
    note = f"{note}, seed {seed}" if replicates else "not run"
    return KsTest(distance, textbook, observed, p_value, distances, seed, about, note)


def ks_distance(law: Distribution, data: Lifetimes) -> float:
    """The largest gap at the ages where the data determine the empirical curve."""
    curve = unbroken_survival(data)
    ages = np.concatenate([data.lower, data.upper[~data.exact]])
    ages = np.unique(ages[(ages > curve.age) & (ages < np.inf)])
    fitted = np.exp(hazard_by(law, curve.age) - law.cumulative_hazard(ages))
    just_before = np.where(np.isin(ages, data.lower[data.exact]), np.nextafter(ages, 0), ages)
    gaps = np.maximum(np.abs(curve.sf(ages) - fitted), np.abs(curve.sf(just_before) - fitted))
    return float(gaps.max(initial=0.0))


def _bootstrap(
    model: ModelSpec, law: Distribution, replicator: Replicator, size: int, rng: np.random.Generator
) -> Floats:
    data = replicator.data
    is_plain = model.free == ("alpha", "lam") and model.clock is LOG_TIME
    is_short = data.units < max(BLOCK, 2 * len(data.counts))
    if not (is_plain and not model.log_known("beta") and data.is_complete and is_short):
        return np.array([_refitted_distance(model, replicator.draw(law, rng)) for _ in range(size)])
    distances, step = np.empty(size), max(BLOCK // data.units, 1)
    above = np.arange(1, data.units + 1) / data.units
    for block in np.split(distances, range(step, size, step)):
        times = np.maximum(law.rvs((len(block), data.units), rng), 1e-300)
        times = np.sort(replicator.rounding.recorded(times))
        log_alpha, log_lam, _ = complete_mle.solve(times, np.ones(data.units))
        gaps = above - Distribution(log_alpha[:, None], log_lam[:, None]).cdf(times)
        block[:] = np.maximum(gaps, above[0] - gaps).max(axis=1)
        for index in np.flatnonzero(np.isnan(log_alpha)):
            block[index] = _refitted_distance(model, Lifetimes(times[index]))
    return distances


def _refitted_distance(model: ModelSpec, data: Lifetimes) -> float:
    try:
        return ks_distance(model.law(Summit(model, data).logs), data)
    except (UndefinedEstimateError, NumericalError):
        return np.nan
