import copy
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, stats

import gemcmc as gm
from gemcmc.engines.sampling import automatic, latent, walkers
from gemcmc.numerics.errors import collect_warnings
from gemcmc.numerics.logmath import quiet
from gemcmc.targets.batch_lattice import under_proportional_hazards
from tests.montecarlo import assert_within_monte_carlo_error, distances_in_mcse

F, B10 = gm.families, gm.Quantile(0.1)


def lots(count, each, sd, *, stop=np.inf, seed=1, noise="gumbel_l"):
    rng, lot = np.random.default_rng(seed), np.repeat(np.arange(count), each)
    within = getattr(stats, noise).rvs(size=len(lot), random_state=rng)
    life = np.exp(3 + sd * rng.standard_normal(count)[lot] + within / 2)
    return gm.Lifetimes(np.minimum(life, stop), failed=life < stop, covariates={"lot": lot})


@quiet
@pytest.mark.parametrize("sd", [1e-4, 0.4, 5.0])
@pytest.mark.parametrize(
    ("family", "scipy", "has_intervals"),
    [
        (F.Weibull(), stats.weibull_min, False),
        (F.Weibull(), stats.weibull_min, True),
        (F.LogNormal(), stats.lognorm, True),
        (F.LogLogistic(), stats.fisk, False),
    ],
)
def test_the_shifted_lattice_is_unbiased(family, scipy, has_intervals, sd):
    lower, upper = np.array([2, 5, 9, 6, 40, 3, 1.0]), np.array([2, 5, np.inf, np.inf, 40, 3, 1.0])
    upper[-1] += 2 * has_intervals
    entry, lot = np.array([0, 1, 0, 0, 0, 0, 0.0]), np.array([0, 0, 0, 1, 2, 2, 3])
    data = gm.Lifetimes.from_intervals(lower, upper, entry=entry, covariates={"lot": lot})

    def batch(rows):
        z = np.linspace(-9, 9, 20001)[:, None]
        law, (low, high) = scipy(1.7, scale=np.exp(1.5 + sd * z)), (lower[rows], upper[rows])
        terms = np.where(low == high, law.pdf(low), law.sf(low) - law.sf(high)) / law.sf(
            entry[rows]
        )
        return np.log(
            integrate.trapezoid(
                np.nan_to_num(terms.prod(axis=1)) * stats.norm.pdf(z[:, 0]), z[:, 0]
            )
        )

    model = gm.Regression(family, batch="lot").for_data(data)
    values = dict(zip(model.free, [np.log(1.7), 1.5, np.log(sd)], strict=True))
    logs = {name: np.full(3000, value) for name, value in values.items()}
    found = model.likelihood(data).integrals(logs, np.random.default_rng(1)).loglik
    ratios = np.exp(found - sum(batch(lot == each) for each in range(4)))
    assert abs(ratios.mean() - 1) < 4 * ratios.std() / np.sqrt(3000) + 1e-6
    assert ratios.std() < 0.3


@quiet
def test_the_summed_hazard_equals_the_rows():
    data = lots(60, 12, 0.6, stop=20)
    model = gm.Regression(F.Weibull(), batch="lot").for_data(data)
    logs = {
        "beta": np.log([1.0, 2, 3]),
        "Intercept": np.array([3.0, 2.5, 3.2]),
        "batch_sd": np.log([0.1, 0.6, 0.3]),
    }
    likelihood = model.likelihood(data)
    likelihood.nodes = 64
    assert likelihood.is_summarised
    quick, likelihood.is_summarised = likelihood(logs), False
    assert likelihood(logs) == pytest.approx(quick, abs=1e-3)


class Normals:
    """The exact posterior with a known sigma of 1/2 and balanced batches, on a grid of spreads."""

    def __init__(self, data, count, each, rate=2.0):
        means = np.log(data.lower).reshape(count, each).mean(axis=1)
        sd, noise = np.linspace(1e-4, 12, 24000), 0.25 / each
        total, centre = sd**2 + noise, means.mean()
        weight = total ** ((1 - count) / 2) * np.exp(
            -np.sum((means - centre) ** 2) / (2 * total) - rate * sd
        )
        self._sd, self._weight, kept = sd, weight / weight.sum(), noise / total
        own = (
            centre + (1 - kept) * (means[0] - centre),
            noise * (1 - kept) + kept**2 * total / count,
        )
        self._laws = {"first": own, "new": (centre, total / count + sd**2)}

    def of(self, which):
        self._which = which
        return self

    def quantile(self, quantity, p):
        if quantity == "batch_sd":
            return np.interp(p, np.cumsum(self._weight), self._sd)
        mean, variance = self._laws[self._which]
        logs = np.linspace(-6, 12, 721)
        cdf = stats.norm.cdf(
            (logs[:, None] - np.broadcast_to(mean, 24000)[::20]) / np.sqrt(variance[::20])
        )
        return np.exp(np.interp(p, cdf @ self._weight[::20] / self._weight[::20].sum(), logs))


@pytest.mark.parametrize(("count", "sd"), [(3, 0.0), (3, 2.0), (12, 0.3)])
def test_the_posterior_is_that_of_the_normal_model(count, sd):
    data = lots(count, 4, sd, noise="norm")
    post = gm.Regression(F.LogNormal(sigma=0.5), batch="lot").sample(data, draws=2500, seed=1)
    exact, median = Normals(data, count, 4), gm.Quantile(0.5)
    assert post.sampler == "independence-metropolis"
    assert_within_monte_carlo_error(post, exact, "batch_sd")
    assert_within_monte_carlo_error(post.at(lot=0), exact.of("first"), median)
    assert_within_monte_carlo_error(post.at(), exact.of("new"), median)
    assert np.abs(distances_in_mcse(post.at(lot=0), exact.of("new"), median)).max() > 6


@pytest.mark.parametrize("sd", [0.0, 2.0])
def test_nuts_meets_no_funnel_with_three_batches(sd):
    data, model = lots(3, 6, sd), gm.Regression(F.Weibull(beta=2), batch="lot")
    post = model.sample(data, method="nuts", chains=2, draws=250, warmup=150, seed=1)
    assert not post.sample_stats["diverging"].any()
    with collect_warnings():
        assert_within_monte_carlo_error(post.at(lot=1), model.sample(data, seed=1).at(lot=1), B10)


def test_walkers_draw_the_effects_too(monkeypatch):
    data, model = lots(3, 6, 1.0), gm.Regression(F.Weibull(beta=2), batch="lot")
    usual = model.sample(data, seed=1)
    monkeypatch.setattr(automatic, "by_proposals", lambda *_: None)
    monkeypatch.setattr(walkers, "_MOST_EFFORT", 40)
    monkeypatch.setattr(walkers, "_ROUNDS", 8)
    post = model.sample(data, draws=400, seed=1)
    assert post.sampler == "mixture-metropolis"
    assert_within_monte_carlo_error(post.at(lot=1), usual.at(lot=1), B10)
    assert np.abs(distances_in_mcse(post.at(lot=1), usual.at(), B10)).max() > 6


def test_a_spread_near_zero_is_no_batches():
    data = lots(5, 6, 0.0, stop=22)
    post = gm.Regression(F.Weibull(), batch="lot", batch_sd=1e-6).sample(data, seed=1)
    assert_within_monte_carlo_error(post.at(lot=2), F.Weibull().integrate(data), B10)


def test_a_batch_with_no_failures_borrows_and_a_new_one_repeats(tmp_path):
    some = lots(6, 6, 0.3, stop=22)
    data = gm.Lifetimes.from_intervals(
        [*some.lower, 22],
        [*some.upper, np.inf],
        counts=[1] * 36 + [6],
        covariates={"lot": [*some.covariates["lot"], 9]},
    )
    post = gm.Regression(F.Weibull(), batch="lot").sample(data, seed=1)
    new, spared = (post.at(given).quantile(B10, 0.5) for given in ({}, {"lot": "9"}))
    assert new < spared < 3 * new
    assert gm.load(post.save(tmp_path / "fit.nc")).at().quantile(B10, 0.5) == new
    assert "not yet made" in post.at().model.notes[0]
    with pytest.raises(gm.DataError, match=r"no level 7.*Leave it out"):
        post.at(lot=7)


def test_rounding_in_the_far_tail_is_not_taken_for_probability():
    model, design = gm.Regression(F.Weibull(), batch="lot"), {"lot": list("ABCDEFGH")}
    truth = {"beta": 2, "Intercept": 7, "batch_sd": 0.4}
    data = model.simulate(truth, 80, design=design, scheme=gm.schemes.TypeI(1000), seed=1)
    far = {"beta": 252.17, "Intercept": -1.316e45, "batch_sd": 98.42}
    with np.errstate(all="ignore"):
        likelihood = model.for_data(data).likelihood(data)
        found = likelihood({n: v * np.linspace(0.9, 1.1, 50) for n, v in far.items()})
    assert not np.any(found > 0)
    assert "too heavy" not in repr(model.sample(data, draws=1000, seed=1))


def test_one_unit_a_batch_leaves_a_ridge_that_is_still_sampled():
    post = gm.Regression(F.Weibull(), batch="lot").sample(lots(30, 1, 0.3), seed=1)
    assert post.summary()["ess_bulk"].min() > 1500


@pytest.mark.parametrize("engine", ["integrate", "lindley", "mle"])
def test_the_other_engines_point_to_sample(engine):
    with pytest.raises(gm.GemcmcError, match=r"batches.*sample\(\)"):
        getattr(gm.Regression(F.Weibull(), batch="lot"), engine)(lots(3, 4, 0.2))


@pytest.mark.parametrize(
    ("options", "data", "message"),
    [
        ({"batch": "lot", "batch_sd": "jeffreys"}, None, "improper"),
        ({"batch_sd": 0.3}, None, "batch must be"),
        ({"formula": "lot", "batch": "lot"}, None, "both the batch and in a formula"),
        ({"batch": "plant"}, lots(3, 4, 0.2), "no column 'plant'"),
        ({"batch": "lot"}, lots(1, 9, 0.2), "nothing shows the spread"),
    ],
)
def test_refusals_name_the_cause(options, data, message):
    with pytest.raises(gm.GemcmcError, match=message):
        gm.Regression(F.Weibull(), **options).sample(data)


def test_the_prior_of_a_new_lots_scale_holds_its_effect():
    prior = {"Intercept": gm.Normal(mean=5, sd=0.6)}
    model = gm.Regression(gm.families.Exponential(), coefficients=prior, batch="lot", batch_sd=0.8)
    data = gm.Lifetimes([1.0, 2.0], covariates={"lot": ["A", "B"]})
    law = model.for_data(data).sample_prior(4000, seed=1)
    assert np.log(law.mean()).std() == pytest.approx(1, abs=0.04)


@quiet
@pytest.mark.parametrize(
    ("failures", "sd"), [(0, 0.01), (0, 5.0), (3, 0.5), (100, 0.01), (100, 5.0)]
)
def test_single_precision_gives_the_same_integrand(failures, sd):
    for log_hazard in np.linspace(-6, 9, 16):
        given = np.array([[failures]]), np.array([[log_hazard]]), 0.5, sd
        found, z = under_proportional_hazards(*given, True), np.linspace(-2, 2, 7)[:, None, None]
        effect, rest = found.peak + found.scale * z, found.rest(z.astype(np.float32))
        exact = -2 * failures * effect - np.exp(log_hazard - 2 * effect) - (effect / sd) ** 2 / 2
        errors = np.abs(found.base + rest - exact) * np.exp(rest)
        assert rest.dtype == np.float32
        assert rest.argmax() == 3
        assert np.all(errors < 4e-7 * (1 + failures + np.abs(exact[3])))


class Midway:
    """Shifts that are the same in either precision."""

    def random(self, shape, dtype):
        return np.full(shape, 0.375, dtype)


@quiet
@pytest.mark.parametrize(
    "family", [F.Weibull(), F.LogNormal(), F.LogLogistic(), gm.GeneralizedExponential()]
)
def test_single_precision_gives_the_same_sums_and_effects(family, monkeypatch):
    data = lots(20, 5, 0.6, stop=20)
    model = gm.Regression(family, batch="lot").for_data(data)
    likelihood = model.likelihood(data)
    likelihood.nodes = 40  # so that where the lattice is centred hardly matters
    # The last two points are beyond the range of single precision.
    for values in [(0.5, 3, -0.5), (0, 2, -9), (-0.5, 4, 1), (0.7, -60, -1), (-4, 120, -1)]:
        logs = {
            name: np.array([value], float) for name, value in zip(model.free, values, strict=True)
        }
        single = likelihood.integrals(logs, Midway())
        with monkeypatch.context() as patch:
            patch.setattr("gemcmc.targets.batches._MOST_IN_SINGLE", -1)
            double = likelihood.integrals(logs, Midway())
        assert single.loglik != double.loglik or abs(values[1]) > 50
        assert single.loglik == pytest.approx(double.loglik, abs=3e-4, rel=1e-6)
        assert single.effects == pytest.approx(double.effects, abs=0.2 * np.exp(values[2]))


@quiet
def test_the_marginal_likelihood_sums_a_lattice_fine_enough_to_need_no_shift(monkeypatch):
    data, summed, nothing = lots(60, 3, 0.5, stop=12), [], SimpleNamespace(log_mass=0.0)
    model = gm.Regression(F.Weibull(), batch="lot").for_data(data)
    monkeypatch.setattr(latent, "weighted_points", lambda each: summed.append(each) or nothing)
    model.log_marginal_likelihood(data)

    def error(target):
        logs, fine = target.logs(target.peak.position[:, None]), copy.copy(target.likelihood)
        fine.nodes = 100
        return abs(target.likelihood(logs) - fine(logs))[0]

    assert error(summed[0].target) < 0.01 < error(model._probed(data).target)
