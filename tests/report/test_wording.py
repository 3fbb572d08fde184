import math

import pytest

import gemcmc as gm
from gemcmc.report import wording
from gemcmc.report.analysis import Analysis, Questions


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
    assert wording.figure(value) == shown


def test_a_high_reliability_and_a_narrow_interval_are_not_rounded_away():
    data = gm.Lifetimes([1000, 3000], counts=[10**8, 10**8])
    questions = Questions(quantities=[gm.Reliability(0.002), gm.MeanLife()])
    analysis = Analysis(gm.GeneralizedExponential(alpha=1).mle(data), questions)
    reliability, life = wording.answers(analysis)
    assert reliability.value.startswith(("99.9999", "99.99989"))
    assert (life.low, life.value, life.high) == ("1,999.7", "2,000.0", "2,000.3")


def test_a_long_tailed_posterior_is_told_by_its_median():
    # With no failures, lam is gamma(1.5, 300), so the mean life has the mean 600 and no variance.
    model = gm.GeneralizedExponential(alpha=1, lam=gm.Gamma(shape=1.5, rate=100))
    exact = model.integrate(gm.Lifetimes([200], failed=[0]))
    (answer,) = wording.answers(Analysis(exact, Questions(quantities=gm.MeanLife())))
    assert answer.value == "254"
    assert answer.remark.startswith("A median")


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
