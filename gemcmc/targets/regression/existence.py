"""When a regression has no MLE or no posterior, and which terms or levels are the reason."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import (
    GemcmcError,
    GemcmcWarning,
    ImproperPosteriorError,
    UndefinedEstimateError,
    warn,
)
from gemcmc.numerics.logmath import quiet
from gemcmc.targets.regression.algebra import lengths, whitening, without
from gemcmc.targets.regression.columns import MOST_LEVELS, listed, shown
from gemcmc.targets.regression.conditions import distinct_conditions
from gemcmc.targets.regression.predictor import Predictor
from gemcmc.targets.regression.programmes import Columns, Curve, curve_through, free_direction
from gemcmc.targets.regression.spec import RegressionSpec
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import Flat, Normal, Prior

_PRIOR_ON_LIFE = (
    "Give the life a prior: coefficients={'Intercept': gm.LifePrior(0.1, prior, at={...})}.",
    "Give the intercept a proper prior with --prior.",
)


@quiet
def require_room_for_mle(model: RegressionSpec, data: Lifetimes) -> None:
    rules = _Rules(model, data)
    rules.require_distinct(lambda name: True, UndefinedEstimateError)
    if found := rules.runaway(lambda name: True, late_rows_hold=True):
        raise UndefinedEstimateError(
            f"{found.cause}, so there is no maximum likelihood estimate of {listed(found.terms)}.",
            *(
                (
                    "sample() gives a bound under the default priors.",
                    "A Bayesian --method gives a bound.",
                )
                if data.failures
                else _PRIOR_ON_LIFE
            ),
        )
    for part in rules.shape_parts():
        if rules.curve(part):
            raise UndefinedEstimateError(
                f"{_through(part)}, so {part.shape} has no maximum likelihood estimate.",
                f"Give {part.shape} as a known number, or use sample() with a prior on it.",
                f"Give {part.shape} as a known number, or use a Bayesian --method.",
            )


@quiet
def require_proper_posterior(model: RegressionSpec, data: Lifetimes) -> None:
    """Raise if it is improper, and warn where only a default prior keeps it from being so."""
    rules, priors = _Rules(model, data), model.priors
    rules.require_distinct(rules.is_flat, ImproperPosteriorError)
    # With a tail like a power, a unit that entered late cannot show that the scale is not 0.
    late_rows_hold = np.isinf(model.standard.upper_power(*[0.0] * len(model.standard.shapes)))
    if found := rules.runaway(rules.is_flat, late_rows_hold):
        fixes = _PRIOR_ON_LIFE
        if any(isinstance(model.defaults.get(name), Normal) for name in found.terms):
            fixes = (
                "The default priors on the slopes give a bound: leave out coefficients=.",
                "The default priors on the slopes give a bound.",
            )
        elif len(model.life.design.intercepts) > 1 and not found.is_general:
            fixes = (
                "Keep the intercept in the formula: the default priors then give a bound.",
            ) * 2
        raise ImproperPosteriorError(
            f"{found.cause}, so with a flat prior on {listed(found.terms)} the posterior is "
            "improper.",
            *fixes,
        )
    doubts = [doubt for part in rules.shape_parts() if (doubt := rules.judge_shape(part))]
    if found := rules.runaway(lambda name: model.is_weak(name, priors), late_rows_hold):
        doubts.append(
            GemcmcWarning(
                f"{found.cause}, so the data limit {listed(found.terms)} on one side only. The "
                "default prior sets the other side, and with it every estimate that depends on it.",
                "Use only the bound on the data's side, as a rough one, or give a prior of your "
                "own.",
            )
        )
    for doubt in doubts:
        warn(doubt)


class _Runaway(NamedTuple):
    cause: str
    terms: list[str]
    is_general: bool  # every row moves


class _Part(NamedTuple):
    """Rows that have a shape of their own, and the prior that holds it."""

    shape: str
    rows: Any
    where: str
    prior: Prior
    is_default: bool


@dataclass
class _Rules:
    model: RegressionSpec
    data: Lifetimes

    def __post_init__(self) -> None:
        data = self.data
        self.matrix = self.model.matrices(data)[0]
        # A unit found failed at its first inspection may have failed at any age, as may one that
        # was found so at the first inspection after its late entry.
        self.has_floor = (data.lower > data.entry) | data.exact
        self.has_ceiling = ~data.right_censored
        self.bounded = self.has_floor & self.has_ceiling

    def is_flat(self, name: str) -> bool:
        return not self.model.priors[name].is_proper

    def chosen(self, predictor: Predictor, wanted: Callable[[str], bool]) -> list[int]:
        names = predictor.parameters
        return [at for at, name in enumerate(names) if name in self.model.priors and wanted(name)]

    def columns(self, wanted: Callable[[str], bool]) -> Columns:
        life = self.model.life
        picked = life.about_anchor(np.eye(len(life.parameters)))[:, self.chosen(life, wanted)]
        return Columns(self.matrix.values, picked @ whitening(self.matrix.factor @ picked)[0])

    def require_distinct(self, wanted: Callable[[str], bool], error: type[GemcmcError]) -> None:
        model = self.model
        for predictor, matrix in zip(model.predictors, model.matrices(self.data), strict=True):
            predictor.require_distinct(matrix, self.chosen(predictor, wanted), error)

    def runaway(self, wanted: Callable[[str], bool], late_rows_hold: bool) -> _Runaway | None:
        """A direction in these coefficients along which the likelihood never falls to 0."""
        columns, floor = self.columns(wanted), self.has_floor
        if not late_rows_hold:
            floor = floor & (self.data.entry == 0)
        ceiling = self.has_ceiling
        found = free_direction(columns, floor & ceiling, floor & ~ceiling, ceiling & ~floor)
        if found is None:
            return None
        direction = columns.turn @ found
        moves = self.matrix.values @ direction
        moves[np.abs(moves) < 1e-6 * np.abs(moves).max()] = 0.0
        sizes = np.abs(direction) * lengths(self.matrix.factor)
        life = self.model.life
        terms = [
            n for n, size in zip(life.coefficients, sizes, strict=True) if size > 1e-6 * sizes.max()
        ]
        if life.design.has_intercept and len(terms) > 1 and terms[0] == life.coefficients[0]:
            terms = terms[1:]
        if not self.data.failures:
            return _Runaway("No unit failed", terms, True)
        return _Runaway(self._cause(moves), terms, bool(moves.all()))

    def _cause(self, moves: Floats) -> str:
        failed, data = self.has_ceiling, self.data
        if (late := (moves < 0) & self.has_floor).any():
            return f"Every unit{self._where(late)} entered late, and the tail is like a power"
        if not self.has_floor.any():
            return "Every unit had failed when it was first inspected"
        if (moves > 0).any() and (moves < 0).any():
            return "The formula can part the units that had failed from those that had not"
        if (moves < 0).any():
            return f"Every unit{self._where(moves < 0)} had failed when it was first inspected"
        design = self.model.life.design
        for name in design.formula.columns:
            column, values = design.columns[name], data.covariates[name]
            if column.levels is None and not np.ptp(values[failed]) and np.ptp(values):
                return f"Every failure has {name} = {shown(values[failed][0])}"
        return f"No unit{self._where(moves > 0)} failed"

    def _where(self, rows: Any) -> str:
        """These rows in words: by one column's values, if that singles them out."""
        names = self.model.life.design.formula.columns
        if rows.all():
            return ""
        for name in names:
            values = self.data.covariates[name]
            own = sorted(set(values[rows].tolist()))
            if set(own).isdisjoint(values[~rows].tolist()):
                return f" with {name} = {listed(map(shown, own), 5, 'or')}"
        return f" with {_described(self.data.take(rows), names)}"

    def shape_parts(self) -> Iterator[_Part]:
        model, everyone = self.model, np.ones(len(self.bounded), dtype=bool)
        priors, defaults = model.priors, model.defaults
        for name in model.common_shapes:
            if name in priors:
                yield _Part(name, everyone, "", priors[name], priors[name] == defaults[name])
        if model.varying is None:
            return
        varying, matrix, shape = (
            model.varying,
            model.matrices(self.data)[1],
            [*model.standard.shapes][-1],
        )
        free = self.chosen(varying, lambda name: True)
        names = varying.design.formula.columns
        first, index = distinct_conditions(self.data, names)
        groups = [(everyone, "", np.ones(len(first)))]
        if 1 < len(first) <= MOST_LEVELS:
            for at, alone in enumerate(np.eye(len(first))):
                where = f" with {_described(self.data.take([first[at]]), names)}"
                groups.append((index == at, where, alone))
        design = varying.about_anchor(matrix.values[first[: 5 * MOST_LEVELS]])[:, free]
        design = design / lengths(design)
        for rows, where, wanted in groups if free else ():
            wanted = wanted[: len(design)]
            if np.abs(without(wanted[:, None], design)).max() > 1e-7:
                continue  # the formula cannot move this shape alone
            moves = np.abs(np.linalg.lstsq(design, wanted)[0])
            moved = [varying.parameters[at] for at in np.array(free)[moves > 1e-7 * moves.max()]]
            held = [name for name in moved if priors[name].is_proper]
            prior = priors[(held or moved)[0]] if held or len(moved) == 1 else Flat()
            yield _Part(shape, rows, where, prior, all(priors[n] == defaults[n] for n in held))

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        """Each row's limits on the part of its predictor that is not known."""
        model, life, data = self.model, self.model.life, self.data
        known = [0.0 if name in model.priors else model.log_known(name) for name in life.parameters]
        shift = model.anchor_life[1] if model.anchor_life else 0.0
        offset = self.matrix.times(life.from_parameters(known, shift))
        return np.log(data.lower * self.has_floor) - offset, np.log(data.upper) - offset

    def curve(self, part: _Part) -> Curve | None:
        """Whether the part's likelihood is highest with no scatter at all."""
        columns = self.columns(lambda name: True)
        if not self._ends(part.shape)[0]:
            return None
        # With no exact failure a curve gains little, so it must cost the other rows nothing.
        is_mild = not (part.rows.all() or self.data.exact[part.rows].any())
        if is_mild and columns.rank(part.rows) + columns.rank(~part.rows) > columns.turn.shape[1]:
            return None
        return curve_through(columns, part.rows, *self._bounds)

    def judge_shape(self, part: _Part) -> GemcmcWarning | None:
        """Add up the shape's powers in the prior, the likelihood and the coefficients' room."""
        data, shape = self.data, part.shape
        narrowing, narrow_power, wide_power = self._ends(shape)
        if not narrowing:
            return None
        fix = (
            f"Give {shape} a proper prior, such as {shape}=gm.LogNormal(median=1, sigma=1.5), or "
            "a known value.",
            f"Give {shape} a proper prior or a known value with --prior.",
        )
        if not part.rows.all():
            fix = (
                "Keep the default priors on the shape's coefficients, or one shape for all.",
            ) * 2
        if (growth := _growth(part.prior, -narrowing)) > -np.inf:
            flat = self.columns(self.is_flat)
            room = flat.turn.shape[1] - flat.rank(~part.rows)
            located = self._located(part.rows, flat)
            if growth + wide_power * (room - located) >= 0:
                is_late = data.entry[part.rows].all()
                raise ImproperPosteriorError(
                    f"The posterior of {shape} is improper under the prior "
                    f"{part.prior.describe(shape)}: "
                    + (
                        f"every unit{part.where} entered late."
                        if is_late
                        else f"{located} failure{'s' * (located != 1)}{part.where} with an age "
                        "bounded on "
                        f"both sides cannot fix it beside {room} flat "
                        f"coefficient{'s' * (room != 1)}."
                    ),
                    *fix,
                )
        if not (curve := self.curve(part)):
            return None
        excess = int(data.counts[part.rows & data.exact].sum()) - curve.pinned
        is_cut_off = any(
            np.isfinite(self.model.priors[n].log_bounds).any()
            for n in self.model.life.parameters
            if n in self.model.priors
        )
        if _growth(part.prior, narrowing) + narrow_power * excess >= 0 and not is_cut_off:
            raise ImproperPosteriorError(
                f"{_through(part)}, so the posterior of {shape} is improper under the prior "
                f"{part.prior.describe(shape)}.",
                *fix,
            )
        if not part.is_default:
            return None
        return GemcmcWarning(
            f"{_through(part)}, so only the default prior on {shape} keeps the scatter from being "
            "0.",
            f"Give {shape} a prior that states what you know.",
        )

    def _located(self, rows: Any, flat: Columns) -> int:
        """How many units grow less likely in step with the width of log life."""
        data, standard = self.data, self.model.standard
        counted = self.bounded
        intercepts = [self.model.life.parameters[at] for at in self.model.life.design.intercepts]
        if not standard.is_location_scale and not any(
            n in self.model.priors and self.is_flat(n) for n in intercepts
        ):
            counted = self.has_floor  # a small alpha then makes survivors unlikely too
        late = rows & (data.entry > 0)
        if late.any() and np.isinf(standard.upper_power(*[0.0] * len(standard.shapes))):
            # A late entrant's hazard can stay as it is, unless the early ones fix its scale.
            free = flat.unmoved(rows & ~late)
            moves = np.linalg.norm(flat.values @ (flat.turn @ free), axis=1) > 1e-7
            counted = counted & ~(late & (moves | (not standard.is_location_scale)))
        return int(data.counts[rows & counted].sum())

    def _ends(self, shape: str) -> tuple[int, float, float]:
        """The way that the shape narrows log life, and the width's powers of it at the two ends."""
        standard = self.model.standard
        probes = np.array([-13.0, -12.0, 12.0, 13.0])
        shapes = [probes if name == shape else np.zeros(4) for name in standard.shapes]
        slopes = np.diff(np.log(standard.location_and_width(*shapes)[1] * np.ones(4)))
        if not (np.isfinite(slopes).all() and abs(slopes[1]) > 1):
            return 0, 0.0, 0.0
        low, high = np.round(2 * np.abs(slopes[::2])) / 2
        return (1, high, low) if slopes[1] < 0 else (-1, low, high)


def _growth(prior: Prior, direction: int) -> float:
    """The power by which the prior's density of a log shape grows, going this way."""
    at_zero, at_infinity, rate, low, high = prior.tails
    if prior.range == "real":
        return -np.inf if prior.is_proper else 0.0
    if direction < 0:
        return -np.inf if low > 0 else -at_zero
    return -np.inf if rate or high < np.inf else at_infinity


def _through(part: _Part) -> str:
    return (
        f"One curve of the formula can pass through the age or interval of every unit{part.where}"
    )


def _described(data: Lifetimes, names: Sequence[str]) -> str:
    first, _ = distinct_conditions(data, names)
    conditions = [
        " and ".join(f"{name} = {shown(data.covariates[name][row])}" for name in names)
        for row in first[:3]
    ]
    return ", or ".join(conditions) + (
        f", or {len(first) - 3:,} more conditions" if len(first) > 3 else ""
    )
