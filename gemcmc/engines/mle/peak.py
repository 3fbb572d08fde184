"""The likelihood's peak. It counts only if it stands above the ends of every ridge through it."""

import math

import numpy as np

from gemcmc.engines.mle.profile import Profile
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import quiet
from gemcmc.numerics.newton import Maximum
from gemcmc.results.maximum_likelihood import LikelihoodPeak
from gemcmc.results.stencil import Stencil, at_centre, offsets
from gemcmc.targets.refusals import no_mle
from gemcmc.targets.target import Target
from gemcmc.vocabulary.quantities import Quantity
from gemcmc.vocabulary.ranges import RANGES
from gemcmc.vocabulary.spec import ModelSpec

_LEAST_PROMINENCE = 1e-4  # a peak must beat the limits at infinity by this much
_FALL = 12.0  # a ridge is followed until it has fallen this far
_SHAPE_REACH, _OTHER_REACH = 12.0, 1e4
_FLAT = 3.0  # an axis with a standard error above this may have no peak at all
_MOST_RESTARTS, _MOST_STEPS = 4, 25


class TargetPeak(LikelihoodPeak):
    """Building one raises if there is no peak."""

    @quiet
    def __init__(self, target: Target) -> None:
        self._target = target.shortened()
        self._top, self.stencil = _confirmed(self._target, highest_peak(self._target))
        self._latest: tuple[Quantity, ModelSpec, Profile] | None = None
        self.logs = {name: at_centre(log) for name, log in self.stencil.logs.items()}
        self.loglik = float(target.log_density(self._top.position[:, None])[0])

    @quiet
    def profile(self, quantity: Quantity, linked: float, model: ModelSpec) -> float:
        latest = self._latest
        if latest is None or latest[0] is not quantity or latest[1] is not model:
            latest = quantity, model, Profile(self._target, self._top, quantity, model)
        self._latest = latest
        return self.loglik + latest[2].drop_at(linked)


def highest_peak(target: Target, top: Maximum | None = None) -> Maximum:
    top = top or target.peak
    if not np.isfinite(top.height):
        raise no_mle("no parameter values give the data any probability")
    for _ in range(_MOST_RESTARTS):
        errors = np.sqrt(np.diag(top.covariance))
        shapes, higher = target.coordinates.shape_axes, None
        flat = np.argsort(-errors)[: np.sum(errors > _FLAT) if top.is_confirmed else None]
        for axis in dict.fromkeys([*shapes, *flat.tolist()]):
            # Far out on a ridge both ways look level, but only the way out stays so.
            for side in (1.0, -1.0) if top.position[axis] > 0 else (-1.0, 1.0):
                reach = _SHAPE_REACH if axis in shapes else _OTHER_REACH
                path = target.followed(top, axis, side, fall=_FALL, reach=reach)
                best = max(path, key=lambda found: found.height)
                slack = _LEAST_PROMINENCE + 1e-12 * abs(top.height)
                if path[-1].height >= max(top.height, best.height) - slack:
                    raise no_mle(_ridge(target, axis, top.position, path[-1].position))
                if best.height > (higher or top).height + slack:
                    higher = best
        if higher is None:
            return top
        top = target.climb(higher.position)
    raise no_mle("the likelihood has many peaks, and the search for the highest did not settle")


def _ridge(target: Target, axis: int, near: Floats, far: Floats) -> str:
    name = target.coordinates.names[axis]
    before, after = target.logs(np.column_stack([near, far]))[name]
    span = RANGES[target.likelihood.model.range_of(name)]
    end = span.high if after > before else span.low
    limit = {math.inf: "∞", -math.inf: "-∞"}.get(end, f"{end:g}")
    return f"the likelihood is highest along a ridge on which {name} → {limit}"


def _confirmed(target: Target, top: Maximum) -> tuple[Maximum, Stencil]:
    """Newton steps on a stencil, until the likelihood on it is level and has unit curvature."""
    position, basis = top.position, top.basis
    for _ in range(_MOST_STEPS):
        # Wide enough to rise above rounding, and short enough for a ridge to be straight.
        widest = 0.08 * max(1.0, abs(top.height) / 1e5) ** 0.5
        steps = np.minimum(widest, 0.04 / np.abs(basis).max(axis=0))
        points = position[:, None] + basis @ offsets(steps)
        loglik, logs = target.scored(points)
        free = {name: logs[name] for name in target.likelihood.model.free}
        stencil = Stencil(free, steps, loglik, target.coordinates.logs(list(points))[1])
        slope, bend = stencil.gradient(loglik), -stencil.hessian(loglik)
        if not np.isfinite(bend).all():
            break
        failures = target.likelihood.data.failures + 1
        terms = abs(top.height) + failures * max(np.abs(log).max() for log in free.values())
        error = max(np.abs(slope).max(), np.abs(bend - np.eye(len(bend))).max())
        if error < min(1e-7 + 3e-14 * terms / steps.min() ** 2, 0.01):
            return Maximum(position, basis, at_centre(loglik), bend, True), stencil
        values, vectors = np.linalg.eigh(bend)
        whiten = vectors * np.maximum(np.abs(values), 1e-10) ** -0.5 @ vectors.T
        move, basis = whiten @ slope, basis @ whiten
        position = position + basis @ move / max(1.0, 2 * np.linalg.norm(move))
    raise no_mle("the likelihood is flat along a ridge, with no peak that can be resolved")
