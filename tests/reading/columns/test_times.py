"""Which column has the lifetimes, in which unit, and between which moments."""

import datetime as dt
from math import inf

import pandas as pd
import pytest

from gemcmc import DataError, GemcmcWarning, Lifetimes, read_lifetimes

READINGS = "\n2100,2350\n400,1010\n7700,7790"


@pytest.mark.parametrize(
    "names",
    [
        "Install km,Failure km",
        "Start hours,End hours",
        "Start,End",
        "Odometer at install,Odometer at failure",
        "Hours fitted,Hours removed",
        "Engine hours at install,Engine hours at failure",
        "Vehicle km at fitment,Failure km",
        "Cycles in,Cycles out",
        "Initial mileage,Mileage",
        "Install time,Failure time",
    ],
)
def test_two_readings_are_a_question_with_three_answers(follow, names):
    text = names + READINGS
    assert follow(text, "difference") == Lifetimes([250, 610, 90])
    assert follow(text, "watched") == Lifetimes([2350, 1010, 7790], entry=[2100, 400, 7700])
    between = Lifetimes.from_intervals([2100, 400, 7700], [2350, 1010, 7790])
    assert follow(text, "between the two") == between


def test_two_readings_under_bare_names_are_offered_as_a_difference(follow):
    assert follow("Installed,Failed" + READINGS, "difference") == Lifetimes([250, 610, 90])


@pytest.mark.parametrize("names", ["Year built,Year failed", "Start year,End year"])
def test_calendar_years_give_their_difference(read, names):
    data = read(f"{names}\n1994,2003\n2006,2010")
    assert (data, data.time_label) == (Lifetimes([9, 4]), "years")


@pytest.mark.parametrize(
    "text",
    [
        "Start,End,Freq\n21,35,1\n40,61,1",
        "Start,End\n21,35\n40,*",
        "Start,End\n0,35\n40,61",
        "Start,End\n21,35\n35,61\n21,35",
    ],
)
def test_start_and_end_are_bounds_where_something_shows_it(read, text):
    assert read(text).upper[0] == 35


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Kilocycles,Count\n15,2\n40,3", "Kilocycles"),
        ("Door slams,Count\n15,2\n40,3", "Door slams"),
        ("Temperature,Landings\n20,15\n25,40", "Landings"),
        ("Hours,Starts\n15,3.5\n40,7.5", "Hours"),
        ("Install km,Life km\n3,15\n7,40", "Life km"),
        ("Install year,Age (years)\n1994,15\n2001,40", "Age (years)"),
        ("Hours,Time of day\n15,08:30\n40,17:05", "Hours"),
        ("Hours,Dwell time\n15,5 min\n40,5 min", "Hours"),
        ("Hours since install,Load\n15,21.5\n40,27.2", "Hours since install"),
        ("Age,bmi\n15,21.5\n40,27.2", "Age"),
        ("Age,Thickness\n15,0.8\n40,0.7", "Age"),
    ],
)
def test_the_column_of_times(read, text, name):
    data = read(text)
    assert (data.time_label, data.lower.tolist()) == (name, [15, 40])


@pytest.mark.parametrize(
    "text",
    [
        "Tyre age,Survival\n2.5,15\n0.4,40",
        "Age,Y\n61,15\n47,40",
        "Repair time,Nf\n2.5,15\n0.4,40",
        "Time,Hours\n08:30,15\n17:05,40",
    ],
)
def test_a_weak_name_beside_a_rival_is_a_question(follow, text):
    assert follow(text, "only describes") == Lifetimes([15, 40])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Load,Run time\n20,12h30\n35,45h10", "'Run time' has '12h30'"),
        ("Failure year,Lot\n2004,a\n2011,b", "calendar years"),
        ("Lot,Count\n15,2\n40,3", "not clear where"),
    ],
)
def test_another_column_is_not_taken_in_place_of_the_times(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time\n1.5\n36+", {"unit": "h"}),
        ("Life (min)\n90\n2160+", {"unit": "hours"}),
        ("Days in service\n0.0625\n1.5+", {"unit": "hours"}),
        ("time,unit\n90,min\n2160+,minutes", {"unit": "hours"}),
        ("lower (h),upper (h)\n1.5,1.5\n36,", {}),
        ("lower (min),upper (h)\n90,1.5\n2160,", {}),
        ("Life\n1.5 h\n36 hrs+", {}),
        ("1,5 h\n>36 h", {}),
        ("Unit;Life\nA;1,5h\nB;36+ h", {}),
        ("Life\n1.5 hours\n1.5 days+", {}),
        ("Life\n1h 30min\n1 days 12:00:00+", {"unit": "hours"}),
        ("Run time (hh:mm)\n1:30\n36:00+", {}),
        ("Run time (mm:ss)\n90:00\n2160:00+", {"unit": "hours"}),
        ("Load,Run time,State\n20,1:30,F\n35,36:00,S", {"unit": "hours"}),
        ("Start,End,Failed\n10,11.5,1\n4,40,0", {"start": 1, "end": 2, "unit": "hours"}),
    ],
)
def test_lifetimes_in_hours(read, text, options):
    data = read(text, **options)
    assert (data, data.time_label) == (Lifetimes([1.5, 36], failed=[1, 0]), "hours")
    assert "in hours" in data.source


def test_any_unit_labels_plain_numbers(read):
    assert read("time\n5\n9", unit="landings").time_label == "landings"
    assert read("Time to F or S,State\n5,F\n9,S", unit="hours").lower[0] == 5


@pytest.mark.parametrize(
    "text",
    [
        "Cycles\n5",
        "Life (km)\n5",
        "Life\n5 miles",
        "Life (1000 h)\n5",
        "Life (Mrev)\n5",
        "Thousands of hours\n5",
        "Kilocycles\n5",
    ],
)
def test_a_stated_unit_is_never_relabelled(follow, text):
    assert follow(text, "--unit", unit="hours") == Lifetimes([5])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Life\n120\n30 min", {}, "no unit, though other cells have"),
        ("Life\n5 km\n9 h", {}, "cannot be converted"),
        ("Life (km),entry (h)\n9,5", {}, "cannot be converted"),
        ("Life\n12:30", {}, "time of day"),
        ("Life\n12:30", {"unit": "minutes"}, "minutes and seconds"),
        ("start,end\n2024-01-01,2024-02-01", {"unit": "cycles"}, "holds dates"),
    ],
)
def test_units_that_do_not_agree(read, text, options, message):
    with pytest.raises(DataError, match=message):
        read(text, **options)


def test_durations_beside_plain_numbers(read, workbook, follow):
    rows = [[dt.timedelta(hours=60), 12], [dt.timedelta(hours=84), 0]]
    assert read(workbook(A=[["time", "entry (h)"], *rows])) == Lifetimes([2.5, 3.5], entry=[0.5, 0])
    data = follow(workbook(A=[["time", "entry"], *rows]), "--unit")
    assert data == Lifetimes([60, 84], entry=[12, 0])


def test_a_spreadsheets_day_numbers_are_converted(read):
    assert read("installed,failure date\n45322,45336", unit="weeks") == Lifetimes([2])
    with pytest.warns(GemcmcWarning, match="numbers for dates"):
        read("a,b\n45322,45336", start="a", end="b", unit="hours")


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames_with_durations_and_missing_bounds(library):
    hours = [dt.timedelta(hours=h) for h in (6, 12, 18)]
    columns = {"lower": [None, *hours[:2]], "upper": [*hours[:2], None], "lot": ["a", None, "b"]}
    data = read_lifetimes(pytest.importorskip(library).DataFrame(columns), unit="hours")
    assert data == Lifetimes.from_intervals([0, 6, 12], [6, 12, inf])
    assert data.covariates["lot"].tolist() == ["a", None, "b"]


@pytest.mark.parametrize("dtype", ["Int64", "Float64", object])
def test_pandas_na_is_an_open_bound(dtype):
    frame = pd.DataFrame({"lower": [pd.NA, 6], "upper": [6, pd.NA]}, dtype=dtype)
    assert read_lifetimes(frame) == Lifetimes.from_intervals([0, 6], [6, inf])


@pytest.mark.parametrize("cell", ["?", "n/a", "NaN"])
@pytest.mark.parametrize("row", ["30,{}", "{},30"])
def test_a_bound_that_may_be_lost_and_not_open(read, cell, row):
    with pytest.warns(GemcmcWarning, match=f"Line 3.*has '{cell.replace('?', '.')}'"):
        read(f"lower,upper\n10,20\n{row.format(cell)}")


@pytest.mark.parametrize("never", ["9999-12-31", "31/12/2999", "9999-12-31 23:59:59"])
def test_a_date_that_stands_for_never(read, never):
    text = f"installed,failure date\n2024-01-01,2024-01-06\n2024-01-02,{never}"
    with pytest.raises(DataError, match=f"{never}.*as_of="):
        read(text)
    assert read(text, as_of="2024-01-11") == Lifetimes([5, 9], failed=[1, 0])


def test_a_date_that_stands_for_unknown(read):
    with pytest.raises(DataError, match=r"1900-01-01.*in place of a date"):
        read("installed,failure date\n1900-01-01,2024-01-06\n2020-01-02,2024-01-06")
    assert read("born,death date\n1900-01-01,1950-01-01\n1903-05-02,1960-01-06").units == 2


def test_two_digit_years(read):
    data = read("installed,failure date\n14/03/66,14/03/01\n20/05/62,20/05/67")
    lives = [
        dt.date(2001, 3, 14) - dt.date(1966, 3, 14),
        dt.date(1967, 5, 20) - dt.date(1962, 5, 20),
    ]
    assert data == Lifetimes([life.days for life in lives])
    with pytest.raises(DataError, match=r"century.*four digits"):
        read("installed,failure date\n14/03/25,14/03/98")
