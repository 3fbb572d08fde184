"""Which rows of a data set are alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gemcmc.vocabulary.lifetimes import Lifetimes


def distinct_rows(*columns: Any) -> tuple[Any, Any]:
    """One row of each set of equal ones, in sorted order, and for every row its set's number."""
    order = np.lexsort(columns[::-1])
    ordered = np.stack(columns)[:, order]
    is_new = np.append(True, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0))
    place = np.empty(len(order), dtype=int)
    place[order] = np.cumsum(is_new) - 1
    return order[is_new], place


def conditions_of(data: Lifetimes, columns: Sequence[str]) -> Any:
    """A number for each row, shared by the rows that agree in all these covariates."""
    if not columns:
        return np.zeros(len(data.lower), dtype=int)
    values = (data.covariates[name] for name in columns)
    comparable = (each.astype(str) if each.dtype == object else each for each in values)
    return distinct_rows(*(np.unique(each, return_inverse=True)[1] for each in comparable))[1]
