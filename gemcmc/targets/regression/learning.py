"""What a regression learns from its first data: levels, transforms and the default priors' sds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.targets.regression.algebra import lengths, without
from gemcmc.targets.regression.choices import Choices, by_coefficient, is_vague
from gemcmc.targets.regression.columns import Column
from gemcmc.targets.regression.design import Design, tested_columns
from gemcmc.targets.regression.formula import Formula
from gemcmc.targets.regression.predictor import LastMatrices, Matrix, Predictor, prefixed
from gemcmc.vocabulary.lifetimes import Lifetimes

# The default sd of the change in log life, and in a log shape, across a column's tested range.
_DEFAULT_SDS = 20.0, 10.0


@dataclass(frozen=True, eq=False)
class Learnt:
    """None of it depends on the lifetimes.

    Attributes:
        designs: That of log scale, and that of the shape if it varies.
        sds: The sd of each slope's default prior, in its own units.
        centre: The mean of the units' rows in the shape's design.
    """

    designs: Sequence[Design]
    sds: Mapping[str, float]
    centre: Floats | None

    @classmethod
    def from_data(
        cls, formulas: Sequence[Formula], choices: Choices, data: Lifetimes, kept: LastMatrices
    ) -> Self:
        columns = tested_columns(formulas, data.covariates)
        designs = [Design.fixed_on(f, columns, data.covariates, data.counts) for f in formulas]
        chosen, matrices, sds = by_coefficient(choices, designs), kept.of(designs, data), {}
        for design, names, matrix, sd in zip(
            designs, prefixed(designs), matrices, _DEFAULT_SDS, strict=False
        ):
            slopes = [at for at in range(len(names)) if at not in design.intercepts]
            vague = [*design.intercepts, *(at for at in slopes if is_vague(chosen.get(names[at])))]
            Predictor(design, names, names).require_distinct(matrix, vague)
            shares = _own_shares(matrix, vague, bool(design.intercepts))
            for at in slopes:
                column = matrix.values[:, at]
                extent = (np.ptp(column) if design.intercepts else 0) or np.abs(column).max() or 1.0
                sds[names[at]] = float(f"{sd / (extent * shares.get(at, 1.0)):.6g}")
        centres = [np.average(each.values, axis=0, weights=data.counts) for each in matrices[1:]]
        return cls(designs, sds, centres[0] if centres else None)

    def record(self) -> dict[str, Any]:
        return {
            "columns": {n: [c.levels, c.low, c.high] for n, c in self.designs[0].columns.items()},
            "constants": [dict(design.constants) for design in self.designs],
            "sds": dict(self.sds),
            "centre": None if self.centre is None else self.centre.tolist(),
        }

    @classmethod
    def from_record(cls, formulas: Sequence[Formula], record: Mapping[str, Any]) -> Self:
        names = dict.fromkeys(name for formula in formulas for name in formula.columns)
        columns = {name: Column.from_record(name, *record["columns"][name]) for name in names}
        designs = [
            Design(formula, columns, {call: (float(a), float(b)) for call, (a, b) in own.items()})
            for formula, own in zip(formulas, record["constants"], strict=True)
        ]
        centre = None
        if designs[1:]:
            centre = np.asarray_chkfinite(record["centre"], float).reshape(len(designs[1].names))
        return cls(designs, {name: float(sd) for name, sd in record["sds"].items()}, centre)


def _own_shares(matrix: Matrix, columns: Sequence[int], centred: bool) -> dict[int, float]:
    """The part of each column's spread that the others leave.

    Columns that nearly repeat each other, such as x and x**2, have large coefficients that cancel,
    so their priors must be that much wider.
    """
    chosen = matrix.factor[:, list(columns)]
    scales = lengths(chosen)
    left = scales / lengths(np.linalg.inv(np.linalg.qr(chosen / scales, mode="r")).T)
    spreads = lengths(without(chosen, matrix.ones[:, None]) if centred else chosen)
    return dict(zip(columns, np.minimum(left / spreads, 1.0).tolist(), strict=True))
