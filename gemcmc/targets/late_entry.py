"""What changes when no unit was seen working from new."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import NumericalError
from gemcmc.numerics.newton import Maximum
from gemcmc.targets.likelihood import LARGEST_ENTRY_HAZARD
from gemcmc.targets.target import Target
from gemcmc.vocabulary.laws import StandardLaw
from gemcmc.vocabulary.laws.shape_roles import Power
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import Logs

_MOST_HAZARD_AT_ENTRY = 1e5
_MOST_ON_A_GRID, _CHECKED_ROWS = 3, 20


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
    # A grid follows the ridge from a peak near its start, but no sampler is sure to.
    is_searched = target.size > _MOST_ON_A_GRID and all_entered_late(data)
    places = [target.peak.position, *(_heaviest_on_crests(target) if is_searched else ())]
    rows, laws = np.flatnonzero(data.entry), model.laws_of(data)
    log_survivals = (laws(target.logs(at[:, None]), rows).logsf(data.entry[rows]) for at in places)
    if any(np.median(each) < -_MOST_HAZARD_AT_ENTRY for each in log_survivals):
        raise NumericalError(
            "The data cannot rule out that nearly all units fail before the ages of entry, and "
            "the posterior follows that ridge further than floating point can.",
            "Give the scale or a B-life a proper prior, or the shape a known value.",
        )


def nears_the_limit_at_entry(target: Target, logs: Logs) -> bool:
    """Whether most of these points are near where the likelihood gives out, and cuts a ridge."""
    model, data = target.likelihood.model, target.likelihood.data
    if not data.entry.any():
        return False
    rows = np.flatnonzero(data.entry)
    rows = rows[:: 1 + len(rows) // _CHECKED_ROWS, None]
    hazards = -model.laws_of(data)(logs, rows).logsf(data.entry[rows]).mean(axis=0)
    return bool(np.median(hazards) > LARGEST_ENTRY_HAZARD / 100)


def _heaviest_on_crests(target: Target) -> Iterator[Floats]:
    """For each shape, where Laplace's approximation to its marginal density is highest."""
    peak = target.peak
    for axis in target.coordinates.shape_axes:
        best, most = peak.position, _log_mass(peak) - np.log(peak.covariance[axis, axis]) / 2
        for side in (-1.0, 1.0):
            for top in target.followed(peak, axis, side, fall=30.0, reach=30.0, tolerance=1e-3):
                if _log_mass(top) > most:
                    best, most = top.position, _log_mass(top)
        yield best


def _log_mass(top: Maximum) -> float:
    if not np.isfinite(top.basis).all():
        return -np.inf
    return float(top.height + np.log(np.linalg.svd(top.basis, compute_uv=False)).sum())
