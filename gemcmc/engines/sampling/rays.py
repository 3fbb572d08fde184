"""The far tails of a posterior that is too large for a grid, seen along rays from its peak."""

from functools import cached_property

import numpy as np

from gemcmc.engines.quadrature.grids import out_of_range, too_diffuse
from gemcmc.engines.sampling.fitted import FittedProposal
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import log_sum_exp, quiet
from gemcmc.numerics.peaks import NO_DIGITS
from gemcmc.results.grid import Probed, Rays
from gemcmc.targets.target import Target

_NEAR = np.arange(-4.5, 5.0, 0.6)  # about the radius at which a normal has its mass
_FAR = np.array([5.5, 6.5, 8, 10, 13, 17, 23, 32, 48, 80, 200, 1e3, 1e5])
_MOST_DIRECTIONS, _FEWEST_DIRECTIONS, _MOST_TERMS = 512, 16, 10_000_000


class FittedPosterior(Probed):
    """A target, with the proposal that fits it."""

    def __init__(self, target: Target) -> None:
        self.target = target

    @cached_property
    @quiet
    def proposal(self) -> FittedProposal:
        if not np.isfinite(self.target.peak.height):
            raise out_of_range()
        return FittedProposal(self.target.rough)

    @cached_property
    @quiet
    def probe(self) -> Rays:
        target, size = self.target, self.target.size
        radii = np.sqrt(size) + np.append(_NEAR, _FAR)
        radii = radii[radii > 0.2]
        count = _MOST_TERMS // (len(radii) * target.likelihood.rows)
        count = min(max(count, _FEWEST_DIRECTIONS), _MOST_DIRECTIONS) // 2
        directions = np.random.default_rng(0).standard_normal((size, count))
        directions = np.hstack([directions, -directions]) / np.tile(np.hypot.reduce(directions), 2)
        points, log_jacobian = self.proposal.transported(
            np.outer(directions, radii).reshape(size, -1)
        )
        log_volume = np.reshape(log_jacobian, (2 * count, -1)) + (size - 1) * np.log(radii)
        lines, log_section = self._along_axes(radii, count // 4)
        log_volume = np.vstack([log_volume, np.full((lines.shape[1], len(radii)), log_section)])
        log_density, logs = target.scored(np.hstack([points, lines.reshape(size, -1)]))
        log_weight = np.fmax(log_density.reshape(log_volume.shape) + log_volume, -np.inf)
        log_weight += np.log(np.gradient(radii))
        log_mass = float(log_sum_exp(log_weight))
        logs = {name: log.reshape(log_weight.shape) for name, log in logs.items()}
        return Rays(
            (np.arange(float(len(log_weight))), radii), log_weight - log_mass, logs, log_mass
        )

    def _along_axes(self, radii: Floats, most: int) -> tuple[Floats, float]:
        """Each axis alone, and with the others following it: where random rays miss a heavy tail.

        Such a tail does not widen as a ray's cone does, so each has a fixed section, which gives it
        about a ray's weight.
        """
        peak, size = self.target.peak, self.target.size
        shapes = self.target.coordinates.shape_axes
        axes = [*shapes, *(axis for axis in range(size) if axis not in shapes)][:most]
        scores = np.hstack([np.linalg.inv(peak.basis)[:, axes], peak.basis[axes].T])
        steps = peak.basis @ (scores / np.linalg.norm(scores, axis=0))
        lines = peak.position[:, None, None] + np.hstack([steps, -steps])[:, :, None] * radii
        return lines, np.linalg.slogdet(peak.basis)[1] + (size - 1) * np.log(size / np.e) / 2

    @quiet
    def require_tails_to_fall(self) -> None:
        """The last safeguard against an improper posterior that no rule has caught.

        From each end of each axis, climb across it. Along a ridge the density is still high there.
        """
        target, peak = self.target, self.target.peak
        if (remedy := target.remedy()) is None:
            return
        if not peak.height > NO_DIGITS:
            raise out_of_range()
        errors = np.sqrt(np.diag(peak.covariance))
        for axis in np.flatnonzero((errors > 1.0) | (not peak.is_confirmed)).tolist():
            if _is_held_by_its_prior(target, axis):
                continue
            for side in (-1.0, 1.0):
                end = target.followed(peak, axis, side, fall=12.0, reach=1e6, tolerance=1e-3)[-1]
                if end.height > peak.height - 12.0:
                    raise too_diffuse(remedy)


def _is_held_by_its_prior(target: Target, axis: int) -> bool:
    """Whether the axis is a shape whose prior falls too fast for any ridge to run along it."""
    model = target.likelihood.model
    if axis not in target.coordinates.shape_axes or model.has_joint_prior:
        return False
    prior = model.priors[target.coordinates.names[axis]]
    at_zero, at_infinity, rate, *_ = prior.tails
    return prior.is_proper and at_zero >= 0.5 and (rate > 0 or at_infinity <= -0.5)
