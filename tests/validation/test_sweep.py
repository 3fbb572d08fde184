import pytest

import gemcmc as gm
from validation import integrator, sweep
from validation.problems import problem
from validation.sweep_reasons import label_if_true

SMALL = next(
    case
    for case in map(problem, range(0, 5000, 10))
    if case.family == "GE" and 15 < len(case.lower) < 60 and "default/default" in case.traits[-1]
)


def test_a_slice_of_the_sweep_passes():
    section = sweep.run(full=False, workers=1)
    assert section.passed, str(section)


def test_the_slow_integrator_agrees_with_quadrature():
    exact = SMALL.model().integrate(SMALL.data()).estimate(gm.Reliability(SMALL.age))
    assert integrator.mean_reliability(SMALL) == pytest.approx(exact, abs=integrator.TOLERANCE)


def test_draws_from_another_posterior_fail_the_sweep():
    data = SMALL.data()
    exact = SMALL.model().integrate(data)
    other = gm.GeneralizedExponential(alpha=gm.Gamma(shape=2, rate=0)).sample(data, seed=1)
    outcome = sweep.Outcome(
        SMALL.seed, distances={"other": sweep.distances(other, exact, SMALL.age)}
    )
    assert not sweep.summarise([outcome]).passed


def test_a_false_reason_and_a_foreign_error_are_faults(monkeypatch):
    assert label_if_true(SMALL, "no unit failed, so nothing limits life from above") is None
    monkeypatch.setattr(gm.GeneralizedExponential, "integrate", lambda *_: 1 / 0)
    assert "ZeroDivisionError" in sweep.attempt(SMALL.seed).faults[0]
