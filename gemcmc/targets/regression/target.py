"""A regression's target, whose derivatives and draws take few passes over the rows."""

from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.newton import Quadratic, by_differences
from gemcmc.targets.regression.expansion import expansions
from gemcmc.targets.regression.likelihood import RegressionLikelihood
from gemcmc.targets.regression.taylor import Taylor
from gemcmc.targets.target import Target

_POLYNOMIAL_COST = 40_000  # of setting one up, in evaluations of one row at one point
_FEWEST_EXPANDED = 1500
_ROWS_FOR_A_START = 5000
_ROWS_FOR_A_SERIES = range(30, 10_000)
_SPANNING_POINTS, _SPREAD = 200, 1.35  # from the normal at the peak; they span about ±4 sd


class RegressionTarget(Target):
    """Differences in the coordinates are taken of a polynomial that has the rows' derivatives."""

    likelihood: RegressionLikelihood

    def gradient(self, points: Floats) -> tuple[Floats, Floats]:
        if not self._pays(2 * (self.size - len(self.likelihood.moving) - 1)):
            return super().gradient(points)
        found = [Target.gradient(self._near(point, 1), point[:, None]) for point in points.T]
        return np.hstack([value for value, _ in found]), np.hstack([slope for _, slope in found])

    def quadratic(self, position: Floats, basis: Floats, height: float) -> Quadratic:
        size = basis.shape[1]
        if not self._pays(size * (size + 1) - 3 ** len(self.likelihood.moving)):
            return super().quadratic(position, basis, height)
        return by_differences(self._near(position, 2).log_density, position, basis, height)

    def shortened(self) -> Self:
        full = self.likelihood
        if full.summary or full.rows < _FEWEST_EXPANDED or not self.peak.is_confirmed:
            return self
        position, basis = self.peak.position[:, None], self.peak.basis
        centre = full.vectors(self.logs(position))
        around = full.vectors(self.logs(position + basis / 100))
        moves = [100 * (there - here) for there, here in zip(around, centre, strict=True)]
        for short in expansions(full, centre, moves, cut=self.log_prior is not None):
            target = replace(self, likelihood=short)
            vars(target)["peak"] = self.peak  # the two share their value and two derivatives there
            if target._agrees_with(self):
                return target
        return self

    @cached_property
    def rough(self) -> Self:
        rough, full = super().rough, self.likelihood
        is_plain = not full.summary and full.model.varying is None
        if not (is_plain and full.rows in _ROWS_FOR_A_SERIES and self.peak.is_confirmed):
            return rough
        scores = _SPREAD * np.random.default_rng(0).standard_normal((self.size, _SPANNING_POINTS))
        logs = self.logs(self.peak.position[:, None] + self.peak.basis @ scores)
        quick = replace(rough, likelihood=rough.likelihood.with_series(logs))
        vars(quick)["peak"] = self.peak
        return quick

    def _start(self) -> Floats:
        """With very many rows, the peak of a random few, which spares most passes over them all."""
        full = self.likelihood
        if full.summary or full.rows < 4 * _ROWS_FOR_A_START:
            return super()._start()
        few = replace(self, likelihood=full.thinned(_ROWS_FOR_A_START / full.rows))
        top = few.climb(start := few._start(), tolerance=1.0)
        # The few may mislead, as when they lack a rare level's failures.
        before, after = self.log_density(np.column_stack([start, top.position]))
        return top.position if top.is_confirmed and after > before else super()._start()

    def _pays(self, evaluations_saved: int) -> bool:
        rows = self.likelihood.rows
        return not self.likelihood.summary and rows * evaluations_saved > _POLYNOMIAL_COST

    def _near(self, position: Floats, order: int) -> Self:
        full = self.likelihood
        centre = full.vectors(self.logs(position[:, None]))
        polynomial = Taylor(full.terms, centre, full.moving, order)
        return replace(self, likelihood=full.summarised(polynomial))
