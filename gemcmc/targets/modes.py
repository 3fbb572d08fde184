"""The likelihood of competing modes.

It factorises: each mode sees the others' failures as survivors. A failure of unknown mode, or one
known only to an interval, is a survivor to its lower age for every mode, times a coupling term.
"""

import copy
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import log_g
from gemcmc.targets.likelihood import BLOCK, Likelihood
from gemcmc.vocabulary.distributions.earliest import EarliestDistribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import Logs, ModelSpec

_CELLS = 24


def seen_by_mode(data: Lifetimes, is_failure: Any) -> Lifetimes:
    """The data with only these rows as failures, and all others as survivors."""
    seen = copy.copy(data)
    seen.upper, seen.scheme = np.where(is_failure, data.upper, np.inf), None
    return seen


def own_logs(logs: Logs, mode: str, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: logs[f"{mode}.{name}"] for name in names}


def coupling(law: EarliestDistribution, mode: str | None, lower: Floats, upper: Floats) -> Floats:
    """The log chance that a unit working at `lower` fails there or by `upper`, of this mode.

    The rows are either all exact or all intervals.
    """
    if np.all(lower == upper):
        return (law if mode is None else law.modes[mode]).log_hazard(lower)
    failing = log_g(law.log_added_hazard(upper - lower, lower))
    return failing if mode is None else failing + law.log_share(mode, lower, upper, _CELLS)


def groups_of_failures(
    data: Lifetimes, modes: tuple[str, ...], index: Any, rows: Any
) -> Iterator[tuple[str | None, Any]]:
    """Positions among the rows, by mode and by whether the age is exact."""
    failed, exact = ~data.right_censored[rows], data.exact[rows]
    for place, mode in [*enumerate(modes), (-1, None)]:
        for kind in (exact, ~exact):
            if len(chosen := np.flatnonzero(failed & kind & (index[rows] == place))):
                yield mode, chosen


class ModesLikelihood(Likelihood):
    """`parts` holds each mode's likelihood of the data that only it explains."""

    def __init__(
        self, model: ModelSpec, data: Lifetimes, parts: Mapping[str, Likelihood], index: Any
    ) -> None:
        self.model, self.data, self._parts = model, data, dict(parts)
        coupled = np.flatnonzero(~data.right_censored & ((index < 0) | ~data.exact))
        self._laws, self._coupled = model.laws_of(data), []
        for mode, chosen in groups_of_failures(data, tuple(parts), index, coupled):
            rows = coupled[chosen]
            weight = data.counts[rows].astype(float)
            if not any(part.model.columns for part in parts.values()):
                bounds = np.column_stack([data.lower[rows], data.upper[rows]])
                first, place = np.unique(bounds, True, True, axis=0)[1:]
                rows, weight = rows[first], np.bincount(place.ravel(), weight)
            self._coupled.append((mode, rows[:, None], weight))

    @property
    def is_factorised(self) -> bool:
        return not self._coupled

    @property
    def rows(self) -> int:
        coupled = sum(
            len(rows) * (1 if mode is None else _CELLS) for mode, rows, _ in self._coupled
        )
        return sum(part.rows for part in self._parts.values()) + coupled * len(self._parts)

    def __call__(self, logs: Logs) -> Floats:
        total = sum(part(own_logs(logs, m, part.model.free)) for m, part in self._parts.items())
        for mode, rows, weight in self._coupled:
            lower, upper, step = (
                self.data.lower[rows],
                self.data.upper[rows],
                BLOCK // len(rows) + 1,
            )
            for block in (slice(i, i + step) for i in range(0, np.size(total), step)):
                law: Any = self._laws({name: log[block] for name, log in logs.items()}, rows)
                total[block] += weight @ coupling(law, mode, lower, upper)  # type: ignore[index]
        return np.asarray(total)

    def approximations(self) -> Iterator[Likelihood]:
        """Each mode's next approximation, or its own rows once it has no more."""
        sources = {mode: part.approximations() for mode, part in self._parts.items()}
        while found := {m: s for m, each in sources.items() if (s := next(each, None)) is not None}:
            short = copy.copy(self)
            short._parts = self._parts | found
            short.tolerance = sum(part.tolerance for part in found.values())
            yield short
