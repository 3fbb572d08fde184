"""Notice one unit on several rows, as in a log of inspections, where each row would be a unit."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from gemcmc.numerics.errors import GemcmcWarning, warn
from gemcmc.reading.advice import remedies
from gemcmc.reading.columns.roles import Roles
from gemcmc.reading.names import GROUPS, UNITS, phrases, words
from gemcmc.reading.table import Column
from gemcmc.reading.values.cells import MISSING
from gemcmc.vocabulary.lifetimes import Lifetimes

_NUMBER = phrases("id no nr num number identifier code tag")
_SERIALS = phrases("serial serials sn vin imei seriennummer")
_UNIT = phrases("unit specimen subject patient asset")
_UNIT_OR_KIND = phrases("item device equipment machine vehicle engine pump motor")


def warn_of_repeated_units(roles: Roles, data: Lifetimes, origin: np.ndarray) -> None:
    """`origin` is the table's row for each row of the data."""
    if (data.counts > 1).any() or (np.diff(origin) <= 0).any():
        return
    groups = [c for c in (*roles.free, *roles.kept) if GROUPS.intersection(words(c.name))]
    for column in roles.free:
        name = words(column.name)
        subject = set(name) - _NUMBER
        is_serial = bool(subject & _SERIALS) or name == ["s", "n"]
        names_a_unit = is_serial or (bool(name) and subject <= _UNIT and name != ["code"])
        if column in groups or not (names_a_unit or (_NUMBER | _UNIT_OR_KIND).intersection(name)):
            continue
        # Specimens are often numbered afresh in each group.
        histories = _histories(column, [] if is_serial else groups[:5], origin)
        overlapping = [rows for rows in histories if not _are_spells(data, rows)]
        if overlapping and (names_a_unit or _look_like_logs(data, overlapping)):
            first, second = (int(origin[row]) for row in overlapping[0][:2])
            problem = (
                f"{column.label} has the same value in several rows, first at "
                f"{column.place(first).lower()} and {column.place(second).lower()}, but each row "
                "was read as a unit of its own. If they are sightings of one unit, keep only its "
                "failure or its last row."
            )
            way = {"ignore": column.key}, "if each row is a life of its own"
            warn(GemcmcWarning(problem, *remedies(way)))
            return


def _histories(column: Column, groups: list[Column], origin: np.ndarray) -> list[list[int]]:
    """The rows of the data for each label that has several."""
    cells = column.text.casefold().split("\n")
    distinct = set(cells)
    if len(distinct) == len(cells) or distinct <= UNITS | MISSING:
        return []
    keys = list(zip(cells, *(group.cells() for group in groups), strict=True))
    rows = defaultdict(list)
    for row, source in enumerate(origin.tolist()):
        if cells[source].strip() not in MISSING:
            rows[keys[source]].append(row)
    # One value throughout names the product, not a unit.
    return [each for each in rows.values() if len(each) > 1] if len(distinct) > 1 else []


def _are_spells(data: Lifetimes, rows: list[int]) -> bool:
    """Whether each row takes up where another left off, as in R's counting-process form."""
    spells = sorted((data.entry[row], data.lower[row]) for row in rows)
    return all(later[0] >= earlier[1] > 0 for earlier, later in pairwise(spells))


def _look_like_logs(data: Lifetimes, histories: list[list[int]]) -> bool:
    """Whether each label is seen working at rising ages, and fails at the last if at all."""
    steps = [step for rows in histories for step in pairwise(rows)]
    rising = all(data.upper[a] == np.inf and data.lower[a] < data.lower[b] for a, b in steps)
    return rising and len(steps) > 3 and any(data.upper[b] < np.inf for _, b in steps)
