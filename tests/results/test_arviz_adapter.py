import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import gemcmc as gm

GE = gm.GeneralizedExponential


@pytest.fixture(scope="module")
def post(bearings):
    return GE().sample(bearings, draws=500, seed=1)


def groups_of(converted):
    return set(converted.children if hasattr(converted, "children") else converted.groups())


def test_pointwise_groups_come_only_on_request(post):
    always = {"posterior", "sample_stats", "observed_data"}
    assert groups_of(post.to_arviz()) == always
    whole = post.to_arviz(log_likelihood=True, posterior_predictive=True)
    assert groups_of(whole) == always | {"log_likelihood", "posterior_predictive"}


def test_az_summary_agrees_with_ours(post):
    theirs, ours = az.summary(post.to_arviz(), round_to="none"), post.summary()
    for column in ("mean", "ess_bulk"):
        assert theirs[column].astype(float).tolist() == pytest.approx(ours[column].tolist(), 1e-6)


def test_az_plot_trace_draws_every_chain(post):
    az.plot_trace(post.to_arviz())
    drawn = [line.get_ydata() for axes in plt.gcf().axes for line in axes.lines]
    plt.close("all")
    for chain in (*post.draws["alpha"], *post.draws["lam"]):
        assert any(np.array_equal(chain, line) for line in drawn)


def test_az_loo_leaves_out_one_unit_and_not_one_row():
    data = gm.Lifetimes([1, 2, 4, 5], failed=[1, 1, 1, 0], counts=[5, 7, 4, 9])
    loo = az.loo(GE(alpha=1).sample(data, draws=1000, seed=1).to_arviz(log_likelihood=True))
    # Without one unit, lam is a gamma and the unit's life a Lomax.
    exposure = data.counts @ data.lower
    failed = stats.lomax(15, scale=exposure - data.lower[:3]).logpdf(data.lower[:3])
    exact = data.counts[:3] @ failed + 9 * stats.lomax(16, scale=exposure - 5).logsf(5)
    assert (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) == pytest.approx(exact, abs=0.1)


def test_predictive_lifetimes_follow_each_draw_and_outlast_the_entry():
    data = gm.Lifetimes([20, 35, 50, 80, 95], entry=[0, 0, 0, 0, 60])
    post = GE().sample(data, draws=500, seed=1)
    lives = post.to_arviz(posterior_predictive=True).posterior_predictive["time"].values
    law = gm.genexp(alpha=post.draws["alpha"], lam=post.draws["lam"])
    assert stats.kstest(law.cdf(lives[..., 0]).ravel(), "uniform").pvalue > 0.01
    assert stats.kstest(law.conditional_sf(lives[..., 4] - 60, 60).ravel(), "uniform").pvalue > 0.01
    assert stats.kstest(law.cdf(lives[..., 4]).ravel(), "uniform").pvalue < 0.01


def test_quantities_are_added_and_none_replaces_another(post):
    halved = gm.Function(lambda alpha: alpha / 2, label="alpha")
    ratio = gm.Function(lambda alpha, lam: alpha / lam, label="alpha/lam")
    wanted = ["alpha", gm.Reliability([30, 50]), halved, ratio, lambda lam: lam, lambda lam: -lam]
    added = post.to_arviz(quantities=wanted).posterior
    names = ["alpha", "lam", "R(30)", "R(50)", "alpha 2", "alpha∕lam", "function", "function 2"]
    assert list(added.data_vars) == names
    np.testing.assert_array_equal(added["alpha"], post.draws["alpha"])
    np.testing.assert_array_equal(added["R(50)"], post.values(gm.Reliability(50)))


def test_changing_the_copy_leaves_the_fit_alone(post):
    before = post.draws["alpha"].copy()
    post.to_arviz().posterior["alpha"].values[:] = 0
    np.testing.assert_array_equal(post.draws["alpha"], before)


def test_huge_counts_are_expanded_only_on_request_and_within_the_limit():
    post = GE().sample(gm.Lifetimes([1, 2, 4], counts=[10**9] * 3), draws=500, seed=1)
    assert post.to_arviz().observed_data["count"].values.tolist() == [10**9] * 3
    with pytest.raises(gm.LimitError):
        post.to_arviz(log_likelihood=True)


LAW = gm.genexp(alpha=4, lam=0.025)
S = gm.schemes


def loo_pit(converted):
    if az.__version__.startswith("0."):
        return az.loo_pit(converted, y="time")
    return az.loo_pit(converted)["time"].values


@pytest.mark.parametrize(
    "scheme",
    [
        S.TypeII(90),
        S.RandomCensoring(120),
        S.Inspections([30, 60, 90]),
        S.Inspections([30, 60, 90], once=True),
        S.LeftCensoring(50),
        S.LateEntry(60, fraction=0.5, follow_up=50),
    ],
    ids=repr,
)
def test_as_observed_the_loo_pit_is_uniform_under_the_right_model(scheme):
    model = GE(alpha=gm.LogNormal(median=3, sigma=1), lam=gm.LogNormal(median=0.02, sigma=1))
    post = model.sample(scheme.observe(LAW, 200, 1), draws=500, seed=1)
    converted = post.to_arviz(posterior_predictive="as-observed")
    assert stats.kstest(loo_pit(converted), "uniform").pvalue > 0.01
    replicates = converted.posterior_predictive["time"].values
    observed = converted.observed_data["time"].values
    assert 0.02 < np.mean(replicates.mean(axis=-1) < observed.mean()) < 0.98
    assert np.all(replicates > converted.constant_data["entry"].values)


def test_as_observed_the_loo_pit_shows_a_wrong_model():
    post = GE(alpha=1).sample(S.TypeII(140).observe(LAW, 200, 1), draws=250, seed=1)
    with pytest.warns(gm.MisfitWarning):
        pit = loo_pit(post.to_arviz(posterior_predictive="as-observed"))
    assert stats.kstest(pit, "uniform").pvalue < 1e-3


def test_a_survivors_replicate_survives_as_often_as_the_fit_says():
    data = gm.Lifetimes([20, 35, 50, 60, 80, 95], failed=[1, 1, 1, 0, 1, 1])
    post = GE().sample(data, draws=1000, seed=1)
    converted = post.to_arviz(posterior_predictive="as-observed")
    times = converted.posterior_predictive["time"].values[..., 3]
    assert times.max() <= 60
    assert np.mean(times > 60 - 1e-9) == pytest.approx(post.estimate(gm.Reliability(60)), abs=0.03)
    assert converted.observed_data["time"].values == pytest.approx(data.lower, 1e-12)


def test_the_untouched_predictive_plots_draw():
    post = GE().sample(S.TypeI(90).observe(LAW, 25, 1), chains=2, draws=300, seed=1)
    converted = post.to_arviz(posterior_predictive="as-observed")
    calls = [("plot_ppc_dist", {}), ("plot_ppc_pit", {}), ("plot_loo_pit", {})]
    if az.__version__.startswith("0."):
        calls = [("plot_ppc", {}), ("plot_bpv", {}), ("plot_loo_pit", {"y": "time"})]
    for name, required in calls:
        getattr(az, name)(converted, **required)
        (axes,) = plt.gcf().axes
        assert any(np.isfinite(line.get_ydata()).all() for line in axes.lines)
        plt.close("all")


def test_a_misspelt_kind_of_replicate_is_refused(post):
    with pytest.raises(gm.GemcmcError, match="as-observed"):
        post.to_arviz(posterior_predictive="observed")
