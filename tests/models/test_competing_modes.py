import numpy as np
import pytest
from scipy import integrate, optimize, stats

import gemcmc as gm
from gemcmc.numerics.errors import collect_warnings
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.distributions.moments import rough_moments
from tests.montecarlo import assert_within_monte_carlo_error, distances_in_mcse

F, B10 = gm.families, gm.Quantile(0.1)
MODEL = gm.CompetingModes({"surge": F.Weibull(), "wear": F.LogNormal()})
LAWS = {"surge": stats.weibull_min(0.6, scale=300), "wear": stats.lognorm(0.2, scale=100)}
LOGS = dict(zip(MODEL.free, np.log([0.6, 300, 0.2, 100]), strict=True))


def simulated(size=60, seed=1):
    rng = np.random.default_rng(seed)
    lives = np.array([law.rvs(size, rng) for law in LAWS.values()])
    life, mode = lives.min(axis=0), np.array([*LAWS], dtype=object)[lives.argmin(axis=0)]
    mode[life > 120] = np.resize([None, "", "n/a", "none", "-"], np.sum(life > 120))
    return gm.Lifetimes(np.minimum(life, 120), failed=life <= 120, covariates={"mode": mode})


DATA = simulated()
MIXED = gm.Lifetimes.from_intervals(
    [20, 90, 70, 0, 60, 85, 110, 0, 100],
    [20, 90, 70, 95, 130, 400, np.inf, 30, 100 + 1e-9],
    counts=[2, 3, 1, 2, 4, 1, 3, 1, 1],
    entry=[0, 40, 0, 0, 10, 0, 50, 0, 0],
    covariates={"mode": ["surge", "wear", "?", "surge", "wear", None, "", "surge", "wear"]},
)


def incidence(mode, low, high):
    def density(t):
        return LAWS[mode].pdf(t) * np.prod([law.sf(t) for m, law in LAWS.items() if m != mode])

    return integrate.quad(density, low, high, epsabs=0, epsrel=1e-10, limit=200)[0]


@pytest.fixture(scope="module")
def post():
    return MODEL.sample(DATA, seed=1)


@quiet
def test_the_likelihood_of_every_kind_of_row():
    def survival(t):
        return np.prod([law.sf(t) for law in LAWS.values()])

    expected = []
    rows = zip(MIXED.lower, MIXED.upper, MIXED.entry, MIXED.covariates["mode"], strict=True)
    for low, high, entry, mode in rows:
        causes = [mode] if mode in LAWS else [*LAWS]
        if high == np.inf:
            own = survival(low)
        elif low == high:
            own = survival(low) * sum(LAWS[m].pdf(low) / LAWS[m].sf(low) for m in causes)
        else:
            own = sum(incidence(m, low, high) for m in causes)
        expected.append(np.log(own / survival(entry)))
    model, points = MODEL.for_data(MIXED), {name: np.array([log]) for name, log in LOGS.items()}
    assert model.pointwise(points, MIXED) == pytest.approx(expected, abs=3e-5)
    assert model.likelihood(MIXED)(points) == pytest.approx([MIXED.counts @ expected], abs=1e-4)


@quiet
@pytest.mark.parametrize("t", [1e-3, 50, 110, 1e9])
def test_incidences_are_the_integrals_and_add_up(t):
    law = MODEL.law(LOGS)
    found = {mode: float(gm.Incidence(mode, t).value(law)) for mode in LAWS}
    assert found["surge"] == pytest.approx(incidence("surge", 0, min(t, 600)), rel=1e-5)
    assert sum(found.values()) == pytest.approx(law.cdf(t), rel=1e-9)


@pytest.mark.parametrize("onset", [10.0, 25.0, 100.0])
def test_a_mode_that_sets_in_after_nearly_all_have_failed_keeps_its_incidence(onset):
    parts = {"early": gm.families.Exponential(), "late": gm.families.LogNormal()}
    logs = {"early.scale": 0.0, "late.sigma": np.log(0.02), "late.scale": np.log(onset)}
    law, ages = gm.CompetingModes(parts, mode="mode").law(logs), np.linspace(0.5, 2, 9999) * onset
    density = stats.lognorm(0.02, scale=onset).pdf(ages) * np.exp(-ages)
    found = gm.Incidence("late", 2 * onset).log_value(law)
    assert found == pytest.approx(np.log(integrate.simpson(density, x=ages)), abs=0.02)


def test_the_systems_quantiles_and_mean():
    law = MODEL.law(LOGS)

    def survival(t):
        return LAWS["surge"].sf(t) * LAWS["wear"].sf(t)

    assert law.ppf(0.7) == pytest.approx(optimize.brentq(lambda t: survival(t) - 0.3, 1, 500))
    assert law.mean() == pytest.approx(integrate.quad(survival, 0, 600)[0], rel=1e-6)


@pytest.mark.parametrize("beta", [0.1, 1.0, 30.0])
def test_the_mean_life_of_many_like_modes_is_a_weibulls(beta):
    model = gm.CompetingModes(dict.fromkeys("abcdefgh", F.Weibull(beta=beta)))
    law = model.law(dict.fromkeys(model.free, np.log(50.0)))
    expected = stats.weibull_min(beta, scale=50 * 8 ** (-1 / beta)).mean()
    assert law.mean() == pytest.approx(expected, rel=1e-8)
    with rough_moments():
        assert law.mean() == pytest.approx(expected, rel=0.01)


def test_each_mode_is_its_own_fit_with_the_others_as_survivors(post):
    is_wear = (DATA.covariates["mode"] == "wear") & ~DATA.right_censored
    alone = F.LogNormal().integrate(gm.Lifetimes(DATA.lower, failed=is_wear))
    assert_within_monte_carlo_error(post.only("wear"), alone, B10)
    assert_within_monte_carlo_error(post.without("surge"), alone, gm.Reliability(90))
    assert_within_monte_carlo_error(post.only("wear"), alone, "sigma")
    assert np.abs(distances_in_mcse(post, alone, B10)).max() > 10
    assert list(post.only("wear").summary().index) == ["sigma", "scale"]
    assert "assumed independent" in repr(post)


def test_the_factorised_sampler_equals_the_joint_integral(post):
    exact = MODEL.integrate(DATA)
    assert_within_monte_carlo_error(post, exact, gm.Reliability(90))
    assert_within_monte_carlo_error(post.only("wear"), exact.only("wear"), B10)


def test_coupled_rows_are_sampled_jointly():
    model = gm.CompetingModes({"surge": F.Exponential(), "wear": F.Weibull(beta=5)})
    post = model.sample(MIXED, draws=1500, seed=1)
    assert_within_monte_carlo_error(post, model.integrate(MIXED), gm.Reliability(80))


def test_one_mode_is_the_plain_model():
    data = gm.Lifetimes.from_intervals(
        MIXED.lower,
        MIXED.upper,
        counts=MIXED.counts,
        entry=MIXED.entry,
        covariates={"mode": [7] * 9},
    )
    one, plain = gm.CompetingModes(F.Weibull()), F.Weibull()
    assert one.mle(data).loglik == pytest.approx(plain.mle(data).loglik, abs=1e-6)
    assert one.integrate(data).bound(B10) == pytest.approx(plain.integrate(data).bound(B10), 1e-5)
    assert one.mle(data).only(7).estimate("beta") == pytest.approx(plain.mle(data).estimate("beta"))


@pytest.mark.parametrize(
    "model", [MODEL, gm.LimitedFailure(F.Weibull(beta=1.5))], ids=["modes", "limited"]
)
def test_a_life_may_be_split_into_a_survivor_and_a_late_entry(model):
    rng = np.random.default_rng(2)
    data = (
        DATA
        if model is MODEL
        else gm.Lifetimes(
            [*10 * rng.weibull(1.5, 9), 90], failed=[1] * 9 + [0], counts=[1] * 9 + [10]
        )
    )
    half, size = data.lower / 2, len(data.lower)
    split = gm.Lifetimes.from_intervals(
        [*half, *data.lower],
        [*np.full(size, np.inf), *data.upper],
        counts=np.tile(data.counts, 2),
        entry=[*np.zeros(size), *half],
        covariates={name: np.tile(values, 2) for name, values in data.covariates.items()},
    )
    whole, parts = model.mle(data), model.mle(split)
    assert parts.loglik == pytest.approx(whole.loglik, abs=1e-7)
    assert parts.interval(B10) == pytest.approx(whole.interval(B10), rel=1e-4)


def test_each_mode_has_its_own_activation_energy():
    rng, temp = np.random.default_rng(3), np.repeat([150.0, 180, 210], 60)
    x = 11604.518 / (temp + 273.15) - 25.6
    lives = np.array([np.exp(5 + energy * x) * rng.weibull(3, 180) for energy in (0.3, 0.6)])
    data = gm.Lifetimes(lives.min(axis=0), covariates={"t": temp, "mode": lives.argmin(axis=0)})
    fit = gm.CompetingModes(gm.Regression(F.Weibull(), "arrhenius(t)")).mle(data)
    for mode, energy in enumerate((0.3, 0.6)):
        name = f"{mode}.arrhenius(t)"
        assert abs(fit.estimate(name) - energy) < 3 * fit.sd(name) < 0.2
    each = [fit.at(t=160).only(mode).estimate(gm.Reliability(150)) for mode in (0, 1)]
    assert fit.at(t=160).estimate(gm.Reliability(150)) == pytest.approx(np.prod(each))
    with pytest.raises(gm.GemcmcError, match=r"'t'|t="):
        fit.estimate(B10)


def with_modes(*modes):
    return gm.Lifetimes([3, 5, 8, 13, 21], covariates={"mode": list(modes)})


def test_a_mode_with_too_few_failures_is_named():
    data = with_modes("a", "a", "a", "a", "rare")
    with pytest.raises(gm.UndefinedEstimateError, match="'rare', with 1 failure"):
        gm.CompetingModes(F.Weibull()).mle(data)
    with pytest.raises(gm.ImproperPosteriorError, match="'rare', with 1 failure"):
        gm.CompetingModes(gm.GeneralizedExponential()).sample(data)
    with collect_warnings():
        cautions = gm.CompetingModes(F.Weibull()).sample(data, draws=500, seed=1).cautions
    assert [each for each in cautions if "'rare'" in each]
    assert not [each for each in cautions if "'a'" in each]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: MODEL.mle(with_modes("surge", "wear", "rust", "wear", "wear")), "'rust'"),
        (lambda: MODEL.mle(with_modes("surge", "wear", "wear", "wear", "censored")), "'censored'"),
        (lambda: MODEL.mle([1, 2, 3]), "no column 'mode'"),
        (lambda: MODEL.mle(DATA).only("rust"), "'surge', 'wear'"),
        (lambda: MODEL.mle(DATA).without("surge", "wear"), "nothing ever fails"),
        (lambda: F.Weibull().mle(DATA).estimate(gm.Incidence("wear", 5)), "failure modes"),
        (lambda: MODEL.mle(DATA).only("wear").susceptible(), "its own units that can fail"),
        (lambda: gm.CompetingModes(MODEL), "cannot be put inside"),
        (lambda: gm.LimitedFailure(MODEL), "cannot be put inside"),
        (lambda: gm.CompetingModes(gm.Regression(F.Weibull(), batch="lot")), "batch="),
        (lambda: gm.CompetingModes(F.Weibull), "with its brackets"),
    ],
)
def test_refusals_name_the_cause(build, message):
    with pytest.raises(gm.GemcmcError, match=message), collect_warnings():
        build()
