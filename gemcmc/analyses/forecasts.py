"""How many of the units still running will fail."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gemcmc.analyses.fitting import require_posterior, spread_logs
from gemcmc.analyses.printing import Printed
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import finite_number, integer_seed, one_of, probability, whole_number
from gemcmc.numerics.columns import Floats, count_column, numeric_column, refuse_rows
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.results import tables
from gemcmc.results.posterior import Posterior
from gemcmc.targets.likelihood import BLOCK
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes

if TYPE_CHECKING:
    import pandas as pd

_POOLING_ERROR = 0.01  # in standard deviations of the count, given the parameters


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Printed):
    """The result of `forecast_failures`. With several horizons, each answer is an array.

    Attributes:
        horizon: The further time, or times, within which failures are counted.
        units: How many units are at risk.
        mean: The expected number of failures.
        draws: Simulated numbers of failures, with the shape (simulations, *horizons).
        prob: The probability that `interval` holds by default.
        seed: The integer seed that repeats the forecast.
    """

    horizon: Any
    units: int
    mean: Any
    draws: Any
    prob: float
    seed: int
    _model: str

    def quantile(self, p: float) -> Any:
        """The smallest count that is not exceeded with probability `p`."""
        return _plain(np.quantile(self.draws, probability("p", p), axis=0, method="inverted_cdf"))

    def interval(self, prob: float | None = None) -> tuple[Any, Any]:
        """(low, high) with equal tails. Counts are whole, so it holds at least `prob`."""
        prob = self.prob if prob is None else probability("prob", prob)
        return self.quantile((1 - prob) / 2), self.quantile((1 + prob) / 2)

    def bound(self, prob: float = 0.95, side: str = "upper") -> Any:
        """A one-sided bound; an "upper" one is how many spares suffice with probability `prob`."""
        is_upper = one_of("side", side, ("lower", "upper")) == "upper"
        return self.quantile(prob if is_upper else 1 - probability("prob", prob))

    def probability(self, *, above: float) -> Any:
        """The probability of more than this many failures."""
        return _plain(np.mean(self.draws > finite_number("above", above), axis=0))

    def summary(self) -> "pd.DataFrame":
        """The mean, standard deviation, median and interval for each horizon."""
        low, high = self.interval()
        columns = {"mean": self.mean, "sd": self.draws.std(axis=0), "median": self.quantile(0.5)}
        columns |= {"low": low, "high": high}
        rows = zip(*(np.ravel(column).tolist() for column in columns.values()), strict=True)
        named = [dict(zip(columns, row, strict=True)) for row in rows]
        return tables.frame(named, np.ravel(self.horizon).tolist()).rename_axis("horizon")

    def _heading(self) -> list[str]:
        return [
            f"Failures among {self.units:,} running unit{'s' * (self.units != 1)}, "
            f"from {len(self.draws):,} simulations, seed {self.seed}",
            self._model,
            f"low to high is a {100 * self.prob:g}% interval, for the uncertainty in the "
            "parameters and for chance",
        ]


@quiet
def forecast_failures(
    posterior: Posterior,
    *,
    horizon: ArrayLike,
    ages: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    prob: float = 0.95,
    simulations: int = 20_000,
    seed: Any = None,
) -> Forecast:
    """The number of working units that will fail within a further time. None is replaced.

    Each simulation takes parameters from the posterior, and then a binomial count for each age.

    Args:
        posterior: The result of `sample` or `integrate`.
        horizon: The further time that each unit runs, or a list of such times.
        ages: The present ages of the units. By default they are the data's right-censored
            units, including any that were withdrawn. Given ages do not update the posterior.
        counts: How many units have each of the given `ages`; by default one.
        prob: The probability that the interval holds.
        simulations: How many futures to simulate.
        seed: Anything that `numpy.random.default_rng` takes.
    """
    model = require_posterior(posterior, "forecast_failures").model
    horizons = _vector("horizon", horizon)
    if not np.all((horizons > 0) & (horizons < np.inf)) or not len(horizons):
        raise GemcmcError(f"horizon must be positive and finite, not {horizon!r:.80}.")
    size = whole_number("simulations", simulations, least=100)
    limits.DRAWS.check(size * len(horizons))
    prob, seed = probability("prob", prob), integer_seed(seed)
    fleet, rng = _fleet(posterior.data, ages, counts), np.random.default_rng(seed)
    logs = spread_logs(posterior, size, rng)

    def law_at(chosen: Any) -> Distribution:
        return model.law({name: log[chosen, None] for name, log in logs.items()})

    steps, place = np.unique(horizons, return_inverse=True)
    ranks = (size * np.array([0.005, 0.5, 0.995])).astype(int)
    telling = np.concatenate([np.argsort(log)[ranks] for log in logs.values()])
    present, units = _pooled(*fleet, law_at(telling), steps)
    failed, mean = np.empty((size, len(steps)), dtype=np.int64), np.zeros(len(steps))
    stride = max(BLOCK // len(units), 1)
    for block in (slice(start, start + stride) for start in range(0, size, stride)):
        law, running, before = law_at(block), units, np.zeros(1)
        for index, step in enumerate(steps):
            after = _log_survival(law, step, present)
            chance = np.where(before > -np.inf, -np.expm1(np.minimum(after - before, 0.0)), 1.0)
            running, before = running - rng.binomial(running, chance), after
            failed[block, index] = (units - running).sum(axis=1)
            mean[index] -= (np.expm1(after) @ units).sum() / size
    shown = place if np.ndim(horizon) else place[0]
    found = _plain(steps[shown]), int(units.sum()), _plain(mean[shown]), failed[:, shown]
    return Forecast(*found, prob, seed, repr(model))


def _fleet(data: Lifetimes, ages: Any, counts: Any) -> tuple[Floats, Any]:
    """Distinct ages in rising order, and the number of units at each."""
    if ages is None:
        if counts is not None:
            raise GemcmcError("counts were given without ages.", "For new units, add ages=0.")
        ages, counts = data.lower[data.right_censored], data.counts[data.right_censored]
    else:
        ages = _vector("ages", ages)
        refuse_rows(
            ~((ages >= 0) & (ages < np.inf)),
            lambda row: f"ages has {ages[row]:g}, but an age is finite and not negative.",
        )
        counts = 1 if counts is None else counts
        counts = counts if np.ndim(counts) else [counts] * len(ages)
        counts = count_column("counts", counts, len(ages))
    if not counts.any():
        raise GemcmcError(
            "No units are still running, so there is nothing to forecast.",
            "Give the fleet, as in ages=[0, 120], counts=[500, 40].",
            "A forecast needs right-censored units in the data.",
        )
    distinct, place = np.unique(ages[counts > 0], return_inverse=True)
    return distinct, np.bincount(place, counts[counts > 0]).astype(np.int64)


def _pooled(ages: Floats, counts: Any, law: Distribution, horizons: Floats) -> tuple[Floats, Any]:
    """Pool neighbouring ages, as far as that leaves the expected count as it is under `law`."""

    def expected(at: Floats, units: Any) -> Floats:
        return np.array([-np.expm1(_log_survival(law, h, at)) @ units for h in horizons])

    if len(ages) > 64:
        truth, reach = expected(ages, counts), np.log(ages + horizons[0] / 100)
        allowed = _POOLING_ERROR * np.sqrt(truth * (1 - truth / counts.sum()) + 1e-6)
        for pools in 16 * 2 ** np.arange(int(np.log2(len(ages) / 32))):
            by_width = np.searchsorted(reach, np.linspace(reach[0], reach[-1], pools, False))
            starts = np.union1d(by_width, np.arange(pools) * len(ages) // pools)
            units = np.add.reduceat(counts, starts)
            centres = np.add.reduceat(ages * counts, starts) / units
            if np.all(np.abs(expected(centres, units) - truth) <= allowed):
                return centres, units
    return ages, counts


def _log_survival(law: Distribution, horizon: float, ages: Floats) -> Floats:
    logs = law.conditional_logsf(horizon, ages)
    if not ages.all():  # the age 0 means "from the start": a baseline may begin below it
        logs = np.where(ages > 0, logs, law.logsf(horizon))
    # NaN means an age that the law gives no chance of reaching, so the unit fails at once.
    return np.fmax(logs, -np.inf)


def _vector(name: str, values: Any) -> Floats:
    return numeric_column(name, [values] if np.isscalar(values) else values)


def _plain(values: Any) -> Any:
    return values if np.ndim(values) else values.item()
