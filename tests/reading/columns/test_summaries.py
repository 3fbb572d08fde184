"""Totals, averages and results are no units; a life that equals a sum is one."""

import pytest

from gemcmc import DataError, Lifetimes

LIVES = Lifetimes([130, 310, 470, 820])
ROWS = "Unit,Hours\nP1,130\nP2,310\nP3,470\nP4,820\n"
BARE = "Hours\n130\n310\n470\n820\n"


@pytest.mark.parametrize(
    "text",
    [
        ROWS + ",1730",
        ROWS + ",432.5",
        ROWS + ",433",
        ROWS + "\n,1730\n,432.5",
        ROWS + "Totale,1730",
        ROWS + "Total of the four,1730",
        ROWS + "Average life,432.5\nB10 life,140\nBeta,1.7\nEta,490",
        ROWS + "Weibull shape,1.7\nCharacteristic life,490",
        ROWS + "Beta,1.7\nEta,490",
        ROWS + "Mean,432.5\nSt. dev.,290\n90% lower bound,90",
        ROWS + "N,4\nMTTF,432.5",
        BARE + "\n1730",
        BARE + "\n432.5",
        "Hours,Note\n130,\n310,\n470,\n820,\n1730,sum",
        "Hours;Status\n130,0;F\n310,0;F\n470,0;F\n820,0;F\n1.730,0;",
        "Hours,Count\n130,1\n310,1\n470,1\n820,1\n,4",
        "Unit,Life\nA,130 h\nB,310 h\nC,470 h\nD,820 h\n,1730 h",
        "Unit,Hours\nA,130\nB,310\n,440\nC,470\nD,820\n,1290\n,1730",
        "Lot,Hours\nx,130\nx,310\nx Total,440\ny,470\ny,820\ny Total,1290\nGrand Total,1730",
        "Lot,Hours\nx,130\n,310\nx Average,220\ny,470\n,820\ny Average,645\nGrand Average,433",
        "Unit,Hours\nA,130\nB,310\nSubtotal,440\nC,470\nD,820\nSubtotal,1290",
    ],
)
def test_a_summary_is_left_out_and_named(read, text):
    data = read(text, ignore="Lot") if "Lot" in text else read(text)
    assert data == LIVES
    assert "was left out" in data.source
    assert read(text, totals="drop", failed="all") == LIVES


@pytest.mark.parametrize(
    "text",
    [
        BARE + "1730",
        BARE + "1730\n432.5",
        ROWS + ",390",
        ROWS + "Altogether,1730",
        ROWS + ",1730\n,140",
        "Lot,Unit,Hours\nx,A,130\nx,B,310\nx,,440\ny,C,470\ny,D,820\ny,,1290",
        "Hours,Load\n130,7\n310,9\n470,8\n820,7\n1730,31",
        "Unit,Hours\nA,130\nB,310\nMean,220\nC,470\nD,820",
        "Unit,Hours\nleft,130\nright,310\nfront,470\nback,820\nB10,140",
        "Hours\n130\n310\n440\n\n470\n820\n1290",
    ],
)
def test_a_doubtful_row_is_settled_either_way(follow, text):
    assert follow(text, "--totals drop", failed="all") == LIVES
    assert follow(text, "every row is a unit", failed="all").units > 4


@pytest.mark.parametrize(
    "text",
    [
        ROWS + "P5,1730",
        "Unit,Hours\n1,130\n2,310\n3,470\n4,820\n5,1730",
        "Hours,State\n130,F\n310,F\n470,F\n820,F\n1730,F",
        "Hours,Failed\n130,0\n310,1\n470,0\n820,0\n1730,1",
        "Hours,Count\n130,1\n310,1\n470,1\n820,1\n1730,1",
        "Unit,Hours,Note\nA,130,worn\nB,310,bent\nC,470,split\nD,820,worn\nE,1730,",
        BARE + "1730+",
        "10\n20\n30\n60",
        "130\n310\n440",
        "10\n20\n30\n40\n25",
        "10\n20\n30\n\n40\n50\n60",
        "lower,upper\n0,7\n7,16\n16,31\n31,54\n54,",
        "Unit,Hours\nB8,130\nB9,310\nB10,470",
        "Unit,Hours\nAlpha,130\nBeta,310",
        "Unit,Hours\nL,130\nM,310\nN,470",
    ],
)
def test_a_unit_that_only_looks_like_a_summary(read, text):
    assert read(text).units == sum(any(map(str.isdigit, line)) for line in text.split("\n"))


def test_an_unknown_result_below_an_average_is_refused_by_name(read):
    with pytest.raises(DataError, match=r"'Average life'.*summary"):
        read(ROWS + "Average life,432.5\nSafe interval,90")


def test_covariates_and_line_numbers_pass_over_a_subtotal(read):
    text = "Unit,Hours\nA,130\nB,310\nC,470\n,910\nD,820\nE,{}"
    assert read(text.format(55)).covariates["Unit"].tolist() == list("ABCDE")
    with pytest.raises(DataError, match="Line 7"):
        read(text.format("lost"))
