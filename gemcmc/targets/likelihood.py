"""The censored likelihood of any model, at many parameter values at once."""

import copy
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.compression import Rows, compressed, merged
from gemcmc.numerics.logmath import log_weighted_sum_exp
from gemcmc.numerics.progress import pulse
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import TERMS, Logs, ModelSpec, ages_of, kinds_of_row

BLOCK = 1 << 14  # elements per temporary array, so that each stays in the processor's cache

_FEWEST_POINTS = 32  # in a block, so that a row's own work is shared among several
_PANELS = (3, 8, 16, 48, 144, 432)
_MANY_ROWS = 1000  # for which the fewest panels are never enough
# Past this cumulative hazard at entry, a unit's two terms cancel and only rounding is left.
LARGEST_ENTRY_HAZARD = np.exp(25.0)


class Group(NamedTuple):
    """The rows that have one kind of term, as columns."""

    rows: Any
    ages: tuple[Floats, ...]
    weight: Floats


class Likelihood:
    """The log-likelihood as a function of the free parameters' logs.

    Attributes:
        tolerance: For an approximation, how far it may be from the full likelihood.
    """

    tolerance = 1e-6
    _is_rough = False

    def __init__(self, model: ModelSpec, data: Lifetimes) -> None:
        self.model, self.data = model, data
        self._laws, self._constant = model.laws_of(data), 0.0
        self._groups: dict[str, Group] = {}
        columns = data.lower, data.upper, data.entry
        for kind, chosen in kinds_of_row(*columns).items():
            if len(rows := np.flatnonzero(chosen)):
                ages: list[Any] = [column[rows] for column in ages_of(kind, *columns)]
                weight = data.counts[rows].astype(float)
                if not model.columns:  # then units of equal ages are alike
                    first, weight, *rest = merged(ages[0], weight, *ages[1:])
                    ages, rows = [first, *rest][: len(ages)], rows[: len(first)]
                self._groups[kind] = Group(rows[:, None], tuple(a[:, None] for a in ages), weight)

    @property
    def rows(self) -> int:
        """How many terms one evaluation costs."""
        return sum(len(group.weight) for group in self._groups.values())

    def __call__(self, logs: Logs) -> Floats:
        """Each of the logs is one-dimensional, with a value for each point."""
        size = len(next(iter(logs.values())))
        step = max(BLOCK // max(self.rows, 1), _FEWEST_POINTS)
        if size <= step:
            return self._total(logs, size)
        blocks = ({n: log[i : i + step] for n, log in logs.items()} for i in range(0, size, step))
        return np.concatenate([self._total(b, len(next(iter(b.values())))) for b in blocks])

    @property
    def has_hazards(self) -> bool:
        """Whether `hazards` serves: the rows are at hand, and the scale is a factor on hazard."""
        return self.model.has_proportional_hazards

    def hazards(self, logs: Logs) -> tuple[Floats, Floats]:
        """The failures' summed log hazard, and the log of all units' summed cumulative hazard.

        For exact failures and survivors, these two make the log-likelihood.
        """
        groups, exact, parts = self._groups.values(), self._groups["exact"], []
        ages, weight = np.vstack([g.ages[0] for g in groups]), np.hstack([g.weight for g in groups])
        size, step = len(next(iter(logs.values()))), max(BLOCK // self.rows, _FEWEST_POINTS)
        for start in range(0, size, step):
            law = self._laws({n: log[start : start + step] for n, log in logs.items()}, slice(0, 1))
            log_total = log_weighted_sum_exp(weight, law.log_cumulative_hazard(ages))
            parts.append((exact.weight @ law.log_hazard(*exact.ages), log_total))
        log_hazards, log_total = np.hstack(parts)
        return log_hazards + self._constant, log_total

    def rough(self) -> Self:
        """For scoring proposals. It may use single precision, so differences of it mean nothing."""
        rough = copy.copy(self)
        rough._is_rough = True
        return rough

    def approximations(self) -> Iterator["Likelihood"]:
        """Cheaper likelihoods, the cheapest first. Whoever uses one checks it against this."""
        for panels in () if self.model.columns else _PANELS[self.rows > _MANY_ROWS :]:
            if (short := self._compressed(panels)) is None:
                return
            yield short

    def _total(self, logs: Logs, size: int) -> Floats:
        pulse()
        total, step = np.full(size, self._constant), max(BLOCK // size, 1)
        shared = None if self.model.columns else self._laws(logs, slice(0, 1))
        for kind, (rows, ages, weight) in self._groups.items():
            part = np.zeros(size)
            for block in (slice(i, i + step) for i in range(0, len(weight), step)):
                law = shared or self._laws(logs, rows[block])
                part += weight[block] @ getattr(law, TERMS[kind])(*(a[block] for a in ages))
            if kind == "entry":
                part = np.where(part > -LARGEST_ENTRY_HAZARD * weight.sum(), -part, -np.inf)
            total += part
        return total

    def _compressed(self, panels: int) -> Self | None:
        short = copy.copy(self)
        short._groups = dict(self._groups)
        for kind, (rows, ages, weight) in self._groups.items():
            first = ages[0][:, 0]
            width = np.log1p((ages[1][:, 0] - first) / first) if len(ages) > 1 else None
            if found := compressed(Rows(np.log(first), weight, width), panels):
                (u, weight, width), constant = found
                ends = [u] if width is None else [u, u + width]
                ages = tuple(np.exp(end)[:, None] for end in ends)
                short._groups[kind] = Group(rows[: len(u)], ages, weight)
                short._constant += constant
        return short if short.rows < self.rows else None
