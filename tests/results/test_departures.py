import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc.results.departures import departure

UNIT = gm.genexp(alpha=1, lam=1)


def watched(kind, lives, rng):
    size = len(lives)
    if kind == "complete":
        return gm.Lifetimes(lives)
    if kind == "rounded":
        return gm.Lifetimes(np.maximum(np.round(lives * 5), 1) / 5)
    if kind == "censored":
        end = rng.uniform(0, 4, size)
        return gm.Lifetimes(np.minimum(lives, end), failed=lives < end)
    if kind == "late entry":
        entry = rng.uniform(0, 1, size) * (np.arange(size) % 2)
        seen = lives > entry
        return gm.Lifetimes(np.minimum(lives, 4)[seen], failed=lives[seen] < 4, entry=entry[seen])
    if kind == "inspected":
        lower = np.minimum(np.floor(lives * 2) / 2, 4)
        return gm.Lifetimes.from_intervals(lower, np.where(lives < 4, lower + 0.5, np.inf))
    age = rng.uniform(0, 4, size)
    return gm.Lifetimes.from_intervals(
        np.where(lives < age, 0, age), np.where(lives < age, age, np.inf)
    )


KINDS = ["complete", "rounded", "censored", "late entry", "inspected", "inspected once"]


@pytest.mark.parametrize("kind", KINDS)
def test_chance_is_seldom_taken_for_a_misfit_and_a_plateau_seldom_missed(kind):
    """With nothing fitted, which is the hardest case: a fit can only bring the two closer."""
    rng = np.random.default_rng(1)

    def alarms(fraction, samples):
        lives = np.where(
            rng.random((samples, 150)) < fraction, rng.exponential(size=(samples, 150)), 50
        )
        return sum(departure(UNIT, watched(kind, each, rng)) is not None for each in lives)

    assert alarms(1, 200) <= stats.binom.isf(0.01, 200, 0.01)
    assert alarms(0.75, 20) >= 19


def test_the_counts_are_those_of_nelson_and_aalen():
    rng = np.random.default_rng(2)
    data = watched("late entry", rng.gamma(4, 0.25, 300), rng)
    worst = departure(UNIT, data).worst
    begin, end = worst.ages
    assert worst.seen == np.sum(data.exact & (data.lower > begin) & (data.lower <= end))
    exposure = np.clip(data.lower, begin, end) - np.clip(data.entry, begin, end)
    assert worst.expected == pytest.approx(exposure.sum())


@pytest.mark.parametrize(("rate", "is_misfit"), [(1.1, False), (1.4, True)])
def test_a_small_misfit_passes_however_many_units_show_it(rate, is_misfit):
    ages = np.append(np.arange(0, 5, 0.1), np.inf)
    counts = np.rint(-np.diff(np.exp(-rate * ages)) * 1e9)
    data = gm.Lifetimes.from_intervals(ages[:-1], ages[1:], counts=counts)
    assert (departure(UNIT, data) is not None) == is_misfit


def test_each_row_may_have_its_own_law():
    rng = np.random.default_rng(3)
    rates = np.exp(rng.normal(0, 1.5, 6000))
    data = gm.Lifetimes(rng.exponential(1 / rates))
    assert departure(gm.genexp(alpha=1, lam=rates), data) is None
    assert departure(gm.genexp(alpha=1, lam=rates[::-1]), data) is not None
