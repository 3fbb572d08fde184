"""Conditions: reading one, how far it lies from those tested, and the law when none is given."""

import ast
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import DataError, GemcmcError
from gemcmc.targets.regression.algebra import whitening
from gemcmc.targets.regression.columns import Column, Value, listed, shown
from gemcmc.targets.regression.expressions import (
    KELVIN_PER_EV,
    LOGARITHMS,
    TO_KELVIN,
    temperature_unit,
)
from gemcmc.targets.regression.formula import Formula
from gemcmc.targets.regression.predictor import Matrix
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes

Condition = dict[str, Value]


def read_condition(given: Mapping[str, Any], columns: Mapping[str, Column]) -> Condition:
    """A value for each column, each in the column's own type."""
    if not isinstance(given, Mapping):
        raise GemcmcError(f"A condition is a mapping, not {given!r:.60}.", *_example(columns))
    if unknown := [f"{name!r:.60}" for name in given if name not in columns]:
        uses = f"It uses {listed(map(repr, columns))}." if columns else "It uses none."
        raise DataError(f"The model has no column {listed(unknown, last='or')}.", uses)
    if missing := [repr(name) for name in columns if name not in given]:
        raise DataError(f"The condition does not give {listed(missing)}.", *_example(columns))
    return {name: column.value(given[name]) for name, column in columns.items()}


def described(condition: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {shown(value)}" for name, value in condition.items())


def distinct_conditions(data: Lifetimes, names: Sequence[str]) -> tuple[Any, Any]:
    """A row of each distinct set of values in these columns, sorted, and each row's set."""
    index = np.zeros(len(data.lower), dtype=np.intp)
    first = np.zeros(1, dtype=np.intp)
    for name, values in data.covariates.only(names).items():
        if values.dtype.kind == "O":
            values = Column.of(name, values).codes(values)
        levels, codes = np.unique(values, return_inverse=True)
        _, first, index = np.unique(
            index * len(levels) + codes, return_index=True, return_inverse=True
        )
    return first, index


@dataclass(frozen=True)
class Extent:
    """The region that the data cover.

    Attributes:
        turn, leverage: A design row r lies among the tested ones if |r @ turn|² is no larger.
    """

    columns: Mapping[str, Column]
    turn: Floats
    leverage: float

    @classmethod
    def of(cls, columns: Mapping[str, Column], matrix: Matrix, data: Lifetimes) -> "Extent":
        seen = dict(columns)
        for name, column in columns.items():
            if column.low is not None:
                numbers = column.numbers(data.covariates[name])
                seen[name] = replace(column, low=float(numbers.min()), high=float(numbers.max()))
        turn, values = whitening(matrix.factor)[0], matrix.values
        blocks = (values[i : i + 8192] @ turn for i in range(0, len(values), 8192))
        return cls(seen, turn, max(float((each**2).sum(axis=1).max()) for each in blocks))

    def notes(self, condition: Condition, row: Floats) -> tuple[str, ...]:
        """How far the condition, whose design row this is, lies outside."""
        notes = []
        for name, value in condition.items():
            low, high = self.columns[name].low, self.columns[name].high
            if not isinstance(value, float) or low is None or high is None or low <= value <= high:
                continue
            gap, side = (low - value, "below") if value < low else (value - high, "above")
            if low == high:
                tested = f"the only tested value, {low:g}"
            else:
                tested = (
                    f"the tested range, {low:g} to {high:g} ({gap / (high - low):.0%} of its width)"
                )
            notes.append(
                f"{name} = {value:g} is {gap:g} {side} {tested}, so the answer rests on the "
                "formula holding there."
            )
        ratio = float(np.linalg.norm(row @ self.turn)) / (self.leverage or np.inf) ** 0.5
        if not notes and ratio > 1.2 and len(condition) > 1:
            notes.append(
                f"Each value of {described(condition)} is in its tested range, but together they "
                "are "
                f"{ratio:.1f} times as far from the centre of the test as any tested condition."
            )
        return tuple(notes)


class Transform(NamedTuple):
    """The axis on which a column's relation is drawn: "arrhenius", "log" or "linear"."""

    kind: str
    forward: Callable[[Any], Any]
    inverse: Callable[[Any], Any]


def transform_of(formula: Formula, column: str) -> Transform:
    """The first function that the formula applies to the column itself decides."""
    calls = (each for f in formula.factors if f.columns == (column,) for each in f.calls())
    for function, call in calls:
        if function in ("arrhenius", "eyring") and isinstance(call.args[0], ast.Name):
            kelvin = TO_KELVIN[temperature_unit(call)]
            zero, degree = kelvin(0.0), kelvin(1.0) - kelvin(0.0)
            return Transform(
                "arrhenius",
                lambda t, kelvin=kelvin: KELVIN_PER_EV / kelvin(np.asarray(t)),  # type: ignore[misc]
                lambda x, zero=zero, degree=degree: (KELVIN_PER_EV / np.asarray(x) - zero) / degree,  # type: ignore[misc]
            )
        if function in LOGARITHMS and isinstance(call.args[0], ast.Name):
            return Transform("log", np.log, np.exp)
    return Transform("linear", np.asarray, np.asarray)


def needs_condition(columns: Mapping[str, Column], what: str = "Life") -> GemcmcError:
    return GemcmcError(
        f"{what} depends on {listed(columns)}, and no condition was given.", *_example(columns)
    )


class Unconditioned(Distribution):
    """A regression's law at no condition. It has the parameters, and refuses all else."""

    def __init__(self, shape: tuple[int, ...], columns: Mapping[str, Column]) -> None:
        self._size, self._columns = shape, columns

    @property
    def shape(self) -> tuple[int, ...]:
        return self._size

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise needs_condition(self._columns)

    logpdf = logcdf = logsf = log_age_at_hazard = _refuse


def _example(columns: Mapping[str, Column]) -> tuple[str, str]:
    """How to give a condition, in Python and as a flag."""
    values = {name: (c.levels or (c.low,))[0] for name, c in list(columns.items())[:30]}
    if all(name.isidentifier() for name in values):
        call = ", ".join(f"{name}={shown(value)}" for name, value in values.items())
    else:
        call = repr(values)
    flag = ",".join(f"{n}={v if isinstance(v, str) else shown(v)}" for n, v in values.items())
    return f"Ask at one, as in fit.at({call}).", f"Ask at one, as in --at {shlex.quote(flag)}."
