import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from tests.analyses.designs import TIMES

EXPONENTIAL = gm.families.Exponential()
STOPPED = gm.Lifetimes.type2(TIMES[:6], n=10)


def test_the_next_failure_of_a_type_2_test_has_lawless_interval():
    exposure = STOPPED.counts @ STOPPED.lower
    found = gm.predict_failure(EXPONENTIAL.integrate(STOPPED))
    assert found.interval(0.9) == pytest.approx(
        stats.lomax(6, scale=exposure / 4).interval(0.9), rel=1e-3
    )
    assert "the next failure, of 4 units running at the age 47.03" in repr(found)
    assert "An extrapolation" in found.note


@pytest.mark.parametrize(
    ("units", "k"), [(7, 1), (7, 3), (7, "last"), (150, 1), (150, 60), (150, "last")]
)
def test_units_of_unlike_ages_fail_in_the_simulated_order(units, k):
    post = gm.families.Weibull().sample(TIMES, draws=1000, seed=1)
    ages, rng = np.linspace(0, 100, units), np.random.default_rng(2)
    beta, scale = (post.draws[name].reshape(-1, 1) for name in ("beta", "scale"))
    lives = scale * ((ages / scale) ** beta + rng.exponential(size=(4000, units))) ** (1 / beta)
    ordered, shares = np.sort(lives - ages), np.array([0.05, 0.5, 0.95])
    found = gm.predict_failure(post, k, ages=ages)

    def worst(place):
        errors = found.cdf(np.quantile(ordered[:, place], shares)) - shares
        return np.max(np.abs(errors) / np.sqrt(shares * (1 - shares) / 4000))

    place = -1 if k == "last" else k - 1
    assert worst(place) < 4
    assert worst(place - units // 7 if place else 1) > 6  # control


@pytest.mark.parametrize("k", [0, 5, 1.5, "next"])
def test_a_failure_that_cannot_come_is_refused(k):
    with pytest.raises(gm.GemcmcError, match="k"):
        gm.predict_failure(EXPONENTIAL.integrate(STOPPED), k)


@pytest.mark.parametrize(
    ("hot", "k", "error"), [(3, 3, 1e-4), (3, 4, 1e-4), (3, 102, 1e-4), (60, 61, 0.02)]
)
def test_a_few_hot_units_fail_first_and_the_rest_take_their_time(hot, k, error):
    """The last is past the exact sum's reach, and at the step between the two kinds of unit."""
    data = gm.Lifetimes(TIMES, covariates={"heat": np.zeros(len(TIMES))})
    model = gm.Regression(EXPONENTIAL, "heat", coefficients={"heat": -8})
    post = model.sample(data, draws=500, seed=1)
    fleet = {"ages": [0, 0], "counts": [hot, 100], "covariates": {"heat": [1, 0]}}
    found, shares = gm.predict_failure(post, k, **fleet), np.array([0.05, 0.5, 0.95])
    means = np.exp(post.draws["Intercept"].reshape(-1, 1) - np.array([8, 0]))
    for share in shares:
        chances, first = -np.expm1(-found.ppf(share) / means), np.arange(hot + 1)
        terms = stats.binom.pmf(first, hot, chances[:, :1])
        terms *= stats.binom.sf(k - 1 - first, 100, chances[:, 1:])
        assert terms.sum(axis=1).mean() == pytest.approx(share, abs=error)
