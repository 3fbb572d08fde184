"""Lifetimes as the time from a start to an end, or as durations."""

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.reading.advice import ask
from gemcmc.reading.columns.roles import Roles
from gemcmc.reading.options import SECONDS_IN, Options
from gemcmc.reading.table import Column
from gemcmc.reading.values.cells import DURATION, MISSING
from gemcmc.reading.values.contents import holds_dates
from gemcmc.reading.values.dates import parse_dates
from gemcmc.reading.values.numerals import parse_numbers


def elapsed(roles: Roles, options: Options, mark: str) -> tuple[dict[str, Floats], str | None]:
    """The time from the start to the end, the entry and `as_of`, and its unit if it has one."""
    dated = holds_dates(roles["start"])
    columns = {"start": roles["start"], "end": roles["end"]}
    if "entry" in roles and dated and holds_dates(roles["entry"]):
        columns["entry"] = roles["entry"]
    if "as_of" in roles:
        columns["as_of"] = roles["as_of"]
    elif (as_of := options.as_of) is not None:
        columns["as_of"] = Column("as_of", 0, lambda: " ".join(as_of.split()), lambda _: "Options")
    unit = options.unit or ("days" if dated else None)
    if dated:
        readings = parse_dates(list(columns.values()), options.date_order)
        scale = SECONDS_IN[unit or "days"]
    else:
        readings = [parse_numbers(column, mark, MISSING) for column in columns.values()]
        # Asking for a unit makes sense only of a spreadsheet's day numbers.
        scale = SECONDS_IN[unit or "days"] / SECONDS_IN["days"]
    moments = dict(zip(columns, readings, strict=True))
    for role in [role for role in columns if role != "end"]:
        blank = np.isnan(moments[role])
        if role == "as_of" and "as_of" in roles:
            blank &= np.isnan(moments["end"])
        columns[role].refuse(blank, "but it is needed", "Fill it in.")
    start = moments.pop("start")
    with np.errstate(over="ignore", invalid="ignore"):  # Lifetimes refuses what is not finite.
        spans = {role: (moment - start) / scale for role, moment in moments.items()}
    order = "Check the row, and the order of day and month." if dated else "Check the row."
    roles["end"].refuse(spans["end"] < 0, f"which is before {roles['start'].label}", order)
    if "entry" in spans:
        # A unit that started after observation began was watched from new.
        spans["entry"] = np.maximum(spans["entry"], 0)
    return spans, unit


def holds_durations(column: Column) -> bool:
    return bool(column.sample and DURATION.fullmatch(column.sample[0]))


def durations(column: Column, options: Options) -> Floats:
    """Stored durations, or text such as 120:30:00, in the unit asked for or in days."""
    matches = [DURATION.fullmatch(cell) for cell in column.cells()]
    column.refuse(
        np.array([match is None for match in matches]),
        "which is not a duration like the others",
        "Correct the cell, or remove its row.",
    )
    if options.unit is None and ":" in column.text:
        raise ask(
            f"{column.found(column.row_at(column.text.index(':')))}, "
            "which could be a duration or a time of day.",
            ({"unit": "hours"}, "or another unit if it is a duration"),
            ({"time": "COLUMN"}, "if the lifetimes are elsewhere"),
        )
    seconds = [
        float(match["seconds"] or 3600 * float(match[2]) + 60 * int(match[3]) + int(match[4]))
        for match in matches
        if match
    ]
    return np.array(seconds) / SECONDS_IN[options.unit or "days"]
