"""Newton steps on a stencil, which each step re-aligns with the likelihood's curvature."""

import math
from collections.abc import Mapping

import numpy as np

from gemcmc.results.stencil import Stencil, at_centre, offsets
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood
from gemcmc.targets.refusals import no_mle
from gemcmc.vocabulary.spec import ModelSpec

_MOST_STEPS = 25


class Newton:
    """Keeps its place between calls, so that a finer likelihood needs only a step or two."""

    def __init__(
        self, start: Mapping[str, float], rows: ExponentiatedLikelihood, pivot: float
    ) -> None:
        names = self._names = list(start)
        self._centre, self._reach = np.array([*start.values()]), np.ones((len(names), 1))
        # In EW, lam moves with beta so as to hold z at the pivot; if it cannot, z moves fast.
        self._anchor, reading = 0.0, rows.origin + pivot
        if "beta" in start and "lam" in start:
            self._anchor = reading
            self._centre[names.index("lam")] += math.exp(start["beta"]) * reading
        elif "beta" in start:
            self._reach[names.index("beta")] += math.exp(start["beta"]) * abs(reading)
        self._basis = np.eye(len(names)) * (rows.failures + 1) ** -0.5 / self._reach
        if abs(start.get("alpha", 0.0)) > 10:
            self._basis /= abs(start["alpha"])  # the ridge narrows as alpha grows

    def confirm(self, model: ModelSpec, rows: ExponentiatedLikelihood) -> Stencil:
        """A stencil on which the likelihood is level and has unit curvature."""
        for _ in range(_MOST_STEPS):
            stencil = self._stencil(model, rows)
            slope, bend = stencil.gradient(stencil.loglik), -stencil.hessian(stencil.loglik)
            if not np.isfinite(bend).all():
                break
            terms = max(np.abs(log).max() for log in stencil.logs.values()) * (rows.failures + 1)
            noise = 3e-14 * (abs(at_centre(stencil.loglik)) + terms) / stencil.steps.min() ** 2
            error = max(np.abs(slope).max(), np.abs(bend - np.eye(len(bend))).max())
            if error < min(1e-8 + noise, 0.01):
                return stencil
            values, vectors = np.linalg.eigh(bend)
            whiten = vectors * np.maximum(np.abs(values), 1e-10) ** -0.5 @ vectors.T
            move = whiten @ slope
            self._basis = self._basis @ whiten
            self._centre = self._centre + self._basis @ move / max(1.0, 2 * np.linalg.norm(move))
        raise no_mle("the likelihood is flat along a ridge, with no peak that can be resolved")

    def _stencil(self, model: ModelSpec, rows: ExponentiatedLikelihood) -> Stencil:
        # Wide enough to rise above rounding, and short enough for the ridge to be straight.
        steps = np.minimum(0.08, 0.04 / np.abs(self._basis * self._reach).max(axis=0))
        points = self._centre[:, None] + self._basis @ offsets(steps)
        logs = dict(zip(self._names, points, strict=True))
        if self._anchor:
            logs["lam"] = logs["lam"] - np.exp(logs["beta"]) * self._anchor
        return Stencil(logs, steps, rows(model.law(logs)))
