"""Decide which column plays which role: first by the options, then by name."""

from dataclasses import dataclass, field

from gemcmc.numerics.errors import DataError
from gemcmc.reading.advice import Settings, ask, listed, quoted
from gemcmc.reading.names import Kind, kind_of, words
from gemcmc.reading.options import Options
from gemcmc.reading.table import Column, Table
from gemcmc.reading.values.cells import (
    looks_like_value,
)


@dataclass
class Roles:
    """The columns that have a role, and those that could still be given one."""

    free: list[Column]
    taken: dict[str, Column] = field(default_factory=dict)
    kept: list[Column] = field(default_factory=list)  # Said to be covariates.

    def __contains__(self, role: str) -> bool:
        return role in self.taken

    def __getitem__(self, role: str) -> Column:
        return self.taken[role]

    def take(self, **columns: Column) -> None:
        self.taken |= columns
        self.free = [column for column in self.free if column not in columns.values()]

    def named(self, *kinds: Kind) -> list[Column]:
        """The free columns that have such a name, and something in them."""
        return [column for column in self.free if kind_of(column.name) in kinds and column.sample]


def stated_roles(table: Table, options: Options) -> Roles:
    ignored = [column for names in options.ignore for column in _find_several(table, names)]
    roles = Roles([column for column in table.columns if column not in ignored])
    for role, name in options.columns.items():
        column = _find(table, name)
        if column not in roles.free:
            raise DataError(f"{column.label} was given two roles.", "Give each column one.")
        roles.take(**{role: column})
    if options.as_of and not looks_like_value(options.as_of):
        roles.take(as_of=_find(table, options.as_of))
    # A kept column has no role but one that was given it outright.
    roles.kept = [column for names in options.keep for column in _find_several(table, names)]
    roles.free = [column for column in roles.free if column not in roles.kept]
    return roles


def only(role: str, columns: list[Column]) -> Column | None:
    """The one candidate for a role, if there is any."""
    if len(columns) > 1:
        twins = len({column.name.casefold() for column in columns}) < len(columns)
        ways: list[tuple[Settings, str]] = [
            ({role: column.number if twins else column.key}, "") for column in columns[:4]
        ]
        raise ask(f"{listed(c.label for c in columns)} could each be the {role} column.", *ways)
    return columns[0] if columns else None


def _find_several(table: Table, names: str) -> list[Column]:
    whole = any(column.name.casefold() == names.casefold() for column in table.columns)
    return [_find(table, name.strip()) for name in ([names] if whole else names.split(","))]


def _find(table: Table, name: str) -> Column:
    columns = table.columns
    for matches in (
        [column for column in columns if name and column.name == name],
        [column for column in columns if name and column.name.casefold() == name.casefold()],
        [column for column in columns if str(column.number) == name],
        [column for column in columns if words(name) and words(column.name) == words(name)],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise DataError(
                f"{len(matches)} columns are called {quoted(name)}.",
                f"Give a number instead: they are {listed(str(c.number) for c in matches)}.",
            )
    raise DataError(
        f"There is no column {quoted(name)} in {table.title}.",
        f"Its columns, numbered from 1, are {listed((column.label for column in columns), 30)}.",
    )
