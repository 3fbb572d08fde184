import inspect
import io
import re
import shlex
from pathlib import Path

import pytest
from scipy import stats

import gemcmc as gm
from gemcmc.cli.data_flags import READER_FLAGS

EXACT = "fit ball_bearings --method integrate"


@pytest.mark.parametrize(
    ("method", "alpha"), [("integrate", 5.345965), ("lindley", 5.347775), ("mle", 5.283211)]
)
def test_each_engine_in_json_and_as_a_table(run, method, alpha):
    record = run(f"fit ball_bearings --method {method} --json").json
    assert (record["data"]["units"], record["data"]["failures"]) == (23, 23)
    assert record["parameters"]["alpha"]["mean"] == pytest.approx(alpha, abs=1e-6)
    done = run(f"fit ball_bearings --method {method}")
    assert f"{alpha:.4f}" in done.out
    assert not done.err


def test_sampler_settings_give_the_same_draws_as_python(run, bearings):
    starts = [{"alpha": 4, "lam": 0.01}, {"alpha": 8}]
    record = run(
        f"fit ball_bearings --method gibbs --seed {2**70 + 1} --draws 1e3 --warmup 7 --thin 4 "
        "--init alpha=4,lam=0.01 --init alpha=8 --threads 1 --json"
    ).json
    post = gm.GeneralizedExponential().sample(
        bearings,
        method="gibbs",
        seed=2**70 + 1,
        chains=2,
        draws=1000,
        warmup=7,
        thin=4,
        init=starts,
    )
    assert record["parameters"]["alpha"]["mean"] == post.estimate("alpha")
    assert record["method"]["seed"] == 2**70 + 1


def test_questions_get_the_answers_that_python_gives(run):
    record = run(
        "fit simulated_warranty --method integrate --alpha 2 --mission-time 12 --age 6 --b-life B1 "
        "--hazard-at 9 --loss 'linex(2)' --horizon 12 --prob 90% --interval equal-tailed --seed 3 "
        "--json"
    ).json
    exact = gm.GeneralizedExponential(alpha=2).integrate(gm.datasets.load("simulated_warranty"))
    asked = [gm.Reliability(12, age=6), gm.Quantile(0.01), gm.MeanLife(age=6), gm.Hazard(9)]
    for quantity in asked:
        row = record["quantities"][quantity.label]
        assert (row["low"], row["high"]) == exact.interval(quantity, 0.9, "equal-tailed")
    linex = exact.estimate(asked[0], gm.losses.Linex(2))
    assert record["losses"][asked[0].label]["Linex(c=2.0)"] == linex
    forecast = gm.forecast_failures(exact, horizon=12, prob=0.9, seed=3)
    (row,) = record["forecast"]["horizons"]
    assert (row["mean"], row["low"], row["high"]) == (forecast.mean, *forecast.interval())
    assert record["parameters"]["alpha"] == {"estimate": 2, "basis": "known", "mean": 2, "sd": 0}


@pytest.mark.parametrize(
    ("flags", "model"),
    [
        ("--model exponential", gm.families.Exponential()),
        ("--model Weibull", gm.families.Weibull()),
        ("--model weibull --lam jeffreys", gm.ExponentiatedWeibull(alpha=1)),
        ("--model log-normal --sigma 0.5", gm.families.LogNormal(sigma=0.5)),
        ("--model loglogistic --scale 'between(10,200)'",
         gm.families.LogLogistic(scale=gm.LogNormal.from_interval(10, 200))),
        ("--model gamma --life-prior 'B10=between(10,90)'",
         gm.families.Gamma(scale=gm.LifePrior(0.1, gm.LogNormal.from_interval(10, 90)))),
        ("--model scipy:fatiguelife --prior c=0.5",
         gm.families.FromScipy(stats.fatiguelife, c=0.5)),
        ("--model ew --beta 2 --alpha gamma:3,1",
         gm.ExponentiatedWeibull(beta=2, alpha=gm.Gamma(shape=3, rate=1))),
        ("--model reversed-hazard --baseline 'scipy.lognorm(0.5,scale=60)'",
         gm.ReversedHazard(stats.lognorm(0.5, scale=60))),
    ],
)  # fmt: skip
def test_models(run, bearings, flags, model):
    record = run(f"fit ball_bearings --method lindley {flags} --json").json
    assert record["quantities"]["B10"]["mean"] == pytest.approx(
        model.lindley(bearings).estimate(gm.Quantile(0.1)), rel=1e-12
    )


def test_the_four_engines_and_the_test_of_fit(run):
    done = run("fit ball_bearings --method gibbs --seed 1 --compare-engines --ks-test")
    for expected in ("5.345965", "5.347775", "5.283211", "Gibbs", "95% HPD", "R-hat", "no sign"):
        assert expected in done.out
    record = run("fit ball_bearings --method mle --compare-engines --ks-test --json").json
    assert [row["engine"] for row in record["engines"][:4]] == ["exact", "auto", "lindley", "mle"]
    assert record["ks_test"]["distance"] == pytest.approx(0.1058, abs=5e-5)


def test_a_mean_that_does_not_exist_is_null_and_the_median_stands_in(run):
    Path("one.txt").write_text("100")
    row = run("fit one.txt --model exponential --method integrate --json").json["quantities"]["B50"]
    # lam is exponential with the rate 100, so the median of log(2) / lam is 100.
    assert (row["mean"], row["basis"], row["estimate"]) == (None, "median", pytest.approx(100))


def test_warnings_go_to_standard_error_with_the_fix_as_a_flag(run):
    done = run("fit ball_bearings --draws 20 --seed 1 --json")
    assert "Raise --draws" in done.err
    assert done.json["warnings"][0]["kind"] == "ConvergenceWarning"


def test_standard_input(run, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("5 9 12+".encode("utf-16"))))
    data = run("fit - --method mle --json").json["data"]
    assert (data["units"], data["failures"]) == (3, 2)


def test_a_file_wins_over_the_example_of_its_name(run):
    Path("ball_bearings").write_text("5 9 12")
    assert run("fit ball_bearings --method mle --json").json["data"]["units"] == 3


def test_every_option_of_the_reader_is_a_flag():
    assert {"source", *READER_FLAGS} == set(inspect.signature(gm.read_lifetimes).parameters)


@pytest.mark.parametrize(
    ("content", "advice_starts", "advice_ends"),
    [("time,status\n5,2\n9,1\n7,2", "Give ", " if 2"), ("time,failed\n5,0", "example: ", "\n")],
)
def test_the_flags_that_an_error_offers_then_work(run, content, advice_starts, advice_ends):
    Path("test.csv").write_text(content)
    command = "fit test.csv --method integrate --alpha 2 --json"
    refused = run(command)
    assert (refused.status, refused.out) == (2, "")
    flags = refused.err.partition(advice_starts)[2].partition(advice_ends)[0]
    assert shlex.split(flags)[0].startswith("--")
    assert run(f"{command} {flags}").json["parameters"]["lam"]["median"] > 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit", "DATA"),
        ("--json fit ball_bearings", "command comes before"),
        ("fir ball_bearings", "invalid choice"),
        ("fit ball_bearing", "The examples are ball_bearings"),
        ("fit missing.csv", "There is no file missing.csv"),
        (f"{EXACT} --mision-time 5", "Did you mean --mission-time?"),
        (f"{EXACT} --mission-time 1,500", "without a comma"),
        (f"{EXACT} --mission-time nan", "not a finite number"),
        (f"{EXACT} --b-life 100", "between 0 and 100"),
        (f"{EXACT} --prob 95", "write 0.95 or 95%"),
        (f"{EXACT} --beta 2", "choose the model ew"),
        (f"{EXACT} --model weibull --alpha 2", "--alpha does not apply"),
        (f"{EXACT} --model weibul", "choose from exponential, weibull"),
        (f"{EXACT} --model scipy:norm", "does not run from 0"),
        (f"{EXACT} --model scipy:__class__", "no continuous distribution"),
        (f"{EXACT} --model lognormal --lam 1", "--lam does not apply"),
        (f"{EXACT} --model weibull --lam 1 --scale 2", "set the same thing"),
        (f"{EXACT} --life-prior B10=5 --scale 2", "set the same thing"),
        (f"{EXACT} --life-prior 'R(5)=0.9'", "not a B-life"),
        (f"{EXACT} --life-prior 'B10=5 at load=2'", "Add --formula"),
        (f"{EXACT} --prior c=1", "no such parameter"),
        (f"{EXACT} --fraction 0.5", "--fraction needs --limited-failure"),
        (f"{EXACT} --coefficient load=1", "--coefficient needs --formula"),
        (f"{EXACT} --model reversed-hazard", "--baseline"),
        (f"{EXACT} --alpha 1 --lam 1", "nothing to estimate"),
        (f"{EXACT} --draws 100", "--draws is for a sampler"),
        (f"{EXACT} --time life", "applies to a file"),
        (f"{EXACT} --plots", "Add --out"),
        (f"{EXACT} --horizon 5", "Leave --horizon out"),
        ("fit simulated_warranty --method mle --horizon 5", "--method auto"),
        ("fit ball_bearings --method mle --loss zero-one", "Leave --loss out"),
        ("fit ball_bearings --method mle --alpha jeffreys", "uses none"),
        ("fit ball_bearings --chains 3 --init alpha=1 --init alpha=2", "2 starts for 3 chains"),
        ("fit ball_bearings --init beta=1", "alpha, lam"),
        ("fit ball_bearings --draws 1e9", "Lower --draws"),
        ("fit ball_bearings --seed -1", "negative"),
    ],
)
def test_bad_input_exits_2_with_the_cause(run, line, message):
    done = run(line)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_possible_counts_are_warned_of_and_settled_by_either_spelling(run):
    Path("field.csv").write_text("Months,Widgets,Status\n1,3,F\n2,5,F\n3,9,F\n6,400,S")
    fit = "fit field.csv --method mle --json"
    warned = run(fit)
    assert "--counts Widgets" in warned.err
    assert "could be counts" in str(warned.json["warnings"])
    for flag in ("--counts", "--count"):
        assert run(f"{fit} {flag} Widgets").json["data"]["units"] == 417


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_a_bound_and_a_requirement_at_it_agree(run, side):
    line = f"{EXACT} --bound {side} --prob 0.9"
    record = run(f"{line} --json").json
    ends = run(f"{EXACT} --prob 0.8 --interval equal-tailed --json").json["quantities"]["B10"]
    bound, sign = record["quantities"]["B10"]["bound"], ">" if side == "lower" else "<"
    assert bound == pytest.approx(ends["low" if side == "lower" else "high"])
    assert record["quantities"]["B10"]["unit"] == "million revolutions"
    (found,) = run(f"{line} --require 'B10{sign}{bound}' --json").json["requirements"]
    assert found["probability"] == pytest.approx(0.9, abs=1e-4)
    out = run(f"{line} --require 'B1>1000'").out
    assert f"90% {side} bound" in out
    assert re.search(r"B1 > 1,000 million revolutions +under 0.1% +Not met", out)


def test_the_weibull_still_answers_lam_under_a_name_that_scripts_know(run):
    record = run("fit ball_bearings --model weibull --method mle --json").json
    lam, beta, scale = (record["parameters"][n]["estimate"] for n in ("lam", "beta", "scale"))
    assert (beta, scale) == pytest.approx((2.102, 81.87), rel=1e-3)
    assert lam == pytest.approx(scale**-beta)
    in_rate = run("fit ball_bearings --model weibull --lam 1e-4 --method mle --json").json
    assert record["model"]["name"] == in_rate["model"]["name"] == "Weibull"


@pytest.mark.parametrize(("method", "more"), [("gibbs", "--init lam=1e-4,beta=2"), ("nuts", "")])
def test_the_weibulls_other_samplers(run, bearings, method, more):
    line = f"fit ball_bearings --model weibull --method {method} {more} --draws 500 --seed 1 --json"
    record = run(line).json
    row = record["quantities"]["B10"]
    exact = gm.families.Weibull().integrate(bearings).summary(gm.Quantile(0.1))["mean"].item()
    assert record["method"]["sampler"] == method
    assert abs(row["mean"] - exact) < 4.5 * row["mcse"]
