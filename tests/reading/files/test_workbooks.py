"""What a sheet shows and openpyxl's read-only mode does not."""

import io
import re
import zipfile
from math import inf

import openpyxl
import pytest

from gemcmc import DataError, GemcmcWarning, Lifetimes


def sheet(rows, *, results=(), merges=(), hidden=(), calculated=False, prefix=False):
    """A workbook whose formulas have these stored results, in order."""
    book, saved, edited, results = openpyxl.Workbook(), io.BytesIO(), io.BytesIO(), iter(results)
    for row in rows:
        book.active.append(row)
    for cells in merges:
        book.active.merge_cells(cells)
    for row in hidden:
        book.active.row_dimensions[row].hidden = True
    book.calculation.fullCalcOnLoad = not calculated
    book.save(saved)

    def stored(cell):
        result = next(results, None)
        kind = ' t="str"' * isinstance(result, str)
        return cell[0] if result is None else f"{cell[1]}{kind}>{cell[2]}<v>{result}</v>"

    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(edited, "w") as new:
        for name in old.namelist():
            xml = re.sub(
                r'(<c r="\w+")>(<f>.*?</f>)<v ?(?:/>|></v>)', stored, old.read(name).decode()
            )
            if prefix and "sheets/" in name:
                xml = re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")
            new.writestr(name, xml)
    return edited.getvalue()


@pytest.mark.parametrize("prefix", [False, True])
@pytest.mark.parametrize("results", [[], [0, 0], ["", ""]])
@pytest.mark.parametrize(
    "rows",
    [
        [["time", "count"], [5, 2], [9, "=10-B2"]],
        [["lower", "upper"], [1, "=A2+1"], [3, "=A3+1"]],
        [["load", "hours"], [20, "=5*24"], [35, "=9*24"]],
        [["time", "failed"], [5, "=A2<7"], [9, "=A3<7"]],
    ],
)
def test_an_uncalculated_formula_is_refused(read, rows, results, prefix):
    with pytest.raises(DataError, match="formula that was never calculated"):
        read(sheet(rows, results=results, prefix=prefix))


def test_a_calculated_zero_or_blank_is_a_value(read):
    rows = [["lower", "upper"], ["=1-1", 4], [4, '=IF(A3>3,"",9)']]
    data = read(sheet(rows, results=[0, ""], calculated=True))
    assert data == Lifetimes.from_intervals([0, 4], [4, inf])


def test_an_uncalculated_column_that_is_not_used_is_not_kept(read):
    data = read(sheet([["time", "cost"], [5, "=A2*3"], [9, "=A3*3"]], results=[0, 0]), failed="all")
    assert (data, data.covariates) == (Lifetimes([5, 9]), {})


@pytest.mark.parametrize("formula", ["=SUM(A2:A3)", "=SUBTOTAL(9,$A$2:$A$3)", "=AVERAGE(A2:A3)"])
def test_a_formula_over_the_times_is_no_unit(read, formula):
    data = read(sheet([["time"], [10], [20], [formula]], results=[30], calculated=True))
    assert data == Lifetimes([10, 20])
    assert "Row 4 was left out" in data.source


def test_a_sum_beside_a_unit_or_across_its_row_leaves_it_a_unit(read):
    rows = [["time", "a", "b"], [10, 4.5, 5.5], [20, 9.5, 10.5], ["=SUM(B4:C4)", 14, "=SUM(C2:C3)"]]
    assert read(sheet(rows, results=[30, 16], calculated=True)) == Lifetimes([10, 20, 30])


def test_a_merged_cell_holds_for_each_of_its_rows(read):
    rows = [["lot", "lower", "upper"], ["a", 0, 8], [None, 3], ["b", 8]]
    data = read(sheet(rows, merges=["A2:A3", "C2:C3"]))
    assert data == Lifetimes.from_intervals([0, 3, 8], [8, 8, inf])
    assert data.covariates["lot"].tolist() == ["a", "a", "b"]


@pytest.mark.parametrize(
    ("rows", "cells"),
    [
        ([["lower", "upper"], [0, 8], [5]], "A3:B3"),
        ([["time", "count"], [5, 4], [9]], "B2:B3"),
        ([["time", "lot"], [5, "a"], [None, "b"]], "A2:A3"),
    ],
)
def test_a_merged_cell_that_could_mean_two_things(read, rows, cells):
    with pytest.raises(DataError, match=r"Row 3.*merged"):
        read(sheet(rows, merges=[cells]))


def test_hidden_rows(read):
    rows = [["Rig 2"], ["time"], [5], [9], [7]]
    with pytest.warns(GemcmcWarning, match="2 hidden rows, from row 4"):
        assert read(sheet(rows, hidden=[4, 5])).units == 3
    assert read(sheet(rows, hidden=[1, 9])).units == 3
