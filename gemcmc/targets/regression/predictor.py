"""A linear predictor, of log scale or of a log shape, and its matrix on some data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import DataError, GemcmcError, UndefinedEstimateError
from gemcmc.targets.regression.algebra import first_dependence, stacked, triangle
from gemcmc.targets.regression.columns import listed
from gemcmc.targets.regression.design import Design
from gemcmc.vocabulary.lifetimes import Lifetimes

SHAPE = "shape."


@dataclass(frozen=True, eq=False)
class Predictor:
    """A design, and how its coefficients follow from the model's parameters.

    Priors are independent, so a prior on the life or the shape at some condition makes that value
    a parameter, in the intercept's place. The change has a Jacobian of 1.

    Attributes:
        coefficients: Their names, one for each column of the design.
        parameters: The name of the parameter that stands for each.
        anchor: The design's row at the condition that the first parameter is about, if any.
    """

    design: Design
    coefficients: tuple[str, ...]
    parameters: tuple[str, ...]
    anchor: Floats | None = None

    def from_parameters(self, values: Sequence[Any], shift: Any = 0.0) -> Floats:
        """The coefficients, stacked. `shift` is the first parameter less the predictor there."""
        if self.anchor is None:
            return stacked(values)
        found = stacked([*values, shift])[:-1]
        found[0] -= shift + np.tensordot(self.anchor[1:], found[1:], 1)
        return found

    def about_anchor(self, matrix: Floats) -> Floats:
        """The columns that multiply the parameters, from those that multiply the coefficients."""
        if self.anchor is None:
            return matrix
        return matrix - matrix[:, :1] * np.append(0.0, self.anchor[1:])

    def require_distinct(
        self, matrix: "Matrix", chosen: Sequence[int], error: type[GemcmcError] = DataError
    ) -> None:
        """Refuse if the data cannot tell these parameters apart."""
        found = first_dependence(self.about_anchor(matrix.factor), chosen, matrix.ones)
        if not found:
            return
        *earlier, last = found
        name, column = self.coefficients[last], matrix.values[:, last]
        others = listed(self.coefficients[at] for at in earlier if self.design.term_of(at))
        if others and np.ptp(column):
            problem = f"{name} is collinear with {others}, so their effects cannot be told apart."
        else:
            problem = f"{name} is constant ({column[0] + 0:.6g}), so its effect cannot be found."
        if error is UndefinedEstimateError:
            raise error(
                f"{problem} Maximum likelihood uses no prior.",
                "Give its coefficient as a known number, or use sample().",
                "Give its coefficient as a known number, or use --method auto.",
            )
        fix = "Leave it out of the formula, or give it a prior or a known value"
        example = f"coefficients={{{name!r}: gm.Normal.from_interval(low, high)}}"
        raise error(problem, f"{fix}, as in {example}.", f"{fix} with --coefficient.")


def prefixed(designs: Sequence[Design]) -> list[tuple[str, ...]]:
    """The names of the coefficients of log scale, and then of the shape's."""
    pairs = zip(("", SHAPE), designs, strict=False)
    return [tuple(prefix + name for name in design.names) for prefix, design in pairs]


@dataclass(frozen=True, eq=False)
class Matrix:
    """A design's values in each row of some data."""

    values: Floats
    offset: Floats
    counts: Any

    @cached_property
    def _factor(self) -> Floats:
        return triangle(self.values, self.counts, np.ones(len(self.values)))

    @property
    def factor(self) -> Floats:
        """Short columns that have the lengths and angles of the units' own."""
        return self._factor[:, :-1]

    @property
    def ones(self) -> Floats:
        """A constant column, in the terms of `factor`."""
        return self._factor[:, -1]

    def times(self, coefficients: Floats, rows: Any = slice(None)) -> Floats:
        """The predictor, in a shape that broadcasts the coefficients' own with that of the rows."""
        values, offset = self.values[rows], self.offset[rows]
        own, theirs = coefficients.shape[1:], np.shape(offset)
        shape, size = np.broadcast_shapes(own, theirs), len(coefficients)
        left, right = coefficients.reshape(size, -1), values.reshape(-1, size)
        if size == 1:  # a matrix product this thin is several times slower
            product = coefficients[0] * values[..., 0]
        # Nearly always the two vary along different axes, which makes it one matrix product.
        elif len(shape) == 2 and own[-1:] == (1,) and theirs[:-1] in ((), (1,)):
            product = (left.T @ right.T).reshape(shape)
        elif len(shape) == 2 and theirs[-1:] == (1,) and own[:-1] in ((), (1,)):
            product = (right @ left).reshape(shape)
        else:
            product = np.einsum("j...,...j->...", coefficients, values)
        return product + offset


class LastMatrices:
    """The matrices of the data last seen, since one fit asks for them several times."""

    def __init__(self) -> None:
        self._kept: tuple[list[Any], list[Matrix]] = [], []

    def of(self, designs: Sequence[Design], data: Lifetimes) -> list[Matrix]:
        names = dict.fromkeys(name for design in designs for name in design.formula.columns)
        used: Mapping[str, Any] = data.covariates.only(names)
        key, (last, matrices) = [*designs, data.counts, *used.values()], self._kept
        if len(key) != len(last) or any(a is not b for a, b in zip(key, last, strict=True)):
            matrices = [Matrix(*design.matrix(data.covariates), data.counts) for design in designs]
            self._kept = key, matrices
        return matrices

    def __reduce__(self) -> tuple[Any, ...]:
        return LastMatrices, ()
