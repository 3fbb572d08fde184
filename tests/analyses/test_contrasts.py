import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import gemcmc as gm
from gemcmc.vocabulary.contrasts import Pair
from tests.analyses.designs import TIMES

EXPONENTIAL, WEIBULL = gm.families.Exponential(), gm.families.Weibull()
FIRST, SECOND = TIMES, 0.6 * TIMES[2:]
MEDIANS = gm.Ratio(gm.Quantile(0.5))
# Under 1/scale, the ratio of two exponentials' scales is F-distributed.
RATIO = stats.f(16, 20, scale=FIRST.mean() / SECOND.mean())
SHARES = np.array([0.05, 0.5, 0.95])


def fitted(engine, data, model=EXPONENTIAL):
    return getattr(model, engine)(data, **{"seed": 1} if engine == "sample" else {})


def shares_of(both, quantity, back=lambda value: value):
    return RATIO.cdf([back(both.quantile(quantity, p)) for p in SHARES])


@pytest.mark.parametrize(
    ("engines", "draws"),
    [
        (("integrate", "integrate"), 4e6),
        (("sample", "sample"), 2e4),
        (("integrate", "sample"), 2e4),
    ],
)
def test_two_posteriors_give_the_f_distribution(engines, draws):
    both = gm.contrast(*map(fitted, engines, (FIRST, SECOND)))
    error = np.sqrt(SHARES * (1 - SHARES) / draws)
    assert np.all(np.abs(shares_of(both, MEDIANS) - SHARES) < 4 * error)
    assert np.all(
        np.abs(shares_of(both, gm.Outlasts(), lambda p: p / (1 - p)) - SHARES) < 4 * error
    )
    means = FIRST.sum() / 9 - SECOND.sum() / 7
    assert both.estimate(gm.Difference(gm.MeanLife())) == pytest.approx(means, abs=100 / draws**0.5)


def test_one_seed_and_the_same_data_are_still_independent():
    a, b = fitted("sample", FIRST), fitted("sample", FIRST)
    assert np.array_equal(a.draws["scale"], b.draws["scale"])
    above = gm.contrast(a, b).probability(MEDIANS, above=1.5)
    assert above == pytest.approx(stats.f(20, 20).sf(1.5), abs=0.01)


def test_two_mles_add_their_variances_and_two_expansions_their_corrections():
    both = gm.contrast(fitted("mle", FIRST), fitted("mle", SECOND))
    ratio, error = FIRST.mean() / SECOND.mean(), np.sqrt(1 / 10 + 1 / 8)
    assert both.interval(MEDIANS) == pytest.approx(
        ratio * np.exp(stats.norm(0, error).interval(0.95))
    )
    with pytest.raises(gm.GemcmcError, match="no profile"):
        both.interval(MEDIANS, kind="profile")
    lindley = gm.contrast(fitted("lindley", FIRST), fitted("lindley", SECOND))
    assert lindley.estimate(MEDIANS) == pytest.approx(ratio * (1 + 1 / 10), rel=1e-5)


def test_an_mle_beside_a_posterior_stands_for_its_normal():
    both = gm.contrast(fitted("mle", FIRST), fitted("integrate", SECOND))
    mean = FIRST.mean() * np.exp(0.5 / 10) / SECOND.mean()
    assert both.estimate(MEDIANS) == pytest.approx(mean, rel=1e-3)


@pytest.mark.parametrize("engine", ["sample", "integrate", "lindley", "mle"])
@pytest.mark.filterwarnings("ignore::gemcmc.AccuracyWarning")
def test_two_conditions_keep_their_joint_posterior(engine):
    data = gm.Lifetimes(np.append(FIRST, SECOND), covariates={"load": [0] * 10 + [1] * 8})
    model = gm.Regression(WEIBULL, "load")
    fit = fitted(engine, data, model)
    slope = fit.interval("load", kind="equal-tailed")
    for other in (fit, model.mle(data)):
        both = gm.contrast(fit.at(load=0.2), other.at(load=0.1))
        found = both.interval(gm.Ratio(gm.Quantile(0.01)), kind="equal-tailed")
        assert np.log(found) == pytest.approx(np.array(slope) / 10, abs=1e-4)
    if engine != "integrate":  # which takes seconds over it
        assert both.summary().index.tolist() == ["B10 ratio", "B50 ratio", "outlasts"]


@pytest.mark.parametrize(("location", "sigma"), [(0.3, 1), (1, 0.02), (-1, 9), (8, 1), (-8, 1)])
def test_outlasting_is_accurate_for_unlike_widths_and_far_in_the_tails(location, sigma):
    family = gm.families.LogNormal()
    a = family.law({"sigma": np.log([sigma, 1]), "scale": np.array([location, 0])})
    chance = gm.Outlasts().log_value(Pair(a, family.law({"sigma": 0.0, "scale": 0.0})))
    assert chance == pytest.approx(stats.norm.logcdf([location / np.hypot(1, sigma), 0]), rel=1e-4)


def test_outlasting_across_families():
    a, b = WEIBULL.mle(FIRST), gm.families.LogLogistic().mle(SECOND)
    truth = integrate.quad(lambda t: a.distribution().sf(t) * b.distribution().pdf(t), 0, np.inf)[0]
    assert gm.contrast(a, b).estimate(gm.Outlasts()) == pytest.approx(truth, rel=1e-6)


def test_an_infinite_mean_on_either_side_is_refused():
    one, many = fitted("integrate", [5.0]), fitted("sample", FIRST)
    with pytest.raises(gm.UndefinedEstimateError, match="infinite"):
        gm.contrast(many, one).estimate(gm.Difference("scale"))
    assert gm.contrast(many, one).estimate(gm.Ratio("scale")) == pytest.approx(
        FIRST.sum() / 45, rel=0.02
    )


def test_it_is_a_result_like_any_other():
    both = gm.contrast(fitted("mle", FIRST, WEIBULL), fitted("integrate", SECOND, WEIBULL))
    gaps = both.bound(gm.Difference(gm.Reliability([10, 50])))
    assert gaps[1] == pickle.loads(pickle.dumps(both)).bound(gm.Difference(gm.Reliability(50)))
    assert "For b, an extrapolation" in both.summary(gm.Ratio(gm.Hazard(100)))["note"].iloc[0]
    assert "18 units" not in repr(both)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda both, fit: both.estimate(gm.Quantile(0.1)), "two lifetime distributions"),
        (lambda both, fit: both.distribution(), "two lifetime distributions"),
        (lambda both, fit: gm.predict_life(both), "two lifetime distributions"),
        (lambda both, fit: gm.ks_test(both), "two lifetime distributions"),
        (lambda both, fit: gm.contrast(both, fit), "two lifetime distributions"),
        (lambda both, fit: both.estimate(gm.Ratio("sigma")), "must be one of"),
        (lambda both, fit: both.save("never.nc"), "cannot be saved"),
        (lambda both, fit: fit.estimate(MEDIANS), "gm.contrast"),
        (lambda both, fit: fit.estimate(gm.Outlasts()), "gm.contrast"),
        (lambda both, fit: gm.contrast(fit, WEIBULL), "two fitted models"),
    ],
)
def test_what_makes_no_sense_is_refused(ask, message):
    fit = fitted("integrate", FIRST)
    with pytest.raises(gm.GemcmcError, match=message):
        ask(gm.contrast(fit, fitted("mle", SECOND)), fit)


@pytest.mark.parametrize(("beta", "wear"), [(10, 0.7), (20, 0.3), (40, 0.25), (40, 1.0)])
def test_outlasts_follows_a_sharp_wear_out_beside_a_wide_mode(beta, wear):
    ages = np.exp(np.linspace(-40, 1.5, 200_001))
    family = gm.CompetingModes({"early": gm.families.Weibull(), "wear": gm.families.Weibull()})
    names = ("early.beta", "early.scale", "wear.beta", "wear.scale")
    sides = (0.5, 2.0, beta, wear), (0.6, 1.0, beta, 0.9)
    a, b = (family.law(dict(zip(names, np.log(side), strict=True))) for side in sides)
    of_a, of_b = (np.exp(-((ages / s) ** k) - (ages / t) ** m) for k, s, m, t in sides)
    truth = (of_a[1:] + of_a[:-1]) @ -np.diff(of_b) / 2
    assert np.exp(gm.Outlasts().log_value(Pair(a, b))) == pytest.approx(truth, abs=5e-4)
