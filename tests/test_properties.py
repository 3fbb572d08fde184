"""Properties that hold for any data and parameters."""

import tempfile
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gemcmc as gm
from gemcmc import losses
from gemcmc.numerics.errors import collect_warnings
from tests.vocabulary import oracle

GE, EW = gm.GeneralizedExponential, gm.ExponentiatedWeibull
SHAPE = gm.LogNormal(median=1, sigma=1.5)
few = settings(max_examples=12)


def on_log_scale(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


parameters = st.fixed_dictionaries(
    {
        "alpha": on_log_scale(0.02, 1e4),
        "lam": on_log_scale(1e-12, 1e12),
        "beta": st.just(1.0) | on_log_scale(0.2, 20),
    }
)
models = st.sampled_from([GE(), GE(alpha=SHAPE), GE(alpha=2), EW(alpha=1)])


@st.composite
def samples(draw):
    """Eight well-spread failures, and up to six rows of any kind."""
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    law = gm.genexp(alpha=draw(on_log_scale(0.3, 50)), lam=1)
    rows = [(x, x, 1, 0.0) for x in law.ppf((np.arange(8) + rng.uniform(0.1, 0.9, 8)) / 8)]
    for kind in draw(st.lists(st.integers(0, 3), max_size=6)):
        x = law.ppf(rng.uniform(0.1, 0.9))
        lower, upper = [(x, x), (x, np.inf), (0, x), (x, 1.5 * x)][kind]
        rows.append(
            (lower, upper, draw(st.integers(1, 5)), lower * draw(st.sampled_from([0, 0.5])))
        )
    return np.array(rows)


def lifetimes(rows, unit=1.0):
    lower, upper, counts, entry = rows.T
    return gm.Lifetimes.from_intervals(
        lower * unit, upper * unit, counts=counts, entry=entry * unit
    )


def answers(model, data, age):
    """Every engine without Monte Carlo error. Lindley may doubt itself, but must be consistent."""
    quantities = [gm.Reliability(age), gm.CumulativeHazard(age)]
    with collect_warnings():
        fits = [model.integrate(data), model.lindley(data), model.mle(data)]
        return [fit.estimate(quantity) for fit in fits for quantity in quantities]


@few
@given(models, samples(), on_log_scale(1e-12, 1e12))
def test_the_time_unit_changes_nothing(model, rows, unit):
    expected = answers(model, lifetimes(rows), rows[4, 0])
    found = answers(model, lifetimes(rows, unit), rows[4, 0] * unit)
    assert found == pytest.approx(expected, rel=1e-6)


@few
@given(models, samples(), st.randoms(use_true_random=False))
def test_reordering_rows_and_splitting_counts_change_nothing(model, rows, random):
    split = np.repeat(rows, rows[:, 2].astype(int), axis=0)
    split[:, 2] = 1
    shuffled = split[random.sample(range(len(split)), len(split))]
    expected = answers(model, lifetimes(rows), rows[4, 0])
    assert answers(model, lifetimes(shuffled), rows[4, 0]) == pytest.approx(expected, rel=1e-7)


@given(parameters, on_log_scale(1e-250, 0.5))
def test_cdf_and_ppf_invert_in_both_tails(given_parameters, tail):
    law = gm.expweibull(**given_parameters)
    assert law.sf(law.isf(tail)) == pytest.approx(tail, rel=1e-9, abs=0)
    early = law.ppf(tail)
    assert early < 1e-300 or law.cdf(early) == pytest.approx(tail, rel=1e-9, abs=0)


@given(parameters, on_log_scale(1e-30, 1e4))
def test_the_distribution_matches_mpmath(given_parameters, z):
    law = gm.expweibull(**given_parameters)
    x = (z / law.lam) ** (1 / law.beta)
    with mp.workdps(50):
        for name, floor in (("logpdf", 1e-11), ("logcdf", 1e-300), ("logsf", 1e-300)):
            exact = float(getattr(oracle, name)(x, **given_parameters))
            assert getattr(law, name)(x) == pytest.approx(exact, rel=1e-11, abs=floor)


@few
@given(
    models,
    samples(),
    st.lists(st.integers(5, 99), min_size=3, max_size=3, unique=True),
    st.sampled_from(["hpd", "equal-tailed"]),
)
def test_intervals_nest_as_the_probability_grows(model, rows, percents, kind):
    data, quantity = lifetimes(rows), gm.Reliability(rows[4, 0])
    with collect_warnings():
        fits = [model.integrate(data), model.lindley(data), model.mle(data)]
        if kind != "hpd":  # the shortest run of draws jitters by its Monte Carlo error
            fits.append(model.sample(data, draws=200, seed=1))
        for fit in fits:
            low, high = np.transpose(
                [fit.interval(quantity, p / 100, kind) for p in sorted(percents)]
            )
            assert np.all(np.diff([0, *low[::-1], *high, 1]) > 0)


@few
@given(models, samples(), on_log_scale(0.05, 5))
def test_the_losses_order_as_jensens_inequality_says(model, rows, c):
    data, quantity = lifetimes(rows), gm.Reliability(rows[4, 0])
    by_power = [
        losses.Entropy(),
        losses.SquaredLog(),
        losses.SquaredError(),
        losses.Precautionary(),
    ]
    by_exponent = [losses.Linex(2 * c), losses.Linex(c), losses.SquaredError(), losses.Linex(-c)]
    with collect_warnings():
        for fit in (model.integrate(data), model.sample(data, draws=200, seed=1)):
            for rising in (by_power, by_exponent):
                assert np.all(np.diff([fit.estimate(quantity, loss) for loss in rising]) > 0)


@few
@given(
    models, samples(), st.sampled_from(["sample", "integrate", "lindley", "mle"]), st.integers(0)
)
def test_save_then_load_is_the_identity(model, rows, engine, seed):
    options = {"draws": 50, "seed": seed} if engine == "sample" else {}
    quantity = gm.Reliability(rows[4, 0])
    with collect_warnings(), tempfile.TemporaryDirectory() as folder:
        fit = getattr(model, engine)(lifetimes(rows), **options)
        fit.save(Path(folder, "fit.nc"))
        loaded = gm.load(Path(folder, "fit.nc"))
        assert (type(loaded), loaded.method, loaded.data) == (type(fit), fit.method, fit.data)
        assert (loaded.model.priors, loaded.model.known) == (model.priors, model.known)
        assert (loaded.estimate(quantity), loaded.sd(quantity)) == (
            fit.estimate(quantity),
            fit.sd(quantity),
        )
