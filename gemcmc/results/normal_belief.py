"""One quantity, by the delta method."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.results import tables
from gemcmc.results.base import representable
from gemcmc.results.stencil import Stencil, at_centre
from gemcmc.results.tails import not_a_number
from gemcmc.vocabulary.belief import Belief, Term
from gemcmc.vocabulary.quantities import Quantity


class NormalBelief(Belief):
    """The delta method on the linked scale, so that intervals stay inside the range.

    `centre` and `spread` describe a normal distribution of `scores`.
    """

    def __init__(
        self, quantity: Quantity, linked: Floats, stencil: Stencil, has_power_tail: bool
    ) -> None:
        super().__init__(quantity)
        self.linked, self.stencil = linked, stencil
        # Near 1, a reliability's link may be proportional to a shape. Left so, a normal on it would
        # reach below 0 in small samples, and the lower bound would fall as the age shrinks.
        self._is_bent = quantity.range == "probability" and has_power_tail
        self.scores = self._score(linked)
        self.centre, self.spread = at_centre(self.scores), self._spread(self.scores)
        if not math.isfinite(self.spread):
            raise not_a_number(self.label)

    def _score(self, linked: Any) -> Any:
        return (
            np.maximum(np.arcsinh(linked), 0) + np.minimum(linked, 0) if self._is_bent else linked
        )

    def _spread(self, values: Floats) -> float:
        is_constant = np.all(values == at_centre(values))
        return 0.0 if is_constant else math.hypot(*self.stencil.gradient(values))

    def average(self, term: Term) -> tuple[float, float]:
        size, sign = term.logs(np.array(at_centre(self.linked)))
        return float(size), float(sign)

    def typical(self) -> float:
        return float(self.range.unlink(at_centre(self.linked)))

    def sd(self) -> float:
        slope = np.exp(self.range.log_slope(at_centre(self.linked)))
        return float(self._spread(self.linked) * slope) if self.spread else 0.0

    def linked_quantile(self, p: float) -> float:
        score = self.centre + self.spread * NormalDist().inv_cdf(p)
        return float(np.sinh(score)) if self._is_bent and score > 0 else score

    def linked_cdf(self, linked: float) -> float:
        score = float(self._score(linked))
        if not self.spread:
            return float(self.centre <= score)
        return min(NormalDist(self.centre, self.spread).cdf(score), 1 - self.never)

    def mode(self) -> float:
        return self.typical()

    def hpd(self, prob: float) -> tuple[float, float]:
        return self.quantile((1 - prob) / 2), self.quantile((1 + prob) / 2)

    def atoms(self) -> tuple[Any, Any]:
        return np.array([self.typical()]), np.ones(1)


def normal_row(
    name: str, centre: Callable[[], float], belief: Belief, prob: float
) -> dict[str, Any]:
    row = tables.Row()
    row.try_cell(name, lambda: representable(centre(), belief))
    row.try_cell("sd", lambda: representable(belief.sd(), belief))
    row["low"], row["high"] = belief.hpd(prob)
    return row.finished()
