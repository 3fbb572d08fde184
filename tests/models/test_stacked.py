"""Each batched engine is held against the general one, test by test."""

import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc import losses, schemes
from gemcmc.models.stacked import fit_many
from gemcmc.numerics.errors import collect_warnings
from gemcmc.vocabulary.quantities import as_quantity
from gemcmc.vocabulary.records import Records

GE = gm.GeneralizedExponential
INFORMED = GE(alpha=gm.LogNormal(median=2, sigma=0.7), lam=gm.Gamma(shape=4, rate=4))
CASES = {
    "complete": (GE(), schemes.Complete(), 15, 0.75, 1.0),
    "steep, in tiny units": (GE(), schemes.Complete(), 40, 500.0, 1e12),
    "type II": (GE(), schemes.TypeII(12), 20, 2.0, 1e-3),
    "type II, few failures": (GE(), schemes.TypeII(5), 20, 2.0, 1.0),
    "lam known": (GE(alpha="modified-jeffreys", lam=2), schemes.Complete(), 10, 1.6, 2.0),
    "lam known, type II": (GE(lam=1), schemes.TypeII(6), 20, 3.0, 1.0),
    "alpha known": (GE(alpha=2, lam=gm.Gamma(shape=1, rate=1)), schemes.TypeII(6), 20, 2.0, 1.0),
    "type I, informed": (INFORMED, schemes.TypeI(1.2), 20, 2.0, 1.0),
    "progressive": (GE(), schemes.Progressive([2, 0, 0] * 5), 25, 1.5, 1.0),
}
LOSSES = [
    losses.SquaredError(),
    losses.Entropy(-0.5),
    losses.SquaredLog(),
    losses.Precautionary(),
    losses.Linex(0.5),
]


def simulated(scheme, n, alpha, lam, tests):
    return scheme.observe_many(gm.genexp(alpha=alpha, lam=lam), n, 7, range(tests))


def answer_and_warning(ask, *arguments):
    with collect_warnings() as warnings:
        return ask(*arguments), bool(warnings)


@pytest.mark.parametrize("engine", ["mle", "lindley", "integrate"])
@pytest.mark.parametrize("case", CASES)
def test_estimates_intervals_and_warnings_are_the_general_engines(case, engine):
    model, scheme, n, alpha, lam = CASES[case]
    records = simulated(scheme, n, alpha, lam, tests=3)
    fits = fit_many(model, engine, records)
    singles = [getattr(model, engine)(records.lifetimes(test)) for test in range(3)]
    reliability = gm.Reliability(float(gm.genexp(alpha=alpha, lam=lam).ppf(0.3)))
    chosen = {"mle": [None], "lindley": LOSSES, "integrate": [*LOSSES, losses.AbsoluteError()]}
    compared = 0
    for quantity in (*map(as_quantity, model.free), reliability):
        for loss in chosen[engine]:
            values, warned = fits.estimate(quantity, loss)
            close = 5e-5 if isinstance(loss, losses.AbsoluteError) else 2e-6
            for test in np.flatnonzero(~np.isnan(values)):
                want, warns = answer_and_warning(singles[test].estimate, quantity, loss)
                assert values[test] == pytest.approx(want, rel=close, abs=0), (quantity, loss)
                assert warned[test] == warns, (quantity, loss)
                compared += 1
        ends, warned = fits.interval(quantity, 0.9)
        for test, single in enumerate(singles):
            want, warns = answer_and_warning(single.interval, quantity, 0.9, "equal-tailed")
            assert ends[:, test] == pytest.approx(want, abs=3e-4 * np.ptp(want)), quantity
            assert warned[test] == warns
    assert compared >= 0.8 * 3 * len(chosen[engine]) * (len(model.free) + 1)


def test_exact_answers_with_lam_known_are_the_closed_forms():
    records = simulated(schemes.Complete(), 10, 1.6, 1.0, tests=200)
    fits = fit_many(GE(alpha=gm.Gamma(shape=3, rate=2), lam=1), "integrate", records)
    rate = 2 - np.log(-np.expm1(-records.lower)).sum(axis=1)
    posterior, alpha = stats.gamma(13, scale=1 / rate), as_quantity("alpha")
    assert fits.estimate(alpha, losses.SquaredError()).values == pytest.approx(13 / rate, rel=1e-8)
    assert fits.estimate(alpha, losses.Entropy()).values == pytest.approx(12 / rate, rel=1e-8)
    assert posterior.cdf(fits.interval(alpha, 0.95).values) == pytest.approx(
        np.repeat([[0.025], [0.975]], 200, axis=1), abs=2e-5
    )


def test_an_infinite_mean_is_never_given_a_number():
    # E[alpha] is finite only if the sum of the times exceeds n + 1 times the least.
    times = np.array([[1.0, 1.1, 1.2, 1.3, 1.39], [1.0, 1.05, 1.1, 1.2, 1.3], [0.2, 0.7, 1, 2, 4]])
    fits = fit_many(GE(), "integrate", Records.of(times, times))
    means = fits.estimate(as_quantity("alpha"), losses.SquaredError()).values
    assert np.isnan(means).tolist() == [True, True, False]
    assert np.isnan(fits.estimate(gm.MeanLife(), losses.SquaredError()).values).all()


def test_a_mean_whose_far_tail_is_cut_is_marked(bearings):
    fits = fit_many(GE(), "integrate", Records.stacked([bearings]))
    values, warned = fits.estimate(gm.MeanLife(), losses.SquaredError())
    with pytest.warns(gm.TailWarning):
        assert values[0] == pytest.approx(GE().integrate(bearings).estimate(gm.MeanLife()), 1e-6)
    assert warned[0]


def test_no_failures_have_a_posterior_only_under_proper_priors():
    records = Records.stacked([gm.Lifetimes.type1([], n=20, stop=0.3), gm.Lifetimes([1, 2, 4])])
    quantity, loss = gm.Reliability(0.3), losses.SquaredError()
    want = INFORMED.integrate(records.lifetimes(0)).estimate(quantity)
    assert fit_many(INFORMED, "integrate", records).estimate(quantity, loss).values[0] == (
        pytest.approx(want, rel=1e-6)
    )
    for engine in ("mle", "lindley", "integrate"):
        assert np.isnan(fit_many(GE(), engine, records).estimate(quantity, loss).values[0])


def test_each_test_may_know_its_own_parameter():
    records, lams = simulated(schemes.TypeII(8), 12, 2.0, 1.0, tests=3), [0.5, 1.0, 3.0]
    found = fit_many(GE(), "mle", records, {"lam": np.log(lams)}).estimate(as_quantity("alpha"))
    want = [GE(lam=lam).mle(records.lifetimes(i)).estimate("alpha") for i, lam in enumerate(lams)]
    assert found.values == pytest.approx(want, rel=1e-7)


def test_a_quantity_that_turns_back_gets_no_wrong_quantile():
    records = simulated(schemes.Complete(), 10, 1.0, 1.0, tests=20)
    quantity = as_quantity(lambda alpha: (alpha - 1) ** 2)
    ends = fit_many(GE(lam=1), "integrate", records).interval(quantity, 0.9).values
    assert np.isnan(ends).all()


@pytest.mark.parametrize(
    ("model", "scheme"),
    [
        (gm.ExponentiatedWeibull(), schemes.Complete()),
        (gm.ReversedHazard(stats.lognorm(1)), schemes.Complete()),
        (GE(alpha=stats.uniform(1, 9)), schemes.Complete()),
        (GE(alpha=gm.Gamma(shape=5, rate=0)), schemes.Complete()),
        (GE(), schemes.Inspections([1, 2])),
        (GE(), schemes.LateEntry(1.0)),
    ],
)
def test_other_models_and_data_are_left_to_the_general_engines(model, scheme):
    assert fit_many(model, "integrate", simulated(scheme, 10, 2.0, 1.0, tests=2)) is None


def test_a_mean_that_absurd_parameters_decide_is_left_to_be_refused():
    model = GE(alpha=69, lam=gm.LogNormal(median=1, sigma=0.8))
    data, hazard = gm.Lifetimes.type2([0.3], n=17), gm.Hazard(0.3)
    with pytest.raises(gm.UndefinedEstimateError):
        model.integrate(data).estimate(hazard, losses.Entropy())
    fits = fit_many(model, "integrate", Records.stacked([data]))
    assert np.isnan(fits.estimate(hazard, losses.Entropy()).values).all()
