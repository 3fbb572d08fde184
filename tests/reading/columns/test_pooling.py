"""A warning when a column splits the lives, and none when it does not."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import gemcmc as gm
from gemcmc.reading.columns.split_test import _peak, split_by

OVENS = """Oven (C),Shift,Hours,Status
90,a,4100,F\n90,b,5600,F\n90,a,7000,S\n120,b,520,F\n120,a,790,F\n120,b,940,F
160,a,71,F\n160,b,88,F\n160,a,130,F"""


def test_the_warning_names_the_column_and_its_advice_settles_it(read):
    with pytest.warns(gm.PoolingWarning, match=r"gm.Regression\(family, '`Oven \(C\)`'\)") as said:
        read(OVENS)
    assert said[0].message.columns == ("Oven (C)",)
    assert "--by 'Oven (C)' to fit each group, or --formula '`Oven (C)`'" in said[0].message.flag
    assert read(OVENS, keep="Oven (C)") == read(OVENS, ignore="Oven (C)")


def test_a_column_that_only_follows_a_kept_one_adds_nothing():
    rng = np.random.default_rng(1)
    hot = np.arange(60) % 2
    frame = pd.DataFrame({"time": rng.weibull(2, 60) * 10.0**hot, "hot": hot, "rig": 1 - hot})
    gm.read_lifetimes(frame, keep="hot", failed="all")
    frame["time"] *= 5.0 ** (design := np.arange(60) // 30)
    with pytest.warns(gm.PoolingWarning) as said:
        gm.read_lifetimes(frame.assign(design=design), keep="hot", failed="all")
    assert said[0].message.columns == ("design",)


def test_columns_that_follow_from_the_life_are_not_groups():
    time = np.sort(np.random.default_rng(2).weibull(2, 40)) * 100
    columns = {"no": np.arange(40), "y": time * 3.7, "band": time // 20, "failed": time < 120}
    columns["fate"] = np.where(time < 120, "scrapped", "sold")
    assert gm.read_lifetimes(pd.DataFrame({"time": time, **columns})).units == 40


def test_a_slight_difference_is_not_plain_however_sure():
    rng, lot = np.random.default_rng(3), np.arange(6000) % 2
    frame = pd.DataFrame({"time": rng.weibull(1, 6000), "lot": lot})
    gm.read_lifetimes(frame.assign(time=frame["time"] * 1.25**lot))
    with pytest.warns(gm.PoolingWarning):
        gm.read_lifetimes(frame.assign(time=frame["time"] * 2.0**lot))


def test_cohorts_watched_to_different_ages_are_not_groups_under_a_bathtub():
    rng, lot = np.random.default_rng(5), np.arange(1200) % 3
    lives = np.where(rng.random(1200) < 0.25, rng.weibull(0.5, 1200) / 20, rng.weibull(4, 1200))
    stop = np.array([0.3, 0.8, 1.2])[lot]
    frame = pd.DataFrame({"time": np.minimum(lives, stop), "failed": lives < stop, "lot": lot})
    data = gm.read_lifetimes(frame)
    assert split_by(data, np.ones((1200, 1)), np.eye(3)[lot, 1:]).p_value < 1e-4


def test_the_gain_is_that_of_scipys_log_logistic():
    lower, upper = np.array([[0, 2, 3, 5, 4, 9, 7, 12], [2, 2, 6, 5, np.inf, 9, 11, np.inf]])
    counts, entry = np.array([[1, 2, 3, 1, 2, 1, 2, 4], [0, 0, 1, 0, 2, 0, 3, 0]])
    data = gm.Lifetimes.from_intervals(lower, upper, counts=counts, entry=entry)
    design = np.column_stack([np.ones(8), np.arange(8) // 4])

    def best(columns):
        def cost(point):
            law = stats.fisk(np.exp(point[0]), scale=np.exp(columns @ point[1:]))
            chance = np.where(lower == upper, law.pdf(lower), law.cdf(upper) - law.cdf(lower))
            return -counts @ np.log(chance / (1 - law.cdf(entry)))

        return -optimize.minimize(cost, np.ones(1 + columns.shape[1])).fun

    gain = _peak(data, design)[0] - _peak(data, design[:, :1])[0]
    assert gain == pytest.approx(best(design) - best(design[:, :1]), abs=0.01)


@pytest.mark.parametrize(("ratio", "holds"), [(1, True), (2, False)])
def test_the_test_keeps_its_level(ratio, holds):
    rng, group, runs = np.random.default_rng(4), np.arange(16) % 2, 300
    found = 0
    for _ in range(runs):
        lives = rng.weibull(1.5, 16) * ratio**group
        data = gm.Lifetimes(np.minimum(lives, 1.5), failed=lives < 1.5)
        found += split_by(data, np.ones((16, 1)), 1.0 * group[:, None]).p_value < 0.05
    assert (found < 0.05 * runs + 3 * np.sqrt(0.05 * 0.95 * runs)) == holds
