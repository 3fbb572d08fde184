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
    if kept := assembly.roles.kept:
        parts.append(f"covariates from {listed(column.label for column in dict.fromkeys(kept))}")
    if assembly.unit:
        parts.append(f"lifetimes in {assembly.unit}")
    elif "start" in taken:
        parts.append("lifetimes as end minus start")
    if assembly.mark == ",":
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
    if assembly.unit:
        return assembly.unit
    return assembly.roles["time"].name or None if "time" in assembly.roles else None
