import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gemcmc as gm

F, S = gm.families, gm.schemes
LOADED = gm.Regression(F.Weibull(), "load + design")
TRUTH = {"beta": 2, "Intercept": 3, "load": -0.5, "design[T.b]": 1}
DESIGN = pd.DataFrame({"load": [1, 2, 1, 2], "design": list("aabb")})


def true_law(data):
    columns = data.covariates
    scale = np.exp(3 - 0.5 * columns["load"] + (columns["design"] == "b"))
    return stats.weibull_min(2, scale=scale)


@pytest.mark.parametrize(
    ("model", "truth", "law"),
    [
        (F.LogNormal(), {"sigma": 0.5, "scale": 7}, stats.lognorm(0.5, scale=7)),
        (F.Gamma(alpha=3), {"scale": 2}, stats.gamma(3, scale=2)),
        (F.Gamma(alpha=3), {"alpha": 1, "scale": 2}, stats.expon(scale=2)),
        (F.Weibull(), {"beta": 2, "lam": 0.25}, stats.weibull_min(2, scale=2)),
        (
            F.Weibull(scale=gm.LifePrior(0.5, 9)),
            {"beta": 2, "scale": 2},
            stats.weibull_min(2, 0, 2),
        ),
        (F.LogLogistic(scale=gm.LifePrior(0.5, 9)), {"beta": 2, "B50": 4}, stats.fisk(2, scale=4)),
        (gm.GeneralizedExponential(), {"alpha": 2, "scale": 5}, stats.exponweib(2, 1, scale=5)),
        (F.FromScipy(stats.fatiguelife), {"c": 1, "scale": 5}, stats.fatiguelife(1, scale=5)),
    ],
)
def test_one_sample_follows_scipys_law(model, truth, law):
    lives = model.simulate(truth, 2000, seed=1).lower
    assert stats.kstest(lives, law.cdf).pvalue > 0.01 > stats.kstest(1.2 * lives, law.cdf).pvalue


def test_each_unit_of_a_regression_has_its_own_law():
    data = LOADED.simulate(TRUTH, 2000, design=DESIGN, seed=1)
    assert data.covariates["design"].tolist() == list("aabb") * 500
    assert stats.kstest(true_law(data).cdf(data.lower), "uniform").pvalue > 0.01
    assert stats.kstest(true_law(data).cdf(data.lower[::-1]), "uniform").pvalue < 0.01
    assert LOADED.simulate(TRUTH, 2000, design=DESIGN, seed=1) == data


class HalfOfEach(S.Scheme):
    def observe(self, law, n, rng):
        return S.TypeII(n // 2).observe(law, n, rng)


@pytest.mark.parametrize(
    "scheme",
    [
        S.TypeII(300),
        S.ProgressiveHybrid([1] * 300, 20),
        S.Inspections([5, 10, 20]),
        S.LateEntry(10, follow_up=8),
        HalfOfEach(),
    ],
    ids=lambda scheme: type(scheme).__name__,
)
def test_a_censored_regression_gives_back_its_truth(scheme):
    data = LOADED.simulate(TRUTH, 600, design=DESIGN, scheme=scheme, seed=2)
    fit = LOADED.mle(data)
    assert data.units == 600 > data.exact.sum()
    for name, value in TRUTH.items():
        assert abs(fit.estimate(name) - value) < 3.5 * fit.sd(name) < 1


@pytest.mark.parametrize(
    ("truth", "options", "message"),
    [
        (TRUTH, {"n": 8}, "depends on 'load'"),
        (TRUTH, {}, "number of units"),
        (TRUTH, {"design": DESIGN, "n": 3}, "has 4 rows"),
        (TRUTH, {"design": [1, 2]}, "DataFrame or a mapping"),
        ({"beta": 2}, {"design": DESIGN}, "no value for Intercept"),
        (TRUTH | {"lode": 1}, {"design": DESIGN}, "A name in truth"),
        (None, {"design": DESIGN}, "Intercept.*improper"),
        (20, {}, "n="),
    ],
)
def test_what_cannot_be_simulated_is_refused_by_name(truth, options, message):
    with pytest.raises(gm.GemcmcError, match=message):
        LOADED.simulate(truth, **options)
