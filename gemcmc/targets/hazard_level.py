"""Under proportional hazards and a flat prior, the level of the hazard has a gamma conditional.

With n exact failures, and any survivors, a factor θ on every hazard gives the likelihood
θ ** n exp(-θ H), where H is the summed cumulative hazard. Here θ = exp(-unit × the last axis).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.peaks import WIDEST, Peak
from gemcmc.targets.target import Target
from gemcmc.vocabulary.priors import Flat, Gamma

_FLAT = Flat(), Gamma.jeffreys()  # in log life


class HazardLevel(NamedTuple):
    """The last axis of such a target."""

    target: Target
    unit: float

    @classmethod
    def of(cls, target: Target) -> "HazardLevel | None":
        likelihood, unit = target.likelihood, target.coordinates.level_unit
        model, data = likelihood.model, likelihood.data
        if unit is None or not likelihood.has_hazards or target.log_prior is None:
            return None
        if model.has_joint_prior or model.priors[target.coordinates.names[-1]] not in _FLAT:
            return None
        # Late entry has the same form, but its hazard would be a difference that loses digits.
        is_plain = np.all(data.exact | data.right_censored) and not data.entry.any()
        return cls(target, unit) if is_plain and data.failures else None

    @property
    def shape(self) -> float:
        return float(self.target.likelihood.data.failures)

    def marginal(self, outer: Sequence[Floats]) -> tuple[Floats, Floats]:
        """Given the other axes: their log density up to a constant, and θ's log rate."""
        level = np.zeros(len(outer[0]) if len(outer) else 1)
        logs, log_jacobian = self.target.coordinates.logs([*outer, level])
        log_hazards, log_rate = self.target.likelihood.hazards(logs)
        integrated = log_hazards - self.shape * log_rate
        return self.target.with_prior(integrated, logs, log_jacobian), log_rate

    def peak(self, outer: Sequence[Floats]) -> Peak:
        (log_density, log_rate), n = self.marginal(outer), self.shape
        position = np.where(log_density > -np.inf, (log_rate - np.log(n)) / self.unit, 0.0)
        scale = np.full(len(position), (n * self.unit**2 + WIDEST**-2) ** -0.5)
        return Peak(position, scale, log_density + n * (np.log(n) - 1))

    def lines(
        self, outer: Sequence[Floats], offsets: Floats
    ) -> tuple[Floats, dict[str, Floats], Peak]:
        """At so many scales from each peak: the log density per scale, and the logs."""
        peak = self.peak(outer)
        away = peak.scale[0] * offsets
        fall = self.shape * (self.unit * away + np.expm1(-self.unit * away))
        levels = peak.position[:, None] + away
        logs = self.target.logs([*(np.repeat(y, len(away)) for y in outer), levels.ravel()])
        log_density = (peak.height + np.log(peak.scale))[:, None] - fall
        return log_density, {name: log.reshape(levels.shape) for name, log in logs.items()}, peak

    def logs(self, outer: Sequence[Floats], log_theta: Floats) -> dict[str, Floats]:
        return self.target.logs([*outer, log_theta / -self.unit])
