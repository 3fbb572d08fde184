"""Prose above the table, rules, and headers on two lines."""

import pytest

from gemcmc import DataError, Lifetimes

PROSE = """This is file   VALVE.DAT
Fatigue of valve springs, as run in the east hall
Source: the 3 rigs, 1988; see also page 12
Number of observations   = 4
1. Response variable = hours to failure, or to the end of the test
"""
FIXED = "\n210        1\n340        1\n1550       1\n1600       0"
EXPECTED = Lifetimes([210, 340, 1550, 1600], failed=[1, 1, 1, 0])


@pytest.mark.parametrize(
    ("table", "label"),
    [
        ("\n  Y   X\n-------\n 210  1\n 340  1\n1550  1\n1600  0", "Y"),
        ("Y X\n210 1\n340 1\n1550 1\n1600 0", "Y"),
        ("\nY,X\n210,1\n340,1\n1550,1\n1600,0", "Y"),
        ("Y\tX\n===\t===\n210\t1\n340\t1\n1550\t1\n1600\t0", "Y"),
        ("\nHours   X\n_____   __\n210     1\n340     1\n1550    1\n1600    0", "Hours"),
        ("\nHOURS TO   X\nFAILURE\n------------" + FIXED, "HOURS TO FAILURE"),
        ("\nHours to\nfailure    X" + FIXED, "Hours to failure"),
        ("\nTime to,X\nfailure,\n210,1\n340,1\n1550,1\n1600,0", "Time to failure"),
        ("\nHours,X\nto failure,\n210,1\n340,1\n1550,1\n1600,0", "Hours to failure"),
        ("\nLife;X\n(h);-\n210;1\n340;1\n1550;1\n1600;0", "Life (h)"),
    ],
)
@pytest.mark.parametrize("prose", [PROSE, ""])
def test_the_table_below_prose(read, prose, table, label):
    data = read(prose + table, failed="X")
    assert (data, data.time_label) == (EXPECTED, label)
    assert ("Skipped above the table: 'This is file" in data.source) == bool(prose)


def test_a_stated_header_is_not_confused_by_the_prose(read):
    assert read(PROSE + "Y X\n210 1\n340 1\n1550 1\n1600 0", header=6, failed="X") == EXPECTED


def test_both_words_of_each_name_count(read):
    text = "Lower,Upper,Number of\nbound,bound,units\n0,5,2\n5,9,3"
    assert read(text) == Lifetimes.from_intervals([0, 5], [5, 9], counts=[2, 3])


@pytest.mark.parametrize("row", ["lost,F", ",failed", "not run to the end,S"])
def test_a_faulty_first_row_is_neither_prose_nor_header(read, row):
    with pytest.raises(DataError, match="Line 7"):
        read(f"{PROSE}time,state\n{row}\n5,F\n7,F\n9,S")
