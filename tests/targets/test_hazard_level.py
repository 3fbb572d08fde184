"""The level of a proportional hazard, integrated out, against the target that it stands for."""

import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc.engines.quadrature.surface import Surface, TargetSurface
from gemcmc.numerics.logmath import log_sum_exp, quiet
from gemcmc.targets.hazard_level import HazardLevel
from tests.montecarlo import assert_within_monte_carlo_error, distances_in_mcse

F = gm.families
TIMES, FAILED, COUNTS = [3, 5, 8, 9, 14, 20], [1, 0, 1, 1, 1, 0], [1, 2, 2, 1, 1, 7]
CENSORED = gm.Lifetimes(TIMES, failed=FAILED, counts=COUNTS)
MANY = gm.Lifetimes(1e6 * np.random.default_rng(1).weibull(3, 3000))
MOTORS = gm.datasets.load("motorettes")
LEVELLED = {
    "default": (F.Weibull(), CENSORED),
    "bounded shape": (F.Weibull(beta=stats.uniform(1, 2)), CENSORED),
    "flat in B10": (F.Weibull(scale=gm.LifePrior(0.1, "jeffreys")), CENSORED),
    "compressed": (F.Weibull(), MANY),
    "regression": (gm.Regression(F.Weibull(), "arrhenius(temp_c)"), MOTORS),
    "prior on the slope": (
        gm.Regression(F.Weibull(), "temp_c", coefficients={"temp_c": gm.Normal(mean=0, sd=0.05)}),
        MOTORS,
    ),
}
every_case = pytest.mark.parametrize(("model", "data"), LEVELLED.values(), ids=LEVELLED)


@every_case
@quiet
def test_the_marginal_and_the_peak_are_the_targets(model, data):
    target = model.for_data(data).target(data).shortened()
    outer = list(target.peak.position[:-1, None] + np.array([-0.05, 0, 0.03]))
    level, surface = HazardLevel.of(target), TargetSurface(target)
    peak, searched = surface.peak(outer, 1e-6), Surface.peak(surface, outer, 1e-6)
    assert peak.position == pytest.approx(searched.position, abs=0.02 * peak.scale[0])
    assert peak.scale == pytest.approx(searched.scale, rel=0.02)
    assert peak.height == pytest.approx(target.log_density([*outer, peak.position]), abs=1e-8)

    along, logs, _ = level.lines(outer, offsets := np.array([-3.0, 0.5, 9]))
    levels = (peak.position[:, None] + peak.scale[:, None] * offsets).ravel()
    joint, own = target.scored([*np.repeat(outer, 3, axis=1), levels])
    assert along.ravel() == pytest.approx(joint + np.log(peak.scale[0]), abs=1e-8)
    assert all(np.array_equal(logs[name].ravel(), own[name]) for name in own)

    levels = peak.position + peak.scale * np.arange(-8, 25, 0.25)[:, None]
    joint = target.log_density([*np.tile(outer, len(levels)), levels.ravel()])
    summed = log_sum_exp(joint.reshape(levels.shape), axis=0)
    assert np.ptp(summed - level.marginal(outer)[0]) < 1e-8


@every_case
def test_a_weibulls_draws_are_independent_and_right(model, data):
    drawn, exact = model.sample(data, seed=1), model.integrate(data)
    assert drawn.sampler == "independent"
    for name in drawn.model.free:
        assert_within_monte_carlo_error(drawn, exact, name)
    if drawn.model.columns:
        drawn, exact = drawn.at(temp_c=170), exact.at(temp_c=170)
    assert_within_monte_carlo_error(drawn, exact, gm.Reliability(np.median(data.lower)))


def test_that_comparison_notices_one_more_failure():
    other = gm.Lifetimes(TIMES, failed=FAILED, counts=[1, 2, 2, 2, 1, 7])
    drawn, exact = F.Weibull().sample(other, seed=1), F.Weibull().integrate(CENSORED)
    assert np.abs(distances_in_mcse(drawn, exact, gm.Reliability(9))).max() > 8


def test_an_exponentials_rate_is_drawn_from_its_gamma():
    lam = F.Exponential().sample(CENSORED, seed=1).draws["lam"].ravel()
    exposure = np.dot(TIMES, COUNTS)
    assert stats.kstest(lam, stats.gamma(5, scale=1 / exposure).cdf).pvalue > 0.001
    assert stats.kstest(lam, stats.gamma(5.3, scale=1 / exposure).cdf).pvalue < 1e-6


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (F.LogNormal(), CENSORED),
        (F.Weibull(scale=gm.LogNormal(median=20, sigma=1)), CENSORED),
        (F.Weibull(scale=20), CENSORED),
        (F.Weibull(), gm.Lifetimes(TIMES, failed=FAILED, entry=[0, 0, 0, 0, 0, 2])),
        (F.Weibull(), gm.Lifetimes.from_intervals([1, 2, 3, 6], [1, 2, 5, np.inf])),
        (gm.Regression(F.Weibull(), "temp_c", shape="temp_c"), MOTORS),
        (gm.Regression(F.Weibull(), "0 + temp_c"), MOTORS),
        (gm.Regression(F.Weibull(), "0 + C(temp_c)"), MOTORS),
        (gm.LimitedFailure(F.Weibull(), fraction=0.6), CENSORED),
        (gm.LimitedFailure(gm.Regression(F.Weibull(), "temp_c"), fraction=0.9), MOTORS),
    ],
)
def test_other_posteriors_have_no_level(model, data):
    assert HazardLevel.of(model.for_data(data).target(data)) is None


def test_any_one_parameter_is_drawn_independently():
    model = F.LogNormal(sigma=1)
    drawn = model.sample(CENSORED, seed=1)
    assert drawn.sampler == "independent"
    assert_within_monte_carlo_error(drawn, model.integrate(CENSORED), "scale")
