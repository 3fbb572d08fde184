"""The log posterior in unbounded coordinates, nested as beta, then lam, then alpha.

Given the outer two, the likelihood in alpha is cheap, and often a gamma kernel. With flat
priors on the logs, the same surface is the log-likelihood.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Self

import numpy as np

from gemcmc.engines.exponentiated.curve_table import CurveTable, curve_table
from gemcmc.engines.quadrature.grids import SMOOTH, Quadrature
from gemcmc.engines.quadrature.surface import Lines, Marginal, Score, Surface, highest
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.peaks import WIDEST, Peak
from gemcmc.results.grid import Grid
from gemcmc.targets.coordinates import Support
from gemcmc.targets.exponentiated.existence import improper_posterior
from gemcmc.targets.exponentiated.likelihood import AlphaCurves, ExponentiatedLikelihood
from gemcmc.targets.exponentiated.spec import PARAMETERS
from gemcmc.targets.likelihood import BLOCK
from gemcmc.vocabulary.priors import Gamma, Prior, log_standard_gamma
from gemcmc.vocabulary.spec import ModelSpec

# Past these, differences between the likelihood's terms are lost to rounding.
LARGEST_LOG_Z = 25.0
LARGEST_LOG_BETA = 25.0

_TABLE_DEPTH = 7.0
_LOG_Z_STARTS = np.array([-30.0, -10, -4, -1.5, 0, 1, 1.75, 2.5, 4])
_LOG_BETA_STARTS = np.arange(-2.0, 6.0)


class ExponentiatedSurface(Surface):
    """Alpha is the inner axis. With a gamma conditional, it is drawn and not proposed."""

    def __init__(
        self,
        likelihood: ExponentiatedLikelihood,
        priors: Mapping[str, Prior],
        known_logs: Mapping[str, float],
        spread: float = 0.25,
    ) -> None:
        self.likelihood, self.known_logs, self.spread = likelihood, known_logs, spread
        self.rows, self.failures = likelihood.rows, likelihood.failures
        self.priors, self.coordinates = priors, {n: Support(prior) for n, prior in priors.items()}
        self.axes = tuple(name for name in ("beta", "lam", "alpha") if name in priors)
        self.outer = tuple(name for name in self.axes if name != "alpha")
        alpha, lam = priors.get("alpha"), priors.get("lam")
        # The prior on alpha, where alpha's conditional is a gamma.
        self.conjugate = alpha if isinstance(alpha, Gamma) and not likelihood.increments else None
        self.proposed = len(self.axes) - (self.conjugate is not None)
        # Under a prior with no scale, lam's coordinate is free of the time unit.
        self.anchor = likelihood.origin if isinstance(lam, Gamma) and not lam.rate else 0.0
        # The reading whose z is limited. If every unit was found failed, a huge z cancels nothing.
        is_limited = likelihood.rows > len(likelihood.left.u)
        self.earliest = likelihood.origin + likelihood.earliest if is_limited else -math.inf

    @classmethod
    def of(cls, model: ModelSpec, likelihood: ExponentiatedLikelihood) -> Self:
        known = {name: model.log_known(name) for name in PARAMETERS if name not in model.priors}
        surface = cls(likelihood, model.priors, known)
        surface.model = model
        return surface

    def remedy(self) -> GemcmcError | None:
        return None if self.model.is_proper else improper_posterior(self.model, self.likelihood, "")

    def terms(self, nodes: int, lines: int) -> int:
        return nodes * self.likelihood.increments + lines * self.rows

    def leaks(self, logs: dict[str, Floats]) -> bool:
        every = {**self.known_logs, **logs}
        return not np.all(self.resolves(every["lam"], every["beta"], margin=2.0))

    def lines(self, outer: Sequence[Floats], offsets: Floats | None) -> Lines:
        curves, logs = self.curves(outer)
        columns = {name: logs[name][:, None] for name in self.outer}
        if offsets is None:
            return Lines(self.collapsed(curves)[:, None], columns, None)
        peak = self.alpha_peak(curves, SMOOTH)
        peak = peak._replace(position=np.nan_to_num(peak.position, posinf=0.0, neginf=0.0))
        log_alpha, density = self.along_alpha(curves, peak.position + peak.scale * offsets[:, None])
        return Lines(
            density.T + np.log(peak.scale)[:, None], columns | {"alpha": log_alpha.T}, peak
        )

    def scorer(self, survey: Grid) -> Score:
        span = self.model.law(survey.logs_at(survey.depth < _TABLE_DEPTH))
        return partial(self._scored, curve_table(self.likelihood, span))

    def marginal(self) -> Marginal | None:
        if self.proposed > 2:
            return None
        is_alpha_left = self.proposed > len(self.outer)

        def along_alpha(points: Sequence[Floats]) -> tuple[Floats, None]:
            *outer, y = points
            lines = y if outer else y[:, None]
            parts = [
                self.along_alpha(self.curves([each[block] for each in outer])[0], lines[:, block])[
                    1
                ]
                for block in self.blocks(lines.shape[1])
            ]
            return np.hstack(parts).reshape(y.shape), None

        def collapsed(points: Sequence[Floats]) -> tuple[Floats, Any]:
            shape = points[-1].shape if points else (1,)
            outer = [np.broadcast_to(each, shape).ravel() for each in points]
            curves = [self.curves([y[b] for y in outer])[0] for b in self.blocks(math.prod(shape))]
            log_density = np.concatenate([self.collapsed(each) for each in curves]).reshape(shape)
            if self.conjugate is None:
                return log_density, None
            return log_density, np.concatenate([*map(self.gamma_log_rate, curves)]).reshape(shape)

        def logs(points: Sequence[Floats], log_alpha: Any) -> dict[str, Floats]:
            if is_alpha_left:
                log_alpha = self.coordinates["alpha"].log_value_and_slope(points[-1])[0]
            return {"alpha": log_alpha} | self.outer_logs(points[: len(self.outer)])[0]

        at = along_alpha if is_alpha_left else collapsed
        shape = None if self.conjugate is None else self.gamma_shape
        return Marginal(self.proposed, shape, at, logs)

    def complete(self, logs: dict[str, Floats], rng: np.random.Generator) -> dict[str, Floats]:
        if self.conjugate is None:
            return logs
        log_rate = logs["alpha"]
        return logs | {"alpha": log_standard_gamma(rng, self.gamma_shape, len(log_rate)) - log_rate}

    def _scored(
        self, table: CurveTable | None, points: Sequence[Floats]
    ) -> tuple[Floats, dict[str, Floats]]:
        """Where alpha is to be drawn, its place holds the log rate of its conditional."""
        log_density, scored = (
            np.empty(len(points[0])),
            {n: np.empty(len(points[0])) for n in self.axes},
        )
        increments = self.likelihood.increments
        if table is None:  # exact rows need less memory than the others
            step = max((2 if increments > 2 else 16) * BLOCK // max(self.rows, 1), 1)
        else:  # each block pays for a call of the likelihood at the few points outside the table
            step = 32 * BLOCK // (2 + increments)
        for block in (slice(i, i + step) for i in range(0, len(log_density), step)):
            curves, logs = self.curves([y[block] for y in points[: len(self.outer)]], table)
            if len(points) > len(self.outer):
                logs["alpha"], log_density[block] = self.along_alpha(curves, points[-1][block])
            else:
                log_density[block] = self.collapsed(curves)
                if self.conjugate is not None:
                    logs["alpha"] = self.gamma_log_rate(curves)
            for name in self.axes:
                scored[name][block] = logs[name]
        return log_density, scored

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
            log_prior += self.priors[name].log_density(logs[name])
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
        log_prior = self.priors["alpha"].log_density(log_alpha) + log_slope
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
        if isinstance(prior := self.priors["alpha"], Gamma) and prior.rate:
            log_total = np.logaddexp(log_total, math.log(prior.rate))
        starts = self._with_prior_centre("alpha", counts[:, None] - log_total, 0.0)

        def heights(y: Floats, which: Any) -> Floats:
            some = curves if len(which) == len(curves.constant) else curves.subset(which)
            return self.along_alpha(some, y)[1]

        return self._climb(heights, highest(heights, coordinate.position(starts)), tolerance)

    def peak(self, fixed: Sequence[Floats], tolerance: float) -> Peak:
        name, points = self.axes[len(fixed)], len(fixed[0]) if fixed else 1
        if name == "alpha":
            peaks = [
                self.alpha_peak(self.curves([y[block] for y in fixed])[0], tolerance)
                for block in self.blocks(points)
            ]
            return Peak(*map(np.concatenate, zip(*peaks, strict=True)))
        return super().peak(fixed, tolerance)

    def _outermost_starts(self) -> Floats:
        return np.append(self._starts([]), self._betas_that_suit_lam())

    def _betas_that_suit_lam(self) -> Floats:
        """Coordinates of the betas at which a known or likely lam puts z on the data's scale."""
        if self.axes[0] != "beta":
            return np.empty(0)
        lam = self.coordinates.get("lam")
        log_lam = self.priors["lam"].log_centre if lam else self.known_logs["lam"]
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

    def _height(self, points: Sequence[Floats]) -> Floats:
        blocks = self.blocks(len(points[0]) if points else 1)
        return np.concatenate(
            [self.collapsed(self.curves([y[b] for y in points])[0]) for b in blocks]
        )

    def _with_prior_centre(self, name: str, starts: Floats, otherwise: float | None) -> Floats:
        centre = self.coordinates[name].log_centre
        centre = otherwise if centre is None else centre
        return starts if centre is None else np.vstack([starts, np.full(starts.shape[1], centre)])


def surface_of(quadrature: Quadrature) -> ExponentiatedSurface:
    assert isinstance(quadrature.surface, ExponentiatedSurface)
    return quadrature.surface
