"""GE or EW under gamma priors, complete or stopped at a failure. Peers see the parameters' logs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import gemcmc as gm
from benchmarks.workloads.base import Work


@dataclass(frozen=True, eq=False, kw_only=True)
class Exponentiated(Work):
    units: int  # those beyond the times survived the last failure
    shape: float  # of every gamma prior
    rate: float
    has_beta: bool = False

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("alpha", "lam", "beta") if self.has_beta else ("alpha", "lam")

    def model(self) -> Any:
        family = gm.ExponentiatedWeibull if self.has_beta else gm.GeneralizedExponential
        return family(**{n: gm.Gamma(shape=self.shape, rate=self.rate) for n in self.parameters})

    def data(self) -> gm.Lifetimes:
        if self.units > len(self.times):
            return gm.Lifetimes.type2(self.times, n=self.units)
        return gm.Lifetimes(self.times)

    def start(self) -> np.ndarray:
        return np.log([self.exact.quantile(name, 0.5) for name in self.parameters])

    def log_posterior(self, point: Any, xp: Any) -> Any:
        """Many points at once lie along a second axis."""
        logs = [point[k] for k in range(len(self.parameters))]
        times = self.times if logs[0].ndim == 0 else self.times[:, None]
        alpha, lam, n = xp.exp(logs[0]), xp.exp(logs[1]), len(self.times)
        value = sum(self.shape * log - self.rate * xp.exp(log) for log in logs)
        if self.has_beta:
            beta = xp.exp(logs[2])
            z = lam * xp.exp(beta * np.log(times))
            value += n * logs[2] + beta * np.log(self.times).sum() - z.sum(axis=0)
        else:
            z = lam * times
            value -= lam * self.times.sum()
        log_g = xp.log(-xp.expm1(-z))
        value += n * (logs[0] + logs[1]) + (alpha - 1) * log_g.sum(axis=0)
        if self.units > n:
            value += (self.units - n) * xp.log(-xp.expm1(alpha * log_g[-1]))
        return value

    def named(self, points: np.ndarray) -> dict[str, np.ndarray]:
        return {name: points[..., k] for k, name in enumerate(self.parameters)}
