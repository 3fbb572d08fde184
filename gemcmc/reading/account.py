"""Say in plain words how a table was read."""

import shlex

from gemcmc.reading.advice import listed
from gemcmc.reading.assembly import Assembly
from gemcmc.reading.table import Column
from gemcmc.vocabulary.lifetimes import Lifetimes

_CONTENTS = {
    "time": "times",
    "survivor_ages": "survivors' ages",
    "lower": "lower bounds",
    "upper": "upper bounds",
    "start": "starts",
    "end": "ends",
    "as_of": "last sightings",
    "failed": "numbers failed",
    "censored": "numbers censored",
    "state": "states",
    "counts": "counts",
    "entry": "entry ages",
}


def account(assembly: Assembly, data: Lifetimes, modes: dict[str, Column]) -> str:
    table, taken = assembly.table, assembly.roles.taken
    parts = [
        f"states from {taken[role].label} ({assembly.flag_rule})"
        if assembly.flag_rule and role in ("failed", "censored", "state")
        else f"{contents} from {taken[role].label}"
        for role, contents in _CONTENTS.items()
        if role in taken
    ]
    if table.is_chart:
        parts = ["the layout of a Nevada chart"]
    if kept := assembly.roles.kept:
        parts.append(f"covariates from {listed(column.label for column in dict.fromkeys(kept))}")
    ages = assembly.ages
    difference = " as end minus start" * ("start" in taken and not ages.is_dated)
    is_evident = "time" in taken and ages.is_evident_from(taken["time"])
    unit = f" in {ages.unit}" if ages.unit and not is_evident else ""
    if unit or difference:
        parts.append(f"lifetimes{unit}{difference}")
    if ages.mark == ",":
        parts.append("decimal commas")
    used = {*taken.values(), *kept}
    ignored = listed(column.label for column in table.columns if column not in used)
    sentence = (
        f"Read {table.title} with {listed(parts)}{f', ignoring {ignored}' if ignored else ''}: "
        f"{data.failures:,} failed and {data.units - data.failures:,} censored."
    )
    hints = [
        f"{column.label} looks like failure modes, and could be used with --failure-mode "
        f"{shlex.quote(name)} (gm.CompetingModes)."
        for name, column in modes.items()
        if column not in kept
    ]
    return " ".join([sentence, *table.notes, *hints[:1]])


def time_label(assembly: Assembly) -> str | None:
    time = assembly.roles.taken.get("time")
    return time.name or None if time and assembly.ages.is_evident_from(time) else assembly.ages.unit
