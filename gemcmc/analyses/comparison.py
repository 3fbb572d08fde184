"""Rank models by how well they predict, and weigh two by their marginal likelihoods."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gemcmc import families
from gemcmc.analyses.fitting import (
    Candidate,
    checked_candidate,
    misfit_unsaid,
    model_of,
    named_candidates,
    samples_of,
)
from gemcmc.analyses.loo import Loo, leave_one_out
from gemcmc.analyses.printing import Printed
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import integer_seed, whole_number
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import (
    AccuracyWarning,
    DataError,
    GemcmcError,
    ImproperPosteriorError,
    MisfitWarning,
    NumericalError,
    UndefinedEstimateError,
    collect_warnings,
    warn,
)
from gemcmc.numerics.logmath import quiet
from gemcmc.numerics.progress import Progress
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
_CANNOT_FIT = (DataError, ImproperPosteriorError, NumericalError, UndefinedEstimateError)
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
        misfit: The warning that even the best model does not fit, or None.
    """

    best: str | None
    posteriors: dict[str, Samples]
    pointwise: dict[str, Floats]
    pareto_k: dict[str, Floats]
    seed: int
    misfit: MisfitWarning | None
    _rows: dict[str, dict[str, Any]]
    _data: Lifetimes
    _times_alone: bool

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
            names = ("; " if "," in "".join(close) else ", ").join(close)
            verdict += f", but the data do not clearly set it above {names}"
        title = f"Models ranked by leave-one-out prediction (PSIS-LOO), seed {self.seed}"
        lines = [title, self._data.describe(), f"{verdict}."]
        if self.misfit is not None:
            lines.append("Even it does not fit these data; its note says where.")
        if self._times_alone:
            lines.append("Only the times are scored, since not every model predicts the modes.")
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
    progress: bool = True,
) -> Comparison:
    """Rank models by PSIS-LOO, beside AIC, BIC and the marginal likelihood.

    Where a unit's Pareto k is too high to trust, its density is computed by integration, for up
    to ten rows of the data. A model that cannot be fitted gets a row with the reason. If only some
    of the models have failure modes, all are scored on the times alone.

    Args:
        data: The lifetimes.
        models: Models, or their posteriors for these data, in a list or by name. The default is
            the seven built-in families, each with its default priors.
        draws: Draws in each of four chains, for the models that come without any. At least 1,000.
        seed: Anything that `numpy.random.default_rng` takes.
        progress: Show a bar on standard error once the work passes two seconds.
    """
    data, seed = as_lifetimes(data), integer_seed(seed)
    limits.DRAWS.check(size := 4 * whole_number("draws", draws, least=1000))
    candidates = named_candidates(usual_models() if models is None else models, data)
    times_alone = len({model_of(each).mode_column for each in candidates.values()}) > 1
    rows: dict[str, dict[str, Any]] = {}
    posteriors, scores = {}, {}
    with Progress(len(candidates), progress, "model") as bar:
        for name, candidate in candidates.items():
            row, notes = dict.fromkeys(_COLUMNS, np.nan), list[str]()
            with collect_warnings() as warnings:
                try:
                    posteriors[name] = _enough(samples_of(candidate, data, size, seed))
                    scores[name] = leave_one_out(posteriors[name], times_alone=times_alone)
                    row |= _loo_cells(scores[name], data, notes)
                except _CANNOT_FIT as error:
                    notes.append(error.problem)
                if times_alone and model_of(candidate).mode_column:
                    notes.append("Its likelihood scores the modes too, so it is not comparable.")
                else:
                    row |= _likelihood_cells(candidate, data, name in posteriors, notes)
            for warning in warnings:
                if not isinstance(
                    warning, MisfitWarning
                ):  # among rivals, some are bound not to fit
                    warn(type(warning)(f"{name}: {warning.problem}", warning.fix, warning.flag))
            notes += [warning.problem for warning in warnings]
            rows[name] = {**row, "note": " ".join(dict.fromkeys(notes))}
            bar.reach(len(rows))

    ranked = [name for name, row in rows.items() if math.isfinite(row["elpd_loo"])]
    ranked.sort(key=lambda name: -rows[name]["elpd_loo"])
    for rank, name in enumerate(ranked, start=1):
        shortfall, error_of_it = _total(scores[ranked[0]].elpd - scores[name].elpd, data)
        rows[name] |= {"rank": rank, "elpd_diff": shortfall, "diff_se": error_of_it}
    if (misfit := posteriors[ranked[0]].misfit if ranked else None) is not None:
        problem = (
            f"{ranked[0]} is the best of these models, but that is not enough. {misfit.problem}"
        )
        warn(misfit := MisfitWarning(problem, misfit.fix, misfit.flag))
    return Comparison(
        best=ranked[0] if ranked else None,
        posteriors=posteriors,
        pointwise={name: score.elpd for name, score in scores.items()},
        pareto_k={name: score.pareto_k for name, score in scores.items()},
        seed=seed,
        misfit=misfit,
        _rows={name: rows[name] for name in ranked} | rows,
        _data=data,
        _times_alone=times_alone,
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
    models = [model_of(each).for_data(data) for each in pair]
    if models[0].mode_column != models[1].mode_column:
        raise UndefinedEstimateError(
            "These models' likelihoods do not score the same failure modes, so a Bayes factor "
            "would compare the probabilities of different data.",
            "Use compare_models, which then scores the times alone.",
            "Compare them by their leave-one-out scores.",
        )
    for model in models:
        if not model.is_proper:
            raise UndefinedEstimateError(
                f"{model!r} has an improper prior, so its marginal likelihood has an arbitrary "
                "factor and a Bayes factor would mean nothing.",
                "Give every free parameter a proper prior, or use compare_models.",
                "Give every free parameter a proper prior.",
            )
    fits = [_integrated(each, data) for each in pair]
    with misfit_unsaid():
        log_factor = fits[0].log_marginal_likelihood - fits[1].log_marginal_likelihood
    fits[log_factor < 0].warn_if_misfit()  # that the loser does not fit is no surprise
    if not log and abs(log_factor) > 700:
        raise NumericalError(
            f"The Bayes factor, exp({log_factor:.6g}), does not fit in a float.", "Use log=True."
        )
    return log_factor if log else math.exp(log_factor)


def usual_models() -> dict[str, Candidate]:
    """The built-in families with their default priors, under the names that they are ranked by."""
    shown = {"weibull": "Weibull", "ge": "GE", "ew": "EW"}
    return {shown.get(name, name): family() for name, family in families.BUILT_IN.items()}


def _enough(samples: Samples) -> Samples:
    if samples.settings["chains"] * samples.settings["draws"] < _FEWEST_DRAWS:
        raise GemcmcError(
            f"PSIS-LOO needs at least {_FEWEST_DRAWS} draws of {samples.model!r}.",
            "Give the model itself, or more draws.",
        )
    return samples


def _integrated(candidate: Candidate, data: Lifetimes) -> ExactPosterior:
    return (
        candidate if isinstance(candidate, ExactPosterior) else model_of(candidate).integrate(data)
    )


def _likelihood_cells(
    candidate: Candidate, data: Lifetimes, is_fitted: bool, notes: list[str]
) -> dict[str, float]:
    cells: dict[str, float] = {}
    try:
        if is_fitted and model_of(candidate).for_data(data).is_proper:
            cells["log_marginal_likelihood"] = _integrated(candidate, data).log_marginal_likelihood
    except GemcmcError as error:  # this and the MLE are also refused for some kinds of model
        notes.append(error.problem)
    try:
        fit = model_of(candidate).mle(data)
        cells |= {"aic": fit.aic, "bic": fit.bic}
    except GemcmcError as error:
        notes.append(error.problem)
    return cells


def _loo_cells(score: Loo, data: Lifetimes, notes: list[str]) -> dict[str, float]:
    largest = {"pareto_k": float(np.fmax.reduce(score.pareto_k))}
    if not np.isfinite(score.elpd).all():
        notes.append("Without one of the units the posterior is improper, so LOO is undefined.")
        return largest
    if score.refitted:
        rows = f"{score.refitted} row{'s' * (score.refitted != 1)}"
        notes.append(f"{rows} with Pareto k above {score.most_k:.2g} had exact LOO by integration.")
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
