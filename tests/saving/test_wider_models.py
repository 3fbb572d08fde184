"""Fits with covariates come back whole, under names that netCDF could not hold."""

import arviz as az
import h5py
import numpy as np
import pytest

import gemcmc as gm
from tests.saving.test_round_trip import FIXTURES, assert_same_fit, reloaded

pytestmark = pytest.mark.filterwarnings("ignore::gemcmc.ConvergenceWarning")

B10 = gm.Quantile(0.1)
DESIGN = {
    "chain": [1, 2, 3, 4, 5],
    "~kind/é": ["a/b", "c", "a/b", "c", "c"],
    "sealed": [True, True, False, False, True],
    "private": "not in the model",
}
FORMULA = "center(chain) + `~kind/é` + sealed"
UNTESTED = {"chain": 2.5, "~kind/é": "a/b", "sealed": False}


@pytest.fixture(scope="module")
def fit():
    lives = np.random.default_rng(1).weibull(2, 30)
    data = gm.Lifetimes(lives, covariates={k: np.resize(v, 30) for k, v in DESIGN.items()})
    model = gm.Regression(gm.families.Weibull(), FORMULA, shape="chain")
    return model.sample(data, chains=2, draws=200, seed=1)


def test_a_regression_answers_a_new_condition_and_keeps_only_its_columns(fit, tmp_path):
    loaded = reloaded(fit, tmp_path)
    assert_same_fit(loaded, fit)
    assert loaded.at(UNTESTED).bound(B10) == fit.at(UNTESTED).bound(B10)
    assert loaded.data.covariates == fit.data.covariates.only(fit.model.columns)
    assert b"not in the model" not in (tmp_path / "fit.nc").read_bytes()


def test_a_view_comes_back_as_that_view(fit, tmp_path):
    view = fit.at(UNTESTED)
    loaded = reloaded(view, tmp_path)
    assert (loaded.model.condition, loaded.bound(B10)) == (view.model.condition, view.bound(B10))
    assert loaded.at(chain=4).bound(B10) == view.at(chain=4).bound(B10)


def test_arviz_gets_every_coefficient_and_covariate(fit, tmp_path):
    converted = fit.to_arviz(posterior_predictive="as-observed")
    converted.to_netcdf(str(tmp_path / "arviz.nc"))
    assert len(az.summary(az.from_netcdf(tmp_path / "arviz.nc"))) == len(fit.draws)
    np.testing.assert_array_equal(converted.posterior["_~kind∕é[T.c]"], fit.draws["~kind/é[T.c]"])
    assert converted.constant_data["_~kind∕é"].values[:2].tolist() == ["a/b", "c"]
    opened, expected = az.from_netcdf(fit.save(tmp_path / "fit.nc")), fit.to_arviz()
    for group in ("posterior", "constant_data", "observed_data"):
        assert opened[group].equals(expected[group])


def test_a_description_too_long_for_a_small_attribute(tmp_path):
    levels = ["a" * 40_000, "b" * 40_000]
    data = gm.Lifetimes([1, 2, 3, 5], covariates={"g": levels * 2})
    original = gm.Regression(gm.families.Exponential(), "g").mle(data)
    assert reloaded(original, tmp_path).data.covariates["g"][1] == levels[1]


def test_format_2_stays_readable():
    """fixtures/README.md says how the file was made."""
    path = FIXTURES / "format_2_regression.nc"
    loaded = gm.load(path)
    with h5py.File(path) as file:
        draws = {name: stored[...] for name, stored in file["posterior"].items()}
    log_scale = draws["Intercept"] + draws["arrhenius(temp_c)"] * 11604.518 / 403.15
    expected = np.exp(log_scale + draws["oven[T.b∕2]"]) * (-np.log(0.9)) ** (1 / draws["beta"])
    assert loaded.at(temp_c=130, oven="b/2").values(B10) == pytest.approx(expected, 1e-6)
    assert (loaded.data.units, loaded.seed) == (40, 7)
    assert "Normal(mean=0.8, sd=0.2)" in repr(loaded.model)


F, LOADS = gm.families, {"load": [1, 2, 3], "lot": ["a/1", "b", "c"]}
BY_MODE = {"wear.Intercept": 1, "wear.load": -0.3, "a/b.scale": 3}


@pytest.mark.parametrize(
    ("model", "truth", "views"),
    [
        (
            gm.CompetingModes(
                {"wear": gm.Regression(F.Weibull(beta=3), "load"), "a/b": F.Exponential()}
            ),
            BY_MODE,
            [lambda fit: fit.at(load=0.5), lambda fit: fit.at(load=0.5).only("wear")],
        ),
        (
            gm.LimitedFailure(F.Weibull(beta=2), fraction=gm.Beta(a=7, b=3)),
            {"scale": 1, "fraction": 0.7},
            [lambda fit: fit, lambda fit: fit.susceptible()],
        ),
        (
            gm.Regression(F.Weibull(beta=2), batch="lot"),
            {"Intercept": 0, "batch_sd": 0.3},
            [lambda fit: fit, lambda fit: fit.at(lot="b")],
        ),
    ],
    ids=["modes", "limited failure", "batches"],
)
def test_fits_with_structure_and_their_views(tmp_path, model, truth, views):
    data = model.simulate(truth, 45, design=LOADS, scheme=gm.schemes.TypeI(2.5), seed=1)
    original = model.sample(data, chains=2, draws=100, seed=1)
    loaded = reloaded(original, tmp_path)
    assert_same_fit(loaded, original)
    for view in views:
        expected = view(original).values(gm.Reliability(1))
        for again in (view(loaded), reloaded(view(original), tmp_path)):
            np.testing.assert_array_equal(again.values(gm.Reliability(1)), expected)
    replicates = loaded.to_arviz(posterior_predictive="as-observed").posterior_predictive["time"]
    assert 0 < replicates.values.min() < replicates.values.max() <= 2.5


def test_batches_and_modes_are_coordinates(tmp_path):
    columns = {"chain": ["a/1", "b", "c"] * 4}
    data = gm.Lifetimes(np.arange(1.0, 13), covariates=columns)
    settings = {"chains": 2, "draws": 50, "seed": 1}
    modes = gm.CompetingModes(F.Exponential(), mode="chain").sample(data, **settings)
    batches = gm.Regression(F.Exponential(), batch="chain").sample(data, **settings)
    for fit, variable, name in ((modes, "scale", "b.scale"), (batches, "chain effect", "chain[b]")):
        opened = az.from_netcdf(fit.save(tmp_path / f"{variable}.nc"))
        for posterior in (opened["posterior"], fit.to_arviz()["posterior"]):
            np.testing.assert_array_equal(
                posterior[variable].sel({"chain 2": "b"}), fit.draws[name]
            )


def test_two_saved_conditions_are_still_of_one_fit(fit, tmp_path):
    views = fit.at(UNTESTED), fit.at(UNTESTED | {"sealed": True})
    loaded = [gm.load(view.save(tmp_path / f"{at}.nc")) for at, view in enumerate(views)]
    slope = next(name for name in fit.model.slopes if name.startswith("sealed"))
    ratios = gm.contrast(*loaded).values(gm.Ratio(B10))
    assert ratios == pytest.approx(np.exp(-fit.draws[slope]))


def test_a_saved_mode_is_checked_against_the_data_with_the_other_modes(tmp_path):
    lives = -np.log((np.arange(100) + 0.5) / 100)
    data = gm.Lifetimes(lives, covariates={"mode": np.resize(["rare", *["usual"] * 9], 100)})
    loaded = reloaded(gm.CompetingModes(gm.families.Exponential()).mle(data).only("rare"), tmp_path)
    assert loaded.misfit is None
    assert loaded.estimate("scale") == pytest.approx(lives.sum() / 10, rel=1e-4)
    assert loaded.whole.estimate(gm.MeanLife()) == pytest.approx(lives.mean(), rel=1e-4)
