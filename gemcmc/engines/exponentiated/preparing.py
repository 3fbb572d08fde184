"""From a model and data to a located posterior, on as few rows as give the same likelihood."""

import math
from typing import NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.surface import ExponentiatedSurface
from gemcmc.engines.quadrature.grids import Quadrature
from gemcmc.numerics.columns import Floats
from gemcmc.targets.exponentiated.existence import require_proper_posterior
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood, compress
from gemcmc.targets.exponentiated.spec import ExponentiatedSpec
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes

_MOST_ERROR = 1e-6  # in the log-likelihood

# Panels, and the depths at which each compression is checked. Below the first depth the error may
# grow as the density falls, which matters only where the alternative is thousands of rows.
_LEVELS = {16: (16,), 27: (16,), 48: (16,), 144: (4, 8, 12, 16), 432: (4, 8, 12, 16)}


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
    quadrature = _compressed(model, full) or Quadrature(ExponentiatedSurface.of(model, full))
    quadrature.warn_of_unseen_peaks()
    return quadrature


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
