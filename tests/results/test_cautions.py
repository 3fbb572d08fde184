import pickle
import re

import numpy as np
import pytest
from scipy import stats

import gemcmc as gm

pytestmark = pytest.mark.filterwarnings("error")

GE = gm.GeneralizedExponential
WEAK = GE(alpha=gm.LogNormal(median=1, sigma=4), lam=gm.LogNormal(median=0.001, sigma=5))
MONTHS, RETURNS = np.arange(1, 7), [3, 5, 9, 8, 14, 15]


def test_no_failures_bring_the_success_run_bound():
    data = gm.Lifetimes([1000, 1500, 900], failed=[0] * 3, counts=[15, 5, 9], entry=[0, 0, 800])
    fit = WEAK.integrate(data)
    (caution,) = fit.cautions
    clopper_pearson = stats.beta(20, 1).ppf(0.1)
    assert f"R(1000) is at least {clopper_pearson:.3f}" in caution
    assert "gm.prior_sensitivity" in caution
    assert "Caution: The priors decide" in repr(fit)
    assert "<b>Caution:</b> The priors decide" in fit._repr_html_()
    assert pickle.loads(pickle.dumps(fit)).cautions == fit.cautions
    with pytest.raises(gm.ImproperPosteriorError, match="lean on them"):
        GE().integrate(data)


def test_one_failure_fixes_a_rate_but_not_a_shape_as_well():
    data = gm.Lifetimes([400, 1000], failed=[1, 0], counts=[1, 19])
    (caution,) = WEAK.sample(data, seed=1).cautions
    assert "one failure" in caution
    assert "success run" not in caution
    assert GE(alpha=1, lam=WEAK.priors["lam"]).integrate(data).cautions == ()


@pytest.mark.parametrize("engine", ["integrate", "sample"])
@pytest.mark.parametrize(
    "prior",
    [
        gm.Gamma.from_interval(50, 150),
        gm.LogNormal.from_interval(50, 150),
        stats.uniform(50, 100),
        gm.Gamma(shape=2, rate=1e4),
    ],
)
def test_a_prior_far_from_the_data_is_a_conflict(bearings, prior, engine):
    fit = getattr(GE(alpha=5, lam=prior), engine)(
        bearings, **{"seed": 1} if engine == "sample" else {}
    )
    (caution,) = fit.cautions
    assert "conflict with the prior on lam" in caution
    assert "lam is a rate" in caution


@pytest.mark.parametrize("unit", [1, 1e4])
@pytest.mark.parametrize(
    "prior",
    [
        gm.Gamma(shape=1e-3, rate=1e-3),
        gm.Gamma(shape=1e-4, rate=1e-4),
        gm.Gamma(shape=1, rate=1e-3),
        stats.halfcauchy(scale=5),
        stats.uniform(1e-9, 1000),
    ],
)
def test_a_vague_prior_is_no_conflict(bearings, prior, unit):
    times = gm.Lifetimes(bearings.lower * unit)
    assert GE(alpha=5, lam=prior).integrate(times).cautions == ()
    if unit == 1:
        assert GE(alpha=prior).integrate(times).cautions == ()


def test_monthly_returns_are_coarse_unless_given_as_intervals():
    (caution,) = GE().mle(gm.Lifetimes(MONTHS, counts=RETURNS)).cautions
    assert "54 of the 54" in caution
    assert "from_intervals" in caution
    assert GE().mle(np.repeat(MONTHS, RETURNS)).cautions == (caution,)
    assert GE().mle(gm.Lifetimes.from_intervals(MONTHS - 1, MONTHS, counts=RETURNS)).cautions == ()
    assert GE().mle(gm.Lifetimes(MONTHS + 30, counts=RETURNS)).cautions == ()


def test_an_ordinary_fit_has_no_caution(bearings):
    informed = GE(alpha=gm.Gamma.from_interval(2, 10), lam=gm.LogNormal.from_interval(0.01, 0.1))
    for model in (GE(), gm.ExponentiatedWeibull(), informed):
        assert model.integrate(bearings).cautions == ()


@pytest.mark.parametrize(
    ("quantity", "thresholds", "message"),
    [
        (gm.Reliability(50), {"above": 90}, "For 90%, give above=0.9"),
        (gm.Reliability([5, 50]), {"below": -0.1}, "between 0 and 1"),
        ("alpha", {"above": -1}, "never negative"),
        (gm.Reliability(50), {"above": 0.9, "below": 0.5}, "both above 0.9 and below 0.5"),
        ("alpha", {"above": 2, "below": 2}, "both above"),
    ],
)
def test_an_impossible_threshold_is_refused(bearings, quantity, thresholds, message):
    with pytest.raises(gm.GemcmcError, match=message):
        GE().mle(bearings).probability(quantity, **thresholds)


def test_priors_that_only_make_the_posterior_proper_do_not_decide():
    """Ages at death of people who all entered late, as in the Channing House data."""
    rng = np.random.default_rng(1)
    lives, entry = gm.genexp(alpha=5000, lam=0.009).rvs(500, rng), rng.uniform(750, 1000, 500)
    lives, entry = lives[lives > entry], entry[lives > entry]
    data = gm.Lifetimes(np.minimum(lives, entry + 130), failed=lives < entry + 130, entry=entry)
    with pytest.raises(gm.ImproperPosteriorError):
        GE().integrate(data)
    assert GE(alpha=gm.LogNormal(median=1, sigma=5)).integrate(data).cautions == ()


def test_the_caution_follows_the_answer_asked_for_and_says_how_far_it_moves():
    data = gm.Lifetimes([900, 950, 1000], failed=[1, 1, 0], counts=[1, 1, 18])

    def fitted(move):
        shape = gm.LogNormal(median=2 * np.exp(0.3 * move), sigma=0.3)
        return gm.families.Weibull(beta=shape).integrate(data)

    assert fitted(0).cautions_on(gm.Reliability(1000)) == ()
    early = gm.CumulativeHazard(1)
    (caution,) = fitted(0).cautions_on(early)
    said = re.search(r"prior on beta .* between (\S+) and (\S+)\.$", caution.problem).groups()
    refitted = [fitted(move).quantile(early, 0.5) for move in (1, -1)]
    assert np.log(np.array(said, dtype=float)) == pytest.approx(np.log(refitted), rel=0.02)


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (gm.families.Weibull(beta=2.5, scale="weibayes"), "2.5"),
        (gm.families.Exponential(scale="weibayes"), "1"),
        (gm.ExponentiatedWeibull(alpha=1, beta=2, lam="weibayes"), "2"),
        (gm.families.Weibull(beta=2, scale=gm.Gamma(shape=-1, rate=0)), None),
    ],
)
def test_weibayes_is_told_to_quote_its_lower_bound_and_not_to_change_its_prior(model, shape):
    running = gm.Lifetimes([500], failed=[False], counts=[20])
    (caution,) = model.integrate(running).cautions
    assert (f"hold if the Weibull shape is {shape}." in caution) == (shape is not None)
    assert ("other plausible priors" in caution) == (shape is None)
    assert "R(500) is at least 0.891" in caution
