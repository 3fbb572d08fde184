"""Points with importance weights, as `integrate` gives above three parameters."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import AccuracyWarning, warn
from gemcmc.numerics.progress import pulse
from gemcmc.results.draw_belief import DrawBelief
from gemcmc.results.grid import Probed
from gemcmc.results.posterior import Constant
from gemcmc.results.tails import TailCheck
from gemcmc.vocabulary.belief import Belief, Term
from gemcmc.vocabulary.quantities import Quantity
from gemcmc.vocabulary.spec import ModelSpec

_NEGLIGIBLE = 1e-7  # of the mean weight; such points are far out, where a mean may diverge
_POINTS_AT_ONCE = 1 << 13  # a quantity that is itself an integral then stays in the cache
MOST_ERROR = 0.01
FEWEST_EFFECTIVE = 4000


class WeightedPoints(NamedTuple):
    logs: dict[str, Floats]
    weight: Floats  # adds up to 1
    replicate: Any  # the independent scrambling that each point came from
    log_mass: float
    effective: float  # how many independent draws the points are worth, at the least

    @classmethod
    def of(
        cls, logs: dict[str, Floats], log_weight: Floats, log_mass: float, effective: float
    ) -> Self:
        """From arrays of the shape (replicate, point)."""
        kept = log_weight > math.log(_NEGLIGIBLE / log_weight.size)
        weight, logs = np.exp(log_weight[kept]), {name: log[kept] for name, log in logs.items()}
        return cls(logs, weight / weight.sum(), np.nonzero(kept)[0], log_mass, effective)

    def error(self, terms: Floats) -> float:
        """Two standard errors of the sum of these terms."""
        sums = np.bincount(self.replicate, terms)
        return 2 * float(sums.std(ddof=1)) * math.sqrt(len(sums))


def weighted_belief(
    quantity: Quantity, model: ModelSpec, points: WeightedPoints, probed: Probed
) -> Belief:
    # In order of the first shape, so that one table of a moment serves a whole block.
    order, linked = np.argsort(next(iter(points.logs.values()))), np.empty(len(points.weight))
    for block in np.split(order, range(_POINTS_AT_ONCE, len(order), _POINTS_AT_ONCE)):
        pulse()
        linked[block] = quantity.linked(model.law({n: x[block] for n, x in points.logs.items()}))
    if np.all(linked == linked[0]):
        return Constant(quantity, float(linked[0]))
    return WeightedBelief(quantity, linked, points, TailCheck(quantity, model, probed).valley)


def _valley(size: Floats, weight: Floats, depth: float) -> float:
    """Where to cut a term's far tail: the first step up in its log that adds almost nothing."""
    finite = np.isfinite(size)
    start = float(np.quantile(size[finite], 0.9, weights=weight[finite], method="inverted_cdf"))
    above = np.minimum(size[finite] - start, 700.0)
    added = np.bincount(np.maximum(above, 0.0).astype(int), weight[finite] * np.exp(above))
    return start + int(np.argmax(np.append(added < depth * np.cumsum(added), True)))


class WeightedBelief(DrawBelief):
    """`check` raises if a term has no mean, and gives the depth of any cut in its tail, or 0."""

    def __init__(
        self,
        quantity: Quantity,
        linked: Floats,
        points: WeightedPoints,
        check: Callable[[Term], float],
    ) -> None:
        super().__init__(quantity, linked)
        self._points, self._check = points, check

    @cached_property
    def _order(self) -> Any:
        return np.argsort(self.linked)

    @cached_property
    def ordered(self) -> Floats:
        return self.linked[self._order]

    @cached_property
    def _below(self) -> Floats:
        return np.append(0.0, np.cumsum(self._points.weight[self._order]))

    @property
    def effective(self) -> float:
        return self._points.effective

    def average(self, term: Term) -> tuple[float, float]:
        return self.average_with_error(term)[:2]

    def average_with_error(self, term: Term) -> tuple[float, float, float]:
        depth, weight = self._check(term), self._points.weight
        size, sign = term.logs(self.linked)
        if depth:
            size = np.where(size < _valley(size, weight, depth), size, -np.inf)
        top, values = self._scaled(term, size, sign)
        if math.isinf(top):
            return top, 1.0, 0.0
        total = float(weight @ values)
        error = self._points.error(weight * (values - total)) / float(weight @ np.abs(values))
        if error > 5 * MOST_ERROR:
            problem = f"The posterior mean of {term.name} may be off by {error:.0%}"
            warn(AccuracyWarning(f"{problem}: its tail is heavy.", "The median is more exact."))
        return top + float(np.log(abs(total))), float(np.sign(total)), error

    def linked_quantile(self, p: float) -> float:
        place = np.searchsorted(self._below, p) - 1
        return float(self.ordered[np.clip(place, 0, len(self.ordered) - 1)])

    def mass_below(self, linked: Any) -> Any:
        return self._below[np.searchsorted(self.ordered, linked, "right")]

    def hpd(self, prob: float) -> tuple[float, float]:
        values = self.range.unlink(self.ordered)
        ends = np.searchsorted(self._below, self._below[self._below < 1 - prob] + prob) - 1
        ends = np.minimum(ends, len(values) - 1)
        start = int(np.argmin(np.fmin(values[ends] - values[: len(ends)], np.inf)))
        return float(values[start]), float(values[ends[start]])

    def atoms(self) -> tuple[Any, Any]:
        return self.range.unlink(self.ordered), np.diff(self._below)
