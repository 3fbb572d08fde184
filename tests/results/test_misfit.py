import pickle

import numpy as np
import pytest
from scipy import stats

import gemcmc as gm

WEIBULL = gm.families.Weibull()
SHARES = (np.arange(60) + 0.5) / 60
AGES = np.append(stats.weibull_min(1.5, scale=100).ppf(SHARES), 1000)
PLATEAU = gm.Lifetimes(AGES, failed=AGES < 1000, counts=[1] * 60 + [340])
BATHTUB = np.append(stats.weibull_min(0.5, scale=10).ppf(SHARES[::2]), 80 + 10 * SHARES[::2])


@pytest.mark.parametrize("engine", ["sample", "integrate", "lindley", "mle"])
def test_every_engine_says_where_a_plateau_misfits_and_what_to_try(engine):
    fit = getattr(WEIBULL, engine)(PLATEAU, **{"seed": 1} if engine == "sample" else {})
    with pytest.warns(gm.MisfitWarning, match="does not fit.* after the age .*gm.LimitedFailure"):
        fit.bound(gm.Quantile(0.1))
    assert "--limited-failure" in fit.misfit.for_command_line()
    assert str(pickle.loads(pickle.dumps(fit)).misfit) == str(fit.misfit)


@pytest.mark.parametrize(
    ("engine", "ask"),
    [
        ("sample", repr),
        ("sample", lambda fit: fit.draws["beta"]),
        ("sample", lambda fit: fit.log_draws["beta"]),
        ("sample", lambda fit: fit.summary(by_chain=True)),
        ("sample", lambda fit: fit.resample(3)),
        ("sample", lambda fit: gm.forecast_failures(fit, horizon=9, simulations=100)),
        ("integrate", gm.predict_life),
        ("integrate", gm.predict_failure),
        ("mle", lambda fit: fit.distribution()),
        ("mle", lambda fit: fit.covariance),
        ("mle", lambda fit: fit.profile("beta", 1)),
        ("mle", lambda fit: gm.contrast(WEIBULL.mle(AGES[:60]), fit).sd(gm.Outlasts())),
    ],
)
def test_no_way_to_an_answer_escapes_it(engine, ask):
    fit = getattr(WEIBULL, engine)(
        PLATEAU, **{"seed": 1, "draws": 1000} if engine == "sample" else {}
    )
    with pytest.warns(gm.MisfitWarning):
        ask(fit)


def test_a_bathtub_is_named():
    assert "bathtub" in str(WEIBULL.mle(BATHTUB).misfit)
    assert "gm.CompetingModes" in WEIBULL.mle(BATHTUB).misfit.fix


def test_a_prior_or_a_known_value_is_blamed_before_the_family():
    lives = AGES[:60]
    assert WEIBULL.integrate(lives).misfit is None
    sure = gm.families.Weibull(beta=gm.LogNormal(median=5, sigma=0.01))
    assert "the priors are the cause" in str(sure.integrate(lives).misfit)
    assert "the priors" not in str(sure.integrate(PLATEAU).misfit)
    fixed = gm.families.Weibull(beta=5).mle(lives).misfit
    assert "with beta fixed at 5" in fixed.problem
    assert "leaving it free" in fixed.fix


def test_a_regression_is_checked_on_its_residuals_and_its_views_share_the_verdict():
    load = np.repeat([1.0, 2.0, 3.0], 60)

    def fitted(log_scale):
        data = gm.Lifetimes(np.tile(AGES[:60], 3) * np.exp(log_scale), covariates={"load": load})
        return gm.Regression(WEIBULL, "load").mle(data)

    assert fitted(-4 * load).misfit is None
    with pytest.warns(gm.MisfitWarning, match="each unit's own fitted B.*formula"):
        fitted(8.0 * (load == 2)).at(load=1).estimate("scale")


def test_an_answer_past_the_oldest_unit_says_so_in_the_summary():
    fit = WEIBULL.mle(gm.Lifetimes.type1(AGES[:12], n=60, stop=40))
    asked = [gm.Quantile([0.1, 0.5]), gm.Reliability(30, age=[0, 20]), "beta"]
    noted = "An extrapolation: the data reach only to 40."
    assert fit.summary(asked)["note"].tolist() == ["", noted, "", noted, ""]
