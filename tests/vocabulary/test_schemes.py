import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood
from gemcmc.vocabulary import schemes
from gemcmc.vocabulary.records import Records

LAW = gm.expweibull(alpha=2.0, lam=0.5, beta=1.5)
SCIPY_LAW = stats.exponweib(2.0, 1.5, scale=0.5 ** (-1 / 1.5))
PLANS = [
    schemes.Complete(),
    schemes.TypeI(1.8),
    schemes.TypeII(8),
    schemes.TypeII(fraction=0.5, stop=1.8),
    schemes.Progressive([3, 0, 2, 0, 0, 1]),
    schemes.HybridI(6, 1.8),
    schemes.HybridII(6, 1.8),
    schemes.ProgressiveHybrid([3, 0, 2, 0, 0, 1], 2.2),
    schemes.RandomCensoring(3.0),
    schemes.Inspections([1, 2, 3]),
    schemes.Inspections([1, 2, 3], once=True),
    schemes.LeftCensoring(1.5),
    schemes.LateEntry(2.0),
    schemes.LateEntry(2.0, fraction=0.5, follow_up=1.0),
]


def pooled(scheme, tests=1500, n=12):
    return scheme.observe_many(LAW, n, 3, range(tests))


def score_in_standard_errors(records, law):
    """For each test, the slope in log lam of SciPy's log-likelihood; its mean is 0 at the truth."""

    def loglik(scale):
        frozen = stats.exponweib(*law.args, scale=law.kwds["scale"] * scale)
        lower, upper, counts, entry = records
        with np.errstate(divide="ignore"):
            between = np.log(frozen.sf(lower) - frozen.sf(upper))
        terms = np.where(lower == upper, frozen.logpdf(lower), between) - frozen.logsf(entry)
        return (counts * terms).sum(axis=1)

    score = loglik(1.0001) - loglik(0.9999)
    return abs(score.mean()) / stats.sem(score)


@pytest.mark.parametrize("scheme", PLANS, ids=repr)
def test_the_data_follow_the_likelihood(scheme):
    records = pooled(scheme)
    assert np.all(records.counts.sum(axis=1) == 12)
    assert score_in_standard_errors(records, SCIPY_LAW) < 3.5
    longer = stats.exponweib(2.0, 1.5, scale=1.05 * SCIPY_LAW.kwds["scale"])
    assert score_in_standard_errors(records, longer) > 5


@pytest.mark.parametrize("scheme", PLANS, ids=repr)
def test_observe_repeats_and_the_repr_rebuilds_the_plan(scheme):
    data = scheme.observe(LAW, 12, 5)
    assert data.units == 12
    assert data == scheme.observe(LAW, 12, np.random.default_rng(5))
    assert eval(repr(scheme), vars(schemes)) == scheme


def test_named_plans_match_the_constructors():
    lives = np.sort(schemes.Complete().observe(LAW, 12, 1).lower)
    type1, type2 = schemes.TypeI(1.8).observe(LAW, 12, 1), schemes.TypeII(8).observe(LAW, 12, 1)
    assert type1 == gm.Lifetimes.type1(lives[lives <= 1.8], n=12, stop=1.8)
    assert type2 == gm.Lifetimes.type2(lives[:8], n=12)
    assert (type1.scheme, type2.scheme) == ("type1", "type2")


@pytest.mark.parametrize(("fraction", "n", "failures"), [(0.07, 100, 7), (0.5, 5, 3), (1, 4, 4)])
def test_a_fraction_of_failures_is_rounded_up(fraction, n, failures):
    assert schemes.TypeII(fraction=fraction).observe(LAW, n, 1).failures == failures


def test_progressive_removal_at_the_end_is_type_two():
    last = pooled(schemes.Progressive([0, 0, 0, 8])).duration
    assert stats.kstest(SCIPY_LAW.cdf(last), stats.beta(4, 9).cdf).pvalue > 0.01
    assert stats.kstest(SCIPY_LAW.cdf(last), stats.beta(4, 8).cdf).pvalue < 1e-4


def test_random_censoring_and_late_entry_reach_the_stated_shares():
    exponential = gm.genexp(alpha=1, lam=1)
    data = schemes.RandomCensoring(3.0).observe(exponential, 20_000, 1)
    assert data.failures / data.units == pytest.approx(0.75, abs=0.01)
    entry = schemes.LateEntry(2.0, fraction=0.3).observe(exponential, 20_000, 1).entry
    assert np.mean(entry > 0) == pytest.approx(0.3, abs=0.01)
    assert stats.kstest(entry[entry > 0], stats.uniform(0, 2).cdf).pvalue > 0.01


@pytest.mark.parametrize("scheme", PLANS, ids=repr)
@pytest.mark.parametrize(("alpha", "lam", "beta"), [(1e-3, 1, 1), (1, 1e-9, 0.01), (1, 1e9, 9)])
def test_extreme_laws_still_give_usable_data(scheme, alpha, lam, beta):
    law = gm.expweibull(alpha=alpha, lam=lam, beta=beta)
    data = scheme.observe(law, 12, 2)
    assert data.units == 12
    assert np.isfinite(ExponentiatedLikelihood.of(data)(law))


def test_stacked_tests_come_back_unchanged():
    tests = [scheme.observe(LAW, 12, 4) for scheme in PLANS]
    records = Records.stacked(tests)
    assert [records.lifetimes(index) for index in range(len(tests))] == tests
    assert records.failures.tolist() == [test.failures for test in tests]
    assert records.duration[1] == 1.8


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: schemes.TypeI(0), "stop"),
        (lambda: schemes.TypeI(None), "stop"),
        (lambda: schemes.TypeII(), "either"),
        (lambda: schemes.TypeII(0.8), "whole"),
        (lambda: schemes.TypeII(fraction=80), "at most 1"),
        (lambda: schemes.TypeII(9).observe(LAW, 5, 1), "more failures"),
        (lambda: schemes.Progressive([1, -1]), "whole number"),
        (lambda: schemes.Progressive([1, 1]).observe(LAW, 5, 1), "accounts for 4"),
        (lambda: schemes.Inspections([2, 1]), "rising"),
        (lambda: schemes.Complete().observe(gm.genexp(alpha=[1, 2], lam=1), 2, 1), "one lifetime"),
        (lambda: schemes.Complete().observe(LAW, 10**9, 1), "limit"),
    ],
)
def test_bad_plans_are_refused(build, message):
    with pytest.raises(gm.GemcmcError, match=message):
        build()


@pytest.mark.filterwarnings("ignore:The baseline gives negative lives")
def test_a_baseline_with_negative_lives_is_refused():
    law = gm.ReversedHazard(stats.norm()).law({"alpha": 0.0})
    with pytest.raises(gm.GemcmcError, match="negative"):
        schemes.Complete().observe(law, 5, 1)


@pytest.mark.parametrize("scheme", [schemes.TypeII(5), schemes.RandomCensoring(2.0)], ids=repr)
def test_a_test_in_a_series_depends_only_on_the_seed_and_its_number(scheme):
    whole, part = (scheme.observe_many(LAW, 9, 4, tests) for tests in (range(8), range(5, 7)))
    assert part.lower == pytest.approx(whole.lower[5:7], rel=1e-14)
    assert len(np.unique(whole.lower[:, 0])) == 8


def test_a_share_given_as_failures_leads_to_fraction():
    with pytest.raises(gm.GemcmcError, match=r"TypeII\(fraction=0.8\)"):
        schemes.TypeII(0.8)


@pytest.mark.parametrize("scheme", PLANS, ids=repr)
def test_a_row_for_each_unit_is_the_same_test(scheme):
    rng = np.random.default_rng(1)
    by_unit = Records.stacked([scheme.observe_units(LAW, 12, rng) for _ in range(300)])
    assert np.all(by_unit.counts == 1)
    usual = pooled(scheme)
    for measure in (lambda r: r.failures, lambda r: (r.counts * r.lower).sum(axis=1)):
        ours, theirs = measure(by_unit), measure(usual)
        assert abs(ours.mean() - theirs.mean()) <= 4 * np.hypot(stats.sem(ours), stats.sem(theirs))


def test_hybrid_tests_see_as_many_failures_as_the_binomial_says():
    by_stop = stats.binom(12, SCIPY_LAW.cdf(1.8))
    for scheme, rule in ((schemes.HybridI, np.minimum), (schemes.HybridII, np.maximum)):
        seen = pooled(scheme(6, 1.8)).failures
        expected = by_stop.expect(lambda k, rule=rule: rule(k, 6))
        assert abs(seen.mean() - expected) < 3.5 * stats.sem(seen) < abs(seen.mean() - 6)


@pytest.mark.parametrize("seed", range(6))
def test_a_hybrid_constructor_gives_back_its_schemes_data(seed):
    def by_kind(data):
        rows = np.repeat(np.column_stack([data.upper, data.lower]), data.counts, axis=0)
        return sorted(rows.tolist())

    removed = [3, 0, 2, 0, 0, 1]
    for scheme, settings in (
        (schemes.HybridI(6, 1.8), {"n": 12, "r": 6}),
        (schemes.HybridII(6, 1.8), {"n": 12, "r": 6}),
        (schemes.ProgressiveHybrid(removed, 2.2), {"removed": removed}),
    ):
        drawn = scheme.observe(LAW, 12, seed)
        build = getattr(gm.Lifetimes, drawn.scheme)
        built = build(drawn.lower[drawn.exact], stop=scheme.stop, **settings)
        assert by_kind(built) == by_kind(drawn)
        assert schemes.planned(built) == schemes.planned(drawn) == scheme
        assert schemes.planned(built.take([0])) is None


def test_hybrid_tests_with_no_failure_and_with_covariates():
    none = gm.Lifetimes.progressive_hybrid([], removed=[1, 2], stop=9)
    assert none == gm.Lifetimes.hybrid1([], n=5, r=2, stop=9) == gm.Lifetimes.type1([], n=5, stop=9)
    lots = {"lot": list("abcde")}
    data = gm.Lifetimes.progressive_hybrid([4], removed=[1, 2], stop=9, covariates=lots)
    assert (data.lower.tolist(), data.covariates["lot"].tolist()) == ([4, 4, 9, 9, 9], lots["lot"])


@pytest.mark.parametrize(
    ("name", "failures", "settings", "message"),
    [
        ("hybrid1", [1, 6], {"n": 5, "r": 3}, "after the stop.*hybrid2"),
        ("hybrid1", [1, 2, 3], {"n": 5, "r": 2}, "ends at number 2"),
        ("hybrid1", [1], {"n": 2, "r": 3}, "more failures than there are units"),
        ("hybrid2", [1], {"n": 5, "r": 2}, "waits for 2.*hybrid1"),
        ("hybrid2", [1, 6, 7], {"n": 5, "r": 2}, "after the test's end at 6"),
        ("progressive_hybrid", [2, 1], {"removed": [0, 1, 1]}, "listed after"),
        ("progressive_hybrid", [1, 2], {"removed": [3]}, "ends at number 1"),
    ],
)
def test_failures_that_a_hybrid_test_cannot_have_seen(name, failures, settings, message):
    with pytest.raises(gm.DataError, match=message):
        getattr(gm.Lifetimes, name)(failures, stop=5, **settings)
