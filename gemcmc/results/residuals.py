"""Cox and Snell's residuals: ages as cumulative hazards, so that lives are unit exponential."""

from typing import Any, NamedTuple, Self

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes

_LARGEST = 1e100  # stands for an age that the law gives no chance of reaching


def hazard_by(law: Distribution, ages: Any) -> Floats:
    """The cumulative hazard. The age 0 means "from the start": a baseline may begin below it."""
    return np.where(ages > 0, law.cumulative_hazard(ages), 0.0)


class Residuals(NamedTuple):
    """The cumulative hazard at each row's ages. A survivor's `upper` equals its `lower`."""

    entry: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, law: Distribution, data: Lifetimes) -> Self:
        """`law` is one law for all the rows, or has one for each."""

        def at(ages: Floats) -> Floats:
            return np.fmin(hazard_by(law, ages), _LARGEST)

        lower = upper = at(data.lower)
        if (spans := ~(data.exact | data.right_censored)).any():
            upper = np.maximum(at(np.where(spans, data.upper, data.lower)), lower)
        entry = np.minimum(at(data.entry), lower) if data.entry.any() else data.entry
        return cls(entry, lower, upper)
