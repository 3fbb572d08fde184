"""Warn when an unused column shows that the rows are several samples, not one."""

import shlex

import numpy as np
from numpy.typing import NDArray

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import PoolingWarning, collect_warnings, warn
from gemcmc.reading.advice import listed, quoted
from gemcmc.reading.columns.split_test import on_pooled_odds, split_by
from gemcmc.reading.names import GROUPS, STRESSES, kind_of, phrases, words
from gemcmc.reading.table import Column, Table
from gemcmc.reading.values.contents import holds_dates
from gemcmc.reading.values.covariates import names_modes, read_covariate
from gemcmc.vocabulary.covariates import Values
from gemcmc.vocabulary.lifetimes import Lifetimes

LEVEL = 0.003  # For all the columns together.
_PLAIN = np.log(2)  # A smaller odds ratio is not worth a warning, however sure it is.
_ENOUGH_FOR_RANKS = 30  # With so many failures, a finding must hold free of the law's shape too.
_LEVEL_FOR_RANKS = 0.01
_MOST_LEVELS = 30
_MOST_ROWS, _MOST_CELLS = 5_000, 100_000

# What is known only once a life has ended goes with its length, but is no group.
_AFTERWARDS = phrases("""note notes comment comments remark remarks action result results outcome
    disposition finding findings cost costs rank order index row inspection inspections visit check
    readout interval period bin cumulative cum log ln percent probability damage repair repairs
    claim claims failed failure failures removal removed end final last""")


def warn_of_pooling(
    data: Lifetimes,
    origin: NDArray[np.intp],
    columns: dict[str, Column],
    kept: list[Column],
    table: Table,
    mark: str | None,
) -> None:
    """Test each column, given the kept ones. `origin` is the table's row for each of the data's."""
    columns = {name: c for name, c in columns.items() if c in kept or _may_split(c)}
    if all(column in kept for column in columns.values()):
        return
    size = max(200, min(_MOST_ROWS, _MOST_CELLS // len(columns)))
    if len(origin) > size:
        chosen = np.sort(np.random.default_rng(0).choice(len(origin), size, replace=False))
        data, origin = data.take(chosen), origin[chosen]
    designs = {}
    for name, column in columns.items():
        with collect_warnings():  # A column's faults matter only once it is used.
            values = read_covariate(column.take(origin), name, table, mark)
        if (design := _design(column, values, data)) is not None:
            designs[name] = design
    given = [designs.pop(name) for name in list(designs) if columns[name] in kept]
    known = np.hstack([np.ones((len(origin), 1)), *map(np.nan_to_num, given[:10])])
    splitting = []
    for name, design in designs.items():
        rows = ~np.isnan(design[:, 0])
        part = data.take(rows)
        split = split_by(part, known[rows], design[rows])
        is_sure = split.p_value < LEVEL / len(designs)
        if is_sure and part.failures >= _ENOUGH_FOR_RANKS:
            split = split_by(on_pooled_odds(part), known[rows], design[rows])
            is_sure = split.p_value < _LEVEL_FOR_RANKS
        if is_sure and split.log_odds_ratio > _PLAIN:
            splitting.append((split.p_value, name))
    if splitting:
        names = [name for _, name in sorted(splitting)]
        groups = len(set(columns[names[0]].take(origin).cells()))
        has_groups = groups <= _MOST_LEVELS and 2 * groups <= len(origin)
        warn(_warning(names, has_groups, has_terms=bool(given)))


def _may_split(column: Column) -> bool:
    name = set(words(column.name))
    if name & _AFTERWARDS or holds_dates(column):
        return False
    if names_modes(column) and name <= {"mode", "modes", "cause", "causes", "root", "mechanism"}:
        return False
    return bool(name & (GROUPS | STRESSES)) or kind_of(column.name) is None


def _design(column: Column, values: Values, data: Lifetimes) -> Floats | None:
    """Indicators of a few levels, or the ranks of many numbers; NaN in a blank row."""
    is_numeric = values.dtype.kind == "f"
    filled = np.isfinite(values) if is_numeric else np.array([v is not None for v in values])
    labels = values[filled] if is_numeric else values[filled].astype(str)
    levels, level, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    name, failed = set(words(column.name)), ~data.right_censored[filled]
    if len(levels) < 2:
        return None
    if not name & (GROUPS | STRESSES):
        # It may only repeat the states, or say what became of the failures.
        shared = np.intersect1d(level[failed], level[~failed])
        if data.right_censored.any() and not len(shared):
            return None
    repeats = 2 * len(levels) <= len(level)
    if is_numeric and (len(levels) > 4 or not repeats):
        # Numbers that seldom repeat may be a second clock, or number rows sorted by age.
        if not (name & STRESSES or (repeats and not _rises_with_age(level, data.take(filled)))):
            return None
        found = (np.cumsum(sizes) - sizes / 2)[level, None] / len(level)
    elif repeats and len(levels) <= _MOST_LEVELS:
        found = np.eye(len(levels))[level, 1:]
    else:
        return None
    design = np.full((len(values), found.shape[1]), np.nan)
    design[filled] = found
    return design


def _rises_with_age(level: NDArray[np.intp], data: Lifetimes) -> bool:
    ages = np.where(data.right_censored, data.lower, data.upper)
    return bool(np.all(np.diff(ages[np.lexsort((ages, level))]) >= 0))


def _warning(names: list[str], has_groups: bool, has_terms: bool) -> PoolingWarning:
    first = names[0]
    term = first if first.isidentifier() else f"`{first}`"
    by = f"--by {shlex.quote(first)} to fit each group, or " if has_groups else ""
    formula = f"--formula {shlex.quote(term)}{' (or add it to your formula)' * has_terms}"
    warning = PoolingWarning(
        f"The lives differ plainly with {listed(map(quoted, names), 5)}, so one distribution for "
        "all the rows describes none of them.",
        f"Give keep={first!r} and fit gm.Regression(family, {term!r}); or ignore={first!r} to "
        "pool them all the same.",
        f"Give {by}{formula} to model its effect; "
        f"or --ignore {shlex.quote(first)} to pool them all the same.",
    )
    warning.columns = tuple(names)
    return warning
