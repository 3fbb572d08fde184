"""How many of the units still running will fail."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gemcmc.analyses.fitting import require_posterior, spread_logs
from gemcmc.analyses.fleet import Fleet, as_vector
from gemcmc.analyses.printing import Printed
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import finite_number, integer_seed, one_of, probability, whole_number
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.numerics.progress import Progress
from gemcmc.results import tables
from gemcmc.results.extrapolation import extrapolated_share, oldest_age
from gemcmc.results.posterior import Posterior
from gemcmc.targets.likelihood import BLOCK

if TYPE_CHECKING:
    import pandas as pd

_MOST_CHANCES = 20_000_000  # draws × rows × horizons; past it, simulations share their parameters
_FEWEST_DRAWS = 1000
_MOST_GROUPS = 128
_SUBSTEPS = 16  # of a horizon, within each of which the modes' shares are taken as steady
_SHARE_DRAWS = 100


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
        extrapolated: The share of the expected failures that come past the oldest age in the data.
        notes: For each horizon, a remark if that share is over a tenth.
        time_label: The name of the data's time column, if they have one.
    """

    horizon: Any
    units: int
    mean: Any
    draws: Any
    prob: float
    seed: int
    extrapolated: Any
    notes: tuple[str, ...]
    time_label: str | None
    _fleet: Fleet
    _logs: dict[str, Floats]

    @property
    def model_notes(self) -> tuple[str, ...]:
        """Remarks that hold at every horizon, such as how far its condition extrapolates."""
        return self._fleet.notes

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
        noted = [row | {"note": note} for row, note in zip(named, self.notes, strict=True)]
        return tables.frame(noted, np.ravel(self.horizon).tolist()).rename_axis("horizon")

    @quiet
    def by_mode(self) -> "pd.DataFrame":
        """The failures of each competing mode, the commonest first within each horizon.

        `chance_of_most` is the probability that the mode causes more of them than any other. Modes
        that tie share it, and a future with no failure counts for none.
        """
        model = self._fleet.model
        if not (modes := getattr(model, "acting", ())):
            raise GemcmcError(
                f"The {model.title} model has no failure modes to tell apart.",
                "Fit gm.CompetingModes(model, mode=column).",
                "Give --failure-mode.",
            )
        rng, rows, labels = np.random.default_rng(self.seed), [], []
        for horizon in np.ravel(self.horizon).tolist():
            logs = _fewer(self._logs, len(self._fleet.ages) * len(modes) * _SUBSTEPS)
            blocks = _by_mode(self._fleet, modes, logs, horizon)
            mean, failed = _simulated(blocks, self._fleet, len(self.draws), rng)
            mean, failed = np.diff(mean, prepend=0.0), np.diff(failed, prepend=0)
            leads = (failed == failed.max(axis=1, keepdims=True)) & (failed > 0)
            most = (leads / np.maximum(leads.sum(axis=1, keepdims=True), 1)).mean(axis=0)
            shares = [(1 - self.prob) / 2, (1 + self.prob) / 2]
            low, high = np.quantile(failed, shares, axis=0, method="inverted_cdf")
            for at in np.argsort(-mean):
                ends = {"low": int(low[at]), "high": int(high[at])}
                rows.append({"mean": mean[at], **ends, "chance_of_most": most[at]})
                labels.append((horizon, modes[at]))
        return tables.frame(rows, labels, ("horizon", "mode"))

    def _heading(self) -> list[str]:
        return [
            f"Failures among {self.units:,} running unit{'s' * (self.units != 1)}, "
            f"from {len(self.draws):,} simulations, seed {self.seed}",
            self._fleet.model.describe(),
            *self.model_notes,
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
    covariates: Any = None,
    prob: float = 0.95,
    simulations: int = 20_000,
    seed: Any = None,
    progress: bool = True,
) -> Forecast:
    """The number of working units that will fail within a further time. None is replaced.

    Each simulation takes parameters from the posterior, and then a binomial count for each age.
    In a regression each unit runs on at its own condition.

    With batches, each new name in `covariates` is a batch not yet made, independent of the others.
    With no `covariates`, the units of the given `ages` are one such batch.

    Args:
        posterior: The result of `sample` or `integrate`.
        horizon: The further time that each unit runs, or a list of such times.
        ages: The present ages of the units. By default they are the data's right-censored
            units, including any that were withdrawn; for `fit.at(...)`, those at that condition.
            Given ages do not update the posterior.
        counts: How many units have each of the given `ages`; by default one.
        covariates: For a regression, the conditions of the units of each of the given `ages`.
        prob: The probability that the interval holds.
        simulations: How many futures to simulate.
        seed: Anything that `numpy.random.default_rng` takes.
        progress: Show a bar on standard error once the work passes two seconds.
    """
    data = require_posterior(posterior, "forecast_failures").data
    horizons = as_vector("horizon", horizon)
    if not np.all((horizons > 0) & (horizons < np.inf)) or not len(horizons):
        raise GemcmcError(f"horizon must be positive and finite, not {horizon!r:.80}.")
    size = whole_number("simulations", simulations, least=100)
    limits.DRAWS.check(size * len(horizons))
    prob, seed = probability("prob", prob), integer_seed(seed)
    whole, rng = Fleet.of(posterior, ages, counts, covariates), np.random.default_rng(seed)
    logs = whole.completed(spread_logs(posterior, size, rng), rng)
    steps, place = np.unique(horizons, return_inverse=True)
    fleet = whole.pooled(logs, steps)
    used = _fewer(logs, len(fleet.ages) * len(steps))
    mean, failed = _simulated(_by_horizon(fleet, used, steps, progress), fleet, size, rng)
    past = _share_past(oldest_age(data), fleet, logs, steps)
    shown = place if np.ndim(horizon) else place[0]
    return Forecast(
        horizon=_plain(steps[shown]),
        units=fleet.units.units,
        mean=_plain(mean[shown]),
        draws=failed[:, shown],
        prob=prob,
        seed=seed,
        extrapolated=_plain(past[shown]),
        notes=tuple(extrapolated_share(past[at], "these failures come", data) for at in place),
        time_label=data.time_label,
        _fleet=fleet,
        _logs=logs,
    )


def _by_horizon(
    fleet: Fleet, logs: dict[str, Floats], horizons: Floats, progress: bool
) -> Iterator[Floats]:
    with Progress(len(next(iter(logs.values()))), progress) as bar:
        for block, law in fleet.laws(logs):
            yield -np.expm1([fleet.log_survival(law, horizon) for horizon in horizons])
            bar.reach(block.stop)


def _by_mode(
    fleet: Fleet, modes: Iterable[str], logs: dict[str, Floats], horizon: float
) -> Iterator[Floats]:
    """The chance of failing of the first mode, of the first two, and so on."""
    # The steps are shortest at first, where a new unit's hazards change fastest.
    further = horizon * np.linspace(0, 1, _SUBSTEPS + 1)[1:] ** 3
    views = [fleet.model.only(mode) for mode in modes]
    for blocks in zip(*(fleet.laws(logs, view) for view in views), strict=True):
        hazards = -np.array([[fleet.log_survival(law, x) for _, law in blocks] for x in further])
        hazards = np.minimum(hazards, 1e100)
        added = np.maximum(np.diff(hazards, axis=0, prepend=0.0), 0.0)
        total = added.sum(axis=1, keepdims=True)
        ends = np.exp(total - total.cumsum(axis=0)) * -np.expm1(-total)
        yield np.where(total > 0, ends * added / total, 0.0).sum(axis=0).cumsum(axis=0)


def _simulated(
    blocks: Iterable[Floats], fleet: Fleet, size: int, rng: np.random.Generator
) -> tuple[Floats, Any]:
    """The mean number of units in each of some nested events, and `size` simulations of it.

    Each block has the events' chances in the shape (events, draws, rows). Very many rows are put
    in groups of like chances, which leaves every draw's expected count as it is.
    """
    first, counts = next(blocks := iter(blocks)), fleet.counts
    order = np.argsort(first[-1].mean(axis=0))
    starts = np.unique(np.arange(_MOST_GROUPS) * len(counts) // _MOST_GROUPS)
    units = np.add.reduceat(counts[order], starts)
    grouped = (
        np.add.reduceat((b * counts)[..., order], starts, -1) for b in chain([first], blocks)
    )
    chances = np.concatenate([each / units for each in grouped], axis=1)
    chosen = np.arange(size) * chances.shape[1] // size
    failed, step = np.empty((size, len(chances)), dtype=np.int64), max(BLOCK // len(units), 1)
    for block in (slice(start, start + step) for start in range(0, size, step)):
        left, before = units, np.zeros(1)
        for event, after in enumerate(chances[:, chosen[block]]):
            chance = np.where(before < 1, np.clip((after - before) / (1 - before), 0, 1), 1.0)
            left, before = left - rng.binomial(left, chance), after
            failed[block, event] = (units - left).sum(axis=1)
    return (chances @ units).mean(axis=1), failed


def _share_past(age: float, fleet: Fleet, logs: dict[str, Floats], horizons: Floats) -> Floats:
    """For each horizon, the share of the expected failures that come after this age."""
    few = _evenly(logs, _SHARE_DRAWS)

    def expected(further: Any) -> float:
        return float(np.sum(fleet.chances(few, further) @ fleet.counts))

    left = np.maximum(age - fleet.ages, 0.0)
    within, total = np.array([[expected(np.minimum(h, left)), expected(h)] for h in horizons]).T
    return np.where(total > 0, np.clip(1 - within / total, 0, 1), 0.0)


def _fewer(logs: dict[str, Floats], chances_each: int) -> dict[str, Floats]:
    return _evenly(logs, max(_MOST_CHANCES // chances_each, _FEWEST_DRAWS))


def _evenly(logs: dict[str, Floats], most: int) -> dict[str, Floats]:
    size = len(next(iter(logs.values())))
    chosen = np.arange(min(most, size)) * size // min(most, size)
    return {name: log[chosen] for name, log in logs.items()}


def _plain(values: Any) -> Any:
    return values if np.ndim(values) else values.item()
