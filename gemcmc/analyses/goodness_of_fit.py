"""The Kolmogorov-Smirnov distance, with its textbook p-value and an honest one."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gemcmc.analyses.classical import PointEstimate
from gemcmc.analyses.fitting import misfit_unsaid, model_of
from gemcmc.analyses.ks_bootstrap import KsBootstrap, fit_distance, ks_distance
from gemcmc.analyses.printing import Printed
from gemcmc.analyses.refitting import warn_of_failed
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import integer_seed, whole_number
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import (
    AccuracyWarning,
    GemcmcError,
    UndefinedEstimateError,
    warn,
)
from gemcmc.numerics.logmath import quiet
from gemcmc.results import tables
from gemcmc.results.base import Result
from gemcmc.results.posterior import Posterior
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.losses import LossLike

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROUNDING_BIAS = 1.5  # in standard errors


@dataclass(frozen=True, eq=False, repr=False)
class KsTest(Printed):
    """The result of `ks_test`. A number that is not available is NaN, and `summary` says why.

    Attributes:
        distance: The largest gap between the empirical and the fitted survival curve.
        textbook_p_value: Kolmogorov's asymptotic p-value for that distance. It assumes that
            nothing was estimated, so it is too kind, and it exists only for complete data.
        bootstrap_distance: The distance at the estimate that the bootstrap simulates from.
        p_value: The bootstrap p-value of that distance. This is the one to use.
        distances: The distance of each replicate from its own refit; NaN where that failed.
        seed: The integer seed that repeats the bootstrap.
    """

    distance: float
    textbook_p_value: float
    bootstrap_distance: float
    p_value: float
    distances: Floats
    seed: int
    _about: tuple[str, ...]
    _notes: tuple[str, str]

    @property
    def replications(self) -> int:
        """How many data sets were simulated."""
        return len(self.distances)

    @property
    def failed(self) -> int:
        """How many of them could not be refitted, and are left out of the p-value."""
        return int(np.isnan(self.distances).sum())

    @property
    def mcse(self) -> float:
        """The Monte Carlo standard error of `p_value`."""
        return math.sqrt(
            self.p_value * (1 - self.p_value) / max(self.replications - self.failed, 1)
        )

    def summary(self) -> "pd.DataFrame":
        """Both p-values, each with its distance and a note."""
        columns = ("distance", "p_value", "mcse", "note")
        rows = [
            (self.bootstrap_distance, self.p_value, self.mcse, self._notes[0]),
            (self.distance, self.textbook_p_value, np.nan, self._notes[1]),
        ]
        named = [dict(zip(columns, row, strict=True)) for row in rows]
        return tables.frame(named, ["bootstrap", "textbook"])

    def _shown(self) -> "pd.DataFrame":
        return self.summary().rename(columns={"distance": "KS distance"})

    def _heading(self) -> list[str]:
        return ["Kolmogorov-Smirnov test: a small p-value speaks against the model", *self._about]


@quiet
def ks_test(
    result: Result | PointEstimate,
    *,
    replications: int = 499,
    loss: LossLike = None,
    seed: Any = None,
    progress: bool = True,
) -> KsTest:
    """Test whether the model's family fits the data.

    The distance is from the Kaplan-Meier or Turnbull estimate to the distribution at the
    result's estimates. The bootstrap tests the family, whichever engine gave the result: it
    simulates data at the MLE under the same censoring, and refits each set by maximum likelihood.
    EW often has no MLE, so its fits are all penalised by the default priors on its two shapes.
    A regression is tested on its residuals, and a view of a fit as the whole fit.

    Args:
        result: The result of any engine, or a classical estimate.
        replications: How many data sets to simulate; 0 gives the distances alone.
        loss: Which Bayes estimates to measure the distance at. The default is the posterior
            medians, or for GE the means.
        seed: Anything that `numpy.random.default_rng` takes.
        progress: Show a bar on standard error once the work passes two seconds.
    """
    if not isinstance(result, Result | PointEstimate):
        raise GemcmcError(
            f"ks_test needs a fitted model, not a {type(result).__name__}.",
            "Call it as ks_test(model.mle(data)).",
        )
    limits.DRAWS.check(replications := whole_number("replications", replications, least=0))
    model: Any = result.model
    if isinstance(result, Result):
        model, result = model_of(result), result.whole
    data, seed = result.data, integer_seed(seed)
    about = (result.method, model.describe(), data.describe())
    with misfit_unsaid():
        distance, textbook, remark = _textbook(result, loss)
    try:
        bootstrap = KsBootstrap(model, data)
    except UndefinedEstimateError as error:
        notes = f"not run. {error.problem} Use predictive_check.", remark
        return KsTest(distance, textbook, np.nan, np.nan, np.empty(0), seed, about, notes)
    distances = bootstrap.distances(replications, np.random.default_rng(seed), progress)
    notes = f"{_account(bootstrap, distances)}, seed {seed}" if replications else "not run", remark
    p_value = bootstrap.p_value(distances)
    return KsTest(distance, textbook, bootstrap.observed, p_value, distances, seed, about, notes)


def _textbook(result: Result | PointEstimate, loss: LossLike) -> tuple[float, float, str]:
    """The distance at the result's own estimates, its asymptotic p-value, and a note."""
    from scipy.special import kolmogorov

    if isinstance(result, Result) and not result.model.is_one_population:
        distance = fit_distance(result.model, result.data, result.central_logs())
        return distance, np.nan, "of the residuals; the textbook p-value needs one sample"
    try:
        law, where = _at_estimates(result, loss)
    except UndefinedEstimateError as error:
        return np.nan, np.nan, error.problem
    distance, data = ks_distance(law, result.data), result.data
    if not data.is_complete:
        return distance, np.nan, f"{where}; the textbook p-value needs complete data"
    note = f"{where}; too kind, as it assumes that the parameters were known in advance"
    return distance, float(kolmogorov(math.sqrt(data.units) * distance)), note


def _at_estimates(result: Result | PointEstimate, loss: LossLike) -> tuple[Distribution, str]:
    if loss is not None or not isinstance(result, Posterior):
        return result.distribution(loss), "at the estimates"
    averages = "medians" if result.model.has_curved_ridge else "means"
    return result.distribution(), f"at the posterior {averages}"


def _account(bootstrap: KsBootstrap, distances: Floats) -> str:
    """What the bootstrap did. Whatever casts doubt on it is also a warning."""
    size, failed, step = len(distances), int(np.isnan(distances).sum()), bootstrap.rounding.step
    parts = [
        f"at the {'penalised ' * bool(bootstrap.refitter.penalties)}MLE",
        f"{size:,} replicates",
    ]
    if failed:
        parts.append(f"{failed:,} of them with no MLE")
    if step:
        parts.append(
            f"times rounded to {step:.3g}{' and taken as intervals' * bootstrap.uses_intervals}"
        )
    warn_of_failed(failed, size, "the p-value", "predictive_check, which refits nothing")
    if bootstrap.rounding_bias > _MOST_ROUNDING_BIAS:
        warn(
            AccuracyWarning(
                f"The failure times look rounded to {step:.3g}, which is coarse enough to bias a "
                "fit that takes them as exact. The bootstrap assumed rounding to the nearest step.",
                "Give the intervals that they stand for, with Lifetimes.from_intervals.",
                "Give the intervals that they stand for, in columns named lower and upper.",
            )
        )
    return ", ".join(parts)
