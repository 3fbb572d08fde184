"""When one sample from a scale family has a proper posterior, and leaves room for an MLE.

Each rule follows one path to the edge of the parameter space, and compares how the likelihood
falls there with how the priors' mass grows, both in the parameters' logs. docs/existence-rules.md
lists the paths. A law that states no `shape_roles`, as a user's does not, gets only the rules
that hold for every family. The engines refuse what no rule decides, if its mass does not fall.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.errors import GemcmcWarning, ImproperPosteriorError, warn
from gemcmc.numerics.logmath import quiet
from gemcmc.targets import refusals
from gemcmc.targets.evidence import (
    ALL_FOUND_FAILED,
    ONE_AGE,
    SAME_AGE,
    Evidence,
    is_unbounded,
    tails_of,
)
from gemcmc.targets.scale_coordinates import typical_log_age
from gemcmc.vocabulary.laws.shape_roles import Stretch
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import LogNormal, Tails

# A `ModelSpec` that has a `standard` law, and the name of its `location`: the scale or a B-life.
ScaleSpec = Any

_WEAK_SHAPE = LogNormal(median=1, sigma=4)
_WEAK_LOCATION_SIGMA = 5.0
_FASTER_THAN_EXPONENTIAL = 1e20  # the rate that is read off a normal tail


class _Location(NamedTuple):
    name: str
    tails: Tails
    is_known: bool

    @property
    def is_scale(self) -> bool:
        return self.name == "scale"

    @property
    def above(self) -> float:
        """The power of its prior at large values."""
        return -math.inf if self.tails.rate else self.tails.at_infinity

    @property
    def below(self) -> float:
        return self.tails.at_zero


@quiet
def require_proper_posterior(model: ScaleSpec, data: Lifetimes) -> None:
    """Proper priors are checked too: exact failures at one age make the likelihood unbounded."""
    for reason in _reasons_for_infinite_mass(model, Evidence.of(data)):
        raise improper_posterior(model, data, reason)
    warn_if_no_rule_decides(model)


def warn_if_no_rule_decides(model: ScaleSpec) -> None:
    """A search can miss a narrow ridge, such as the fatigue-life law's as its shape grows."""
    law = model.standard
    for name in () if law.shape_roles else law.shapes:
        if name in model.priors and not model.priors[name].is_proper:
            warn(
                GemcmcWarning(
                    f"The prior on {name} is improper, and for this family no rule tells whether "
                    "the posterior is proper. If it is not, the answers mean nothing.",
                    f"Leave {name} its default prior, or give it a proper one.",
                )
            )


@quiet
def improper_posterior(model: ScaleSpec, data: Lifetimes, reason: str) -> ImproperPosteriorError:
    """The error, with weak proper priors in place of those at fault."""
    evidence, weak = Evidence.of(data), {}
    for name, default in model.standard.shapes.items():
        prior = model.priors.get(name)
        is_too_wide = evidence.exact and evidence.one_age_fits_all and type(prior) is not LogNormal
        if prior is not None and (is_too_wide or not prior.is_proper):
            weak[name] = default if type(default) is LogNormal else _WEAK_SHAPE
    own = model.priors.get(model.location)
    if own is not None and not own.is_proper:
        # An improper prior on the location stays if it will do, since it is free of the time unit.
        will_do = reason and weak and evidence.located and model.standard.shape_roles
        if not will_do or any(_reasons_for_infinite_mass(model.with_priors(weak), evidence)):
            centre = typical_log_age(data)
            weak[model.location] = refusals.wide_prior_about(centre, _WEAK_LOCATION_SIGMA)
    return refusals.improper(model, evidence, reason, weak)


def require_room_for_mle(model: ScaleSpec, data: Lifetimes) -> None:
    """Refuse the data whose likelihood can be seen to have no peak without any search."""
    if model.location in model.priors:
        can_narrow = any(name in model.priors for name in model.standard.shape_roles)
        refusals.require_a_bounded_life(Evidence.of(data), can_narrow=can_narrow)


def _reasons_for_infinite_mass(model: ScaleSpec, data: Evidence) -> Iterator[str]:
    name = model.location
    location = _Location(name, tails_of(model, name), name in model.known)
    yield from _as_the_location_runs_off(model, data, location)
    free = {n: role for n, role in model.standard.shape_roles.items() if n in model.priors}
    for name, role in free.items():
        rule = _as_a_stretch_runs_off if isinstance(role, Stretch) else _as_a_power_runs_off
        yield from rule(name, role, model.priors[name].tails, data, location)
    if len(free) == 2:
        power, stretch = free
        yield from _as_both_shapes_run_off(power, stretch, model, data, location)


def _as_the_location_runs_off(model: ScaleSpec, data: Evidence, at: _Location) -> Iterator[str]:
    """With the shapes fixed, each unit pays the power of the tail in which it is left."""
    if not data.failures and at.above >= 0:
        yield f"{data.none_failed}, so nothing limits life from above"
    if data.last_working == -math.inf and at.below <= 0:
        yield f"{ALL_FOUND_FAILED}, so nothing limits life from below"
    law = model.standard
    if law.shapes and not law.shape_roles:
        return
    least = [np.log(tails_of(model, name).low) for name in law.shapes]
    if at.above > 0 and data.failures * law.lower_power(*least) <= at.above * (1 + SAME_AGE):
        yield f"as {at.name} → ∞, its prior grows faster than the likelihood falls"
    # Under a power tail, a late entrant's survival to entry cancels what it pays.
    if (power := law.upper_power(*least)) < math.inf:
        if not data.seen_working_from_new and at.below <= 0:
            yield f"every unit entered late, so the likelihood levels off as {at.name} → 0"
        if at.below < 0 and data.seen_working_from_new * power <= -at.below * (1 + SAME_AGE):
            yield f"as {at.name} → 0, its prior grows faster than the likelihood falls"


def _as_a_stretch_runs_off(
    name: str, role: Any, prior: Tails, data: Evidence, at: _Location
) -> Iterator[str]:
    """The powers are those of the steepness w in its prior, as w → 0 and as w → ∞."""
    at_large = -math.inf if prior.rate else prior.at_infinity
    if role.sign > 0:
        wide, narrow, limit, can_widen = prior.at_zero, at_large, "0", prior.low == 0
    else:
        wide, narrow, limit = -at_large, -prior.at_zero, "∞"
        can_widen = prior.high == math.inf and prior.rate < _FASTER_THAN_EXPONENTIAL
    if _narrows_on_one_age(narrow, data, at):
        yield f"{ONE_AGE}, so they give no measure of spread"
    if can_widen:
        yield from _as_life_widens(name, limit, wide, data, at, max(at.above, -at.below))
    if data.late and not data.seen_working_from_new and at.below <= 0 and wide <= role.pareto_span:
        yield (
            f"with late entry only, the likelihood levels off as {name} → {limit} "
            "(the Pareto limit)"
        )


def _as_a_power_runs_off(
    name: str, role: Any, prior: Tails, data: Evidence, at: _Location
) -> Iterator[str]:
    if not data.failures and at.is_scale and is_unbounded(prior):
        yield f"{data.none_failed}, so nothing limits life from above"
    if prior.high == math.inf and not prior.rate:
        narrow = role.narrowing(prior.at_infinity, at.below if at.is_scale else 0.0)
        # To keep life at one age, the scale itself goes to 0.
        anywhere = at._replace(tails=at.tails._replace(high=math.inf)) if at.is_scale else at
        if not (at.is_scale and at.tails.low) and _narrows_on_one_age(narrow, data, anywhere):
            yield f"{ONE_AGE}, so they give no measure of spread"
    if prior.low:
        return
    # The lower tail alone stretches, so the scale can only run upwards, and a B-life either way.
    growth = at.above if at.is_scale else max(at.above, -at.below)
    if growth >= 0 or not at.is_scale:
        yield from _as_life_widens(name, "0", prior.at_zero, data, at, growth)
    if (at.is_scale or at.below <= 0) and prior.at_zero + data.seen_working_from_new <= 0:
        if data.late:
            yield f"every unit seen working entered late, so nothing keeps {name} away from 0"
        yield f"too few units were seen working to keep {name} away from 0"


def _as_life_widens(
    name: str, limit: str, power: float, data: Evidence, at: _Location, growth: float
) -> Iterator[str]:
    """As w → 0, each located failure costs w, and the log location can range over 1 / w."""
    if growth > 0:
        yield f"as {name} → {limit}, the prior on {at.name} grows faster than the likelihood falls"
    if power + data.located - (growth == 0) > 0:
        return
    if not data.located:
        yield f"no failure is located in time, so nothing keeps {name} away from {limit}"
    elif growth == 0:
        yield f"{data.counted_located} located in time cannot fix both {name} and {at.name}"
    yield f"too few failures are located in time to keep {name} away from {limit}"


def _narrows_on_one_age(power: float, data: Evidence, at: _Location) -> bool:
    """As w → ∞, each exact failure gains w. Without a gap, the location keeps only 1 / w."""
    first = min(data.first_failure, np.log(at.tails.high))
    room = first - max(data.last_working, np.log(at.tails.low))
    if room < -SAME_AGE:
        return False
    return power + data.exact - (room <= SAME_AGE and not at.is_known) >= 0


def _as_both_shapes_run_off(
    power: str, stretch: str, model: ScaleSpec, data: Evidence, at: _Location
) -> Iterator[str]:
    """The ridges of a law that has a `Power` and a `Stretch`, on which their effects cancel."""
    first, second = model.priors[power].tails, model.priors[stretch].tails
    can_follow = at.below <= 0 or not at.is_scale
    can_end = np.log(at.tails.high) >= data.last_working or not at.is_scale
    return ridges((power, first), (stretch, second), can_follow=can_follow, can_end=can_end)


def ridges(
    power_tails: tuple[str, Tails],
    stretch_tails: tuple[str, Tails],
    *,
    can_follow: bool,
    can_end: bool,
) -> Iterator[str]:
    """The scale must be able to follow one to 0, and to end the other beyond every unit."""
    (power, first), (stretch, second) = power_tails, stretch_tails
    if can_follow and is_unbounded(first) and second.at_zero <= 1:
        yield f"the likelihood levels off as {stretch} → 0 and {power} → ∞ (the Fréchet limit)"
    if can_end and not second.rate and second.at_infinity >= first.at_zero:
        yield (
            f"the likelihood levels off as {stretch} → ∞ and {power} → 0 (the power-function limit)"
        )
