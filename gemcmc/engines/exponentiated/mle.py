"""Maximum likelihood by nested profiles. A peak counts only once Newton's method confirms it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from gemcmc.engines.exponentiated import complete_mle
from gemcmc.engines.exponentiated.newton import Newton
from gemcmc.engines.exponentiated.profiles import Profiles
from gemcmc.engines.mle.profile import Profile
from gemcmc.numerics.logmath import quiet
from gemcmc.results.maximum_likelihood import LikelihoodPeak
from gemcmc.results.stencil import Stencil, at_centre
from gemcmc.targets.exponentiated.existence import last_seen_working, require_room_for_mle
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood, compress
from gemcmc.targets.exponentiated.spec import PARAMETERS, ExponentiatedSpec
from gemcmc.targets.refusals import no_mle
from gemcmc.targets.target import Target
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.quantities import Parameter, Quantity
from gemcmc.vocabulary.spec import ModelSpec
from gemcmc.vocabulary.time_scales import LOG_TIME

_LEAST_PROMINENCE = 1e-4  # a peak must beat the limits at infinity by this much
_RIDGE_ENDS = {"alpha": (-16.0, math.inf), "beta": (-18.0, 18.0)}
_MOST_FAILURES = 1000.0  # larger counts are scaled down, which moves no peak


class ExponentiatedPeak(LikelihoodPeak):
    """The likelihood's peak; building one raises if there is none."""

    @quiet
    def __init__(
        self, model: ExponentiatedSpec, data: Lifetimes, target: Callable[[], Target]
    ) -> None:
        self.model, self._data, self._target = model, data, target
        self._latest: tuple[Quantity, Profile] | None = None
        is_plain = model.free == ("alpha", "lam") and model.time_scale is LOG_TIME
        if is_plain and not model.log_known("beta") and data.is_complete:
            alpha, lam, loglik = complete_mle.solve(data.lower, data.counts.astype(float))
            if math.isfinite(loglik):
                self.logs, self.loglik = {"alpha": float(alpha), "lam": float(lam)}, float(loglik)
                return
        require_room_for_mle(model, self._unscaled)
        self.logs = self._search()
        self.logs = {name: at_centre(log) for name, log in self.stencil.logs.items()}
        self.loglik = float(self._full(model.law(self.logs))) * self._shrinkage

    @cached_property
    @quiet
    def stencil(self) -> Stencil:  # type: ignore[override]
        stencil, factor = self._checked[1], self._shrinkage
        return Stencil(stencil.logs, stencil.steps * math.sqrt(factor), stencil.loglik * factor)

    def reach(self, quantity: Quantity) -> tuple[float, float]:
        has_ridge = isinstance(quantity, Parameter) and len(self.model.free) > 1
        return (has_ridge and _RIDGE_ENDS.get(quantity.label)) or super().reach(quantity)

    @quiet
    def profile(self, quantity: Quantity, linked: float, model: ModelSpec) -> float:
        if isinstance(quantity, Parameter) and quantity.name in self.model.free:
            return self._profile_of(quantity.name, linked)
        if self._latest is None or self._latest[0] is not quantity:
            target = self._target()
            top = target.climb(target.coordinates.position(self.logs), tolerance=1e-9)
            self._latest = quantity, Profile(target, top, quantity, model)
        return self.loglik + self._latest[1].drop_at(linked)

    def _profile_of(self, name: str, log_value: float) -> float:
        (rows, stencil), factor = self._checked, self._shrinkage
        top = self._profiles(rows, {name: log_value}, _LEAST_PROMINENCE / factor).top()
        return self.loglik + (top.height - at_centre(stencil.loglik)) * factor

    @cached_property
    def _checked(self) -> tuple[ExponentiatedLikelihood, Stencil]:
        """The fewest rows that give the full likelihood around the peak, and their stencil."""
        newton = Newton(self.logs, self._full, self._pivot)
        for panels in (16, 24, 32, 48, 144):
            if (short := compress(self._full, panels)) is None:
                break
            stencil = newton.confirm(self.model, short)
            # Eight points across the stencil; an error common to all of them moves nothing.
            across = np.linspace(0, len(stencil.loglik) - 1, 8).astype(int)
            exact = self._full(self.model.law({n: v[across] for n, v in stencil.logs.items()}))
            if np.ptp(stencil.loglik[across] - exact) < 1e-6:
                return short, stencil
        return self._full, newton.confirm(self.model, self._full)

    @cached_property
    def _shrinkage(self) -> float:
        return max(self._data.failures / _MOST_FAILURES, 1.0)

    @cached_property
    def _unscaled(self) -> ExponentiatedLikelihood:
        return ExponentiatedLikelihood.of(self._data, self.model.time_scale)

    @cached_property
    def _full(self) -> ExponentiatedLikelihood:
        return _divided(self._unscaled, self._shrinkage)

    @cached_property
    def _pivot(self) -> float:
        last = last_seen_working(self._unscaled)
        return last if last > -math.inf else 0.0

    def _profiles(
        self, rows: ExponentiatedLikelihood, held: Mapping[str, float], tolerance: float
    ) -> Profiles:
        known = {n: self.model.log_known(n) for n in PARAMETERS if n not in self.model.free}
        return Profiles(rows, self._pivot, {**known, **held}, tolerance)

    def _search(self) -> dict[str, float]:
        rows = compress(self._full, 8) or self._full
        # A peak that stands well clear of both limits needs only rough placing.
        for tolerance, margin in ((0.1, 2.0), (_LEAST_PROMINENCE, _LEAST_PROMINENCE)):
            profiles = self._profiles(rows, {}, tolerance)
            top = profiles.top()
            if not top.end_heights.max(initial=-math.inf) >= top.height - margin > -math.inf:
                break
        else:
            end = int(top.end_heights.argmax())
            far = profiles.logs_at(top.end_places[end])
            raise no_mle(_ridge(self.model, profiles.outer[0], bool(end), far))
        logs = profiles.logs_at(top.place)
        if "alpha" in self.model.free:
            lowered = logs["alpha"] - np.array([0.0, 40.0])
            here, below = rows(self.model.law({**logs, "alpha": lowered}))
            if below >= here - _LEAST_PROMINENCE > -math.inf:
                raise no_mle(_ridge(self.model, "alpha", False, logs))
        return {name: logs[name] for name in self.model.free}


def _ridge(model: ModelSpec, name: str, rising: bool, far: Mapping[str, float]) -> str:
    """Name the limit from where the other parameters have gone, at the ridge's far end."""
    path = f"{name} → {'∞' if rising else 0}"
    limit = "a distribution with no spread"
    if name == "alpha":
        limit = "a distribution seen only through its late entrants"
    elif name == "beta" and rising and "alpha" in model.free and far["alpha"] < 0:
        path += " and alpha → 0"
        limit = "the power-function distribution, F = (x / end) ** k, with a sharp upper end"
    elif name == "beta" and not rising and "lam" in model.free and far["lam"] > 3.5:
        is_frechet = "alpha" in model.free and far["alpha"] > 10
        path += " and alpha → ∞" if is_frechet else " and lam → ∞"
        limit = f"the {'Fréchet (inverse Weibull)' if is_frechet else 'Pareto'} distribution"
    elif not rising:
        limit = "a distribution with all its mass at 0 and at infinity"
    return f"the likelihood is highest along a ridge on which {path}, toward {limit}"


def _divided(likelihood: ExponentiatedLikelihood, factor: float) -> ExponentiatedLikelihood:
    if factor == 1:
        return likelihood
    exact, left, right, entry, interval = (
        rows._replace(weight=rows.weight / factor) for rows in likelihood.groups
    )
    return replace(
        likelihood,
        log_jacobian=likelihood.log_jacobian / factor,
        exact_units=likelihood.exact_units / factor,
        exact=exact,
        left=left,
        right=right,
        entry=entry,
        interval=interval,
    )
