"""From a model and data to a located posterior, on as few rows as give the same likelihood."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.surface import ExponentiatedSurface
from gemcmc.engines.quadrature.grids import Quadrature
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import NumericalError
from gemcmc.targets.exponentiated.existence import require_proper_posterior
from gemcmc.targets.exponentiated.intervals import fitted_subset, roughly
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood, compress
from gemcmc.targets.exponentiated.spec import ExponentiatedSpec
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes

_MOST_ERROR = 1e-6  # in the log-likelihood

# Panels, and the depths at which each compression is checked. Below the first depth the error may
# grow as the density falls, which matters only where the alternative is thousands of rows.
_LEVELS = {16: (16,), 27: (16,), 48: (16,), 144: (4, 8, 12, 16), 432: (4, 8, 12, 16)}

_FEWEST_INTERVALS, _MOST_INTERVALS = 300, 10_000  # more are first compressed in panels
_ATTEMPTS = (16, 200), (48, 500), (144, 800)  # panels, and nodes at which a subset is fitted
_MOST_TERMS = 12_000_000  # nodes × intervals; each takes about 30 bytes
_FITTED_DEPTH = 20.0
_STRICT_DEPTH, _CHECKED_NODES = 16.0, 30


class _Checkpoints(NamedTuple):
    """The full log-likelihood at the posterior's peak, and at its extremes down to a depth."""

    depth: float
    law: Distribution
    exact: Floats

    def admit(self, short: ExponentiatedLikelihood, strict_depth: float) -> bool:
        allowed = _MOST_ERROR * math.exp(max(self.depth - strict_depth, 0.0))
        errors = np.abs(short(self.law) - self.exact)
        return bool(np.all(errors < allowed + 1e-14 * np.abs(self.exact)))


def prepare(model: ExponentiatedSpec, data: Lifetimes) -> Quadrature:
    """Refuse an improper posterior, locate a proper one, and compress the rows if that is safe."""
    full = ExponentiatedLikelihood.of(data, model.time_scale)
    require_proper_posterior(model, full)
    quadrature = (
        _with_few_intervals(model, full)
        or _compressed(model, full)
        or Quadrature(ExponentiatedSurface.of(model, full))
    )
    quadrature.warn_of_unseen_peaks()
    return quadrature


def _with_few_intervals(
    model: ExponentiatedSpec, full: ExponentiatedLikelihood
) -> Quadrature | None:
    """Panels do little for intervals, so a subset is fitted to the last attempt's posterior."""
    count, quadrature = len(full.interval.u), None
    if count < _FEWEST_INTERVALS:
        return None
    with suppress(NumericalError):  # a poor subset may fail where all the rows do not
        for panels, nodes in _ATTEMPTS:
            is_few = count <= _MOST_INTERVALS
            rows = compress(full, panels if is_few else 3 * panels, keeps_intervals=is_few) or full
            nodes = min(nodes, _MOST_TERMS // len(rows.interval.u))
            if nodes < _ATTEMPTS[0][1]:
                break
            quadrature = quadrature or Quadrature(ExponentiatedSurface.of(model, roughly(rows)))
            law = model.law(_nodes(quadrature, _FITTED_DEPTH, nodes))
            short = fitted_subset(rows, law, _MOST_ERROR)
            if 2 * len(short.interval.u) > count:
                break
            quadrature = Quadrature(ExponentiatedSurface.of(model, short))
            law = model.law(_nodes(quadrature, _STRICT_DEPTH, _CHECKED_NODES))
            if _Checkpoints(_STRICT_DEPTH, law, full(law)).admit(short, _STRICT_DEPTH):
                return quadrature
    return None


def _nodes(quadrature: Quadrature, depth: float, count: int) -> dict[str, Floats]:
    """The extremes down to this depth, and points of a finer survey spread evenly within them."""
    box = quadrature.survey.box_around(quadrature.survey.depth < depth)
    side = math.ceil((50 * count) ** (1 / len(box)))
    grid = quadrature.centred([np.linspace(*ends, side) for ends in box]).grid
    logs, extremes = grid.logs_at(grid.depth < depth), quadrature.extremes(depth)
    places = np.arange(count) * (5**0.5 - 1) / 2 % 1  # in no step with the grid's axes
    return {n: np.append(extremes[n], v[(places * len(v)).astype(int)]) for n, v in logs.items()}


def _compressed(model: ExponentiatedSpec, full: ExponentiatedLikelihood) -> Quadrature | None:
    hardest: _Checkpoints | None = None
    for panels, depths in _LEVELS.items():
        short = compress(full, panels)
        if short is None:
            break
        if hardest and not hardest.admit(short, depths[0]):  # far cheaper than a new survey
            continue
        quadrature = Quadrature(ExponentiatedSurface.of(model, short))
        for depth in depths:
            law = model.law(quadrature.extremes(depth))
            hardest = _Checkpoints(depth, law, full(law))
            if not hardest.admit(short, depths[0]):
                break
        else:
            return quadrature
    return None
