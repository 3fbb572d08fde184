"""Accelerated tests and groups."""

import math
import shlex
from pathlib import Path

import pytest
from scipy import stats

import gemcmc as gm

MOTORS = "fit motorettes --model lognormal --formula 'arrhenius(temp_c)' --method mle"
SLOPE, B10 = "arrhenius(temp_c)", gm.Quantile(0.1)
LIVES = {"A": [12, 30, 41, 55, 62, 90], "B, new": [45, 80, 130, 210]}


@pytest.fixture
def _designs(run):
    rows = (f'{life},"{design}"' for design, lives in LIVES.items() for life in lives)
    Path("designs.csv").write_text("\n".join(["hours,Design", *rows]))


def test_answers_at_each_condition_are_pythons(run):
    record = run(f"{MOTORS} --at temp_c=130 --at TEMP_C=160 --bound lower --json").json
    fit = gm.Regression(gm.families.LogNormal(), SLOPE).mle(gm.datasets.load("motorettes"))
    use, tested = record["conditions"]
    assert (use["at"], tested["at"], record["quantities"]) == ({"temp_c": 130}, {"temp_c": 160}, {})
    assert use["quantities"]["B10"]["bound"] == pytest.approx(fit.at(temp_c=130).bound(B10))
    assert use["parameters"]["scale"]["unit"] == "hours"
    assert "20 below the tested range" in use["notes"][0]
    assert tested["notes"] == []
    energy = record["parameters"][SLOPE]["estimate"]
    assert energy == pytest.approx(fit.estimate(SLOPE))
    assert record["life_ratios"][SLOPE]["estimate"] == pytest.approx(math.exp(energy))
    factors = {
        e["at"]["temp_c"]: e["quantities"]["B50 ratio"] for e in record["acceleration_factors"]
    }
    assert list(factors) == [160, 150, 170, 190, 220]
    by_hand = math.exp(energy * 11604.518 * (1 / 403.15 - 1 / 463.15))
    assert factors[190]["estimate"] == pytest.approx(by_hand)
    assert list(record["checks"]) == ["common shape", "straight line"]


@pytest.mark.usefixtures("_designs")
def test_with_no_condition_only_a_question_about_life_is_refused(run):
    line = "fit designs.csv --model exponential --formula Design --method mle"
    done = run(f"{line} --require 'Design[T.B, new]>0'")
    assert (done.status, done.err) == (0, "")
    assert "add --at Design=VALUE" in done.out
    assert f"{116.25 / (290 / 6):.3}" in done.out.partition("Life ratios")[2]
    refused = run(f"{line} --b-life 10")
    assert refused.status == 2
    assert "--at" in refused.err


def test_a_known_coefficient_and_a_prior_on_the_life_in_use(run):
    record = run(
        f"fit motorettes --model exponential --formula '{SLOPE}' --coefficient '{SLOPE}=0.7' "
        "--life-prior 'B10=between(2000,2001) at temp_c=130' --at temp_c=130 "
        "--method integrate --json"
    ).json
    assert record["parameters"][SLOPE]["basis"] == "known"
    assert record["conditions"][0]["quantities"]["B10"]["median"] == pytest.approx(2000.5, abs=0.1)


@pytest.mark.usefixtures("_designs")
def test_groups_are_fitted_apart_and_compared(run):
    done = run("fit designs.csv --model exponential --by design --method integrate --json")
    first, second = done.json["conditions"]
    assert (first["at"], second["at"]) == ({"Design": "A"}, {"Design": "B, new"})
    assert (first["data"]["units"], done.json["data"]["units"], done.err) == (6, 10, "")
    # Each mean life is inverse gamma, so their ratio is a multiple of an F variable.
    life, ratio = stats.invgamma(4, scale=465), stats.f(12, 8, scale=116.25 / (290 / 6))
    assert second["quantities"]["mean life"]["median"] == pytest.approx(life.median(), rel=1e-3)
    found = done.json["contrasts"][0]["quantities"]["B10 ratio"]
    assert found["median"] == pytest.approx(ratio.median(), rel=0.01)
    assert found["probability_of_more"] == pytest.approx(ratio.sf(1), abs=0.005)


@pytest.mark.usefixtures("_designs")
def test_a_comparison_past_either_groups_data_is_marked(run):
    line = "fit designs.csv --model exponential --by design --method mle --mission-time 50 150"
    found = run(f"{line} --json").json["contrasts"][0]["quantities"]
    assert [found[f"R({age}) difference"]["extrapolated"] for age in (50, 150)] == [False, True]


def test_a_group_that_cannot_be_fitted_is_named_with_a_way_out_that_works(run):
    Path("lines.csv").write_text("hours,failed,test line\n5,1,A\n9,1,A\n14,1,A\n20,0,B\n20,0,B")
    line = "fit lines.csv --model exponential --draws 500 --seed 1"
    refused = run(f"{line} --by 'test line'")
    assert refused.status == 2
    assert "For test line = B: " in refused.err
    flags = refused.err.rpartition("with ")[2].partition(" in place of")[0]
    assert run(f"{line} {flags}").status == 0


def test_a_column_that_the_model_uses_is_not_warned_of(run):
    rows = (f"{life * load**-3},{load}" for load in (1, 2) for life in range(50, 150, 10))
    Path("loads.csv").write_text("\n".join(["hours,load", *rows]))
    line = "fit loads.csv --model lognormal --method mle"
    assert "--by load" in run(line).err
    assert run(f"{line} --by load").err == run(f"{line} --formula 'log(load)'").err == ""


def test_a_verdict_at_an_untested_condition_is_marked(run):
    line = MOTORS.replace("lognormal", "exponential")
    out = run(f"{line} --at temp_c=230 --at temp_c=210 --require 'B10>1'").out
    verdicts = [line for line in out.splitlines() if "Met at 95%" in line]
    assert [line.endswith("extrapolated") for line in verdicts] == [True, False]


def test_compare_ranks_formulas(run):
    line = f"compare motorettes --models lognormal --formula 1 --formula '{SLOPE}' --draws 1000"
    record = run(f"{line} --seed 1 --json").json
    assert list(record["models"]) == [f"lognormal ~ {SLOPE}", "lognormal ~ 1"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"--formula '{SLOPE}' --at load=1", "no column 'load'"),
        (f"--formula '{SLOPE}' --at temp_c=hot", "must be one finite number"),
        (f"--formula '{SLOPE}' --at temp_c=-300", "absolute zero"),
        (f"--formula '{SLOPE}' --scale 5", "--life-prior"),
        (f"--formula '{SLOPE}' --coefficient load=1", "load"),
        (f"--formula '{SLOPE}' --coefficient flat --coefficient Intercept=1", "Name each"),
        ("--formula temp_c --formula 1", "gemcmc compare"),
        ("--formula volts", "volts"),
        ("--formula ''", "formula"),
        ("--formula " + shlex.quote("open('made', 'w')"), "open"),
        ("--at temp_c=130", "Give --formula"),
        ("--by volts", "They have 'temp_c'"),
    ],
)
def test_bad_input_is_refused_by_name_and_runs_nothing(run, flags, message):
    done = run(f"fit motorettes --model weibull {flags}")
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert not Path("made").exists()


@pytest.fixture
def _treated(run):
    lives = [*LIVES["A"], *LIVES["B, new"], 70, 25]
    rows = (f"{life},{1 + at % 3},{at % 2},{'ab'[at % 2]}" for at, life in enumerate(lives))
    Path("t.csv").write_text("\n".join(["hours,x,treated,design", *rows]))


@pytest.mark.usefixtures("_treated")
@pytest.mark.parametrize(
    ("formula", "meant"),
    [
        ("x + I(x**2) + treated", ["treated"]),
        ("x * treated", []),
        ("design / x", ["design[a]:x", "design[b]:x"]),
    ],
)
def test_only_a_term_that_can_change_alone_shows_a_life_ratio(run, formula, meant):
    line = f"fit t.csv --failed all --model exponential --formula '{formula}' --method mle"
    table = run(line).out.partition("Life ratios\n")[2].partition("One unit more")[0]
    assert [row.split()[0] for row in table.splitlines()[1:]] == meant
    ratios = run(f"{line} --json").json["life_ratios"]
    assert len(ratios) == 3
    assert [name for name, row in ratios.items() if "not a ratio" not in row["note"]] == meant
    data = gm.read_lifetimes("t.csv", keep="x,treated,design")
    summary = gm.Regression(gm.families.Exponential(), formula).mle(data).summary()
    assert list(summary["life_ratio"].dropna().index) == meant


@pytest.mark.usefixtures("_treated")
@pytest.mark.parametrize("at", ["x=1", "treated=1", "design=b"])
def test_only_a_stress_has_acceleration_factors(run, at):
    column = at.partition("=")[0]
    out = run(
        f"fit t.csv --failed all --model exponential --formula {column} --at {at} --method mle"
    ).out
    assert ("Acceleration factors" in out) == (column == "x") != ("Ratios of median life" in out)
