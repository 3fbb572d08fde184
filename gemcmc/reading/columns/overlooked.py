"""Refuse to ignore a column that could change what the times mean."""

import re
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from gemcmc.numerics.errors import GemcmcWarning, warn
from gemcmc.reading.advice import Settings, ask, listed, quoted, remedies
from gemcmc.reading.columns.roles import Roles
from gemcmc.reading.columns.unused import is_no_mode
from gemcmc.reading.names import DESCRIPTIVE, FLAG_KINDS, UNITS, kind_of, words
from gemcmc.reading.table import Column
from gemcmc.reading.values.cells import MISSING
from gemcmc.reading.values.censoring import Censoring, censoring_words, spells_out_censoring
from gemcmc.reading.values.contents import holds_numbers
from gemcmc.reading.values.covariates import names_modes
from gemcmc.reading.values.flags import ANSWERS, STATES, as_tally, code, codes_in, either_way

_UNKNOWN = re.compile(r"^(?:\?|n/a|nan|null)$", re.I | re.M)
_HINTS_AT_STATE = re.compile(r"cens|susp|surviv|status|outcome|event|remov|withdr|runout")
_TELLS_OF_SURVIVAL = re.compile(
    r"\b(?:susp|censor|surviv|run ?out|unfailed|(?:no|not|never|without) fail"
    r"|still (?:run|work|in|op|go|ok|alive))"
)


def refuse_mixed_units(roles: Roles) -> None:
    for column in roles.free:
        if not column.sample or not {cell.lower() for cell in column.sample} <= UNITS:
            continue
        units = sorted(codes_in(column) - {""})
        # Spellings of one unit share a first letter; minutes, months and miles need three.
        if len({unit[:3] if unit[0] == "m" else unit[0] for unit in units}) > 1:
            raise ask(
                f"{column.label} holds {listed(map(quoted, units), 5)}, so the times may be in "
                "different units. Convert them to one.",
                ({"ignore": column.key}, "if they are in one already"),
            )


def refuse_left_censoring_flags(roles: Roles) -> None:
    for column in roles.free:
        is_named = re.search(r"(?:left|interval) ?cens", " ".join(words(column.name)))
        if is_named and "time" in roles and any(ANSWERS.get(c, c) for c in codes_in(column)):
            raise ask(
                f"{column.label} may mark units that failed at an unknown earlier age. Write such "
                "a time as <120, or give the data as columns named lower and upper.",
                ({"ignore": column.key}, "if the column does not matter"),
            )


def refuse_overlooked_censoring(roles: Roles) -> None:
    """Beside plain flags, a column of kinds of censoring may say that a failure is not exact."""
    for column in filter(spells_out_censoring, roles.free if "time" in roles else ()):
        if {Censoring.LEFT, Censoring.INTERVAL}.intersection(censoring_words(column).values()):
            raise ask(
                f"{column.label} seems to say that some units failed at an unknown earlier age.",
                ({"failed": column.key}, "to go by it"),
                ({"ignore": column.key}, "if it is about something else"),
            )


def warn_of_unknown_cells(column: Column, rows: NDArray[np.bool_], taken_as: str) -> None:
    """A blank, * or NA is how programs write an open bound; ? is how people write a lost one."""
    if not (rows.any() and _UNKNOWN.search(column.text)):
        return
    unknown = rows & np.array([bool(_UNKNOWN.fullmatch(cell)) for cell in column.cells()])
    if unknown.any():
        problem = f"{column.found(int(unknown.argmax()))}, which was taken to mean {taken_as}."
        fix = "Leave such cells blank if it does. If the value was lost, find it or remove the row."
        warn(GemcmcWarning(problem, fix))


def refuse_overlooked_flags(roles: Roles) -> None:
    """Before counting every unit as failed, make sure that no column says otherwise."""
    for column in (*roles.free, *roles.kept):
        if names_modes(column) or (column in roles.kept and _may_hold_states(column)):
            _refuse_blank_modes(column)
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
                ways = [*as_tally(column, False), *as_tally(column, True)]
            raise ask(
                f"{column.label} holds {listed(map(quoted, values), 5)}, so it may say which "
                "units failed.",
                *ways,
                ({"failed": "all"}, "if every unit failed"),
            )


def _may_hold_states(column: Column) -> bool:
    """Whether a covariate may be failure modes among which one value stands for a survivor."""
    codes = set(map(code, column.sample))
    is_named = kind_of(column.name) in FLAG_KINDS and len(codes) > 2
    return is_named or any(_TELLS_OF_SURVIVAL.search(each) for each in codes)


def _refuse_blank_modes(column: Column) -> None:
    distinct = set(column.cells())
    codes = sorted(set(map(code, distinct))) if len(distinct) < 1000 else []
    blanks = [each or "blank" for each in codes if is_no_mode(each, letters_are_modes=True)]
    modes = [each for each in codes if (each or "blank") not in blanks]
    if blanks and modes:
        values = {"failed_value": ",".join(modes[:30]), "censored_value": ",".join(blanks)}
        raise ask(
            f"{column.label} gives no failure mode in some rows, so it may say which units failed.",
            ({"failed": column.key, **values}, "if those units were still working"),
            ({"failed": "all"}, "if every unit failed"),
        )


def warn_of_unmarked_survivors(roles: Roles, marked: NDArray[np.bool_]) -> None:
    """Where some times are marked +, another column may tell of survivors among the rest."""
    for column in roles.free:
        unmarked = list(compress(column.cells(), ~marked))
        values = _flag_like_values(replace(column, load=partial("\n".join, unmarked)))
        telling = [v for v in values if STATES.get(v) is False or _TELLS_OF_SURVIVAL.search(v)]
        if telling or (len(values) > 1 and ANSWERS.keys() >= set(values) - {""}):
            problem = (
                f"Only times marked + or > were read as survivors, but beside the others "
                f"{column.label} holds {listed(map(quoted, telling or values), 5)}. "
                "Mark every survivor."
            )
            warn(GemcmcWarning(problem, *remedies(({"ignore": column.key}, "if they all are"))))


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
    no_cause = re.search(r"\b(?:mode|cause)\b", name) and MISSING & codes
    if hinted or no_cause or any(len(each) > 1 for each in survivors):
        return sorted(codes)
    if told := _TELLS_OF_SURVIVAL.search(column.text.lower()):
        return [code(column.cell(column.text.lower().count("\n", 0, told.start())))]
    if DESCRIPTIVE.intersection(name.split()):
        return []
    coded = codes <= ANSWERS.keys() | STATES.keys() | {"", "2", "-1"} and codes != {"1"}
    mostly_coded = len(codes) < 5 and ({"0", "1"} <= codes or ("f" in codes and survivors))
    two_words = len(codes) == 2 < len(cells) and not holds_numbers(column)
    return sorted(codes) if coded or mostly_coded or two_words else []
