"""The four problems, and the log posterior that every peer is given."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import gemcmc as gm

CHAINS, DRAWS = 4, 10_000


class Timed(NamedTuple):
    draws: dict[str, np.ndarray]  # each of shape (chain, draw)
    cpu_seconds: float


@dataclass(frozen=True)
class Work:
    name: str
    times: np.ndarray
    units: int  # those beyond the times survived the last failure
    shape: float  # of every gamma prior
    rate: float
    has_beta: bool = False

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("alpha", "lam", "beta") if self.has_beta else ("alpha", "lam")

    @property
    def peer_draws(self) -> int:
        return DRAWS if self.units < 1000 else 2000

    @property
    def peer_seeds(self) -> int:
        return 7 if self.units < 1000 else 3

    def model(self) -> Any:
        family = gm.ExponentiatedWeibull if self.has_beta else gm.GeneralizedExponential
        return family(**{n: gm.Gamma(shape=self.shape, rate=self.rate) for n in self.parameters})

    def data(self) -> gm.Lifetimes:
        if self.units > len(self.times):
            return gm.Lifetimes.type2(self.times, n=self.units)
        return gm.Lifetimes(self.times)

    def start(self) -> np.ndarray:
        """Peers start at the posterior's median, which costs them nothing."""
        exact = self.model().integrate(self.data())
        return np.log([exact.quantile(name, 0.5) for name in self.parameters])

    def log_posterior(self, logs: Any, xp: Any) -> Any:
        """In the logs of the parameters, with any array library `xp`. Times run along axis 0."""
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

    def named(self, logs: np.ndarray) -> dict[str, np.ndarray]:
        """From logs of the shape (chain, draw, parameter)."""
        return {name: np.exp(logs[..., k]) for k, name in enumerate(self.parameters)}


def workloads() -> dict[str, Work]:
    bearings = np.sort(gm.datasets.load("ball_bearings").lower)
    large = gm.genexp(alpha=0.6, lam=2).rvs(10_000, 1)
    works = (
        Work("W1", bearings, 23, 0.001, 0.001),
        Work("W2", bearings[:15], 23, 0.001, 0.001),
        Work("W3", large, 10_000, 0.001, 0.001),
        Work("W4", bearings / 100, 23, 1.0, 0.1, has_beta=True),
    )
    return {work.name: work for work in works}
