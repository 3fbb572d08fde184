"""Find the columns of flags, counts and entry ages."""

import re

from gemcmc.reading.advice import ask, listed
from gemcmc.reading.columns.overlooked import (
    refuse_left_censoring_flags,
    refuse_mixed_units,
    refuse_overlooked_censoring,
)
from gemcmc.reading.columns.roles import Roles, only
from gemcmc.reading.columns.tallies import are_tallies, refuse_overlooked_tallies
from gemcmc.reading.names import FLAG_KINDS, Kind, kind_of, stem, words
from gemcmc.reading.options import Options
from gemcmc.reading.table import Column
from gemcmc.reading.values.censoring import spells_out_censoring
from gemcmc.reading.values.contents import holds_dates, holds_numbers, numbers_the_rows
from gemcmc.reading.values.flags import STATES, code, codes_in, looks_like_flags

_HINTS_AT_COUNT = re.compile(
    r"^(?:weights?|wt|w|number|num|amount|#)$|^(?:number of|no of|num|n) "
    r"|\b(?:counts?|qty|quantity|freq|units|items|pieces)\b"
)
_HINTS_AT_ENTRY = re.compile(r"entry|entered|trunc|start$")


def find_other_roles(roles: Roles, options: Options) -> None:
    refuse_mixed_units(roles)
    refuse_left_censoring_flags(roles)
    refuse_overlooked_tallies(roles, options)
    _find_count(roles)
    _find_entry(roles)
    if "survivor_ages" in roles:
        if extra := roles.taken.get("counts") or roles.taken.get("entry"):
            raise ask(
                f"{extra.label} cannot be matched to two lists of times.",
                ({"ignore": extra.key}, "or put each unit in a row of its own"),
            )
    elif not ("failed" in roles or "censored" in roles or options.all_failed):
        _find_flags(roles)
    refuse_overlooked_censoring(roles)


def _find_count(roles: Roles) -> None:
    if "counts" in roles:
        return
    # An empty column of counts is taken too, so that its blanks are reported.
    if count := only("counts", [c for c in roles.free if kind_of(c.name) is Kind.COUNT]):
        _take_unless_row_numbers(roles, "counts", count)
        return
    for column in roles.free:
        hinted = _HINTS_AT_COUNT.search(" ".join(words(column.name)) or column.name)
        if not hinted or kind_of(column.name) or numbers_the_rows(column):
            continue
        no_counts = {"1", "", "0"} if "fail" in column.name.lower() else {"1", ""}
        if all(code(cell).isdecimal() for cell in column.sample) and codes_in(column) - no_counts:
            raise ask(
                f"{column.label} may say how many units each row stands for.",
                ({"counts": column.key}, "if it does"),
                ({"ignore": column.key}, "if not"),
            )


def _find_entry(roles: Roles) -> None:
    if "entry" in roles:
        return
    dated = "start" in roles and holds_dates(roles["start"])
    entries = [column for column in roles.named(Kind.ENTRY) if dated or not holds_dates(column)]
    if entry := only("entry", entries):
        _take_unless_row_numbers(roles, "entry", entry)
        return
    for column in roles.free:
        hinted = _HINTS_AT_ENTRY.search(stem(column.name))
        if hinted and "start" not in roles and holds_numbers(column) and not holds_dates(column):
            raise ask(
                f"{column.label} may be the age at which each unit came under observation.",
                ({"entry": column.key}, "if it is"),
                ({"ignore": column.key}, "if not"),
            )


def _take_unless_row_numbers(roles: Roles, role: str, column: Column) -> None:
    if numbers_the_rows(column):
        raise ask(
            f"{column.label} counts up by one, so it may only number the rows.",
            ({"ignore": column.key}, "if it does"),
            ({role: column.key}, "if not"),
        )
    roles.take(**{role: column})


def _find_flags(roles: Roles) -> None:
    named = [column for column in roles.named(*FLAG_KINDS) if not holds_dates(column)]
    if len(named) > 1:
        # A State of TX or CA gives way to a column that does hold flags.
        named = [
            c for c in named if looks_like_flags(c) or holds_numbers(c) or spells_out_censoring(c)
        ] or named
    if not named:
        named = list(filter(_spells_out_states, roles.free))
    kinds = {kind_of(column.name): column for column in named}
    if len(named) == 2 and kinds.keys() == {Kind.FAILED, Kind.CENSORED} and are_tallies(*named):
        roles.take(failed=kinds[Kind.FAILED], censored=kinds[Kind.CENSORED])
    elif len(named) > 1:
        raise ask(
            f"{listed(column.label for column in named)} could each say which units failed.",
            ({"failed": "COLUMN"}, "for one in which 1 means failed"),
            ({"censored": "COLUMN"}, "for one in which 1 means still working"),
        )
    elif named:
        roles.take(state=named[0])


def _spells_out_states(column: Column) -> bool:
    if spells_out_censoring(column):
        return True
    if not looks_like_flags(column):
        return False
    codes = codes_in(column)
    meanings = {STATES.get(each) for each in codes}
    # F and C are also scales of temperature, and grades.
    return meanings == {True, False} and not (codes == {"f", "c"} and column.name)
