"""The few facts about data and priors on which the existence rules rest."""

import math
from functools import cached_property
from typing import Self

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import Tails
from gemcmc.vocabulary.spec import ModelSpec, kinds_of_row

SAME_AGE = 1e-12  # readings this close differ only by rounding
ONE_AGE = "the data are consistent with every unit failing at one and the same age"
ALL_FOUND_FAILED = "every unit was found already failed"

Ages = tuple[Floats, Floats]  # on a log scale, with the number of units at each


class Evidence:
    """Counts of units, and the ages that bound their lives.

    Attributes:
        located: Failures that are exact, or in an interval that starts after 0.
        seen_working_from_new: Units that entered new and are not left-censored.
        ends: The failures' upper ends.
        watched: Ages at which units were seen working; entries count negatively.
    """

    def __init__(
        self,
        exact: Ages,
        left: Ages,
        right: Ages,
        entry: Ages,
        interval: Ages,
        interval_end: Floats,
    ) -> None:
        self.exact = float(exact[1].sum())
        self.located = self.exact + float(interval[1].sum())
        self.failures = self.located + float(left[1].sum())
        self.survivors = float(right[1].sum())
        self.late = float(entry[1].sum())
        self.seen_working_from_new = self.located + self.survivors - self.late
        self.ends = _joined(exact, left, (interval_end, interval[1]))
        self.watched = _joined(exact, right, interval, (entry[0], -entry[1]))

    @classmethod
    @quiet
    def of(cls, data: Lifetimes) -> Self:
        kinds = kinds_of_row(data.lower, data.upper, data.entry)
        columns = {"left": data.upper, "entry": data.entry}
        ages = {
            kind: (np.log(columns.get(kind, data.lower)[rows]), data.counts[rows].astype(float))
            for kind, rows in kinds.items()
        }
        return cls(**ages, interval_end=np.log(data.upper[kinds["interval"]]))

    @cached_property
    def first_failure(self) -> float:
        return float(self.ends[0].min(initial=math.inf))

    @cached_property
    def last_working(self) -> float:
        ages, weight = self.watched
        if not self.late:
            return float(ages.max(initial=-math.inf))
        distinct, index = np.unique(ages, return_inverse=True)
        return float(distinct[np.bincount(index, weight) > 0].max(initial=-math.inf))

    @property
    def one_age_fits_all(self) -> bool:
        return self.last_working <= self.first_failure + SAME_AGE

    def leaves_a_gap_after(self, age: float) -> bool:
        """Whether no unit is known to have failed until some time after this age."""
        return self.first_failure > age + SAME_AGE

    @property
    def none_failed(self) -> str:
        if self.survivors > 1:
            return f"none of the {self.survivors:,.0f} units failed"
        return "no unit failed"

    @property
    def counted_located(self) -> str:
        return "one failure" if self.located == 1 else f"{self.located:,.0f} failures"


def tails_of(model: ModelSpec, name: str) -> Tails:
    """A known value is a prior that vanishes everywhere else."""
    if name in model.priors:
        return model.priors[name].tails
    value = model.known.get(name, 1.0)
    return Tails(math.inf, -math.inf, math.inf, value, value)


def is_unbounded(tails: Tails) -> bool:
    """Whether the prior has infinite mass at large values."""
    return tails.rate == 0 and tails.at_infinity >= 0


def _joined(*groups: Ages) -> Ages:
    ages, weights = zip(*groups, strict=True)
    return np.concatenate(ages), np.concatenate(weights)
