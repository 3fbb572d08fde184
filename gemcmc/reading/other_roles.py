"""Find the columns of flags, counts and entry ages, and refuse to overlook one."""

import re

from gemcmc.reading.advice import Settings, ask, listed, quoted
from gemcmc.reading.flags import ANSWERS, STATES, code, codes_in, either_way, looks_like_flags
from gemcmc.reading.names import FLAG_KINDS, Kind, kind_of, phrases, stem, words
from gemcmc.reading.options import Options
from gemcmc.reading.roles import Roles, holds_dates, holds_numbers, numbers_the_rows, only
from gemcmc.reading.table import Column

_HINTS_AT_STATE = re.compile(r"cens|susp|surviv|status|outcome|event|remov|withdr|runout")
_HINTS_AT_COUNT = re.compile(
    r"^(?:weights?|wt|w|number|num|units|items|pieces)$|^(?:number of|no of|num|n) "
    r"|\b(?:counts?|qty|quantity|freq)\b"
)
# Columns that describe a unit, so that two values in them are no sign of censoring.
_DESCRIPTIVE = phrases("""sex gender male female group batch lot id serial unit specimen sample
    supplier vendor manufacturer site plant line machine rig operator shift model material design
    treatment trt arm rx location region temp temperature load stress voltage""")


def find_other_roles(roles: Roles, options: Options) -> None:
    _find_count(roles)
    _find_entry(roles)
    if not ("failed" in roles or "censored" in roles or options.all_failed):
        _find_flags(roles)


def _find_count(roles: Roles) -> None:
    if "count" in roles:
        return
    # An empty column of counts is taken too, so that its blanks are reported.
    if count := only("count", [c for c in roles.free if kind_of(c.name) is Kind.COUNT]):
        _take_unless_row_numbers(roles, "count", count)
        return
    for column in roles.free:
        hinted = _HINTS_AT_COUNT.search(" ".join(words(column.name)))
        if not hinted or kind_of(column.name) or numbers_the_rows(column):
            continue
        if all(code(cell).isdecimal() for cell in column.sample) and codes_in(column) - {"1", ""}:
            raise ask(
                f"{column.label} may say how many units each row stands for.",
                ({"count": column.key}, "if it does"),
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
    for column in roles.named(Kind.START):
        if "time" in roles and holds_numbers(column) and stem(column.name).endswith("start"):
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
        named = [c for c in named if looks_like_flags(c) or holds_numbers(c)] or named
    if not named:
        named = list(filter(_spells_out_states, roles.free))
    kinds = {kind_of(column.name): column for column in named}
    if len(named) == 2 and kinds.keys() == {Kind.FAILED, Kind.CENSORED} and _are_tallies(named):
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
    if not looks_like_flags(column):
        return False
    codes = codes_in(column)
    meanings = {STATES.get(each) for each in codes}
    # F and C are also scales of temperature, and grades.
    return meanings == {True, False} and not (codes == {"f", "c"} and column.name)


def _are_tallies(pair: list[Column]) -> bool:
    """Whether two columns count failures and survivors, as opposite flags also do."""
    rows = {(code(a), code(b)) for a, b in set(zip(*(c.cells() for c in pair), strict=True))}
    values = {each for row in rows for each in row}
    opposite = rows <= {("0", "1"), ("1", "0")}
    beyond_codes = bool(values - {"0", "1", "2"})
    return opposite or (all(map(str.isdecimal, values)) and "0" in values and beyond_codes)


def refuse_overlooked_flags(roles: Roles) -> None:
    """Before counting every unit as failed, make sure that no column says otherwise."""
    for column in roles.free:
        if not column.sample and kind_of(column.name) in FLAG_KINDS:
            raise ask(
                f"{column.label} is empty, so nothing says which units failed.",
                ({"failed": "all"}, "if they all did, or fill it in"),
            )
        if values := _flag_like_values(column):
            ways: list[tuple[Settings, str]] = [
                (
                    {"failed": column.key, "failed_value": "VALUE"},
                    "with the value that marks a failure",
                )
            ]
            if ANSWERS.keys() >= set(values) and values != ["f"]:
                ways = either_way(column, next((v for v in values if ANSWERS[v]), "1"))
            elif re.search("remov|withdr", column.name, re.I) and holds_numbers(column):
                ways = [({"failed": "all", "censored": column.key}, "if it counts withdrawals")]
            raise ask(
                f"{column.label} holds {listed(map(quoted, values), 5)}, so it may say which "
                "units failed.",
                *ways,
                ({"failed": "all"}, "if every unit failed"),
            )


def _flag_like_values(column: Column) -> list[str]:
    if not column.sample:
        return []
    cells = column.cells()
    distinct = set(cells)
    name = " ".join(words(column.name))
    if len(distinct) > 1000:
        distinct = set(column.sample)
    codes = set(map(code, distinct))
    survivors = {each for each in codes if STATES.get(each) is False}
    hinted = _HINTS_AT_STATE.search(name) or ("fail" in name and ("" in codes or len(codes) < 3))
    if hinted or any(len(each) > 1 for each in survivors):
        return sorted(codes)
    if _DESCRIPTIVE.intersection(name.split()):
        return []
    coded = codes <= ANSWERS.keys() | STATES.keys() | {"", "2", "-1"} and codes != {"1"}
    mostly_coded = len(codes) < 5 and ({"0", "1"} <= codes or ("f" in codes and survivors))
    two_words = len(codes) == 2 < len(cells) and not holds_numbers(column)
    return sorted(codes) if coded or mostly_coded or two_words else []
