"""Simulated life tests. Every stream derives from the seed, the experiment and the replication."""

import copy
import hashlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.vocabulary import schemes
from gemcmc.vocabulary.distributions import Distribution, ExponentiatedDistribution
from gemcmc.vocabulary.lifetimes import Lifetimes, as_lifetimes
from gemcmc.vocabulary.priors import Prior
from gemcmc.vocabulary.quantities import Quantity
from gemcmc.vocabulary.records import Records
from gemcmc.vocabulary.spec import PARAMETERS
from gemcmc.vocabulary.time_scales import LOG_TIME, TimeScale

_TIMED = (schemes.Complete, schemes.Stopped, schemes.Progressive, schemes.RandomCensoring)
_UNITS_IN_A_BLOCK = 20_000


class Stream(IntEnum):
    TRUTH = 0
    DATA = 1
    FIT = 2


@dataclass(frozen=True)
class Truth:
    """Each parameter's value, or the prior that each replication draws it from."""

    values: Mapping[str, float | Prior]
    baseline: TimeScale | None = None


@dataclass(frozen=True)
class Experiment:
    """A `rerun` above 0 has the same data but for their last digits, and other samplers' draws."""

    truth: Truth
    n: int
    scheme: schemes.Scheme
    rerun: int = 0

    def labels(self) -> dict[str, Any]:
        """The columns that name it in a table."""
        values = {k: _name(v) if isinstance(v, Prior) else v for k, v in self.truth.values.items()}
        return {**values, "n": self.n, "scheme": _name(self.scheme)}

    @cached_property
    def key(self) -> int:
        """From what the experiment is, so that it keeps its samples when the grid changes."""
        return int.from_bytes(hashlib.sha256(repr(self.labels()).encode()).digest()[:4])

    def block(self, can_batch: Sequence[bool]) -> int:
        """How many replications are computed together: few, if the estimators may be slow."""
        most = 10
        if any(can_batch) and isinstance(self.scheme, _TIMED):
            most = 250 if all(can_batch) else 50
        return min(most, max(_UNITS_IN_A_BLOCK // self.n, 1))


class Sample:
    """Consecutive replications of an experiment."""

    def __init__(self, experiment: Experiment, seed: int, replications: range) -> None:
        self.experiment, self.replications, self._seed = experiment, replications, seed
        self.size = len(replications)
        self.logs = self._true_logs()
        self._observed: list[Lifetimes] = []
        scheme, n = experiment.scheme, experiment.n
        if isinstance(scheme, schemes.BuiltIn):
            stream = self._sequence(Stream.DATA)
            self.records = scheme.observe_many(self._law(np.s_[:, None]), n, stream, replications)
        else:
            for test in range(self.size):
                rng = self.generator(Stream.DATA, test)
                self._observed.append(as_lifetimes(scheme.observe(self._law(test), n, rng)))
            self.records = Records.stacked(self._observed)

    def data(self, test: int) -> Lifetimes:
        scheme = self.experiment.scheme
        if isinstance(scheme, schemes.BuiltIn):
            data = scheme.lifetimes(self.records, test)
        else:
            data = self._observed[test]
        if rerun := self.experiment.rerun:
            # A sampler's stream depends on the data, even where the user's function fixes the seed.
            data, factor = copy.copy(data), 1 + rerun * 2.0**-44
            data.lower, data.upper, data.entry = (
                factor * times for times in (data.lower, data.upper, data.entry)
            )
        return data

    def truth(self, quantity: Quantity) -> Floats:
        return quantity.scale.unlink(quantity.linked(self._law(np.s_[:])))

    def generator(self, stream: Stream, test: int) -> np.random.Generator:
        rerun = [self.experiment.rerun] if self.experiment.rerun and stream is Stream.FIT else []
        return np.random.default_rng(self._sequence(stream, self.replications[test], *rerun))

    def _sequence(self, *path: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._seed, spawn_key=(self.experiment.key, *map(int, path)))

    def _law(self, index: Any) -> Distribution:
        alpha, lam, beta = (self.logs[name][index] for name in PARAMETERS)
        return ExponentiatedDistribution(
            alpha, lam, beta, self.experiment.truth.baseline or LOG_TIME
        )

    def _true_logs(self) -> dict[str, Floats]:
        values = self.experiment.truth.values
        priors = {name: value for name, value in values.items() if isinstance(value, Prior)}
        logs = {name: np.zeros(self.size) for name in PARAMETERS}
        for name, value in values.items():
            if not isinstance(value, Prior):
                logs[name][:] = math.log(value)
        for test in range(self.size if priors else 0):
            rng = self.generator(Stream.TRUTH, test)
            for name, prior in priors.items():
                logs[name][test] = prior.draw_logs(rng, 1)[0]
        return logs


def _name(thing: Any) -> str:
    """Its repr, without the memory addresses that differ from run to run."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(thing))
