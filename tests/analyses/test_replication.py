import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc.analyses.replication import Replicator
from gemcmc.vocabulary.rounding import Rounding
from tests.analyses.designs import INF, KINDS, TIMES

GE, LOGS = gm.GeneralizedExponential(), {"alpha": np.log(3), "lam": np.log(0.035)}
LAW = GE.law(LOGS)


def replicas(data, size=1, model=GE, logs=LOGS):
    replicator, rng = Replicator(model, data), np.random.default_rng(1)
    return [replicator.draw(logs, rng) for _ in range(size)]


def assert_counts_follow(replica, ends, chances):
    found = [replica.counts[replica.upper == end].sum() for end in ends]
    assert stats.chisquare(found, replica.units * np.asarray(chances)).pvalue > 0.001


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "a billion"])
def test_units_keep_their_entry_ages(kind):
    data = KINDS[kind]
    for replica in replicas(data, 5):
        assert sorted(np.repeat(replica.entry, replica.counts)) == sorted(
            np.repeat(data.entry, data.counts)
        )


def test_a_type_1_test_keeps_its_stop():
    (replica,) = replicas(gm.Lifetimes.type1(TIMES[:8], n=5000, stop=70))
    assert replica.lower[replica.right_censored].tolist() == [70]
    assert stats.binomtest(replica.failures, 5000, LAW.cdf(70)).pvalue > 0.001
    assert (
        stats.kstest(LAW.cdf(replica.lower[replica.exact]) / LAW.cdf(70), "uniform").pvalue > 0.001
    )


@pytest.mark.parametrize("from_a_file", [False, True])
def test_a_type_2_test_keeps_its_number_of_failures(from_a_file):
    data = gm.Lifetimes.type2(TIMES[:6], n=15)
    if from_a_file:
        data = gm.Lifetimes.from_intervals(data.lower, data.upper, counts=data.counts)
    made = replicas(data, 200)
    assert {replica.failures for replica in made} == {6}
    last = LAW.cdf([replica.lower.max() for replica in made])
    assert stats.kstest(last, stats.beta(6, 10).cdf).pvalue > 0.001
    assert stats.kstest(last, stats.beta(6, 7).cdf).pvalue < 1e-6  # control


def test_a_tie_with_the_stop_on_a_coarse_clock_is_not_type_2():
    data = gm.Lifetimes.from_intervals([10, 20, 30, 30], [10, 20, 30, INF], counts=[2, 3, 4, 30])
    assert not Replicator(GE, data).is_stopped_by_failures


def test_late_entrants_outlive_their_entry():
    (replica,) = replicas(gm.Lifetimes(60.0 + np.arange(2000) ** 0.5, entry=np.full(2000, 50)))
    assert stats.kstest(LAW.sf(replica.lower) / LAW.sf(50), "uniform").pvalue > 0.001


def test_billions_of_inspected_units_fall_in_the_same_cells():
    edges = np.array([0, 20, 50, 60, 130, INF])
    (replica,) = replicas(gm.Lifetimes.from_intervals(edges[:-1], edges[1:], counts=[10**9] * 5))
    assert replica.lower.tolist() == edges[:-1].tolist()
    assert_counts_follow(replica, edges[1:], np.diff(LAW.cdf(edges)))


def test_units_inspected_once_keep_their_inspections():
    data = gm.Lifetimes.from_intervals([0, 30, 0, 80], [30, INF, 80, INF], counts=[10**6] * 4)
    chances = np.append(LAW.cdf([30, 80]), LAW.sf([30, 80]).sum()) / 2
    assert_counts_follow(*replicas(data), [30, 80, INF], chances)


def test_left_censoring_keeps_its_limit():
    lives = LAW.rvs(2000, 1)
    (replica,) = replicas(gm.Lifetimes.from_intervals(lives * (lives > 30), np.maximum(lives, 30)))
    assert replica.lower[replica.exact].min() > 30
    assert (
        stats.binomtest(replica.counts[replica.lower == 0].sum(), 2000, LAW.cdf(30)).pvalue > 0.001
    )


@pytest.mark.parametrize("baseline", [stats.expon(scale=30), stats.norm(10, 40)])
@pytest.mark.filterwarnings("ignore:The baseline gives negative lives")
def test_billions_of_rounded_times_are_rounded_alike(baseline):
    model = gm.ReversedHazard(baseline)
    data = gm.Lifetimes.from_intervals([20, 40, 60, 75], [20, 40, 60, INF], counts=[10**9] * 4)
    chances = np.diff([0, *baseline.cdf([30, 50, 70, 75]), 1])
    assert_counts_follow(
        *replicas(data, model=model, logs={"alpha": 0.0}), [20, 40, 60, 75, INF], chances
    )


def test_too_many_simulated_failures_are_refused():
    with pytest.raises(gm.LimitError, match="does not fit"):
        replicas(KINDS["a billion"])


@pytest.mark.parametrize(
    ("times", "step"),
    [([1.2, 1.2, 1.6, 2.2], 0.2), ([0.25, 0.75, 0.75, 2.25], 0.5), ([1, 2, 3], 0), ([4, 4], 0)],
)
def test_ties_show_the_rounding(times, step):
    assert Rounding.of(gm.Lifetimes(times)).step == pytest.approx(step)
