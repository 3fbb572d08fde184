"""When the posterior is proper, and when the data leave no room for an MLE.

Each rule looks along one direction in which the parameters can run away; docs/existence-rules.md
derives them. The quadrature catches the borderline cases that no rule decides.
"""

import copy
import math
from collections.abc import Iterator

import numpy as np

from gemcmc.numerics.errors import ImproperPosteriorError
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
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood
from gemcmc.targets.exponentiated.spec import PARAMETERS
from gemcmc.vocabulary.priors import LogNormal, Tails
from gemcmc.vocabulary.spec import ModelSpec

_WEAK_SIGMA = {"alpha": 4.0, "lam": 5.0, "beta": 1.5}


class _Evidence(Evidence):
    """On the model's own time scale. Readings are less the origin."""

    def __init__(self, likelihood: ExponentiatedLikelihood) -> None:
        self.rows, interval = likelihood, likelihood.interval
        ends = interval.u + (0.0 if interval.width is None else interval.width)
        exact, left, right, entry, inside = ((rows.u, rows.weight) for rows in likelihood.groups)
        super().__init__(exact, left, right, entry, inside, ends)

    def log_exposure_after_first_failure(self, beta: float) -> float:
        """log(time on test after the first failure / the first failure), in x ** beta."""
        ages, weight = self.watched
        past = ages > self.first_failure
        gaps = beta * (ages[past] - self.first_failure)
        top = gaps.max(initial=0.0)
        return float(top + np.log(max(weight[past] @ (np.exp(gaps - top) * -np.expm1(-gaps)), 0)))


@quiet
def require_proper_posterior(model: ModelSpec, likelihood: ExponentiatedLikelihood) -> None:
    if not model.is_proper:
        for reason in _reasons_for_infinite_mass(model, _Evidence(likelihood)):
            raise improper_posterior(model, likelihood, reason)


@quiet
def improper_posterior(
    model: ModelSpec, rows: ExponentiatedLikelihood, reason: str
) -> ImproperPosteriorError:
    """The error, with weak proper priors in place of the improper ones."""
    return refusals.improper(model, _Evidence(rows), reason, _weak_priors(model, rows))


def _weak_priors(model: ModelSpec, rows: ExponentiatedLikelihood) -> dict[str, LogNormal]:
    improper = [name for name, prior in model.priors.items() if not prior.is_proper]
    weak = {n: LogNormal(median=1, sigma=_WEAK_SIGMA[n]) for n in improper if n != "lam"}
    if "lam" not in improper:
        return weak
    sigma = _WEAK_SIGMA["lam"]
    if "beta" in model.priors:
        # log lam is about -beta log(scale), so a proper prior on lam is also one on beta.
        # Keep 1/lam if it will do, which with few located failures it barely does.
        trial, data = copy.copy(model), _Evidence(rows)
        trial.priors = model.priors | weak
        if weak and data.located > 1 and not any(_reasons_for_infinite_mass(trial, data)):
            return weak
        sigma += round(2 * abs(rows.origin))
    log_median = -rows.origin * model.known.get("beta", 1.0)
    return weak | {"lam": refusals.wide_prior_about(log_median, sigma)}


def _reasons_for_infinite_mass(model: ModelSpec, data: _Evidence) -> Iterator[str]:
    alpha, lam, beta = (tails_of(model, name) for name in PARAMETERS)
    if not data.failures and (lam.at_zero <= 0 or is_unbounded(alpha)):
        yield f"{data.none_failed}, so nothing limits life from above"
    if data.last_working == -math.inf and is_unbounded(lam):
        yield f"{ALL_FOUND_FAILED}, so nothing limits life from below"
    if alpha.at_zero + data.seen_working_from_new <= 0:
        if data.late:
            yield "every unit seen working entered late, so the likelihood levels off as alpha → 0"
        yield "too few units were seen working to keep alpha away from 0"
    if lam.at_zero < 0 and lam.at_zero + data.failures * alpha.low <= 0:
        yield "as lam → 0, its prior grows faster than the likelihood falls"
    if lam.at_zero == 0 and data.located + alpha.at_zero <= 1:
        if data.located:
            yield f"{data.counted_located} located in time cannot fix both alpha and lam"
        yield (
            "each unit was inspected once, so no failure is located in time "
            "and alpha and lam can run to 0 together"
        )
    if data.failures and is_unbounded(alpha):
        yield from _along_the_gumbel_ridge(data, alpha, lam, beta)
    if "beta" in model.priors:
        yield from _as_beta_falls(data, alpha, lam, beta)
        yield from _as_beta_grows(data, alpha, lam, beta)


def _along_the_gumbel_ridge(
    data: _Evidence, alpha: Tails, lam: Tails, beta: Tails
) -> Iterator[str]:
    """log alpha = z at the first failure, and z → ∞ by lam or beta: the law narrows to a point."""
    first = data.first_failure + data.rows.origin
    if data.one_age_fits_all:
        power = data.exact + data.leaves_a_gap_after(data.last_working)  # of z, in the mass
        by_lam = lam.rate == 0 and lam.at_infinity + power >= 0
        growth = math.inf if alpha.at_infinity else power * first - beta.rate
        is_level = growth == 0 and beta.at_infinity + data.exact >= 0
        if by_lam or (first > 0 and beta.high == math.inf and (growth > 0 or is_level)):
            yield f"{ONE_AGE}, so they give no measure of spread"
    if alpha.at_infinity == 0 or lam.rate == math.inf:
        return
    for power in np.unique(np.clip(np.geomspace(1e-6, 1e4, 41), beta.low, beta.high)):
        held = np.logaddexp(
            np.log(lam.rate) - power * first, data.log_exposure_after_first_failure(power)
        )
        if held <= math.log(alpha.at_infinity):
            yield "the prior on alpha grows faster than the data's spread can hold it back"


def _as_beta_falls(data: _Evidence, alpha: Tails, lam: Tails, beta: Tails) -> Iterator[str]:
    if beta.at_zero + data.located <= 0:
        yield "too few failures are located in time to keep beta away from 0"
    if beta.at_zero <= lam.at_infinity:
        # On this ridge log alpha is about lam, so a growing prior on alpha offsets lam's rate.
        if is_unbounded(alpha) and lam.rate <= alpha.at_infinity:
            yield "the likelihood levels off as beta → 0 and alpha → ∞ (the Fréchet limit)"
        if not lam.rate and not data.seen_working_from_new and data.late:
            yield "with late entry only, the likelihood levels off as beta → 0 (the Pareto limit)"


def _as_beta_grows(data: _Evidence, alpha: Tails, lam: Tails, beta: Tails) -> Iterator[str]:
    """The law gains a sharp upper end, with log lam = -beta log(end).

    The end costs least just after the last working unit, or at the age 1, where lam stays put.
    """
    one, (ends, weight) = -data.rows.origin, data.ends
    places = {data.last_working, max(data.last_working, one)} - {-math.inf}
    if lam.at_zero < 0 < alpha.low and len(ends):
        # Such a prior rewards a later end, until enough failures lie below it.
        order = np.argsort(ends)
        enough = np.argmax(alpha.low * np.cumsum(weight[order]) >= -lam.at_zero)
        places.add(max(ends[order[enough]], data.last_working))
    for end in sorted(places):
        slope = lam.at_zero if end > one else -math.inf if lam.rate else lam.at_infinity
        prior_cost = slope * (end - one) if end != one else 0.0
        overshoot = weight @ np.maximum(end - SAME_AGE - ends, 0.0)
        decay = beta.rate + prior_cost + alpha.low * overshoot
        # Under a flat prior, a range of ends is a range of log lam that grows like beta.
        is_flat = lam.at_zero == 0
        if decay < 0:
            yield "the prior on lam grows with beta faster than the prior on beta falls"
        if decay != 0:
            continue
        has_range = is_flat and data.leaves_a_gap_after(end)
        if not overshoot and beta.at_infinity + data.exact + has_range >= 0:
            yield f"{ONE_AGE}, so nothing limits beta from above"
        if beta.at_infinity + is_flat >= alpha.at_zero:
            yield "the likelihood levels off as beta → ∞ and alpha → 0 (the power-function limit)"


def last_seen_working(likelihood: ExponentiatedLikelihood) -> float:
    """The latest reading, less the origin, that some unit is known to have reached."""
    return _Evidence(likelihood).last_working


def require_room_for_mle(model: ModelSpec, likelihood: ExponentiatedLikelihood) -> None:
    """Refuse the data whose likelihood can be seen to have no peak without any search."""
    if set(model.free) != {"beta"}:
        can_narrow = "lam" in model.priors and len(model.free) > 1
        refusals.require_a_bounded_life(_Evidence(likelihood), can_narrow=can_narrow)
