"""What changes when no unit was seen working from new."""

from typing import Any

import numpy as np

from gemcmc.numerics.errors import NumericalError
from gemcmc.targets.target import Target
from gemcmc.vocabulary.laws import StandardLaw
from gemcmc.vocabulary.laws.shape_roles import Power
from gemcmc.vocabulary.lifetimes import Lifetimes

_MOST_HAZARD_AT_ENTRY = 1e5


def all_entered_late(data: Lifetimes) -> bool:
    """Of the units that were seen working."""
    return bool(data.entry.any() and np.all(data.entry[data.lower > 0] > 0))


def as_entrants_see(standard: StandardLaw, shapes: Any) -> tuple[Any, ...]:
    """Shapes for the spread of life after entry. A power below 1 stretches only early life."""
    return tuple(
        np.logaddexp(0.0, shape) if isinstance(standard.shape_roles.get(name), Power) else shape
        for name, shape in zip(standard.shapes, shapes, strict=True)
    )


def require_entry_within_reach(target: Target) -> None:
    """Under a flat prior on the scale, nearly all the mass can lie far along the Pareto limit."""
    model, data = target.likelihood.model, target.likelihood.data
    if model.latent or not (data.entry.any() and target.coordinates.shape_axes):
        return
    if target.remedy() is None:
        return
    rows, logs = np.flatnonzero(data.entry), target.logs(target.peak.position[:, None])
    log_survival = model.laws_of(data)(logs, rows).logsf(data.entry[rows])
    if np.median(log_survival) < -_MOST_HAZARD_AT_ENTRY:
        raise NumericalError(
            "The data cannot rule out that nearly all units fail before the ages of entry, and "
            "the posterior follows that ridge further than floating point can.",
            "Give the scale or a B-life a proper prior, or the shape a known value.",
        )
