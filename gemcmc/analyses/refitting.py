"""Fit a model to many data sets that resemble one, each search starting from that one's fit."""

from functools import lru_cache

import numpy as np

from gemcmc.analyses.anchored import Anchored
from gemcmc.engines.exponentiated.surface import ExponentiatedSurface
from gemcmc.numerics.columns import Floats
from gemcmc.targets.exponentiated.existence import require_room_for_mle
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood, compress
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import PARAMETERS, ModelSpec

_MOST_STEPS = 60
_RESCALINGS = 4
_FLATTEST = 1e-3  # a curvature this far below the first fit's is a ridge, not a peak


class Refitter:
    """Maximum likelihood; building one raises if the data have no estimate.

    With both of EW's shapes free the likelihood often has no peak, so their default priors are
    added to it. A bootstrap is valid for any estimator that treats data and replicates alike.

    Attributes:
        is_penalised: Whether those priors were added.
        logs: The logs of the free parameters, fitted to the given data.
        tolerance: How far a refit may be from its peak, in standard errors.
    """

    def __init__(self, model: ModelSpec, data: Lifetimes) -> None:
        self.is_penalised = {"alpha", "beta"} <= set(model.free)
        self._model, self._penalties = model, {name: model.defaults[name] for name in model.free}
        self.logs, rows = self._searched(data), self._rows(data)
        self._axes, size = Anchored.of(model, data), len(model.free)
        self._centre = self._axes.position(self.logs)
        # The narrowest stencil whose second differences stand clear of rounding.
        self._step = max(1e-3, 2e-4 * float(np.abs(rows(model.law(self.logs)))) ** 0.25)
        self.tolerance = max(1e-4, self._step**2)
        self._stencil = self._step * (np.indices((3,) * size).reshape(size, -1) - 1.0)
        self._basis = np.eye(size) * (rows.failures + 1) ** -0.5
        for _ in range(_RESCALINGS):  # until a unit step along any axis is one standard error
            values, vectors = np.linalg.eigh(self._expansion(rows, np.zeros(size))[2])
            self._basis = self._basis @ (vectors * np.maximum(np.abs(values), 1e-6) ** -0.5)

    def refit(self, data: Lifetimes) -> Distribution:
        from scipy.optimize import minimize

        rows = self._rows(data)
        expansion = lru_cache(1)(lambda *offset: self._expansion(rows, np.array(offset)))
        found = minimize(
            lambda offset: expansion(*offset)[:2],
            np.zeros(len(self._centre)),
            method="trust-exact",
            jac=True,
            hess=lambda offset: expansion(*offset)[2],
            options={"gtol": self.tolerance, "maxiter": _MOST_STEPS, "initial_trust_radius": 3},
        )
        if found.success and found.fun < np.inf and np.linalg.eigvalsh(found.hess)[0] > _FLATTEST:
            return self._axes.law(self._centre + self._basis @ found.x)
        return self._model.law(self._searched(data))

    def distance(self, data: Lifetimes) -> float:
        """About how many standard errors the fit to these data lies from the first one."""
        cost, slope, _ = self._expansion(self._rows(data), np.zeros(len(self._centre)))
        return float(np.linalg.norm(slope)) if cost < np.inf else np.inf

    def _rows(self, data: Lifetimes) -> ExponentiatedLikelihood:
        rows = ExponentiatedLikelihood.of(data, self._model.time_scale)
        require_room_for_mle(self._model, rows)
        return compress(rows, 64) or rows

    def _searched(self, data: Lifetimes) -> dict[str, float]:
        """The peak, by a search that needs no start."""
        model = self._model
        if not self.is_penalised:
            return model.peak(data)
        known = {name: model.log_known(name) for name in PARAMETERS if name not in model.free}
        surface = ExponentiatedSurface(self._rows(data), self._penalties, known, spread=0.03)
        peak: list[Floats] = []
        for _ in surface.axes:
            peak.append(surface.peak(peak, 1e-4).position)
        logs = surface.outer_logs(peak[:-1])[0] | {"alpha": peak[-1]}
        return {name: float(logs[name][0]) for name in model.free}

    def _expansion(
        self, rows: ExponentiatedLikelihood, offset: Floats
    ) -> tuple[float, Floats, Floats]:
        """The value, gradient and Hessian of what is minimised; infinite where out of range."""
        size = len(offset)
        law = self._axes.law(self._centre[:, None] + self._basis @ (offset + self._stencil.T).T)
        cost = -rows(law)
        if self.is_penalised:
            cost -= self._penalties["alpha"].log_density(law.log_alpha)
            cost -= self._penalties["beta"].log_density(law.log_beta)
        if not np.isfinite(cost).all():
            return np.inf, np.zeros(size), np.eye(size)
        middle, unit = len(cost) // 2, 3 ** np.arange(size)[::-1]  # index steps along each axis
        rise = cost - cost[middle]
        slope = (rise[middle + unit] - rise[middle - unit]) / (2 * self._step)
        across, against = unit[:, None] + unit, unit[:, None] - unit
        np.fill_diagonal(across, unit)
        even = rise + rise[::-1]
        bend = (even[middle + across] - even[middle + against]) * (1 + 3 * np.eye(size)) / 4
        return float(cost[middle]), slope, bend / self._step**2
