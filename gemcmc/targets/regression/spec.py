"""What the likelihood, the coordinates and the existence rules ask of a regression."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.targets.regression.predictor import LastMatrices, Matrix, Predictor
from gemcmc.vocabulary.distributions import ScaledDistribution
from gemcmc.vocabulary.laws import StandardLaw
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import Prior
from gemcmc.vocabulary.spec import Logs, ModelSpec, RowLaws


class RegressionSpec(ModelSpec):
    """A standard law whose log scale, and perhaps whose last log shape, is linear in covariates.

    Attributes:
        life: The predictor of log scale.
        varying: The predictor of the last shape's linked value, if that varies.
        anchor_life: For a prior on a B-life: its log cumulative hazard, the offset at its
            condition, and the shape's row there.
    """

    standard: StandardLaw
    life: Predictor
    varying: Predictor | None = None
    anchor_life: tuple[float, float, Floats | None] | None = None
    _last: LastMatrices

    @property
    def predictors(self) -> tuple[Predictor, ...]:
        return (self.life,) if self.varying is None else (self.life, self.varying)

    @property
    def common_shapes(self) -> tuple[str, ...]:
        """The shapes that are the same at every condition."""
        return tuple(self.standard.shapes)[: None if self.varying is None else -1]

    def matrices(self, data: Lifetimes) -> list[Matrix]:
        """One for each of the predictors."""
        return self._last.of([predictor.design for predictor in self.predictors], data)

    def is_weak(self, name: str, priors: Mapping[str, Prior]) -> bool:
        """Whether a coefficient is free, with no prior, a flat one or the default."""
        prior = priors.get(name)
        is_vague = prior is None or not prior.is_proper or prior == self.defaults[name]
        return name in self.priors and is_vague and (prior is None or prior.log_bounds[0] < -1e300)

    def shape_coefficients(self, logs: Logs) -> Floats | None:
        if self.varying is None:
            return None
        return self.varying.from_parameters([self.log_of(n, logs) for n in self.varying.parameters])

    def shapes_at(self, logs: Logs, row: Floats | None) -> tuple[Any, ...]:
        """The shapes' linked values, at one row of the shape's design."""
        common = tuple(self.log_of(name, logs) for name in self.common_shapes)
        if row is None or (coefficients := self.shape_coefficients(logs)) is None:
            return common
        return (*common, np.tensordot(row, coefficients, 1))

    def anchor_shift(self, logs: Logs) -> Any:
        """The log of the B-life that has a prior, less the linear predictor at its condition."""
        if self.anchor_life is None:
            return 0.0
        log_hazard, offset, row = self.anchor_life
        shapes = self.shapes_at(logs, row)
        return offset + self.standard.log_quantile(np.float64(log_hazard), *shapes)

    def life_coefficients(self, logs: Logs) -> Floats:
        """The coefficients of log scale, along the first axis."""
        values = [self.log_of(name, logs) for name in self.life.parameters]
        return self.life.from_parameters(values, self.anchor_shift(logs))

    def laws_of(self, data: Lifetimes) -> RowLaws:
        life, *varying = self.matrices(data)

        def laws(logs: Logs, rows: Any) -> ScaledDistribution:
            shapes = self.shapes_at(logs, None)
            if (coefficients := self.shape_coefficients(logs)) is not None:
                shapes = (*shapes, varying[0].times(coefficients, rows))
            log_scale = life.times(self.life_coefficients(logs), rows)
            return ScaledDistribution(self.standard, log_scale, shapes)

        return laws
