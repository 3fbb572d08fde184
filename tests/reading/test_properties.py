"""Random data in random dialects read back; random junk gives a result or our own error."""

import csv
import datetime as dt
import io

from hypothesis import given, settings, strategies as st

from gemcmc import GemcmcError, Lifetimes
from gemcmc.numerics.errors import collect_warnings

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
one_of = st.sampled_from

UNITS = st.tuples(st.integers(1, 10**9), st.booleans(), st.integers(4, 900))
DATES = st.dates(dt.date(1901, 1, 1), dt.date(2098, 12, 31))  # None stands for no date.
FLAGS = [
    ("failed", "1", "0"),
    ("Censored", "FALSE", "TRUE"),
    ("State", "F", "S"),
    ("Censor", "F", "C"),
    ("event", "yes", "no"),
    ("Status", "Failed", "Suspended"),
]


@seeded
@given(
    units=st.lists(UNITS, min_size=1, max_size=8),
    flags=one_of(FLAGS),
    time_name=one_of(["time", "Life (h)", "Cycles", "Durée", "time_to_failure"]),
    marks=one_of([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0"), (".", "'")]),
    separator=one_of(",;\t|"),
    quoting=one_of([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=one_of(["\n", "\r\n", "\r"]),
    encoding=one_of(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    above=one_of([[], [["Life test, rig 3"], []], [["Samples", "12"], ["Operator", "Zoë"]]]),
    order=st.permutations(range(4)),
    case=one_of([str, str.upper, str.lower]),
)
def test_any_dialect_reads_back(
    read, units, flags, time_name, marks, separator, quoting, line_end, encoding, above, order, case
):
    spelling = str.maketrans({".": marks[0], ",": marks[1]})
    rows = [[case(name) for name in (time_name, flags[0], "Qty", "Serial")]] + [
        [f"{cents / 100:,.2f}".translate(spelling), flags[2 - failed], count, f"A{at}"]
        for at, (cents, failed, count) in enumerate(units)
    ]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=line_end)
    writer.writerows(above + [[row[at] for at in order] for row in rows])
    cents, failed, counts = zip(*units, strict=True)
    expected = Lifetimes([each / 100 for each in cents], failed=failed, counts=counts)
    assert read(text.getvalue().encode(encoding)) == expected


@seeded
@given(
    spans=st.lists(st.tuples(DATES, DATES).filter(lambda s: s[0] != s[1]), min_size=1),
    order=one_of(["dmy", "mdy", "ymd"]),
    gap=one_of("/.-"),
)
def test_dates_read_back_or_are_refused_as_ambiguous(read, spans, order, gap):
    def spelled(day):
        fields = {"d": str(day.day), "m": f"{day.month:02}", "y": f"{day.year:04}"}
        return gap.join(fields[letter] for letter in order)

    text = "start,end\n" + "\n".join(",".join(map(spelled, sorted(span))) for span in spans)
    expected = Lifetimes([abs(end - start).days for start, end in spans])
    assert read(text, date_order=order) == expected
    outcome = result_or_error(read, text)
    assert outcome == expected or "date_order=" in str(outcome)


def result_or_error(read, content, **options):
    try:
        with collect_warnings():
            return read(content, **options)
    except GemcmcError as error:
        return error


HEADERS = one_of(
    [
        *("time", "time,failed", "time,cens,n", "time,failed,censored", "lower,upper,status"),
        *("start,end", "start,stop,event", "installed,end,entry", "time,Status (1=x)", ""),
        *("last inspected,state,time", "failures,suspensions", "start,failure date,last seen"),
        *("time,h", "time,unit,left censored"),
        *("time,time2,status", "lower (h),upper,cens", "Install km,Failure km", "lot,time,mode"),
    ]
)
CELLS = one_of(
    [
        *("1", "0", "2", "7.5", "1,234", "-1", "1e999", "1e308", "9" * 400, "5+", "<3", "", "*"),
        *("inf", "NA", "F", "S", "true", "2024-01-31", "1/2/03", "31 Feb 2024", "1:30:00"),
        *("0001-01-01T00:00+23:00", "Total", '"', "٣", "²", "İnf", "(h)", "3 seconds"),
        *("3", "left", "interval", "5 h", "2 km", "12:30", "1h 5min", "9999-12-31", "?", "B10"),
    ]
) | st.text(max_size=4)
OPTIONS = st.dictionaries(
    one_of(
        [
            *("time", "failed", "censored", "lower", "upper", "start", "end", "entry", "ignore"),
            *("failed_value", "as_of", "unit", "header", "separator", "decimal", "encoding"),
            *("survivor_ages", "counts", "censored_value", "date_order", "keep", "totals"),
        ]
    ),
    one_of(["1", "2", "3", "all", "none", ",", "days", "2025-01-01"]) | CELLS,
    max_size=2,
)


@settings(seeded, max_examples=500)
@given(
    header=HEADERS | st.text(max_size=10),
    rows=st.lists(st.lists(CELLS, min_size=3, max_size=3), max_size=3),
    separator=one_of(",;\t "),
    options=st.just({}) | OPTIONS,
)
def test_fuzzed_tables(read, header, rows, separator, options):
    names = header.split(",")
    text = "\n".join(separator.join(row[: len(names)]) for row in [names, *rows])
    outcome = result_or_error(read, text.encode(), **options)
    assert isinstance(outcome, GemcmcError) or f"{outcome.failures:,} failed" in outcome.source


@settings(seeded, max_examples=60)
@given(at=st.integers(0, 4500), junk=st.binary(min_size=1, max_size=20))
def test_a_damaged_workbook_is_never_misread(read, workbook, at, junk):
    content = workbook(A=[["time"], [4], [7]])
    outcome = result_or_error(read, content[:at] + junk + content[at + len(junk) :])
    assert isinstance(outcome, GemcmcError) or outcome == Lifetimes([4, 7])
