import numpy as np
import pytest
from scipy import optimize, special, stats

import gemcmc as gm
from tests.analyses.designs import COUNTED, INF, MODELS, TIMES

GE = gm.GeneralizedExponential
RANKS = np.arange(1, len(TIMES) + 1)
POSITIONS = {"blom": (RANKS - 3 / 8) / (len(TIMES) + 1 / 4), "hazen": (RANKS - 1 / 2) / len(TIMES)}
ESTIMATORS = [gm.percentile_estimate, gm.moment_estimate]


def parameters(fit):
    return np.array([fit.estimate(name) for name in fit.model.free])


@pytest.mark.parametrize("positions", POSITIONS)
def test_abdul_ameers_estimator_sorts_the_times(positions):
    log_g = np.log(1 - np.exp(-0.03 * TIMES))
    alpha = np.log(POSITIONS[positions]) @ log_g / (log_g @ log_g)
    fit = gm.percentile_estimate(TIMES[::-1], GE(lam=0.03), positions=positions)
    assert fit.estimate("alpha") == pytest.approx(alpha)
    ages = np.array([10.0, 50.0])
    assert fit.estimate(gm.Reliability(ages)) == pytest.approx(
        1 - (1 - np.exp(-0.03 * ages)) ** alpha
    )


def test_percentiles_with_both_parameters_free():
    def log_cdf(x, alpha, lam):
        return alpha * np.log1p(-np.exp(-lam * x))

    expected, _ = optimize.curve_fit(log_cdf, TIMES, np.log(POSITIONS["blom"]), [2, 0.03])
    assert parameters(gm.percentile_estimate(TIMES)) == pytest.approx(expected, rel=1e-5)


def test_ge_moments_match_the_digamma_formulas():
    alpha, lam = parameters(gm.moment_estimate(TIMES))
    assert (special.digamma(alpha + 1) - special.digamma(1)) / lam == pytest.approx(TIMES.mean())
    variance = (special.polygamma(1, 1) - special.polygamma(1, alpha + 1)) / lam**2
    assert variance == pytest.approx(TIMES.var())


def test_ew_matches_three_moments():
    fit = gm.moment_estimate(TIMES, MODELS["EW"])
    law = stats.exponweib(fit.estimate("alpha"), fit.estimate("beta"), scale=fit.estimate("scale"))
    assert law.stats("mvs") == pytest.approx(
        (TIMES.mean(), TIMES.var(), stats.skew(TIMES)), rel=1e-5
    )


def test_the_censored_exponential_gives_failures_over_exposure():
    data = gm.Lifetimes(TIMES, failed=RANKS % 3 > 0, entry=TIMES / 4)
    assert gm.moment_estimate(data, GE(alpha=1)).estimate("lam") == pytest.approx(
        7 / (0.75 * TIMES.sum())
    )


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("entry", [0, 15])
def test_the_truth_is_recovered_from_a_billion_inspected_units(estimator, model, entry):
    model = MODELS[model]
    truth = {"alpha": 2.5, "lam": 0.01, "beta": 1.2}
    law = model.law({name: np.log(truth[name]) for name in model.free})
    edges = np.array([entry, 25, 40, 60, 90, 130, INF])
    counts = np.round(1e9 * np.diff(law.cdf(edges)))
    data = gm.Lifetimes.from_intervals(edges[:-1], edges[1:], counts=counts, entry=[entry] * 6)
    expected = [truth[name] for name in model.free]
    assert parameters(estimator(data, model)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_time_unit_does_not_matter(estimator, unit):
    scaled = gm.Lifetimes.from_intervals(
        COUNTED.lower * unit, COUNTED.upper * unit, counts=COUNTED.counts
    )
    assert parameters(estimator(scaled)) * [1, unit] == pytest.approx(
        parameters(estimator(COUNTED)), rel=1e-5
    )


def test_tied_failures_take_consecutive_ranks():
    counts = RANKS % 3 + 1
    apart = np.repeat(TIMES, counts) + 1e-9 * np.arange(counts.sum())
    tied = gm.percentile_estimate(gm.Lifetimes(TIMES, counts=counts))
    assert parameters(tied) == pytest.approx(parameters(gm.percentile_estimate(apart)))


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("data", [[5.0], [5.0, 5.0], gm.Lifetimes.type1([], n=9, stop=1)])
def test_too_little_data_is_refused(estimator, data):
    with pytest.raises(gm.UndefinedEstimateError):
        estimator(data)


def test_moments_that_the_family_cannot_have_are_refused():
    model = gm.ReversedHazard(stats.uniform(0, 100))
    with pytest.raises(gm.DataError, match="no probability"):
        gm.moment_estimate(TIMES, model)
    # A Weibull of scale 1 has a mean of at least 0.88.
    with pytest.raises(gm.UndefinedEstimateError, match="moments"):
        gm.moment_estimate([0.2, 0.3, 0.7], gm.ExponentiatedWeibull(alpha=1, lam=1))


def test_an_estimate_prints_and_takes_no_loss():
    fit = gm.percentile_estimate(TIMES, positions="hazen")
    assert "Hazen" in repr(fit)
    assert fit.summary(gm.Quantile(0.1)).loc["B10", "estimate"] == pytest.approx(
        fit.distribution().ppf(0.1)
    )
    with pytest.raises(gm.GemcmcError, match="no loss"):
        fit.distribution(gm.losses.AbsoluteError())
    with pytest.raises(gm.GemcmcError, match="positions must be one of"):
        gm.percentile_estimate(TIMES, positions="weibull")
