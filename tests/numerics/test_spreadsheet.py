import csv
import io

import numpy as np
import pandas as pd
import pytest

from gemcmc.numerics.spreadsheet import csv_text, frame_text


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "\t1", "\r=1"])
def test_a_formula_stays_text_in_header_label_and_cell(text):
    frame = pd.DataFrame({text: [text]}, index=pd.Index([text], name=text))
    rows = list(csv.reader(io.StringIO(frame_text(frame), newline="")))
    assert rows == [[f"'{text}"] * 2] * 2


def test_a_formula_after_a_semicolon_stays_text():
    assert csv_text([["a;=1+1", "b; c-d"]]) == '"a;\'=1+1","b; c-d"\n'


def test_numbers_and_plain_text_come_back_exactly():
    frame = pd.DataFrame(
        {"mean": [-0.125, np.inf, np.nan], "n": [1, -2, 3], "note": ['a "b", c', "α", "x\ny"]},
        index=pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["name", "k"]),
    )
    back = pd.read_csv(io.StringIO(frame_text(frame)), index_col=[0, 1])
    pd.testing.assert_frame_equal(back, frame, check_exact=True)


def test_numbers_keep_every_digit():
    assert float(csv_text([[np.float64(-0.1 / 3)]])) == -0.1 / 3


def test_row_labels_can_be_left_out():
    assert frame_text(pd.DataFrame({"a": [1.5]}), index=False) == '"a"\n1.5\n'
