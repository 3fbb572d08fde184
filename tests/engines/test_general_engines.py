"""The general engines, against the exponentiated family's shortcuts and against closed forms."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import gemcmc as gm
from gemcmc.engines.sampling import automatic, walkers
from gemcmc.models.model import Model
from gemcmc.numerics.errors import collect_warnings
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.distributions import ScaledDistribution
from gemcmc.vocabulary.laws import EXPONENTIAL
from tests.montecarlo import assert_within_monte_carlo_error, distances_in_mcse

GE, EW, F = gm.GeneralizedExponential, gm.ExponentiatedWeibull, gm.families
B10 = gm.Quantile(0.1)
EVERY_KIND = gm.Lifetimes.from_intervals(
    [0.4, 1.5, 0, 2, 7, 5.5, 12, 3, 0.9],
    [0.4, 1.5, 1, 5, np.inf, 5.5, 12, 3, 0.9],
    counts=[1, 5, 2, 12, 3, 3, 1, 2, 1],
    entry=[0, 0, 0, 0, 0, 1, 0, 2, 0],
)


def without_shortcuts(model):
    class General(type(model)):
        _auto, _integrate, _peak, _probed = (
            Model._auto,
            Model._integrate,
            Model._peak,
            Model._probed,
        )

    general = General.__new__(General)
    vars(general).update(vars(model))
    return general


MODELS = {
    "GE": GE(),
    "GE, proper": GE(alpha=stats.uniform(0.5, 6), lam=gm.Gamma(shape=2, rate=5)),
    "EW": EW(alpha=gm.LogNormal(median=1, sigma=0.7)),
    "EW, lam known": EW(alpha=gm.LogNormal(median=1, sigma=1), lam=0.3),
    "reversed hazard": gm.ReversedHazard(stats.lognorm(1, scale=2)),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


@every_model
def test_quadrature_and_draws_equal_the_shortcuts(model):
    short, general = model.integrate(EVERY_KIND), without_shortcuts(model)
    exact, drawn = general.integrate(EVERY_KIND), general.sample(EVERY_KIND, seed=1)
    assert exact._log_mass == pytest.approx(short._log_mass, abs=1e-5)
    for quantity in ("alpha", B10):
        assert exact.quantile(quantity, 0.05) == pytest.approx(short.quantile(quantity, 0.05), 2e-4)
        assert_within_monte_carlo_error(drawn, short, quantity)


def test_that_comparison_notices_another_prior():
    drawn = GE(scale=gm.Gamma(shape=4, rate=1)).sample(EVERY_KIND, seed=1)
    assert np.abs(distances_in_mcse(drawn, GE().integrate(EVERY_KIND), "alpha")).max() > 8


@pytest.mark.parametrize("model", [GE(), EW(), EW(alpha=1), MODELS["reversed hazard"]], ids=repr)
def test_the_mle_and_lindley_equal_the_shortcuts(model, bearings):
    data = EVERY_KIND if isinstance(model, gm.ReversedHazard) else bearings
    short, general = model.mle(data), without_shortcuts(model).mle(data)
    assert general.loglik == pytest.approx(short.loglik, abs=1e-8)
    assert general.covariance == pytest.approx(short.covariance, rel=1e-4)
    name = model.free[-1]
    ends = short.interval(name, 0.6, kind="profile")
    assert general.interval(name, 0.6, kind="profile") == pytest.approx(ends, rel=1e-4)
    with collect_warnings():
        expected = model.lindley(data).estimate(B10)
        assert without_shortcuts(model).lindley(data).estimate(B10) == pytest.approx(expected, 1e-4)


def test_both_find_that_a_ridge_beats_the_peak():
    data = np.linspace(1, 10, 12)
    for model in (EW(), without_shortcuts(EW())):
        with pytest.raises(gm.UndefinedEstimateError, match="along a ridge"):
            model.mle(data)


@pytest.mark.parametrize("quantity", [B10, gm.Reliability(40), gm.MeanLife(), "scale"], ids=str)
@pytest.mark.parametrize("model", [F.Weibull(), EW(alpha=1)], ids=repr)
def test_a_profile_interval_of_any_quantity(model, quantity, bearings):
    times, fit = bearings.lower[:8], model.mle(gm.Lifetimes.type2(bearings.lower[:8], n=12))
    scale_of = {
        B10: lambda value, c: value / (-np.log(0.9)) ** (1 / c),
        gm.Reliability(40): lambda value, c: 40 / (-np.log(value)) ** (1 / c),
        gm.MeanLife(): lambda value, c: value / special.gamma(1 + 1 / c),
        "scale": lambda value, c: value,
    }[quantity]

    def profile(value):
        def cost(log_shape):
            law = stats.weibull_min(c := np.exp(log_shape), scale=scale_of(value, c))
            return -law.logpdf(times).sum() - 4 * law.logsf(times.max())

        return -optimize.minimize_scalar(cost, bounds=(-2, 3), options={"xatol": 1e-9}).fun

    low, high = fit.interval(quantity, kind="profile")
    assert low < fit.estimate(quantity) < high
    wanted = fit.loglik - stats.chi2(1).ppf(0.95) / 2
    assert [profile(low), profile(high)] == pytest.approx([wanted] * 2, abs=1e-5)
    assert fit.profile(quantity, [low]) == pytest.approx([wanted], abs=1e-5)


class Groups(Model):
    """An exponential life for each group: many parameters, whose posterior is known."""

    columns, is_one_population = ("group",), False

    def __init__(self, count, prior):
        self.defaults = {f"rate{group}": prior for group in range(count)}
        super().__init__()

    def law(self, logs):
        return ScaledDistribution(EXPONENTIAL, -logs["rate0"]).named(logs)

    def laws_of(self, data):
        def laws(logs, rows):
            group = data.covariates["group"][rows]
            own = (
                np.where(group == index, logs[name], 0.0) for index, name in enumerate(self.free)
            )
            return ScaledDistribution(EXPONENTIAL, -sum(own))

        return laws


def grouped(count, each):
    times = np.tile(stats.expon.ppf((np.arange(each) + 0.5) / each), count)
    data = gm.Lifetimes(times, covariates={"group": np.repeat(np.arange(count), each)})
    return Groups(count, gm.Gamma(shape=1, rate=1)), data, times[:each].sum()


def test_quasi_monte_carlo_is_within_its_stated_error_and_repeats():
    model, data, total = grouped(6, 2)
    exact, truth = model.integrate(data), stats.gamma(3, scale=1 / (1 + total))
    assert "quasi-Monte Carlo" in exact.method
    log_mass = 6 * (special.gammaln(3) - 3 * np.log(1 + total))
    assert abs(exact.log_marginal_likelihood - log_mass) < 2 * exact.error() < 2e-3
    assert abs(exact.estimate("rate3") / truth.mean() - 1) < 2 * exact.error("rate3") < 4e-3
    assert exact.quantile("rate5", 0.05) == pytest.approx(truth.ppf(0.05), rel=5e-3)
    assert exact.probability("rate1", above=1) == pytest.approx(truth.sf(1), abs=2e-3)
    assert exact.density("rate1", 1.0) == pytest.approx(truth.pdf(1), rel=0.02)
    low, high = exact.interval("rate2")
    assert truth.cdf(high) - truth.cdf(low) == pytest.approx(0.95, abs=2e-3)
    assert truth.pdf(low) == pytest.approx(truth.pdf(high), rel=0.2)
    assert model.integrate(data).estimate("rate3") == exact.estimate("rate3")


class Known:
    def __init__(self, law):
        self.quantile = lambda quantity, p: law.ppf(p)


def test_a_fitted_proposal_gives_nearly_independent_exact_draws():
    model, data, total = grouped(8, 2)
    post = model.sample(data, seed=1)
    assert post.sampler == "independence-metropolis"
    assert post.summary()["ess_bulk"].min() > 8000
    assert_within_monte_carlo_error(post, Known(stats.gamma(3, scale=1 / (1 + total))), "rate7")
    wrong = Known(stats.gamma(3.2, scale=1 / (1 + total)))
    assert np.abs(distances_in_mcse(post, wrong, "rate7")).max() > 6


def test_an_infinite_mean_is_refused_without_a_grid():
    model, data, total = grouped(5, 2)
    for fit in (model.sample(data, seed=1), model.integrate(data)):
        assert fit.estimate(lambda rate1: 1 / rate1) == pytest.approx((1 + total) / 2, rel=0.04)
        for function in (lambda rate1: rate1**-4, lambda rate4: rate4**-3.2):  # gammas of shape 3
            with pytest.raises(gm.UndefinedEstimateError, match="infinite"):
                fit.estimate(function)


def test_lindley_serves_many_parameters():
    model, data, total = grouped(12, 60)
    fit = model.lindley(data)
    assert len(fit.stencil.loglik) < 10 * 12**2
    assert fit.estimate("rate11") == pytest.approx(61 / (1 + total), rel=1e-4)
    assert model.mle(data).estimate("rate11") == pytest.approx(60 / total, rel=1e-7)


@pytest.mark.parametrize(("most", "sampler"), [(4, "mixture-metropolis"), (3, "nuts")])
def test_the_last_resort_when_proposals_are_seldom_accepted(monkeypatch, most, sampler):
    monkeypatch.setattr(automatic, "by_proposals", lambda *_: None)
    monkeypatch.setattr(automatic, "MOST_LINKED", most)
    monkeypatch.setattr(walkers, "_MOST_EFFORT", 80)
    monkeypatch.setattr(walkers, "_ROUNDS", 8)
    model, data, total = grouped(4, 3)
    post = model.sample(data, chains=2, draws=700, warmup=200, seed=1)
    assert post.sampler == sampler
    assert sampler in post.method
    with collect_warnings():
        assert_within_monte_carlo_error(post, Known(stats.gamma(4, scale=1 / (1 + total))), "rate2")


def test_a_run_that_sticks_is_kept_only_if_it_is_long(monkeypatch):
    monkeypatch.setattr(automatic, "_sticks", lambda run: True)
    monkeypatch.setattr(automatic, "by_walkers", lambda *_: 1 / 0)
    monkeypatch.setattr(automatic, "_fitted_proposals", lambda fitted: [(fitted.proposal, 1)])
    model, data, _ = grouped(4, 3)
    assert model.sample(data, draws=400, seed=1).sampler == "independence-metropolis"
    with pytest.raises(ZeroDivisionError):
        model.sample(data, draws=100, seed=1)


def test_a_histogram_that_is_seldom_accepted_gets_no_more_steps(monkeypatch):
    monkeypatch.setattr(automatic, "_histograms", lambda *_: [("histogram", 1), ("histogram", 8)])
    plan, thins = automatic.Plan(1, 500, None, 1, 1, None, False), []

    def draw(_, plan):
        thins.append(plan.thin)
        return automatic.Run("", {"x": np.repeat(np.arange(5.0), 100)[None]}, {}, rate, 0)

    for rate in (0.01, 0.3):  # noqa: B007 (`draw` reads it)
        assert automatic.by_proposals(None, "grids", draw, plan) is None
    assert thins == [1, 1, 8]


def test_a_chain_that_dwells_counts_as_stuck(bearings):
    run = F.Weibull()._auto.__func__  # the sampler's own run is the control
    plan = automatic.Plan(1, 2000, None, 1, 1, None, False)
    good = quiet(run)(F.Weibull(), bearings, plan)[0]
    assert not automatic._sticks(good)
    good.logs["beta"][0, 100:300] = 0.5
    assert automatic._sticks(good)


def test_nuts_can_be_forced_and_its_divergences_are_told(bearings):
    post = GE().sample(bearings, method="nuts", chains=2, draws=1200, warmup=200, seed=1)
    assert_within_monte_carlo_error(post, GE().integrate(bearings), B10)
    assert not post.to_arviz().sample_stats["diverging"].any()
    post.sample_stats["diverging"][0, :3] = True
    post._complaints.clear()
    with pytest.warns(gm.ConvergenceWarning, match="3 of NUTS's trajectories diverged"):
        assert post.to_arviz().sample_stats["diverging"].sum() == 3


@quiet
def test_the_gradient_is_that_of_the_log_density(bearings):
    target = F.LogNormal(sigma="jeffreys").target(bearings)
    points = np.array([[-0.5, 0.3], [0.2, -1.0]])
    logs, (log_sigma, level) = np.log(bearings.lower), points
    squares = np.sum((logs - logs.mean()) ** 2) * np.exp(-2 * log_sigma)
    assert target.gradient(points)[1] == pytest.approx(np.array([squares - 22, -23 * level]), 1e-6)


def test_compressed_rows_give_the_same_answers():
    rng = np.random.default_rng(1)
    life, end = rng.lognormal(3, 0.6, 4000), rng.exponential(60, 4000)
    data, model = gm.Lifetimes(np.minimum(life, end), failed=life < end), F.LogNormal()
    full = model.target(data)
    short = quiet(full.shortened)()
    assert short.likelihood.rows < 400 < full.likelihood.rows
    points = short.peak.position[:, None] + short.peak.basis @ (2 * rng.standard_normal((2, 9)))
    assert quiet(short.log_density)(points) == pytest.approx(
        quiet(full.log_density)(points), abs=1e-5
    )


def test_one_seed_gives_different_data_unrelated_draws(bearings):
    one, again, other = (
        GE().sample(data, seed=1).values(B10).ravel()
        for data in (bearings, bearings, bearings.lower[::2])
    )
    assert np.array_equal(one, again)
    assert abs(np.corrcoef(one, other)[0, 1]) < 4 / np.sqrt(len(one))


def test_a_tail_that_ends_only_where_floats_do_is_cut_off(bearings):
    """The Fréchet scale's mean is infinite. Given c, scale ** c has a gamma posterior."""
    c, logs = np.linspace(0.4, 5, 2000), np.log(bearings.lower)
    n, log_total = len(logs), special.logsumexp(-np.outer(c, logs), axis=1)
    weight = special.softmax(
        (n - 2) * np.log(c) - np.log(c) ** 2 / 18 - c * logs.sum() - n * log_total
    )
    expected = weight @ np.exp(special.gammaln(n + 1 / c) - special.gammaln(n) - log_total / c)
    exact = F.FromScipy(stats.invweibull).integrate(bearings)
    with pytest.warns(gm.TailWarning):
        assert exact.estimate("scale") == pytest.approx(expected, rel=1e-5)


def test_a_mean_life_that_may_be_infinite_is_refused_for_that_reason():
    with pytest.raises(gm.UndefinedEstimateError, match="since mean life is infinite"):
        F.LogLogistic().sample([1, 5, 9, 30], seed=1).estimate(gm.MeanLife())


@pytest.mark.parametrize(
    ("family", "ridge"),
    [(F.Weibull, "beta → 0"), (F.LogLogistic, "beta → 0"), (F.LogNormal, "sigma → ∞")],
)
def test_a_ridge_is_named_by_its_far_end(family, ridge):
    """F(9) R(12) is below 1/4, and tends to it as life spreads out."""
    with pytest.raises(gm.UndefinedEstimateError, match=ridge):
        family().mle(gm.Lifetimes.from_intervals([0, 12], [9, np.inf]))
