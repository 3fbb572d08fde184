"""Choose the column of times when no name says outright which it is, or say that it is in doubt."""

import re

from gemcmc.reading.advice import ask
from gemcmc.reading.columns.readings import holds_years, opens_a_life
from gemcmc.reading.columns.roles import Roles
from gemcmc.reading.names import (
    DESCRIPTIVE,
    MEASURES,
    STRESSES,
    USES,
    Kind,
    kind_of,
    phrases,
    stem,
    words,
)
from gemcmc.reading.table import Column
from gemcmc.reading.units import is_unit, unit_in
from gemcmc.reading.values.contents import (
    holds_dates,
    holds_formulas,
    holds_numbers,
    holds_values,
    numbers_the_rows,
)
from gemcmc.reading.values.flags import looks_like_flags
from gemcmc.reading.values.measures import holds_clock_times

# With one of these, a time is that of something other than the unit's life.
_OTHER_TIMES = phrases("""repair down dwell lead hold soak cure ramp warranty guarantee rated
    nominal design expected target patient operator driver diagnosis""")
_LIVES = phrases("survival surv endurance longevity follow followup ttf nf")
_RESPONSES = {"", "x", "y", "response", "value", "result"}
_LABELS = phrases("id serial no number")


def likely_times(roles: Roles) -> list[Column]:
    """The columns whose names speak of time or use."""
    likely = [
        c
        for c in roles.named(Kind.LIKELY_TIME)
        if (holds_values(c) or holds_formulas(c)) and not holds_dates(c)
    ]
    # T may be a temperature, but not beside the E of lifelines.
    if any(stem(column.name) == "e" for column in roles.free):
        likely = [column for column in likely if stem(column.name) == "t"] or likely
    asides = [c for c in likely if holds_clock_times(c) or (_is_aside(c) and not holds_numbers(c))]
    return [column for column in likely if column not in asides] or likely


def unnamed_times(roles: Roles) -> list[Column]:
    """The columns that may hold times, though no name is a usual one."""
    if len(roles.free) == 1 and not (roles.free[0].name and looks_like_flags(roles.free[0])):
        return roles.free
    # A column named for times is the one, even if its cells are then refused.
    named = [c for c in roles.named(Kind.LIKELY_TIME) if not (holds_dates(c) or _is_aside(c))]
    if unread := [c for c in named if all(re.match(r"\W?\d", cell) for cell in c.sample)]:
        return unread
    values = list(filter(_may_be_times, roles.free))
    values = list(filter(holds_numbers, values)) or values
    if len(values) > 1:
        values = [c for c in values if kind_of(c.name) not in (Kind.COUNT, Kind.ENTRY)]
        used = [c for c in values if _names_use(c) and not (holds_years(c) or opens_a_life(c))]
        if used and all(c in used or _describes(c) for c in values):
            return used
        if len(values) == 1 and (_describes(values[0]) or not values[0].name):
            return []
    if len(values) != 1 or kind_of(values[0].name) or holds_dates(values[0]):
        return []
    return [] if _LABELS.intersection(words(values[0].name)) else values


def refuse_doubtful_time(roles: Roles) -> None:
    """Ask, if the column taken by its name is weakly named and another could hold the times."""
    time = roles["time"]
    if holds_years(time):
        raise ask(
            f"{time.label} seems to hold calendar years, not ages.",
            ({"start": "COLUMN", "end": "COLUMN"}, "for lifetimes between two years"),
            ({"time": "COLUMN"}, "with the column of ages, even if it is this one"),
        )
    others = [c for c in roles.free if _may_be_times(c) and holds_numbers(c) and not holds_dates(c)]
    others = [column for column in others if not (holds_years(column) or opens_a_life(column))]
    if holds_clock_times(time):
        rivals = [c for c in others if kind_of(c.name) is Kind.LIKELY_TIME]
    elif _is_aside(time) or _is_an_age(time):
        rivals = [c for c in others if _LIVES.intersection(words(c.name))]
        # "Age" alone is a usual name for lifetimes; "Belt age" and "Repair time" are not.
        is_usual = stem(time.name) == "age"
        rivals += [
            c for c in others if _is_unexplained(c) and (not is_usual or stem(c.name) in _RESPONSES)
        ]
    else:
        rivals = []
    if rivals:
        raise ask(
            f"The lifetimes could be in {rivals[0].label} or in {time.label}.",
            ({"time": rivals[0].key}, f"if {time.label} only describes the units"),
            ({"time": time.key}, "if it is their age at failure or when last seen"),
        )


def _may_be_times(column: Column) -> bool:
    return holds_values(column) and not looks_like_flags(column) and not numbers_the_rows(column)


def _names_use(column: Column) -> bool:
    name = words(column.name)
    return not _describes(column) and (
        bool((USES | _LIVES).intersection(name)) or is_unit(unit_in(column.name) or "")
    )


def _describes(column: Column) -> bool:
    return bool((DESCRIPTIVE | MEASURES | STRESSES | _LABELS).intersection(words(column.name)))


def _is_aside(column: Column) -> bool:
    return bool(_OTHER_TIMES.intersection(words(column.name))) or stem(column.name) == "cycletime"


def _is_an_age(column: Column) -> bool:
    """An age is as often a covariate as a lifetime, unless it is said to be the age at the end."""
    name = words(column.name)
    return "age" in name and not re.search(r"fail|death|exit|remov|event|end|last", " ".join(name))


def _is_unexplained(column: Column) -> bool:
    """Whether a column has many different numbers, under a name that says nothing of them."""
    has_unit = re.search(r"[(\[°%]", column.name)
    is_varied = 3 * len(set(column.sample)) > 2 * len(column.sample)
    return is_varied and not (has_unit or _describes(column) or kind_of(column.name))
