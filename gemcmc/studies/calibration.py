"""Simulation-based calibration (Talts et al., 2018), judged as in Säilynoja et al. (2022).

Parameters drawn from the prior are, given the data that they produce, one more draw from the
posterior. So their rank among a correct sampler's draws is uniform.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats
from tqdm import tqdm

from gemcmc.analyses.fitting import require_model
from gemcmc.analyses.printing import Printed
from gemcmc.models import simulation
from gemcmc.models.model import Model
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import integer_seed, probability, whole_number
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import (
    DataError,
    GemcmcError,
    ImproperPosteriorError,
    NumericalError,
    UndefinedEstimateError,
    collect_warnings,
)
from gemcmc.numerics.logmath import quiet
from gemcmc.results import tables
from gemcmc.results.base import Quantities
from gemcmc.results.samples import Samples
from gemcmc.vocabulary.quantities import Parameter, Quantity, Reliability, single_quantities
from gemcmc.vocabulary.schemes import Complete, Scheme

if TYPE_CHECKING:
    import pandas as pd

_LOG_LIKELIHOOD = "log-likelihood"
_RANKED_DRAWS = 100  # a quarter of the ESS below which a fit warns, so nearly independent
_FEWEST_REPLICATIONS = 20
_REPLICATIONS = limits.Limit("The number of replications", 100_000, "Run fewer.")
_REFUSALS = (DataError, ImproperPosteriorError, NumericalError)


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Printed):
    """The result of `calibrate`.

    Attributes:
        ranks: For each quantity, how many draws lay below the truth in each fitted replication.
        ranked_draws: How many draws the truth was ranked among, and so the highest rank.
        samplers: How many replications each sampler fitted.
        refused: The error of each replication that got no fit, by its number. It has no ranks.
        warned: The warnings of each replication that had any, by its number. It has ranks.
        level: The chance, at most, that a correct sampler does not pass.
        seed: The integer seed that repeats the calibration.
    """

    ranks: dict[str, np.ndarray]
    ranked_draws: int
    samplers: dict[str, int]
    refused: dict[int, str]
    warned: dict[int, str]
    level: float
    seed: int
    _setting: str

    @cached_property
    def p_values(self) -> dict[str, float]:
        """Each quantity's p-value for uniform ranks, times the number of quantities (at most 1)."""
        return {
            label: min(len(self.ranks) * self._uniform.p_value(ranks), 1.0)
            for label, ranks in self.ranks.items()
        }

    @property
    def passed(self) -> bool:
        """Whether no p-value is below `level`."""
        return min(self.p_values.values()) >= self.level

    def band(self) -> tuple[np.ndarray, np.ndarray]:
        """The fewest and the most ranks at or below 0, 1, 2, ... with which a quantity passes."""
        return self._uniform.band(self.level / len(self.ranks))

    def summary(self) -> "pd.DataFrame":
        """Each quantity's mean rank as a share (0.5 is right), its p-value and its verdict."""
        rows = [
            {
                "mean_rank": float(ranks.mean()) / self.ranked_draws,
                "p_value": self.p_values[label],
                "uniform": self.p_values[label] >= self.level,
            }
            for label, ranks in self.ranks.items()
        ]
        return tables.frame(rows, list(self.ranks))

    @cached_property
    def _uniform(self) -> "_UniformRanks":
        return _UniformRanks(sum(self.samplers.values()), self.ranked_draws)

    def _heading(self) -> list[str]:
        fits = " and ".join(
            f"{n:,} fits by the {name} sampler" for name, n in self.samplers.items()
        )
        verdict = "Passed: the ranks look" if self.passed else "FAILED: the ranks are not"
        return [
            f"Calibration of {self._setting}",
            f"{fits}; {len(self.refused):,} refused, {len(self.warned):,} warned about; "
            f"seed {self.seed}",
            *(f"First refusal: {text}" for text in list(self.refused.values())[:1]),
            *(f"First warning: {text}" for text in list(self.warned.values())[:1]),
            f"{verdict} uniform, at the level {self.level:g} for all quantities together.",
        ]


@quiet
def calibrate(
    model: Model,
    *,
    n: int | None = None,
    design: Any = None,
    at: Mapping[str, Any] | None = None,
    scheme: Scheme | None = None,
    quantities: Quantities = None,
    replications: int = 1000,
    method: str = "auto",
    chains: int = 4,
    draws: int = 1000,
    warmup: int | None = None,
    thin: int = 1,
    level: float = 0.01,
    seed: Any = None,
    progress: bool = True,
) -> Calibration:
    """Check that a sampler is right for your priors and your test plan.

    Each replication draws parameters from the priors, simulates the test, fits it, and ranks the
    true values among about 100 evenly spaced draws. Plot the result with `plots.ranks`.

    The log-likelihood is ranked too, since it exposes a lost correlation or a sampler that ignores
    the data. The statistic is the smallest binomial tail probability of the ranks' distribution
    function (Säilynoja, Bürkner and Vehtari, 2022). Its p-value is exact, or below 1e-7 an upper
    bound. Leaving out a refused replication biases nothing, since a refusal depends only on the
    data.

    Args:
        model: A model whose priors are all proper.
        n: The number of units on test. They take the design's rows in turn; by default, one each.
        design: For a regression, the conditions to test at: a DataFrame or a mapping of columns.
        at: For a regression, the condition of the quantities; by default, the design's first.
        scheme: A test plan from `gemcmc.schemes`; by default, every unit runs until it fails.
        quantities: What to rank besides the parameters and the log-likelihood; by default, the
            reliability at an age that the priors make typical.
        replications: How many tests to simulate.
        method: As for `sample`.
        chains: As for `sample`.
        draws: As for `sample`.
        warmup: As for `sample`.
        thin: As for `sample`.
        level: The chance that a correct sampler does not pass, over all quantities together.
        seed: Anything that `numpy.random.default_rng` takes.
        progress: Show a bar on standard error once a run passes two seconds.
    """
    units = simulation.units_of(n, design)
    scheme = simulation.require_scheme(Complete() if scheme is None else scheme, units.rows)
    model = simulation.for_units(require_model(model), units)
    columns = [name for name in model.columns if name != model.mode_column]
    if at is None and columns:
        at = {name: units[name][:1].tolist()[0] for name in columns}
    asked = model if at is None else model.at(at)
    level, seed = probability("level", level), integer_seed(seed)
    _REPLICATIONS.check(total := whole_number("replications", replications, _FEWEST_REPLICATIONS))
    ranked, rows = _labelled(asked, quantities), []
    settings: dict[str, Any] = {"chains": chains, "draws": draws, "warmup": warmup, "thin": thin}
    samplers, refused, warned = Counter[str](), {}, {}
    streams = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(total))
    with tqdm(streams, total=total, unit="fit", delay=2, leave=False, disable=not progress) as bar:
        for index, rng in enumerate(bar):
            truth = simulation.drawn_logs(model, model.priors, rng)
            with collect_warnings() as warnings:
                try:
                    data = simulation.observe(model, truth, units, scheme, rng)
                    shows = progress and not index  # the first fit may have to compile
                    fit = model.sample(data, method=method, seed=rng, progress=shows, **settings)
                except _REFUSALS as error:
                    refused[index] = str(error)
                    continue
                fit.warn_if_unconverged()
                values = _truth_then_draws(fit, asked, truth, ranked)
            if warnings:
                warned[index] = " ".join(dict.fromkeys(map(str, warnings)))
            samplers[fit.sampler] += 1
            rows.append([_rank(label, column, rng) for label, column in values.items()])
    if len(rows) < _FEWEST_REPLICATIONS:
        raise GemcmcError(
            f"Only {len(rows)} of {total:,} replications could be fitted, too few to judge.",
            f"The first refusal was: {next(iter(refused.values()))}",
        )
    ranks = dict(zip(values, np.transpose(rows), strict=True))
    most, setting = len(values[_LOG_LIKELIHOOD]) - 1, f"{model!r}, n={units.rows:,}, {scheme!r}"
    return Calibration(ranks, most, dict(samplers), refused, warned, level, seed, setting)


def _labelled(model: Model, given: Quantities) -> dict[str, Quantity]:
    if improper := [name for name, prior in model.priors.items() if not prior.is_proper]:
        raise UndefinedEstimateError(
            f"The prior on {' and '.join(improper)} is improper, so it cannot be drawn from.",
            "Give a proper one, such as Gamma.from_interval(low, high).",
        )
    if given is None:
        given = Reliability(_typical_age(model))
    names = (*model.free, *model.latent[:1])
    labelled: dict[str, Quantity] = {name: Parameter(name, model.range_of(name)) for name in names}
    for quantity in single_quantities(given, model):
        label = quantity.label
        if label == _LOG_LIKELIHOOD or labelled.setdefault(label, quantity) != quantity:
            raise GemcmcError(
                f"Two quantities are labelled {label!r}.", "Name one with Function(f, label=...)."
            )
    return labelled


def _typical_age(model: Model) -> float:
    """By which half of the units that ever fail have, at the median over the priors."""
    rng = np.random.default_rng(0)  # so that it depends on the model alone
    logs = {name: prior.draw_logs(rng, 201) for name, prior in model.priors.items()}
    law = model.law(logs | dict.fromkeys(model.latent, 0.0))
    ages = law.ppf(law.cdf(np.inf) / 2)
    return float(f"{np.clip(np.nanmedian(ages), 1e-300, 1e300):.2g}")


def _truth_then_draws(
    fit: Samples, asked: Model, truth: dict[str, float], ranked: dict[str, Quantity]
) -> dict[str, Floats]:
    chains, draws = fit.settings["chains"], fit.settings["draws"]
    each = min(math.ceil(_RANKED_DRAWS / chains), draws)
    # The same steps of every chain, so that chains which move together show as uneven ranks.
    steps = np.arange(1, each + 1) * draws // each - 1
    logs = {name: np.append(truth[name], log[:, steps]) for name, log in fit.log_draws.items()}
    law = asked.law(logs)
    values = {label: quantity.linked(law) for label, quantity in ranked.items()}
    terms = fit.model.pointwise({name: log[:, None] for name, log in logs.items()}, fit.data)
    return values | {_LOG_LIKELIHOOD: terms @ fit.data.counts}


def _rank(label: str, values: Floats, rng: np.random.Generator) -> int:
    """The rank of the first value among the rest, with ties broken at random."""
    if np.isnan(values).any():
        raise GemcmcError(
            f"{label} is not a number at some parameter values that the priors allow.",
            "Rank a quantity that is defined for all of them, or narrow the priors.",
        )
    return int(np.sum(values < values[0]) + rng.integers(np.sum(values == values[0])))


class _UniformRanks:
    """How many of `size` uniform ranks lie at or below each of 0 to `highest - 1`.

    Each such count is binomial. The test statistic is the smallest of their tail probabilities.
    """

    def __init__(self, size: int, highest: int) -> None:
        self.size, self.highest = size, highest
        self.counts = stats.binom(size, np.arange(1, highest + 1) / (highest + 1))

    def p_value(self, ranks: np.ndarray) -> float:
        seen = np.bincount(ranks, minlength=self.highest + 1).cumsum()[:-1]
        tail = float(np.minimum(self.counts.cdf(seen), self.counts.sf(seen - 1)).min())
        return self._chance_of_reaching(tail * (1 + 1e-9))  # mirror images differ by rounding

    def band(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        low, high = math.log(level / (2 * self.highest)), 0.0
        for _ in range(30):
            middle = (low + high) / 2
            is_rare = self._chance_of_reaching(math.exp(middle)) < level
            low, high = (middle, high) if is_rare else (low, middle)
        return self._within(math.exp(low))

    def _within(self, tail: float) -> tuple[np.ndarray, np.ndarray]:
        fewest = self.counts.ppf(tail).astype(int)
        return fewest, self.size - fewest[::-1]

    def _chance_of_reaching(self, tail: float) -> float:
        """Exactly: the ranks' counts are independent Poissons, given that they sum to `size`."""
        bonferroni = 2 * self.highest * tail
        if bonferroni < 1e-7:  # one minus the chance of staying inside would be rounding error
            return bonferroni
        mean = self.size / (self.highest + 1)
        step = stats.poisson.pmf(np.arange(int(mean + 12 * math.sqrt(mean) + 30)), mean)
        inside, first = np.ones(1), 0
        for fewest, most in [*zip(*self._within(tail), strict=True), (self.size, self.size)]:
            inside, first = np.convolve(inside, step)[fewest - first : most + 1 - first], fewest
            if not len(inside):
                return 1.0
        return float(1 - inside[0] / stats.poisson.pmf(self.size, self.size))
