"""Maximum likelihood by nested profiles. A peak counts only once Newton's method confirms it."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from gemcmc.core.clocks import LOG_TIME
from gemcmc.core.columns import Floats
from gemcmc.core.compression import compress
from gemcmc.core.existence import no_mle, require_room_for_mle
from gemcmc.core.lifetimes import Lifetimes
from gemcmc.core.likelihood import Likelihood
from gemcmc.core.logmath import quiet
from gemcmc.core.priors import Gamma
from gemcmc.core.spec import PARAMETERS, ModelSpec
from gemcmc.engines import complete_mle
from gemcmc.engines.surface import Surface
from gemcmc.results.stencil import Stencil, at_centre, offsets

_FLAT = Gamma(shape=0, rate=0)
_LEAST_PROMINENCE = 1e-4  # a peak must beat the limits at infinity by this much
_LOG_Z_SCAN = np.array(
    [-1e9, -1e6, -1e4, -1e3, -200, -60, -25, -10, -5, -2, 0, 1, 2, 3, 5, 9, 15, 22]
)
_LOG_BETA_SCAN = np.array([-8.0, -6, -4.5, -3, -2, -1, 0, 0.7, 1.4, 2, 3, 4, 5, 6.5, 8, 10, 13, 16])
_TWO_POINTS = "a distribution with all its mass at 0 and at infinity"


class Summit:
    """The likelihood's peak; building one raises if there is none."""

    @quiet
    def __init__(self, model: ModelSpec, data: Lifetimes) -> None:
        self.model, self._data = model, data
        is_plain = model.free == ("alpha", "lam") and model.clock is LOG_TIME
        if is_plain and not model.log_known("beta") and data.is_complete:
            alpha, lam, loglik = complete_mle.solve(data.lower, data.counts.astype(float))
            if math.isfinite(loglik):
                self.logs, self.loglik = {"alpha": float(alpha), "lam": float(lam)}, float(loglik)
                return
        require_room_for_mle(model, self._full)
        self.logs = self._search()
        self.logs = {name: at_centre(log) for name, log in self.stencil.logs.items()}
        self.loglik = float(self._full(model.law(self.logs)))

    @cached_property
    @quiet
    def stencil(self) -> Stencil:
        stencil = _confirmed(self.model, self._short, self.logs)
        if self._short is not self._full:
            corners = self.model.law({n: log[[0, -1]] for n, log in stencil.logs.items()})
            exact = self._full(corners)
            if np.any(np.abs(self._short(corners) - exact) > 1e-6 + 1e-14 * np.abs(exact)):
                return _confirmed(self.model, self._full, self.logs)
        return stencil

    def profile(self, name: str, log_value: float) -> float:
        return float(self._surface({name: log_value}).profile([])[0])

    @cached_property
    def _full(self) -> Likelihood:
        return Likelihood.of(self._data, self.model.clock)

    @cached_property
    def _short(self) -> Likelihood:
        return compress(self._full, 64) or self._full

    def _surface(self, held: Mapping[str, float]) -> Surface:
        known = {n: self.model.log_known(n) for n in PARAMETERS if n not in self.model.free}
        priors = {name: _FLAT for name in self.model.free if name not in held}
        return Surface(self._short, priors, {**known, **held}, spread=0.03)

    def _search(self) -> dict[str, float]:
        surface = self._surface({})
        fixed: list[Floats] = []
        if surface.outer:
            rows = self._short
            spread = -rows.earliest or 1.0
            scan = _LOG_Z_SCAN if surface.axes[0] == "lam" else _LOG_BETA_SCAN - math.log(spread)
            heights = surface.profile([scan])
            peak = surface.peak_from([], scan[heights.argmax(), None, None], 1e-3)
            for rising, limit in ((False, heights[0]), (True, heights[-1])):
                if limit >= max(heights[0], heights[-1], peak.height[0] - _LEAST_PROMINENCE):
                    raise no_mle(self._ridge(surface.axes[0], rising))
            fixed.append(peak.position)
        while len(fixed) < len(surface.axes):
            fixed.append(surface.peak(fixed, 1e-4).position)
        curves, logs = surface.curves(fixed[: len(surface.outer)])
        if "alpha" in surface.axes:
            logs["alpha"] = fixed[-1]
            if curves.at(fixed[-1] - 40) >= curves.at(fixed[-1]) - _LEAST_PROMINENCE:
                raise no_mle(self._ridge("alpha", False))
        return {name: float(logs[name][0]) for name in self.model.free}

    def _ridge(self, name: str, rising: bool) -> str:
        free, rows = self.model.free, self._short
        located = rows.exact_units + rows.interval.weight.sum()
        if name == "beta" and rising:
            path = "beta → ∞ and alpha → 0" if "alpha" in free else "beta → ∞"
            limit = "the power-function distribution, F = (x / end) ** k, with a sharp upper end"
            limit = limit if "alpha" in free else "a distribution with no spread"
        elif name == "beta" and located and "lam" in free:
            is_frechet = "alpha" in free and rows.entry.weight.sum() < self._data.units
            path = "beta → 0 and alpha → ∞" if is_frechet else "beta → 0 and lam → ∞"
            limit = "the Fréchet (inverse Weibull)" if is_frechet else "a Pareto or Fréchet"
            limit += " distribution"
        elif name == "alpha":
            path, limit = "alpha → 0", "a distribution seen only through its late entrants"
        else:
            path = f"{name} → {'∞' if rising else 0}"
            limit = "a distribution with no spread" if rising else _TWO_POINTS
        return f"the likelihood is highest along a ridge on which {path}, toward {limit}"


def _confirmed(model: ModelSpec, likelihood: Likelihood, start: Mapping[str, float]) -> Stencil:
    """Newton steps on a stencil, which each step re-aligns with the curvature."""
    names, size = model.free, len(model.free)
    # In EW, lam moves with beta so as to hold z at the latest reading.
    anchor = likelihood.origin if {"lam", "beta"} <= set(names) else 0.0
    centre = np.array([start[name] for name in names])
    if anchor:
        centre[names.index("lam")] += math.exp(start["beta"]) * anchor
    basis, loglik = np.eye(size) * (likelihood.failures + 1) ** -0.5, np.zeros(1)
    if abs(start.get("alpha", 0.0)) > 10:
        basis /= abs(start["alpha"])  # the ridge narrows as alpha grows
    for _ in range(25):
        # Wide enough to rise above rounding, and short enough for the ridge to be straight.
        wanted = 0.08 * max(1.0, abs(at_centre(loglik)) / 1e5) ** (1 / 3)
        steps = np.minimum(wanted, 0.04 / np.abs(basis).max(axis=0))
        logs = dict(zip(names, centre[:, None] + basis @ offsets(steps), strict=True))
        if anchor:
            logs["lam"] = logs["lam"] - np.exp(logs["beta"]) * anchor
        loglik = likelihood(model.law(logs))
        stencil = Stencil(logs, steps, loglik)
        slope, bend = stencil.gradient(loglik), -stencil.hessian(loglik)
        if not np.isfinite(bend).all():
            break
        rounding = 1e-8 + 3e-14 * (abs(at_centre(loglik)) + np.abs(centre).max()) / steps.min() ** 2
        if max(np.abs(slope).max(), np.abs(bend - np.eye(size)).max()) < min(rounding, 1e-2):
            return stencil
        values, vectors = np.linalg.eigh(bend)
        whiten = vectors * np.maximum(np.abs(values), 1e-10) ** -0.5 @ vectors.T
        move = whiten @ slope
        basis = basis @ whiten
        centre = centre + basis @ move / max(1.0, 2 * np.linalg.norm(move))
    raise no_mle(
        "the likelihood is flat along a ridge, and has no single peak that can be resolved"
    )
