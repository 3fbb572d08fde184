import numpy as np
import pytest
from numpy import inf
from scipy import stats

import gemcmc as gm
from gemcmc import Gamma, Lifetimes, LogNormal
from gemcmc.targets.exponentiated.existence import require_proper_posterior
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood
from tests.montecarlo import assert_within_monte_carlo_error
from tests.targets.exponentiated.brute_force import has_finite_mass

GE, EW, intervals = gm.GeneralizedExponential, gm.ExponentiatedWeibull, Lifetimes.from_intervals
DATA = {
    "no failures": Lifetimes([2, 3, 5], failed=[0, 0, 0]),
    "only left-censored": intervals([0, 0, 0], [2, 3, 5]),
    "inspected once": intervals([0, 0, 3, 2, 0], [2, 5, inf, inf, 4]),
    "all late": Lifetimes([3, 4, 9], entry=[2, 2.5, 2]),
    "one failure": Lifetimes([3]),
    "one failure, then a survivor": Lifetimes([3, 5], failed=[1, 0]),
    "identical": Lifetimes([3, 3, 3]),
    "one interval": intervals([2], [3], counts=[3]),
    "adjacent intervals": intervals([2, 3], [3, 5]),
    "separate intervals": intervals([2, 4], [3, 5]),
    "one from new": Lifetimes([3, 4, 9], entry=[0, 2.5, 2]),
    "close": Lifetimes([5, 5.5, 6]),
    "below 1": Lifetimes([0.1, 0.25, 0.6]),
}
J, MJ, FLAT, PROPER = (
    "jeffreys",
    "modified-jeffreys",
    Gamma(shape=1, rate=0),
    Gamma(shape=2, rate=1),
)
WIDE, HEAVY = LogNormal(median=1, sigma=1), stats.invgamma(1.5)


def is_accepted(model, data):
    try:
        require_proper_posterior(model, ExponentiatedLikelihood.of(data, model.time_scale))
    except gm.ImproperPosteriorError:
        return False
    return True


@pytest.mark.parametrize(
    "model",
    [
        GE(),
        GE(alpha=PROPER),
        GE(lam=PROPER),
        GE(alpha=MJ),
        GE(alpha=FLAT, lam=FLAT),
        GE(alpha=Gamma(shape=0.5, rate=1)),
        GE(alpha=1.3, lam=MJ),
        GE(alpha=PROPER, lam=MJ),
        GE(lam=0.5),
        EW(alpha=1, beta=WIDE),
        EW(alpha=1, beta=J),
        EW(alpha=1, beta=HEAVY),
        EW(alpha=1, lam=PROPER, beta=J),
    ],
    ids=repr,
)
def test_the_rules_agree_with_numerical_integration(model):
    ruled = {name: is_accepted(model, data) for name, data in DATA.items()}
    assert ruled == {name: has_finite_mass(model, data) for name, data in DATA.items()}


@pytest.mark.parametrize(
    ("model", "name", "is_proper"),
    [
        (EW(alpha=WIDE, beta=WIDE), "identical", True),
        (EW(alpha=WIDE, beta=J), "close", True),
        (EW(alpha=J, beta=J), "close", False),
        (EW(alpha=PROPER, beta=J), "close", True),
        (EW(alpha=Gamma(shape=0.5, rate=1), beta=J), "close", False),
        (EW(alpha=PROPER, lam=WIDE, beta=Gamma(shape=3, rate=0)), "below 1", False),
        (EW(alpha=FLAT, lam=PROPER, beta=J), "below 1", False),
        (EW(alpha=J, lam=1, beta=WIDE), "identical", False),
        (EW(alpha=1.3, lam=MJ, beta=HEAVY), "only left-censored", False),
    ],
    ids=str,
)
def test_each_way_for_beta_to_run_off(model, name, is_proper):
    assert is_accepted(model, DATA[name]) == is_proper == has_finite_mass(model, DATA[name])


def test_a_flat_prior_on_alpha_needs_the_sum_to_exceed_n_plus_one_times_the_least():
    assert is_accepted(GE(alpha=FLAT), Lifetimes([1, 1.5, 1.51]))
    assert not is_accepted(GE(alpha=FLAT), Lifetimes([1, 1.5, 1.49]))


def suggestion(model, data, reason):
    with pytest.raises(gm.ImproperPosteriorError, match=reason) as caught:
        model.sample(data)
    *imports, call = str(caught.value).splitlines()[-1].strip().split("; ")
    namespace = {"gm": gm}
    exec("\n".join(imports), namespace)
    return eval(call, namespace)


@pytest.mark.parametrize(
    ("name", "reason", "unit"),
    [
        ("no failures", "none of the 3 units failed", 1e6),
        ("only left-censored", "already failed", 1e-6),
        ("inspected once", "inspected once", 1e3),
        ("all late", "entered late", 1),
        ("one failure", "one failure", 1e12),
        ("identical", "one and the same age", 1e-12),
    ],
)
def test_the_suggested_line_works_on_that_data(name, reason, unit):
    rows = DATA[name]
    data = intervals(rows.lower * unit, rows.upper * unit, entry=rows.entry * unit)
    model = suggestion(GE(), data, reason)
    assert model.is_proper
    sampled, exact = model.sample(data, draws=1000, seed=1), model.integrate(data)
    assert_within_monte_carlo_error(sampled, exact, "lam")


def test_the_suggested_line_keeps_the_users_own_priors():
    given = GE(alpha=stats.truncnorm(-1, inf, loc=2, scale=1))
    model = suggestion(given, DATA["no failures"], "none of")
    assert model.priors["alpha"].distribution.support() == (1, inf)
    assert model.integrate(DATA["no failures"]).quantile(gm.Reliability(2), 0.5) > 0.9


def test_the_suggestion_for_ew_does_not_tie_beta_to_the_time_unit(bearings):
    assert suggestion(EW(alpha=J, beta=J), bearings, "Fréchet").priors["lam"] == Gamma.jeffreys()


def test_no_failures_with_a_proper_prior_give_the_conjugate_posterior():
    exact = GE(alpha=1, lam=Gamma(shape=2, rate=7)).integrate(DATA["no failures"])
    assert exact.estimate("lam") == pytest.approx(2 / 17, rel=1e-8)


def test_a_reversed_hazard_model_follows_the_rules_for_known_lam():
    model = gm.ReversedHazard(stats.lognorm(1, scale=3))
    for data in DATA.values():
        assert is_accepted(model, data) == is_accepted(GE(lam=0.5), data)


@pytest.mark.parametrize("engine", ["integrate", "sample"])
class TestInfiniteMeans:
    @staticmethod
    def fit(engine, model, data):
        return model.sample(data, seed=1) if engine == "sample" else model.integrate(data)

    def test_a_remote_divergence_gives_the_number_and_a_warning(self, engine, bearings):
        with pytest.warns(gm.TailWarning):
            life = self.fit(engine, GE(), bearings).estimate(gm.MeanLife())
        assert life == pytest.approx(72.93, abs=0.2)

    def test_a_near_one_is_refused_and_marked(self, engine):
        result = self.fit(engine, GE(), [20, 45, 70, 130])
        with pytest.raises(gm.UndefinedEstimateError, match="median"):
            result.estimate(gm.MeanLife())
        row = result.summary(gm.MeanLife()).iloc[0]
        assert np.isnan(row["mean"])
        assert "mean, sd: undefined" in row["note"]
        assert 50 < row["median"] < 100

    def test_alpha_has_a_mean_only_with_enough_spread(self, engine):
        with pytest.raises(gm.UndefinedEstimateError):
            self.fit(engine, GE(), [1, 1.3, 1.6]).estimate("alpha")
        assert 0 < self.fit(engine, GE(), [1, 9, 30]).estimate("alpha") < 5

    def test_linex_needs_a_prior_rate_above_its_constant(self, engine, bearings):
        with pytest.raises(gm.UndefinedEstimateError):
            self.fit(engine, GE(), bearings).estimate("alpha", gm.losses.Linex(-1))
        result = self.fit(engine, GE(alpha=PROPER), bearings)
        assert result.estimate("alpha", gm.losses.Linex(-0.5)) > result.estimate("alpha")

    def test_overflow_where_there_is_no_mass_is_not_a_divergence(self, engine, bearings):
        result = self.fit(engine, GE(), bearings)
        second = result.estimate("alpha") ** 2 + result.sd("alpha") ** 2
        assert result.estimate(lambda alpha: alpha**2) == pytest.approx(second, rel=1e-8)
        with pytest.warns(gm.TailWarning):
            result.estimate(lambda lam: 1 / lam)
