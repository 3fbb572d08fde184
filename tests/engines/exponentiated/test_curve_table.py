"""The table of curves against the likelihood that it stands in for."""

import numpy as np
import pytest

import gemcmc as gm
from gemcmc.engines.exponentiated import curve_table
from gemcmc.engines.exponentiated.preparing import prepare
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood

X = np.sort(gm.datasets.load("ball_bearings").lower)
GE = gm.GeneralizedExponential()
TYPE_II = gm.Lifetimes.type2(X[:15], n=23)
DATA = {
    "type II": TYPE_II,
    "mixed": gm.Lifetimes.from_intervals([*X[4:18], 0, 90, 100], [*X[4:18], 42, 130, np.inf]),
    "late entry": gm.Lifetimes(X, entry=np.where(np.arange(23) % 2, X / 2, 0)),
    "huge counts": gm.Lifetimes(X, failed=X < 100, counts=np.full(23, 10**5)),
}


def errors(table, rows, law):
    log_alpha, log_lam, log_beta = np.broadcast_arrays(law.log_alpha, law.log_lam, law.log_beta)
    tabulated = table.given(log_lam, log_beta).at(log_alpha)
    return np.abs(tabulated - rows(law))


MODELS = {
    "GE": GE,
    "known beta": gm.ExponentiatedWeibull(beta=1.7),
    "known lam": gm.ExponentiatedWeibull(lam=0.01),
    "Weibull": gm.ExponentiatedWeibull(alpha=1),
}


@np.errstate(all="ignore")
def tabulated_errors(model, data):
    quadrature = prepare(model, data)
    rows, survey = quadrature.surface.likelihood, quadrature.survey
    table = curve_table.curve_table(rows, model.law(survey.logs_at(survey.depth < 6)))
    return errors(table, rows, model.law(survey.logs_at(survey.depth < 20)))


@pytest.mark.parametrize("name", DATA)
@pytest.mark.parametrize("model", ["GE", "known beta"])
def test_the_table_gives_the_likelihood_inside_its_span_and_beyond(model, name):
    found = tabulated_errors(MODELS[model], DATA[name])
    assert found.max() < 1e-6
    assert np.mean(found > 0) > 0.2  # so the table was used, and not only its fallback


@pytest.mark.parametrize("name", ["type II", "mixed"])
@pytest.mark.parametrize("model", ["known lam", "Weibull"])
def test_beta_may_be_free(model, name):
    found = tabulated_errors(MODELS[model], DATA[name])
    assert found.max() < 1e-6
    assert np.mean(found > 1e-12) > 0.2


@np.errstate(all="ignore")
def test_a_span_too_wide_for_a_polynomial_gets_no_table(monkeypatch):
    rows = ExponentiatedLikelihood.of(TYPE_II)
    law = GE.law({"alpha": np.zeros(5000), "lam": np.linspace(-400, -2, 5000)})
    assert curve_table.curve_table(rows, law) is None
    monkeypatch.setattr(curve_table, "MOST_ERROR", 100.0)
    assert errors(curve_table.curve_table(rows, law), rows, law).max() > 1e-3
