"""Which compression of the rows is chosen, and what choosing it costs."""

import numpy as np
import pytest

import gemcmc as gm
from gemcmc.engines.exponentiated import preparing
from gemcmc.engines.exponentiated.preparing import prepare
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood, compress

GE, WEIBULL = gm.GeneralizedExponential(), gm.ExponentiatedWeibull(alpha=1, lam=1)


def inspected_once(beta):
    """Nearly all units fail at one age, so each row's term is nearly a step."""
    rng = np.random.default_rng(1)
    visits = rng.uniform(0.01, 1.5, 3000)
    failed = rng.weibull(beta, 3000) < visits
    return gm.Lifetimes.from_intervals(
        np.where(failed, 0, visits), np.where(failed, visits, np.inf)
    )


@pytest.mark.parametrize("kind", ["complete", "right", "interval", "late"])
def test_compressed_rows_give_the_same_likelihood(kind):
    rng = np.random.default_rng(1)
    x, share = gm.genexp(alpha=0.7, lam=1).rvs(30_000, rng), rng.uniform(0.5, 0.9, 30_000)
    data = {
        "complete": lambda: gm.Lifetimes(x),
        "right": lambda: gm.Lifetimes(x, failed=share < 0.7),
        "interval": lambda: gm.Lifetimes.from_intervals(x * share, x / share),
        "late": lambda: gm.Lifetimes(x, entry=x * np.maximum(share - 0.6, 0)),
    }[kind]()
    quadrature = prepare(GE, data)
    short, law = (
        quadrature.surface.likelihood,
        GE.law(quadrature.survey.logs_at(quadrature.survey.depth < 3)),
    )
    assert short.rows < 5000
    assert short(law) == pytest.approx(ExponentiatedLikelihood.of(data)(law), abs=2e-6)


def distinct_intervals(size):
    rng = np.random.default_rng(1)
    lives, stops = 100 * rng.weibull(1.5, size), rng.uniform(150, 400, size)
    lower, upper = lives * rng.uniform(0.5, 1, size), lives * rng.uniform(1, 1.5, size)
    return gm.Lifetimes.from_intervals(
        np.minimum(lower, stops),
        np.where(lower < stops, upper, np.inf),
        counts=rng.integers(1, 4, size),
    )


def test_a_few_reweighted_intervals_stand_for_many():
    model, data = gm.ExponentiatedWeibull(), distinct_intervals(400)
    with np.errstate(all="ignore"):
        quadrature = prepare(model.for_data(data), data)
    short, full = quadrature.surface.likelihood, ExponentiatedLikelihood.of(data)
    law = model.law(quadrature.survey.logs_at(quadrature.survey.depth < 12))
    assert len(short.interval.u) < 100
    assert short.failures == pytest.approx(data.failures, rel=1e-9)
    assert short(law) == pytest.approx(full(law), abs=1e-6)


def test_a_subset_of_intervals_that_misses_is_not_used(monkeypatch):
    data, fit = distinct_intervals(400), preparing.fitted_subset
    monkeypatch.setattr(preparing, "fitted_subset", lambda rows, law, _: fit(rows, law, 0.01))
    with np.errstate(all="ignore"):
        assert prepare(GE, data).surface.likelihood.rows == 400


def test_panels_of_a_few_tight_clusters_keep_their_moments():
    times = np.exp(np.repeat(np.arange(100.0), 30) / 20 + 1e-13 * np.tile(np.arange(30), 100))
    full = ExponentiatedLikelihood.of(gm.Lifetimes(times))
    short = compress(full, 48).exact
    assert np.all(short.weight > 0)
    assert np.all(np.diff(short.u) >= 0)
    for power in range(8):
        expected = full.exact.weight @ full.exact.u**power
        assert short.weight @ short.u**power == pytest.approx(expected, rel=1e-10)


def test_more_error_far_from_the_peak_leaves_the_answers_alone(monkeypatch):
    data = inspected_once(200)

    def fitted(levels):
        monkeypatch.setattr(preparing, "_LEVELS", levels)
        exact = WEIBULL.integrate(data)
        answers = [exact.estimate("beta"), *exact.interval("beta", 0.999)]
        return prepare(WEIBULL, data).surface.likelihood.rows, answers

    panels = range(8, 48, 4)
    lenient_rows, lenient = fitted(dict.fromkeys(panels, preparing._LEVELS[144]))
    strict_rows, _ = fitted(dict.fromkeys(panels, (16,)))
    all_rows, expected = fitted({})
    assert lenient_rows < strict_rows < all_rows == 3000
    assert lenient == pytest.approx(expected, rel=1e-6)
    monkeypatch.setattr(preparing, "_MOST_ERROR", np.inf)
    assert fitted({2: (16,)})[1] != pytest.approx(expected, rel=1e-6)


def test_a_compression_that_fails_where_the_last_one_did_gets_no_survey(monkeypatch):
    built, build = [], preparing.Quadrature
    monkeypatch.setattr(preparing, "Quadrature", lambda *given: built.append(1) or build(*given))
    monkeypatch.setattr(preparing, "_LEVELS", dict.fromkeys([2, 3, 4, 5, 48], (16,)))
    assert prepare(WEIBULL, inspected_once(100)).surface.likelihood.rows < 3000
    assert len(built) == 2
