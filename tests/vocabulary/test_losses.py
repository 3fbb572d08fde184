"""With lam known, alpha's posterior is a gamma, and each estimate has a closed form."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import special, stats

import gemcmc as gm
from gemcmc import losses

TIMES = gm.genexp(alpha=1.6, lam=1).rvs(20, random_state=3)
AGE = 1.5
TOTAL, M = -np.log1p(-np.exp(-TIMES)).sum(), -np.log1p(-np.exp(-AGE))
PRIORS = {
    "gamma": gm.Gamma(shape=3, rate=2),
    "jeffreys": gm.Gamma.jeffreys(),
    "modified jeffreys": gm.Gamma.modified_jeffreys(),
}


def closed_forms(prior):
    """AR is Asgharzadeh and Rezaei (2009), and AA is Abdul Ameer (2024)."""
    shape, rate, reliability = len(TIMES) + prior.shape, TOTAL + prior.rate, gm.Reliability(AGE)
    median, orders = stats.chi2(2 * shape).median() / (2 * rate), np.arange(1, 5000)
    cdf_moments = (1 + orders * M / rate) ** -shape
    return {
        "AR 12": ("alpha", losses.SquaredError(), shape / rate),
        "AR 13": ("alpha", losses.AbsoluteError(), median),
        "AR 14": ("alpha", losses.SquaredLog(), np.exp(special.digamma(shape)) / rate),
        "AR 15": ("alpha", losses.Entropy(), (shape - 1) / rate),
        "AR 16, AA 14, AA 15": (reliability, losses.SquaredError(), 1 - cdf_moments[0]),
        "AR 17": (reliability, losses.AbsoluteError(), -np.expm1(-M * median)),
        "AR 18": (reliability, losses.SquaredLog(), np.exp(-np.sum(cdf_moments / orders))),
        "AR 19": (reliability, losses.Entropy(), 1 / (1 + cdf_moments.sum())),
        "AA 18": ("alpha", losses.Precautionary(), np.sqrt(shape * (shape + 1)) / rate),
        "AA 19": (
            reliability,
            losses.Precautionary(),
            np.sqrt(1 - 2 * cdf_moments[0] + cdf_moments[1]),
        ),
        "mode": ("alpha", losses.ZeroOne(), (shape - 1) / rate),
        "entropy": ("alpha", losses.Entropy(2), np.sqrt((shape - 1) * (shape - 2)) / rate),
        "linex": ("alpha", losses.Linex(1), shape * np.log1p(1 / rate)),
        "negative linex": ("alpha", losses.Linex(-1), -shape * np.log1p(-1 / rate)),
    }


@pytest.fixture(scope="module", params=PRIORS)
def problem(request):
    prior = PRIORS[request.param]
    return gm.GeneralizedExponential(alpha=prior, lam=1), closed_forms(prior)


@pytest.fixture(scope="module")
def exact():
    return gm.GeneralizedExponential(lam=1).integrate(TIMES)


def test_quadrature_gives_the_closed_forms(problem):
    model, forms = problem
    exact = model.integrate(TIMES)
    for name, (quantity, loss, value) in forms.items():
        assert exact.estimate(quantity, loss) == pytest.approx(value, rel=1e-6), name


def test_draws_give_the_closed_forms_within_their_stated_error(problem):
    model, forms = problem
    post = model.sample(TIMES, seed=1)
    for name, (quantity, loss, value) in forms.items():
        error = post.mcse(quantity, loss)
        assert abs(post.estimate(quantity, loss) - value) < 4 * error < 0.08 * value, name
    assert abs(post.estimate("alpha") - forms["AR 13"][2]) > 4 * post.mcse("alpha")


def test_lindley_is_close_wherever_a_loss_needs_only_expectations(problem):
    model, forms = problem
    lindley = model.lindley(TIMES)
    for name, (quantity, loss, value) in forms.items():
        if isinstance(loss, losses.AbsoluteError | losses.ZeroOne):
            with pytest.raises(gm.UndefinedEstimateError, match="only expectations"):
                lindley.estimate(quantity, loss)
        else:
            assert lindley.estimate(quantity, loss) == pytest.approx(value, rel=0.02), name


@pytest.mark.parametrize(
    "loss",
    [
        losses.SquaredError(),
        losses.AbsoluteError(),
        losses.SquaredLog(),
        losses.Precautionary(),
        losses.Entropy(2),
        losses.Linex(-1),
    ],
    ids=repr,
)
def test_each_estimate_minimises_the_loss_it_is_named_for(exact, loss):
    minimiser = exact.estimate("alpha", lambda estimate, truth: loss(estimate, truth))
    assert minimiser == pytest.approx(exact.estimate("alpha", loss), rel=1e-4)


def test_a_loss_written_for_single_numbers_finds_its_quantile():
    def nine_to_one(estimate, truth):
        return 9 * (estimate - truth) if estimate > truth else truth - estimate

    post = gm.GeneralizedExponential(lam=1).sample(TIMES, draws=250, seed=1)
    assert post.estimate("alpha", nine_to_one) == pytest.approx(post.quantile("alpha", 0.1), 2e-3)


@pytest.mark.filterwarnings("ignore::gemcmc.MisfitWarning")  # the counts make ties
def test_expectations_that_would_overflow_are_taken_in_logs():
    exact = gm.GeneralizedExponential(alpha=1).integrate(TIMES * 1e-200)
    expected = np.sqrt(20 * 21) / TIMES.sum() * 1e200
    assert exact.estimate("lam", losses.Precautionary()) == pytest.approx(expected, rel=1e-7)

    counted = gm.Lifetimes(TIMES * 1e-4, counts=np.full(20, 10**6))
    linex = gm.GeneralizedExponential(alpha=1).integrate(counted).estimate("lam", losses.Linex(-1))
    assert linex == pytest.approx(-2e7 * np.log1p(-1 / (100 * TIMES.sum())), rel=1e-7)


def test_a_new_loss_is_one_small_class_and_joins_the_table(exact):
    @dataclass(frozen=True)
    class Cautious:
        def best_estimate(self, belief):
            return belief.quantile(0.1)

    table = exact.estimates(["alpha", gm.Reliability([1, 2])], [losses.SquaredError(), Cautious()])
    assert list(table.index) == ["alpha", "R(1)", "R(2)"]
    expected = [20 / TOTAL, stats.gamma(20, scale=1 / TOTAL).ppf(0.1)]
    assert table.iloc[0, :2].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda exact: losses.Linex(0), "SquaredError"),
        (lambda exact: losses.Entropy(np.nan), "finite"),
        (lambda exact: exact.estimate("alpha", losses.SquaredError), "not a loss"),
        (lambda exact: exact.estimate("alpha", lambda a, b: a - b), "no minimum"),
        (lambda exact: exact.estimate(lambda alpha: alpha - 2, losses.SquaredLog()), "positive"),
    ],
)
def test_unusable_losses_say_why(exact, ask, message):
    with pytest.raises(gm.GemcmcError, match=message):
        ask(exact)
