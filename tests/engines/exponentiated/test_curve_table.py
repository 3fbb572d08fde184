"""The table of lam's curves against the likelihood that it stands in for."""

import numpy as np
import pytest

import gemcmc as gm
from gemcmc.engines.exponentiated import curve_table
from gemcmc.engines.exponentiated.curve_table import CurveTable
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
    tabulated = table.given(law.log_lam, law.log_beta).at(law.log_alpha)
    return np.abs(tabulated - rows(law))


@pytest.mark.parametrize("name", DATA)
@pytest.mark.parametrize("model", [GE, gm.ExponentiatedWeibull(beta=1.7)], ids=["GE", "EW"])
def test_the_table_gives_the_likelihood_inside_its_span_and_beyond(model, name):
    quadrature = prepare(model, DATA[name])
    rows, grid = quadrature.surface.likelihood, quadrature.grid
    table = CurveTable(rows, model.law(quadrature.extremes(6)))
    found = errors(table, rows, model.law(grid.logs_at(grid.depth < 20)))
    assert found.max() < 1e-6
    assert np.mean(found > 0) > 0.2  # so the table was used, and not only its fallback


@np.errstate(all="ignore")
def test_cells_too_wide_for_a_cubic_are_left_to_the_likelihood(monkeypatch):
    rows = ExponentiatedLikelihood.of(TYPE_II)
    span = GE.law({"alpha": np.zeros(2), "lam": np.array([-100.0, -2.0])})
    law = GE.law({"alpha": np.zeros(5000), "lam": np.linspace(-100, -2, 5000)})
    assert errors(CurveTable(rows, span), rows, law).max() < curve_table.MOST_ERROR
    monkeypatch.setattr(curve_table, "MOST_ERROR", np.inf)
    assert errors(CurveTable(rows, span), rows, law).max() > 1e-3
