import math

import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import gemcmc as gm
from gemcmc.report.analysis import Fit
from gemcmc.report.questions import Questions
from gemcmc.report.requirements import as_requirements
from gemcmc.report.statements import rulings

# With 3 failures in 600 hours, the failure rate has the posterior gamma(3, 600).
RATE = stats.gamma(3, scale=1 / 600)


def fit_requiring(required):
    exact = gm.GeneralizedExponential(alpha=1).integrate([100, 200, 300])
    return Fit(exact, Questions(requirements=as_requirements(required)))


@pytest.mark.parametrize(
    ("text", "quantity", "sign", "limit"),
    [
        ("B10>2000", gm.Quantile(0.1), ">", 2000),
        (" L0.5 life >= 1e3 ", gm.Quantile(0.005), ">", 1000),
        ("R(500) ≥ 50%", gm.Reliability(500), ">", 0.5),
        ("R(5 | age 2)>.9", gm.Reliability(5, age=2), ">", 0.9),
        ("MTTF>8", gm.MeanLife(), ">", 8),
        ("h(100)<1e-4", gm.Hazard(100), "<", 1e-4),
        ("log(load) < -2", "log(load)", "<", -2),
    ],
)
def test_requirements_as_typed(text, quantity, sign, limit):
    (read,) = as_requirements(text)
    assert (read.quantity, read.sign, read.threshold) == (quantity, sign, limit)


@pytest.mark.parametrize(
    ("required", "chance", "outcome"),
    [
        ("B10>5", RATE.cdf(-math.log(0.9) / 5), "met"),
        ("R(20)>0.9", RATE.cdf(-math.log(0.9) / 20), "open"),
        ("h(1)<1e-3", RATE.cdf(1e-3), "missed"),
        ((gm.MeanLife(), "<", 200), RATE.sf(1 / 200), "open"),
        ("lam>0.004", RATE.sf(0.004), "open"),
    ],
)
def test_the_probability_is_the_conjugate_posteriors(required, chance, outcome):
    fit = fit_requiring(required)
    (answers,) = (each for each in (fit.parameters, *fit.cases) if each.verdicts)
    (verdict,) = answers.verdicts
    assert verdict.probability == pytest.approx(chance, abs=1e-4)
    assert rulings(answers)[0].outcome == outcome
    assert answers.bounds[verdict.label].side == ("lower" if verdict[1].is_minimum else "upper")


@pytest.mark.parametrize(
    ("required", "message"),
    [
        ("B10", "needs a quantity, then > or <"),
        ("B10>2,000", "no comma"),
        ("1<B10<2", "two limits"),
        ("B10>90%", "not a percentage"),
        ("B10>1e999", "too large"),
        ("B100>5", "strictly between"),
        ("R(5)>99", "as in 99%"),
        ("B10>-1", "always above 0"),
        ("life>5", "lam"),
        (5, "cannot be read"),
    ],
)
def test_a_bad_requirement_is_refused_with_its_cause(required, message):
    with pytest.raises(gm.GemcmcError, match=message):
        fit_requiring(required)


PIECES = [
    *"BRhH()<>=%|.,-+e 0159\n\0²٣",
    "age",
    "1e999",
    "mean life",
    "__import__('os')",
    "9" * 400,
]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join), st.sampled_from(["", ">1"]))
def test_any_text_is_read_or_gets_our_own_error(text, ending):
    try:
        (read,) = as_requirements(text + ending)
    except gm.GemcmcError as error:
        assert len(str(error)) < 1000  # noqa: PT017
    else:
        assert math.isfinite(read.threshold)
