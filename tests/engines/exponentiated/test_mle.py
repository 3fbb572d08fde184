import mpmath as mp
import numpy as np
import pytest
from numpy import inf
from scipy import optimize, stats

import gemcmc as gm
from gemcmc import Lifetimes
from gemcmc.engines.exponentiated import complete_mle
from gemcmc.numerics.bracketing import zoom
from tests.vocabulary import oracle

GE, EW, intervals = gm.GeneralizedExponential, gm.ExponentiatedWeibull, Lifetimes.from_intervals
CUT = stats.chi2(1).ppf(0.95) / 2
MIXED = intervals(
    [1.2, 2.9, 4.4, 6.1, 0, 3, 7, 5.2, 15],
    [1.2, 2.9, 4.4, 6.1, 2, 5, inf, 5.2, 15],
    counts=[1, 2, 3, 1, 2, 6, 4, 1, 1],
    entry=[0, 0, 0, 0, 0, 0, 0, 2, 1],
)


def test_the_bearings(bearings):
    fit = GE().mle(bearings)
    assert fit.estimate("alpha") == pytest.approx(5.283211, abs=1e-6)
    assert fit.loglik == pytest.approx(
        stats.exponweib(5.283211, 1, scale=1 / 0.0322961).logpdf(bearings.lower).sum()
    )
    assert (fit.aic, fit.bic) == pytest.approx(np.array([4, 2 * np.log(23)]) - 2 * fit.loglik)


@pytest.mark.parametrize("model", [GE(), GE(lam=0.3), EW(alpha=1), EW(lam=0.2), EW()], ids=repr)
def test_the_score_vanishes_and_the_information_matches_mpmath(model):
    fit = model.mle(MIXED)
    point, unit = [fit.estimate(name) for name in model.free], np.eye(len(model.free), dtype=int)

    def loglik(*values):
        given = {"beta": 1, **model.known, **dict(zip(model.free, values, strict=True))}
        return oracle.loglik(MIXED, given["alpha"], given["lam"], given["beta"])

    score = np.array([float(mp.diff(loglik, point, i.tolist())) for i in unit])
    bend = np.array([[float(mp.diff(loglik, point, (i + j).tolist())) for i in unit] for j in unit])
    errors = np.sqrt(np.diag(np.linalg.inv(-bend)))
    assert fit.loglik == pytest.approx(float(loglik(*point)), rel=1e-12)
    assert score * errors == pytest.approx(0, abs=1e-5)
    assert fit.information == pytest.approx(-bend, rel=1e-5)
    assert fit.covariance @ fit.information == pytest.approx(unit, abs=1e-8)
    wald = point[0] + np.array([-1.959964, 1.959964]) * errors[0]
    assert fit.interval(model.free[0], kind="wald") == pytest.approx(wald, rel=1e-5)


@pytest.mark.parametrize("kind", ["right", "left", "interval", "mixed"])
def test_weibull_fits_agree_with_scipy(kind):
    x = stats.weibull_min(1.8, scale=40).rvs(60, random_state=2)
    boxed = np.floor(x / 12)[:, None] * 12 + [1e-3, 12]
    data = {
        "right": stats.CensoredData.right_censored(np.minimum(x, 30), x > 30),
        "left": stats.CensoredData.left_censored(np.maximum(x, 25), x < 25),
        "interval": stats.CensoredData(interval=boxed),
        "mixed": stats.CensoredData(x[:20], left=[15, 30], right=x[20:40], interval=boxed[40:]),
    }[kind]
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    fit = EW(alpha=1).mle(data)
    assert (fit.estimate("beta"), fit.estimate("scale")) == pytest.approx((shape, scale), rel=1e-4)


@pytest.mark.parametrize("unit", [1, 1e12])
def test_weibull_profile_intervals_end_where_the_likelihood_ratio_says(bearings, unit):
    x = bearings.lower * unit
    fit = EW(alpha=1).mle(x)

    def loglik(log_lam, beta):
        return np.sum(log_lam + np.log(beta / x) + beta * np.log(x) - np.exp(log_lam) * x**beta)

    for beta in fit.interval("beta", kind="profile"):
        assert loglik(-np.log(np.mean(x**beta)), beta) == pytest.approx(fit.loglik - CUT, abs=1e-4)
    for log_lam in np.log(fit.interval("lam", kind="profile")):
        best = optimize.minimize_scalar(lambda b, at=log_lam: -loglik(at, b), bounds=(1, 4))
        assert -best.fun == pytest.approx(fit.loglik - CUT, abs=1e-4)


def test_ge_profile_intervals_end_where_the_likelihood_ratio_says(bearings):
    fit, x = GE().mle(bearings), bearings.lower
    for lam in fit.interval("lam", kind="profile"):
        alpha = -1 / np.log1p(-np.exp(-lam * x)).mean()
        height = stats.exponweib(alpha, 1, scale=1 / lam).logpdf(x).sum()
        assert height == pytest.approx(fit.loglik - CUT, abs=1e-6)
        assert fit.profile("lam", lam) == pytest.approx([height])


def test_a_profile_that_never_falls_gives_an_open_interval():
    sample = gm.expweibull(alpha=1, lam=1, beta=2).rvs((2, 10), random_state=1)[1]
    fit = EW().mle(sample)
    assert fit.interval("alpha", kind="profile") == (0, inf)
    # As alpha shrinks, EW tends to the power function law on (0, the last time).
    power = -1 / np.log(sample / sample.max()).mean()
    limit = stats.powerlaw(power, scale=sample.max()).logpdf(sample).sum()
    assert fit.profile("alpha", [1e-7, 1e-9]) == pytest.approx([limit, limit], abs=1e-3)


def test_a_peak_between_the_end_of_a_scan_and_its_neighbour_is_found():
    def parabolas(x, which):
        return -np.square(x - np.array([0.1, 1.9])[which])

    scan = np.tile([[0.0], [1.0], [2.0]], 2)
    with np.errstate(all="ignore"):
        places, _ = zoom(parabolas, scan, parabolas(scan, [0, 1]), 1e-4)
    assert places == pytest.approx([0.1, 1.9])


def test_the_delta_interval_is_the_textbook_one_for_an_exponential():
    fit, spread = GE(alpha=1).mle([1, 2, 3, 6]), np.exp(np.array([1, -1]) * 1.959964 / 2)
    assert fit.interval("lam") == pytest.approx(1 / 3 / spread)
    assert fit.interval(gm.Reliability(0.1)) == pytest.approx(np.exp(-0.1 / 3 * spread))


def test_bounds_on_reliability_fall_with_age_in_a_small_sample():
    fit = GE().mle([12, 25, 31, 44, 58, 90])
    for end in fit.interval(gm.Reliability(np.geomspace(1e-3, 60, 30))):
        assert np.all(np.diff(end) <= 0)


def test_delta_intervals_for_reliability_cover():
    truth = gm.genexp(alpha=5, lam=1)
    shares = np.array([0.001, 0.1, 0.5, 0.95])
    covered = []
    for sample in truth.rvs((300, 30), random_state=1):
        low, high = GE().mle(sample).interval(gm.Reliability(truth.ppf(shares)), 0.9)
        covered.append((low < 1 - shares) & (1 - shares < high))
    assert np.mean(covered, axis=0) == pytest.approx(0.9, abs=3.5 * np.sqrt(0.09 / 300))


@pytest.mark.parametrize("model", [GE(), EW(alpha=1), EW()], ids=repr)
def test_huge_counts_move_no_estimate_and_shrink_its_error(model):
    few, many = (
        model.mle(intervals([0, 1, 2, 3], [1, 2, 3, inf], counts=np.array([1, 2, 1, 1]) * times))
        for times in (100, 10**10)
    )
    for name in model.free:
        assert many.estimate(name) == pytest.approx(few.estimate(name), rel=1e-4)
        assert many.sd(name) == pytest.approx(few.sd(name) / 1e4, rel=1e-3)
    low, high = many.interval("lam", kind="profile")
    assert high - low == pytest.approx(2 * 1.96 * many.sd("lam"), rel=1e-2)


def test_a_known_lam_leaves_only_a_narrow_band_of_beta():
    law = gm.expweibull(alpha=0.6, lam=1e100, beta=8.5)
    sample = law.rvs(40, random_state=1)
    fit = EW(lam=1e100).mle(sample)
    assert fit.loglik > law.logpdf(sample).sum()
    assert fit.estimate("beta") == pytest.approx(8.5, abs=3 * fit.sd("beta"))
    assert fit.sd("beta") < 0.05


@pytest.mark.parametrize("alpha", [0.02, 1, 1e4])
def test_the_fast_path_agrees_with_the_general_search(alpha):
    samples = gm.genexp(alpha=alpha, lam=3).rvs((3, 15), random_state=1)
    general = [EW(beta=2).mle(np.sqrt(sample)).estimate("alpha") for sample in samples]
    with np.errstate(all="ignore"):
        assert np.exp(complete_mle.solve(samples, np.ones(15))[0]) == pytest.approx(general, 1e-5)


@pytest.mark.parametrize(
    ("model", "data", "reason"),
    [
        (GE(), Lifetimes([2, 3], failed=[0, 0]), "none of the 2 units failed"),
        (GE(), intervals([0, 0], [2, 3]), "already failed"),
        (GE(), [3], "no spread"),
        (EW(alpha=1), [3, 3, 3], "no spread"),
        (GE(), intervals([0, 5], [2, inf]), "mass at 0 and at infinity"),
        (GE(lam=1), Lifetimes([0.11, 0.12], entry=[0.1, 0.1]), "alpha → 0"),
        (EW(), np.linspace(0.05, 1, 20), "power-function"),
        (EW(), Lifetimes.type1(np.linspace(0.05, 1, 20), n=23, stop=1), "power-function"),
        (EW(), stats.pareto(1).ppf(np.linspace(0.02, 0.98, 20)), "Fréchet"),
        (EW(alpha=1), Lifetimes([1.01, 1.05, 1.1, 1.3, 90], entry=np.ones(5)), "Pareto"),
    ],
)
def test_no_peak_is_an_error_that_names_the_limit(model, data, reason):
    with pytest.raises(gm.UndefinedEstimateError, match=reason):
        model.mle(data)


def test_the_verdict_on_a_ridge_agrees_with_the_limits_own_likelihoods():
    verdicts = set()
    for x in gm.expweibull(alpha=1, lam=1, beta=2).rvs((6, 10), random_state=1):
        power = stats.powerlaw(-1 / np.log(x / x.max()).mean(), scale=x.max())
        frechet = stats.invweibull(*stats.invweibull.fit(x, floc=0))
        limit = max(power.logpdf(x).sum(), frechet.logpdf(x).sum())
        try:
            height = EW().mle(x).loglik
        except gm.UndefinedEstimateError:
            height = -inf
        verdicts.add(height > -inf)
        alpha, beta, _, scale = stats.exponweib.fit(x, 1, 2, floc=0)
        local = oracle.loglik(Lifetimes(x), alpha, mp.mpf(scale) ** -beta, beta)
        assert height > limit or (height == -inf and local < limit + 1e-4)
    assert verdicts == {True, False}


def test_the_mle_takes_no_loss(bearings):
    with pytest.raises(gm.GemcmcError, match="no loss"):
        GE().mle(bearings).estimate("alpha", gm.losses.AbsoluteError())


def test_many_intervals_are_compressed_without_moving_the_estimate():
    rng = np.random.default_rng(1)
    x = gm.genexp(alpha=3, lam=1).rvs(6000, rng)
    lower, upper = x * rng.uniform(0.9, 1, 6000), x * 1.05
    fit = GE().mle(intervals(lower, upper))

    def loglik(alpha, lam):
        return np.log((-np.expm1(-lam * upper)) ** alpha - (-np.expm1(-lam * lower)) ** alpha).sum()

    peak = np.array([fit.estimate("alpha"), fit.estimate("lam")])
    assert fit.loglik == pytest.approx(loglik(*peak), abs=1e-7)
    for step in np.diag([fit.sd("alpha"), fit.sd("lam")]) / 1000:
        assert max(loglik(*(peak + step)), loglik(*(peak - step))) < fit.loglik


@pytest.mark.parametrize("alpha", [0.3, 40])
@pytest.mark.filterwarnings("ignore::gemcmc.MisfitWarning")  # the counts make ties
def test_the_fast_path_with_counts_finds_the_likelihoods_peak(alpha):
    times, counts = (
        np.sort(gm.genexp(alpha=alpha, lam=3).rvs(9, random_state=2)),
        np.arange(1.0, 10),
    )
    with np.errstate(all="ignore"):
        log_alpha, log_lam, loglik = complete_mle.solve(times, counts)
    general = EW(beta=2).mle(gm.Lifetimes(np.sqrt(times), counts=counts))
    expected = general.estimate("alpha"), general.estimate("lam")
    assert np.exp([log_alpha, log_lam]) == pytest.approx(expected, rel=1e-5)
    law = stats.exponweib(expected[0], 1, scale=1 / expected[1])
    assert loglik == pytest.approx(counts @ law.logpdf(times), abs=1e-6)


def test_a_profile_interval_has_an_end_where_the_standard_error_is_huge():
    fit = EW().mle(stats.lognorm(0.6).rvs(20, random_state=5))
    low, high = fit.interval("alpha", kind="profile")
    assert (low, high) == (pytest.approx(2.398, abs=0.002), np.inf)
    assert 2 * (fit.loglik - fit.profile("alpha", low)[0]) == pytest.approx(3.8415, abs=1e-3)


def test_a_function_named_like_a_parameter_has_its_own_profile_interval(bearings):
    def alpha(lam):
        return 1 / lam

    fit = EW(beta=1).mle(bearings)
    low, high = fit.interval("lam", kind="profile")
    assert fit.interval(alpha, kind="profile") == pytest.approx((1 / high, 1 / low), rel=1e-5)
