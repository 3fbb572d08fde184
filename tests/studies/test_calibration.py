import dataclasses
import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch

import gemcmc as gm
from gemcmc.plots.ranks import ranks as plot_ranks
from gemcmc.studies.calibration import Calibration

MODEL = gm.GeneralizedExponential(alpha=gm.Gamma(shape=3, rate=2), lam=0.01)


def calibrate(model=MODEL, **options):
    quick = {"n": 8, "replications": 20, "draws": 400, "seed": 1, "progress": False}
    return gm.calibrate(model, **quick | options)


def of_ranks(highest, level=0.01, **ranks):
    size = len(next(iter(ranks.values())))
    arrays = {label: np.array(each) for label, each in ranks.items()}
    return Calibration(arrays, highest, {"independent": size}, {}, {}, level, 0, "a model")


class Doubled(gm.schemes.Scheme):
    """Records every life as twice what it was, which the likelihood does not know."""

    def observe(self, law, n, rng):
        return gm.Lifetimes(2 * law.rvs(n, rng))


class Spoilt(gm.schemes.Scheme):
    """Gives invalid data whenever the first life is below `age`."""

    def __init__(self, age):
        self.age = age

    def observe(self, law, n, rng):
        lives = law.rvs(n, rng)
        return gm.Lifetimes(lives if lives[0] > self.age else -lives)


@pytest.fixture(scope="module")
def sound():
    return calibrate(replications=100)


@pytest.fixture(scope="module")
def faulty():
    return calibrate(replications=40, scheme=Doubled())


def test_a_correct_sampler_passes(sound):
    alpha, reliability, log_likelihood = sound.ranks
    assert (alpha, reliability[:2], log_likelihood) == ("alpha", "R(", "log-likelihood")
    assert sound.passed
    assert (sound.samplers, sound.refused, sound.ranked_draws) == ({"independent": 100}, {}, 100)
    assert all(r.shape == (100,) and 0 <= r.min() < r.max() <= 100 for r in sound.ranks.values())
    assert "Passed" in repr(sound)
    assert sound.summary()["uniform"].all()


def test_data_that_the_likelihood_misreads_fail(faulty):
    assert not faulty.passed
    assert faulty.summary().loc["alpha", "mean_rank"] < 0.25  # the draws lie above the truth
    assert "FAILED" in repr(faulty)
    assert "FAILED" in faulty._repr_html_()


def test_the_seed_repeats_a_run_and_more_replications_extend_it(sound):
    first = calibrate(seed=None)
    assert np.array_equal(calibrate(seed=first.seed).ranks["alpha"], first.ranks["alpha"])
    assert np.array_equal(calibrate().ranks["alpha"], sound.ranks["alpha"][:20])


def test_refused_replications_are_counted_and_have_no_ranks():
    result = calibrate(replications=40, scheme=Spoilt(40))
    assert 0 < len(result.refused) == 40 - len(result.ranks["alpha"])
    assert f"{len(result.refused)} refused" in repr(result)
    assert next(iter(result.refused.values())) in repr(result)
    with pytest.raises(gm.GemcmcError, match=r"Only 0 of 20 .* first refusal was: Row 0"):
        calibrate(scheme=Spoilt(np.inf))


def test_warnings_are_counted_in_place_of_being_given():
    result = calibrate(chains=3, draws=10)
    assert (list(result.warned), result.ranked_draws) == (list(range(20)), 30)
    assert "may not represent the posterior" in result.warned[0]
    assert len(result.ranks["alpha"]) == 20


def test_own_quantities_are_ranked_and_ties_are_broken_at_random():
    quantities = ["alpha", "lam", gm.Quantile([0.1, 0.5]), lambda alpha: -alpha]
    result = calibrate(quantities=quantities, replications=40)
    assert list(result.ranks) == ["alpha", "lam", "B10", "B50", "function", "log-likelihood"]
    assert np.array_equal(result.ranks["function"], 100 - result.ranks["alpha"])
    assert result.p_values["lam"] > 0.01  # it is known, so every draw ties with the truth


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": gm.GeneralizedExponential(lam=1)}, "prior on alpha is improper"),
        ({"model": gm.GeneralizedExponential}, "is not a model"),
        ({"scheme": "type2"}, "is not a censoring scheme"),
        ({"scheme": gm.schemes.TypeII(9)}, "more failures than there are units"),
        ({"n": 0}, "n must be"),
        ({"replications": 19}, "at least 20"),
        ({"replications": 10**9}, "limit is 100,000"),
        ({"level": 5}, "level must lie"),
        ({"method": "integrate"}, "method must be"),
        ({"draws": 0}, "draws must be"),
        ({"quantities": [lambda alpha: alpha, lambda alpha: -alpha]}, "Two quantities"),
        ({"quantities": lambda alpha: np.log(alpha - 50)}, "not a number"),
    ],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises(gm.GemcmcError, match=words):
        calibrate(**options)


def test_p_values_are_exact():
    # Among equally likely outcomes, an exact p-value is the share with one at least as small.
    outcomes = [tuple(sorted(each)) for each in itertools.product(range(4), repeat=5)]
    p_of = {ranks: of_ranks(3, a=ranks).p_values["a"] for ranks in set(outcomes)}
    every = np.array([p_of[ranks] for ranks in outcomes])
    assert len(set(every.round(9))) > 5
    for p_value in p_of.values():
        assert np.mean(every <= p_value + 1e-9) == pytest.approx(p_value, abs=1e-9)


def test_the_verdict_allows_for_the_number_of_quantities():
    leaning, even = [*range(10)] * 8 + [0] * 14, [*range(10)] * 9 + [1, 3, 6, 8]
    alone = of_ranks(9, a=leaning).p_values["a"]
    together = of_ranks(9, level=2 * alone, a=leaning, b=even, c=even)
    assert together.p_values == pytest.approx({"a": 3 * alone, "b": 1, "c": 1})
    assert together.passed
    assert not dataclasses.replace(together, level=4 * alone).passed


def test_ranks_leave_the_band_exactly_when_they_fail_and_as_often_as_the_level_says():
    rng, level = np.random.default_rng(1), 0.3
    results = [of_ranks(19, level, a=rng.integers(20, size=200)) for _ in range(200)]
    fewest, most = results[0].band()
    for result in results:
        seen = np.bincount(result.ranks["a"], minlength=20).cumsum()[:-1]
        assert np.all((fewest <= seen) & (seen <= most)) == result.passed
    failed = np.mean([not result.passed for result in results])
    assert abs(failed - level) < 3.5 * np.sqrt(level * (1 - level) / len(results))


@pytest.mark.parametrize("kind", ["ecdf", "histogram"])
def test_the_plot_leaves_its_band_only_for_faulty_ranks(sound, faulty, kind):
    for result in (sound, faulty):
        figure = plot_ranks(result, kind=kind)
        assert len(figure.axes) == 3
        panel = figure.axes[0]
        band, curve = (each.get_data() for each in panel.findobj(StepPatch))
        inside = np.all((band.baseline <= curve.values) & (curve.values <= band.values))
        assert inside == result.passed == ("not uniform" not in panel.get_title())


def test_the_plot_takes_axes_and_refuses_what_is_no_calibration(sound):
    figure = Figure()
    assert plot_ranks(sound, ax=figure.subplots(3)) is figure
    with pytest.raises(gm.GemcmcError, match="result of calibrate"):
        plot_ranks(sound.ranks)
    with pytest.raises(gm.GemcmcError, match="kind must be"):
        plot_ranks(sound, kind="bars")
