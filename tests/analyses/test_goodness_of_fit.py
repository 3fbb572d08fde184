import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc.analyses import ks_bootstrap
from gemcmc.analyses.refitting import Refitter
from tests.analyses.designs import CASES, INF, KINDS, MODELS, TIMES, standard_errors_from

GE = gm.GeneralizedExponential()
TRUTH = gm.genexp(alpha=2, lam=1)


def mean_rank_error(tests):
    """The standard errors by which the p-values' mean misses that of uniform ranks."""
    ranks = tests[0].replications + 1
    miss = np.mean([test.p_value for test in tests]) - (ranks + 1) / (2 * ranks)
    return miss / np.sqrt((1 - ranks**-2.0) / 12 / len(tests))


def test_kundus_table_1(bearings):
    at_mle, at_bayes = (gm.ks_test(fit(bearings), seed=1) for fit in (GE.mle, GE.integrate))
    assert at_mle.distance == pytest.approx(0.1058, abs=5e-5)
    assert at_mle.textbook_p_value == pytest.approx(0.9592, abs=5e-4)
    assert at_mle.p_value < 0.8
    assert "too kind" in repr(at_mle)
    assert "0.1058" in repr(at_mle)
    # The paper rounds lam to 0.0318, which moves the distance in its third place.
    assert at_bayes.distance == pytest.approx(0.1218, abs=1.5e-3)
    printed = gm.genexp(alpha=5.3466, lam=0.0318)
    assert ks_bootstrap.ks_distance(printed, bearings) == pytest.approx(0.1218, abs=1e-4)
    assert at_bayes.p_value == at_mle.p_value


def test_the_p_value_matches_scipys_bootstrap():
    # The exponential's distance is pivotal, so both estimate the same number.
    ours = gm.ks_test(gm.GeneralizedExponential(alpha=1).mle(TIMES), replications=149, seed=1)
    theirs = stats.goodness_of_fit(
        stats.expon, TIMES, known_params={"loc": 0}, statistic="ks", random_state=1
    )
    assert ours.distance == pytest.approx(theirs.statistic)
    assert abs(ours.p_value - theirs.pvalue) < 4 * ours.mcse
    assert abs(ours.textbook_p_value - theirs.pvalue) > 5 * ours.mcse  # control


def test_the_censored_distance_is_from_the_kaplan_meier_curve():
    failed = np.arange(10) % 3 > 0
    fit = GE.mle(gm.Lifetimes(TIMES, failed=failed))
    curve = stats.ecdf(stats.CensoredData.right_censored(TIMES, ~failed)).sf
    ages = np.concatenate([TIMES, TIMES - 1e-9])
    test = gm.ks_test(fit, replications=0)
    assert test.distance == pytest.approx(
        np.abs(curve.evaluate(ages) - fit.distribution().sf(ages)).max()
    )
    assert np.isnan(test.textbook_p_value)
    assert np.isnan(test.p_value)


def test_the_level_holds_on_complete_data():
    rng = np.random.default_rng(1)
    tests = [gm.ks_test(GE.mle(TRUTH.rvs(25, rng)), replications=39, seed=rng) for _ in range(250)]
    assert abs(standard_errors_from([test.p_value <= 0.1 for test in tests], 0.1)) < 3
    assert abs(mean_rank_error(tests)) < 3
    assert (
        standard_errors_from([test.textbook_p_value <= 0.1 for test in tests], 0.1) < -4
    )  # control


def test_the_level_holds_under_random_censoring(monkeypatch):
    rng, fits = np.random.default_rng(2), []
    for _ in range(70):
        lives, ends = TRUTH.rvs(40, rng), rng.uniform(0, 4, 40)
        fits.append(GE.mle(gm.Lifetimes(np.minimum(lives, ends), failed=lives < ends)))
    tests = [gm.ks_test(fit, replications=4, seed=rng) for fit in fits]
    assert abs(standard_errors_from([test.p_value <= 0.2 for test in tests], 0.2)) < 3
    assert abs(mean_rank_error(tests)) < 3

    # Control: a bootstrap that does not refit.
    monkeypatch.setattr(Refitter, "refit", lambda self, data: self.logs)
    assert mean_rank_error([gm.ks_test(fit, replications=4, seed=rng) for fit in fits]) > 3


@pytest.mark.filterwarnings("ignore:The failure times look rounded")
def test_the_level_holds_on_coarsely_rounded_times(monkeypatch):
    rng = np.random.default_rng(3)
    lives = gm.genexp(alpha=0.6, lam=1).rvs((15, 200), rng)
    fits = [GE.mle(np.maximum(np.round(sample, 1), 0.1)) for sample in lives]
    assert abs(mean_rank_error([gm.ks_test(fit, replications=4, seed=rng) for fit in fits])) < 3
    with pytest.warns(gm.AccuracyWarning, match="look rounded to 0.1"):
        assert "taken as intervals" in repr(gm.ks_test(fits[0], replications=1, seed=1))

    # Control: taking the rounded times as exact.
    monkeypatch.setattr(ks_bootstrap, "_HARMLESS_BIAS", np.inf)
    assert mean_rank_error([gm.ks_test(fit, replications=4, seed=rng) for fit in fits]) < -4


def test_a_wrong_family_is_rejected():
    lives = stats.uniform(0, 1).rvs(300, random_state=1)
    data = gm.Lifetimes(np.minimum(lives, 0.97), failed=lives < 0.97)
    assert gm.ks_test(GE.mle(data), replications=39, seed=1).p_value == 1 / 40


def test_a_model_with_a_parameter_for_each_cell_cannot_be_rejected():
    data = gm.Lifetimes.from_intervals([0, 1, 2], [1, 2, INF], counts=[30, 45, 25])
    assert gm.ks_test(GE.mle(data), replications=19, seed=1).p_value == 1


def test_ew_is_tested_even_where_it_has_no_mle():
    lives = stats.powerlaw(2).ppf((np.arange(30) + 0.5) / 30) * 1e4
    with pytest.raises(gm.UndefinedEstimateError):
        MODELS["EW"].mle(lives)
    test = gm.ks_test(MODELS["EW"].sample(lives, draws=2000, seed=1), replications=9, seed=1)
    assert test.failed == 0
    assert test.p_value > 0.5
    assert test.distance < 0.1
    assert "penalised MLE" in repr(test)


@pytest.mark.parametrize(("model", "kind"), CASES)
def test_the_data_lie_among_their_replicates(model, kind):
    test = gm.ks_test(MODELS[model].mle(KINDS[kind]), replications=9, seed=1)
    assert 0.25 < test.bootstrap_distance / np.median(test.distances) < 4


def test_data_with_no_mle_get_the_reason():
    model = gm.GeneralizedExponential(alpha=1, lam=gm.Gamma(shape=2, rate=100))
    test = gm.ks_test(model.integrate(gm.Lifetimes.type1([], n=20, stop=10)))
    assert np.isnan(test.p_value)
    assert "none of the 20 units failed" in repr(test)


def test_many_replicates_with_no_mle_warn():
    fit = gm.GeneralizedExponential(alpha=1).mle(gm.Lifetimes.type1([4.0], n=20, stop=10))
    with pytest.warns(gm.AccuracyWarning, match="no maximum likelihood estimate"):
        assert gm.ks_test(fit, replications=30, seed=1).failed > 3


def test_any_fit_is_taken_and_the_seed_repeats_it():
    first = gm.ks_test(gm.moment_estimate(TIMES), replications=20)
    again = gm.ks_test(GE.lindley(TIMES), replications=20, seed=first.seed, loss=None)
    assert np.array_equal(first.distances, again.distances)
    with pytest.raises(gm.GemcmcError, match="needs a fitted model"):
        gm.ks_test(TIMES)
