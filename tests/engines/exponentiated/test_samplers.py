"""Every sampler against quadrature, in Monte Carlo errors."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import stats

import gemcmc as gm
from gemcmc.engines.sampling import independence, score_table
from gemcmc.results.samples import Run
from tests.montecarlo import assert_within_monte_carlo_error, distances_in_mcse

GE, EW = gm.GeneralizedExponential, gm.ExponentiatedWeibull
X = np.sort(gm.datasets.load("ball_bearings").lower)
VAGUE, MILD = gm.Gamma(shape=0.001, rate=0.001), gm.Gamma(shape=1, rate=0.1)
WIDE = {"alpha": gm.LogNormal(median=1, sigma=2), "lam": gm.LogNormal(median=0.01, sigma=2)}
TYPE_II = gm.Lifetimes.type2(X[:15], n=23)
MIXED = gm.Lifetimes.from_intervals([*X[4:18], 0, 90, 100], [*X[4:18], 42, 130, np.inf])
INSPECTED = gm.Lifetimes.from_intervals(
    [0, 40, 80, 120], [40, 80, 120, np.inf], counts=[3, 12, 5, 3]
)
LATE = gm.Lifetimes(X, entry=np.where(np.arange(23) % 2, X / 2, 0))

CASES = {
    "bearings": (GE(), X),
    "small alpha": (GE(alpha=VAGUE, lam=VAGUE), 60 * gm.genexp(alpha=0.3, lam=1).rvs(12, 1)),
    "four failures": (GE(), X[::6]),
    "large": (GE(), 60 * gm.genexp(alpha=0.6, lam=1).rvs(10_000, 2)),
    "huge counts": (GE(), gm.Lifetimes(X, counts=np.full(23, 10**9))),
    "type II": (GE(), TYPE_II),
    "field": (GE(), gm.Lifetimes.type2(X[:10], n=5000)),
    "mixed": (GE(), MIXED),
    "inspected": (GE(), INSPECTED),
    "late entry": (GE(), LATE),
    "no failures": (GE(**WIDE), gm.Lifetimes.type1([], n=20, stop=50)),
    "all found failed": (GE(**WIDE), gm.Lifetimes.from_intervals([0, 0], [60, 80])),
    "known alpha": (GE(alpha=5), TYPE_II),
    "known lam": (GE(lam=0.03), MIXED),
    "scipy priors": (GE(alpha=stats.uniform(1, 5), lam=stats.halfnorm(scale=0.1)), X),
    "reversed hazard": (gm.ReversedHazard(stats.lognorm(1, scale=20)), TYPE_II),
    "weibull": (EW(alpha=1), TYPE_II),
    "ew": (EW(), X),
    "ew with gamma priors": (EW(alpha=MILD, lam=MILD, beta=MILD), X),
    "ew mixed": (EW(), MIXED),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.filterwarnings("ignore::gemcmc.MisfitWarning")  # the data have heavy ties
def test_samplers_agree_with_quadrature(name):
    model, data = CASES[name]
    exact = model.integrate(data)
    for method in ("auto", "gibbs"):
        sampled = model.sample(data, method=method, seed=1, progress=False)
        for quantity in (*model.free, gm.Quantile(0.1)):
            assert_within_monte_carlo_error(sampled, exact, quantity, most=4.5)  # of about 600
        if method == "auto":
            least = min(array_stats.ess(log, method="bulk") for log in sampled.log_draws.values())
            assert least > 20_000 / (10 if len(model.free) == 3 else 4)


def test_pairing_lam_with_the_stale_alpha_fails_only_a_joint_quantity(bearings):
    # Drawing lam from the previous alpha runs two unrelated chains, each with the right margins.
    model = GE()
    post, exact = model.sample(bearings, method="gibbs", seed=1), model.integrate(bearings)
    alpha, lam = post.log_draws["alpha"], post.log_draws["lam"]
    assert np.corrcoef(np.exp(alpha).ravel(), np.exp(lam).ravel())[0, 1] == pytest.approx(
        0.83, abs=0.02
    )
    run = Run("gibbs", {"alpha": alpha, "lam": np.roll(lam, 1, axis=0)}, {}, 1.0, 0)
    stale = model._restore(bearings, run, post.settings)
    assert_within_monte_carlo_error(stale, exact, "lam")
    assert np.abs(distances_in_mcse(stale, exact, gm.Reliability(50))).max() > 20


@pytest.mark.parametrize("method", ["auto", "gibbs"])
@pytest.mark.filterwarnings("ignore::gemcmc.MisfitWarning")  # the data have heavy ties
def test_ignoring_the_censoring_is_noticed(method):
    sampled = GE().sample(np.minimum(X, X[14]), method=method, seed=1)
    with pytest.raises(AssertionError):
        assert_within_monte_carlo_error(sampled, GE().integrate(TYPE_II), "lam")


@pytest.mark.parametrize(
    ("name", "sampler"),
    [
        ("bearings", "independent"),
        ("known alpha", "independent"),
        ("type II", "independent"),
        ("ew", "independence-metropolis"),
    ],
)
def test_auto_names_its_sampler_and_acceptance_rate(name, sampler):
    model, data = CASES[name]
    post = model.sample(data, seed=1)
    assert post.sampler == sampler
    assert 0.8 < post.acceptance_rate == pytest.approx(post.sample_stats["accepted"].mean())


@pytest.mark.parametrize("method", ["auto", "gibbs"])
@pytest.mark.parametrize("data", [X, TYPE_II])
def test_a_seed_repeats_a_run_and_chains_differ(method, data):
    first, again, other = (
        GE().sample(data, method=method, draws=200, seed=seed).draws["lam"] for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.isin(first, other).any()
    assert not np.isin(first[0], first[1:]).any()


def test_metropolis_thins_across_batches(monkeypatch):
    monkeypatch.setattr(independence, "_BATCH_TERMS", 1)
    monkeypatch.setattr(score_table, "MOST_ERROR", -1.0)
    whole = GE().sample(TYPE_II, draws=710, warmup=0, seed=1).draws["lam"]
    thinned = GE().sample(TYPE_II, draws=90, warmup=80, thin=7, seed=1).draws["lam"]
    assert np.array_equal(thinned, whole[:, 86::7])


@pytest.mark.parametrize("spread", [0.1, 5.0])
@pytest.mark.parametrize("current", [-np.inf, 3.0])
def test_the_accept_step_equals_a_plain_loop(spread, current):
    rng = np.random.default_rng(1)
    weights = np.where(rng.random(3000) < 0.1, -np.inf, rng.normal(0, spread, 3000))
    thresholds = weights + rng.standard_exponential(3000)
    expected, at, held = [], 0, current
    for step, (weight, threshold) in enumerate(zip(weights, thresholds, strict=True), start=1):
        if threshold > held:
            at, held = step, weight
        expected.append(at)
    assert independence._states(weights, thresholds, current).tolist() == expected


@pytest.mark.parametrize("name", ["bearings", "type II", "weibull", "ew with gamma priors"])
def test_auto_falls_back_to_metropolis_without_an_accurate_table(name, monkeypatch):
    monkeypatch.setattr(score_table, "MOST_ERROR", -1.0)
    model, data = CASES[name]
    post = model.sample(data, seed=1)
    assert post.sampler == "independence-metropolis"
    assert_within_monte_carlo_error(post, model.integrate(data), gm.Reliability(50))


def test_auto_refines_its_proposal_on_a_narrow_curved_ridge():
    data = gm.Lifetimes([10, 20, 35, 50, 60], failed=[1, 1, 1, 1, 0], counts=[1, 1, 1, 1, 10**9])
    assert EW().sample(data, draws=1000, seed=1).acceptance_rate > 0.7


def test_auto_follows_a_ridge_too_curved_for_its_table():
    # log alpha is about lam * x here, and reaches 1e5, while its conditional has the width 1.
    model, data = GE(lam=gm.LogNormal(median=5, sigma=2.5)), gm.Lifetimes.type2([1.0], n=5)
    assert_within_monte_carlo_error(model.sample(data, seed=1), model.integrate(data), "lam")


@pytest.mark.filterwarnings("ignore:The quadrature.*off by 0.00")  # far below the draws' error
def test_auto_covers_a_plateau_in_alpha():
    # Any age from 1,194 to 1,373 fits every unit, so log alpha is flat across lam times that gap.
    data = gm.Lifetimes.from_intervals(
        [0, 0, 0, 1047, 1163, 1194], [1373, 1631, 1960, *[np.inf] * 3]
    )
    model = GE(lam=gm.LogNormal(median=0.0006, sigma=2.44))
    assert_within_monte_carlo_error(model.sample(data, seed=1), model.integrate(data), "lam")


def test_gibbs_reaches_large_beta_where_a_prior_holds_lam():
    visits = 1e-9 * np.array([1.3, 2.6, 3, 5, 9, 0.04, 0.5, 2.5, 4])
    data = gm.Lifetimes.from_intervals([0] * 5 + [*visits[5:]], [*visits[:5]] + [np.inf] * 4)
    model = EW(alpha=VAGUE, lam=VAGUE, beta=gm.LogNormal(median=1, sigma=4))
    sampled = model.sample(data, method="gibbs", seed=1)
    assert_within_monte_carlo_error(sampled, model.integrate(data), "beta")


def test_chains_that_all_miss_a_region_warn_although_they_agree(bearings):
    post = GE().sample(bearings, seed=1)
    kept = post.log_draws["lam"].ravel() < np.quantile(post.log_draws["lam"], 0.95)
    logs = {name: log.ravel()[kept][:16_000].reshape(4, -1) for name, log in post.log_draws.items()}
    clipped = GE()._restore(bearings, Run("gibbs", logs, {}, 1.0, 0), post.settings)
    with pytest.warns(gm.ConvergenceWarning, match="agree with one another.*from exact Bayes"):
        clipped.estimate("alpha")
