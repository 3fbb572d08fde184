from pathlib import Path

import pytest

import gemcmc as gm


def test_every_file_is_listed_and_credited():
    folder = Path(__file__).parent.parent / "data"
    assert sorted(gm.datasets.names()) == sorted(path.stem for path in folder.glob("*.csv"))
    assert all(
        f"`{name}.csv`" in (folder / "README.md").read_text("utf-8") for name in gm.datasets.names()
    )


def test_the_bearings_are_the_published_ones(bearings):
    assert (bearings.units, bearings.lower.sum()) == (23, pytest.approx(1661.48))
    assert "Lieblein and Zelen" in gm.datasets.describe("ball_bearings")


def test_the_motorettes_are_the_published_ones():
    data = gm.datasets.load("motorettes")
    assert (data.units, data.failures, data.lower.sum()) == (40, 17, 140_654)
    assert data.covariates["temp_c"][data.exact].tolist() == [170] * 7 + [190] * 5 + [220] * 5


@pytest.mark.parametrize(
    ("name", "family", "units", "truth"),
    [
        ("simulated_warranty", gm.GeneralizedExponential, 600, {"alpha": 2, "lam": 0.015}),
        ("simulated_inspections", gm.GeneralizedExponential, 150, {"alpha": 3, "lam": 0.006}),
        ("simulated_bathtub", gm.ExponentiatedWeibull, 120, {"alpha": 0.15, "beta": 4}),
    ],
)
def test_simulated_sets_agree_with_their_description(name, family, units, truth):
    fit = family().mle(gm.datasets.load(name))
    assert fit.data.units == units
    for parameter, value in truth.items():
        low, high = fit.interval(parameter, 0.99)
        assert low < value < high


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(gm.GemcmcError, match="'ball_bearings'"):
        gm.datasets.load("../pyproject")
