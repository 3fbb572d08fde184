"""A formula fixed on data: its coefficients' names, and its matrix for any rows or condition."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gemcmc.numerics.columns import Floats, refuse_rows
from gemcmc.numerics.errors import DataError, GemcmcError
from gemcmc.numerics.limits import Limit
from gemcmc.targets.regression.columns import Column, Value, as_number, label, listed, shown
from gemcmc.targets.regression.expressions import Factor
from gemcmc.targets.regression.formula import Formula, Term
from gemcmc.vocabulary.covariates import Covariates, Values

INTERCEPT = "Intercept"
_FEWER = "Use fewer interactions or levels, and leave out a column that only names the units."
COEFFICIENTS = Limit("The number of coefficients", 300, _FEWER)
_CELLS = Limit("The size of the design matrix (rows × coefficients)", 200_000_000, _FEWER)

# A term's factors, each with whether it leaves out its reference level.
_Coding = tuple[tuple[Factor, bool], ...]
# One column of the matrix: its factors, each with its level's position, or None for a number.
_Product = tuple[tuple[Factor, int | None], ...]


def tested_columns(formulas: Iterable[Formula], covariates: Covariates) -> dict[str, Column]:
    """The range or the levels of each column that the formulas use."""
    factors = [factor for formula in formulas for factor in formula.factors]
    used = covariates.only(dict.fromkeys(name for each in factors for name in each.columns))
    categories = {factor.columns[0] for factor in factors if factor.is_category}
    return {name: Column.of(name, used[name], as_category=name in categories) for name in used}


@dataclass(frozen=True)
class Design:
    """A formula with everything that it learns from the data fixed.

    Attributes:
        columns: The levels of the covariates, by name.
        constants: The mean and sd that each `center` or `scale` found in the fitted data.
    """

    formula: Formula
    columns: Mapping[str, Column]
    constants: Mapping[str, tuple[float, float]]

    @classmethod
    def fixed_on(
        cls, formula: Formula, columns: Mapping[str, Column], covariates: Covariates, counts: Any
    ) -> Self:
        constants: dict[str, tuple[float, float]] = {}
        design = cls(formula, columns, constants)
        design._require_sense(int(counts.sum()))
        _CELLS.check(covariates.rows * len(design.names))
        rows = _Rows(columns, constants, covariates, counts=counts)
        for factor in formula.factors:
            if not factor.is_bare:
                factor.values(rows)
        return design

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The coefficients, as formulaic names them."""
        return tuple(name for name, _ in self._named_products)

    @cached_property
    def intercepts(self) -> tuple[int, ...]:
        """The columns that add up to 1 in every row: the intercept, or the levels of `0 + g`."""
        for coding in self._codings:
            if all(self.is_category(factor) and not reduced for factor, reduced in coding):
                own = {product for _, product in self._expanded(coding)}
                return tuple(j for j, (_, p) in enumerate(self._named_products) if p in own)
        return ()

    @property
    def has_intercept(self) -> bool:
        return () in self.formula.terms

    def is_category(self, factor: Factor) -> bool:
        return factor.is_category or (factor.is_bare and self.columns[factor.columns[0]].is_text)

    def term_of(self, position: int) -> Term:
        """The factors of one coefficient."""
        return tuple(factor for factor, _ in self._named_products[position][1])

    def changes_alone(self, position: int) -> bool:
        """Whether a coefficient's term can change with no other, as x beside x**2 cannot."""
        own = set(self.term_of(position))
        others = (term for term in self.formula.terms if set(term) != own)
        shared = {name for term in others for factor in term for name in factor.columns}
        return any(set(factor.columns) - shared for factor in own)

    def matrix(self, covariates: Covariates) -> tuple[Floats, Floats]:
        """The matrix (rows, coefficients), and each row's offset."""
        _CELLS.check(covariates.rows * len(self.names))
        used = covariates.only(self.formula.columns)
        return self._built(_Rows(self.columns, self.constants, used), covariates.rows)

    def row(self, condition: Mapping[str, Value]) -> tuple[Floats, float]:
        """The matrix's row for one condition, and its offset."""
        values = {
            name: np.array([value], dtype=object if isinstance(value, str) else None)
            for name, value in condition.items()
        }
        matrix, offset = self._built(_Rows(self.columns, self.constants, values, one=True), 1)
        return matrix[0], float(offset[0])

    def _built(self, rows: "_Rows", size: int) -> tuple[Floats, Floats]:
        matrix, offset = np.ones((size, len(self.names)), order="F"), np.zeros(size)
        values: dict[Factor, Any] = {}
        for factor in self.formula.factors:
            if self.is_category(factor):
                values[factor] = rows.codes(factor.columns[0])
                continue
            values[factor] = factor.values(rows)
            if (own := factor.offset(rows)) is not None:
                offset += own
        for column, (name, product) in zip(matrix.T, self._named_products, strict=True):
            with np.errstate(over="ignore", invalid="ignore"):
                for factor, level in product:
                    column *= values[factor] if level is None else values[factor] == level
            # Squares of the columns are summed, so they must stay well inside a float's range.
            if not (is_held := np.abs(column) < 1e140).all():
                used = tuple(name for factor, _ in product for name in factor.columns)
                rows.refuse(~is_held, used, f"{name} is too large", "Use larger units.")
        return matrix, offset

    def _levels(self, factor: Factor, reduced: bool) -> list[int]:
        """The positions of a category's levels, in the order of their coefficients."""
        column = self.columns[factor.columns[0]]
        levels = column.levels or ()
        order = [levels.index(column.value(each)) for each in factor.order or levels]
        if sorted(order) != list(range(len(levels))):
            raise DataError(
                f"{factor.name} does not list each level once.",
                f"The levels are {listed(map(shown, levels))}.",
            )
        reference = order[0]
        if factor.reference is not None:
            reference = levels.index(column.value(factor.reference))
        return [at for at in order if not (reduced and at == reference)]

    @cached_property
    def _codings(self) -> list[_Coding]:
        """Code each term so that it adds only what the terms before it do not span.

        A category is its contrasts plus a constant, so a term is a sum of pieces, one for each
        subset of its categories. The pieces that are new are joined again where they can be.
        """
        spanned: set[frozenset[Factor]] = set()
        codings = []
        for term in self.formula.terms:
            choices = [[(f, True), None] if self.is_category(f) else [(f, False)] for f in term]
            pieces = [tuple(filter(None, piece)) for piece in itertools.product(*choices)]
            new = {frozenset(f for f, _ in piece): piece for piece in pieces}
            codings += _joined([piece for key, piece in new.items() if key not in spanned])
            spanned.update(new)
        return codings

    def _expanded(self, coding: _Coding) -> list[tuple[str, _Product]]:
        parts: list[list[tuple[str, tuple[Factor, int | None]]]] = []
        for factor, reduced in coding:
            if not self.is_category(factor):
                parts.append([(factor.name, (factor, None))])
                continue
            levels, mark = self.columns[factor.columns[0]].levels or (), "T." * reduced
            parts.append(
                [
                    (f"{factor.name}[{mark}{label(levels[at])}]", (factor, at))
                    for at in self._levels(factor, reduced)
                ]
            )
        COEFFICIENTS.check(math.prod(map(len, parts)))
        # The first factor's levels change fastest.
        return [
            (":".join(n for n, _ in each[::-1]) or INTERCEPT, tuple(p for _, p in each[::-1]))
            for each in itertools.product(*parts[::-1])
        ]

    @cached_property
    def _named_products(self) -> list[tuple[str, _Product]]:
        products: list[tuple[str, _Product]] = []
        for coding in self._codings:
            products += self._expanded(coding)
            COEFFICIENTS.check(len(products))
        return products

    def _require_sense(self, units: int) -> None:
        """Refuse what has a meaning, but hardly the one that was meant."""
        for factors in self.formula.nesting:
            if not any(map(self.is_category, factors)):
                raise GemcmcError(
                    f"In a formula, / nests terms within a category, and {factors[0].name} is "
                    "a number.",
                    "For a quotient write I(a / b), and for an interaction a + a:b.",
                )
        for factor in filter(self.is_category, self.formula.factors):
            name = factor.columns[0]
            levels = self.columns[name].levels or ()
            words = [level for level in levels if as_number(level) is None]
            if len(levels) == 1:
                raise DataError(
                    f"{name!r:.60} is constant: every unit has {shown(levels[0])}.",
                    "Leave it out of the formula.",
                )
            if not factor.is_category and 0 < len(words) < len(levels) / 2:
                raise DataError(
                    f"{name!r:.60} holds numbers, and also {listed(map(shown, words), 3)}.",
                    f"Correct those cells, or write C({name}) if it is a category.",
                )
            if len(levels) == units > 3:
                raise DataError(
                    f"Each of the {units} units has its own level of {name!r:.60}.",
                    "Leave out a column that only names the units.",
                )


def _joined(pieces: list[_Coding]) -> list[_Coding]:
    """a + a:(the contrasts of b) is a:(every level of b)."""
    kept: list[_Coding] = []
    for piece in sorted(pieces, key=len):
        for other in kept:
            extra = set(piece) - set(other)
            if len(extra) == 1 == len(piece) - len(other) and all(less for _, less in extra):
                whole = tuple((f, less and (f, less) not in extra) for f, less in piece)
                kept = _joined([*(each for each in kept if each is not other), whole])
                break
        else:
            kept.append(piece)
    return kept


@dataclass
class _Rows:
    """The `Source` of a factor's values. Only with `counts` does it learn new constants."""

    columns: Mapping[str, Column]
    constants: Any
    values: Mapping[str, Values]
    counts: Any = None
    one: bool = False

    def numbers(self, column: str) -> Floats:
        return self.columns[column].numbers(self.values[column])

    def codes(self, column: str) -> NDArray[np.intp]:
        return self.columns[column].codes(self.values[column])

    def is_level(self, column: str, level: Any) -> Floats:
        return self.columns[column].matches(self.values[column], level).astype(float)

    def mean_and_sd(self, call: str, values: Floats) -> tuple[float, float]:
        if call not in self.constants:
            if self.counts is None:
                raise GemcmcError(f"The mean that {call} takes away was not kept.", "Fit again.")
            values, units = np.broadcast_to(values, self.counts.shape), self.counts.sum()
            mean = np.average(values, weights=self.counts)
            variance = self.counts @ (values - mean) ** 2 / max(units - 1, 1)
            self.constants[call] = float(mean), float(np.sqrt(variance) * (np.ptp(values) > 0))
        return self.constants[call]

    def refuse(self, bad: Any, columns: tuple[str, ...], fault: str, fix: str) -> None:
        def described(row: int) -> str:
            where = listed(f"{name} = {shown(self.values[name][row])}" for name in columns)
            return f"{fault}, at {where}." if where else f"{fault}."

        if self.one or not np.ndim(bad):
            raise DataError(described(0), fix)
        refuse_rows(bad, described, fix)
