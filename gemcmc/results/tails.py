"""Decide whether an expectation exists, by following its integrand as far as floats reach.

Draws and quadrature both ask the same probe, so they decide alike.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import TailWarning, UndefinedEstimateError, warn
from gemcmc.numerics.logmath import log_sum_exp
from gemcmc.results.grid import Box, Grid, Probed, Rays
from gemcmc.vocabulary.belief import Term
from gemcmc.vocabulary.distributions.moments import rough_moments
from gemcmc.vocabulary.quantities import Quantity
from gemcmc.vocabulary.spec import ModelSpec

_CORE_DEPTH = 8.0
FRONTIER_DEPTH = 300.0  # an integrand still large at a probability of 1e-130 is diverging
NEGLIGIBLE = 22.0
_OUTLYING, _VAST = 12.0, 8.0  # a depth, and the log of a value over the usual ones
_VALLEYS = (22.0, 17.0, 13.0, 9.0)  # the last means that the cut moves the number by about 1e-4


class Verdict(NamedTuple):
    box: Box  # where the integrand matters
    log_integrand: Floats  # on the probe
    region: Any = None  # the probe nodes that count, if the tail had to be cut
    valley: float = 0.0  # the integrand's relative height at the cut

    def counts(self, probe: Grid, grid: Grid) -> Any:
        """Which nodes of another grid lie in a cell that touches the region."""
        region = self.region
        for axis, (coarse, fine) in enumerate(zip(probe.axes, grid.axes, strict=True)):
            place = np.interp(fine, coarse, np.arange(len(coarse)))
            below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
            region = region.take(below, axis) | region.take(above, axis)
        return region


def judge(probe: Grid, linked: Floats, term: Term) -> Verdict:
    """Raise if the expectation is undefined, and warn if it needs its far tail cut off."""
    integrand = np.where(
        probe.log_weight > -np.inf, probe.log_weight + term.logs(linked)[0], -np.inf
    )
    unknown, core = np.isnan(integrand), probe.depth < _CORE_DEPTH
    if np.any(unknown & core):
        if np.all(linked[unknown & core] == np.inf):
            raise UndefinedEstimateError(
                f"The posterior mean of {term.name} is infinite, since {term.name} is infinite, or "
                "too large for a float, at some plausible parameter values.",
                "Use the median, loss=losses.AbsoluteError().",
                "Use the median, --loss absolute.",
            )
        raise not_a_number(term.name)
    integrand = np.where(unknown, -np.inf, integrand)
    level, frontier = log_sum_exp(integrand[core]), np.zeros(core.shape, dtype=bool)
    if not term.is_bounded:
        is_outlying = (probe.depth > _OUTLYING) & (integrand - probe.log_weight > level + _VAST)
        frontier = _frontier(probe, unknown, is_outlying)
    total = log_sum_exp(integrand[~frontier])
    if total == -np.inf:
        return Verdict(probe.box_around(core), integrand)
    if total < np.inf and integrand[frontier].max(initial=-np.inf) < total - NEGLIGIBLE:
        return Verdict(probe.box_around(core | (integrand > total - NEGLIGIBLE)), integrand)

    from scipy import ndimage

    for valley in _VALLEYS if np.isfinite(level) else ():
        labels, _ = ndimage.label(core | (integrand > level - valley), _neighbours(probe))
        region = np.isin(labels, np.unique(labels[core]))
        if not np.any(region & frontier):
            warn(
                TailWarning(
                    f"The posterior mean of {term.name} is infinite, or is decided by parameter "
                    "values of negligible probability. The number given leaves that far tail out, "
                    "and does not depend on where it is cut.",
                    "The median needs no such cut.",
                )
            )
            kept = np.where(region, integrand, -np.inf)
            return Verdict(probe.box_around(region), kept, region, math.exp(-valley))
    raise UndefinedEstimateError(
        f"The posterior mean of {term.name} is infinite, or is decided by parameter values of "
        "negligible probability: any number would depend on where the tail is cut.",
        "Use the median, loss=losses.AbsoluteError(), or proper priors with lighter tails.",
        "Use the median, --loss absolute, or proper priors with lighter tails.",
    )


class TailCheck:
    """Judges the expectations of one quantity, and looks at the probe only when first asked."""

    def __init__(self, quantity: Quantity, model: ModelSpec, probed: Probed) -> None:
        self._quantity, self._model, self.probed = quantity, model, probed

    @cached_property
    def _linked(self) -> Floats:
        with rough_moments():  # a verdict turns on orders of magnitude
            return on_grid(self._quantity, self._model, self.probed.probe)

    def verdict(self, term: Term) -> Verdict:
        return judge(self.probed.probe, self._linked, term)

    def valley(self, term: Term) -> float:
        return self.verdict(term).valley


def on_grid(quantity: Quantity, model: ModelSpec, grid: Grid) -> Floats:
    return np.broadcast_to(quantity.linked(model.law(grid.logs)), grid.log_weight.shape)


def share_beyond_reach(probe: Grid, verdict: Verdict, draws: int) -> float:
    """The part of the expectation that comes from its largest values, of probability 1/draws."""
    counted = verdict.log_integrand > -np.inf
    if not counted.any():
        return 0.0
    integrand, log_weight = verdict.log_integrand[counted], probe.log_weight[counted]
    order = np.argsort(log_weight - integrand)
    shares = np.exp(integrand - log_sum_exp(integrand))[order]
    return float(np.interp(1 / draws, np.cumsum(np.exp(log_weight[order])), np.cumsum(shares)))


def not_a_number(name: str) -> UndefinedEstimateError:
    return UndefinedEstimateError(
        f"{name} is not a number at some plausible parameter values.",
        "Make the function defined, and small enough for a float, wherever the posterior has mass.",
    )


def _neighbours(probe: Grid) -> Any:
    every = range(len(probe.axes))
    joined = np.zeros((3,) * len(every))
    joined[tuple(slice(None) if axis in probe.ordered_axes else 1 for axis in every)] = 1
    return joined


def _frontier(probe: Grid, unknown: Any, is_outlying: Any) -> Any:
    """Nodes of absurdly low probability, on the probe's faces, or next to an unknown value.

    Where floats give out the likelihood is -inf, which may hide the rest of an outlying tail.
    """
    frontier = (probe.depth > FRONTIER_DEPTH) | _beside(probe, unknown)
    for axis in probe.ordered_axes:
        np.moveaxis(frontier, axis, 0)[[-1] if isinstance(probe, Rays) else [0, -1]] = True
    return frontier | (is_outlying & _beside(probe, probe.log_weight == -np.inf))


def _beside(probe: Grid, chosen: Any) -> Any:
    found = np.zeros(chosen.shape, dtype=bool)
    for axis in probe.ordered_axes:
        marks, own = np.moveaxis(found, axis, 0), np.moveaxis(chosen, axis, 0)
        marks[1:] |= own[:-1]
        marks[:-1] |= own[1:]
    return found
