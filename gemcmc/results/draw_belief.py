"""One quantity's posterior, from draws."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.results.tails import not_a_number
from gemcmc.vocabulary.belief import Belief, Term
from gemcmc.vocabulary.quantities import Quantity


class DrawBelief(Belief):
    """`vet` is shown each unbounded term first, and objects if draws cannot average it."""

    def __init__(
        self, quantity: Quantity, linked: Floats, vet: Callable[[Term], None] | None = None
    ) -> None:
        super().__init__(quantity)
        self.quantity, self.linked, self._vet = quantity, linked, vet
        if np.isnan(linked).any():
            raise not_a_number(self.label)

    @cached_property
    def ordered(self) -> Floats:
        return np.sort(self.linked, axis=None)

    def average(self, term: Term) -> tuple[float, float]:
        if self._vet is not None:
            self._vet(term)
        size, sign = term.logs(self.linked)
        top = float(np.max(size))
        if math.isnan(top):
            raise not_a_number(term.name)
        if math.isinf(top):
            return top, 1.0
        total = np.mean(sign * np.exp(size - top))
        return top + float(np.log(abs(total))), float(np.sign(total))

    def linked_quantile(self, p: float) -> float:
        place = p * (len(self.ordered) - 1)
        low, high = self.ordered[math.floor(place)], self.ordered[math.ceil(place)]
        return float(low + (high - low) * (place % 1) if np.isfinite(high - low) else low)

    def linked_cdf(self, linked: float) -> float:
        return float(np.searchsorted(self.ordered, linked, "right") / len(self.ordered))

    def mode(self) -> float:
        """From a kernel estimate on the linked scale, where the range has no edge to blur."""
        low, first, centre, third, high = map(
            self.linked_quantile, (1e-3, 0.25, 0.5, 0.75, 1 - 1e-3)
        )
        spread = third - first
        if not 0 < spread < np.inf:
            return self.typical()
        # The bandwidth shrinks as n ** (-1/7), the best rate for the place of a peak.
        bandwidth = 0.5 * len(self.ordered) ** (-1 / 7)
        ends = np.clip(np.arcsinh((np.array([low, high]) - centre) / spread), -40, 40)
        levels = np.arange(ends[0] - 4 * bandwidth, ends[1] + 4 * bandwidth, bandwidth / 25)
        edges = centre + spread * np.sinh(levels)
        counts = np.diff(np.searchsorted(self.ordered, edges))
        smooth = np.convolve(counts, np.exp(-0.5 * (np.arange(-99, 100) / 25) ** 2), "same")
        middles = (edges[1:] + edges[:-1]) / 2
        log_density = np.log(smooth / np.diff(edges)) - self.range.log_slope(middles)
        central = (middles >= low) & (middles <= high)
        return float(self.range.unlink(middles[central][np.nanargmax(log_density[central])]))

    def hpd(self, prob: float) -> tuple[float, float]:
        """Chen and Shao's shortest run of ordered draws, as in ArviZ."""
        values = self.range.unlink(self.ordered)
        inside = min(int(prob * len(values)), len(values) - 1)
        start = int(np.argmin(np.fmin(values[inside:] - values[: len(values) - inside], np.inf)))
        return float(values[start]), float(values[start + inside])

    def atoms(self) -> tuple[Any, Any]:
        return self.range.unlink(self.ordered), np.full(len(self.ordered), 1 / len(self.ordered))
