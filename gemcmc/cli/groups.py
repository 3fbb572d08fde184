"""`--by`: the data, split into groups."""

from collections.abc import Iterator
from typing import Any

from gemcmc.numerics.errors import DataError
from gemcmc.numerics.limits import Limit
from gemcmc.report.spelling import spelt_as
from gemcmc.targets.regression.columns import Column
from gemcmc.vocabulary.lifetimes import Lifetimes

_MOST_GROUPS = 50


def groups_of(data: Lifetimes, by: str) -> Iterator[tuple[dict[str, Any], Lifetimes]]:
    """Each level of the column, in sorted order, with its rows."""
    name = spelt_as(by, data.covariates)
    values = data.covariates.only([name])[name]
    advice = "For many lots use --batch, and for a stress or a measurement use --formula."
    distinct = {value for value in values.tolist() if value == value}  # a blank number is NaN
    Limit(f"The number of groups in {name!r:.60}", _MOST_GROUPS, advice).check(len(distinct))
    column = Column.of(name, values, as_category=True)
    levels, codes = column.levels or (), column.codes(values)
    if len(levels) < 2:
        raise DataError(f"Every unit has the same {name!r:.60}.", "Leave --by out.")
    return (({name: level}, data.take(codes == place)) for place, level in enumerate(levels))
