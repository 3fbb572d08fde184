"""The regression's own likelihood, derivatives and expansion, against the general ones."""

import numpy as np
import pytest

import gemcmc as gm
from gemcmc.families import Exponential, Gamma, LogNormal, Weibull
from gemcmc.numerics.logmath import quiet
from gemcmc.targets.likelihood import Likelihood
from gemcmc.targets.regression import expansion, series
from gemcmc.targets.target import Target


def simulated(rows, rare=0, late=True):
    """Exact, right-, left- and interval-censored rows, some of which entered late."""
    rng = np.random.default_rng(4)
    x, y = rng.normal(size=rows), 2000 + 20 * rng.random(rows)
    lives = np.exp(0.3 * x + 0.02 * (y - 2000)) * rng.weibull(1.5, rows)
    kind = rng.choice(4, rows, p=[0.7, 0.1, 0.1, 0.1])
    cell = np.floor(2 * lives) / 2
    lower = np.where(kind == 1, cell, lives)
    upper = np.where(kind == 1, cell + 0.5, lives)
    lower, upper = np.minimum(lower, 2), np.where(lives > 2, np.inf, upper)
    entry = np.where((kind == 2) & late, np.minimum(lower / 2, 0.01), 0)
    covariates = {"x": x, "y": y, "rare": np.arange(rows) < rare}
    return gm.Lifetimes.from_intervals(lower, upper, entry=entry, covariates=covariates)


def targets(model, data):
    model = model.for_data(data)
    own = model.target(data)
    return own, Target(Likelihood(model, data), own.coordinates, model.log_prior)


def around(target, radius, count=40):
    moves = np.random.default_rng(1).normal(size=(target.size, count))
    moves *= radius / np.linalg.norm(moves, axis=0)
    return target.peak.position[:, None] + target.peak.basis @ moves


@pytest.mark.parametrize(
    ("family", "shape"),
    [(Weibull(), None), (LogNormal(), "x"), (gm.ExponentiatedWeibull(beta=1.5), None)],
)
@quiet
def test_derivatives_through_the_predictors_are_those_of_the_rows(family, shape, monkeypatch):
    monkeypatch.setattr("gemcmc.targets.regression.target._POLYNOMIAL_COST", 0)
    own, general = targets(gm.Regression(family, "x * y", shape=shape), simulated(300))
    points = around(own, 3, 2)
    for found, wanted in zip(own.gradient(points), general.gradient(points), strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-5, atol=1e-4)
    arguments = points[:, 0], own.peak.basis, own.peak.height
    for found, wanted in zip(own.quadratic(*arguments), general.quadratic(*arguments), strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-3)


@pytest.mark.parametrize(
    ("family", "shape"),
    [(Weibull(), None), (LogNormal(), "x"), (gm.GeneralizedExponential(), None)],
)
@quiet
def test_single_precision_scores_proposals_as_the_rows_do(family, shape):
    own, general = targets(gm.Regression(family, "x + y", shape=shape), simulated(300, late=False))
    # Some of the farthest overflow in single precision.
    points = np.hstack([around(own, 3, 300), around(own, 30), around(own, 300), around(own, 1000)])
    found = own.scored(points, own.likelihood.rough())[0]
    wanted = general.log_density(points)
    assert 1e-7 < np.abs(found - wanted)[:300].max() < 1e-4
    np.testing.assert_allclose(found, wanted, rtol=1e-5)
    np.testing.assert_allclose(own.log_density(points[:, :300]), wanted[:300], rtol=1e-12)


@pytest.mark.parametrize(
    "family", [Exponential(), Weibull(), Gamma(), gm.ExponentiatedWeibull(alpha=2)]
)
@pytest.mark.parametrize("formula", ["x + y", "rare"])
@quiet
def test_a_series_for_each_condition_scores_proposals_as_the_rows_do(family, formula):
    own, general = targets(gm.Regression(family, formula), simulated(150, rare=40))
    points = np.hstack([around(own, radius) for radius in (2, 3, 4, 5, 6, 10, 300)])
    quick = own.rough.likelihood
    is_inside = np.isfinite(quick.series(quick.vectors(own.logs(points))))
    assert is_inside[:40].all()
    assert not is_inside[-80:].any()
    found, wanted = own.rough.log_density(points), general.log_density(points)
    np.testing.assert_allclose(found, wanted, atol=3e-4, rtol=1e-8)


@quiet
def test_a_series_that_is_wrong_is_not_used(monkeypatch):
    monkeypatch.setattr(series, "_orders", lambda *_: [3, 3])
    own, _ = targets(gm.Regression(Weibull(), "x + y"), simulated(150))
    assert own.rough.likelihood.series is None


@quiet
def test_single_precision_is_not_used_where_it_errs():
    some = simulated(300)
    data = gm.Lifetimes.from_intervals(
        some.lower, some.upper, counts=np.full(300, 10_000), covariates=some.covariates
    )
    own, _ = targets(gm.Regression(Weibull(), "x + y"), data)
    points = around(own, 2, 400)
    logs = own.logs(points)
    np.testing.assert_array_equal(own.likelihood.rough()(logs), own.likelihood(logs))


@quiet
def test_late_entry_keeps_its_digits_along_the_ridge():
    x = np.linspace(0, 1, 200)
    data = gm.Lifetimes(10 + np.cos(99 * x) ** 2, entry=np.full(200, 9.99), covariates={"x": x})
    model = gm.Regression(Weibull(), "x").for_data(data)
    # At the last two points, which are not among those checked, the hazard at entry is vast.
    log_beta = np.append(np.full(505, 3.0), [-9, -9])
    level = np.append(np.full(505, 2.35), [-97_000, -98_000])
    logs = {"beta": log_beta, "Intercept": level, "x": np.zeros(507)}
    likelihood = model.likelihood(data)
    np.testing.assert_allclose(likelihood.rough()(logs), likelihood(logs), atol=1e-3)


def test_the_sampler_scores_its_proposals_in_single_precision(monkeypatch):
    law, scored = type(Weibull().standard), []
    rough = law.rough_log_sf
    monkeypatch.setattr(law, "rough_log_sf", lambda *a: scored.append(a[1].shape[1]) or rough(*a))
    model = gm.Regression(Weibull(), "x + y", shape="x")
    model.sample(simulated(100, late=False), chains=1, draws=8000, seed=1)
    assert sum(scored) > 8000


def test_equal_rows_are_merged():
    data = gm.datasets.load("motorettes")
    assert gm.Regression(Weibull(), "temp_c").for_data(data).likelihood(data).rows == 16


@pytest.fixture(scope="module")
def large():
    return simulated(20_000, rare=12)


@pytest.mark.parametrize("shape", [None, "x"])
@quiet
def test_the_expansion_is_right_where_the_posterior_is(large, shape):
    own, general = targets(gm.Regression(Weibull(), "x + y + rare", shape=shape), large)
    short = own.shortened()
    assert short.likelihood.rows < 200
    near = around(own, 3.5)
    assert np.abs(short.log_density(near) - general.log_density(near)).max() < 2e-3
    assert 0 < np.abs(short.rough.log_density(near) - short.log_density(near)).max() < 1e-6
    for radius in (10, 30, 300):
        far = around(own, radius, 20)
        found, wanted = (each.log_density(far) - own.peak.height for each in (short, general))
        assert (np.isclose(found, wanted, rtol=0.05) | ((found < -50) & (wanted < -50))).all()


@pytest.mark.parametrize("coefficients", [None, "flat"])
@quiet
def test_a_start_from_a_few_rows_leads_to_the_same_peak(coefficients, monkeypatch):
    model = gm.Regression(Weibull(), "x + y + rare", coefficients=coefficients)
    wanted = targets(model, data := simulated(2000, rare=3))[0].peak
    monkeypatch.setattr("gemcmc.targets.regression.target._ROWS_FOR_A_START", 100)
    own = targets(model, data)[0]
    assert 50 < own.likelihood.thinned(0.05).rows < 200
    assert own.peak.is_confirmed
    assert np.abs(np.linalg.solve(wanted.basis, own.peak.position - wanted.position)).max() < 0.01


@quiet
def test_a_likelihood_goes_back_to_its_rows_far_from_the_peak(large):
    full = gm.Regression(Weibull(), "x + y").for_data(large).likelihood_target(large)
    short, far = full.shortened(), around(full, 200, 5)
    assert short.likelihood.rows < 200
    np.testing.assert_allclose(short.log_density(far), full.log_density(far), rtol=1e-12)


@quiet
def test_an_expansion_that_is_wrong_is_not_used(large, monkeypatch):
    monkeypatch.setattr(expansion, "_LARGEST_SD", np.inf)  # the rare level is expanded too
    monkeypatch.setattr(expansion, "_RANGE", np.inf)
    own, _ = targets(gm.Regression(Weibull(), "x + y + rare"), large)
    assert own.shortened() is own


@pytest.mark.parametrize(
    "coefficients",
    [
        None,
        {"x": gm.LogNormal(median=1, sigma=1)},
        {"Intercept": gm.LifePrior(0.1, gm.LogNormal(median=5, sigma=2), at={"x": 0, "g": "a"})},
    ],
)
@quiet
def test_the_coordinates_invert_and_have_the_jacobian_they_state(coefficients):
    covariates = {"x": [1, 2, 4, 3, 1, 2, 3, 4], "g": list("aaaaaccc")}
    data = gm.Lifetimes(
        [5, 8, 9, 14, 20, 20, 20, 20], failed=np.arange(8) < 4, covariates=covariates
    )
    model = gm.Regression(LogNormal(), "x + g", shape="x", coefficients=coefficients).for_data(data)
    coordinates = model.coordinates(data, model.priors)
    points = np.linspace(-0.5, 1, 5)[:, None] + 1e-6 * np.eye(5, 6, 1)
    logs, log_jacobian = coordinates.logs(list(points))
    values = np.array(list(logs.values()))
    slopes = (values[:, 1:] - values[:, :1]) / 1e-6
    assert np.linalg.slogdet(slopes)[1] == pytest.approx(log_jacobian[0], abs=1e-4)
    np.testing.assert_allclose(coordinates.position(logs), points, atol=1e-8)


def test_a_long_search_shows_progress_unless_told_not_to(monkeypatch, capsys):
    monkeypatch.setattr("gemcmc.numerics.progress._QUIET_SECONDS", -1)
    model, data = gm.Regression(Weibull(), "x + y"), simulated(100)
    model.sample(data, draws=100, seed=1, progress=False)
    assert not capsys.readouterr().err
    model.mle(data)
    assert "Maximising" in capsys.readouterr().err


@quiet
def test_more_slopes_than_located_failures_leave_the_peak_where_the_mass_is():
    upper = np.array([1.0, 1, 1, 1, 2, np.inf, np.inf, np.inf, 1, 1])
    lower = np.array([0.0, 0, 0, 0, 1, 2, 2, 2, 0, 0])
    columns = {"x": np.arange(10.0), "g": list("abcabcabca")}
    data = gm.Lifetimes.from_intervals(lower, upper, covariates=columns)
    model = gm.Regression(gm.families.Weibull(), "g + x").for_data(data)
    target = model.target(data)
    assert abs(target.peak.position[0]) < 6  # log beta, whose prior has the sd 3
    logs = target.logs(point := target.peak.position[:, None] + 0.5)
    np.testing.assert_allclose(target.coordinates.position(logs), point)


@quiet
def test_a_line_through_two_close_failures_does_not_rule_out_the_survivors():
    x = np.array([0.5, 0.5001, 0, 0.2, 0.8, 1])
    data = gm.Lifetimes([1, 9, 10, 10, 10, 10], failed=np.arange(6) < 2, covariates={"x": x})
    peak = gm.Regression(gm.families.Exponential(), "x").for_data(data).target(data).peak
    assert peak.is_confirmed
    assert peak.height > -20
