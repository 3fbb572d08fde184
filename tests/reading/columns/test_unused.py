"""The columns that have no role are kept, row by row."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy import nan

import gemcmc as gm


def kept(data):
    return {name: values.tolist() for name, values in data.covariates.items()}


def test_numbers_are_read_in_the_files_dialect_and_text_as_text(read):
    data = read(
        "Lot;Life;Load;Coated;Finish;Region;Zeit alt\n007;17,5;1.200;TRUE;none;NA;1\n"
        "012;41;2,5;false; n/a ;EU;2\n007;60;NA;true;matt;;3",
        ignore="Zeit alt",
        failed="all",
    )
    expected = {
        "Lot": ["007", "012", "007"],
        "Load": [1200, 2.5, nan],
        "Coated": [True, False, True],
        "Finish": ["none", None, "matt"],
        "Region": ["NA", "EU", None],
    }
    np.testing.assert_equal(kept(data), expected)
    assert pickle.loads(pickle.dumps(data)).covariates == data.covariates


@pytest.mark.parametrize(
    ("text", "options", "lots"),
    [
        ("time,count,lot\n5,2,a\n9,0,b\n7,1,c", {}, "ac"),
        ("hours,failures,suspensions,lot\n10,3,0,a\n20,0,5,b\n30,1,4,c", {}, "acbc"),
        ("f,s,lot\n5,,a\n,9,b\n7,8,c", {"time": "f", "survivor_ages": "s"}, "acbc"),
    ],
)
def test_covariates_follow_their_rows(read, text, options, lots):
    assert read(text, **options).to_frame()["lot"].tolist() == list(lots)


def test_unnamed_and_twin_columns_get_names(read):
    data = read("time,,x,x\n5,a,b,c\n9,d,e,g")
    assert list(data.covariates) == ["column 2", "x column 3", "x column 4"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [(["85", "8S", "125"], "Line 3.*'8S'.*kept as text"), (['"1,200"', "5", "7"], "decimal=")],
)
def test_a_doubtful_number_matters_only_when_its_column_is_used(read, cells, message):
    data = read("time,load\n" + "\n".join(map("{},{}".format, [5, 9, 7], cells)))
    with pytest.warns(gm.GemcmcWarning, match=message):
        assert data.covariates["load"].dtype == object


def test_spellings_of_a_level_are_not_two_groups(read):
    data = read("time,lot\n5,Acme\n9, ACME\n7,Acme \n8,Zed\n6,Zed")
    with pytest.warns(gm.GemcmcWarning, match="'ACME' as 'Acme'"):
        assert set(data.covariates["lot"]) == {"Acme", "Zed"}


def test_a_frames_columns_keep_their_types_and_their_values_at_the_reading():
    frame = pd.DataFrame({"time": [5, 9], "lot": ["1", "2"], "load": pd.array([0.1, None])})
    data = gm.read_lifetimes(frame)
    frame.loc[0, "load"] = 7
    np.testing.assert_equal(kept(data), {"lot": ["1", "2"], "load": [0.1, nan]})


def test_a_table_written_by_to_frame_reads_back():
    data = gm.Lifetimes([5, 9, 7], failed=[1, 0, 1], covariates={"load": [0.1, 2, nan]})
    again = gm.read_lifetimes(io.StringIO(data.to_frame().to_csv(index=False)))
    assert (again, again.covariates) == (data, data.covariates)


@pytest.mark.parametrize("name", ["cycles", "n", "coated", "entry", "running"])
def test_a_kept_column_is_given_no_role(read, name):
    data = read(f"hours,{name}\n5,1\n9,0\n7,1", keep=name)
    assert (data, kept(data)) == (gm.Lifetimes([5, 9, 7]), {name: [1, 0, 1]})
    assert f"covariates from {name!r}" in data.source


@pytest.mark.parametrize("blank", ["", "-", "none", "N/A", "NA", "0", "Censored", "suspended"])
def test_failure_modes_are_pointed_out_and_are_not_groups(read, blank):
    rows = [f"{10 + at},F,surge" for at in range(9)] + [f"{900 + at},F,wear" for at in range(9)]
    text = "\n".join(["hours,state,Failure mode", *rows, f"950,S,{blank}", f"990,S,{blank}"])
    assert "--failure-mode 'Failure mode' (gm.CompetingModes)" in read(text).source
    assert "--failure-mode" not in read(text, keep="failure mode").source


def test_a_mode_that_survivors_have_too_is_no_failure_mode(read):
    text = "hours,state,Drive mode\n5,F,eco\n7,F,sport\n9,S,eco\n6,S,sport"
    assert "--failure-mode" not in read(text).source


@pytest.mark.parametrize("options", [{}, {"keep": "mode"}])
def test_modes_alone_can_say_which_units_failed(read, follow, options):
    text = "time,mode\n5,wear\n9,\n7,crack\n8,none"
    data = follow(text, "still working", **options)
    assert data == gm.Lifetimes([5, 9, 7, 8], failed=[1, 0, 1, 0])
    assert kept(data) == {"mode": ["wear", None, "crack", None]}


LOG = "\nA,100,S\nA,200,S\nA,250,F\nB,100,S\nB,200,S\nB,300,S\nC,180,F"


@pytest.mark.parametrize("name", ["Serial no.", "S/N", "Unit", "id", "VIN", "Pump ID"])
def test_one_unit_on_several_rows(read, name):
    with pytest.warns(gm.GemcmcWarning, match=f"{name}.*line 2 and line 3"):
        read(f"{name},hours,state{LOG}")
    assert read(f"{name},hours,state{LOG}", ignore=name).units == 7


@pytest.mark.parametrize(
    "text",
    [
        f"Lot no,hours,state{LOG}",
        "Part number,hours\nP1,50\nP1,90\nP3,70\nP2,75",
        "Device,hours\nfan,50\nfan,90\npump,70\nvalve,75",
        "lot,specimen,hours\nA,1,50\nA,2,90\nB,1,70\nB,2,75",
        "id,start,stop,event\n1,0,5,0\n1,5,9,1\n2,0,7,1",
        "serial,hours\n?,50\n?,90\nA,70",
    ],
)
def test_labels_that_may_repeat(read, text):
    assert read(text).units == text.count("\n")
