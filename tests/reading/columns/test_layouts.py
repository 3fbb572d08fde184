"""Tables that need no option."""

from math import inf

import pytest

from gemcmc import Lifetimes


@pytest.mark.parametrize(
    "text",
    [
        "time,failed\n12.5,1\n30,1\n44,0",
        "T,E,age\n12.5,True,50\n30,True,61\n44,False,47",
        '"","time","status"\n"1",12.5,1\n"2",30,1\n"3",44,0',
        '"time" "status"\n"1" 12.5 1\n"2" 30 1\n"3" 44 0',
        "Months\tCensor\n12.5\tF\n30\tF\n44\tC",
        "Number in State,State F or S,State End Time (hr)\n1,F,12.5\n1,F,30\n1,S,44",
        "time,censored\n12.5,F\n30,F\n44,T",
        "time,failed\n12.5,T\n30,T\n44,F",
        "time,censored\n12.5,F\n30,F\n44,C",
        'time,"Status (0 = failed, 1 = running)"\n12.5,0\n30,0\n44,1',
        "time,Status (1=censored)\n12.5,0\n30,0\n44,1",
        "time,failed,censored\n12.5,1,0\n30,1,0\n44,0,1",
        "time,State,failed\n12.5,TX,1\n30,CA,1\n44,TX,0",
        "time,remark\n12.5,failed\n30,failed\n44,suspended",
        "Test 3, 2024\nSamples;3\n\nId;Lebensdauer;Zustand\na;12,5;F\nb;30;F\n;;\nc;44;S",
        "time,failed\n(h),-\n12.5,1\n30,1\n44,0\nTotal,86.5",
        "time,failed\n-,-\n12.5,1\n30,1\n44,0",
        "Time (h)   State\n12.5   F\n30   F\n44   S",
        "Time to failure   Is censored\n12.5   no\n30   no\n44   yes",
        "| time | failed |\n|---|---|\n| 12.5 | 1 |\n| 30 | 1 |\n| 44 | 0 |",
        'time,failed,note\n12.5,1,"two\nlines"\n30,1,\n44,0,"a, b"',
        "sep=;\ntime;failed\n12,5;1\n30;1\n44;0",
        "<script>,failed\n12.5,1\n30,1\n44,0",
        "time,unit,failed\n12.5,h,1\n30,hours,1\n44,hrs,0",
        "12.5,F\n30,F\n44,S",
        "12,5;F\n30;F\n44;S",
        "12.5\n30\n44+",
        "12,5\n30,0\n44,0+",
        "Time, s\n12,5\n30,0\n>44",
        "12.5, 30, 44+",
        "12.5,30,44+",
        "Bearing lives\n12,5 30 44+",
        "[12.5, 30, 44+]",
        "Start,End,Frequency\n12.5,12.5,1\n30,30,1\n44,*,1",
        "time,time2\n12.5,12.5\n30,30\n44,NA",
        "left,right,E\n12.5,12.5,1\n30,30,1\n44,inf,0",
    ],
)
def test_two_failures_and_a_survivor(read, text):
    assert read(text) == Lifetimes([12.5, 30, 44], failed=[1, 1, 0])


@pytest.mark.parametrize(
    "text",
    [
        "Start,End,Frequency\n*,10,2\n10,20,3\n30,*,4",
        "lower,upper,count,treated\n0,10,2,0\n10,20,3,1\n30,inf,4,1",
        "lower_bound,upper_bound,event_observed,n\n,10,0,2\n10,20,0,3\n30,,0,4",
        "Number in State,Last Inspected,State F or S,State End Time\n"
        "2,0,F,10\n3,10,F,20\n4,20,S,30",
    ],
)
def test_inspections(read, text):
    assert read(text) == Lifetimes.from_intervals([0, 10, 30], [10, 20, inf], counts=[2, 3, 4])


@pytest.mark.parametrize(
    "text",
    [
        "start,stop,event\n0,9,1\n4,7,0",
        "entry,exit,died\n0,9,1\n4,7,0",
        "start,entry,end,failed\n2020-01-05,2020-01-01,2020-01-14,1\n"
        "2020-01-01,2020-01-05,2020-01-08,0",
    ],
)
def test_late_entry(read, text):
    assert read(text) == Lifetimes([9, 7], failed=[1, 0], entry=[0, 4])


def test_failures_and_survivors_counted_in_their_own_columns(read):
    data = read("hours,failures,suspensions\n10,3,0\n20,1,5")
    assert data == Lifetimes([10, 20, 20], failed=[1, 1, 0], counts=[3, 1, 5])


@pytest.mark.parametrize("header", ["id,hours", "unit,h", "specimen,cycles"])
def test_a_label_and_a_time_are_not_one_number_with_a_decimal_comma(read, header):
    assert read(f"{header}\n1,50\n2,90\n3,70") == Lifetimes([50, 90, 70])


def test_a_lone_column_with_spaces_between_thousands(read):
    assert read("time\n1 200\n3 400") == Lifetimes([1200, 3400])


def test_a_failure_date_beside_a_last_sighting(read):
    rows = "2024-01-01,2024-01-06,2024-03-01\n2024-01-02,,2024-01-11"
    assert read(f"installed,failure date,last seen\n{rows}") == Lifetimes([5, 9], failed=[1, 0])


def test_a_unit_found_failed(read):
    assert read("lower,upper\n,5\n,8") == Lifetimes.from_intervals([0, 0], [5, 8])
    assert read("<5\n8") == Lifetimes.from_intervals([0, 8], [5, 8])


@pytest.mark.parametrize(
    "cells",
    [
        ("123,456.5", "2,000"),
        ("123.456,5", "2.000"),
        ("123\u202f456,5", "2\xa0000"),
        ("123'456.5", "2'000"),
        ("1,23,456.5", "2000"),
        ("1.234565E+05", "２０００"),
    ],
)
def test_thousands(read, cells):
    assert read("time\n" + "\n".join(cells)) == Lifetimes([123456.5, 2000])


@pytest.mark.parametrize(
    "dates",
    [
        "2024-01-31;2024-03-02",
        "31/01/2024;02/03/2024",
        "1/31/2024;3/2/2024",
        "31.01.2024;2.3.2024",
        "2024/01/31;2024/03/02",
        "31 Jan 2024;2nd March 2024",
        "Jan 31, 2024;Sat, March 2, 2024",
        "31JAN2024;02MAR2024",
        "20240131;20240302",
        "45322;45353",
        "1/31/2024 1:30 PM;3/2/2024 13:30",
        "2024-01-31T12:00+02:00;2024-03-02T10:00Z",
    ],
)
def test_dates(read, dates):
    assert read(f"installed;failure date\n{dates}") == Lifetimes([31])


def test_account_of_the_reading(tmp_path):
    from gemcmc import read_lifetimes

    path = tmp_path / "rig.csv"
    path.write_text("Rig 3\nSerial,Life (h),State,Qty\na,5,F,2\nb,9,S,4\nTotal,,,6\n")
    data = read_lifetimes(path)
    assert data.time_label == "Life (h)"
    assert data.source == (
        "Read rig.csv with times from 'Life (h)', states from 'State' (F for failed, S for "
        "censored) and counts from 'Qty', ignoring 'Serial': 2 failed and 4 censored. "
        "Skipped above the table: 'Rig 3'. Line 5, 'Total', was left out as a summary."
    )
