"""New lives of the fitted units, and one time for each as its own test would have recorded it."""

from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.recording import Groups, Watching
from gemcmc.vocabulary.spec import ModelSpec

_TIE = 2.0**-42
_WATCHINGS = 64  # drawn for each block of replicates, which take them in turn
_MOST_CONDITIONS, _FEWEST_UNITS = 20, 5


def further_lives(law: Distribution, entry: Floats, draws: int, rng: np.random.Generator) -> Floats:
    """Lives that outlast each unit's entry, with the shape (draws, units)."""
    hazard = law.cumulative_hazard(entry) + rng.standard_exponential((draws, len(entry)))
    return np.exp(law.log_age_at_hazard(np.log(hazard)))


class AsObserved:
    """A failure's time is its age, or the middle of its interval; a survivor's is its last age.

    A survivor's replicate often survives too, and ArviZ 0.23 counts a tie as below the observation,
    which would put every survivor at a PIT of 1. So ties are broken at random, in the 13th digit.

    Attributes:
        observed: The times of the data, which have a row for each unit.
    """

    def __init__(self, units: Lifetimes, model: ModelSpec, rng: np.random.Generator) -> None:
        ages = np.where(units.right_censored, units.lower, units.upper)
        self._rng, self._oldest = rng, ages.max()
        # If the test ended with survivors, it did so too for a condition that had none left.
        self._end = self._oldest if units.right_censored[ages == self._oldest].any() else np.inf
        self._parts = [(rows, Watching(units.take(rows))) for rows in _conditions(units, model)]
        ends_a_test = np.isin(units.lower, units.lower[units.right_censored])
        self.observed = self._times(units.lower, units.upper, ends_a_test)

    def times(self, lives: Floats) -> Floats:
        """Those of lives with the shape (draws, units)."""
        lower, upper, turns = (
            np.empty_like(lives),
            np.empty_like(lives),
            min(len(lives), _WATCHINGS),
        )
        for rows, watching in self._parts:
            drawn = np.array([watching.groups(self._rng) for _ in range(turns)])
            groups = Groups(*drawn[np.arange(len(lives)) % turns].swapaxes(0, 1))
            lower[:, rows], upper[:, rows] = self._bounds(lives[:, rows], watching, groups)
        return self._times(lower, upper, False)

    def _bounds(self, lives: Floats, watching: Watching, groups: Groups) -> tuple[Floats, Floats]:
        groups = groups._replace(stop=np.minimum(groups.stop, self._end))
        stop = np.where(np.minimum(lives, groups.stop) == np.inf, self._oldest, groups.stop)
        *_, lower, upper = watching.cells(np.clip(lives, 1e-300, 1e300), groups)
        lower, upper = (np.where(lower == upper, lives, each) for each in (lower, upper))
        # After a unit's last inspection its failure would never have been found.
        survives, is_early = (lives > stop) | (upper == np.inf), lives <= groups.start
        lower = np.select([is_early, lives > stop], [groups.entry, stop], lower)
        return lower, np.select([is_early, survives], [groups.start, np.inf], upper)

    def _times(self, lower: Floats, upper: Floats, is_tied: Any) -> Floats:
        """At one age, failures come before survivors."""
        failed = upper < np.inf
        shift = ((lower != upper) | is_tied) * (self._rng.random(lower.shape) + failed)
        return np.where(failed, lower + (upper - lower) / 2, lower) * (1 - _TIE * shift)


def _conditions(units: Lifetimes, model: ModelSpec) -> list[Any]:
    """The rows of each tested condition, since each is often stopped at its own age."""
    names = [name for name in model.columns if name != model.mode_column]
    rows = units.covariates.only(names).alike()
    is_few = len(rows) <= _MOST_CONDITIONS and min(map(len, rows)) >= _FEWEST_UNITS
    return rows if is_few else [np.arange(len(units.lower))]
