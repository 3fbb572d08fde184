"""Find the columns that hold the lifetimes: times, bounds, or starts and ends."""

import re

from gemcmc.numerics.errors import DataError
from gemcmc.reading.advice import Settings, ask, listed
from gemcmc.reading.columns.likely_times import likely_times, refuse_doubtful_time, unnamed_times
from gemcmc.reading.columns.readings import (
    holds_years,
    opens_a_life,
    readings_in,
    shows_inspections,
    three_ways,
)
from gemcmc.reading.columns.roles import Roles, only
from gemcmc.reading.names import FLAG_KINDS, Kind, kind_of, stem
from gemcmc.reading.options import Options
from gemcmc.reading.table import Column, Table
from gemcmc.reading.values.censoring import (
    Censoring,
    censoring_words,
    holds_r_codes,
    spells_out_censoring,
)
from gemcmc.reading.values.contents import (
    holds_dates,
    holds_formulas,
    holds_numbers,
    holds_values,
)
from gemcmc.reading.values.flags import looks_like_flags

_PAIRS = {
    ("lower", "upper"): ((Kind.LOWER, Kind.LAST_INSPECTED, Kind.START), (Kind.UPPER, Kind.END)),
    ("start", "end"): ((Kind.START,), (Kind.END,)),
}
# Minitab's arbitrary censoring, and R's interval2.
_BOUNDS = (("start", "end"), ("from", "to"), ("time", "time2"), ("time1", "time2"))
# Under these names numbers may be bounds, or ages at entry and exit, or readings of a clock.
_OPEN_TO_DOUBT = {"start", "tstart", "starttime", "time1", "time", "from", "begin"}
_NAMES_SURVIVORS = re.compile(r"cens|susp|surviv|run.?out|running|unfailed|not.?failed", re.I)
_TIME_KINDS = (Kind.TIME, Kind.LIKELY_TIME, Kind.LOWER, Kind.UPPER, Kind.START, Kind.END)


def find_time_roles(roles: Roles, table: Table, options: Options) -> None:
    if not any(role in roles for role in ("time", "lower", "upper", "start", "end")):
        _refuse_two_lists(roles, options)
        _find_by_name(roles, table, options)
    elif "time" not in roles:
        _complete_pair(roles, options)
    if "time" in roles:
        inspected = [c for c in roles.named(Kind.LAST_INSPECTED) if not holds_dates(c)]
        if last := only("lower", inspected):
            roles.take(lower=last, upper=roles.taken.pop("time"))


def _refuse_two_lists(roles: Roles, options: Options) -> None:
    """Failure times beside a column that may list survivors' times, or may count survivors."""
    numeric = [c for c in roles.free if holds_numbers(c) and not looks_like_flags(c)]
    survivors = [c for c in numeric if _NAMES_SURVIVORS.search(c.name)]
    failures = [c for c in numeric if "fail" in c.name.lower() and c not in survivors]
    others = [c for c in roles.named(*_TIME_KINDS) if c not in (*survivors, *failures)]
    if survivors and failures and not (others or options.columns or options.all_failed):
        time, other = failures[0].key, survivors[0].key
        tallied: list[tuple[Settings, str]] = [
            ({"time": ages.key, "failed": time, "censored": other}, "if both count units")
            for ages in numeric
            if ages not in (*survivors, *failures)
        ]
        raise ask(
            f"{survivors[0].label} could list the ages of survivors, or count them.",
            *tallied[:1],
            (
                {"time": time, "survivor_ages": other},
                "if the two columns are separate lists of ages",
            ),
            ({"time": time, "failed": "all", "censored": other}, "if it counts withdrawals"),
        )


def _complete_pair(roles: Roles, options: Options) -> None:
    for pair, kinds in _PAIRS.items():
        if any(role in roles for role in pair):
            for role, names in zip(pair, kinds, strict=True):
                if role not in roles:
                    if not (column := only(role, roles.named(*names))):
                        raise ask(f"The {role} column is needed too.", ({role: "COLUMN"}, ""))
                    roles.take(**{role: column})
    if "start" in roles and _is_doubtful(roles["start"]) and not _says_who_failed(roles, options):
        raise three_ways(roles["start"], roles["end"], {"failed": "all"})


def _find_by_name(roles: Roles, table: Table, options: Options) -> None:
    times = [column for column in roles.named(Kind.TIME) if not holds_dates(column)]
    lowers, uppers = (list(filter(_may_be_bound, roles.named(k))) for k in (Kind.LOWER, Kind.UPPER))
    if uppers and not times:  # Every unit may have been found already failed.
        lowers = lowers or [c for c in roles.free if kind_of(c.name) is Kind.LOWER]
    starts = roles.named(Kind.START) or list(filter(holds_dates, roles.named(Kind.ENTRY)))
    ends = roles.named(Kind.END) or list(filter(holds_dates, roles.named(*FLAG_KINDS)))
    sightings = [end for end in ends if stem(end.name).startswith("last")]
    others = [end for end in ends if end not in sightings]
    is_pair = len(sightings) == len(others) == 1 and "fail" in others[0].name.lower()
    if is_pair and starts and not (times or options.as_of) and holds_dates(sightings[0]):
        roles.take(as_of=sightings[0])
        ends = others
    if any(stem(end.name) == "time2" for end in ends):
        starts, times = starts or times, []
    if lowers and (uppers := uppers or [c for c in roles.free if kind_of(c.name) is Kind.UPPER]):
        if times:
            raise ask(
                f"The lifetimes could be in {times[0].label}, or between {lowers[0].label} and "
                f"{uppers[0].label}.",
                ({"time": times[0].key}, ""),
                ({"lower": lowers[0].key, "upper": uppers[0].key}, ""),
            )
        roles.take(lower=_one("lower", lowers), upper=_one("upper", uppers))
    elif (pair := readings_in(roles)) and set(times) <= set(pair) and not _is_named_pair(*pair):
        if not all(map(holds_years, pair)):
            raise three_ways(*pair, {} if _says_who_failed(roles, options) else _unflagged(pair[0]))
        roles.take(start=pair[0], end=pair[1])
    elif times:
        roles.take(time=_one("time", times))
        refuse_doubtful_time(roles)
    elif starts and ends and not (holds_dates(starts[0]) and likely_times(roles)):
        _take_start_and_end(roles, _one("start", starts), _one("end", ends), options)
    elif starts and ends:
        likely = likely_times(roles)[0]
        raise ask(
            f"The lifetimes could be in {likely.label}, or run from {starts[0].label} to "
            f"{ends[0].label}.",
            ({"time": likely.key}, ""),
            ({"start": starts[0].key, "end": ends[0].key}, ""),
        )
    else:
        exits = [end for end in ends if not holds_dates(end)]
        has_entry = "entry" in roles or roles.named(Kind.ENTRY)
        candidates = (exits if has_entry else []) or likely_times(roles) or unnamed_times(roles)
        if not candidates:
            raise _no_times(roles, table)
        roles.take(time=_one("time", candidates))
        refuse_doubtful_time(roles)


def _one(role: str, candidates: list[Column]) -> Column:
    return only(role, candidates) or candidates[0]


def _may_be_bound(column: Column) -> bool:
    return (
        holds_values(column)
        or holds_formulas(column)
        or any(c.strip().lower() in ("inf", "*") for c in column.sample)
    )


def _take_start_and_end(roles: Roles, start: Column, end: Column, options: Options) -> None:
    pair = stem(start.name), stem(end.name)
    flagged = _says_who_failed(roles, options)
    if not holds_dates(start) and _names_censoring(roles, start, end):
        roles.take(lower=start, upper=end)
    elif not _is_doubtful(start) or (holds_years(start) and holds_years(end)):
        roles.take(start=start, end=end)
    elif flagged and pair[1] in ("stop", "tstop") and "entry" not in roles:
        roles.take(entry=start, time=end)  # The counting-process form of R and lifelines.
    elif (
        not flagged
        and pair in _BOUNDS
        and (pair[1] == "time2" or shows_inspections(roles, start, end))
    ):
        roles.take(lower=start, upper=end)
    else:
        raise three_ways(start, end, {} if flagged else _unflagged(start))


def _is_named_pair(start: Column, end: Column) -> bool:
    return (kind_of(start.name), kind_of(end.name)) == (Kind.START, Kind.END)


def _unflagged(start: Column) -> Settings:
    return {"failed": "all"} if _is_doubtful(start) else {}


def _names_censoring(roles: Roles, start: Column, end: Column) -> bool:
    """Whether a column of states calls some rows intervals, so that the two columns are bounds."""
    stated = [roles[role] for role in ("failed", "censored") if role in roles]
    return any(
        holds_r_codes(column, start, end)
        or {Censoring.LEFT, Censoring.INTERVAL}.intersection(censoring_words(column).values())
        for column in stated
        or [*roles.named(*FLAG_KINDS), *filter(spells_out_censoring, roles.free)]
    )


def _is_doubtful(start: Column) -> bool:
    return stem(start.name) in _OPEN_TO_DOUBT and not holds_dates(start)


def _says_who_failed(roles: Roles, options: Options) -> bool:
    stated = "failed" in roles or "censored" in roles or options.all_failed or options.as_of
    return bool(stated or roles.named(*FLAG_KINDS) or any(map(_is_two_state, roles.free)))


def _is_two_state(column: Column) -> bool:
    return kind_of(column.name) is None and looks_like_flags(column)


def _no_times(roles: Roles, table: Table) -> DataError:
    dated = list(filter(holds_dates, roles.free))
    valued = [column for column in roles.free if holds_values(column) and column not in dated]
    starts = list(filter(opens_a_life, valued))
    valued = [column for column in valued if column not in starts]
    ways: list[tuple[Settings, str]] = [
        ({"time": valued[0].key if valued else "COLUMN"}, "or whichever column has the times"),
        ({"lower": "COLUMN", "upper": "COLUMN"}, "for bounds"),
    ]
    if starts and valued:
        pair: Settings = {"start": starts[0].key, "end": valued[0].key}
        ways.insert(0, (pair, "if each lifetime is their difference"))
    if len(dated) > 1:
        ways.insert(0, ({"start": dated[0].key, "end": dated[1].key}, "or the like, for dates"))
    if table.separator != "" and not any(column.name for column in table.columns):
        by_commas = {"separator": ","} if table.separator == "," else {}
        ways.append(({"time": "all", **by_commas}, "if every cell is a time"))
        if table.separator == ",":
            ways.append(({"separator": "none"}, "if each line is one number"))
    return ask(
        f"It is not clear where the lifetimes are in {table.title}, which has "
        f"{listed((column.label for column in table.columns), 30)}.",
        *ways,
    )
