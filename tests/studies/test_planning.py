import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc import schemes
from gemcmc.studies import Estimator, compare_plans

HERE = {"seed": 1, "workers": 1, "progress": False}
EXPONENTIAL = gm.GeneralizedExponential(alpha=1)


def assert_near(row, name, value):
    assert abs(row[name] - value) < 4 * row[f"{name}_se"], name


def test_an_exponential_test_has_its_textbook_duration_width_and_power():
    n, r, lam, mission, goal = 20, 8, 0.01, 10, 0.87
    table = compare_plans(
        {"lam": lam},
        [(n, schemes.TypeII(r)), (n, schemes.TypeII(2 * r))],
        "lam",
        target=(gm.Reliability(mission), goal),
        model=EXPONENTIAL,
        replications=3000,
        **HERE,
    )
    # The total time on test and, given it, lam are both gamma with the shape r.
    row, gamma = table.iloc[0], stats.gamma(r)
    assert row["failures"] == r
    assert_near(row, "duration", np.sum(1 / np.arange(n, n - r, -1)) / lam)
    assert_near(row, "width", np.ptp(gamma.interval(0.95)) * lam / (r - 1))
    assert_near(row, "coverage", 0.95)
    assert_near(row, "demonstrated", gamma.sf(gamma.ppf(0.9) * lam * mission / -np.log(goal)))
    assert row["wrongly_demonstrated"] == 0
    with pytest.raises(AssertionError):
        assert_near(table.iloc[1], "demonstrated", row["demonstrated"])


def test_under_a_prior_few_of_the_demonstrations_are_wrong():
    prior = gm.GeneralizedExponential(alpha=1, lam=gm.Gamma(shape=2, rate=200))
    plan, reliability = (10, schemes.TypeI(30)), gm.Reliability(10)
    table = compare_plans(prior, plan, reliability, target=0.87, confidence=0.8, **HERE)
    row = table.iloc[0]
    assert row["missing"] == 0  # even where nothing fails
    assert_near(row, "coverage", 0.95)
    assert_near(row, "failures", 10 * (1 - (200 / 230) ** 2))
    assert 0 < row["wrongly_demonstrated"] < 0.2 * row["demonstrated"]


def test_a_test_with_no_answer_is_counted_and_demonstrates_nothing():
    plan, options = [(5, schemes.TypeI(0.1))], {"model": EXPONENTIAL, "replications": 200, **HERE}
    row = compare_plans({"lam": 1}, plan, gm.Reliability(0.1), target=1e-6, **options).iloc[0]
    assert abs(row["missing"] - 200 * np.exp(-0.5)) < 4 * 7
    assert row["demonstrated"] == pytest.approx(1 - row["missing"] / 200)
    assert "improper" in row["note"]


def test_a_bare_number_of_units_runs_them_all_to_failure():
    guess = gm.genexp(alpha=2, lam=1)
    table = compare_plans(guess, [10, 40], gm.Quantile(0.1), estimator="mle", **HERE)
    assert table["failures"].tolist() == [10, 40]
    assert table["width"][1] < 0.7 * table["width"][0]
    assert "demonstrated" not in table


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plans": [schemes.TypeII(3)]}, "not a plan"),
        ({"plans": []}, "empty"),
        ({"quantity": gm.Reliability([1, 2])}, "one quantity"),
        ({"target": 90}, "90% as 0.9"),
        ({"target": ("alpha", 1)}, "above its target or below"),
        ({"target": 0.9, "bound": "left"}, "one of"),
        ({"bound": "upper"}, "there is none"),
        ({"target": 0.9, "confidence": 0.1}, "above 0.5"),
        ({"target": 0.9, "estimator": Estimator("integrate", interval="hpd")}, "one-sided"),
    ],
)
def test_bad_plans_are_refused(changes, message):
    usual = {"guess": {"alpha": 2, "lam": 1}, "plans": [10], "quantity": gm.Reliability(1)}
    with pytest.raises(gm.GemcmcError, match=message):
        compare_plans(**usual | changes)


def test_a_hazard_is_demonstrated_from_above():
    def row(target, **options):
        plan, guess = (20, schemes.TypeII(8)), {"lam": 0.01}
        options |= {"target": target, "model": EXPONENTIAL, "replications": 600, **HERE}
        return compare_plans(guess, plan, "lam", **options).iloc[0]

    gamma, hazard = stats.gamma(8), row((gm.Hazard(200), 0.015))
    assert hazard["target"] == "h(200) <= 0.015"
    assert_near(hazard, "demonstrated", gamma.sf(gamma.ppf(0.9) / 1.5))
    assert hazard["wrongly_demonstrated"] == 0
    for same in [(gm.CumulativeHazard(200), 3), (gm.Reliability(200), np.exp(-3)), 0.015]:
        assert row(same)["demonstrated"] == hazard["demonstrated"]

    false = row((gm.Hazard(200), 0.012), bound="lower")
    assert false["target"] == "h(200) >= 0.012"
    assert_near(false, "demonstrated", gamma.cdf(gamma.ppf(0.1) / 1.2))
    for wrong in (false, row((gm.Hazard(200), 0.009))):
        assert wrong["wrongly_demonstrated"] == wrong["demonstrated"] > 0
