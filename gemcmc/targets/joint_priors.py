"""A user's joint prior must be computable wherever the posterior has mass."""

import numpy as np

from gemcmc.numerics.errors import GemcmcError
from gemcmc.targets.target import Target
from gemcmc.vocabulary.ranges import RANGES

_NEGLIGIBLE, _FARTHEST = 14.0, 1e4


def require_joint_priors_to_hold(target: Target) -> None:
    """The engines take a NaN for a density of 0, which would cut the posterior short unseen.

    So follow the crest along each axis until it falls, and see what it fell on.
    """
    model, peak = target.likelihood.model, target.peak
    ends = [peak.position]
    for axis in range(target.size if np.isfinite(peak.height) else 0):
        for side in (-1.0, 1.0):
            path = [peak, *target.followed(peak, axis, side, fall=_NEGLIGIBLE, reach=_FARTHEST)]
            if path[-1].height == -np.inf:
                ends.append(_edge(target, path[-2].position, path[-1].position, peak.height))
    logs = target.logs(np.transpose(ends))
    for whose, term in model.joint_log_priors(logs).items():
        if (is_lost := np.isnan(term)).any():
            values = {
                n: RANGES[model.range_of(n)].unlink(log[is_lost][0]) for n, log in logs.items()
            }
            where = ", ".join(f"{name} = {value:.4g}" for name, value in values.items())
            raise GemcmcError(
                f"{whose} gives NaN at {where}, where the posterior still has mass. Its arithmetic "
                "fails there, or the posterior is improper.",
                "Give -inf for values that it rules out, or confine it with bounds=.",
            )


def _edge(target: Target, inside: np.ndarray, outside: np.ndarray, top: float) -> np.ndarray:
    """The first point past the edge, unless the density has become negligible before it."""
    points = np.linspace(inside, outside, 200, axis=1)
    heights = target.log_density(points)
    first = max(int(np.argmax(heights == -np.inf)), 1)
    return points[:, first] if heights[first - 1] > top - _NEGLIGIBLE else inside
