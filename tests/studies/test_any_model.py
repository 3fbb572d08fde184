"""Studies, plans and calibration of models other than the papers'."""

from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import numpy as np
import pytest
from scipy import special, stats

import gemcmc as gm
from gemcmc.studies import Estimator, Study, compare_plans

F, S = gm.families, gm.schemes
RUN = {"seed": 1, "workers": 1, "progress": False}
# With sigma known, this is least squares on the logs, where everything has a closed form.
LINE = gm.Regression(F.LogNormal(sigma=0.5), "width", coefficients="flat")
TRUTH, WIDTHS = {"Intercept": 2, "width": -1}, {"width": [0, 1, 2, 3]}


def test_a_family_that_is_implied_by_its_distribution():
    law = F.LogNormal().law({"sigma": np.log(0.5), "scale": np.log(7)})
    study = Study(truth=law, n=6, estimators="mle", quantities="sigma", prob=None)
    row = study.run(60, **RUN).iloc[0]
    expected = 0.5 * np.sqrt(2 / 6) * special.gamma(3) / special.gamma(2.5)
    assert abs(row["mean"] - expected) < 3 * row["mean_se"] < abs(row["mean"] - 0.55)


def test_a_regressions_coefficient_and_its_life_at_a_condition():
    quantities = ["width", gm.Quantile(0.5)]
    given = {"truth": TRUTH, "model": LINE, "design": WIDTHS, "n": 8, "at": {"width": -1}}
    table, raw = Study(**given, estimators="mle", quantities=quantities).run(60, keep=True, **RUN)
    assert table["truth"].tolist() == pytest.approx([-1, np.exp(3)])
    assert table["true width"].tolist() == [-1, -1]
    sd = 0.5 / np.sqrt(10)
    assert table["width"][0] == pytest.approx(2 * 1.959964 * sd, 1e-4)
    slopes, lives = (raw["estimate"][raw["quantity"] == label] for label in ("width", "B50"))
    assert stats.kstest(slopes, stats.norm(-1, sd).cdf).pvalue > 0.01
    assert stats.kstest(np.log(lives), stats.norm(3, 0.5 * np.sqrt(0.75)).cdf).pvalue > 0.01


def test_an_estimator_that_is_told_a_coefficient_and_one_of_the_users_own():
    def least_squares(data):
        slope, intercept = np.polyfit(data.covariates["width"], np.log(data.lower), 1)
        return {"Intercept": intercept, "width": slope}

    estimators = {"mle": "mle", "own": least_squares, "told": Estimator("mle", known="width")}
    given = {"truth": TRUTH, "model": LINE, "design": WIDTHS, "at": {"width": 5}}
    table = Study(**given, estimators=estimators, quantities=gm.Quantile(0.1)).run(10, **RUN)
    assert table["mean"][0] == pytest.approx(table["mean"][1], 1e-5)
    assert table["width"][2] < table["width"][0] / 2


def test_a_regression_survives_the_journey_to_a_worker_and_a_checkpoint(tmp_path):
    def study(design):
        return Study(truth=TRUTH, model=LINE, design=design, estimators="mle")

    table = study(WIDTHS).run(3, checkpoint=tmp_path, **RUN)
    sent = cloudpickle.loads(cloudpickle.dumps(study(WIDTHS)))
    with ThreadPoolExecutor(2) as pool:
        assert sent.run(3, seed=1, executor=pool).equals(table)
    assert sent.run(3, checkpoint=tmp_path, **RUN).equals(table)
    with pytest.raises(gm.GemcmcError, match="different study"):
        study({"width": [0, 2, 1, 3]}).run(3, checkpoint=tmp_path, **RUN)


def test_plans_that_differ_in_their_designs():
    plans = [WIDTHS, ({"width": [0, 0, 3, 3]}, S.Complete())]
    table = compare_plans(TRUTH, plans, "width", model=LINE, replications=2, **RUN)
    assert table["design"].tolist() == [1, 2]
    assert table["width"].tolist() == pytest.approx(1.959964 / np.sqrt([5, 9]), 1e-3)


def test_a_question_about_life_needs_a_condition_and_a_condition_a_regression():
    with pytest.raises(gm.GemcmcError, match=r"at\b"):
        compare_plans(TRUTH, [WIDTHS], gm.Quantile(0.1), model=LINE, replications=2, **RUN)
    with pytest.raises(gm.GemcmcError, match="no covariates"):
        Study(truth={"alpha": 1, "lam": 1}, n=5, estimators="mle", at={"width": 1})


def test_a_regression_is_calibrated_and_fails_on_lives_from_another_law():
    class Stretched(S.Scheme):
        def observe(self, law, n, rng):
            return gm.Lifetimes(2 * law.rvs(n, rng))

    priors = {"Intercept": gm.Normal(mean=2, sd=1), "width": gm.Normal(mean=0, sd=1)}
    model = gm.Regression(F.Weibull(beta=2), "width", coefficients=priors)
    given = {"design": WIDTHS, "n": 12, "replications": 25, "draws": 200, "seed": 1}
    check = gm.calibrate(model, scheme=S.TypeII(9), **given)
    assert check.passed
    assert list(check.ranks)[:2] == ["Intercept", "width"]
    assert not gm.calibrate(model, scheme=Stretched(), **given).passed
