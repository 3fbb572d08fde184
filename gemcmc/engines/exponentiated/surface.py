"""The log posterior in unbounded coordinates, nested as beta, then lam, then alpha.

Given the outer two, the likelihood in alpha is cheap, and often a gamma kernel. With flat
priors on the logs, the same surface is the log-likelihood.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from gemcmc.engines.exponentiated.curve_table import CurveTable
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.peaks import WIDEST, Peak, climb
from gemcmc.targets.exponentiated.likelihood import BLOCK, AlphaCurves, ExponentiatedLikelihood
from gemcmc.vocabulary.priors import Gamma, Prior
from gemcmc.vocabulary.spec import PARAMETERS, ModelSpec

# Past these, differences between the likelihood's terms are lost to rounding.
LARGEST_LOG_Z = 25.0
LARGEST_LOG_BETA = 25.0

_LOG_Z_STARTS = np.array([-30.0, -10, -4, -1.5, 0, 1, 1.75, 2.5, 4])
_LOG_BETA_STARTS = np.arange(-2.0, 6.0)


class Coordinate:
    """Maps the real line onto the logs that a prior allows."""

    def __init__(self, prior: Prior) -> None:
        self.prior = prior
        self.low = math.log(prior.tails.low) if prior.tails.low else -math.inf
        self.high = math.log(prior.tails.high)
        self.is_bounded = self.low > -math.inf or self.high < math.inf

    def log_value_and_slope(self, y: Floats) -> tuple[Floats, Any]:
        if not self.is_bounded:
            return y, 0.0
        above, below = np.logaddexp(0.0, y), np.logaddexp(0.0, -y)
        if self.high == math.inf:
            log_value, log_slope = self.low + above, -below
        elif self.low == -math.inf:
            log_value, log_slope = self.high - below, -above
        else:
            span = self.high - self.low
            log_value, log_slope = self.low + span * np.exp(-below), math.log(span) - above - below
        return log_value, log_slope

    def position(self, log_value: Any) -> Any:
        """The inverse map; a value outside the support goes just inside it."""
        if not self.is_bounded:
            return log_value
        margin = min(0.02, (self.high - self.low) / 50)
        inside = np.clip(log_value, self.low + margin, self.high - margin)
        above, below = inside - self.low, self.high - inside
        if self.high == math.inf:
            return above + np.log(-np.expm1(-above))
        if self.low == -math.inf:
            return -below - np.log(-np.expm1(-below))
        return np.log(above / below)


class ExponentiatedSurface:
    """`axes` lists the free parameters from outermost to innermost; `outer` leaves out alpha."""

    def __init__(
        self,
        likelihood: ExponentiatedLikelihood,
        priors: Mapping[str, Prior],
        known_logs: Mapping[str, float],
        spread: float = 0.25,
    ) -> None:
        self.likelihood, self.known_logs, self.spread = likelihood, known_logs, spread
        self.coordinates = {name: Coordinate(prior) for name, prior in priors.items()}
        self.axes = tuple(name for name in ("beta", "lam", "alpha") if name in priors)
        self.outer = tuple(name for name in self.axes if name != "alpha")
        alpha, lam = priors.get("alpha"), priors.get("lam")
        # The prior on alpha, where alpha's conditional is a gamma.
        self.conjugate = alpha if isinstance(alpha, Gamma) and not likelihood.increments else None
        # Under a prior with no scale, lam's coordinate is free of the time unit.
        self.anchor = likelihood.origin if isinstance(lam, Gamma) and not lam.rate else 0.0
        # The reading whose z is limited. If every unit was found failed, a huge z cancels nothing.
        is_limited = likelihood.rows > len(likelihood.left.u)
        self.earliest = likelihood.origin + likelihood.earliest if is_limited else -math.inf

    @classmethod
    def of(cls, model: ModelSpec, likelihood: ExponentiatedLikelihood) -> Self:
        known = {name: model.log_known(name) for name in PARAMETERS if name not in model.priors}
        return cls(likelihood, model.priors, known)

    def blocks(self, points: int) -> list[slice]:
        """Larger than the likelihood's blocks, since each costs a search."""
        return self.likelihood.blocks(points, 16 * BLOCK if self.likelihood.increments else BLOCK)

    def outer_logs(self, outer: Sequence[Floats]) -> tuple[dict[str, Any], Any]:
        """The logs of the known and outer parameters, and the log Jacobian of their coordinates."""
        logs, log_jacobian = dict[str, Any](self.known_logs), 0.0
        for name, y in zip(self.outer, outer, strict=True):
            if name == "lam" and self.anchor:
                y = y - np.exp(logs["beta"]) * self.anchor
            logs[name], log_slope = self.coordinates[name].log_value_and_slope(y)
            log_jacobian = log_jacobian + log_slope
        return logs, log_jacobian

    def curves(
        self, outer: Sequence[Floats], table: CurveTable | None = None
    ) -> tuple[AlphaCurves, dict[str, Any]]:
        """The posterior in alpha, before its own prior, and the logs of the other parameters."""
        logs, log_jacobian = self.outer_logs(outer)
        log_prior = np.zeros(len(outer[0]) if outer else 1) + log_jacobian
        for name in self.outer:
            log_prior += self.coordinates[name].prior.log_density(logs[name])
        log_lam = logs["lam"] + np.zeros(len(log_prior))
        curves = (table or self.likelihood).given(log_lam, logs["beta"])
        usable = self.resolves(log_lam, logs["beta"])
        constant = np.where(usable, curves.constant + log_prior, -np.inf)
        return curves._replace(constant=constant), logs

    def resolves(self, log_lam: Any, log_beta: Any, margin: float = 0.0) -> Any:
        """Whether the likelihood can be evaluated here, with a margin to spare."""
        log_z = log_lam + np.exp(log_beta) * self.earliest
        return (log_z < LARGEST_LOG_Z - margin) & (log_beta < LARGEST_LOG_BETA - margin)

    def along_alpha(self, curves: AlphaCurves, y: Floats) -> tuple[Floats, Floats]:
        """log alpha and the log posterior at alpha's coordinates `y`."""
        log_alpha, log_slope = self.coordinates["alpha"].log_value_and_slope(y)
        log_prior = self.coordinates["alpha"].prior.log_density(log_alpha) + log_slope
        return log_alpha, np.fmax(curves.at(log_alpha) + log_prior, -np.inf)

    @property
    def gamma_shape(self) -> float:
        """The shape of alpha's conditional."""
        assert self.conjugate is not None
        return self.likelihood.exact_units + self.conjugate.shape

    def gamma_log_rate(self, curves: AlphaCurves) -> Floats:
        """The log of its rate."""
        assert self.conjugate is not None
        rate = self.conjugate.rate
        return np.logaddexp(math.log(rate), curves.log_total) if rate else curves.log_total

    def collapsed(self, curves: AlphaCurves) -> Floats:
        """The log posterior, up to a constant, with alpha known or integrated out."""
        if self.conjugate is None:
            value = curves.at(np.full(len(curves.constant), self.known_logs["alpha"]))
        else:
            value = curves.constant - self.gamma_shape * self.gamma_log_rate(curves)
        return np.fmax(value, -np.inf)

    def alpha_peak(self, curves: AlphaCurves, tolerance: float) -> Peak:
        if self.conjugate is not None:
            position = math.log(self.gamma_shape) - self.gamma_log_rate(curves)
            scale = np.full(len(position), (self.gamma_shape + WIDEST**-2) ** -0.5)
            return Peak(position, scale, self.along_alpha(curves, position)[1])
        coordinate, rows = self.coordinates["alpha"], self.likelihood
        # Each failure or survivor adds at most 1 to the slope in log alpha.
        counts = np.log([max(rows.failures, 0.5), rows.failures + rows.right.weight.sum() + 1])
        log_total = np.fmax(curves.log_total, curves.log_increments.min(axis=0, initial=np.inf))
        log_total = np.where(curves.log_total > -np.inf, curves.log_total, log_total)
        starts = self._with_prior_centre("alpha", counts[:, None] - log_total, 0.0)

        def heights(y: Floats, which: Any) -> Floats:
            some = curves if len(which) == len(curves.constant) else curves.subset(which)
            return self.along_alpha(some, y)[1]

        return self._climb(heights, _highest(heights, coordinate.position(starts)), tolerance)

    def peak(self, fixed: Sequence[Floats], tolerance: float) -> Peak:
        """The peak along the next axis, given those before it and maximised over those after."""
        name, points = self.axes[len(fixed)], len(fixed[0]) if fixed else 1
        if name == "alpha":
            peaks = [
                self.alpha_peak(self.curves([y[block] for y in fixed])[0], tolerance)
                for block in self.blocks(points)
            ]
            return Peak(*map(np.concatenate, zip(*peaks, strict=True)))
        return self.peak_from(fixed, self._starts(fixed), tolerance)

    def peaks(self, tolerance: float) -> Peak:
        """Every peak of the outermost axis that its starts lead to, the one of most mass first.

        A prior in conflict with the data can make two, and the higher may be the narrower.
        """
        if not self.outer:
            return self.peak([], tolerance)
        starts = np.unique(np.append(self._starts([]), self._betas_that_suit_lam()))
        heights = np.fmax(self.profile([starts]), -np.inf)
        around = np.concatenate([[-np.inf], heights, [-np.inf]])
        chosen = (heights > around[:-2]) & (heights >= around[2:])
        chosen[heights.argmax()] = True
        found = self._climb(
            lambda y, _: self.profile([y.ravel()]).reshape(y.shape), starts[chosen], tolerance
        )
        order = np.argsort(-found.height - np.log(found.scale))
        return Peak(*(column[order] for column in found))

    def _betas_that_suit_lam(self) -> Floats:
        """Coordinates of the betas at which a known or likely lam puts z on the data's scale."""
        if self.axes[0] != "beta":
            return np.empty(0)
        lam = self.coordinates.get("lam")
        log_lam = lam.prior.log_centre if lam else self.known_logs["lam"]
        if log_lam is None or abs(self.likelihood.origin) < 1:  # the usual starts are then enough
            return np.empty(0)
        betas = (_LOG_Z_STARTS - log_lam) / self.likelihood.origin
        return self.coordinates["beta"].position(np.log(betas[betas > 0]))

    def _starts(self, fixed: Sequence[Floats]) -> Floats:
        name, points = self.axes[len(fixed)], len(fixed[0]) if fixed else 1
        starts, shift = _LOG_BETA_STARTS[:, None], np.zeros(points)
        if name == "lam":
            if fixed:
                beta = np.exp(self.coordinates["beta"].log_value_and_slope(fixed[0])[0])
            else:
                beta = np.exp(self.known_logs["beta"] + shift)
            starts, shift = (
                _LOG_Z_STARTS[:, None] - beta * self.likelihood.origin,
                beta * self.anchor,
            )
        return self.coordinates[name].position(self._with_prior_centre(name, starts, None)) + shift

    def peak_from(self, fixed: Sequence[Floats], starts: Floats, tolerance: float) -> Peak:
        def heights(y: Floats, which: Any) -> Floats:
            repeated = [np.tile(each[which], len(y)) for each in fixed]
            return self.profile([*repeated, y.ravel()]).reshape(y.shape)

        return self._climb(heights, _highest(heights, starts), tolerance)

    def profile(self, fixed: Sequence[Floats]) -> Floats:
        """The log posterior, maximised over the axes that are not fixed."""
        if len(fixed) < len(self.axes):
            return self.peak(fixed, tolerance=self.spread / 25).height
        blocks = self.blocks(len(fixed[0]) if fixed else 1)
        return np.concatenate(
            [self.collapsed(self.curves([y[b] for y in fixed])[0]) for b in blocks]
        )

    def _with_prior_centre(self, name: str, starts: Floats, otherwise: float | None) -> Floats:
        prior = self.coordinates[name].prior
        centre = otherwise if prior.log_centre is None else prior.log_centre
        if isinstance(prior, Gamma) and prior.rate and not prior.is_proper:
            centre = -math.log(prior.rate)
        return starts if centre is None else np.vstack([starts, np.full(starts.shape[1], centre)])

    def _climb(self, heights: Any, start: Floats, tolerance: float) -> Peak:
        scale = np.full(len(start), (self.likelihood.failures + 1) ** -0.5)
        return climb(heights, np.nan_to_num(start), scale, tolerance=tolerance, spread=self.spread)


def _highest(heights: Any, starts: Floats) -> Floats:
    """The best of each column of starts."""
    every = np.arange(starts.shape[1])
    return starts[np.fmax(heights(starts, every), -np.inf).argmax(axis=0), every]
