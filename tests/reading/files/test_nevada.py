"""Nevada charts, against rows worked out by hand."""

import datetime as dt
import io
from math import inf

import pandas as pd
import pytest

from gemcmc import DataError, Lifetimes, read_lifetimes

EXPECTED = Lifetimes.from_intervals(
    [0, 1, 2, 3, 0, 2, 0, 1], [1, 2, 3, inf, 1, inf, 1, inf], counts=[2, 3, 5, 90, 4, 116, 1, 1199]
)
MONTHS = ["Nov 2023", "Dec 2023", "Jan 2024", "Feb 2024"]


def chart(periods=MONTHS, top=None, blank=""):
    a, b, c, _ = periods
    return [
        ["", "Shipped", *(top or periods[1:])],
        [a, 100, 2, 3, 5],
        [b, 120, blank, 4, 0],
        [c, 1200, blank, blank, 1],
    ]


def text(rows, separator=","):
    return "\n".join(separator.join(map(str, row)) for row in rows)


@pytest.mark.parametrize(
    ("periods", "unit"),
    [
        (MONTHS, "months"),
        (["Nov-23", "Dec-23", "Jan-24", "Feb-24"], "months"),
        (["November", "December", "January", "February"], "months"),
        (["2023-11", "2023-12", "2024-01", "2024-02"], "months"),
        (["11/2023", "12/2023", "1/2024", "2/2024"], "months"),
        (["202311", "202312", "202401", "202402"], "months"),
        (["30/11/2023", "31/12/2023", "31/01/2024", "29/02/2024"], "months"),
        (["Q3 2023", "Q4 2023", "2024-Q1", "2Q24"], "quarters"),
        (["2023-W51", "2023-W52", "2024-W01", "2024-W02"], "weeks"),
        (["2024-01-22", "2024-01-29", "2024-02-05", "2024-02-12"], "weeks"),
        ([2020, 2021, 2022, 2023], "years"),
        (["Week 1", "Week 2", "Week 3", "Week 4"], "weeks"),
        ([1, 2, 3, 4], None),
    ],
)
@pytest.mark.parametrize(("blank", "separator"), [("", ","), ("-", "\t"), (0, ";")])
def test_periods_as_they_are_written(read, periods, unit, blank, separator):
    data = read(text(chart(periods, blank=blank), separator))
    assert (data, data.time_label) == (EXPECTED, unit)
    assert "Nevada chart" in data.source
    assert "between the ages k − 1 and k" in data.source


def test_the_shipment_period_is_a_covariate(read):
    shipments = read(text(chart())).covariates["shipment"].tolist()
    assert shipments == [MONTHS[at] for at in (0, 0, 0, 0, 1, 1, 2, 2)]


def test_returns_in_the_shipment_period_shift_the_ages(read):
    data = read(text(chart(top=MONTHS[:3])))
    assert data == EXPECTED
    assert "returns of its own" in data.source


def test_titles_totals_and_periods_to_come(read):
    rows = [[b, a, *rest, "", 7] for a, b, *rest in chart()]
    rows[0] = ["Quantity in service", "Date in service", *MONTHS[1:], "Mar 2024", "Total"]
    rows[3][0] = '"1,200"'
    rows = [["Returns of the small pump, by month of sale"], [], *rows, [1420, "Total", 2, 7, 6]]
    data = read(text(rows))
    assert (data, list(data.covariates)) == (EXPECTED, ["Date in service"])


def test_in_a_workbook_and_in_a_frame(read, workbook):
    dates = [dt.date(2023, 11, 1), dt.date(2023, 12, 1), dt.date(2024, 1, 1), dt.date(2024, 2, 1)]
    assert read(workbook(Notes=[["Rig", 3]], Chart=chart(dates, blank=None))) == EXPECTED
    assert read_lifetimes(pd.read_csv(io.StringIO(text(chart())), index_col=0)) == EXPECTED


def test_with_every_cell_in_quotes(read):
    rows = chart(["2023-11-01", "2023-12-01", "2024-01-01", "2024-02-01"])
    rows[0][0] = "Ship month"
    assert read(text([[f'"{cell}"' for cell in row] for row in rows])) == EXPECTED


def test_a_unit_converts_the_periods(read):
    assert read(text(chart()), unit="years").upper[2] == 0.25


def test_a_shipment_in_the_last_period_is_new(read):
    data = read(text([*chart(), [MONTHS[3], 50], ["Mar 2024", 60]]))
    assert (data.units, data.lower[-1], data.counts[-1]) == (1470, 0, 50)
    assert "after the last period were left out" in data.source


@pytest.mark.parametrize("side", [MONTHS, [1, 2, 3]])
def test_ages_along_the_top(read, side):
    rows = [["Month", "Sold", "Month 1", "Month 2", "Month 3"], [side[0], 100, 2, 3, 5]]
    data = read(text([*rows, [side[1], 120, 4, 0], [side[2], 1200, 1]]))
    assert (data, data.time_label) == (EXPECTED, "months")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("100,2", "9,2", "Line 2.*10 returns of 9"),
        ("1200,,", "1200,6,", "Line 4.*returns before"),
        ("Feb 2024", "Mar 2024", "'Mar 2024' after 'Jan 2024'"),
        ("Nov 2023", "Sep 2023", "every period since"),
        ("4,0", "4,1.5", "Line 3.*'1.5'"),
        ("\nDec 2023", "\nDce 2023", "Line 3.*'Dce 2023'"),
        ("Shipped", "Shipped (returns are cumulative)", "cumulative"),
    ],
)
def test_a_faulty_chart(read, old, new, message):
    with pytest.raises(DataError, match=message):
        read(text(chart()).replace(old, new))


@pytest.mark.parametrize(
    "rows", ["Nov,100,2,3,5\nDec,120,4\nJan,90,1", "Nov,100,2,3,5\nDec,120,4,1,0\nJan,90,1,0,0"]
)
def test_ages_that_do_not_show_how_far_they_were_reached(read, rows):
    with pytest.raises(DataError, match="leave blank the ages not yet reached"):
        read(f"Month,Sold,1,2,3\n{rows}")
