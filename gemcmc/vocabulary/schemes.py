"""Test plans: what is seen of `n` units whose lives follow a given distribution."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import KW_ONLY, asdict, dataclass, fields
from itertools import islice
from typing import Any, ClassVar

import numpy as np

from gemcmc.numerics import limits
from gemcmc.numerics.arguments import generator, is_number, positive_number, whole_number
from gemcmc.numerics.columns import Floats, count_column, numeric_column
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.records import Records

__all__ = [
    "Complete",
    "HybridI",
    "HybridII",
    "Inspections",
    "LateEntry",
    "LeftCensoring",
    "Progressive",
    "ProgressiveHybrid",
    "RandomCensoring",
    "Scheme",
    "TypeI",
    "TypeII",
]


class Scheme(ABC):
    """A test plan. For one of your own, subclass this and define `observe`."""

    @abstractmethod
    def observe(self, law: Distribution, n: int, rng: Any) -> Lifetimes:
        """One simulated test of `n` units. `rng` is a NumPy generator or a seed."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in vars(self).items())})"


@dataclass(frozen=True, repr=False)
class BuiltIn(Scheme):
    """A plan that turns uniform numbers into data, and so can run many tests at once."""

    _name: ClassVar[str | None] = None
    _uniforms_per_unit: ClassVar[int] = 1

    @quiet
    def observe(self, law: Distribution, n: int, rng: Any) -> Lifetimes:
        """One simulated test of `n` units. `rng` is a NumPy generator or a seed."""
        if not isinstance(law, Distribution) or math.prod(law.shape) != 1:
            raise GemcmcError(
                f"A test needs one lifetime distribution, not {law!r:.80}.",
                "Give one such as genexp(alpha=2, lam=0.01).",
            )
        self.check(n := whole_number("n", n))
        uniforms = generator(rng).random((1, self._uniforms_per_unit, n))
        return self.lifetimes(self._from_uniforms(law, uniforms), 0)

    @quiet
    def observe_many(self, law: Distribution, n: int, seed: Any, tests: range) -> Records:
        """Some of an endless series of tests. Each depends only on the seed and its number."""
        stream = np.random.PCG64(seed).advance(tests.start * self._uniforms_per_unit * n)
        shape = (len(tests), self._uniforms_per_unit, n)
        return self._from_uniforms(law, np.random.Generator(stream).random(shape))

    @quiet
    def observe_units(self, law: Distribution, n: int, rng: Any) -> Lifetimes:
        """One test with a row for each unit, in order. `law` may differ from unit to unit."""
        self.check(n)
        rng = generator(rng)
        uniforms = self._usable(law, rng.random((1, self._uniforms_per_unit, n)))
        return self.lifetimes(self._by_unit(law, rng, *uniforms), 0)

    def lifetimes(self, records: Records, test: int) -> Lifetimes:
        data = records.lifetimes(test)
        data.scheme = self._name
        if self._name in _HYBRIDS:
            data.plan = {k: list(v) if type(v) is tuple else v for k, v in asdict(self).items()}
        return data

    def check(self, n: int) -> None:
        """Refuse a number of units that the plan cannot be run with."""
        limits.ROWS.check(n)

    def _from_uniforms(self, law: Distribution, uniforms: Floats) -> Records:
        """Tests from uniforms of the shape (tests, uniforms per unit, n)."""
        return self._record(law, *self._usable(law, uniforms))

    def _usable(self, law: Distribution, uniforms: Floats) -> Floats:
        if law.support()[0] < 0:
            raise GemcmcError(
                "The baseline gives negative lives.", "Choose one on the positive line."
            )
        return np.maximum(uniforms, 2.0**-54).swapaxes(0, 1)

    @abstractmethod
    def _record(self, law: Distribution, *uniforms: Floats) -> Records: ...

    def _by_unit(self, law: Distribution, rng: np.random.Generator, *uniforms: Floats) -> Records:
        """For a plan whose `_record` sorts or counts the units, the same without that."""
        return self._record(law, *uniforms)

    def _set(self, name: str, check: Any) -> None:
        if getattr(self, name) is not None or self.__dataclass_fields__[name].default is not None:
            object.__setattr__(self, name, check(name, getattr(self, name)))

    def __repr__(self) -> str:
        given = ((f.name, getattr(self, f.name), f.default) for f in fields(self))
        shown = (f"{name}={_short(value)}" for name, value, default in given if value != default)
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, repr=False)
class Complete(BuiltIn):
    """Every unit runs until it fails."""

    def _record(self, law: Distribution, *uniforms: Floats) -> Records:
        lives = law.ppf(uniforms[0])
        return Records.of(lives, lives)


@dataclass(frozen=True, repr=False)
class Stopped(BuiltIn):
    """A plan in which all the survivors leave together."""

    @abstractmethod
    def _end(self, lives: Floats, n: int) -> Any:
        """The age at which each test ends, from its shortest lives in order."""

    def _most_failures(self, n: int) -> int:
        return n

    def check(self, n: int) -> None:
        super().check(n)
        if (getattr(self, "failures", None) or 0) > n:
            raise GemcmcError(
                f"{self!r} waits for more failures than there are units, n={n}.",
                f"Test more units{', or give fraction=' * hasattr(self, 'fraction')}.",
            )

    def _record(self, law: Distribution, *uniforms: Floats) -> Records:
        """The failures up to the end, and one last row for the survivors."""
        n = uniforms[0].shape[1]
        lives = law.ppf(np.sort(uniforms[0])[:, : self._most_failures(n)])
        end, last = self._end(lives, n), np.ones((len(lives), 1))
        seen, timed = lives <= end, np.minimum(lives, end)
        counts = np.hstack([seen, n - seen.sum(axis=1, keepdims=True)])
        return Records.of(np.hstack([timed, end * last]), np.hstack([timed, np.inf * last]), counts)

    def _by_unit(self, law: Distribution, rng: np.random.Generator, *uniforms: Floats) -> Records:
        lives = law.ppf(uniforms[0])
        return _watched(lives, self._end(np.sort(lives), lives.shape[1]))


@dataclass(frozen=True, repr=False)
class TypeI(Stopped):
    """The test ends at the age `stop`."""

    stop: float
    _name = "type1"

    def __post_init__(self) -> None:
        self._set("stop", positive_number)

    def _end(self, lives: Floats, n: int) -> Any:
        return self.stop


@dataclass(frozen=True, repr=False)
class TypeII(Stopped):
    """The test ends at a given failure.

    Args:
        failures: How many failures to wait for.
        fraction: In place of `failures`, their share of the units, rounded up.
        stop: An age at which the test ends even with fewer failures, as in `HybridI`.
    """

    failures: int | None = None
    _: KW_ONLY
    fraction: float | None = None
    stop: float | None = None

    def __post_init__(self) -> None:
        if (self.failures is None) == (self.fraction is None):
            raise GemcmcError(
                "TypeII takes either failures or fraction.",
                "Write TypeII(12) or TypeII(fraction=0.8).",
            )
        if is_number(self.failures) and 0 < (self.failures or 0) < 1:
            raise GemcmcError(
                f"failures must be a whole number, not {self.failures}.",
                f"For a share of the units, write TypeII(fraction={self.failures}).",
            )
        self._set("failures", whole_number)
        self._set("fraction", _share)
        self._set("stop", positive_number)

    @property
    def _name(self) -> str | None:  # type: ignore[override]
        return None if self.stop else "type2"

    def _most_failures(self, n: int) -> int:
        return self.failures or math.ceil((self.fraction or 1.0) * n * (1 - 1e-12))

    def _end(self, lives: Floats, n: int) -> Any:
        return np.minimum(lives[:, [self._most_failures(n) - 1]], self.stop or np.inf)


@dataclass(frozen=True, repr=False)
class _Hybrid(Stopped):
    failures: int
    stop: float

    def __post_init__(self) -> None:
        self._set("failures", whole_number)
        self._set("stop", positive_number)


@dataclass(frozen=True, repr=False)
class HybridI(_Hybrid):
    """The test ends after so many `failures` or at the age `stop`, whichever comes first."""

    _name = "hybrid1"

    def _most_failures(self, n: int) -> int:
        return self.failures

    def _end(self, lives: Floats, n: int) -> Any:
        return np.minimum(lives[:, [self.failures - 1]], self.stop)


@dataclass(frozen=True, repr=False)
class HybridII(_Hybrid):
    """The test ends after so many `failures` or at the age `stop`, whichever comes last."""

    _name = "hybrid2"

    def _end(self, lives: Floats, n: int) -> Any:
        return np.maximum(lives[:, [self.failures - 1]], self.stop)


@dataclass(frozen=True, repr=False)
class Progressive(BuiltIn):
    """`removed[i]` working units are withdrawn at the i-th failure, until none is left."""

    removed: Any
    _name = "progressive"

    def __post_init__(self) -> None:
        removed = numeric_column("removed", self.removed)
        counts = count_column("removed", removed, len(removed))
        object.__setattr__(self, "removed", tuple(counts.tolist()))

    def check(self, n: int) -> None:
        super().check(n)
        if n != (needed := len(self.removed) + sum(self.removed)):
            raise GemcmcError(
                f"{self!r} accounts for {needed} units, but n={n}.",
                "The failures and the removed units must add up to n.",
            )

    def _record(self, law: Distribution, *uniforms: Floats) -> Records:
        removed = np.array(self.removed, dtype=float)
        at_risk = np.cumsum(removed[::-1] + 1)[::-1]
        # In cumulative hazard, each wait is exponential at the rate of the units still at risk.
        hazard = np.cumsum(-np.log(uniforms[0][:, : len(removed)]) / at_risk, axis=1)
        lives = np.exp(law.log_age_at_hazard(np.log(hazard)))
        upper = np.hstack([lives, np.full(lives.shape, np.inf)])
        return self._cut(np.hstack([lives, lives]), upper, np.append(removed >= 0, removed))

    def _by_unit(self, law: Distribution, rng: np.random.Generator, *uniforms: Floats) -> Records:
        lives = law.ppf(uniforms[0])[0]
        ends = np.full(len(lives), np.nan)  # until the unit has left

        def still_on_test(order: Any) -> Iterator[int]:
            return (unit for unit in order.tolist() if math.isnan(ends[unit]))

        by_life, at_random = map(still_on_test, (np.argsort(lives), rng.permutation(len(lives))))
        for withdrawn in self.removed:
            failed = next(by_life)
            ends[failed] = lives[failed]
            ends[list(islice(at_random, withdrawn))] = lives[failed]
        return self._cut(ends[None], np.where(lives <= ends, lives, np.inf)[None], 1.0)

    def _cut(self, lower: Floats, upper: Floats, counts: Any) -> Records:
        return Records.of(lower, upper, counts)


@dataclass(frozen=True, repr=False)
class ProgressiveHybrid(Progressive):
    """A progressive test that ends at the age `stop` at the latest, with all that are left."""

    stop: float
    _name = "progressive_hybrid"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("stop", positive_number)

    def _cut(self, lower: Floats, upper: Floats, counts: Any) -> Records:
        is_late = lower > self.stop
        return Records.of(np.minimum(lower, self.stop), np.where(is_late, np.inf, upper), counts)


@dataclass(frozen=True, repr=False)
class RandomCensoring(BuiltIn):
    """Each unit is withdrawn at a random age of its own, exponential with this `mean`."""

    mean: float
    _uniforms_per_unit = 2

    def __post_init__(self) -> None:
        self._set("mean", positive_number)

    def _record(self, law: Distribution, *uniforms: Floats) -> Records:
        return _watched(law.ppf(uniforms[0]), -self.mean * np.log(uniforms[1]))


@dataclass(frozen=True, repr=False)
class Inspections(BuiltIn):
    """Failures are found only at inspections; one found at the first is left-censored.

    Args:
        ages: The ages of the inspections, rising.
        once: Inspect each unit only once. The units take the ages in turn.
    """

    ages: Any
    _: KW_ONLY
    once: bool = False

    def __post_init__(self) -> None:
        ages = numeric_column("ages", self.ages)
        if not (len(ages) and np.isfinite(ages).all() and np.all(np.diff(ages, prepend=0) > 0)):
            raise GemcmcError(f"ages must be positive, finite and rising, not {self.ages!r:.80}.")
        object.__setattr__(self, "ages", tuple(ages.tolist()))

    def _record(self, law: Distribution, *uniforms: Floats) -> Records:
        lives = law.ppf(uniforms[0])
        if self.once:
            age = np.resize(self.ages, lives.shape[1])
            return Records.of(np.where(lives > age, age, 0.0), np.where(lives > age, np.inf, age))
        edges, found_at = np.array([0.0, *self.ages, np.inf]), np.searchsorted(self.ages, lives)
        counts = [np.bincount(test, minlength=len(edges) - 1) for test in found_at]
        return Records.of(edges[:-1], edges[1:], counts)

    def _by_unit(self, law: Distribution, rng: np.random.Generator, *uniforms: Floats) -> Records:
        if self.once:
            return self._record(law, *uniforms)
        edges = np.array([0.0, *self.ages, np.inf])
        found_at = np.searchsorted(self.ages, law.ppf(uniforms[0]))
        return Records.of(edges[found_at], edges[found_at + 1])


@dataclass(frozen=True, repr=False)
class LeftCensoring(BuiltIn):
    """Of a failure before the age `start`, only that is known. Later ones are timed."""

    start: float

    def __post_init__(self) -> None:
        self._set("start", positive_number)

    def _record(self, law: Distribution, *uniforms: Floats) -> Records:
        lives = law.ppf(uniforms[0])
        return Records.of(np.where(lives < self.start, 0.0, lives), np.maximum(lives, self.start))


@dataclass(frozen=True, repr=False)
class LateEntry(BuiltIn):
    """Units come under observation already in service; those that failed earlier are never seen.

    Args:
        latest: The entry ages of the `n` units that are seen are uniform between 0 and this.
        fraction: The chance that a unit enters late, and not new.
        follow_up: For how long each unit is watched; by default, until it fails.
    """

    latest: float
    _: KW_ONLY
    fraction: float = 1.0
    follow_up: float | None = None
    _uniforms_per_unit = 2

    def __post_init__(self) -> None:
        self._set("latest", positive_number)
        self._set("fraction", _share)
        self._set("follow_up", positive_number)

    def _record(self, law: Distribution, *uniforms: Floats) -> Records:
        entry = self.latest * np.maximum(1 - uniforms[1] / self.fraction, 0.0)
        log_hazard = np.logaddexp(law.log_cumulative_hazard(entry), np.log(-np.log(uniforms[0])))
        # Far in the tail the further life is lost in rounding, but it is never 0.
        lives = np.maximum(np.exp(law.log_age_at_hazard(log_hazard)), np.nextafter(entry, np.inf))
        return _watched(lives, entry + (self.follow_up or np.inf), entry)


_HYBRIDS: dict[str | None, type[BuiltIn]] = {
    each._name: each for each in (HybridI, HybridII, ProgressiveHybrid)
}


def planned(data: Lifetimes) -> BuiltIn | None:
    """The plan of data that were made as a hybrid test; None for any others."""
    return _HYBRIDS[data.scheme](**data.plan) if data.plan and data.scheme in _HYBRIDS else None


def _watched(lives: Floats, ends: Floats, entry: Any = 0.0) -> Records:
    return Records.of(np.minimum(lives, ends), np.where(lives <= ends, lives, np.inf), 1.0, entry)


def _share(name: str, value: Any) -> float:
    if not (is_number(value) and 0 < value <= 1):
        raise GemcmcError(f"{name} must be above 0 and at most 1, not {value!r}.")
    return float(value)


def _short(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_short, value))}]"
    return repr(value).removesuffix(".0")
