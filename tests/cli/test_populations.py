"""Failure modes, a limited fraction and batches."""

import csv
import math
import re
from pathlib import Path

import pytest
from scipy import stats

import gemcmc as gm

MODES = "hours,failed,cause\n10,1,surge\n30,1,surge\n20,1,surge\n80,1,wear\n95,1,wear\n165,0,"
# Every weak unit fails long before the end, so the fraction's posterior is beta(9, 73).
FLEET = "hours,failed,count\n" + "".join(f"{t},1,1\n" for t in range(1, 9)) + "1000,0,72"


def test_each_mode_and_the_system(run):
    Path("modes.csv").write_text(MODES)
    line = "fit modes.csv --model exponential --failure-mode Cause --method mle --mission-time 50"
    record = run(f"{line} --json").json
    surge, failed = record["modes"]["surge"], 1 - math.exp(-50 * 5 / 400)
    assert surge["parameters"]["scale"]["estimate"] == pytest.approx(400 / 3)
    assert surge["quantities"]["R(50)"]["estimate"] == pytest.approx(math.exp(-50 * 3 / 400))
    assert surge["without"]["R(50)"]["estimate"] == pytest.approx(math.exp(-50 * 2 / 400))
    assert [row["estimate"] for row in surge["incidence"].values()] == pytest.approx([0.6 * failed])
    assert record["quantities"]["R(50)"]["estimate"] == pytest.approx(1 - failed)
    for text in (str(record["notes"]), run(line).out):
        assert "assumed independent" in text


def test_a_mode_takes_its_own_family_and_known_values(run):
    Path("modes.csv").write_text(MODES)
    line = "fit modes.csv --model exponential --failure-mode cause --method mle"
    modes = run(f"{line} --mode-model wear=weibull --prior wear.beta=3 --json").json["modes"]
    assert [each["model"] for each in modes.values()] == ["exponential", "Weibull"]
    scale = (sum(t**3 for t in (10, 30, 20, 80, 95, 165)) / 2) ** (1 / 3)
    assert modes["wear"]["parameters"]["scale"]["estimate"] == pytest.approx(scale)
    assert "The modes are surge, wear" in run(f"{line} --mode-model rust=weibull").err
    assert "no such parameter" in run(f"{line} --mode-model wear=weibull --prior surge.beta=3").err


@pytest.mark.parametrize("method", ["integrate", "auto --seed 1 --draws 1000", "mle", "lindley"])
def test_a_life_that_may_never_be_reached_is_no_number(run, method):
    Path("fleet.csv").write_text(FLEET)
    line = f"fit fleet.csv --model exponential --limited-failure --method {method} --b-life 1 12 50"
    record = run(f"{line} --bound lower --json").json
    lives = record["quantities"]
    if method not in ("mle", "lindley"):
        never = lives["B12"]["probability_never"]
        assert never == pytest.approx(stats.beta(9, 73).cdf(0.12), abs=0.04)
        assert 0 < lives["B12"]["bound"] < 100
    assert lives["B1"]["estimate"] < 2
    assert [lives[name]["estimate"] for name in ("B12", "B50", "mean life")] == [None] * 3
    assert lives["B50"]["probability_never"] > 0.999
    assert record["parameters"]["fraction"]["estimate"] == pytest.approx(0.105, abs=0.01)
    assert record["susceptible"]["quantities"]["B50"]["estimate"] == pytest.approx(3.3, abs=0.4)
    out = run(line).out
    assert "never reached: over 99.9%" in out
    assert " inf " not in out


def test_compare_asks_whether_there_is_a_plateau(run):
    Path("fleet.csv").write_text(FLEET)
    line = "compare fleet.csv --models exponential --limited-failure --fraction 'beta(1,3)'"
    models = run(f"{line} --draws 1000 --seed 1 --json").json["models"]
    assert list(models) == ["exponential, limited failure", "exponential"]
    assert "Beta(a=1, b=3)" in models["exponential, limited failure"]["model"]


def test_compare_marks_each_misfit_and_tells_of_one(run):
    Path("fleet.csv").write_text(FLEET.replace(",1,1", ",1,5").replace("72", "360"))
    out = run("compare fleet.csv --models exponential lognormal --draws 1000 --seed 1").out
    assert out.count("  does not fit\n") == 2
    assert " ".join(out.split()).count("does not fit the data") == 1


def test_a_mean_life_that_is_infinite_does_not_turn_the_caution_to_the_parameters(run):
    Path("fleet.csv").write_text(
        "hours,failed,count\n" + "".join(f"{t},1,4\n" for t in range(1, 9))
    )
    line = "fit fleet.csv --model exponential --limited-failure --method integrate --b-life 10"
    assert not [each for each in run(f"{line} --json").json["cautions"] if "priors decide" in each]


def test_an_incidence_past_the_oldest_unit_says_so(run):
    Path("modes.csv").write_text(MODES)
    line = "fit modes.csv --model exponential --failure-mode cause --method mle --json"
    shares = run(f"{line} --mission-time 100 200").json["modes"]["wear"]["incidence"]
    assert [row["extrapolated"] for row in shares.values()] == [False, True]


def test_each_forecasts_note_names_its_horizon(run):
    Path("modes.csv").write_text(MODES)
    out = run("fit modes.csv --model exponential --method integrate --horizon 10 2000").out
    for horizon in ("10", "2,000"):
        assert f"165 hours, and 100% of the failures within {horizon} hours" in " ".join(
            out.split()
        )


def test_a_new_batch_is_less_certain_than_any_that_was_tested(run):
    with Path("lots.csv").open("w") as file:
        rows = [(life * 2**lot, f"L{lot}") for lot in range(4) for life in (80, 90, 100, 115, 130)]
        csv.writer(file).writerows([("hours", "lot"), *rows])
    line = "fit lots.csv --model lognormal --batch lot --batch-sd 'between(0.1,2)' --b-life 50"
    record = run(f"{line} --draws 500 --seed 1 --json").json
    assert 0.4 < record["parameters"]["batch_sd"]["median"] < 1.5
    lots = {each["at"]["lot"]: each["quantities"]["B50"] for each in record["batches"]}
    assert [row["median"] for row in lots.values()] == pytest.approx([101, 203, 406, 812], rel=0.06)
    new = record["quantities"]["B50"]
    assert new["eti_low"] < lots["L0"]["eti_low"] < lots["L3"]["eti_high"] < new["eti_high"]
    assert "not yet made" in record["notes"][0]


@pytest.mark.parametrize(
    ("flags", "whose"),
    [("--limited-failure", "susceptible "), ("--batch lot", "median lot's "), ("", None)],
)
def test_a_life_priors_parameter_does_not_pass_for_the_answer(run, flags, whose):
    rows = [f"{life},F,1,{'AB'[life % 2]}" for life in (21, 34, 47, 52, 68, 75)] + ["300,S,6,A"]
    Path("l.csv").write_text("\n".join(["hours,state,count,lot", *rows]))
    line = f"fit l.csv --model exponential --life-prior 'B10=between(2,40)' {flags} --draws 500"
    out = run(f"{line} --seed 1").out
    labels = re.findall(r"^([a-z' ]*B10)  ", out, re.MULTILINE)
    assert labels == [f"{whose}B10"] * bool(whose) + ["B10"]


def test_a_summary_of_both_b10s_tells_them_apart():
    inner = gm.families.Exponential(scale=gm.LifePrior(0.1, gm.LogNormal.from_interval(2, 40)))
    data = gm.Lifetimes([21, 34, 47, 300], failed=[1, 1, 1, 0], counts=[9, 9, 9, 27])
    fit = gm.LimitedFailure(inner).mle(data)
    assert "B10" in fit.summary().index
    both = fit.summary(["B10", gm.Quantile(0.1)])["estimate"]
    assert both["susceptible B10"] == pytest.approx(fit.susceptible().estimate(gm.Quantile(0.1)))
    assert both["B10"] == pytest.approx(fit.estimate(gm.Quantile(0.1)))
