"""The conditions at which a regression is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gemcmc.numerics.arguments import one_of
from gemcmc.numerics.errors import GemcmcError
from gemcmc.plots.fits import Fit
from gemcmc.results.base import Result
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import ModelSpec

Condition = Mapping[str, Any]
Conditions = Condition | Sequence[Condition] | None
By = str | Sequence[str] | None

MOST_LEVELS = 12
_MOST_BANDS = 4


def stresses(model: ModelSpec) -> list[str]:
    """The columns that make a condition."""
    return [name for name in model.columns if name not in (model.mode_column, model.batch)]


def has_no_condition(given: Any) -> bool:
    """Whether this is a regression's result, and not yet a view of it at one condition."""
    return (
        isinstance(given, Result) and bool(stresses(given.model)) and given.model.condition is None
    )


def is_by_condition(given: Any, at: Conditions, by: By) -> bool:
    """Whether a result is to be drawn as a curve for each of several conditions."""
    has_columns = isinstance(given, Result) and bool(stresses(given.model) or given.model.batch)
    return has_no_condition(given) or (has_columns and not (at is None and by is None))


def regressions(fit: Any, plot: str) -> dict[str, Any]:
    """The fit's regression, or that of each failure mode, by the prefix of its parameters."""
    model: Any = fit.model if isinstance(fit, Result) else None
    parts = {f"{mode}.": model.parts[mode] for mode in getattr(model, "acting", ())} or {"": model}
    found = {prefix: part for prefix, part in parts.items() if hasattr(part, "coefficients")}
    if not found:
        kind = f"the {model.title} model" if model else f"a {type(fit).__name__}"
        raise GemcmcError(
            f"plots.{plot} needs a regression, and was given {kind}.",
            "Give it the result of gm.Regression(family, formula).sample(data).",
        )
    return found


def listed(at: Conditions) -> list[Condition]:
    conditions = [] if at is None else [at] if isinstance(at, Mapping) else at
    if not isinstance(conditions, list | tuple) or not all(
        isinstance(c, Mapping) for c in conditions
    ):
        raise GemcmcError(
            f"at must be a condition or a list of them, not {at!r:.80}.",
            "Name each column, as in at={'temp_c': 130}.",
        )
    return list(conditions)


def words(condition: Condition) -> str:
    return ", ".join(f"{column} = {shown(value)}" for column, value in condition.items())


def shown(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def levels(data: Lifetimes, columns: Sequence[str]) -> tuple[list[dict[str, Any]], Any]:
    """The distinct conditions in sorted order, and the position of each row's among them."""
    index = np.zeros(len(data.lower), dtype=np.int64)
    for column in columns:
        values, codes = np.unique(data.covariates[column], return_inverse=True)
        index = np.unique(index * len(values) + codes, return_inverse=True)[1]
    first = np.unique(index, return_index=True)[1]
    found = [data.covariates[column][first].tolist() for column in columns]
    return [dict(zip(columns, row, strict=True)) for row in zip(*found, strict=True)] or [{}], index


def typical(data: Lifetimes, columns: Sequence[str]) -> dict[str, Any]:
    """Each number's median and each category's commonest level, as values that were tested."""
    found = {}
    for column in columns:
        values, codes = np.unique(data.covariates[column], return_inverse=True)
        units = np.bincount(codes, data.counts)
        middle = np.searchsorted(np.cumsum(units), units.sum() / 2)
        found[column] = values.tolist()[middle if values.dtype.kind == "f" else units.argmax()]
    return found


def views_of(fit: Fit, plot: str, at: Conditions, by: By) -> list[Fit]:
    """The conditions asked for, and the tested ones to set them off."""
    result = fit.result
    assert result
    held: dict[str, Any] = {}
    if by is None:
        asked = listed(at)
        tested = levels(result.data, stresses(result.model))[0]
    else:
        asked, (columns, held) = [], _split(result, at, by)
        tested = _levels_by(result.data, columns)
    if len(tested) > MOST_LEVELS:
        if not asked:
            raise GemcmcError(
                f"The data hold {len(tested):,} conditions, and plots.{plot} draws at most "
                f"{MOST_LEVELS}.",
                "Name a column as by=, or conditions as at=; plots.residuals checks the whole fit.",
                "Give --at.",
            )
        tested = []
    is_context = bool(asked) or len(tested) > _MOST_BANDS
    views = [fit.view(result.at({**held, **each}), label=words(each)) for each in asked]
    taken = [view.result.model.condition for view in views if view.result]
    for each in tested:
        view = result.at({**held, **each})
        if view.model.condition not in taken:
            views.append(fit.view(view, label=words(each), is_context=is_context))
    # A few units that happen to have the held values say nothing of their group.
    if held and any(
        each.result and each.result.model.population(result.data) is None for each in views
    ):
        return [replace(each, shows_data=False) for each in views]
    return views


def held_note(given: Any, at: Conditions, by: By) -> list[str]:
    """Where the columns that are not drawn were held."""
    things = given.values() if isinstance(given, Mapping) else given
    things = things if isinstance(given, Mapping | list | tuple) else [given]
    results = [] if by is None else [each for each in things if is_by_condition(each, at, by)]
    held = [_split(result, at, by)[1] for result in results]
    return [f"At {words(each)}." for each in held if each]


def _split(result: Result, at: Conditions, by: Any) -> tuple[list[str], dict[str, Any]]:
    """The columns that vary, and the value of each of the others."""
    given = by if isinstance(by, list | tuple) else [by]
    columns = [one_of("A column in by", name, result.model.columns) for name in given]
    first, *more = listed(at) or [{}]
    if more or set(first) & set(columns):
        raise GemcmcError(
            "With by=, at= is one condition, and holds the other columns.",
            "Leave by= out to draw several whole conditions.",
        )
    others = [column for column in stresses(result.model) if column not in columns]
    own = {n: v for n, v in (result.model.condition or {}).items() if n not in columns}
    return columns, typical(result.data, others) | own | dict(first)


def _levels_by(data: Lifetimes, columns: list[str]) -> list[dict[str, Any]]:
    """A measured column is drawn at its ends and its median."""
    found = levels(data, columns)[0]
    if len(found) > MOST_LEVELS and len(columns) == 1 and isinstance(found[0][columns[0]], float):
        middle = typical(data, columns)
        return [found[0], *[middle] * (middle not in (found[0], found[-1])), found[-1]]
    return found
