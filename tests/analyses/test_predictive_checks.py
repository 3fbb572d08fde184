import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from tests.analyses.designs import CASES, KINDS, MODELS, TIMES, standard_errors_from

EXPONENTIAL = gm.GeneralizedExponential(alpha=1)


@pytest.fixture(scope="module")
def post():
    return EXPONENTIAL.integrate(TIMES)


def test_replicates_follow_the_exact_predictive_distribution(post):
    check = gm.predictive_check(
        post, replications=300, statistics={"total": lambda data: data.lower.sum()}, seed=1
    )
    # A new total over the old one is a ratio of two gammas, and the first failure is a Lomax.
    ratios = check.replicated["total"] / TIMES.sum()
    assert stats.kstest(ratios, stats.f(20, 20).cdf).pvalue > 0.001
    assert stats.kstest(ratios, stats.gamma(10, scale=0.1).cdf).pvalue < 0.001  # control
    expected = stats.lomax(10, scale=TIMES.sum() / 10).sf(TIMES[0])
    assert abs(standard_errors_from(check.replicated["first failure"] > TIMES[0], expected)) < 4
    assert check.p_values["first failure"] == np.mean(check.replicated["first failure"] > TIMES[0])


def test_a_wrong_family_is_flagged_and_a_right_one_is_not(bearings):
    wrong, right = (
        gm.predictive_check(model.integrate(bearings), replications=60, seed=1)
        for model in (EXPONENTIAL, MODELS["GE"])
    )
    assert "larger than the model expects" in wrong.summary().loc["first failure", "note"]
    assert not right.summary()["note"].any()


def test_a_stop_at_the_last_failure_raises_no_false_alarm(bearings):
    times = np.sort(bearings.lower)
    data = gm.Lifetimes(np.minimum(times, times[19]), failed=np.arange(23) < 20)
    check = gm.predictive_check(MODELS["GE"].integrate(data), replications=60, seed=1)
    assert 0.1 < check.p_values["last failure"] < 0.9
    assert "failures" not in check.p_values


@pytest.mark.parametrize(("model", "kind"), CASES)
def test_the_data_lie_among_the_replicated_curves(model, kind):
    post = MODELS[model].sample(KINDS[kind], draws=1000, seed=1)
    check = gm.predictive_check(post, replications=60, seed=1)
    curves, seen = check.replicated_survival, check.observed_survival
    assert curves.shape == (60, len(check.times))
    assert np.mean((curves.min(axis=0) <= seen) & (seen <= curves.max(axis=0))) > 0.9


def test_data_with_no_failures_can_contradict_the_prior():
    model = gm.GeneralizedExponential(alpha=1, lam=gm.Gamma(shape=400, rate=4000))
    post = model.integrate(gm.Lifetimes.type1([], n=20, stop=10))
    assert gm.predictive_check(post, replications=20, seed=1).p_values["failures"] == 1


def test_the_seed_repeats_the_check(post):
    first = gm.predictive_check(post, replications=3)
    assert repr(first) == repr(gm.predictive_check(post, replications=3, seed=first.seed))


@pytest.mark.parametrize(
    ("statistics", "message"),
    [
        ([len], "must map names"),
        ({"failures": len}, "Rename"),
        ({"all": lambda data: data.lower}, "not one number"),
    ],
)
def test_bad_statistics_are_refused(post, statistics, message):
    with pytest.raises(gm.GemcmcError, match=message):
        gm.predictive_check(post, statistics=statistics)
