import itertools

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc import Gamma, losses
from gemcmc.numerics.errors import collect_warnings
from tests.vocabulary import oracle

GE, EW = gm.GeneralizedExponential, gm.ExponentiatedWeibull


def textbook(model, data, function):
    """Lindley's 1980 formula in the parameters themselves, with mpmath's derivatives."""
    fit, size = model.mle(data), len(model.free)
    point = [fit.estimate(name) for name in model.free]

    def derivatives(of, order):
        def at(*values):
            return of(**{"beta": 1, **model.known, **dict(zip(model.free, values, strict=True))})

        found = np.zeros((size,) * order)
        for axes in itertools.combinations_with_replacement(range(size), order):
            value = float(mp.diff(at, point, [axes.count(axis) for axis in range(size)]))
            for place in itertools.permutations(axes):
                found[place] = value
        return found

    def loglik(alpha, lam, beta):
        return oracle.loglik(data, alpha, lam, beta)

    priors = zip(model.priors.values(), point, strict=True)
    rho = np.array([(prior.shape - 1) / value - prior.rate for prior, value in priors])
    sigma, slope = np.linalg.inv(-derivatives(loglik, 2)), derivatives(function, 1)
    skew = np.einsum("ijk,ij,kl,l", derivatives(loglik, 3), sigma, sigma, slope)
    bend = np.sum(derivatives(function, 2) * sigma)
    return derivatives(function, 0) + slope @ sigma @ rho + (bend + skew) / 2


def test_the_bearings(bearings):
    assert GE().lindley(bearings).estimate("alpha") == pytest.approx(5.347775, abs=1e-6)
    assert GE(alpha=5).lindley(bearings).estimate("lam") == pytest.approx(0.0316199, abs=1e-7)


@pytest.mark.parametrize(
    "model",
    [
        GE(alpha=Gamma(shape=2, rate=0.5), lam=Gamma(shape=1, rate=2)),
        GE(lam=0.5),
        EW(alpha=Gamma(shape=1, rate=0.5), beta=Gamma(shape=2, rate=1)),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore::gemcmc.MisfitWarning")  # the counts make ties
def test_the_general_expansion_on_censored_data(model):
    lower, upper = [0.4, 1.5, 0, 2, 7, 5.5, 12], [0.4, 1.5, 1, 5, np.inf, 5.5, 12]
    data = gm.Lifetimes.from_intervals(lower, upper, counts=[5, 50, 20, 120, 25, 30, 5])
    result, at_four = model.lindley(data), gm.Reliability(4)

    def mean_of(outer):
        return textbook(model, data, lambda **p: outer(oracle.logsf(4, **p)))

    expected = {
        losses.SquaredError(): mean_of(mp.exp),
        losses.SquaredLog(): np.exp(mean_of(lambda log: log)),
        losses.Entropy(2): mean_of(lambda log: mp.exp(-2 * log)) ** -0.5,
        losses.Linex(9): -np.log(mean_of(lambda log: mp.exp(-9 * mp.exp(log)))) / 9,
    }
    for loss, value in expected.items():
        assert result.estimate(at_four, loss) == pytest.approx(value, rel=1e-7), loss
    product = textbook(model, data, lambda alpha, lam, beta: alpha * lam)
    with collect_warnings():
        assert result.estimate(lambda alpha, lam: alpha * lam) == pytest.approx(product, rel=1e-6)


@pytest.mark.filterwarnings("ignore::gemcmc.MisfitWarning")  # the counts make ties
def test_the_error_falls_as_the_square_of_the_sample_size(bearings):
    def error(copies):
        data = gm.Lifetimes(bearings.lower, counts=np.full(23, copies))
        return GE().lindley(data).estimate("lam") - GE().integrate(data).estimate("lam")

    assert error(4) / error(40) == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize(
    ("alpha", "ask", "message"),
    [
        (Gamma(shape=1, rate=2), lambda r: r.estimate("alpha"), "outside its range"),
        (Gamma(shape=1, rate=0.8), lambda r: r.estimate("alpha"), "standard errors from the MLE"),
        (Gamma(shape=1, rate=0.8), lambda r: r.interval("alpha"), "standard errors from the MLE"),
        (Gamma(shape=1, rate=0.8), lambda r: r.bound("alpha"), "standard errors from the MLE"),
        (Gamma(shape=1, rate=0.8), lambda r: r.probability("alpha", above=3), "standard errors"),
        (None, lambda r: r.estimate("alpha", losses.Linex(5)), "multiplies a moment"),
        (Gamma.from_mean_sd(5.2832, 0.05), lambda r: r.sd("alpha"), "prior on alpha says more"),
        (stats.uniform(1, 6), lambda r: r.estimate("alpha"), "where the prior on alpha ends"),
    ],
)
def test_it_warns_when_it_cannot_be_trusted(bearings, alpha, ask, message):
    with collect_warnings() as warnings:
        ask(GE(alpha=alpha).lindley(bearings))
    assert any(isinstance(w, gm.AccuracyWarning) and message in str(w) for w in warnings)


@pytest.mark.parametrize(
    ("quantity", "loss"),
    [
        (lambda alpha: alpha > 7, None),
        (lambda alpha: np.abs(alpha - 5.3), None),
        ("alpha", lambda estimate, truth: np.abs(estimate - truth)),
        ("alpha", lambda estimate, truth: np.abs(estimate - truth) > 1),
        ("alpha", lambda estimate, truth: (estimate - truth) ** 2 * (1 + (estimate > truth))),
    ],
)
def test_steps_and_kinks_are_refused(bearings, quantity, loss):
    with pytest.raises(gm.UndefinedEstimateError, match="smooth"):
        GE().lindley(bearings).estimate(quantity, loss)


def test_a_smooth_loss_of_the_users_own_works(bearings):
    estimate = GE().lindley(bearings).estimate("alpha", lambda a, b: (a - b) ** 2)
    assert estimate == pytest.approx(5.347775, abs=1e-6)


def test_what_has_no_expansion_is_refused(bearings):
    with pytest.raises(gm.UndefinedEstimateError, match="rules out"):
        GE(alpha=stats.uniform(1, 2)).lindley(bearings)
    with pytest.raises(gm.UndefinedEstimateError, match="negative"):
        GE(alpha=Gamma(shape=6, rate=0.01)).lindley(bearings).estimate("alpha", losses.Linex(0.5))
    with pytest.raises(gm.ImproperPosteriorError):
        EW(alpha="jeffreys", beta="jeffreys").lindley(bearings)
