import numpy as np
import pytest
from scipy.optimize import linprog

import gemcmc as gm
from gemcmc.families import LogLogistic, LogNormal, Weibull
from gemcmc.targets.regression.programmes import Columns, curve_through, free_direction


def eight(failures=4, **covariates):
    return gm.Lifetimes(
        [5, 8, 9, 14, 20, 20, 20, 20], failed=np.arange(8) < failures, covariates=covariates
    )


def fixed(text, data, family=None, **options):
    return gm.Regression(family or Weibull(), text, **options).for_data(data)


@pytest.mark.parametrize(
    ("text", "data", "words"),
    [
        ("g", eight(g=list("aaaaaccc")), r"No unit with g = 'c' failed.*g\[T.c\]"),
        ("g", eight(g=list("cdcdcaab")), "No unit with g = 'a' or 'b' failed"),
        (
            "arrhenius(t)",
            eight(t=[200] * 5 + [150] * 3),
            r"Every failure has t = 200.*arrhenius\(t\)",
        ),
        (
            "g * h",
            gm.Lifetimes(
                np.arange(1, 9),
                failed=np.arange(8) % 4 < 3,
                covariates={"g": list("aabb") * 2, "h": list("uv") * 4},
            ),
            "No unit with g = 'b' and h = 'v' failed",
        ),
        (
            "g",
            gm.Lifetimes.from_intervals(
                [1, 2, 4, 0, 0], [1, 2, 4, 3, 5], covariates={"g": list("aaabb")}
            ),
            "Every unit with g = 'b' had failed when it was first inspected",
        ),
    ],
)
def test_a_direction_with_no_peak_is_named(text, data, words):
    with pytest.raises(gm.UndefinedEstimateError, match=words):
        gm.Regression(Weibull(), text).mle(data)
    with pytest.raises(gm.ImproperPosteriorError, match=words):
        gm.Regression(Weibull(), text, coefficients="flat").sample(data)
    with pytest.warns(gm.GemcmcWarning, match=words):
        fixed(text, data).require_proper_posterior(data)


def test_the_default_priors_bound_a_group_with_no_failures():
    with pytest.warns(gm.GemcmcWarning, match="'c'"):
        fit = gm.Regression(Weibull(), "g").sample(eight(g=list("aaaaaccc")), seed=1)
    assert fit.quantile("g[T.c]", 0.05) > 0


@pytest.mark.parametrize(
    ("text", "data", "options"),
    [
        ("arrhenius(temp_c)", gm.datasets.load("motorettes"), {"coefficients": "flat"}),
        ("t", eight(t=[170] * 5 + [150, 150, 190]), {"coefficients": "flat"}),
        ("g", eight(g=list("aaaaaccc")), {"coefficients": {"g": gm.Normal(mean=0, sd=1)}}),
    ],
)
def test_no_false_alarm(text, data, options):
    model = fixed(text, data, **options)
    assert model.require_proper_posterior(data) is None


def test_no_failures_at_all():
    data = eight(0, x=np.arange(8))
    with pytest.raises(gm.ImproperPosteriorError, match=r"No unit failed.*LifePrior"):
        gm.Regression(Weibull(), "x").sample(data)


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        (
            "a + b + c",
            {"a": np.arange(8), "b": np.arange(8) ** 2, "c": 2 * np.arange(8) + 1},
            "c is collinear with a,",
        ),
        ("a", {"a": [0.1] * 8}, r"a is constant \(0.1\)"),
        ("a", {"a": [0] * 8}, r"a is constant \(0\)"),
        ("g + a", {"g": list("ab") * 4, "a": [3, 1e9] * 4}, r"a is collinear with g\[T.b\]"),
        ("a + I(a**2)", {"a": [1, 2] * 4}, "collinear with a"),
    ],
)
def test_columns_that_repeat_others_are_named(text, columns, words):
    with pytest.raises(gm.DataError, match=words):
        fixed(text, eight(**columns))


def test_a_cubic_in_the_year_is_not_collinear():
    data = eight(8, year=[2003, 2019, 2007, 2011, 2001, 2015, 2009, 2020])
    raw = gm.Regression(LogNormal(), "year + I(year**2) + I(year**3)").mle(data)
    fitted = np.polynomial.Polynomial.fit(data.covariates["year"], np.log(data.lower), 3)
    assert raw.at(year=2012).estimate("scale") == pytest.approx(np.exp(fitted(2012)), rel=1e-4)


@pytest.mark.parametrize(
    "family", [Weibull(beta="jeffreys"), LogNormal(sigma="jeffreys"), gm.GeneralizedExponential()]
)
def test_intervals_that_one_curve_passes_through(family):
    lower, x = np.array([1, 1.5, 2, 3, 4, 6]), {"x": [0, 0, 1, 1, 2, 2]}
    data = gm.Lifetimes.from_intervals(lower, 2 * lower, covariates=x)
    with pytest.raises(gm.UndefinedEstimateError, match="One curve"):
        gm.Regression(family, "x").mle(data)
    with pytest.raises(gm.ImproperPosteriorError, match="One curve"):
        gm.Regression(family, "x").sample(data)
    with pytest.warns(gm.GemcmcWarning, match="only the default prior on beta"):
        fixed("x", data).require_proper_posterior(data)
    narrow = gm.Lifetimes.from_intervals(lower, 1.2 * lower, covariates=x)
    assert np.isfinite(gm.Regression(family, "x").mle(narrow).loglik)


def test_a_level_whose_own_shape_has_no_peak():
    data = gm.Lifetimes([5, 8, 9, 14, 7], covariates={"g": list("aaaab")})
    with pytest.raises(gm.UndefinedEstimateError, match="every unit with g = 'b'"):
        gm.Regression(Weibull(), "g", shape="g").mle(data)
    with pytest.raises(gm.ImproperPosteriorError, match="g = 'b'"):
        gm.Regression(Weibull(beta="jeffreys"), "g", shape="g", coefficients="flat").sample(data)


def test_one_over_shape_needs_more_failures_than_flat_coefficients():
    family, x = Weibull(beta="jeffreys"), [1, 2, 3, 4, 1, 2, 3, 4]
    with pytest.raises(gm.ImproperPosteriorError, match=r"2 failures.*2 flat coefficients"):
        gm.Regression(family, "x", coefficients="flat").sample(eight(2, x=x))
    for data, coefficients in ((eight(3, x=x), "flat"), (eight(2, x=x), None)):
        fixed("x", data, family, coefficients=coefficients).require_proper_posterior(data)


def test_late_entry():
    ages, g = np.array([5, 8, 9, 14, 6, 7, 12, 15.0]), {"g": list("aaaabbbb")}
    late = gm.Lifetimes(ages, entry=ages / 2, covariates=g)
    with pytest.raises(gm.ImproperPosteriorError, match="Every unit entered late"):
        gm.Regression(Weibull(beta="jeffreys"), "g").sample(late)
    half = gm.Lifetimes(ages, entry=np.repeat([0, 4], 4), covariates=g)
    with pytest.raises(gm.ImproperPosteriorError, match="g = 'b' entered late"):
        gm.Regression(LogLogistic(), "g", coefficients="flat").sample(half)
    fixed("g", half, coefficients="flat").require_proper_posterior(half)


@pytest.mark.parametrize("family", [gm.families.Gamma, gm.GeneralizedExponential])
@pytest.mark.parametrize("failures", [1, 2, 4])
@pytest.mark.parametrize("survivors_entry", [0.0, 1.0])
def test_late_failures_hold_alpha_as_they_do_in_one_sample(family, failures, survivors_entry):
    ages = [*[3.0, 5.0, 6.0, 8.0][:failures], 9.0]
    entry = [*[2.0] * failures, survivors_entry]
    data = gm.Lifetimes(ages, failed=[*[True] * failures, False], entry=entry)
    alone = family(alpha="jeffreys")
    for model in (alone, gm.Regression(alone, "1").for_data(data)):
        if failures > 1 and not survivors_entry:
            model.require_proper_posterior(data)
        else:
            with pytest.raises(gm.ImproperPosteriorError):
                model.require_proper_posterior(data)


def test_the_programmes_agree_with_one_plain_programme_on_all_rows(monkeypatch):
    monkeypatch.setattr("gemcmc.targets.regression.programmes._GLANCE", 4)
    rng, seen = np.random.default_rng(5), set()
    for _ in range(60):
        x = np.column_stack([np.ones(12), rng.integers(-2, 3, (12, 2))])
        columns, kind = Columns(x, np.eye(3)), rng.choice(3, 12, p=[0.12, 0.78, 0.1])
        signed = x * np.array([0, 1, -1])[kind, None]
        plain = linprog(
            -signed.sum(0),
            -signed,
            np.zeros(12),
            x[kind == 0],
            np.zeros((kind == 0).sum()),
            (-1, 1),
        )
        runs = free_direction(columns, kind == 0, kind == 1, kind == 2) is not None
        assert runs == (plain.fun < -1e-6)

        y = rng.normal(size=12)
        low, high = y - 3 * rng.random(12) * (kind > 0), y + 3 * rng.random(12) * (kind > 0)
        plain = linprog(np.zeros(3), np.vstack([x, -x]), np.append(high, -low), bounds=(None, None))
        passes = curve_through(columns, kind >= 0, low, high) is not None
        assert passes == plain.success
        seen |= {("runs", runs), ("passes", passes)}
    assert len(seen) == 4


@pytest.mark.parametrize(
    ("priors", "shape", "ridge"),
    [
        ({"alpha": "jeffreys", "beta": "jeffreys"}, None, "Fréchet limit"),
        ({"alpha": "jeffreys", "beta": "jeffreys"}, "x", "Fréchet limit"),
        ({"alpha": gm.Gamma(shape=1, rate=1), "beta": gm.Gamma(shape=1, rate=0)}, None, "power-f"),
    ],
)
def test_the_exponentiated_weibulls_ridges_are_refused_as_for_one_sample(priors, shape, ridge):
    data = eight(8, x=[1, 2, 3, 1, 2, 3, 1, 2])
    with pytest.raises(gm.ImproperPosteriorError, match=ridge):
        fixed("x", data, gm.ExponentiatedWeibull(**priors), shape=shape).require_proper_posterior(
            data
        )
    held = gm.ExponentiatedWeibull(**(priors | {"beta": None}))
    fixed("x", data, held, shape=shape).require_proper_posterior(data)
