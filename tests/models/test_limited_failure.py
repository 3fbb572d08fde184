import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from tests.montecarlo import assert_within_monte_carlo_error

F, B10 = gm.families, gm.Quantile(0.1)
TIMES = stats.expon(scale=10).ppf((np.arange(12) + 0.5) / 12)
DATA = gm.Lifetimes.type1(TIMES, n=100, stop=500)
MODEL = gm.LimitedFailure(F.Exponential(scale=gm.LogNormal(median=10, sigma=1)))
# Long after the last failure, the fraction and the scale are independent.
FRACTION = stats.beta(13, 89)


@pytest.fixture(scope="module")
def fits():
    return {"integrate": MODEL.integrate(DATA), "sample": MODEL.sample(DATA, seed=1)}


@pytest.mark.parametrize(
    ("prior", "truth"),
    [
        (None, FRACTION),
        (gm.Beta(a=3, b=40), stats.beta(15, 128)),
        (stats.beta(2, 2), stats.beta(14, 90)),
    ],
)
def test_the_fraction_has_the_binomials_posterior(prior, truth):
    model = gm.LimitedFailure(MODEL.inner, prior)
    exact = model.integrate(DATA)
    assert exact.interval("fraction", kind="equal-tailed") == pytest.approx(
        truth.interval(0.95), 1e-5
    )
    assert_within_monte_carlo_error(model.sample(DATA, seed=1), exact, "fraction")
    assert not exact.cautions


def test_the_mle_and_lindley():
    fit = MODEL.mle(DATA)
    assert [fit.estimate("fraction"), fit.estimate("scale")] == pytest.approx([0.12, TIMES.mean()])
    assert fit.sd("fraction") == pytest.approx(np.sqrt(0.12 * 0.88 / 100), rel=1e-6)
    assert MODEL.lindley(DATA).estimate("fraction") == pytest.approx(0.12 + 0.76 / 100, rel=1e-5)
    assert fit.susceptible().estimate(gm.MeanLife()) == pytest.approx(TIMES.mean())


@pytest.mark.parametrize("engine", ["integrate", "sample"])
def test_a_b_life_that_may_never_be_reached(fits, engine):
    fit, never = fits[engine], FRACTION.cdf(0.1)
    assert fit.probability_never(B10) == pytest.approx(never, abs=0.012)
    with pytest.warns(gm.InfiniteLifeWarning, match=r"B10 is never reached, with probability 0\.2"):
        low, high = fit.interval(B10, kind="equal-tailed")
    assert high == np.inf
    assert fits["integrate"].probability(gm.Reliability(low), below=0.9) == pytest.approx(
        0.025, abs=0.004
    )
    with pytest.raises(gm.InfiniteLifeError, match="never reached"):
        fit.estimate(B10)
    table = fit.summary([B10, gm.Quantile(0.5), gm.MeanLife()])
    assert table["note"].str.contains("never").all()
    assert not np.isfinite(table["mean"]).any()
    assert not np.isfinite(table.loc["B50", "median"])
    assert fit.bound(gm.Quantile(0.01)) < fit.quantile(gm.Quantile(0.01), 0.99) < 5


@pytest.mark.parametrize("engine", ["integrate", "sample"])
def test_an_endless_hpd_interval_holds_its_probability_and_no_more(fits, engine):
    with pytest.warns(gm.InfiniteLifeWarning):
        low, high = fits[engine].interval(B10, 0.9)
    below = fits["integrate"].probability(gm.Reliability(low), below=0.9)
    assert (below, high) == (pytest.approx(0.1, abs=0.008), np.inf)


def test_the_mle_gives_no_number_past_its_plateau():
    fit = MODEL.mle(DATA)
    with pytest.raises(gm.InfiniteLifeError, match="B50 is never reached"):
        fit.estimate(gm.Quantile(0.5))
    with pytest.warns(gm.InfiniteLifeWarning):
        assert fit.interval(B10)[1] == np.inf


def test_the_mean_life_is_refused_with_the_reason(fits):
    with pytest.raises(gm.UndefinedEstimateError, match="some of the units never fail"):
        fits["sample"].estimate(gm.MeanLife())


@pytest.mark.parametrize("family", [F.Weibull(), gm.GeneralizedExponential()], ids=repr)
def test_a_fraction_known_to_be_one_is_the_plain_model(family):
    data = gm.Lifetimes.type1(TIMES[:9], n=12, stop=14)
    limited, plain = gm.LimitedFailure(family, 1).integrate(data), family.integrate(data)
    for quantity in (B10, gm.MeanLife(), gm.Reliability(5, age=10)):
        assert limited.bound(quantity) == pytest.approx(plain.bound(quantity), rel=1e-5)


@pytest.mark.parametrize("engine", ["integrate", "mle"])
def test_a_test_that_ended_too_early_says_so(engine):
    early = gm.Lifetimes.type1(TIMES[:8], n=100, stop=10.2)
    cautions = getattr(MODEL, engine)(early).cautions
    assert [each for each in cautions if "too early to tell the fraction from the scale" in each]
    assert not getattr(MODEL, engine)(DATA).cautions


def test_survivors_do_not_make_a_posterior_proper():
    """All the defective units may have failed at once, and the survivors be immune."""
    data = gm.Lifetimes.from_intervals([0, 0, 9], [5, 9, np.inf], counts=[3, 4, 30])
    assert F.Exponential().integrate(data).bound("scale") > 1
    with pytest.raises(gm.ImproperPosteriorError, match="units that can fail"):
        gm.LimitedFailure(F.Exponential()).sample(data)


def test_it_may_hold_a_regression():
    data = gm.Lifetimes(
        [*TIMES, *(3 * TIMES), 900, 900],
        failed=[1] * 24 + [0, 0],
        counts=[1] * 24 + [88, 88],
        covariates={"design": [*"a" * 12, *"b" * 12, "a", "b"]},
    )
    fit = gm.LimitedFailure(gm.Regression(F.Exponential(), "design")).mle(data)
    assert fit.estimate("design[T.b]") == pytest.approx(np.log(3), rel=1e-6)
    assert fit.at(design="b").estimate(gm.Reliability(1e6)) == pytest.approx(0.88, rel=1e-6)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: gm.LimitedFailure(F.Weibull(), 5), "at most 1"),
        (lambda: gm.LimitedFailure(F.Weibull(), stats.norm()), "fraction"),
        (lambda: gm.LimitedFailure(MODEL), "inside another"),
        (lambda: gm.LimitedFailure(F.Weibull()).mle(TIMES), "fraction → 1"),
    ],
)
def test_refusals_name_the_cause(build, message):
    with pytest.raises(gm.GemcmcError, match=message):
        build()
