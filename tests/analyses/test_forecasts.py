import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from tests.analyses.designs import CASES, KINDS, MODELS, TIMES, standard_errors_from

GE = gm.GeneralizedExponential


@pytest.fixture(scope="module")
def post():
    return GE().sample(KINDS["mixed"], seed=1)


def test_intervals_cover():
    """With the truth drawn from the prior, the coverage is exact for any sample size."""
    model = GE(alpha=gm.Gamma(shape=6, rate=3), lam=gm.Gamma(shape=6, rate=6))
    rng, hits = np.random.default_rng(1), {"forecast": [], "plug-in": [], "life": []}
    ages = np.repeat([0.15, 0.3, 0.45], 200)
    for _ in range(80):
        law = gm.genexp(alpha=rng.gamma(6, 1 / 3), lam=rng.gamma(6, 1 / 6))
        lives = law.rvs(len(ages), rng)
        data = gm.Lifetimes(np.minimum(lives, ages), failed=lives <= ages)
        future = np.sum((lives > ages) & (lives <= ages + 1))
        post = model.sample(data, draws=500, seed=rng)
        low, high = gm.forecast_failures(post, horizon=1, simulations=2000, seed=rng).interval(0.8)
        hits["forecast"].append(low <= future <= high)
        low, high = gm.predict_life(post).interval(0.8)
        hits["life"].append(low <= law.rvs(random_state=rng) <= high)

        fitted = gm.genexp(**{name: draws.mean() for name, draws in post.draws.items()})
        chance = 1 - fitted.conditional_sf(1, ages[lives > ages])
        spread = stats.norm.ppf(0.9) * np.sqrt(chance @ (1 - chance))
        hits["plug-in"].append(abs(future - chance.sum()) <= spread)
    assert abs(standard_errors_from(hits["forecast"], 0.8)) < 3
    assert abs(standard_errors_from(hits["life"], 0.8)) < 3
    assert standard_errors_from(hits["plug-in"], 0.8) < -6  # control: known parameters


def test_the_count_has_its_exact_distribution():
    data = gm.Lifetimes.type1(TIMES[:8], n=30, stop=70)
    forecast = gm.forecast_failures(GE(alpha=1).integrate(data), horizon=90, seed=2)
    lam = stats.gamma(8, scale=1 / (data.counts @ data.lower))
    chances = -np.expm1(-90 * lam.ppf((np.arange(4000) + 0.5) / 4000))

    def worst(chances):
        counts = range(2, 14)
        exact = [stats.binom.sf(count, 22, chances).mean() for count in counts]
        found = (forecast.draws > count for count in counts)
        return np.abs([*map(standard_errors_from, found, exact)]).max()

    assert worst(chances) < 4
    assert worst(chances.mean()) > 10  # control: chance alone
    assert forecast.units == 22
    assert forecast.probability(above=7) == np.mean(forecast.draws > 7)
    assert forecast.probability(above=forecast.bound(0.9)) <= 0.1
    assert forecast.probability(above=forecast.bound(0.9) - 1) > 0.1
    assert forecast.probability(above=forecast.bound(0.9, "lower") - 1) >= 0.9


@pytest.mark.parametrize(("model", "kind"), CASES)
def test_the_mean_adds_up_each_units_own_chance(model, kind):
    post = MODELS[model].sample(KINDS[kind], draws=1000, seed=1)
    ages, counts = np.array([0.0, 30.0, 200.0]), np.array([10**9, 5 * 10**8, 10**9])
    forecast = gm.forecast_failures(
        post, horizon=25, ages=ages, counts=counts, simulations=4000, seed=1
    )
    expected = (1 - post.values(gm.Reliability(25, age=ages))) @ counts
    assert forecast.mean == pytest.approx(expected.mean(), rel=1e-6)
    chance = np.sqrt(forecast.mean / 4000)
    assert abs(forecast.draws.mean() - forecast.mean) < 4 * chance


def test_pooling_many_ages_changes_nothing_that_matters(post):
    ages = np.random.default_rng(1).exponential(40, 3000)
    forecast = gm.forecast_failures(post, horizon=5, ages=ages, simulations=200, seed=1)
    law = gm.genexp(**{name: draws.reshape(-1, 1)[::100] for name, draws in post.draws.items()})
    expected = (1 - law.conditional_sf(5, ages)).sum(axis=1).mean()
    assert abs(forecast.mean - expected) < 0.02 * np.sqrt(expected)


def test_horizons_share_their_futures_and_keep_their_order(post):
    forecast = gm.forecast_failures(post, horizon=[40, 10, 1e9], simulations=500, seed=1)
    assert np.all(forecast.draws[:, 1] <= forecast.draws[:, 0])
    assert np.all(forecast.draws[:, 2] == 18)
    assert forecast.summary().index.tolist() == [40, 10, 1e9]
    assert "18 running units" in repr(forecast)


@pytest.mark.filterwarnings("ignore:The baseline gives negative lives")
def test_a_new_unit_may_fail_below_a_baselines_zero():
    post = gm.ReversedHazard(stats.norm(10, 50)).sample(TIMES, draws=1000, seed=1)
    forecast = gm.forecast_failures(post, horizon=5, ages=0, simulations=4000, seed=1)
    assert forecast.mean == pytest.approx(1 - post.estimate(gm.Reliability(5)))


def test_the_seed_repeats_the_forecast(post):
    first = gm.forecast_failures(post, horizon=10, simulations=100)
    again = gm.forecast_failures(post, horizon=10, simulations=100, seed=first.seed)
    assert np.array_equal(first.draws, again.draws)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon must be positive"),
        ({"horizon": []}, "horizon"),
        ({"horizon": np.nan}, "horizon"),
        ({"horizon": None}, "horizon"),
        ({"ages": [5, -1]}, "ages has -1"),
        ({"ages": []}, "nothing to forecast"),
        ({"counts": 5}, "without ages"),
        ({"ages": [1, 2], "counts": [1, 2, 3]}, "counts"),
        ({"ages": 1, "counts": 1.5}, "counts"),
        ({"simulations": 10**9}, "limit"),
        ({"prob": 95}, "0.95"),
    ],
)
def test_bad_options_are_refused(post, options, message):
    with pytest.raises(gm.GemcmcError, match=message):
        gm.forecast_failures(post, **{"horizon": 10, **options})


def test_a_forecast_needs_a_posterior_and_a_fleet():
    with pytest.raises(gm.GemcmcError, match="whole posterior"):
        gm.forecast_failures(GE().mle(KINDS["mixed"]), horizon=1)
    with pytest.raises(gm.GemcmcError, match="No units are still running"):
        gm.forecast_failures(GE().integrate(TIMES), horizon=1)
