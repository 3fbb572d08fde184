"""Each ambiguity is named, with an option that settles it; each bad cell, with its line."""

from math import inf

import pytest

from gemcmc import DataError, Lifetimes

FIRST_FAILED = Lifetimes([5, 9], failed=[1, 0])
AMBIGUOUS = [
    ("time,status\n5,2\n9,1", {"failed_value": "2"}, FIRST_FAILED),
    ("time,cens\n5,1\n9,0", {"failed": "cens"}, FIRST_FAILED),
    ("time,Censor\n5,0\n9,1", {"censored": "Censor"}, FIRST_FAILED),
    ("week,arrest\n5,1\n9,0", {"failed": "arrest"}, FIRST_FAILED),
    ("5,1\n9,0", {"failed": 2}, FIRST_FAILED),
    ("time,coated\n5,1\n9,0", {"failed": "all"}, Lifetimes([5, 9])),
    ("time,failed\n5,F\n9,F", {"censored_value": "F"}, Lifetimes([5, 9], failed=[0, 0])),
    ("time,failed\n5,x\n9,", {"failed_value": "x", "censored_value": "blank"}, FIRST_FAILED),
    ("time,x\n5,kaputt\n9,heil\n7,heil", {"failed": "x", "failed_value": "kaputt"},
     Lifetimes([5, 9, 7], failed=[1, 0, 0])),
    ("time,removed\n5,0\n9,3", {"failed": "all", "censored": "removed"},
     Lifetimes.progressive([5, 9], removed=[0, 3])),
    ("time,State\n5,TX\n9,CA", {"ignore": "State"}, Lifetimes([5, 9])),
    ("time,weight\n5,2\n9,7", {"counts": "weight"}, Lifetimes([5, 9], counts=[2, 7])),
    ("n,time\n1,5\n2,9\n3,7", {"ignore": "n"}, Lifetimes([5, 9, 7])),
    ("hours,cycles\n5,50\n9,90", {"time": "cycles"}, Lifetimes([50, 90])),
    ("Time,h\n17,88\n28,92", {"separator": "none"}, Lifetimes([17.88, 28.92])),
    ("Failures,Suspensions\n5,9\n7,", {"time": "Failures", "survivor_ages": 2},
     Lifetimes([5, 7, 9], failed=[1, 1, 0])),
    ("time failed,time suspended\n5,\n,9", {"time": 1, "survivor_ages": 2}, FIRST_FAILED),
    ("time,units failed\n5,3\n9,7", {"counts": 2}, Lifetimes([5, 9], counts=[3, 7])),
    ("time,failures\n5,2\n9,1", {"counts": 2}, Lifetimes([5, 9], counts=[2, 1])),
    ("time,delayed entry\n5,0\n9,7", {"entry": 2}, Lifetimes([5, 9], entry=[0, 7])),
    ("time,unit\n5,hours\n9,days", {"ignore": "unit"}, Lifetimes([5, 9])),
    ("time,failed,left censored\n5,1,1\n9,0,0", {"ignore": 3}, FIRST_FAILED),
    ("time,note\n5,seized\n9,stopped - no failure\n7,x", {"failed": "all"}, Lifetimes([5, 9, 7])),
    ("time,mode\n5,wear\n9,none\n7,crack", {"failed": "all"}, Lifetimes([5, 9, 7])),
    ("start,end\n05-Jan-24,13-Jan-24", {"date_order": "dmy"}, Lifetimes([8])),
    ("start,end,seen\n2024-01-01,2024-01-06,\n2024-01-02,,2024-01-11", {"as_of": "seen"},
     FIRST_FAILED),
    ("17,88\n28,92", {"separator": "none"}, Lifetimes([17.88, 28.92])),
    ("10,20\n20,30", {"lower": 1, "upper": 2}, Lifetimes.from_intervals([10, 20], [20, 30])),
    ("1,234", {"decimal": "."}, Lifetimes([1234])),
    ('time\n"1,234"', {"decimal": ","}, Lifetimes([1.234])),
    ("time\n987\n1.234", {"decimal": ","}, Lifetimes([987, 1234])),
    ("time;failed\n1.234;1", {"decimal": "."}, Lifetimes([1.234])),
    ("5.5 6 7\n8 9", {"time": "all"}, Lifetimes([5.5, 6, 7, 8, 9])),
    ("time\n1:30:00", {"unit": "hours"}, Lifetimes([1.5])),
    ("start,end\n01/02/2024,01/03/2024", {"date_order": "dmy"}, Lifetimes([29])),
    ("start,end\n01/02/2024,01/03/2024", {"date_order": "mdy"}, Lifetimes([1])),
    ("start,end\n2024-01-01,2024-01-06\n2024-01-02,", {"as_of": "2024-01-11"}, FIRST_FAILED),
    ("start,last seen\n2024-01-01,2024-01-06", {"failed": "all"}, Lifetimes([5])),
    ("start,end,failed\n2,7,1\n3,12,0", {"start": "start", "end": "end"}, FIRST_FAILED),
    ("lower,upper,state\n2,5,F\n7,9,S", {"failed": "state"},
     Lifetimes.from_intervals([2, 9], [5, inf])),
]  # fmt: skip


@pytest.mark.parametrize(("text", "options", "expected"), AMBIGUOUS)
def test_an_ambiguity_names_the_option_that_settles_it(read, text, options, expected):
    with pytest.raises(DataError) as caught:
        read(text)
    for name in options:
        assert f"{name}=" in str(caught.value)
        assert f"--{name.replace('_', '-')} " in caught.value.for_command_line()
    assert read(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Title\n\ntime,failed\n12.5,1\n\n3O.1,1", "Line 6.*'3O.1'"),
        ("3O.1\n12\n14", "Line 1.*'3O.1'"),
        ("12\nbroken\n14", "Line 2.*'broken'"),
        ("time\nn/a\n14", "Line 2.*'n/a'"),
        ("a,12,F\nb,lost,F\nc,14,S", "Line 2.*'lost'"),
        ("time,failed\n,1\n4,1", "Line 2.*blank"),
        ("time,failed\n3,\n4,1", "Line 2.*blank"),
        ("time,failed\n3,\n4,", "'failed'"),
        ("time,state\n3,F\n4,Ss", "Line 3.*'Ss'"),
        ("time,failed\n3+,1", "Line 2.*marked failed"),
        ("time\n4\n-1.0", "Line 3.*'-1.0'"),
        ("time\n0\n4", "Line 2.*interval"),
        ("time\n10²\n4", "Line 2.*'10²'"),
        ("time;failed\n1,5;1\n2.5;1", "Line 3.*point.*Line 2.*comma"),
        ("time,failed\n17,88,1", "Line 2.*3 cells"),
        ("time,count\n3,\n4,", "Line 2.*'count' is blank"),
        ("time,count\n3,1.5", "Line 2.*whole number"),
        ("lower,upper\n3,4\n9,5", "Line 3.*swapped"),
        ("lower,upper\n3,#N/A\n4,5", "Line 2.*#N/A"),
        ("lower,upper\n3,4\n*,*", "Line 3.*no upper bound"),
        ('time,note\n3,"\n4,x\n5,"\n6,y', "Line 2.*quotation"),
        ("id,time\na,3\nTotal,3\nb,4", "Line 3.*summary"),
        ("id,time\na,3\nid,time\nb,4", "Line 3.*'time'"),
        ("start,end\n2024-01-05,2024-01-02", "Line 2.*before"),
        ("start,end\n2024-01-05,2024-02-30", "Line 2.*'2024-02-30'"),
        ("start,end\n31/01/2024,02/28/2024", "Line 2.*'02/28/2024'"),
        ("start,end\n2024-01-05,2024-02-03T10:00Z", "time zone"),
        ("time,d\n5,1\n9,0", "two columns"),
        ("", "empty"),
        ("time,failed\n", "empty"),
    ],
)
def test_a_fault_is_reported_where_it_is(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "life"}, "no column 'life'.*'time' and 'status'"),
        ({"time": "1", "failed": "TIME"}, "two roles"),
        ({"time": "time", "lower": "time"}, "different layouts"),
        ({"failed_value": "3"}, "never has '3'"),
        ({"failed_value": "2", "as_of": "2024-01-31"}, "plain numbers"),
        ({"header": 0}, "counting from 1"),
        ({"sheet": "1"}, "does not apply"),
        ({"date_order": "ydm"}, "'dmy'"),
    ],
)
def test_a_mistaken_option(read, options, message):
    with pytest.raises(DataError, match=message):
        read("time,status\n5,2\n9,1", **options)


def test_a_slip_is_not_taken_for_the_other_state(read):
    with pytest.raises(DataError, match=r"Line 3.*'1'"):
        read("time,status\n5,2\n9,1\n7,22", failed_value=2)
