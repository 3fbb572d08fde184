"""The MLE and Lindley's approximation for many tests at once."""

from itertools import product
from statistics import NormalDist
from typing import Any

import numpy as np

from gemcmc.engines.exponentiated.stacked.fit import Answers, StackedFit, Term, from_expectations
from gemcmc.engines.exponentiated.stacked.likelihood import Stack
from gemcmc.engines.exponentiated.stacked.peak import Peak, Priors, find_peak, prior_slopes
from gemcmc.numerics.columns import Floats
from gemcmc.results.lindley import MOST_PRIOR_INFORMATION
from gemcmc.results.lindley_belief import LARGEST_CORRECTION, LARGEST_FACTOR
from gemcmc.vocabulary import losses
from gemcmc.vocabulary.distributions import ExponentiatedDistribution
from gemcmc.vocabulary.priors import Gamma
from gemcmc.vocabulary.quantities import Quantity

_NAMES = ("alpha", "lam")
_OFFSETS = np.arange(-3.0, 4.0)
_FIRST = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60
_SECOND = np.array([2, -27, 270, -490, 270, -27, 2]) / 180
_NUDGE = 1e-3  # of a standard error, for the chain rule
_FACTOR_LOSSES = (losses.Precautionary, losses.Entropy, losses.Linex)


def likelihood_peak(stack: Stack) -> Peak:
    flat = {name: Gamma.jeffreys() for name in _NAMES if name not in stack.known}
    return find_peak(stack, flat)


class StackedMaximumLikelihood(StackedFit):
    """Quantities are differentiated on a cross of points along the peak's axes."""

    def __init__(self, peak: Peak) -> None:
        self._peak = peak
        self._axes = np.array([np.broadcast_arrays(*axis) for axis in peak.axes])
        self._steps = np.minimum(0.08, 0.04 / np.abs(self._axes).max(axis=1))  # (axes, tests)
        a, u = (
            peak.logs[name][:, None] + (self._axes[:, i] * self._steps)[..., None] * _OFFSETS
            for i, name in enumerate(_NAMES)
        )
        self._cross = ExponentiatedDistribution(a, u)

    def estimate(self, quantity: Quantity, loss: Any) -> Answers | None:
        law = ExponentiatedDistribution(self._peak.logs["alpha"], self._peak.logs["lam"])
        return Answers(quantity.scale.unlink(quantity.linked(law)))

    def quantiles(self, quantity: Quantity, probabilities: list[float]) -> Answers:
        scores = self._scores(quantity, quantity.linked(self._cross))
        deviates = np.array([[NormalDist().inv_cdf(p)] for p in probabilities])
        ends = scores[0, :, 3] + self._shift(scores) + deviates * self._spread(scores)
        if self._is_bent(quantity):
            ends = np.where(ends > 0, np.sinh(ends), ends)
        return Answers(quantity.scale.unlink(ends), self._is_doubtful(scores))

    def _is_bent(self, quantity: Quantity) -> bool:
        return quantity.range == "probability" and "alpha" in self._peak.free

    def _scores(self, quantity: Quantity, linked: Floats) -> Floats:
        """The scale on which a single fit takes the quantity to be normal."""
        if self._is_bent(quantity):
            return np.where(linked > 0, np.arcsinh(linked), linked)
        return linked

    def _spread(self, values: Floats) -> Floats:
        slopes = (values - values[..., 3:4]) @ _FIRST / self._steps
        return np.sqrt(np.square(slopes).sum(axis=0))

    def _shift(self, values: Floats) -> Any:
        """How far the centre of the normal approximation lies from the MLE."""
        return 0.0

    def _is_doubtful(self, scores: Floats) -> Any:
        return False


class StackedLindley(StackedMaximumLikelihood):
    """E[g] = g + laplacian(g) / 2 + grad(g) . drift, on axes of unit information."""

    def __init__(self, peak: Peak, priors: Priors) -> None:
        super().__init__(peak)
        covariance = np.einsum("xit,xjt->ijt", self._axes, self._axes)
        drift = np.zeros((2, self._steps.shape[1]))
        for i, j, k in product(range(2), repeat=3):
            drift[i] += covariance[j, k] * peak.derivatives[3 - i - j - k, i + j + k] / 2
        self._priors_rule = np.zeros(self._steps.shape[1], dtype=bool)
        for name, prior in priors.items():
            i, (slope, bend) = _NAMES.index(name), prior_slopes(prior, peak.logs[name])
            drift[i] += slope
            self._priors_rule |= -bend * covariance[i, i] > MOST_PRIOR_INFORMATION
        along = (self._axes * drift).sum(axis=1) / self._steps
        self._rule = along[..., None] * _FIRST + _SECOND / (2 * np.square(self._steps)[..., None])

    def estimate(self, quantity: Quantity, loss: Any) -> Answers | None:
        linked, scale = quantity.linked(self._cross), quantity.scale
        centre, spread, shift = linked[0, :, 3], self._spread(linked), self._shift(linked)
        roughness = np.abs(np.diff(linked, 4)).max(axis=(0, 2))
        # A quantity that is level may be a step further out, which a single fit looks for.
        is_smooth = roughness < 0.01 * np.ptp(linked, axis=(0, 2))

        def expect(term: Term) -> Answers:
            size, sign = term(centre + _NUDGE * spread * np.array([[-1], [0], [1]]), centre)
            below, at, above = sign * np.exp(size)
            change = (above - below) / (2 * _NUDGE) * shift / spread
            change += (above - 2 * at + below) / (2 * _NUDGE**2)
            is_large = (1 + change <= 1 / LARGEST_FACTOR) | (1 + change >= LARGEST_FACTOR)
            is_large &= type(loss) in _FACTOR_LOSSES
            is_steep = is_large & (np.abs(change) > 30)  # for these differences
            return Answers(np.where(is_smooth & ~is_steep, at + change, np.nan), is_large)

        if (found := from_expectations(quantity, loss, centre, expect)) is None:
            return None
        values, error = found.values, spread * np.exp(scale.log_slope(centre))
        moved = np.abs(values - scale.unlink(centre)) - 1e-15 * np.abs(values)
        warned = found.warned | self._is_doubtful(self._scores(quantity, linked))
        warned |= (moved > LARGEST_CORRECTION * error) & (error > 0)
        return Answers(values, warned | (values < scale.low) | (values > scale.high))

    def _shift(self, values: Floats) -> Any:
        return (self._rule * (values - values[..., 3:4])).sum(axis=(0, 2))

    def _is_doubtful(self, scores: Floats) -> Any:
        is_far = np.abs(self._shift(scores)) > LARGEST_CORRECTION * self._spread(scores)
        return is_far | self._priors_rule
