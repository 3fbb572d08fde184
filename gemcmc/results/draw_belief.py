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
        self.linked, self._vet = linked, vet
        if np.isnan(linked).any():
            raise not_a_number(self.label)

    @cached_property
    def ordered(self) -> Floats:
        return np.sort(self.linked, axis=None)

    def average(self, term: Term) -> tuple[float, float]:
        if self._vet is not None:
            self._vet(term)
        top, values = self._scaled(term, *term.logs(self.linked))
        if math.isinf(top):
            return top, 1.0
        total = np.mean(values)
        return top + float(np.log(abs(total))), float(np.sign(total))

    def _scaled(self, term: Term, size: Floats, sign: Any) -> tuple[float, Floats]:
        """The log of the term's largest size, and its values over that."""
        top = float(np.max(size))
        if math.isnan(top):
            raise not_a_number(term.name)
        return top, sign * np.exp(size - top)

    @property
    def effective(self) -> float:
        return len(self.ordered)

    def linked_quantile(self, p: float) -> float:
        place = p * (len(self.ordered) - 1)
        low, high = self.ordered[math.floor(place)], self.ordered[math.ceil(place)]
        return float(low + (high - low) * (place % 1) if np.isfinite(high - low) else low)

    def linked_cdf(self, linked: float) -> float:
        return float(self.mass_below(linked))

    def mass_below(self, linked: Any) -> Any:
        return np.searchsorted(self.ordered, linked, "right") / len(self.ordered)

    def mode(self) -> float:
        # The bandwidth shrinks as n ** (-1/7), the best rate for the place of a peak.
        if (smoothed := self._smoothed(0.5 * self.effective ** (-1 / 7), 1e-3)) is None:
            return self.typical()
        return float(self.range.unlink(smoothed[0][np.nanargmax(smoothed[1])]))

    def density(self, value: float) -> float:
        if self._density is None or not self.range.low < value < self.range.high:
            return 0.0
        return math.exp(np.interp(self.range.link(value), *self._density, -np.inf, -np.inf))

    @cached_property
    def _density(self) -> tuple[Floats, Floats] | None:
        return self._smoothed(0.6 * self.effective ** (-1 / 5), 1e-5)

    def _smoothed(self, bandwidth: float, tail: float) -> tuple[Floats, Floats] | None:
        """Linked values and the log density there, by a kernel on a scale that has no edge."""
        low, first, centre, third, high = map(
            self.linked_quantile, (tail, 0.25, 0.5, 0.75, 1 - tail)
        )
        spread = third - first
        if not 0 < spread < np.inf:
            return None
        ends = np.clip(np.arcsinh((np.array([low, high]) - centre) / spread), -40, 40)
        levels = np.arange(ends[0] - 4 * bandwidth, ends[1] + 4 * bandwidth, bandwidth / 25)
        edges, kernel = (
            centre + spread * np.sinh(levels),
            np.exp(-0.5 * (np.arange(-99, 100) / 25) ** 2),
        )
        smooth = np.convolve(np.diff(self.mass_below(edges)), kernel / kernel.sum(), "same")
        middles = (edges[1:] + edges[:-1]) / 2
        log_density = np.log(smooth / np.diff(edges)) - self.range.log_slope(middles)
        central = (middles >= low) & (middles <= high)
        return middles[central], log_density[central]

    def hpd(self, prob: float) -> tuple[float, float]:
        """Chen and Shao's shortest run of ordered draws, as in ArviZ."""
        values = self.range.unlink(self.ordered)
        inside = min(int(prob * len(values)), len(values) - 1)
        start = int(np.argmin(np.fmin(values[inside:] - values[: len(values) - inside], np.inf)))
        return float(values[start]), float(values[start + inside])

    def atoms(self) -> tuple[Any, Any]:
        return self.range.unlink(self.ordered), np.full(len(self.ordered), 1 / len(self.ordered))
