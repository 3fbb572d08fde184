import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import gemcmc as gm
from tests.plots.artists import artist, line


@pytest.mark.parametrize("log", [False, True])
def test_the_histogram_and_the_exact_marginal_are_the_closed_form_gamma(bearings, log):
    samples = gm.GeneralizedExponential(lam=0.03).sample(bearings, seed=1)
    truth = stats.gamma(23, scale=-1 / np.log1p(-np.exp(-0.03 * bearings.lower)).sum())
    figure = gm.plots.histogram(samples, prob=0.9, log=log)
    x, height = line(figure, "exact")
    wanted = truth.pdf(x) * (x * np.log(10) if log else 1)
    assert_allclose(height, wanted, atol=1e-3 * wanted.max())
    bars, edges, _ = artist(figure, "draws").get_data()
    counts = 20_000 * bars * np.diff(np.log10(edges) if log else edges)
    expected = 20_000 * np.diff(truth.cdf(edges))
    assert np.abs((counts - expected) / np.sqrt(expected)).max() < 4.5
    assert_allclose(line(figure, "90% HPD")[0], samples.interval("alpha", 0.9))


def test_boxes_hold_each_chains_quartiles_or_each_results(samples, exact, mle):
    def heights(figure):
        return np.unique(np.concatenate([each.get_ydata() for each in figure.axes[0].lines]))

    shares = [0.025, 0.25, 0.5, 0.75, 0.975]
    by_chain = np.quantile(samples.draws["alpha"], shares, axis=1)
    assert_allclose(heights(gm.plots.box(samples, "alpha")), np.sort(by_chain, axis=None))
    by_result = [result.quantile("lam", p) for result in (exact, mle) for p in shares]
    assert_allclose(heights(gm.plots.box([exact, mle], "lam")), np.sort(by_result))


def contours(panel):
    return panel.collections[0].get_paths()


def test_a_contour_is_a_level_of_the_posterior_density_of_the_logs(exact, bearings):
    for path in contours(gm.plots.joint(exact).axes[0]):
        alpha, lam = path.vertices.T[:, :, None]
        log_density = stats.exponweib.logpdf(bearings.lower, alpha, 1, scale=1 / lam).sum(axis=1)
        assert np.ptp(log_density) < 0.06


def test_contours_of_three_parameters_enclose_their_shares_of_the_draws():
    data = gm.datasets.load("simulated_bathtub")
    samples = gm.ExponentiatedWeibull().sample(data, seed=1)
    pairs = [("alpha", "beta"), ("alpha", "scale"), ("beta", "scale")]
    ess = samples.summary(["alpha", "beta"]).ess_tail.min()
    for panel, pair in zip(gm.plots.joint(samples).axes, pairs, strict=True):
        points = np.column_stack([samples.draws[name].ravel() for name in pair])
        shuffled = np.column_stack([points[:, 0], np.roll(points[:, 1], 1000)])
        for path, share in zip(contours(panel), (0.95, 0.8, 0.5), strict=True):
            allowed = 4 * np.sqrt(share * (1 - share) / ess)
            assert abs(path.contains_points(points).mean() - share) < allowed
            assert abs(path.contains_points(shuffled).mean() - share) > allowed


def test_points_between_the_nodes_have_the_exact_moments(bearings):
    rate = -np.log1p(-np.exp(-0.03 * bearings.lower)).sum()
    logs, weight = gm.GeneralizedExponential(lam=0.03).integrate(bearings).thinned_logs(4096)
    assert weight @ logs["alpha"] == pytest.approx(special.digamma(23) - np.log(rate), abs=1e-4)


def test_the_profile_is_the_likelihood_at_the_closed_form_alpha(samples, mle, bearings):
    figure = gm.plots.profile(samples, "lam")
    lam, height = figure.axes[0].lines[0].get_xydata().T[:, :, None]
    alpha = -23 / np.log1p(-np.exp(-lam * bearings.lower)).sum(axis=1, keepdims=True)
    wanted = stats.exponweib.logpdf(bearings.lower, alpha, 1, scale=1 / lam).sum(axis=1)
    assert_allclose(height[:, 0], wanted, atol=1e-3)
    span = artist(figure, "95% profile interval").get_bbox().intervalx
    assert_allclose(span, mle.interval("lam", kind="profile"))


def test_a_profile_that_never_falls_says_so(bearings):
    figure = gm.plots.profile(gm.ExponentiatedWeibull().mle(bearings), "alpha", prob=0.99)
    assert "no upper end" in figure.axes[0].get_title()
