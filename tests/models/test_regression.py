import pickle

import numpy as np
import pytest
from scipy import optimize, special, stats

import gemcmc as gm
from gemcmc.families import Exponential, LogLogistic, LogNormal, Weibull
from gemcmc.numerics.errors import collect_warnings
from gemcmc.vocabulary.priors import Flat

MOTORS = gm.datasets.load("motorettes")
HOURS, FAILED, TEMP = MOTORS.lower, MOTORS.exact, MOTORS.covariates["temp_c"]
X = 11604.518 / (TEMP + 273.15)
ENERGY, B10 = "arrhenius(temp_c)", gm.Quantile(0.1)


def motors(**covariates):
    return gm.Lifetimes(HOURS, failed=FAILED, covariates=covariates)


def two_groups():
    rng = np.random.default_rng(3)
    g, x = np.repeat(["a", "b"], 15), rng.uniform(1, 3, 30)
    lives = np.where(g == "a", 100 * rng.weibull(1.5, 30), 200 * rng.weibull(4, 30))
    return gm.Lifetimes(np.minimum(lives, 220), failed=lives < 220, covariates={"g": g, "x": x})


def weibull_loglik(log_scale, beta):
    s = beta[..., None] * (np.log(HOURS) - log_scale)
    return (FAILED * (s + np.log(beta[..., None] / HOURS)) - np.exp(s)).sum(axis=-1)


def on_a_grid(log_prior):
    """The motorettes' log mass and mean energy, by sums over (log beta, energy, level)."""
    axes = np.linspace(-0.6, 2.2, 45), np.linspace(0.3, 1.5, 61), np.linspace(6.6, 8.6, 51)
    log_beta, energy, level = np.meshgrid(*axes, indexing="ij")
    intercept = level - 25 * energy
    heights = weibull_loglik(intercept[..., None] + energy[..., None] * X, np.exp(log_beta))
    heights += log_prior(log_beta, intercept, energy)
    total = special.logsumexp(heights)
    cell = np.prod([axis[1] - axis[0] for axis in axes])
    return total + np.log(cell), np.sum(np.exp(heights - total) * energy)


def assert_same_answers(one, other, rel=2e-3):
    for p in (0.05, 0.5, 0.95):
        assert one.quantile(B10, p) == pytest.approx(other.quantile(B10, p), rel=rel)


@pytest.fixture(scope="module")
def exact():
    return gm.Regression(Weibull(), ENERGY).integrate(MOTORS)


@pytest.fixture(scope="module")
def peak():
    return gm.Regression(Weibull(), ENERGY).mle(MOTORS)


def test_the_mle_is_that_of_a_plain_search(peak):
    def loss(p):
        return -weibull_loglik(p[0] + p[1] * (X - 25), np.exp(p[2]))

    found = optimize.minimize(loss, [7, 1, 1], method="Nelder-Mead", tol=1e-10)
    assert peak.loglik == pytest.approx(-found.fun, abs=1e-7)
    assert peak.estimate(ENERGY) == pytest.approx(found.x[1], rel=1e-5)
    assert peak.estimate("Intercept") == pytest.approx(found.x[0] - 25 * found.x[1], rel=1e-5)


@pytest.mark.parametrize(
    ("coefficients", "log_prior"),
    [
        ("flat", lambda log_beta, intercept, energy: 0.0),
        (
            {ENERGY: gm.Normal(mean=0.7, sd=0.05), "Intercept": gm.Normal(mean=-10, sd=3)},
            lambda _, a, e: stats.norm.logpdf(e, 0.7, 0.05) + stats.norm.logpdf(a, -10, 3),
        ),
        (
            {ENERGY: gm.LogNormal(median=0.7, sigma=0.1)},
            lambda _, a, e: stats.lognorm.logpdf(e, 0.1, scale=0.7),
        ),
        (
            {
                "Intercept": gm.LifePrior(
                    0.1, gm.LogNormal(median=9e3, sigma=0.5), at={"temp_c": 130}
                ),
                ENERGY: "flat",
            },
            lambda log_beta, a, e: stats.norm.logpdf(
                a + e * 11604.518 / 403.15 + np.log(-np.log(0.9)) / np.exp(log_beta),
                np.log(9e3),
                0.5,
            ),
        ),
    ],
    ids=["flat", "normal", "positive", "B10"],
)
def test_the_posterior_and_its_mass_are_right_in_the_users_units(coefficients, log_prior):
    model = gm.Regression(Weibull(), ENERGY, coefficients=coefficients)
    mass, energy = on_a_grid(lambda b, *rest: stats.norm.logpdf(b, 0, 3) + log_prior(b, *rest))
    fit = model.integrate(MOTORS)
    logs, weight = fit.weighted_logs()
    assert fit._log_mass == pytest.approx(mass, abs=3e-3)
    assert weight @ logs[ENERGY] == pytest.approx(energy, abs=5e-4)


def test_all_four_engines_answer_at_a_condition(exact):
    from tests.montecarlo import assert_within_monte_carlo_error, distances_in_mcse

    model = gm.Regression(Weibull(), ENERGY)
    drawn = model.sample(MOTORS, seed=1)
    assert_within_monte_carlo_error(drawn.at(temp_c=130), exact.at(temp_c=130), B10)
    assert np.abs(distances_in_mcse(drawn.at(temp_c=131), exact.at(temp_c=130), B10)).max() > 8
    assert drawn.draws[ENERGY].shape == drawn.draws["Intercept"].shape
    assert model.lindley(MOTORS).estimate(ENERGY) == pytest.approx(exact.estimate(ENERGY), abs=3e-3)


def test_the_default_priors_hardly_move_a_slope_even_of_a_parabola():
    text = "temp_c + I(temp_c**2)"
    weak, flat = (
        gm.Regression(LogNormal(sigma=0.6), text, coefficients=each).integrate(MOTORS)
        for each in (None, "flat")
    )
    for name in weak.model.slopes:
        spread = flat.quantile(name, 0.84) - flat.quantile(name, 0.5)
        assert abs(weak.quantile(name, 0.5) - flat.quantile(name, 0.5)) < 0.02 * spread


def test_the_formula_1_is_one_sample():
    alone = gm.Regression(Weibull()).integrate(MOTORS.take(TEMP == 170))
    assert_same_answers(alone, Weibull().integrate(MOTORS.take(TEMP == 170)))


def test_counts_are_repeated_rows():
    rows, counts = np.unique([HOURS, FAILED, TEMP], axis=1, return_counts=True)
    short = gm.Lifetimes(rows[0], failed=rows[1], counts=counts, covariates={"temp_c": rows[2]})
    model = gm.Regression(Weibull(), "scale(temp_c)")
    one, other = model.integrate(short), model.integrate(MOTORS)
    assert one.model.priors == other.model.priors
    assert_same_answers(one.at(temp_c=130), other.at(temp_c=130), 1e-6)


@pytest.mark.parametrize(
    ("text", "of"),
    [
        ("arrhenius(v, unit='K')", lambda t: t + 273.15),
        ("v", lambda t: 1e-9 / (t + 273.15)),
        ("v", lambda t: -1e12 / (t + 273.15)),
        ("v", lambda t: 1e7 + 1e4 / (t + 273.15)),
    ],
)
def test_units_and_origins_do_not_matter(exact, peak, text, of):
    model, data = gm.Regression(Weibull(), text), motors(v=of(TEMP))
    assert_same_answers(model.integrate(data).at(v=of(130)), exact.at(temp_c=130))
    errors = model.mle(data).at(v=of(130)).sd(B10), peak.at(temp_c=130).sd(B10)
    assert errors[0] == pytest.approx(errors[1], rel=1e-3)


@pytest.mark.parametrize("text", ["g", "0 + g"])
def test_a_category_on_scale_and_shape_is_separate_fits(text):
    data = two_groups()
    model = gm.Regression(Weibull(beta="jeffreys"), text, shape=text, coefficients="flat")
    together, peak, total = model.integrate(data), model.mle(data), 0.0
    for level in "ab":
        own = data.take(data.covariates["g"] == level)
        assert_same_answers(together.at(g=level), Weibull(beta="jeffreys").integrate(own), 0.01)
        total += Weibull().mle(own).loglik
    assert peak.loglik == pytest.approx(total, abs=1e-6)
    assert peak.at(g="b").estimate("beta") == pytest.approx(
        Weibull().mle(own).estimate("beta"), 1e-4
    )


def test_no_intercept():
    data = two_groups()
    fits = [gm.Regression(Weibull(), text).integrate(data).at(g="b") for text in ("g", "0 + g")]
    assert_same_answers(*fits)
    through_zero = gm.Regression(LogNormal(), "0 + x").mle(failures := data.take(data.exact))
    x, y = failures.covariates["x"], np.log(failures.lower)
    assert through_zero.estimate("x") == pytest.approx(x @ y / (x @ x), rel=1e-6)
    assert through_zero.at(x=0).estimate("scale") == 1


def test_a_known_coefficient_lets_one_stress_be_analysed():
    hot = MOTORS.take(TEMP == 170)
    factor = np.exp(0.7 * 11604.518 * (1 / 403.15 - 1 / 443.15))
    stretched = Weibull().integrate(gm.Lifetimes(hot.lower * factor, failed=hot.exact))
    known = gm.Regression(Weibull(), ENERGY, coefficients={ENERGY: 0.7}).integrate(hot)
    assert_same_answers(known.at(temp_c=130), stretched)
    assert "the only tested value, 170" in known.at(temp_c=130).model.notes[0]

    model = gm.Regression(Weibull(), ENERGY, coefficients={ENERGY: stats.uniform(0.6, 0.2)})
    assert model.integrate(hot).quantile(ENERGY, 0.25) == pytest.approx(0.65, abs=1e-3)
    with pytest.raises(gm.UndefinedEstimateError, match=r"arrhenius\(temp_c\) is constant"):
        model.mle(hot)


def test_eyring_is_arrhenius_with_a_known_power_of_temperature():
    text = f"{ENERGY} + log(kelvin(temp_c))"
    spelt = gm.Regression(Weibull(), text, coefficients={"log(kelvin(temp_c))": -1}).mle(MOTORS)
    named = gm.Regression(Weibull(), "eyring(temp_c)").mle(MOTORS)
    assert named.at(temp_c=130).estimate(B10) == pytest.approx(spelt.at(temp_c=130).estimate(B10))


def test_a_prior_on_a_life_makes_the_whole_prior_proper():
    life = gm.LifePrior(0.1, gm.LogNormal(median=9e3, sigma=0.5), at={"temp_c": "130"})
    model = gm.Regression(
        Weibull(beta=gm.Gamma(shape=9, rate=3)), ENERGY, coefficients={"Intercept": life}
    )
    assert model.is_proper
    assert not gm.Regression(Weibull(), ENERGY).is_proper
    laws = model.for_data(MOTORS).at({"temp_c": 130}).sample_prior(2000, seed=1)
    assert stats.kstest(laws.ppf(0.1).ravel(), stats.lognorm(0.5, scale=9e3).cdf).pvalue > 0.01


def test_the_shapes_prior_holds_at_the_centre_of_the_test():
    family = Weibull(beta=gm.LogNormal(median=2, sigma=1e-3))
    fit = gm.Regression(family, ENERGY, shape="temp_c").sample(MOTORS, draws=1000, seed=1)
    assert fit.at(temp_c=TEMP.mean()).quantile("beta", 0.5) == pytest.approx(2, rel=1e-3)
    log_beta = fit.draws["shape.Intercept"] + 200 * fit.draws["shape.temp_c"]
    np.testing.assert_allclose(fit.at(temp_c=200).values("beta"), np.exp(log_beta))


@pytest.mark.parametrize(
    "family", [Weibull, LogNormal, LogLogistic, Exponential, gm.families.Gamma]
)
def test_every_kind_of_row_has_its_own_condition(family):
    x = np.array([0.0, 1, 2, 3, 1, 2, 1])
    lower, upper = np.array([2, 0, 3, 4, 5, 6, 0.0]), np.array([2, 3, np.inf, 7, 5, np.inf, 3])
    entry, counts = np.array([0, 0, 0, 1, 2, 3, 0.0]), np.arange(1, 8)
    data = gm.Lifetimes.from_intervals(
        lower, upper, entry=entry, counts=counts, covariates={"x": x}
    )
    model = gm.Regression(family(), "x", shape="x" if family is not Exponential else None)
    model = model.for_data(data)
    logs = {name: np.array([0.1, -0.2]) * (at + 1) for at, name in enumerate(model.free)}
    wanted = np.zeros(2)
    for row in range(7):
        law = model.at({"x": x[row]}).law(logs)
        mass = law.pdf(lower[row]) if data.exact[row] else law.sf(lower[row]) - law.sf(upper[row])
        wanted += counts[row] * np.log(mass / law.sf(entry[row]))
    np.testing.assert_allclose(model.likelihood(data)(logs), wanted, rtol=1e-9)
    columns = {name: log[:, None] for name, log in logs.items()}
    np.testing.assert_allclose(model.pointwise(columns, data) @ counts, wanted, rtol=1e-9)


def test_a_condition_may_be_text_and_says_how_far_it_extrapolates(peak):
    assert len({peak.at(temp_c=each).estimate(B10) for each in (130, 130.0, " 1.3e2")}) == 1
    assert "20 below the tested range, 150 to 220" in peak.at(temp_c=130).model.notes[0]
    assert not peak.at(temp_c=150).model.notes


def test_a_combination_that_was_not_tested_gets_a_note():
    data = motors(t=TEMP, v=TEMP + np.tile([-5, 5], 20))
    model = gm.Regression(Weibull(), "t + v").for_data(data)
    assert "together" in model.at({"t": 150, "v": 220}).notes[0]
    assert not model.at({"t": 180, "v": 180}).notes


def test_what_pictures_and_checks_need(peak):
    conditions, index = peak.model.conditions(MOTORS)
    assert conditions == [{"temp_c": t} for t in (150, 170, 190, 220)]
    assert index.tolist() == np.repeat(range(4), 10).tolist()
    assert peak.at(temp_c=170).model.population(MOTORS) == MOTORS.take(TEMP == 170)
    assert peak.at(temp_c=130).model.population(MOTORS) is None
    kind, forward, inverse = peak.model.transform("temp_c")
    assert (kind, forward(150.0), inverse(X[0])) == ("arrhenius", X[0], pytest.approx(150))
    ratio = peak.estimate(peak.model.life_ratio(ENERGY))
    assert ratio == pytest.approx(np.exp(peak.estimate(ENERGY)))


@pytest.mark.parametrize("family", [Weibull(beta=2), gm.GeneralizedExponential(), Exponential()])
def test_its_repr_builds_it_again(family):
    model = gm.Regression(family, ENERGY, coefficients={ENERGY: gm.Normal(mean=0.7, sd=0.1)})
    used = "Regression", "families", "GeneralizedExponential", "Gamma", "Normal"
    again = eval(repr(model), {name: getattr(gm, name) for name in used})
    assert again.for_data(MOTORS).priors == model.for_data(MOTORS).priors


def test_a_summary_shows_life_ratios(peak):
    table = peak.summary()
    wanted = np.exp(table.loc[ENERGY, ["estimate", "low", "high"]].to_numpy(float))
    found = table.loc[ENERGY, ["life_ratio", "ratio_low", "ratio_high"]].to_numpy(float)
    np.testing.assert_allclose(found, wanted)
    assert table["life_ratio"].isna().tolist() == [True, True, False]
    assert list(peak.at(temp_c=130).summary().index) == ["beta", "scale"]


def test_a_coefficient_may_be_asked_for_as_it_was_typed():
    fit = gm.Regression(Exponential(), "I(temp_c**2)").sample(MOTORS, draws=500, seed=1)
    assert fit.estimate("I(temp_c**2)") == fit.estimate("I(temp_c ** 2)") < 0
    assert fit.draws["I(temp_c**2)"].shape == (4, 500)


def test_a_fitted_model_keeps_its_transforms_and_priors():
    life = gm.LifePrior(0.1, 9e3, at={"temp_c": 130})
    model = gm.Regression(
        Weibull(), "center(temp_c)", coefficients={"Intercept": life}, shape="temp_c"
    )
    view = model.for_data(MOTORS).with_priors({"shape.temp_c": Flat()}).at({"temp_c": 140})
    logs = dict.fromkeys(view.free, np.array([0.01]))
    for again in (gm.Regression.from_record(view.record()), pickle.loads(pickle.dumps(view))):
        again = again.for_data(MOTORS.take(TEMP > 150))
        assert (again.priors, again.known) == (view.priors, view.known)
        assert again.law(logs).ppf(0.3) == view.law(logs).ppf(0.3)
    assert view.at({"temp_c": 130}).law(logs).ppf(0.1) == pytest.approx(9e3)


@pytest.mark.parametrize("name", ["beta", "scale", "lam", "fraction", "Intercept"])
def test_a_column_named_like_a_parameter(name, peak):
    data = motors(**{name: X})
    with pytest.raises(gm.GemcmcError, match=rf"'{name}'.*I\({name}\)"):
        gm.Regression(Weibull(), name).mle(data)
    fit = gm.Regression(Weibull(), f"I({name})").mle(data)
    assert fit.at({name: X[0]}).estimate("beta") == pytest.approx(peak.estimate("beta"))


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda fit: fit.estimate(B10), r"temp_c.*fit\.at\(temp_c=150\)"),
        (lambda fit: fit.estimate(gm.MeanLife()), "temp_c"),
        (lambda fit: fit.estimate("scale"), "temp_c"),
        (lambda fit: fit.at(), "does not give 'temp_c'"),
        (lambda fit: fit.at(temp=130), "no column 'temp'.*'temp_c'"),
        (lambda fit: fit.at(temp_c="hot"), "'temp_c' must be one finite number"),
        (lambda fit: fit.at(temp_c=[130, 140]), "'temp_c' must be one finite number"),
        (lambda fit: fit.at(temp_c=-274), "absolute zero, at temp_c = -274"),
        (lambda _: gm.Regression(Weibull(scale=5), "x"), "own scale.*LifePrior"),
        (lambda _: gm.Regression(gm.GeneralizedExponential(lam=5), "x"), "own lam"),
        (lambda _: gm.Regression(Weibull, "x"), "the class Weibull"),
        (lambda _: gm.Regression(Exponential(), shape="x"), "no shape"),
        (lambda _: gm.Regression(Weibull(beta=2), shape="x"), "beta is known"),
        (lambda _: gm.Regression(Weibull(), coefficients="weak"), "None, 'flat' or a mapping"),
        (
            lambda _: gm.Regression(Weibull(), ENERGY, coefficients={"temp_c": 1}).mle(MOTORS),
            "no coefficient 'temp_c'.*arrhenius",
        ),
    ],
)
def test_refusals_name_their_cause(peak, ask, words):
    with pytest.raises(gm.GemcmcError, match=words):
        ask(peak)


def test_a_term_names_all_its_coefficients_in_any_spacing():
    given = {"C(temp_c)[T.190]": 1.0, "C(temp_c)": "flat", "I(x**2)": 2.0}
    model = gm.Regression(Weibull(), "C(temp_c) + I(x**2)", coefficients=given)
    model = model.for_data(motors(temp_c=TEMP, x=X))
    assert model.known == {"C(temp_c)[T.190]": 1, "I(x ** 2)": 2}
    assert model.priors["C(temp_c)[T.220]"] == Flat()


def test_a_lone_failure_under_a_varying_shape_keeps_its_narrowest_laws():
    # Draws from the priors, with the failure setting the intercept, are weighted by the survivors.
    x, rng = np.linspace(0, 1, 10), np.random.default_rng(1)
    data = gm.Lifetimes(np.where(x > 0, 1.6, 1.0), failed=x == 0, covariates={"x": x})
    family = LogLogistic(beta=gm.LogNormal(median=1, sigma=8))
    with collect_warnings():
        post = gm.Regression(family, "x", shape="x").sample(data, seed=1)
    slope, centre, tilt = rng.standard_normal((3, 200_000)) * np.array([[20], [8], [10]])
    beta = np.exp(centre + tilt * (x - 0.5)[:, None])
    u = np.log(1.6) - slope * x[1:, None] + rng.logistic(size=len(slope)) / beta[0]
    weight = np.exp(-np.logaddexp(0, beta[1:] * u).sum(axis=0))
    below = weight @ (centre > np.quantile(post.log_draws["beta[centre]"], 0.95)) / weight.sum()
    assert below == pytest.approx(0.05, abs=0.008)  # four errors of 12,000 effective draws
