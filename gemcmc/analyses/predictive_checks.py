"""Hold the data against data that the posterior would produce."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gemcmc.analyses.fitting import misfit_unsaid, model_of, require_posterior, spread_logs
from gemcmc.analyses.ks_bootstrap import fit_distance
from gemcmc.analyses.printing import Printed
from gemcmc.analyses.replication import Replicator
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import integer_seed, is_number, probability, whole_number
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError, collect_warnings
from gemcmc.numerics.logmath import quiet
from gemcmc.numerics.progress import Progress
from gemcmc.results import tables
from gemcmc.results.extrapolation import oldest_age
from gemcmc.results.posterior import Posterior
from gemcmc.vocabulary.empirical import empirical_survival, unbroken_survival
from gemcmc.vocabulary.lifetimes import Lifetimes

if TYPE_CHECKING:
    import pandas as pd

Statistic = Callable[[Lifetimes], float]

_AGES = 200
_DISTANCE = "KS distance"
_SURPRISING = 0.025
_FAILURE_SHARES = {
    "first failure": 0.0,
    "lower quartile of failures": 0.25,
    "median of failures": 0.5,
    "upper quartile of failures": 0.75,
    "last failure": 1.0,
}


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveCheck(Printed):
    """The result of `predictive_check`.

    Attributes:
        data: The observed data.
        times: Ages that span the data.
        age: The curves are those of units that reached this age: 0 unless all entered late.
        observed_survival: The data's Kaplan-Meier or Turnbull estimate at `times`.
        replicated_survival: The same for each replicate, with the shape (replicates, times).
        observed: Each statistic's value in the data, once for each replicate. Only the KS
            distance varies, since it is measured from the parameters of that replicate.
        replicated: Each statistic's value in each replicate; NaN where it has none.
        prob: The share of replicates between `low` and `high` in the summary.
        seed: The integer seed that repeats the check.
    """

    data: Lifetimes
    times: Floats
    age: float
    observed_survival: Floats
    replicated_survival: Floats
    observed: dict[str, Floats]
    replicated: dict[str, Floats]
    prob: float
    seed: int
    _model: str

    @property
    def p_values(self) -> dict[str, float]:
        """The share of replicates above the data, ties counting half. Near 0 or 1 is a misfit."""
        return self.summary()["p_value"].to_dict()

    def summary(self) -> "pd.DataFrame":
        """Each statistic in the data, its range in the replicates, and its p-value."""
        return tables.frame([self._row(name) for name in self.observed], list(self.observed))

    def _row(self, name: str) -> dict[str, Any]:
        usable = ~np.isnan(self.replicated[name])
        seen, made = self.observed[name][usable], self.replicated[name][usable]
        row = dict.fromkeys(("low", "median", "high", "p_value"), np.nan)
        notes = [] if usable.all() else [f"undefined in {np.sum(~usable):,} replicates"]
        if usable.any():
            shares = [(1 - self.prob) / 2, 0.5, (1 + self.prob) / 2]
            is_tied = np.isclose(made, seen, rtol=1e-12, atol=0)
            p_value = float(np.where(is_tied, 0.5, made > seen).mean())
            ends = np.quantile(made, shares, method="inverted_cdf")
            row = dict(zip(row, [*ends.tolist(), p_value], strict=True))
            if p_value < _SURPRISING:
                notes.append("larger than the model expects")
            elif p_value > 1 - _SURPRISING and name != _DISTANCE:
                notes.append("smaller than the model expects")
        return {"observed": float(np.median(self.observed[name])), **row, "note": "; ".join(notes)}

    def _heading(self) -> list[str]:
        return [
            f"Posterior predictive check, {len(self.replicated_survival):,} replicates under the "
            f"same censoring, seed {self.seed}",
            self._model,
            self.data.describe(),
            f"low to high holds {100 * self.prob:g}% of the replicates; "
            "a p-value near 0 or 1 shows a misfit",
        ]


@quiet
def predictive_check(
    posterior: Posterior,
    *,
    replications: int = 500,
    statistics: Mapping[str, Statistic] | None = None,
    prob: float = 0.95,
    seed: Any = None,
    progress: bool = True,
) -> PredictiveCheck:
    """Simulate data from the posterior, censored as the real data were, and compare the two.

    The check looks at the number of failures, five quantiles of the failure times (an interval
    counts at its upper end) and the Kolmogorov-Smirnov distance. The data both fit and judge the
    model, so these p-values lean toward one half: an extreme one is strong evidence.
    In a regression each unit is replicated at its own condition, all are pooled for the curves and
    the statistics, and the distance is that of the residuals.

    The censoring is copied as follows, here and in the bootstraps:

    - Hybrid, type II and progressive tests keep their plan. Survivors whose ages are all failure
      times are taken to show such a plan. Each of up to 20 conditions is a test of its own.
    - Otherwise each survivor keeps its limit, and a failed unit's is drawn from the reverse
      Kaplan-Meier estimate. Left-censoring is the mirror image. Entry ages are kept.
    - Shared inspections are kept. Each unit's own are approximated by evenly spaced ones.
    - Tied times are rounded to the step that they show. `ks_test` warns if taking them as intervals
      moves the fit by more than 1.5 standard errors.

    Args:
        posterior: The result of `sample` or `integrate`.
        replications: How many data sets to simulate.
        statistics: Further statistics by name, each a function from `Lifetimes` to a number.
        prob: The share of replicates that the summary's range holds.
        seed: Anything that `numpy.random.default_rng` takes.
        progress: Show a bar on standard error once the work passes two seconds.
    """
    model, data = model_of(require_posterior(posterior, "predictive_check")), posterior.data
    limits.POINTWISE.check((replications := whole_number("replications", replications)) * _AGES)
    prob, seed, own = probability("prob", prob), integer_seed(seed), _checked(statistics)
    rng, replicator = np.random.default_rng(seed), Replicator(model, data)
    curve = unbroken_survival(data)
    times = np.linspace(curve.age, oldest_age(data), _AGES)
    fixed = {name: v for name, v in _statistics(data, own).items() if not np.isnan(v)}
    if data.is_complete or replicator.is_stopped_by_failures:
        del fixed["failures"]  # the test's plan fixes it

    with misfit_unsaid():
        logs = spread_logs(posterior, replications, rng)
    observed = {name: np.full(replications, v) for name, v in {**fixed, _DISTANCE: np.nan}.items()}
    replicated = {name: np.empty(replications) for name in observed}
    survival = np.empty((replications, _AGES))
    with Progress(replications, progress, "replicate") as bar:
        for index in range(replications):
            drawn = {name: log[index] for name, log in logs.items()}
            replica = replicator.draw(drawn, rng)
            found = _statistics(replica, own) | {_DISTANCE: fit_distance(model, replica, drawn)}
            for name, values in replicated.items():
                values[index] = found[name]
            observed[_DISTANCE][index] = fit_distance(model, data, drawn)
            with collect_warnings():  # a replicate's curve may well fall to 0 before later entries
                survival[index] = empirical_survival(replica, age=curve.age).sf(times)
            bar.reach(index + 1)
    curves = times, curve.age, curve.sf(times), survival
    return PredictiveCheck(data, *curves, observed, replicated, prob, seed, model.describe())


def _checked(statistics: Any) -> Mapping[str, Statistic]:
    if statistics is None:
        return {}
    if not isinstance(statistics, Mapping) or not all(map(callable, statistics.values())):
        raise GemcmcError(
            f"statistics must map names to functions, not be {statistics!r:.80}.",
            "For example: statistics={'early': lambda data: data.counts[data.upper < 10].sum()}.",
        )
    for taken in {"failures", _DISTANCE, *_FAILURE_SHARES} & set(statistics):
        raise GemcmcError(f"The check has its own statistic named {taken!r}.", "Rename yours.")
    return statistics


def _statistics(data: Lifetimes, own: Mapping[str, Statistic]) -> dict[str, float]:
    order = np.argsort(data.upper)
    ranks = np.maximum(np.array([*_FAILURE_SHARES.values()]) * data.failures, 1)
    ages = data.upper[order[np.searchsorted(np.cumsum(data.counts[order]), ranks)]]
    found = {"failures": float(data.failures)}
    found |= zip(_FAILURE_SHARES, np.where(ages < np.inf, ages, np.nan).tolist(), strict=True)
    for name, statistic in own.items():
        value = statistic(data)
        if not is_number(value):
            raise GemcmcError(f"The statistic {name!r} returned {value!r:.60}, not one number.")
        found[name] = float(value)
    return found
