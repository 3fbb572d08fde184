"""The Nevada chart of warranty data: shipments by period down the side, returns along the top."""

import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, takewhile

from gemcmc.numerics import limits
from gemcmc.numerics.errors import DataError
from gemcmc.reading.advice import listed, quoted
from gemcmc.reading.files.footers import is_summary
from gemcmc.reading.options import Options
from gemcmc.reading.table import Column, Row, Table
from gemcmc.reading.values.cells import looks_like_value
from gemcmc.reading.values.numerals import whole_number
from gemcmc.reading.values.periods import Period, period_of, places_of

_NO_RETURNS = {"", "-", "–", "—", "--", ".", "x"}
_SHIPPED = re.compile(
    r"ship|sold|sales|qty|quantity|units|volume|count|deliver|produc(?:ed|tion)|built|install"
    r"|service|population|^n$",
    re.I,
)
_PERIOD = re.compile(r"date|month|week|quarter|year|period|cohort", re.I)
_MOST_TITLES = 20


@dataclass(frozen=True)
class Chart:
    """Where a chart's parts are: a place among the rows, and places within a row."""

    header: int
    period: int
    shipped: int
    returns: range


@dataclass(frozen=True)
class _Cohort:
    line: int
    cells: list[str]
    shipped: int
    returns: list[int | None]


def find_chart(head: list[Row], options: Options) -> Chart | None:
    """A row of periods, above a row that has a period and a number shipped before its returns."""
    if options.columns or options.all_failed or options.every_cell_is_a_time or options.header == 0:
        return None
    for at, ((line, names), (_, below)) in enumerate(pairwise(head[:_MOST_TITLES])):
        if len(names) < 4 or options.header not in (None, line):
            continue
        left = list(takewhile(lambda name: not period_of(name), names))
        tops = _of_one_kind(names[len(left) :])
        if len(left) < 2 or len(tops) < 2 or any(map(looks_like_value, left)):
            continue
        returns = range(len(left), len(left) + len(tops))
        under = [cell for cell in below[returns.start : returns.stop] if cell]
        if 2 * sum(map(_is_count, under)) <= len(under) or not (sides := _sides(left, below, tops)):
            continue
        return Chart(at, *sides, returns)
    return None


def chart_table(
    chart: Chart, rows: Iterable[Row], table: Table, options: Options, row_word: str
) -> Table:
    """Fill a table with lower bounds, upper bounds and counts, and what describes each cohort."""
    rows = iter(rows)
    *titles, (top_line, names) = (next(rows) for _ in range(chart.header + 1))
    said = " ".join([*table.notes, *names, *(cell for _, cells in titles for cell in cells)])
    if re.search("cumul|to date|running total", said, re.I):
        raise DataError(
            f"{table.title} is a Nevada chart that speaks of cumulative returns.",
            "Give each period's own returns, and remove those words.",
        )
    cohorts = list(_cohorts(chart, rows, names, table, row_word))
    # A template has columns for periods that have not come yet.
    width = max(len(_observed(cohort.returns)) for cohort in cohorts)
    if not width:
        raise DataError(f"{table.title} is a Nevada chart with no returns.", "Write 0 for none.")
    tops = names[chart.returns.start :][:width]
    labels = [*(cohort.cells[chart.period] for cohort in cohorts), *tops]
    lines = [*(cohort.line for cohort in cohorts), *[top_line] * width]
    periods = Column("period", 0, partial("\n".join, labels), lambda at: f"{row_word} {lines[at]}")
    reader = _by_age if _is_by_age(cohorts, labels, width) else _by_calendar
    records = reader(cohorts, periods, table, options)
    _fill(
        table,
        [each for ages in records for each in _rows_of(*ages, row_word)],
        chart,
        names,
        row_word,
    )
    return table


def _of_one_kind(cells: list[str]) -> list[Period]:
    periods = [period for period in takewhile(bool, map(period_of, cells)) if period]
    return list(takewhile(lambda period: _kind(period) == _kind(periods[0]), periods))


def _kind(period: Period | None) -> tuple[str | None, str] | None:
    return period and (period.unit, period.scale)


def _is_count(cell: str) -> bool:
    return cell.lower() in _NO_RETURNS or whole_number(cell) is not None


def _sides(names: list[str], cells: list[str], tops: list[Period]) -> tuple[int, int] | None:
    """Which of the first columns has the periods, and which the numbers shipped."""
    cells = (cells + [""] * len(names))[: len(names)]
    named = [
        at for at, name in enumerate(names) if _SHIPPED.search(name) and not _PERIOD.search(name)
    ]
    is_counted = tops[0].scale == "count"
    periods = [
        at
        for at, period in enumerate(map(period_of, cells))
        if period and (is_counted or period.scale != "count")
    ]
    if not periods:
        return None
    period = min(periods, key=lambda at: (whole_number(cells[at]) is not None, at in named))
    numbers = [
        at for at, cell in enumerate(cells) if at != period and whole_number(cell) is not None
    ]
    shipped = [at for at in numbers if at in named]
    # Numbered columns are too common to be taken for a chart on their own.
    if not is_counted:
        shipped = shipped or numbers
    return (period, shipped[0]) if len(shipped) == 1 and len(tops) > 2 * is_counted else None


def _cohorts(
    chart: Chart, rows: Iterator[Row], names: list[str], table: Table, row_word: str
) -> Iterator[_Cohort]:
    kind, seen = None, 0
    for line, cells in rows:
        seen += len(chart.returns)
        limits.ROWS.check(seen)
        has_slid = table.separator in (" ", "  ") and len(cells) < chart.returns.stop
        cells = cells + [""] * (chart.returns.stop - len(cells))
        label = cells[chart.period]
        period = period_of(label)
        kind = kind or _kind(period)
        first = label or next(filter(None, cells))
        if not period and (is_summary(first) or not any(map(looks_like_value, cells))):
            table.notes.append(f"{row_word} {line}, {quoted(first)}, was left out as a summary.")
            continue
        if _kind(period) != kind or has_slid:
            fault = "has too few cells" if has_slid else f"has {quoted(label)} for its period"
            raise DataError(
                f"{row_word} {line} of the Nevada chart {fault}.",
                "Write the periods in one way, begin a row of totals with Total, and put - in "
                "each empty cell if spaces part the cells.",
            )
        for at in (chart.shipped, *chart.returns):
            if not _is_count(cells[at]) or (
                at == chart.shipped and whole_number(cells[at]) is None
            ):
                raise DataError(
                    f"{row_word} {line} of the Nevada chart has {quoted(cells[at])} under "
                    f"{quoted(names[at])}, which is not a number of units.",
                    "Give a whole number.",
                )
        returns = [whole_number(cells[at]) for at in chart.returns]
        yield _Cohort(line, cells, whole_number(cells[chart.shipped]) or 0, returns)


def _observed(returns: list[int | None]) -> list[int]:
    """The returns as far as the last that is filled in."""
    length = max((at for at, each in enumerate(returns, 1) if each is not None), default=0)
    return [each or 0 for each in returns[:length]]


def _is_by_age(cohorts: list[_Cohort], labels: list[str], width: int) -> bool:
    """Whether numbers along the top count from each shipment, and not from the first."""
    side, top = period_of(labels[0]), period_of(labels[-1])
    if not (side and top and top.scale == "count"):
        return False
    last = cohorts[-1].returns
    return side.scale != "count" or (last[0] is not None and last[width - 1] is None)


# A cohort, its returns in each period of its age, and a period's length.
_Ages = tuple[_Cohort, list[int], int]


def _by_calendar(
    cohorts: list[_Cohort], periods: Column, table: Table, options: Options
) -> list[_Ages]:
    count, labels = len(cohorts), periods.cells()
    if _kind(period_of(labels[0])) != _kind(period_of(labels[-1])):
        raise DataError(
            f"The Nevada chart has {quoted(labels[0])} down the side and {quoted(labels[-1])} "
            "along the top.",
            "Write both kinds of period in one way.",
        )
    table.unit, places = places_of(periods, options.date_order, [0, count])
    tops, step = places[count:], _step(places[count:], periods, count)
    if table.unit in ("months", "quarters") and step > 12:
        raise DataError(
            f"{periods.found(count)}, which could be a day or a year.", "Write it in full."
        )
    # How many periods come between each shipment's own and the first along the top.
    lags = []
    for at, (cohort, place) in enumerate(zip(cohorts, places, strict=False)):
        lag, misfit = divmod(tops[0] - place, step)
        shipped = f"{periods.place(at)} of the Nevada chart was shipped in {quoted(labels[at])}"
        if misfit or lag > 1:
            raise DataError(
                f"{shipped}, but the periods along the top, from {quoted(labels[count])}, do not "
                "go on from it.",
                "Give a column for every period since the first shipment.",
            )
        if any(cohort.returns[: max(-lag, 0)]):
            raise DataError(
                f"{shipped}, but has returns before then.",
                "Put each return under the period in which it came back.",
            )
        lags.append(lag)
    own = [
        [0] * lag + [n or 0 for n in c.returns[max(-lag, 0) : len(tops)]]
        for c, lag in zip(cohorts, lags, strict=True)
    ]
    skipped = not any(returns[0] for returns in own if returns)
    rule = (
        "Returns in the k-th period after shipment failed between the ages k − 1 and k"
        if skipped
        else "The shipment period has returns of its own, so it is the ages 0 to 1, and returns in "
        "the k-th period after it failed between the ages k and k + 1"
    )
    table.notes.append(f"{rule}{f', in periods of {step}' * (step > 1)}.")
    if late := [
        str(cohort.line) for cohort, returns in zip(cohorts, own, strict=True) if not returns
    ]:
        table.notes.append(f"Shipments after the last period were left out: {listed(late)}.")
    return [
        (c, returns[skipped:], step) for c, returns in zip(cohorts, own, strict=True) if returns
    ]


def _by_age(cohorts: list[_Cohort], periods: Column, table: Table, options: Options) -> list[_Ages]:
    count, labels = len(cohorts), periods.cells()
    tops = [period for label in labels[count:] if (period := period_of(label))]
    step = _step([top.number for top in tops], periods, count)
    if tops[0].number not in (0, step):
        raise DataError(
            f"{periods.found(count)}, but the ages must begin at 0 or {step}.",
            "Add the earlier ones.",
        )
    side_unit, places = places_of(
        periods.edited("\n".join(labels[:count])), options.date_order, [0]
    )
    table.unit = tops[0].unit or (side_unit if step == 1 else None)
    observed = [_observed(cohort.returns) for cohort in cohorts]
    # Every cohort was watched until one date, so a short row says how long the others are.
    ends = [place + len(returns) for place, returns in zip(places, observed, strict=True)]
    padded = count > 1 and not any(
        n for at, returns in enumerate(observed) for n in returns[max(len(tops) - at, 0) :]
    )
    for at, returns in enumerate(observed):
        is_short = (
            len(returns) < len(tops)
            and ends[at] < max(ends)
            and step == 1
            and table.unit == side_unit
        )
        if is_short or (padded and len(returns) > max(len(tops) - at, 0)):
            raise DataError(
                f"{periods.place(at)} of the Nevada chart does not show its units' age.",
                "Write 0 for an age with no returns, and leave blank the ages not yet reached.",
            )
    skipped = tops[0].number == 0 and not any(returns[0] for returns in observed if returns)
    shifted = tops[0].number == 0 and not skipped
    rule = f"k and k + {step}" if shifted else f"k − {step} and k"
    table.notes.append(f"The columns are ages: returns under k failed between the ages {rule}.")
    return [(c, returns[skipped:], step) for c, returns in zip(cohorts, observed, strict=True)]


def _step(places: list[int], periods: Column, first: int) -> int:
    steps = [later - earlier for earlier, later in pairwise(places)]
    step = min(steps, default=1)
    for at, each in enumerate(steps, first + 1):
        if each != step or each <= 0:
            raise DataError(
                f"{periods.place(at)} of the Nevada chart has {quoted(periods.cell(at))} after "
                f"{quoted(periods.cell(at - 1))}.",
                "Give the periods in order, with a column for each, even one with no returns.",
            )
    return step


def _rows_of(
    cohort: _Cohort, returns: list[int], step: int, row_word: str
) -> Iterator[tuple[_Cohort, str, str, str]]:
    left = cohort.shipped - sum(returns)
    if left < 0:
        raise DataError(
            f"{row_word} {cohort.line} of the Nevada chart has {sum(returns):,} returns of "
            f"{cohort.shipped:,} units shipped.",
            "Give each period's own returns, not running totals.",
        )
    for age, count in enumerate(returns):
        if count:
            yield cohort, str(age * step), str((age + 1) * step), str(count)
    yield cohort, str(len(returns) * step), "", str(left)


def _fill(
    table: Table,
    rows: list[tuple[_Cohort, str, str, str]],
    chart: Chart,
    names: list[str],
    row_word: str,
) -> None:
    if not rows:
        raise DataError(f"{table.title} has no shipment before its returns.", "Check the periods.")
    cohorts, *bounds = zip(*rows, strict=True)
    lines = table.lines = array("l", (cohort.line for cohort in cohorts))
    columns = [("", cells) for cells in bounds]
    for at in range(chart.returns.start):
        cells = tuple(cohort.cells[at] for cohort in cohorts)
        if at != chart.shipped and any(cells):
            columns.append((names[at] or "shipment" * (at == chart.period), cells))
    table.is_chart = True
    table.columns = [
        Column(name, at, partial("\n".join, cells), lambda row: f"{row_word} {lines[row]}")
        for at, (name, cells) in enumerate(columns, 1)
    ]
