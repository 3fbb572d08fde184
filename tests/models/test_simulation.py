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


MODES = gm.CompetingModes(F.Weibull(), mode="cause")
BY_MODE = {"wear.beta": 4, "wear.scale": 10, "v1.2.beta": 1, "v1.2.scale": 15}


@pytest.mark.parametrize("scheme", [S.TypeI(9), S.Inspections([5, 9])], ids=repr)
def test_each_mode_fails_as_often_as_it_comes_first(scheme):
    data = MODES.simulate(BY_MODE, 4000, scheme=scheme, seed=1)
    causes, wear, shock = data.covariates["cause"], stats.weibull_min(4, 0, 10), stats.expon(0, 15)
    assert set(causes[data.right_censored]) == {None}
    for by in (5, 9):
        seen = int(np.sum((causes == "wear") & (data.upper <= by)))
        assert stats.binomtest(seen, 4000, wear.expect(shock.sf, ub=by)).pvalue > 0.01
    assert stats.binomtest(seen, 4000, wear.cdf(9)).pvalue < 0.01


def test_only_the_defective_fraction_fails_so_a_test_needs_an_end():
    model, truth = gm.LimitedFailure(F.Weibull()), {"beta": 2, "scale": 1, "fraction": 0.3}
    failures = model.simulate(truth, 2000, scheme=S.TypeI(100), seed=1).failures
    assert abs(failures - 600) < 3 * np.sqrt(2000 * 0.3 * 0.7)
    with pytest.raises(gm.GemcmcError, match="never end"):
        model.simulate(truth, 50, scheme=S.TypeII(40), seed=1)


def test_the_units_of_a_batch_share_its_effect():
    model = gm.Regression(F.LogNormal(sigma=0.1), batch="lot")
    data = model.simulate({"Intercept": 1, "batch_sd": 2}, 900, design={"lot": range(300)}, seed=1)
    logs = np.log(data.lower).reshape(3, 300)
    assert stats.kstest(logs.mean(axis=0), stats.norm(1, 2).cdf).pvalue > 0.01
    assert np.sqrt(logs.var(axis=0, ddof=1).mean()) == pytest.approx(0.1, 0.1)
