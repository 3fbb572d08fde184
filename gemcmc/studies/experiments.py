"""Simulated life tests. Every stream derives from the seed, the experiment and the replication."""

import copy
import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from gemcmc.models import simulation
from gemcmc.models.model import Model
from gemcmc.numerics.columns import Floats
from gemcmc.vocabulary import schemes
from gemcmc.vocabulary.covariates import Covariates
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import Prior
from gemcmc.vocabulary.quantities import Quantity
from gemcmc.vocabulary.records import Records

_TIMED = (schemes.Complete, schemes.Stopped, schemes.Progressive, schemes.RandomCensoring)
_UNITS_IN_A_BLOCK = 20_000
# The tables' own columns, which a coefficient's name must not displace.
_TAKEN = re.compile(
    "n|design|scheme|estimator|quantity|truth|replications?|missing(_intervals)?|warned|note|target"
    "|estimate|low|high|(mean|bias|mse|risk_.*|coverage|width|failures|duration|.*demonstrated)(_se)?"
)


class Stream(IntEnum):
    TRUTH = 0
    DATA = 1
    FIT = 2


@dataclass(frozen=True)
class Truth:
    """The model that gives the lives, and each parameter's value or the prior that each
    replication draws it from."""

    model: Model
    values: simulation.Values


@dataclass(frozen=True)
class Experiment:
    """A test plan under one truth.

    Attributes:
        design: The units' conditions, if they have any.
        design_number: Which of several designs that is, from 1.
        at: The condition that the quantities are about.
        rerun: Above 0, the data are the same but for their last digits, and samplers' draws differ.
    """

    truth: Truth
    n: int
    scheme: schemes.Scheme
    design: Covariates | None = None
    design_number: int | None = None
    at: Mapping[str, Any] | None = None
    rerun: int = 0

    def labels(self) -> dict[str, Any]:
        """The columns that name it in a table."""
        values = {
            f"true {name}" if _TAKEN.fullmatch(name) else name: _name(x)
            if isinstance(x, Prior)
            else x
            for name, x in self.truth.values.items()
        }
        design = {} if self.design_number is None else {"design": self.design_number}
        return {**values, **design, "n": self.n, "scheme": _name(self.scheme)}

    @cached_property
    def key(self) -> int:
        """From what the experiment is, so that it keeps its samples when the grid changes."""
        labels = {name: label for name, label in self.labels().items() if name != "design"}
        return int.from_bytes(hashlib.sha256(repr(labels).encode(errors="replace")).digest()[:4])

    def block(self, can_batch: Sequence[bool]) -> int:
        """How many replications are computed together: few, if the estimators may be slow."""
        most = 10
        if any(can_batch) and isinstance(self.scheme, _TIMED):
            most = 250 if all(can_batch) else 50
        return min(most, max(_UNITS_IN_A_BLOCK // self.n, 1))

    def fixed(self, model: Model) -> Model:
        """The model with the terms and levels that this design gives it."""
        return simulation.for_units(model, self.units, self.truth.values)

    @property
    def units(self) -> Covariates:
        return self.design or Covariates({}, self.n)

    def asked_of(self, fit: Any) -> Any:
        """A fit or a model at the condition, if it has conditions."""
        model = getattr(fit, "model", fit)
        is_conditional = isinstance(model, Model) and set(model.columns) - {model.mode_column}
        return fit.at(self.at) if self.at is not None and is_conditional else fit


class Sample:
    """Consecutive replications of an experiment."""

    def __init__(self, experiment: Experiment, seed: int, replications: range) -> None:
        self.experiment, self.replications, self._seed = experiment, replications, seed
        self.size = len(replications)
        self._logs = self._true_logs()
        self._observed: list[Lifetimes] = []
        model, scheme, n = experiment.truth.model, experiment.scheme, experiment.n
        if isinstance(scheme, schemes.BuiltIn) and not (model.columns or experiment.design):
            law = model.law({name: log[:, None] for name, log in self._logs.items()})
            self.records = scheme.observe_many(law, n, self._sequence(Stream.DATA), replications)
            simulation.require_an_end(law, self.records.lower, scheme)
            return
        for test in range(self.size):
            logs, rng = (
                {k: log[test] for k, log in self._logs.items()},
                self.generator(Stream.DATA, test),
            )
            self._observed.append(simulation.observe(model, logs, experiment.units, scheme, rng))
        self.records = Records.stacked(self._observed)

    def data(self, test: int) -> Lifetimes:
        scheme = self.experiment.scheme
        if isinstance(scheme, schemes.BuiltIn) and not self._observed:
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
        return quantity.scale.unlink(quantity.linked(self._law))

    def true_log(self, name: str) -> Floats:
        return np.broadcast_to(self._law.log_of(name), self.size)

    def generator(self, stream: Stream, test: int) -> np.random.Generator:
        rerun = [self.experiment.rerun] if self.experiment.rerun and stream is Stream.FIT else []
        return np.random.default_rng(self._sequence(stream, self.replications[test], *rerun))

    def _sequence(self, *path: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._seed, spawn_key=(self.experiment.key, *map(int, path)))

    @cached_property
    def _law(self) -> Distribution:
        return self.experiment.asked_of(self.experiment.truth.model).law(self._logs)

    def _true_logs(self) -> dict[str, Floats]:
        model, values = self.experiment.truth.model, self.experiment.truth.values
        is_drawn = model.latent or any(isinstance(value, Prior) for value in values.values())
        tests = range(self.size if is_drawn else 1)
        drawn = [
            simulation.drawn_logs(model, values, self.generator(Stream.TRUTH, k)) for k in tests
        ]
        return {name: np.resize([each[name] for each in drawn], self.size) for name in drawn[0]}


def _name(thing: Any) -> str:
    """Its repr, without the memory addresses that differ from run to run."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(thing))
