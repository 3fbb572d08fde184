import math

import numpy as np
import pytest
from scipy import integrate, stats

import gemcmc as gm

GE = gm.GeneralizedExponential


@pytest.fixture(scope="module", params=["integrate", "sample", "lindley", "mle"])
def result(request, bearings):
    options = {"seed": 1, "draws": 500} if request.param == "sample" else {}
    return getattr(GE(lam=gm.Gamma(shape=3, rate=90)), request.param)(bearings, **options)


@pytest.mark.parametrize(("alpha", "beta"), [(5, 1), (0.15, 4), (30, 0.4)])
def test_each_quantity_matches_scipy(alpha, beta):
    law = gm.expweibull(alpha=alpha, lam=20.0**-beta, beta=beta)
    frozen = stats.exponweib(alpha, beta, scale=20)
    expected = {
        gm.Reliability(25): frozen.sf(25),
        gm.Reliability(5, age=25): frozen.sf(30) / frozen.sf(25),
        gm.Hazard(25): frozen.pdf(25) / frozen.sf(25),
        gm.CumulativeHazard(25): -frozen.logsf(25),
        gm.Quantile(0.1): frozen.ppf(0.1),
        gm.MeanLife(): frozen.expect(lambda x: x, epsabs=0, epsrel=1e-10),
        gm.MeanLife(age=25): integrate.quad(frozen.sf, 25, np.inf)[0] / frozen.sf(25),
    }
    for quantity, value in expected.items():
        assert quantity.value(law) == pytest.approx(value, rel=1e-7), quantity.label


@pytest.mark.parametrize("age", [1e-9, 1e3, 1e6, 1e12])
def test_an_exponential_unit_never_ages(age):
    law = gm.genexp(alpha=1, lam=0.5)
    assert gm.MeanLife(age).value(law) == pytest.approx(2, rel=1e-7)
    assert gm.Reliability(2, age=age).value(law) == pytest.approx(math.exp(-1), rel=1e-11)


def test_moments_under_a_baseline_exist_only_if_the_baselines_do():
    law = gm.ReversedHazard(stats.lomax(1.8)).law({"alpha": np.log(2)})
    assert law.mean() == pytest.approx(2 / 0.8 - 1 / 2.6, rel=1e-7)  # the larger of two
    with pytest.raises(gm.UndefinedEstimateError, match="not finite"):
        law.var()


def test_arrays_of_times_give_arrays_of_answers(result):
    quantity = gm.Reliability([[0], [50]], age=[0, 10, 20])
    estimates, (low, high) = result.estimate(quantity), result.interval(quantity)
    assert estimates.shape == low.shape == high.shape == (2, 3)
    assert estimates[1, 2] == result.estimate(gm.Reliability(50, age=20))
    assert np.array([estimates[0], low[0], high[0]]) == pytest.approx(1)
    assert np.all((low[1] > 0) & (low[1] < estimates[1]) & (estimates[1] < high[1]) & (high[1] < 1))


@pytest.mark.parametrize("quantity", ["alpha", gm.Reliability(30), gm.Quantile(0.1)], ids=str)
def test_bounds_and_probabilities_are_inverses(result, quantity):
    lower, upper = result.bound(quantity, 0.9), result.bound(quantity, 0.9, side="upper")
    assert (lower, upper) == pytest.approx(result.interval(quantity, 0.8, "equal-tailed"))
    assert result.probability(quantity, above=lower) == pytest.approx(0.9, abs=1e-3)
    assert result.probability(quantity, above=lower, below=upper) == pytest.approx(0.8, abs=1e-3)
    assert result.probability(quantity, above=0) == pytest.approx(1)


def test_a_function_or_a_subclass_works_like_a_built_in(result):
    class Failed(gm.Quantity):
        range = "probability"

        def value(self, law):
            return law.cdf(50)

    def failed(alpha, lam):
        return (1 - np.exp(-50 * lam)) ** alpha

    expected = 1 - result.estimate(gm.Reliability(50))
    assert result.estimate(Failed()) == pytest.approx(expected, rel=1e-6)
    assert result.estimate(failed) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "function",
    [
        lambda alpha, lam: math.sqrt(alpha) ** 2,
        lambda alpha, lam: alpha if alpha > lam else lam,
        lambda alpha, lam: np.max([alpha, lam]),
        lambda **parameters: parameters["alpha"],
    ],
)
def test_functions_written_for_single_numbers_are_applied_to_each_draw(bearings, function):
    post = GE().sample(bearings, draws=250, seed=1)
    assert post.values(function) == pytest.approx(post.draws["alpha"])


def test_a_reliability_that_rounds_to_one_is_still_a_number():
    fit = GE().mle(gm.genexp(alpha=5000, lam=0.1).rvs(50, random_state=1))
    ages = gm.Reliability(np.arange(1.0, 41.0))
    assert np.all(fit.estimate(ages) == 1)
    assert np.all(fit.bound(ages) > 0.999)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: gm.Reliability(-1), "not negative"),
        (lambda: gm.Reliability("50"), "not '50'"),
        (lambda: gm.Reliability([[1], [1, 2]]), "needs t"),
        (lambda: gm.Reliability([1, 2], age=[1, 2, 3]), "one for each time"),
        (lambda: gm.Hazard([]), "needs t"),
        (lambda: gm.Quantile(10), "0.1 for B10"),
        (lambda: gm.MeanLife(np.nan), "finite"),
        (lambda: "beta", "one of 'alpha', 'lam'"),
        (lambda: gm.MeanLife, "not a quantity"),
        (lambda: lambda a, b: a, "Name them alpha"),
        (lambda: lambda alpha: [alpha, alpha], "one real number"),
        (lambda: lambda alpha: np.log(-alpha), "not a number"),
    ],
)
def test_bad_quantities_say_why(bearings, build, message):
    with pytest.raises(gm.GemcmcError, match=message):
        GE().mle(bearings).estimate(build())


@pytest.mark.parametrize(
    "call",
    [
        "Quantile(0.1)",
        "Quantile(0.001)",
        "Reliability(500)",
        "Reliability(50, age=20.5)",
        "Hazard(1e-05)",
        "CumulativeHazard(3)",
        "MeanLife()",
        "MeanLife(age=7)",
    ],
)
def test_a_printed_label_leads_to_its_quantity(result, call):
    with pytest.raises(gm.GemcmcError) as caught:
        result.estimate(eval(f"gm.{call}").label)
    assert f"gm.{call}" in str(caught.value)


def test_an_anonymous_function_is_not_labelled_like_the_parameter():
    assert gm.Function(lambda alpha: alpha).label == "function"


def test_a_function_of_a_parameter_that_the_model_lacks_is_warned_of(bearings):
    fit = gm.ReversedHazard(stats.expon(scale=30)).integrate(bearings)
    with pytest.warns(gm.GemcmcWarning, match="has no lam"):
        fit.estimate(lambda alpha, lam: alpha / lam)
    assert fit.estimate(lambda **all: all["alpha"]) == pytest.approx(fit.estimate("alpha"))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.resample(3, seed=-1), "seed must be"),
        (lambda fit: gm.schemes.Complete().observe(fit.distribution(), 3, -1), "seed must be"),
        (lambda fit: fit.density("alpha", "x"), "values must be"),
        (lambda fit: fit.density("alpha", [1, np.nan]), "values must be"),
        (lambda fit: fit.interval(lambda alpha: np.inf * (alpha - 5)), "is infinite"),
    ],
)
def test_a_bad_question_gets_our_own_error(bearings, ask, message):
    with pytest.raises(gm.GemcmcError, match=message):
        ask(gm.GeneralizedExponential().integrate(bearings))
