"""Encodings, workbooks, DataFrames, unreadable files and limits."""

import datetime as dt
import io
import subprocess
import sys
import warnings
import zipfile

import pandas as pd
import pytest

from gemcmc import DataError, Lifetimes, read_lifetimes

TABLE = [["time", "failed"], [1.234, True], [987, False]]
EXPECTED = Lifetimes([1.234, 987], failed=[1, 0])


def edited(content, old, new):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as before, zipfile.ZipFile(result, "w") as after:
        assert any(old in before.read(name) for name in before.namelist())
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(old, new))
    return result.getvalue()


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Durée", e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")]
    + [("Наработка до отказа в часах", "cp1251")],
)
def test_encodings(read, name, encoding):
    data = read(f"{name}\r\n1,5\r\n2,5\r\n".encode(encoding))
    assert (data, data.time_label) == (Lifetimes([1.5, 2.5]), name)


def test_a_stated_encoding_header_and_separator(read):
    content = "time\nČas~x\n5~a\n".encode("cp1250")
    assert read(content, encoding="cp1250", header="2", separator="~").time_label == "Čas"


def test_the_sheet_with_data_is_found(read, workbook):
    assert read(workbook(Notes=[["Rig", 3]], Data=TABLE)) == EXPECTED


def test_two_sheets_with_data_need_a_choice(read, workbook):
    content = workbook(A=[["time"], [4]], B=TABLE)
    with pytest.raises(DataError, match="sheet='A'"):
        read(content)
    assert read(content, sheet="b") == read(content, sheet="2") == EXPECTED


def test_stored_numbers_are_untouched_by_the_decimal_mark_of_text(read, workbook):
    assert read(workbook(A=[["time"], [1.234], ["2,5"]])) == Lifetimes([1.234, 2.5])


def test_stored_dates(read, workbook):
    rows = [["start", "end"], [dt.date(2024, 1, 2), dt.datetime(2024, 1, 3, 12)]]
    data = read(workbook(A=rows), unit="hours")
    assert (data, data.time_label) == (Lifetimes([36]), "hours")


def test_an_uncalculated_formula_is_not_an_open_bound(read, workbook):
    with pytest.raises(DataError, match=r"Row 3.*formula"):
        read(workbook(A=[["lower", "upper"], [1, 2], [3, "=A3+1"]]))


def test_understated_dimensions_drop_no_row(read, workbook):
    assert read(edited(workbook(A=TABLE), b'ref="A1:B3"', b'ref="A1:B2"')) == EXPECTED


def test_excel_extensions_give_no_warning(read, workbook):
    extension = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    with warnings.catch_warnings(action="error"):
        assert read(edited(workbook(A=TABLE), b"</worksheet>", extension)) == EXPECTED


def test_dataframes():
    frame = pd.DataFrame(TABLE[1:], columns=TABLE[0], index=["a", "b"])
    assert read_lifetimes(frame) == EXPECTED
    assert read_lifetimes(frame["time"]) == Lifetimes([1.234, 987])
    assert read_lifetimes(pd.DataFrame({"life": pd.to_timedelta(["36h"])})) == Lifetimes([1.5])
    dates = {"start": ["2024-01-01", "2024-01-02"], "end": ["2024-01-06", None]}
    data = read_lifetimes(pd.DataFrame(dates).apply(pd.to_datetime), as_of=dt.date(2024, 1, 11))
    assert data == Lifetimes([5, 9], failed=[1, 0])
    with pytest.raises(DataError, match=r"index b.*blank"):
        read_lifetimes(frame.assign(time=[1, None]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04cut short", "damaged"),
        (b"<html><table>", "HTML"),
    ],
)
def test_other_kinds_of_file(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_what_is_not_a_file(tmp_path):
    sources = {"no file": tmp_path / "x.csv", "folder": tmp_path, "StringIO": "1\n2", "list": [1]}
    for message, source in sources.items():
        with pytest.raises(DataError, match=message):
            read_lifetimes(source)


def test_standard_input_is_read_in_silence_and_without_heavy_imports():
    script = (
        "import sys, gemcmc; print(gemcmc.read_lifetimes(sys.stdin.buffer).source, "
        "{'pandas', 'openpyxl'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input="1\n2\n", capture_output=True, text=True, check=True
    )
    assert done.stdout + done.stderr == (
        "Read standard input with times from column 1: 2 failed and 0 censored. set()\n"
    )


def test_states_as_people_type_them(read):
    data = read("time,status\n5,Failed.\n9,Susp.\n7,Ｆａｉｌｅｄ")
    assert data == Lifetimes([5, 9, 7], failed=[1, 0, 1])
