"""What a problem gives to our samplers and to their peers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import gemcmc as gm

CHAINS, DRAWS = 4, 10_000


class Timed(NamedTuple):
    logs: dict[str, np.ndarray]  # unbounded, so the log of a positive parameter; (chain, draw)
    cpu_seconds: float


class Mean(NamedTuple):
    value: float
    error: float


class PeerRun(NamedTuple):
    """How long and how often the peers run, which is less where they are slow."""

    seeds: int = 5
    other_seeds: int = 3  # for emcee and JAGS
    chains: int = CHAINS
    draws: int = DRAWS
    warmup: int = 500
    is_dense: bool = True  # the mass matrix: dense or low-rank, or else diagonal


@dataclass(frozen=True, eq=False, kw_only=True)
class Work(ABC):
    times: np.ndarray
    peer_run: PeerRun = field(default_factory=PeerRun)

    @abstractmethod
    def model(self) -> Any: ...

    @abstractmethod
    def data(self) -> gm.Lifetimes: ...

    @abstractmethod
    def log_posterior(self, point: Any, xp: Any) -> Any:
        """In the peers' coordinates, with any array library `xp`."""

    @abstractmethod
    def start(self) -> np.ndarray:
        """Peers start at the posterior's centre, which costs them nothing."""

    @abstractmethod
    def named(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Our parameters, unbounded, from points of the shape (chain, draw, coordinate)."""

    @cached_property
    def exact(self) -> Any:
        return self.model().integrate(self.data())

    @cached_property
    def reference(self) -> dict[str, Mean]:
        """What a run's means must agree with."""
        logs, weight = self.exact.weighted_logs()
        return {name: Mean(weight @ logs[name], 0.0) for name in self.exact.model.free}
