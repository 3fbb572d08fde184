"""The table of a posterior against its normal scores, held to answers that are known exactly."""

import numpy as np
import pytest
from scipy import special, stats

import gemcmc as gm
from gemcmc.engines.sampling import score_table
from gemcmc.numerics.logmath import quiet
from gemcmc.numerics.piecewise import MARGIN, SPARE, Cells, Quintics, between, refined
from gemcmc.numerics.quantiles import Quantiles, nodes_between
from gemcmc.results.grid import Grid

F = gm.families
X = np.sort(gm.datasets.load("ball_bearings").lower)
SCORES = np.random.default_rng(1).uniform(-4, 4, (2, 500))


def posterior(model, data):
    quadrature = model._probed(gm.Lifetimes(data) if isinstance(data, np.ndarray) else data)
    return quadrature, quadrature.surface.marginal()


@quiet
def test_a_lognormals_draws_have_the_scores_that_made_them():
    # Under 1/sigma, the sum of squares over sigma ** 2 is chi-squared, and log scale is normal.
    quadrature, marginal = posterior(F.LogNormal(sigma="jeffreys"), X[::3])
    table = score_table.accurate_table(quadrature, marginal)
    logs, u = marginal.logs(table.at(list(SCORES.copy()))[0], None), np.log(X[::3])
    sigma = np.exp(logs["sigma"])
    first = stats.chi2(len(u) - 1).sf(len(u) * u.var() / sigma**2)
    second = special.ndtr((logs["scale"] - u.mean()) * np.sqrt(len(u)) / sigma)
    assert np.abs([first, second] - special.ndtr(SCORES)).max() < 1e-6
    assert np.abs(stats.chi2(len(u)).sf(len(u) * u.var() / sigma**2) - first).max() > 0.01


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (gm.GeneralizedExponential(), X),
        (gm.GeneralizedExponential(), gm.Lifetimes.type2(X[:15], n=23)),
        (gm.ExponentiatedWeibull(alpha=gm.Gamma(shape=2, rate=0.5)), X),
        (F.LogLogistic(), gm.Lifetimes.type2(X[:3], n=23)),
    ],
)
@quiet
def test_the_error_is_large_for_a_coarse_table_or_another_posterior(model, data):
    quadrature, marginal = posterior(model, data)
    table = score_table.accurate_table(quadrature, marginal)
    conditionals = score_table.Conditionals(quadrature, marginal, 0.2)
    assert table.error < score_table.MOST_ERROR < conditionals.table(12).error

    def shifted(points):
        return marginal.at([points[0], points[1] + 1e-4] if points[1:] else [points[0] + 1e-4])

    log_mass = conditionals.log_mass
    assert score_table._error(table, marginal._replace(at=shifted), log_mass) > 1e-5


@quiet
def test_nodes_that_stop_short_of_the_tails_give_no_table(monkeypatch):
    quadrature, marginal = posterior(F.LogNormal(), X)
    for box in ([(-4.0, 2.8), (-4.0, 4.0)], [(-4.0, 5.0), (-4.0, 2.8)]):
        monkeypatch.setattr(Grid, "box_around", lambda *_, box=box: box)
        assert score_table.Conditionals(quadrature, marginal, 0.2).left_out > 1e-4
        assert score_table.accurate_table(quadrature, marginal) is None


def test_a_prior_with_a_kink_gets_no_table_of_two_axes():
    model = F.LogNormal(scale=stats.triang(0.3, loc=30, scale=100))
    assert model.sample(X, draws=500, seed=1).sampler == "independence-metropolis"


@quiet
def test_quantiles_are_those_of_scipys_log_gamma():
    nodes, shapes = nodes_between(-14, 5, 0.1), np.array([2.0, 5.0, 12.0])
    found = Quantiles(nodes, shapes * nodes[:, None] - np.exp(nodes)[:, None])
    assert found.log_mass == pytest.approx(special.gammaln(shapes), abs=1e-8)
    probabilities = stats.loggamma(shapes).cdf(found.at(SCORES[0]))
    assert np.abs(probabilities - special.ndtr(SCORES[0])[:, None]).max() < 1e-6


def test_the_interpolants_are_exact_for_polynomials():
    def f(x, y):
        return x**5 - 2 * x**2 * y**3 + x * y + y**4

    nodes, (x, y) = np.arange(-SPARE, 7 + SPARE), 3 + 0.7 * SCORES
    quintics = Quintics.through(f(nodes[:, None], nodes))
    where = Cells.at(x - 0.5).crossed(Cells.at(y - 0.5), 6)
    assert quintics(where) == pytest.approx(f(x, y), abs=1e-8)
    assert quintics.slope(where) == pytest.approx(-6 * x**2 * y**2 + x + 4 * y**3, abs=1e-8)

    nodes, columns = np.arange(-MARGIN, 7 + MARGIN)[:, None], np.array([1.0, 2.0])
    values, own = f(nodes, columns), np.column_stack([x, y])
    assert refined(values, 4) == pytest.approx(f(np.arange(25)[:, None] / 4, columns), abs=1e-8)
    assert between(values, x) == pytest.approx(f(x[:, None], columns), abs=1e-8)
    assert between(values, own) == pytest.approx(f(own, columns), abs=1e-8)
