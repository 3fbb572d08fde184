"""A fit's residuals, as lifetimes of their own."""

import numpy as np

from gemcmc.analyses.fitting import model_of
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.results.base import Result
from gemcmc.results.residuals import Residuals
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import Logs, ModelSpec


@quiet
def residuals(result: Result) -> Lifetimes:
    """Cox and Snell's residuals: each row's ages, as cumulative hazards under its own fitted law.

    They have the data's rows, censoring and covariates, and are unit exponential if the model
    holds. A posterior is taken at its centre.
    """
    if not isinstance(result, Result):
        raise GemcmcError(
            f"residuals needs a fitted model, not a {type(result).__name__}.",
            "Call it as residuals(model.mle(data)).",
        )
    return residuals_at(model_of(result), result.data, result.central_logs())


def residuals_at(model: ModelSpec, data: Lifetimes, logs: Logs) -> Lifetimes:
    entry, lower, upper = Residuals.of(model.laws_of(data)(logs, slice(None)), data)
    # A hazard may round to no more than it was at entry, but a failure comes after its entry.
    upper = np.maximum(upper, np.nextafter(entry, np.inf))
    return Lifetimes.from_intervals(
        np.where(data.exact, upper, lower),
        np.where(data.right_censored, np.inf, upper),
        counts=data.counts,
        entry=entry,
        covariates=data.covariates,
    )
