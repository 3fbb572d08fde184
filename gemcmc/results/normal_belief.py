"""One quantity, by the delta method."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from gemcmc.core.belief import Belief, Term
from gemcmc.core.columns import Floats
from gemcmc.core.quantities import Quantity
from gemcmc.results import tables
from gemcmc.results.base import representable
from gemcmc.results.stencil import Stencil, at_centre
from gemcmc.results.tails import not_a_number


class NormalBelief(Belief):
    """The delta method on the linked scale, so that intervals stay inside the range."""

    def __init__(self, quantity: Quantity, linked: Floats, stencil: Stencil) -> None:
        super().__init__(quantity)
        self.linked, self.stencil, self.centre = linked, stencil, at_centre(linked)
        is_constant = np.all(linked == self.centre)
        self.spread = 0.0 if is_constant else float(np.linalg.norm(stencil.gradient(linked)))
        if math.isnan(self.spread):
            raise not_a_number(self.label)

    def average(self, term: Term) -> tuple[float, float]:
        size, sign = term.logs(np.array(at_centre(self.linked)))
        return float(size), float(sign)

    def typical(self) -> float:
        return float(self.range.unlink(at_centre(self.linked)))

    def sd(self) -> float:
        slope = np.exp(self.range.log_slope(at_centre(self.linked)))
        return float(self.spread * slope) if self.spread else 0.0

    def linked_quantile(self, p: float) -> float:
        return self.centre + self.spread * NormalDist().inv_cdf(p)

    def linked_cdf(self, linked: float) -> float:
        if not self.spread:
            return float(self.centre <= linked)
        return NormalDist(self.centre, self.spread).cdf(linked)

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
