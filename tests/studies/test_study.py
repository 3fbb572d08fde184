import math
import time
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc import losses, schemes
from gemcmc.studies import Estimator, Study

GE = gm.GeneralizedExponential
HERE = {"seed": 1, "workers": 1, "progress": False}
PRIOR = gm.Gamma(shape=3, rate=2)


def small(**changes):
    return Study(**{"truth": {"alpha": 2, "lam": 1}, "n": 12, "estimators": ["mle"], **changes})


def errors_from(row, name, value):
    return abs(row[name] - value) / row[f"{name}_se"]


def test_the_mle_with_lam_known_has_its_inverse_gamma_bias_mse_and_risk():
    n, alpha = 12, 2.0
    study = small(model=GE(lam=1), losses={"entropy": losses.Entropy()})
    row = study.run(20_000, **HERE).iloc[0]
    law = stats.invgamma(n, scale=n * alpha)
    assert errors_from(row, "mean", law.mean()) < 4
    assert errors_from(row, "bias", alpha / (n - 1)) < 4
    assert errors_from(row, "mse", law.var() + (alpha / (n - 1)) ** 2) < 4
    assert errors_from(row, "risk_entropy", law.expect(lambda x: x / 2 - np.log(x / 2) - 1)) < 4
    z = 1.959964 / math.sqrt(n)
    assert errors_from(row, "coverage", np.diff(law.cdf(alpha * np.exp([-z, z])))[0]) < 4
    assert errors_from(row, "width", 2 * math.sinh(z) * law.mean()) < 4
    assert row["mean_se"] == pytest.approx(law.std() / math.sqrt(20_000), rel=0.05)
    assert errors_from(row, "mean", alpha) > 20  # the control


def test_with_the_truth_drawn_from_the_prior_bayes_is_unbiased_and_covers():
    model = GE(alpha=PRIOR, lam=gm.Gamma(shape=5, rate=5))
    wrong = Estimator("integrate", GE(alpha=gm.Gamma(shape=30, rate=5), lam=model.priors["lam"]))
    table = Study(
        truth=model,
        n=10,
        schemes=schemes.TypeII(7),
        estimators={"right": "integrate", "wrong": wrong},
        quantities="alpha",
        prob=0.8,
    ).run(600, **HERE)
    right, wrong = (row for _, row in table.iterrows())
    assert (right["alpha"], right["missing"]) == (repr(PRIOR), 0)
    assert max(errors_from(right, "bias", 0), errors_from(right, "coverage", 0.8)) < 4
    assert min(errors_from(wrong, "bias", 0), errors_from(wrong, "coverage", 0.8)) > 10


def test_the_table_is_the_average_of_the_raw_estimates():
    study = small(n=[8, 12], quantities=["alpha", gm.Reliability([1, 2])])
    table, raw = study.run(600, keep=True, **HERE)
    assert table.equals(study.run(600, **HERE))
    raw["squared"] = (raw["estimate"] - raw["truth"]) ** 2
    raw["covers"] = (raw["low"] <= raw["truth"]) & (raw["truth"] <= raw["high"])
    groups = raw.groupby(["n", "quantity"], sort=False)
    for name, column in {"mean": "estimate", "mse": "squared", "coverage": "covers"}.items():
        assert table[name].tolist() == pytest.approx(groups[column].mean().tolist(), rel=1e-12)
        assert table[f"{name}_se"].tolist() == pytest.approx(groups[column].sem().tolist(), 1e-10)


@pytest.mark.parametrize("scheme", [schemes.TypeII(9), schemes.Inspections([0.5, 1, 2])], ids=repr)
def test_estimators_see_the_same_samples(scheme):
    estimators = {"engine": "mle", "own": GE().mle}
    raw = small(n=20, schemes=scheme, estimators=estimators).run(5, keep=True, **HERE)[1]
    engine, own = (part[["estimate", "low", "high"]] for _, part in raw.groupby("estimator"))
    assert engine.to_numpy() == pytest.approx(own.to_numpy(), rel=1e-5)
    assert engine["estimate"].nunique() == 10


def test_a_replication_keeps_its_sample_whatever_else_the_study_holds():
    def first(study, replications, **options):
        raw = study.run(replications, keep=True, **{**HERE, **options})[1]
        return raw.query("n == 12 and estimator == 'mle' and quantity == 'lam'")["estimate"][:25]

    alone = first(small(), 300).tolist()
    crowded = small(n=[5, 12], estimators={"nothing": lambda data: None, "mle": "mle"})
    assert first(crowded, 25).tolist() == pytest.approx(alone, rel=1e-9)
    assert first(small(), 300, seed=2).tolist() != pytest.approx(alone, rel=1e-3)


def test_estimates_that_do_not_exist_are_counted_and_explained():
    law, n, stop = gm.genexp(alpha=2, lam=1), 6, 0.5
    study = small(
        n=n, model=GE(lam=1), schemes=schemes.TypeI(stop), estimators=["mle", "integrate"]
    )
    table, raw = study.run(500, keep=True, **HERE)
    none_fail = stats.binom(500, law.sf(stop) ** n)
    assert abs(table["missing"][0] - none_fail.mean()) < 4 * none_fail.std()
    assert {*table["missing"], *table["missing_intervals"]} == {raw["estimate"].isna().sum() / 2}
    assert table["note"].str.contains("none of the 6 units failed").all()
    assert np.isfinite(table["mse"]).all()


def test_an_interval_can_exist_where_the_mean_does_not():
    row = small(n=4, estimators=["integrate"], quantities=gm.MeanLife()).run(3, **HERE).iloc[0]
    assert (row["missing"], row["missing_intervals"]) == (3, 0)
    assert math.isnan(row["mean"])
    assert "infinite" in row["note"]


def test_warnings_are_counted_and_not_repeated():
    table = small(n=40, estimators=["integrate"], quantities=["alpha", gm.MeanLife()]).run(
        5, **HERE
    )
    assert table["warned"].tolist() == [0, 5]


def test_samplers_and_other_families_agree_with_quadrature():
    weibull = gm.ExponentiatedWeibull(alpha=1)
    estimators = [
        Estimator("auto", options={"draws": 1500}),
        Estimator("integrate", interval="hpd"),
    ]
    study = small(truth={"lam": 1, "beta": 2}, n=20, model=weibull, estimators=estimators)
    table = study.run(2, **HERE)
    assert table.equals(study.run(2, **HERE))
    assert table["truth"].tolist() == [1, 2, 1, 2]
    assert table["mean"][:2].tolist() == pytest.approx(table["mean"][2:].tolist(), rel=0.02)


def test_an_estimator_may_be_told_a_parameter_that_varies():
    told = Estimator("mle", known="lam")
    hpd = Estimator("integrate", known=["lam"], loss=losses.ZeroOne(), interval="hpd")
    study = small(truth={"alpha": 2, "lam": PRIOR}, estimators=[told, hpd], quantities="alpha")
    mle, mode = study.run(3, **HERE)["mean"]
    assert mode == pytest.approx(mle * 11 / 12, rel=1e-5)


def test_a_baseline_serves_as_the_truth():
    model = gm.ReversedHazard(stats.lognorm(0.5, scale=60))
    row = small(truth={"alpha": 3}, n=400, model=model, prob=None).run(6, **HERE).iloc[0]
    assert abs(row["mean"] - 3) < 4 * 3 / math.sqrt(400 * 6)


def test_a_scheme_of_ones_own():
    class FirstHalf(schemes.Scheme):
        def observe(self, law, n, rng):
            return gm.Lifetimes.type2(np.sort(law.rvs(n, rng))[: n // 2], n=n)

    count = {"failures": lambda data: data.failures}
    table = small(schemes=FirstHalf(), estimators=count, quantities="alpha").run(3, **HERE)
    assert table[["scheme", "mean"]].iloc[0].tolist() == ["FirstHalf()", 6]


@pytest.mark.parametrize(
    ("returned", "mean", "coverage"),
    [
        (0.25, 0.25, None),
        ((0.25, 0.1, 0.9), 0.25, 1),
        ({"R(1)": np.array([0.25, 0.1, 0.3])}, 0.25, 0),
        ({"alpha": 1, "lam": 2}, math.exp(-2), None),
        (gm.genexp(alpha=1, lam=2), math.exp(-2), None),
        (None, None, None),
        (math.inf, None, None),
    ],
)
def test_what_a_function_may_return(returned, mean, coverage):
    table = small(estimators=lambda data: returned, quantities=gm.Reliability(1)).run(2, **HERE)
    want = [math.nan if value is None else value for value in (mean, coverage)]
    assert table[["mean", "coverage"]].iloc[0].tolist() == pytest.approx(want, nan_ok=True)
    assert table["missing"][0] == (2 if mean is None else 0)


def test_a_function_gets_a_stream_of_its_own_for_each_replication():
    study = small(estimators=lambda data, rng: rng.random(), quantities="alpha")
    first, again = (study.run(30, keep=True, **HERE)[1]["estimate"] for _ in range(2))
    assert first.equals(again)
    assert first.nunique() == 30


def test_an_estimate_outside_a_losss_domain_makes_the_risk_infinite():
    study = small(estimators=lambda data: -1.0, quantities="alpha", losses=[losses.SquaredLog()])
    assert study.run(2, **HERE)["risk_SquaredLog"][0] == math.inf


def test_a_fault_in_a_function_stops_the_study_and_says_where():
    with pytest.raises(ZeroDivisionError) as caught:
        small(estimators=lambda data: 1 / 0).run(5, **HERE)
    assert "replication 0 of alpha=2.0, lam=1.0, n=12" in caught.value.__notes__[0]
    with pytest.raises(gm.GemcmcError, match="gave no estimate of alpha"):
        small(estimators=lambda data: 1.0).run(5, **HERE)


def test_the_seed_that_was_drawn_repeats_the_run():
    table = small().run(5, workers=1)
    assert table.equals(small().run(5, seed=table.attrs["seed"], workers=1))


def test_memory_does_not_grow_with_the_replications():
    def peak(replications, **options):
        tracemalloc.start()
        study.run(replications, chunk_size=250, **HERE, **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    study = small(model=GE(lam=1), prob=None)
    study.run(2, **HERE)
    few = peak(1000)
    assert peak(20_000) < 1.2 * few
    assert peak(20_000, keep=True) > 2 * few


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"truth": {"alpha": 2}}, "no value for lam"),
        ({"truth": {"alpha": 2, "lambda": 1}}, "A name in truth"),
        ({"truth": {"alpha": [], "lam": 1}}, "is empty"),
        ({"truth": {"alpha": -1, "lam": 1}}, "positive"),
        ({"truth": GE()}, "improper"),
        ({"truth": 2}, "does not describe"),
        ({"n": 0}, "n must be a whole number"),
        ({"n": {10, 20}}, "no order"),
        ({"n": 10**9}, "limit"),
        ({"schemes": schemes.TypeII(13)}, "more failures than there are units"),
        ({"schemes": "type2"}, "not a censoring scheme"),
        ({"estimators": ["bayes"]}, "engine must be one of"),
        ({"estimators": {}}, "is empty"),
        ({"estimators": [GE()]}, "not an estimator"),
        ({"estimators": ["mle", Estimator("mle", known="lam")]}, "same name"),
        ({"estimators": Estimator("mle", known=["alpha", "lam"])}, "nothing to estimate"),
        ({"quantities": "shape"}, "must be one of"),
        ({"losses": ["squared"]}, "not a loss"),
        ({"prob": 95}, "0.95"),
    ],
)
def test_a_bad_description_is_refused_before_anything_runs(changes, message):
    with pytest.raises(gm.GemcmcError, match=message):
        small(**changes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replications": 1}, "at least 2"),
        ({"replications": 1e12}, "limit"),
        ({"replications": 1e9, "keep": True}, "raw estimates"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"chunk_size": 0.5}, "chunk_size"),
        ({"executor": 4}, "not an executor"),
        ({"executor": " "}, "address is empty"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(gm.GemcmcError, match=message):
        small().run(**options)


@pytest.mark.parametrize(
    "options",
    [{"loss": losses.Entropy()}, {"options": {"draws": 10}}, {"interval": "shortest"}],
    ids=str,
)
def test_the_mle_refuses_what_it_cannot_use(options):
    with pytest.raises(gm.GemcmcError):
        Estimator("mle", **options)


def test_a_run_that_passes_a_second_shows_a_bar_on_standard_error(capsys):
    small(estimators=lambda data: time.sleep(0.55)).run(2, seed=1)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "2/2" in printed.err
