"""Sources that could pass for other data."""

import pandas as pd
import pytest

import gemcmc as gm

FRAME = pd.DataFrame({"time": [12.0, 30, 30, 44], "failed": [1, 1, 1, 0]})


def units_of(data):
    rows = zip(data.lower, data.upper, data.counts, strict=True)
    return sorted((lower, upper) for lower, upper, count in rows for _ in range(int(count)))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("lines", "times"),
    [
        (["10,20,30", "40,50,60", "70,85"], [10, 20, 30, 40, 50, 60, 70, 85]),
        (["100,200,300", "400,500"], [100, 200, 300, 400, 500]),
        (["c(10,20,30,", "40,55)"], [10, 20, 30, 40, 55]),
        (["1,5 2,5 3,5", "4,5"], [1.5, 2.5, 3.5, 4.5]),
    ],
)
def test_a_comma_means_the_same_on_a_short_last_line(read, lines, times, newline):
    assert read(newline.join(lines), time="all").lower.tolist() == times


def test_the_advice_for_pairs_of_times_reads_them_as_pairs(read):
    with pytest.raises(gm.DataError, match="time='all', separator=','"):
        read("10,20\n35,47\n52,68")
    assert read("10,20\n35,47\n52,68", time="all", separator=",").units == 6


@pytest.mark.parametrize(
    "reshaped",
    [
        FRAME.set_index("time"),
        FRAME.set_index("failed"),
        FRAME.set_index("time", drop=False),
        FRAME.rename_axis("n"),
        FRAME.set_axis(list("abcd")).rename_axis("serial"),
        FRAME.value_counts(),
    ],
)
def test_data_in_a_frames_index_are_read(reshaped):
    assert units_of(gm.read_lifetimes(reshaped)) == units_of(gm.read_lifetimes(FRAME))


def test_value_counts_are_counts():
    counted = pd.Series([12.0, 30, 30, 30, 44, 44, 44, 44, 44], name="time").value_counts()
    assert units_of(gm.read_lifetimes(counted)) == [(12, 12), *[(30, 30)] * 3, *[(44, 44)] * 5]


def test_an_option_can_name_a_level_of_the_index():
    frame = FRAME.rename(columns={"time": "x"}).set_index("x")
    assert gm.read_lifetimes(frame, time="x").lower.tolist() == [12, 30, 30, 44]


@pytest.mark.parametrize(
    "series",
    [
        FRAME.groupby("time").size(),
        FRAME["time"].value_counts(normalize=True),
        FRAME["time"].rename("x").value_counts(),
    ],
)
def test_a_series_with_times_for_its_index_must_say_what_it_holds(series):
    with pytest.raises(gm.DataError, match="could be in the index"):
        gm.read_lifetimes(series)


@pytest.mark.parametrize(
    "label", ["Total hours", "Mean life (h)", "Avg.", "Max", "MTBF", "Std dev"]
)
def test_a_statistic_at_the_foot_is_no_unit(read, label):
    data = read(f"unit,time\nA,12\nB,30\nC,44\n{label},86\nMin,12")
    assert data.lower.tolist() == [12, 30, 44]
    assert label in data.source


@pytest.mark.parametrize(
    "labels", [("Max", "Anna", "Eva"), ("min", "min", "min"), ("a", "b", "Total loss")]
)
def test_a_unit_may_be_named_like_a_statistic(read, labels):
    rows = (f"{label},{time}" for label, time in zip(labels, (12, 30, 44), strict=True))
    assert read("\n".join(["unit,time", *rows])).lower.tolist() == [12, 30, 44]


def test_a_mark_on_one_time_does_not_hide_a_note_on_another(read):
    text = "time,note\n12,\n30,{}\n44+,still running\n51,cracked"
    with pytest.warns(gm.GemcmcWarning, match="'note' holds 'still running'"):
        read(text.format("still running"))
    assert read(text.format("worn")).failures == 3
