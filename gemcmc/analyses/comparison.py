"""Rank models by how well they predict, and weigh two by their marginal likelihoods."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gemcmc.analyses.fitting import (
    Candidate,
    checked_candidate,
    model_of,
    named_candidates,
    samples_of,
)
from gemcmc.analyses.loo import Loo, leave_one_out
from gemcmc.analyses.printing import Printed
from gemcmc.families.exponentiated import ExponentiatedWeibull, GeneralizedExponential
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import integer_seed, whole_number
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import (
    AccuracyWarning,
    DataError,
    GemcmcError,
    ImproperPosteriorError,
    NumericalError,
    UndefinedEstimateError,
    collect_warnings,
    warn,
)
from gemcmc.numerics.logmath import quiet
from gemcmc.results import tables
from gemcmc.results.exact import ExactPosterior
from gemcmc.results.samples import Samples
from gemcmc.vocabulary.lifetimes import Lifetimes, as_lifetimes

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = (
    *("rank", "elpd_loo", "se", "elpd_diff", "diff_se", "p_loo", "pareto_k"),
    *("aic", "bic", "log_marginal_likelihood"),
)
_FEWEST_DRAWS = 100
_SMALL_DIFFERENCE = 4.0  # below this the standard error of a difference is itself unreliable


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Printed):
    """The result of `compare_models`. The mappings hold the models that could be fitted.

    Attributes:
        best: The name of the model ranked first, or None if none could be ranked.
        posteriors: Each model's draws.
        pointwise: Each model's leave-one-out log density, for one unit of each row of the data.
        pareto_k: Its Pareto k; NaN where the weights are too even to need smoothing.
        seed: The integer seed that repeats the comparison.
    """

    best: str | None
    posteriors: dict[str, Samples]
    pointwise: dict[str, Floats]
    pareto_k: dict[str, Floats]
    seed: int
    _rows: dict[str, dict[str, Any]]
    _data: Lifetimes

    def summary(self) -> "pd.DataFrame":
        """The models, best first. A cell that does not exist is NaN, and `note` says why.

        `elpd_loo` is the sum of the units' leave-one-out log densities, and higher is better.
        `elpd_diff` is its shortfall from the best, and `diff_se` that shortfall's standard error.
        `p_loo` is the effective number of parameters, and `pareto_k` the largest k of any unit.
        Lower is better for `aic` and `bic`. The marginal likelihood needs proper priors.
        """
        return tables.frame(list(self._rows.values()), list(self._rows)).rename_axis("model")

    def _shown(self) -> "pd.DataFrame":
        table = self.summary().dropna(axis="columns", how="all").rename_axis(None)
        for name in set(table) - {"rank", "note"}:
            table[name] = table[name].map(lambda v: "-" if np.isnan(v) else f"{v:.2f}")
        return table

    def _heading(self) -> list[str]:
        close = [
            name
            for name, row in self._rows.items()
            if row["rank"] > 1 and row["elpd_diff"] < np.fmax(2 * row["diff_se"], _SMALL_DIFFERENCE)
        ]
        verdict = f"{self.best} predicts best" if self.best else "No model could be ranked"
        if sum(row["rank"] >= 1 for row in self._rows.values()) == 1:
            verdict = f"Only {self.best} was ranked"
        elif close:
            verdict += f", but the data do not clearly set it above {', '.join(close)}"
        title = f"Models ranked by leave-one-out prediction (PSIS-LOO), seed {self.seed}"
        lines = [title, self._data.describe(), f"{verdict}."]
        if not all(posterior.model.is_proper for posterior in self.posteriors.values()):
            lines.append("A model with an improper prior has no marginal likelihood.")
        return lines


@quiet
def compare_models(
    data: Any,
    models: Mapping[str, Candidate] | Sequence[Candidate] | None = None,
    *,
    draws: int = 2000,
    seed: Any = None,
) -> Comparison:
    """Rank models by PSIS-LOO, beside AIC, BIC and the marginal likelihood.

    Where a unit's Pareto k is too high to trust, its density is computed exactly by quadrature,
    for up to ten rows of the data. A model that cannot be fitted gets a row with the reason.
    Data with many distinct rows use only some of the draws, and never fewer than 1,000.

    Args:
        data: The lifetimes.
        models: Models, or their posteriors for these data, in a list or by name. The default is
            the exponential, the Weibull, GE and EW, each with its default priors.
        draws: Draws in each of four chains, for the models that come without any. At least 1,000.
        seed: Anything that `numpy.random.default_rng` takes.
    """
    data, seed = as_lifetimes(data), integer_seed(seed)
    limits.DRAWS.check(size := 4 * whole_number("draws", draws, least=1000))
    candidates = named_candidates(_usual_models() if models is None else models, data)
    rows: dict[str, dict[str, Any]] = {}
    posteriors, scores = {}, {}
    for name, candidate in candidates.items():
        row, notes = dict.fromkeys(_COLUMNS, np.nan), list[str]()
        with collect_warnings() as warnings:
            try:
                posteriors[name] = _enough(samples_of(candidate, data, size, seed))
                scores[name] = leave_one_out(posteriors[name])
                row |= _loo_cells(scores[name], data, notes)
                if model_of(candidate).is_proper:
                    row["log_marginal_likelihood"] = _log_marginal_likelihood(candidate, data)
            except (DataError, ImproperPosteriorError, NumericalError) as error:
                notes.append(error.problem)
            try:
                fit = model_of(candidate).mle(data)
                row |= {"aic": fit.aic, "bic": fit.bic}
            except (DataError, UndefinedEstimateError, NumericalError) as error:
                notes.append(error.problem)
        for warning in warnings:
            warn(type(warning)(f"{name}: {warning.problem}", warning.fix, warning.flag))
        notes += [warning.problem for warning in warnings]
        rows[name] = {**row, "note": " ".join(dict.fromkeys(notes))}

    ranked = [name for name, row in rows.items() if math.isfinite(row["elpd_loo"])]
    ranked.sort(key=lambda name: -rows[name]["elpd_loo"])
    for rank, name in enumerate(ranked, start=1):
        shortfall, error_of_it = _total(scores[ranked[0]].elpd - scores[name].elpd, data)
        rows[name] |= {"rank": rank, "elpd_diff": shortfall, "diff_se": error_of_it}
    return Comparison(
        best=ranked[0] if ranked else None,
        posteriors=posteriors,
        pointwise={name: score.elpd for name, score in scores.items()},
        pareto_k={name: score.pareto_k for name, score in scores.items()},
        seed=seed,
        _rows={name: rows[name] for name in ranked} | rows,
        _data=data,
    )


def bayes_factor(data: Any, first: Candidate, second: Candidate, *, log: bool = False) -> float:
    """How many times more probable the data are under the first model than under the second.

    The factor depends on how wide the priors are, however many data there are. Under an
    improper prior it is arbitrary, and `UndefinedEstimateError` is raised.

    Args:
        data: The lifetimes.
        first: A model with proper priors, or its posterior for these data.
        second: Another.
        log: Give the factor's natural log.
    """
    data = as_lifetimes(data)
    pair = [checked_candidate(given, data) for given in (first, second)]
    for model in map(model_of, pair):
        if not model.is_proper:
            raise UndefinedEstimateError(
                f"{model!r} has an improper prior, so its marginal likelihood has an arbitrary "
                "factor and a Bayes factor would mean nothing.",
                "Give every free parameter a proper prior, or use compare_models.",
                "Give every free parameter a proper prior.",
            )
    log_factor = _log_marginal_likelihood(pair[0], data) - _log_marginal_likelihood(pair[1], data)
    if not log and abs(log_factor) > 700:
        raise NumericalError(
            f"The Bayes factor, exp({log_factor:.6g}), does not fit in a float.", "Use log=True."
        )
    return log_factor if log else math.exp(log_factor)


def _usual_models() -> dict[str, Candidate]:
    return {
        "exponential": GeneralizedExponential(alpha=1),
        "Weibull": ExponentiatedWeibull(alpha=1),
        "GE": GeneralizedExponential(),
        "EW": ExponentiatedWeibull(),
    }


def _enough(samples: Samples) -> Samples:
    if samples.settings["chains"] * samples.settings["draws"] < _FEWEST_DRAWS:
        raise GemcmcError(
            f"PSIS-LOO needs at least {_FEWEST_DRAWS} draws of {samples.model!r}.",
            "Give the model itself, or more draws.",
        )
    return samples


def _log_marginal_likelihood(candidate: Candidate, data: Lifetimes) -> float:
    is_exact = isinstance(candidate, ExactPosterior)
    exact: Any = candidate if is_exact else model_of(candidate).integrate(data)
    return exact.log_marginal_likelihood


def _loo_cells(score: Loo, data: Lifetimes, notes: list[str]) -> dict[str, float]:
    largest = {"pareto_k": float(np.fmax.reduce(score.pareto_k))}
    if not np.isfinite(score.elpd).all():
        notes.append("Without one of the units the posterior is improper, so LOO is undefined.")
        return largest
    if score.refitted:
        rows = f"{score.refitted} row{'s' * (score.refitted != 1)}"
        notes.append(f"{rows} with Pareto k above {score.most_k:.2g} had exact LOO by quadrature.")
    if score.doubtful:
        problem = f"Pareto k is above {score.most_k:.2g} in {score.doubtful:,} rows not refitted"
        warn(AccuracyWarning(f"{problem}, so elpd_loo may be too high.", "Use narrower priors."))
    elpd, error = _total(score.elpd, data)
    p_loo = float(data.counts @ (score.fitted - score.elpd))
    return {"elpd_loo": elpd, "se": error, "p_loo": p_loo, **largest}


def _total(per_unit: Floats, data: Lifetimes) -> tuple[float, float]:
    """The sum over all units, and its standard error."""
    total = float(data.counts @ per_unit)
    squares = data.counts @ np.square(per_unit - total / data.units)
    return total, math.sqrt(squares * data.units / (data.units - 1)) if data.units > 1 else np.nan
