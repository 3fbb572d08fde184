"""Coordinates in which searches for the parameters are well conditioned."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import ModelSpec


class Anchored(NamedTuple):
    """The free parameters' logs, with lam read at a typical age so that beta does not move it."""

    model: ModelSpec
    log_age: float

    @classmethod
    def of(cls, model: ModelSpec, data: Lifetimes) -> Self:
        return cls(model, float(np.median(np.log(data.upper[~data.right_censored]))))

    def law(self, position: Floats) -> Distribution:
        """The first axis of `position` runs over the free parameters."""
        logs = dict(zip(self.model.free, position, strict=True))
        if "lam" in logs:
            logs["lam"] = logs["lam"] - self._shift(logs)
        return self.model.law(logs)

    def position(self, logs: Mapping[str, float]) -> Floats:
        return np.array(
            [logs[n] + (self._shift(logs) if n == "lam" else 0) for n in self.model.free]
        )

    def _shift(self, logs: Mapping[str, float]) -> float:
        return self.model.law(logs).beta * self.log_age
