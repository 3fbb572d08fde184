"""What the column of states says of each row, and the bounds that follow from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gemcmc.numerics.columns import Floats
from gemcmc.reading.advice import listed
from gemcmc.reading.columns.roles import Roles
from gemcmc.reading.names import FLAG_KINDS, Kind, kind_of, stem
from gemcmc.reading.options import Options
from gemcmc.reading.table import Column
from gemcmc.reading.values.censoring import R_CODES, Censoring, censoring_words, holds_r_codes
from gemcmc.reading.values.flags import code, read_flags

_FLAG_ROLES = {"failed": Kind.FAILED, "censored": Kind.CENSORED, "state": None}
_KINDS = list(Censoring)
_CORRECT = "Correct the state or the bounds."


@dataclass(frozen=True)
class States:
    column: Column
    kinds: NDArray[np.int8]  # Each row's place in Censoring.
    rule: str  # What each value was taken to mean.
    are_r_codes: bool

    def rows(self, kind: Censoring) -> NDArray[np.bool_]:
        return np.asarray(self.kinds == _KINDS.index(kind))

    @property
    def failed(self) -> NDArray[np.bool_]:
        return ~self.rows(Censoring.RIGHT)

    def before(self, time: Column) -> NDArray[np.bool_]:
        """The rows that had failed by their one time."""
        self.column.refuse(
            self.rows(Censoring.INTERVAL),
            f"but {time.label} gives only one age",
            [({"lower": "COLUMN", "upper": "COLUMN"}, "with the two ends of each interval")],
        )
        return self.rows(Censoring.LEFT)

    def bounds(
        self, lower: Floats, upper: Floats, roles: Roles, ends_at_upper: bool
    ) -> tuple[Floats, Floats]:
        """The true bounds, where a row with one age may have it in either column or in both.

        With `ends_at_upper`, a survivor's lower bound is only the inspection before its last.
        """
        right, left = self.rows(Censoring.RIGHT), self.rows(Censoring.LEFT)
        between = self.rows(Censoring.INTERVAL)
        if self.are_r_codes and stem(roles["upper"].name) == "time2":
            roles["lower"].refuse(np.isnan(lower), "but a number is needed", "Fill it in.")
            upper = np.where(between, upper, lower)
        is_open = ~np.isfinite(upper)
        roles["upper"].refuse(between & is_open, "but the row is marked as an interval", _CORRECT)
        two_ages = (lower > 0) & (lower != upper) & ~is_open
        self.column.refuse(
            two_ages & (left | (right & ((lower > upper) | (not ends_at_upper)))),
            "but the bounds say that the unit failed between them",
            _CORRECT,
        )
        age = np.where(is_open, lower, upper)
        is_exact = self.rows(Censoring.NONE) & np.isnan(lower)
        start = np.select([left, right | is_exact], [0, age], np.nan_to_num(lower))
        return start, np.where(right, np.inf, age)


def names_kinds(roles: Roles) -> bool:
    """Whether the states name kinds of censoring, and do more than say which units failed."""
    role = _flag_role(roles)
    return role is not None and bool(_known_codes(roles, roles[role]))


def read_states(roles: Roles, options: Options) -> States | None:
    if (role := _flag_role(roles)) is None:
        return None
    column = roles[role]
    kind = _FLAG_ROLES[role] or kind_of(column.name)
    known = _known_codes(roles, column)
    flags = {each: meaning is not Censoring.RIGHT for each, meaning in known.items()}
    failed = read_flags(column, kind if kind in FLAG_KINDS else Kind.STATE, options, flags)
    meanings: dict[str, Censoring] = {}
    spelled: dict[str, str] = {}
    for cell, has_failed in failed.items():
        said = known.get(code(cell), Censoring.RIGHT)
        as_failure = Censoring.NONE if said is Censoring.RIGHT else said
        meanings[cell] = as_failure if has_failed else Censoring.RIGHT
        spelled.setdefault(code(cell), cell)
    rule = ", ".join(
        f"{listed(values)} for {each.value}"
        for each in Censoring
        if (values := [c.strip() or "blank" for c in spelled.values() if meanings[c] is each])
    )
    places = {cell: _KINDS.index(meaning) for cell, meaning in meanings.items()}
    kinds = np.fromiter(map(places.__getitem__, column.cells()), np.int8)
    return States(column, kinds, rule, known is R_CODES)


def _flag_role(roles: Roles) -> str | None:
    return next((role for role in _FLAG_ROLES if role in roles), None)


def _known_codes(roles: Roles, column: Column) -> dict[str, Censoring]:
    if "lower" in roles and holds_r_codes(column, roles["lower"], roles["upper"]):
        return R_CODES
    return censoring_words(column)
