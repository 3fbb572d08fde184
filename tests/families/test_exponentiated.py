"""Equivalent statements of one problem give one answer."""

import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc import Lifetimes
from tests.montecarlo import assert_within_monte_carlo_error

GE, EW, intervals = gm.GeneralizedExponential, gm.ExponentiatedWeibull, Lifetimes.from_intervals
X = np.sort(gm.genexp(alpha=3, lam=0.1).rvs(24, random_state=1))
MIXED = intervals([*X, 0, 5, 30, 12], [*X, 8, 15, np.inf, 12], entry=[*np.zeros(24), 0, 2, 0, 9])
PRIOR = gm.Gamma(shape=2, rate=0.5)
PAIRS = {
    "counts and repeated rows": (
        (GE(), Lifetimes(X, failed=X < 30, counts=np.arange(24) % 3)),
        (GE(), Lifetimes(x := np.repeat(X, np.arange(24) % 3), failed=x < 30)),
    ),
    "type II and right-censored": (
        (GE(), Lifetimes.type2(X[:18], n=24)),
        (GE(), Lifetimes(np.minimum(X, X[17]), censored=X[17] < X)),
    ),
    "narrow intervals and exact times": ((GE(), intervals(X, X * (1 + 1e-10))), (GE(), X)),
    "narrow intervals under a baseline": (
        (gm.ReversedHazard(stats.expon(scale=10)), intervals(X, X * (1 + 1e-15))),
        (GE(lam=0.1), X),
    ),
    "EW with beta 1 and GE": ((EW(alpha=PRIOR, beta=1), MIXED), (GE(alpha=PRIOR), MIXED)),
    "an exponential baseline and a known lam": (
        (gm.ReversedHazard(stats.expon(scale=10)), MIXED),
        (GE(lam=0.1), MIXED),
    ),
    "a Weibull baseline and a known lam and beta": (
        (gm.ReversedHazard(stats.weibull_min(2, scale=20), alpha=PRIOR), MIXED),
        (EW(alpha=PRIOR, lam=1 / 400, beta=2), MIXED),
    ),
}


@pytest.mark.parametrize("pair", PAIRS)
def test_equivalent_statements_agree(pair):
    for engine in ("integrate", "lindley", "mle"):
        first, second = (getattr(model, engine)(data) for model, data in PAIRS[pair])
        for quantity in ("alpha", gm.Reliability(15), gm.Reliability(5, age=20), gm.Hazard(15)):
            assert first.estimate(quantity) == pytest.approx(second.estimate(quantity), rel=1e-6)
            assert first.sd(quantity) == pytest.approx(second.sd(quantity), rel=1e-5)
    (model, data), (other, its_data) = PAIRS[pair]
    sampled = model.sample(data, draws=1000, seed=1)
    assert_within_monte_carlo_error(sampled, other.integrate(its_data), gm.Reliability(15))


def test_both_shapes_at_one_are_the_exponential():
    exact = EW(alpha=1, beta=1).integrate(Lifetimes.type2(X[:18], n=24))
    posterior = stats.gamma(18, scale=1 / np.minimum(X, X[17]).sum())
    assert exact.interval("lam", kind="equal-tailed") == pytest.approx(posterior.interval(0.95))


@pytest.mark.parametrize(
    "baseline", [stats.lognorm(0.7, scale=12), stats.norm(10, 12), stats.uniform(0, 90)]
)
@pytest.mark.filterwarnings("ignore:The baseline gives negative lives")
@pytest.mark.filterwarnings("ignore::gemcmc.MisfitWarning")
def test_a_reversed_hazard_posterior_is_the_closed_form_gamma(baseline):
    model, total = gm.ReversedHazard(baseline, alpha=PRIOR), -baseline.logcdf(X).sum()
    exact, posterior = model.integrate(X), stats.gamma(26, scale=1 / (0.5 + total))
    assert (exact.estimate("alpha"), exact.sd("alpha")) == pytest.approx(
        (posterior.mean(), posterior.std()), rel=1e-8
    )
    draws = model.sample(X, draws=1000, seed=1).draws["alpha"].ravel()
    assert stats.kstest(draws, posterior.cdf).pvalue > 0.01
    assert stats.kstest(draws * 25 / 26, posterior.cdf).pvalue < 0.01
    assert model.mle(X).estimate("alpha") == pytest.approx(24 / total)
    median = baseline.ppf(0.5 ** (total / 24))
    assert model.mle(X).estimate(gm.Quantile(0.5)) == pytest.approx(median)


def test_a_time_outside_the_baselines_support_is_named():
    with pytest.raises(gm.DataError, match=r"Row 1 .* 12"):
        gm.ReversedHazard(stats.uniform(0, 10)).integrate([3, 12])


@pytest.mark.parametrize("unit", [1e-12, 1e12])
@pytest.mark.parametrize("engine", ["integrate", "mle"])
def test_ews_default_answer_does_not_depend_on_the_time_unit(bearings, engine, unit):
    plain, scaled = (getattr(EW(), engine)(bearings.lower * k) for k in (1, unit))
    assert scaled.estimate("beta") == pytest.approx(plain.estimate("beta"), rel=1e-5)
    at_fifty = plain.estimate(gm.Reliability(50))
    assert scaled.estimate(gm.Reliability(50 * unit)) == pytest.approx(at_fifty, rel=1e-5)


def test_ew_shows_its_default_priors_and_its_scale(bearings):
    fit = EW().mle(bearings)
    assert "alpha=LogNormal(median=1, sigma=3)" in repr(fit)
    assert list(fit.summary().index) == ["alpha", "lam", "beta", "scale"]
    assert fit.estimate("scale") == pytest.approx(
        fit.estimate("lam") ** (-1 / fit.estimate("beta"))
    )
