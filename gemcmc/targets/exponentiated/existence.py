"""When the posterior is proper, and when the data leave no room for an MLE.

Each rule looks along one direction in which the parameters can run away; docs/existence.md
derives them. The quadrature catches the borderline cases that no rule decides.
"""

import copy
import math
import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gemcmc.numerics.errors import ImproperPosteriorError, UndefinedEstimateError
from gemcmc.numerics.logmath import quiet
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood
from gemcmc.vocabulary.priors import LogNormal, Tails
from gemcmc.vocabulary.spec import PARAMETERS, ModelSpec

_WEAK_SIGMA = {"alpha": 4.0, "lam": 5.0, "beta": 1.5}
_SAME_AGE = 1e-12  # readings this close differ only by rounding
_ONE_AGE = "the data are consistent with every unit failing at one and the same age"


class _Evidence:
    """The few facts about the data that the rules use. Readings are less the origin."""

    def __init__(self, likelihood: ExponentiatedLikelihood) -> None:
        self.rows = likelihood
        self.failures = likelihood.failures
        self.exact = likelihood.exact_units
        self.located = self.exact + float(likelihood.interval.weight.sum())
        self.survivors = float(likelihood.right.weight.sum())
        self.seen_working_from_new = self.located + self.survivors - likelihood.entry.weight.sum()

    @cached_property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The failures' upper ends, and their weights."""
        exact, left, _, _, interval = self.rows.groups
        assert interval.width is not None
        ends = np.concatenate([exact.u, left.u, interval.u + interval.width])
        return ends, np.concatenate([exact.weight, left.weight, interval.weight])

    @cached_property
    def watched(self) -> tuple[np.ndarray, np.ndarray]:
        """Ages at which units were seen working; entries count negatively."""
        exact, _, right, entry, interval = self.rows.groups
        return (
            np.concatenate([exact.u, right.u, interval.u, entry.u]),
            np.concatenate([exact.weight, right.weight, interval.weight, -entry.weight]),
        )

    @cached_property
    def first_failure(self) -> float:
        return float(self.ends[0].min(initial=math.inf))

    @cached_property
    def last_working(self) -> float:
        ages, weight = self.watched
        if not len(self.rows.entry.u):
            return float(ages.max(initial=-math.inf))
        distinct, index = np.unique(ages, return_inverse=True)
        return float(distinct[np.bincount(index, weight) > 0].max(initial=-math.inf))

    @property
    def one_age_fits_all(self) -> bool:
        return self.last_working <= self.first_failure + _SAME_AGE

    def leaves_a_gap_after(self, age: float) -> bool:
        """Whether no unit is known to have failed until some time after this age."""
        return self.first_failure > age + _SAME_AGE

    @property
    def none_failed(self) -> str:
        if self.survivors > 1:
            return f"none of the {self.survivors:,.0f} units failed"
        return "no unit failed"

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
    weak = _weak_priors(model, rows)
    call = re.sub("=(LogNormal|Gamma)", r"=gm.\1", model.describe_call(weak))
    modules = [module for module in ("math", "scipy.stats") if f"{module}." in call]
    imports = f"import {', '.join(modules)}; " if modules else ""
    flags = (f"--{name} 'lognormal({p.median:g},{p.sigma:g})'" for name, p in weak.items())
    fix = "Give proper priors. The answers will lean on them, so try several. For example:"
    return ImproperPosteriorError(
        f"The posterior is improper: {reason}.",
        f"{fix}\n    {imports}gm.{call}",
        f"{fix} {' '.join(flags)}",
    )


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
    log_median = min(max(-rows.origin * model.known.get("beta", 1.0), -690), 690)
    return weak | {"lam": LogNormal(median=float(f"{math.exp(log_median):.1g}"), sigma=sigma)}


def _reasons_for_infinite_mass(model: ModelSpec, data: _Evidence) -> Iterator[str]:
    alpha, lam, beta = (_tails(model, name) for name in PARAMETERS)
    if not data.failures and (lam.at_zero <= 0 or _unbounded(alpha)):
        yield f"{data.none_failed}, so nothing limits life from above"
    if data.last_working == -math.inf and _unbounded(lam):
        yield "every unit was found already failed, so nothing limits life from below"
    if alpha.at_zero + data.seen_working_from_new <= 0:
        if len(data.rows.entry.u):
            yield "every unit seen working entered late, so the likelihood levels off as alpha → 0"
        yield "too few units were seen working to keep alpha away from 0"
    if lam.at_zero < 0 and lam.at_zero + data.failures * alpha.low <= 0:
        yield "as lam → 0, its prior grows faster than the likelihood falls"
    if lam.at_zero == 0 and data.located + alpha.at_zero <= 1:
        if data.located:
            counted = "one failure" if data.located == 1 else f"{data.located:,.0f} failures"
            yield f"{counted} located in time cannot fix both alpha and lam"
        yield (
            "each unit was inspected once, so no failure is located in time "
            "and alpha and lam can run to 0 together"
        )
    if data.failures and _unbounded(alpha):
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
            yield f"{_ONE_AGE}, so they give no measure of spread"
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
        if _unbounded(alpha) and lam.rate <= alpha.at_infinity:
            yield "the likelihood levels off as beta → 0 and alpha → ∞ (the Fréchet limit)"
        if not lam.rate and not data.seen_working_from_new and len(data.rows.entry.u):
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
        overshoot = weight @ np.maximum(end - _SAME_AGE - ends, 0.0)
        decay = beta.rate + prior_cost + alpha.low * overshoot
        # Under a flat prior, a range of ends is a range of log lam that grows like beta.
        is_flat = lam.at_zero == 0
        if decay < 0:
            yield "the prior on lam grows with beta faster than the prior on beta falls"
        if decay != 0:
            continue
        has_range = is_flat and data.leaves_a_gap_after(end)
        if not overshoot and beta.at_infinity + data.exact + has_range >= 0:
            yield f"{_ONE_AGE}, so nothing limits beta from above"
        if beta.at_infinity + is_flat >= alpha.at_zero:
            yield "the likelihood levels off as beta → ∞ and alpha → 0 (the power-function limit)"


def last_seen_working(likelihood: ExponentiatedLikelihood) -> float:
    """The latest reading, less the origin, that some unit is known to have reached."""
    return _Evidence(likelihood).last_working


def require_room_for_mle(model: ModelSpec, likelihood: ExponentiatedLikelihood) -> None:
    """Refuse the data whose likelihood can be seen to have no peak without any search."""
    data = _Evidence(likelihood)
    if set(model.free) == {"beta"}:
        return
    if not data.failures:
        raise no_mle(f"{data.none_failed}, so longer life always fits better")
    if data.last_working == -math.inf:
        raise no_mle("every unit was found already failed, so shorter life always fits better")
    if "lam" in model.priors and len(model.free) > 1 and data.one_age_fits_all:
        raise no_mle(f"{_ONE_AGE}, so no distribution fits better than one with no spread")


def no_mle(reason: str) -> UndefinedEstimateError:
    return UndefinedEstimateError(
        f"There is no maximum likelihood estimate: {reason}.",
        "Use sample() or integrate() with proper priors, or give a parameter a known value.",
        "Use --method auto with proper priors, or give a parameter a known value, as in --alpha 1.",
    )


def _tails(model: ModelSpec, name: str) -> Tails:
    if name in model.priors:
        return model.priors[name].tails
    value = model.known.get(name, 1.0)
    return Tails(math.inf, -math.inf, math.inf, value, value)


def _unbounded(tails: Tails) -> bool:
    return tails.rate == 0 and tails.at_infinity >= 0
