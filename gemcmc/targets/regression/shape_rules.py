"""When a regression's shape runs off, to no scatter at all or to an infinite one.

The rules are those of one sample, with a curve of the formula in place of one age, and with room
for several flat coefficients in place of one flat location.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.errors import GemcmcWarning, ImproperPosteriorError, UndefinedEstimateError
from gemcmc.targets.existence import ridges
from gemcmc.targets.regression.algebra import lengths, without
from gemcmc.targets.regression.columns import MOST_LEVELS
from gemcmc.targets.regression.conditions import distinct_conditions
from gemcmc.targets.regression.evidence import Evidence
from gemcmc.targets.regression.programmes import Curve, curve_through
from gemcmc.vocabulary.laws.shape_roles import Power, Stretch
from gemcmc.vocabulary.priors import Flat, Prior


class Part(NamedTuple):
    """Rows that have a shape of their own, and the prior that holds it."""

    shape: str
    role: Power | Stretch
    rows: Any
    prior: Prior
    is_default: bool


def parts(evidence: Evidence) -> Iterator[Part]:
    """A law that states no roles for its shapes is left to the engines."""
    model, everyone = evidence.model, np.ones(len(evidence.has_floor), dtype=bool)
    priors, defaults, roles = model.priors, model.defaults, model.standard.shape_roles
    for name, role in roles.items():
        if name in priors:
            yield Part(name, role, everyone, priors[name], priors[name] == defaults[name])
    varying = model.varying
    if varying is None or not roles or not (free := evidence.chosen(varying)):
        return
    shape = [*model.standard.shapes][-1]
    first, index = distinct_conditions(evidence.data, varying.design.formula.columns)
    design = varying.about_anchor(model.matrices(evidence.data)[1].values[first])[:, free]
    design /= lengths(design)
    # All the conditions together, and then each by itself.
    groups = np.ones((len(first), 1))
    if 1 < len(first) <= MOST_LEVELS:
        groups = np.hstack([groups, np.eye(len(first))])
    groups = groups[:, np.abs(without(groups, design)).max(axis=0) < 1e-7]
    for group, moves in zip(groups.T, np.abs(np.linalg.lstsq(design, groups)[0]).T, strict=True):
        moved = [varying.parameters[at] for at in np.array(free)[moves > 1e-7 * moves.max()]]
        held = [name for name in moved if priors[name].is_proper]
        prior = priors[(held or moved)[0]] if held or len(moved) == 1 else Flat()
        is_default = all(priors[name] == defaults[name] for name in held)
        yield Part(shape, roles[shape], group[index] > 0, prior, is_default)


def require_scatter(evidence: Evidence, part: Part) -> None:
    """Refuse an MLE where no scatter at all fits best."""
    if _curve(evidence, part):
        raise UndefinedEstimateError(
            f"{_through(evidence, part)}, so {part.shape} has no maximum likelihood estimate.",
            f"Give {part.shape} as a known number, or use sample() with a prior on it.",
            f"Give {part.shape} as a known number, or use --method auto.",
        )


def judge(evidence: Evidence, part: Part) -> GemcmcWarning | None:
    """Add up the powers of the steepness w in the prior, the likelihood and the volume."""
    model, data, shape = evidence.model, evidence.data, part.shape
    improper, (wide, narrow) = partial(_improper, part), _prior_powers(part)
    if wide < np.inf and isinstance(part.role, Power) and not model.anchor_life:
        # With the scale held, a late entrant's w cancels against its survival to entry.
        from_new = part.rows & evidence.has_floor & (data.entry == 0)
        if data.entry[part.rows].any() and wide + data.counts[from_new].sum() <= 0:
            raise improper(f"Every unit{_where(evidence, part)} seen working entered late")
    if wide < np.inf:
        # As w → 0, each located failure costs w, and each flat coefficient ranges over 1 / w.
        flat = evidence.columns(evidence.is_flat)
        room, located = flat.turn.shape[1] - flat.rank(~part.rows), _located(evidence, part)
        if wide + located - room <= 0:
            where = _where(evidence, part)
            is_late = data.entry[part.rows].any() and not _holding_the_scale(evidence, part).any()
            if is_late and not isinstance(part.role, Power):
                seen = " seen working" * (not data.entry[part.rows].all())
                raise improper(f"Every unit{where}{seen} entered late")
            raise improper(
                f"With {located} failure{'s' * (located != 1)}{where} located in time, there are "
                f"too few for {shape} and {room} flat coefficient{'s' * (room != 1)}"
            )
    # As w → ∞, each exact failure gains w, and each direction that the curve pins costs w.
    if not (curve := _curve(evidence, part)):
        return None
    excess = int(data.counts[part.rows & data.exact].sum()) - curve.pinned
    priors = [model.priors[name] for name in model.life.parameters if name in model.priors]
    if narrow + excess >= 0 and not any(np.isfinite(each.log_bounds).any() for each in priors):
        raise improper(_through(evidence, part))
    if not part.is_default:
        return None
    return GemcmcWarning(
        f"{_through(evidence, part)}, so only the default prior on {shape} keeps life from having "
        "no scatter.",
        f"Give {shape} a prior that states what you know.",
    )


def require_no_ridge(evidence: Evidence) -> None:
    """Two shapes can run off together while the slopes stay, so one sample's rule holds."""
    model, whole = evidence.model, [part for part in parts(evidence) if part.rows.all()]
    if len(whole) < 2:
        return
    levels = [model.life.parameters[at] for at in model.life.design.intercepts]
    is_open = any(n in model.priors and model.priors[n].log_bounds[1] == np.inf for n in levels)
    is_life = bool(model.anchor_life)
    power, stretch = ((part.shape, part.prior.tails) for part in whole[:2])
    can_follow = is_life or _has_flat_level(evidence)
    for reason in ridges(power, stretch, can_follow=can_follow, can_end=is_life or is_open):
        raise ImproperPosteriorError(
            f"The posterior is improper: {reason}.",
            f"Leave {power[0]} and {stretch[0]} their default priors, or give one a known value.",
        )


def _prior_powers(part: Part) -> tuple[float, float]:
    """The powers of w in the density of the shape's log, as w → 0 and as w → ∞."""
    at_zero, at_infinity, rate, low, high = part.prior.tails
    small = np.inf if low > 0 else at_zero
    large = -np.inf if rate or high < np.inf else at_infinity
    if part.prior.range == "real" and part.prior.is_proper:
        small, large = np.inf, -np.inf
    if isinstance(part.role, Power):
        return small, part.role.narrowing(large, 0.0) if large > -np.inf else large
    return (small, large) if part.role.sign > 0 else (-large, -small)


def _has_flat_level(evidence: Evidence) -> bool:
    life = evidence.model.life
    return any(evidence.is_flat(life.parameters[at]) for at in life.design.intercepts)


def _located(evidence: Evidence, part: Part) -> int:
    """How many units grow less likely in step with w."""
    data, counted = evidence.data, evidence.has_floor & evidence.has_ceiling
    is_power, late = isinstance(part.role, Power), part.rows & (data.entry > 0)
    if is_power and not (_has_flat_level(evidence) or evidence.model.anchor_life):
        # With the scale held, survivors grow unlikely too, and late entrants do not.
        flat = evidence.columns(evidence.is_flat)
        can_move = np.linalg.norm(flat.values @ flat.turn, axis=1) > 1e-7
        counted = np.where(late, counted & can_move, evidence.has_floor)
    if late.any() and not (is_power or evidence.has_power_tail):
        # A late entrant's hazard can stay as it is, unless the early ones fix its scale.
        flat = evidence.columns(evidence.is_flat)
        free = flat.turn @ flat.unmoved(_holding_the_scale(evidence, part))
        can_move = np.linalg.norm(flat.values @ free, axis=1) > 1e-7
        counted = counted & ~(late & can_move)
    return int(data.counts[part.rows & counted].sum())


def _holding_the_scale(evidence: Evidence, part: Part) -> Any:
    """The units watched from new, unless all were found failed, which a scale of 0 allows."""
    early = part.rows & (evidence.data.entry == 0)
    return early & ((early & evidence.has_floor).any() or not _has_flat_level(evidence))


def _curve(evidence: Evidence, part: Part) -> Curve | None:
    model, data, columns = evidence.model, evidence.data, evidence.columns()
    # A power narrows life only as the scale goes to 0.
    if isinstance(part.role, Power) and not (_has_flat_level(evidence) or model.anchor_life):
        return None
    # With no exact failure a curve gains little, so it must cost the other rows nothing.
    is_mild = not (part.rows.all() or data.exact[part.rows].any())
    if is_mild and columns.rank(part.rows) + columns.rank(~part.rows) > columns.turn.shape[1]:
        return None
    known = [0.0 if n in model.priors else model.log_known(n) for n in model.life.parameters]
    shift = model.anchor_life[1] if model.anchor_life else 0.0
    offset = evidence.matrix.times(model.life.from_parameters(known, shift))
    low, high = np.log(data.lower * evidence.has_floor), np.log(data.upper)
    return curve_through(columns, part.rows, low - offset, high - offset)


def _where(evidence: Evidence, part: Part) -> str:
    return evidence.where(part.rows, evidence.model.predictors[-1].design.formula.columns)


def _through(evidence: Evidence, part: Part) -> str:
    units = f"every unit{_where(evidence, part)}"
    return f"One curve of the formula can pass through the age or interval of {units}"


def _improper(part: Part, cause: str) -> ImproperPosteriorError:
    shape = part.shape
    problem = f"{cause}, so the posterior is improper under the prior {part.prior.describe(shape)}."
    if not part.rows.all():
        fix = (
            f"Give {shape} and its formula's coefficients proper priors, or use one shape for all."
        )
        return ImproperPosteriorError(problem, fix)
    fix = f"Give {shape} a known value or a proper prior, such as"
    return ImproperPosteriorError(
        problem,
        f"{fix} {shape}=gm.LogNormal(median=1, sigma=3).",
        f"{fix} --{shape} 'lognormal(1,3)'.",
    )
