"""Exact Bayes for many tests at once, on grids of one shape that each test bends its own way.

A grid of fixed shape suits most posteriors but not all, so every answer is checked: by halving,
on the grid's faces, and on a sparse probe far outside. What fails is tried on a larger grid.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.stacked import quantiles as stacked_quantiles
from gemcmc.engines.exponentiated.stacked.fit import Answers, StackedFit, Term, from_expectations
from gemcmc.engines.exponentiated.stacked.likelihood import Stack
from gemcmc.engines.exponentiated.stacked.peak import Priors, find_peak, line_peaks
from gemcmc.engines.quadrature.grids import log_stretch_slope, stretch
from gemcmc.numerics.columns import Floats
from gemcmc.results.tails import FRONTIER_DEPTH, NEGLIGIBLE
from gemcmc.vocabulary import losses
from gemcmc.vocabulary.distributions import Distribution, ExponentiatedDistribution
from gemcmc.vocabulary.quantities import Quantity

Axes = tuple[Floats, Floats]  # along log lam, and along log alpha

_USUAL = (np.arange(-30, 15) / 3, np.arange(-14, 13) / 3)
_LARGE = (np.arange(-90, 30) / 4.5, np.arange(-24, 23) / 4)
_FAR = (
    np.array([-44.0, -36, -28, -22, -17, -14, -11, -7, -3, 0, 3, 5.5, 7.5, 9.5, 13, 17]),
    np.array([-26.0, -14, -7, -2, 0, 2, 6, 10, 20]),
)
_HALVING = 7e-4  # the error itself is about the square of this
_FACE = 3e-8  # the largest share of an integral that may lie on the grid's faces


class Nodes(NamedTuple):
    law: Distribution  # of the shape (tests, lam nodes, alpha nodes)
    log_weight: Floats


class GridPosteriors:
    """The posteriors of some tests, on one grid and its probe."""

    def __init__(self, stack: Stack, priors: Priors, axes: Axes) -> None:
        self._stack, self._priors = stack, priors
        self._peak = find_peak(stack, priors)
        self._linked: dict[int, tuple[Quantity, list[Floats]]] = {}
        axes, far = self._free(axes), self._free(_FAR)
        cell = np.prod([t[1] - t[0] for t in axes if len(t) > 1])
        grid, probe = self._nodes(axes), self._nodes(far)
        top = grid.log_weight.max(axis=(1, 2), keepdims=True)
        mass = top + np.log(np.exp(grid.log_weight - top).sum(axis=(1, 2), keepdims=True))
        self.grid = grid._replace(log_weight=grid.log_weight - mass)
        self.probe = probe._replace(log_weight=probe.log_weight - mass - np.log(cell))
        beyond = [(wide < t[0]) | (wide > t[-1]) for wide, t in zip(far, axes, strict=True)]
        self._outside = beyond[0][:, None] | beyond[1]
        self._wild = _faces(self._outside.shape) | (self.probe.log_weight < -FRONTIER_DEPTH)
        self._is_improbable = self.grid.log_weight < -FRONTIER_DEPTH
        stray = self.probe.log_weight[:, self._outside].max(axis=1)
        self._is_sound = _is_resolved(self._weight) & (stray < np.log(_FACE))

    def centre(self, quantity: Quantity) -> Floats:
        return quantity.linked(
            ExponentiatedDistribution(self._peak.logs["alpha"], self._peak.logs["lam"])
        )

    def expect(self, quantity: Quantity, term: Term) -> Answers:
        on_grid, on_probe, centre = self._values(quantity)
        size, sign = term(on_grid, centre)
        terms = sign * np.exp(self.grid.log_weight + size)
        terms = np.where(self.grid.log_weight > -np.inf, terms, 0.0)
        sizes = np.abs(terms)
        total = sizes.sum(axis=(1, 2), keepdims=True)
        far = self.probe.log_weight + term(on_probe, centre)[0]
        is_large = np.isfinite(on_probe) & (far > np.log(total) - NEGLIGIBLE)
        # A tail that rises again for good is cut off; one that holds a finite share is not.
        is_cut = (is_large & self._wild).any(axis=(1, 2))
        is_whole = is_cut | ~(is_large & self._outside).any(axis=(1, 2))
        is_whole &= ~((sizes > _FACE * total) & self._is_improbable).any(axis=(1, 2))
        is_good = self._is_sound & is_whole & _is_resolved(terms)
        return Answers(np.where(is_good, terms.sum(axis=(1, 2)), np.nan), is_cut)

    def quantiles(self, quantity: Quantity, probabilities: list[float]) -> Answers:
        linked, _, centre = self._values(quantity)
        found = stacked_quantiles.solve(self._weight, linked, centre, probabilities)
        return Answers(np.where(self._is_sound, quantity.scale.unlink(found), np.nan))

    @cached_property
    def _weight(self) -> Floats:
        return np.exp(self.grid.log_weight)

    def _values(self, quantity: Quantity) -> list[Floats]:
        if id(quantity) not in self._linked:
            values = [quantity.linked(nodes.law) for nodes in (self.grid, self.probe)]
            self._linked[id(quantity)] = quantity, [*values, self.centre(quantity)[:, None, None]]
        return self._linked[id(quantity)][1]

    def _free(self, axes: Axes) -> Axes:
        """A known parameter has one node."""
        outer, inner = (
            t if name in self._priors else np.zeros(1)
            for name, t in zip(("lam", "alpha"), axes, strict=True)
        )
        return outer, inner

    def _nodes(self, axes: Axes) -> Nodes:
        outer, inner = axes
        u, a = self._peak.logs["lam"][:, None], self._peak.logs["alpha"][:, None, None]
        log_weight: Any = log_stretch_slope(outer)[:, None] + log_stretch_slope(inner)
        if "lam" in self._priors:
            u = u + self._peak.axes[-1][1][:, None] * stretch(outer)
            log_weight = log_weight + self._priors["lam"].log_density(u)[..., None]
        lines = self._stack.lines(u)
        if "alpha" in self._priors:
            middle, curvature, _ = line_peaks(lines, self._priors["alpha"])
            width = curvature[..., None] ** -0.5
            a = middle[..., None] + width * stretch(inner)
            log_weight = log_weight + np.log(width) + self._priors["alpha"].log_density(a)
        # Where lam overflows the weight is NaN, and stands for 0.
        return Nodes(
            ExponentiatedDistribution(a, u[..., None]), np.fmax(log_weight + lines.at(a), -np.inf)
        )


class StackedPosterior(StackedFit):
    def __init__(self, stack: Stack, priors: Priors) -> None:
        self._stack, self._priors = stack, priors
        self._usual = GridPosteriors(stack, priors, _USUAL)
        self._large: tuple[Any, GridPosteriors] | None = None

    def estimate(self, quantity: Quantity, loss: Any) -> Answers | None:
        if type(loss) is losses.AbsoluteError:
            return Answers(self.quantiles(quantity, [0.5]).values[0])

        def expect(term: Term) -> Answers:
            return self._ask(lambda posteriors: posteriors.expect(quantity, term))

        return from_expectations(quantity, loss, self._usual.centre(quantity), expect)

    def quantiles(self, quantity: Quantity, probabilities: list[float]) -> Answers:
        return self._ask(lambda posteriors: posteriors.quantiles(quantity, probabilities))

    def _ask(self, question: Callable[[GridPosteriors], Answers]) -> Answers:
        values, warned = question(self._usual)
        again = np.isnan(np.atleast_2d(values)).any(axis=0)
        warned = warned & ~again
        if again.any():
            if self._large is None or np.any(again & ~self._large[0]):
                self._large = again, GridPosteriors(self._stack.subset(again), self._priors, _LARGE)
            held, posteriors = self._large
            values[..., held], warned[held] = question(posteriors)
        return Answers(values, warned)


def _faces(shape: tuple[int, ...]) -> Any:
    faces = np.zeros(shape, dtype=bool)
    faces[[0, -1], :] |= shape[0] > 1
    faces[:, [0, -1]] |= shape[1] > 1
    return faces


def _is_resolved(terms: Floats) -> Any:
    """Whether the sum is the same on every other node, and nothing of it lies on the faces."""
    size = np.abs(terms).sum(axis=(1, 2))
    is_good = np.abs(terms[:, _faces(terms.shape[1:])]).sum(axis=1) <= _FACE * size
    for sums in (terms.sum(axis=2), terms.sum(axis=1)):
        if sums.shape[1] > 1:
            change = sums[:, ::2].sum(axis=1) - sums[:, 1::2].sum(axis=1)
            is_good &= np.abs(change) <= _HALVING * size
    return is_good & (size < np.inf)
