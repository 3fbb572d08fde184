import math

import pytest

import gemcmc as gm
from gemcmc.report import numerals, wording
from gemcmc.report.analysis import Fit
from gemcmc.report.questions import Questions
from gemcmc.report.statements import statements


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (5.345965, "5.346"),
        (0.03, "0.03000"),
        (123456.7, "123457"),
        (9.99996, "10.00"),
        (-2.5e-7, "-2.500e-07"),
        (0.9999987, "0.9999987"),
        (math.nan, "-"),
        (math.inf, "inf"),
    ],
)
def test_figures(value, shown):
    assert numerals.figure(value) == shown


def test_a_bound_or_a_chance_is_never_rounded_in_its_own_favour():
    assert numerals.grouped(1999.6, 3, "lower") == "1,999"
    assert numerals.figure(1.2301e-7, 3, "upper") == "1.24e-07"
    assert numerals.figure(0.3, 3, "lower") == "0.300"
    assert numerals.as_percentage(0.98999, 3, "lower") == "98.9%"
    shown = [numerals.chance(p) for p in (0.94999, 0.95, 1.0, 0.0)]
    assert shown == ["94.9%", "95.0%", "over 99.9%", "under 0.1%"]


@pytest.mark.parametrize(
    ("label", "unit"),
    [
        ("Hours", "hours"),
        ("Time to failure (h)", "h"),
        ("cycles_to_failure", "cycles"),
        ("Life [1000 cycles]", "1000 cycles"),
        ("million revolutions", "million revolutions"),
        ("Life in thousands of hours", "units of 'Life in thousands of hours'"),
        ("age", "units of 'age'"),
        (None, "time units"),
    ],
)
def test_the_unit_of_time(label, unit):
    data = gm.Lifetimes([1.0])
    data.time_label = label
    assert wording.time_unit(data) == unit


def test_a_high_reliability_and_a_narrow_interval_are_not_rounded_away():
    data = gm.Lifetimes([1000, 3000], counts=[10**8, 10**8])
    questions = Questions(quantities=[gm.Reliability(0.002), gm.MeanLife()])
    fit = Fit(gm.GeneralizedExponential(alpha=1).mle(data), questions)
    reliability, life = statements(fit.cases[0])
    assert reliability.value.startswith(("99.9999", "99.99989"))
    assert (life.value, life.interval) == ("2,000.0", "1,999.7 to 2,000.3")


def test_a_long_tailed_posterior_is_told_by_its_median():
    # With no failures, lam is gamma(1.5, 300), so the mean life has the mean 600 and no variance.
    model = gm.GeneralizedExponential(alpha=1, lam=gm.Gamma(shape=1.5, rate=100))
    exact = model.integrate(gm.Lifetimes([200], failed=[0]))
    (answer,) = statements(Fit(exact, Questions(quantities=gm.MeanLife())).cases[0])
    assert answer.value == "254"
    assert answer.basis == "posterior median"


def test_each_kind_of_row():
    data = gm.Lifetimes.from_intervals(
        [5, 0, 2, 9], [5, 3, 4, math.inf], counts=[1, 1, 1, 1200], entry=[1, 0, 0, 0]
    )
    assert wording.data_rows(data, 9) == [
        "failed at 5, entered at 1",
        "failed by 3",
        "failed after 2 and by 4",
        "1,200 working at 9",
    ]


@pytest.mark.parametrize(
    ("model", "line"),
    [
        (gm.ExponentiatedWeibull(alpha=1, beta=1), "exponential, F(t) = 1 - exp(-lam t)"),
        (
            gm.ExponentiatedWeibull(alpha=1, beta=2),
            "Weibull, F(t) = 1 - exp(-lam t^beta), with beta = 2",
        ),
        (
            gm.ExponentiatedWeibull(beta=1),
            "generalized exponential, F(t) = (1 - exp(-lam t))^alpha",
        ),
    ],
)
def test_a_special_case_goes_by_its_own_name(model, line):
    assert wording.model_line(model) == line
