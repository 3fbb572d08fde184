"""States that name the kind of censoring."""

from math import inf

import pytest

from gemcmc import DataError, Lifetimes

ONE_TIME = Lifetimes.from_intervals([0, 5, 9], [3, 5, inf])
ALL_KINDS = Lifetimes.from_intervals([0, 5, 9, 4], [3, 5, inf, 8])


@pytest.mark.parametrize(
    "text",
    [
        "time,event\n3,Left\n5,Failed\n9,Right",
        "time,cens\n3,left\n5,none\n9,right",
        "Kind,Hours,Note\nLeft,3,failed\nExact,5,bent\nRight,9,",
        "time,event\n3,Left\n5,Failed\n9,Censored",
        "time,Censored\n3,left\n5,none\n9,right",
        "time,Censoring type\n3,L\n5,E\n9,R",
        "time,kind\n3,Left-censored\n5,Exact\n9,Right-censored",
        "time,status\n3,left censored\n5,failed\n9,censored",
        "time,time2,status\n3,NA,2\n5,NA,1\n9,NA,0",
        "installed,last seen,state\n2024-01-01,2024-01-04,left\n2024-01-01,2024-01-06,exact\n"
        "2024-01-01,2024-01-10,right",
    ],
)
def test_beside_one_time(read, text):
    data = read(text)
    assert data == ONE_TIME
    assert "for left-censored" in data.source


@pytest.mark.parametrize(
    "text",
    [
        "lower,upper,event\n3,3,Left\n5,5,Failed\n9,9,Right\n4,8,Interval",
        "lower,upper,cens\n,3,left\n5,,none\n9,,right\n4,8,interval",
        "Start,End,Type\n0,3,Left\n5,5,Exact\n9,*,Right\n4,8,Interval",
        "lower,upper,cens\n3,,left\n,5,none\n,9,right\n4,8,interval",
        "time,time2,status\n3,3,2\n5,5,1\n9,9,0\n4,8,3",
        "lower,upper,status\n3,3,2\n5,5,1\n9,inf,0\n4,8,3",
        "time1,time2,status\n3,1,2\n5,1,1\n9,1,0\n4,8,3",
    ],
)
def test_beside_two_bounds(read, text):
    assert read(text) == ALL_KINDS


def test_naming_a_value_as_failed_does_not_make_it_exact(read):
    text = "time,event\n3,Left\n5,Failed\n9,Right"
    assert read(text, failed_value="Left,Failed", censored_value="Right") == ONE_TIME
    assert read(text, failed="event", failed_value="left") == ONE_TIME


def test_left_alone_may_mean_gone(read):
    text = "time,status\n3,left\n5,died\n9,alive"
    with pytest.raises(DataError, match="write 'left censored'"):
        read(text)
    assert read(text.replace("left", "left censored")) == ONE_TIME
    assert read(text, failed_value="died", censored_value="left,alive").failures == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,cens\n3,interval\n5,none", "only one age"),
        ("lower,upper,cens\n3,,interval\n5,5,none", "marked as an interval"),
        ("lower,upper,cens\n3,6,left\n5,5,none", "failed between them"),
        ("lower,upper,cens\n3,6,right\n5,5,none", "failed between them"),
        ("time,cens\n3,left\n5,rihgt", "Line 3.*'rihgt'"),
        ("time,event\n3,none\n5,failed", "Line 2.*'none'"),
        ("time,side\n3,left\n5,right", "may say which units failed"),
        ("time,time2,status\n0,3,2\n0,5,1\n2,9,0\n4,8,3", "three ways"),
        ("time,failed,type\n3,1,left\n5,1,exact\n9,0,right", "unknown earlier age"),
    ],
)
def test_states_that_contradict_or_could_mean_something_else(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)


def test_a_side_is_a_covariate(read):
    data = read("time,state,side\n3,F,left\n5,S,right")
    assert (data.failures, list(data.covariates)) == (1, ["side"])
