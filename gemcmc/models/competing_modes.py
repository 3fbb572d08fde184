"""Units that fail of the earliest of several independent modes."""

import copy
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from gemcmc.engines.sampling.chains import Plan
from gemcmc.engines.sampling.rays import FittedPosterior
from gemcmc.models.model import Model
from gemcmc.models.parts import require_part, said_of
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import one_of
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import Caution, DataError, GemcmcError, collect_warnings
from gemcmc.numerics.logmath import quiet
from gemcmc.results.grid import Probed
from gemcmc.results.samples import Run
from gemcmc.targets.coordinates import Coordinates, JoinedCoordinates
from gemcmc.targets.modes import (
    ModesLikelihood,
    coupling,
    groups_of_failures,
    own_logs,
    seen_by_mode,
)
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.distributions.earliest import EarliestDistribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.modes import mode_name, modes_of_rows
from gemcmc.vocabulary.priors import Prior
from gemcmc.vocabulary.spec import Logs, RowLaws

_INDEPENDENT = "The modes are assumed independent, and data of this kind cannot test that."


class CompetingModes(Model):
    """A unit fails of whichever mode comes first. The modes are assumed to be independent.

    A fit answers for the whole system. `fit.only("wear")` and `fit.without("surge")` answer for
    some of the modes, and `Incidence` gives each mode's share. Parameters are named as "wear.beta".

    Args:
        model: One model for every mode, or a mapping from each mode to its own. Each may be a
            family, a regression or a `LimitedFailure`.
        mode: The column that gives each failure's mode. Where it is blank or "unknown", any of the
            modes may be the cause. A survivor's is ignored.

    Attributes:
        modes: On a fit's model, the names of the modes.
        acting: Those that `only` and `without` have left.
        parts: Each mode's model.
    """

    def __init__(self, model: Any, mode: str = "mode") -> None:
        if not isinstance(mode, str):
            raise GemcmcError(
                f"mode must be a column's name, not {mode!r:.60}.", "Write mode='cause'."
            )
        self._common: Any = None
        self.mode_column, parts = mode, {}
        if isinstance(model, Mapping):
            parts = {mode_name(key): require_part(m, "CompetingModes") for key, m in model.items()}
            if not parts or len(parts) < len(model):
                raise GemcmcError("The mapping must name each mode once, and at least one.")
        else:
            self._common = require_part(model, "CompetingModes")
        self.acting: tuple[str, ...] = ()
        self._adopt(dict(sorted(parts.items())))

    def _adopt(self, parts: Mapping[str, Model]) -> Self:
        limits.MODES.check(len(parts))
        self.parts, self.modes = dict(parts), tuple(parts)
        self.acting = self.acting or self.modes
        self.defaults, self.priors, self.known = (
            {
                f"{mode}.{n}": v
                for mode, part in parts.items()
                for n, v in getattr(part, kind).items()
            }
            for kind in ("defaults", "priors", "known")
        )
        every = [*parts.values()] or [self._common]
        acting = [parts[mode] for mode in self.acting] or every
        titles = dict.fromkeys(part.title for part in every)
        self.title = f"competing modes ({', '.join(titles)})"
        laws = "; ".join(dict.fromkeys(part.formula for part in every))
        self.formula = f"R(t) = the product of the modes' R(t), where {laws}"
        self._conditions = tuple(dict.fromkeys(name for part in every for name in part.columns))
        self.columns = tuple(dict.fromkeys([str(self.mode_column), *self._conditions]))
        self.condition = None
        # A regression with no columns always has a condition, which settles nothing for the others.
        if any(p.condition is not None for p in every if p.columns or not self._conditions):
            self.condition = {k: v for part in every for k, v in (part.condition or {}).items()}
        self.is_one_population = not self._conditions and self.acting == self.modes
        self.may_never_fail = all(part.may_never_fail for part in acting)
        self.has_power_tail = any(part.has_power_tail for part in acting)
        return self

    def _with(self, change: Callable[[str, Model], Model]) -> Self:
        parts = {}
        for mode, part in self.parts.items():
            with said_of(f"The mode {mode!r}"):
                parts[mode] = change(mode, part)
        return copy.copy(self)._adopt(parts)

    def _owner(self, name: str) -> tuple[Model, str]:
        for mode in sorted(self.modes, key=len, reverse=True):
            if name.startswith(f"{mode}."):
                return self.parts[mode], name.removeprefix(f"{mode}.")
        return self.parts[self.acting[0]], name

    @property
    def _sole(self) -> Model | None:
        """The one mode that `only` has left, whose parameters then need no prefix."""
        is_view = len(self.acting) == 1 and (len(self.modes) > 1 or self._is_view)
        return self.parts[self.acting[0]] if is_view else None

    _is_view = False

    @property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        own = [note for mode in self.acting for note in self.parts[mode].notes]
        if left_out := [mode for mode in self.modes if mode not in self.acting]:
            own.append(f"With {', '.join(left_out)} designed out.")
        return (*dict.fromkeys(own), _INDEPENDENT)

    @property
    def reported(self) -> tuple[str, ...]:
        if self._sole:
            return self._sole.reported
        return tuple(f"{mode}.{name}" for mode in self.acting for name in self.parts[mode].reported)

    @property
    def names(self) -> tuple[str, ...]:
        named = [f"{mode}.{name}" for mode, part in self.parts.items() for name in part.names]
        return (*(self._sole.names if self._sole else ()), *named)

    @property
    def is_proper(self) -> bool:
        """Whether every prior is proper."""
        return all(part.is_proper for part in [*self.parts.values()] or [self._common])

    @property
    def indexed(self) -> Mapping[str, tuple[str, str, str]]:  # type: ignore[override]
        return {
            f"{mode}.{name}": (name, str(self.mode_column), mode)
            for mode, part in self.parts.items()
            for name in part.names
        }

    @property
    def tested(self) -> Mapping[str, Any]:
        parts = self.parts.values()
        return {name: each for part in parts for name, each in getattr(part, "tested", {}).items()}

    @property
    def family(self) -> Any:
        return (self.parts[self.acting[0]] if self.parts else self._common).family

    def family_law(self, logs: Logs) -> Distribution:
        return self.parts[self.acting[0]].family_law(self._own(logs, self.acting[0]))

    def range_of(self, name: str) -> str:
        part, name = self._owner(name)
        return part.range_of(name)

    def symbol(self, name: str) -> str:
        part, own = self._owner(name)
        return name.removesuffix(own) + part.symbol(own)

    def advice_on(self, name: str) -> str:
        part, name = self._owner(name)
        return part.advice_on(name)

    def joint_log_priors(self, logs: Logs) -> dict[str, Any]:
        return {
            f"{joint} for {mode}": term
            for mode, part in self.parts.items()
            for joint, term in part.joint_log_priors(self._own(logs, mode)).items()
        }

    def with_priors(self, priors: Mapping[str, Prior]) -> Self:
        return self._with(lambda mode, part: part.with_priors(self._own_priors(priors, mode)))

    def for_data(self, data: Lifetimes) -> Self:
        fixed = self
        if not self.parts:
            if not (modes := modes_of_rows(data, str(self.mode_column))[0]):
                raise DataError(
                    f"No failure has a mode in the column {self.mode_column!r}.",
                    "Fit the family on its own, or name the modes in a mapping with proper priors.",
                    "Leave out --failure-mode.",
                )
            limits.MODES.check(len(modes))
            fixed = copy.copy(self)._adopt(dict.fromkeys(modes, self._common))
        seen = fixed._seen(data)
        return fixed._with(lambda mode, part: part.for_data(seen[mode]))

    def for_design(self, units: Lifetimes, names: Collection[str]) -> Self:
        """One model for every mode takes the modes from the truth's names, such as "wear.beta"."""
        fixed = self
        if not self.parts:
            own = sorted(self._common.for_data(units).names, key=len, reverse=True)
            ends = ((name, f".{each}") for name in names for each in own)
            by_name = {n: n.removesuffix(end) for n, end in reversed([*ends]) if n.endswith(end)}
            if not by_name:
                raise GemcmcError(
                    "Without data, one model for every mode does not say what the modes are.",
                    "Name them: in a mapping from each to its model, or in the truth, as in "
                    f"'wear.{self._common.free[0]}'.",
                    f"Name them in --truth, as in wear.{self._common.free[0]}=2.",
                )
            parts = dict.fromkeys(sorted(by_name.values()), self._common)
            fixed = copy.copy(self)._adopt(parts)
        return fixed._with(lambda mode, part: part.for_data(units))

    def draw_marks(self, logs: Logs, data: Lifetimes, rng: np.random.Generator) -> dict[str, Any]:
        """Given its age, a failure is of each mode in proportion to that mode's hazard."""
        marks = np.full(len(data.lower), None)
        for rows, chances in self.log_chances_of_modes(logs, data):
            chosen = np.argmax(chances + rng.gumbel(size=chances.shape), axis=0)
            marks[rows] = np.array(self.acting, dtype=object)[chosen]
        return {str(self.mode_column): marks}

    def log_chances_of_modes(self, logs: Logs, data: Lifetimes) -> Iterator[tuple[Any, Floats]]:
        """Rows of failures, and each acting mode's log chance in each, up to a row's constant."""
        laws = self.laws_of(data)
        for kind in (data.exact, ~data.exact & ~data.right_censored):
            if len(rows := np.flatnonzero(kind)):
                law: Any = laws(logs, rows)
                ages = data.lower[rows], data.upper[rows]
                yield rows, np.array([coupling(law, mode, *ages) for mode in self.acting])

    def share_of_unknown_mode(self, data: Lifetimes) -> float:
        """Among the failures."""
        return self._unknown(data) / max(data.failures, 1)

    def _unknown(self, data: Lifetimes) -> int:
        return int(data.counts[(self._index(data) < 0) & ~data.right_censored].sum())

    def at(self, condition: Mapping[str, Any]) -> Self:
        if not self._conditions:
            return super().at(condition)
        if unused := [name for name in condition if name not in self._conditions]:
            raise GemcmcError(
                f"No mode depends on {unused[0]!r}.", f"Give {', '.join(self._conditions)}."
            )

        def part_at(mode: str, part: Model) -> Model:
            own = {name: value for name, value in condition.items() if name in part.columns}
            return part.at(own) if part.columns else part

        return self._with(part_at)

    def only(self, *modes: Any) -> Self:
        chosen = {one_of("The mode", mode_name(mode), self.modes) for mode in modes}
        view = copy.copy(self)
        view.acting, view._is_view = tuple(m for m in self.modes if m in chosen), True
        if not view.acting:
            raise GemcmcError(
                "With no failure mode left, nothing ever fails.", "Keep at least one."
            )
        return view._adopt(self.parts)

    def without(self, *modes: Any) -> Self:
        dropped = {one_of("The mode", mode_name(mode), self.modes) for mode in modes}
        return self.only(*(mode for mode in self.acting if mode not in dropped))

    def susceptible(self) -> Self:
        raise GemcmcError(
            "Under competing modes each mode has its own units that can fail.",
            "Fit gm.LimitedFailure to one mode, with the other modes' failures as survivors.",
        )

    @property
    def whole(self) -> Self:
        if not self._is_view and not self.condition:
            return self
        whole = copy.copy(self)
        whole.acting, whole._is_view = self.modes, False
        return whole._adopt({mode: part.whole for mode, part in self.parts.items()})

    def population(self, data: Lifetimes) -> Lifetimes | None:
        """Failures of the modes that are designed out count as survivors."""
        for part in self.parts.values():
            if (found := part.population(data) if part.columns else data) is None:
                return None
            data = found
        if self.acting == self.modes:
            return data
        index = self._index(data)
        if np.any((index < 0) & ~data.right_censored):
            return None  # a failure of unknown mode is neither
        return seen_by_mode(data, np.isin(index, [self.modes.index(mode) for mode in self.acting]))

    def law(self, logs: Logs) -> Distribution:
        laws = {mode: part.law(self._own(logs, mode)) for mode, part in self.parts.items()}
        return EarliestDistribution(laws, self.acting)

    def laws_of(self, data: Lifetimes) -> RowLaws:
        laws = {mode: part.laws_of(data) for mode, part in self.parts.items()}
        return lambda logs, rows: EarliestDistribution(
            {mode: of(self._own(logs, mode), rows) for mode, of in laws.items()}, self.acting
        )

    @quiet
    def pointwise(self, logs: Logs, data: Lifetimes, rows: Any = slice(None)) -> Floats:
        """Each unit's age and its mode are both scored."""
        whole, rows = self.whole, np.arange(len(data.lower))[rows]
        value = Model.pointwise(whole, logs, seen_by_mode(data, False), rows)
        laws = whole.laws_of(data)
        for mode, chosen in groups_of_failures(data, self.modes, self._index(data), rows):
            law: Any = laws(logs, at := rows[chosen])
            value[..., chosen] += coupling(law, mode, data.lower[at], data.upper[at])
        return value

    def likelihood(self, data: Lifetimes) -> ModesLikelihood:
        index = self._index(data)
        parts = {
            mode: part.likelihood(seen_by_mode(data, (index == place) & data.exact))
            for place, (mode, part) in enumerate(self.parts.items())
        }
        return ModesLikelihood(self.whole, data, parts, index)

    def coordinates(self, data: Lifetimes, priors: Mapping[str, Prior]) -> Coordinates:
        seen = self._seen(data)
        return JoinedCoordinates(
            [
                (f"{mode}.", part.coordinates(seen[mode], self._own_priors(priors, mode)))
                for mode, part in self.parts.items()
            ]
        )

    def require_proper_posterior(self, data: Lifetimes) -> None:
        for mode, seen in self._seen(data).items():
            with said_of(_whose(mode, seen)):
                self.parts[mode].require_proper_posterior(seen)

    def require_room_for_mle(self, data: Lifetimes) -> None:
        for mode, seen in self._seen(data).items():
            with said_of(_whose(mode, seen)):
                self.parts[mode].require_room_for_mle(seen)

    def doubts(self, data: Lifetimes, logs: Callable[[], Logs]) -> Iterator[Caution]:
        for mode, seen in self._seen(data).items():
            part = self.parts[mode]
            if mode not in self.acting:
                continue
            if seen.failures <= len(part.free) and len(self.modes) > 1:
                yield Caution(
                    f"{_whose(mode, seen)}, has too few for its {len(part.free)} parameters, so "
                    "its answers lean on its priors.",
                    "Give it priors from experience or a known shape, or merge it with another.",
                )
            for each in part.doubts(seen, lambda mode=mode: self._own(logs(), mode)):  # type: ignore[misc]
                yield Caution(f"The mode {mode!r}: {each.problem}", each.fix, each.flag)
        unknown = self._unknown(data)
        if unknown and not data.right_censored.any():
            yield Caution(
                f"No unit survived, and {unknown:,} count as failures of unknown mode.",
                "If they were still working, mark them as survivors.",
            )

    def describe_call(self, replaced: Mapping[str, Prior] | None = None) -> str:
        model = self.with_priors(replaced) if replaced else self
        return f"CompetingModes({model.parts or model._common!r}, mode={self.mode_column!r})"

    def describe(self) -> str:
        parts = ", ".join(f"{mode!r}: {part.describe()}" for mode, part in self.parts.items())
        return f"CompetingModes({{{parts}}}, mode={self.mode_column!r})" if parts else repr(self)

    def record(self) -> dict[str, Any]:
        acting = list(self.acting) if self._is_view else None
        return {"model": self.parts or self._common, "mode": self.mode_column, "acting": acting}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        model = cls(record["model"], record["mode"])
        return model if record["acting"] is None else model.only(*record["acting"])

    def _auto(self, data: Lifetimes, plan: Plan) -> tuple[Run, Probed]:
        """Where the likelihood factorises, each mode's own sampler is far more efficient."""
        if not self.likelihood(data).is_factorised:
            return super()._auto(data, plan)
        probed, runs = self._probed(data), {}
        for place, (mode, seen) in enumerate(self._seen(data).items()):
            with said_of(_whose(mode, seen)), collect_warnings():  # they have been given
                own = replace(plan, digest=plan.digest + place + 1)
                runs[mode] = self.parts[mode]._auto(seen, own)[0]
        return _joined(runs), probed

    def _probed(self, data: Lifetimes) -> Probed:
        if not self.likelihood(data).is_factorised:
            return super()._probed(data)
        self.require_proper_posterior(data)
        return FittedPosterior(self.target(data).shortened())

    def _index(self, data: Lifetimes) -> Any:
        """Each row's position among this model's modes; -1 for a survivor or an unknown mode."""
        found, index = modes_of_rows(data, str(self.mode_column))
        if extra := [mode for mode in found if mode not in self.modes]:
            raise DataError(
                f"The column {self.mode_column!r} has the mode {extra[0]!r}, which has no model.",
                f"Add it to the mapping, which names {', '.join(map(repr, self.modes))}.",
            )
        return np.array([*map(self.modes.index, found), -1])[index]

    def _seen(self, data: Lifetimes) -> dict[str, Lifetimes]:
        index = self._index(data)
        return {mode: seen_by_mode(data, index == place) for place, mode in enumerate(self.modes)}

    def _own(self, logs: Logs, mode: str) -> dict[str, Any]:
        return own_logs(logs, mode, self.parts[mode].free)

    def _own_priors(self, priors: Mapping[str, Prior], mode: str) -> dict[str, Prior]:
        names = self.parts[mode].free
        return {name: priors[f"{mode}.{name}"] for name in names if f"{mode}.{name}" in priors}


def _whose(mode: str, seen: Lifetimes) -> str:
    return f"The mode {mode!r}, with {seen.failures:,} failure{'s' * (seen.failures != 1)}"


def _joined(runs: Mapping[str, Run]) -> Run:
    """Independent chains, side by side. The most elaborate of their samplers names the whole."""
    order = ("independent", "independence-metropolis", "mixture-metropolis", "nuts")
    lead = max(runs.values(), key=lambda run: order.index(run.sampler))
    stats = dict(lead.stats)
    for name, join in (("diverging", np.logical_or), ("accepted", np.logical_and)):
        if name in stats:
            stats[name] = join.reduce([r.stats[name] for r in runs.values() if name in r.stats])
    return replace(
        lead,
        logs={f"{mode}.{n}": log for mode, run in runs.items() for n, log in run.logs.items()},
        stats=stats,
        acceptance_rate=min(run.acceptance_rate for run in runs.values()),
    )
