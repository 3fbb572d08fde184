"""When the posterior is proper, and when the data leave no room for an MLE.

Each rule looks along one direction in which the parameters can run away; docs/existence.md
derives them. The quadrature catches the borderline cases that no rule decides.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gemcmc.core.clocks import LOG_TIME
from gemcmc.core.errors import ImproperPosteriorError, UndefinedEstimateError
from gemcmc.core.likelihood import Likelihood
from gemcmc.core.logmath import quiet
from gemcmc.core.priors import LogNormal, Prior, Tails
from gemcmc.core.spec import PARAMETERS, ModelSpec

_WEAK_SIGMA = {"alpha": 4.0, "lam": 5.0, "beta": 1.5}


class _Evidence:
    """The few facts about the data that the rules use. Readings are less the origin."""

    def __init__(self, likelihood: Likelihood) -> None:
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
        return self.last_working <= self.first_failure + 1e-14

    def log_exposure_after_first_failure(self, beta: float) -> float:
        """log(time on test after the first failure / the first failure), in x ** beta."""
        ages, weight = self.watched
        past = ages > self.first_failure
        gaps = beta * (ages[past] - self.first_failure)
        top = gaps.max(initial=0.0)
        return float(top + np.log(max(weight[past] @ (np.exp(gaps - top) * -np.expm1(-gaps)), 0)))


@quiet
def require_proper_posterior(model: ModelSpec, likelihood: Likelihood) -> None:
    if not model.is_proper:
        for reason in _reasons_for_infinite_mass(model, _Evidence(likelihood)):
            raise improper_posterior(model, likelihood, reason)


def improper_posterior(model: ModelSpec, rows: Likelihood, reason: str) -> ImproperPosteriorError:
    """The error, with weak proper priors in place of the improper ones."""
    weak: dict[str, Prior] = {}
    flags = []
    for name, prior in model.priors.items():
        if not prior.is_proper:
            log_median = -rows.origin * model.known.get("beta", 1.0) if name == "lam" else 0.0
            median = float(f"{math.exp(min(max(log_median, -690), 690)):.1g}")
            weak[name] = LogNormal(median=median, sigma=_WEAK_SIGMA[name])
            flags.append(f"--{name} 'lognormal({median:g},{_WEAK_SIGMA[name]:g})'")
    call = model.describe_call(weak).replace("=LogNormal", "=gm.LogNormal")
    return ImproperPosteriorError(
        f"The posterior is improper: {reason}.",
        f"Give proper priors, for example:\n    gm.{call.replace('=Gamma', '=gm.Gamma')}",
        f"Give proper priors, for example: {' '.join(flags)}",
    )


def _reasons_for_infinite_mass(model: ModelSpec, data: _Evidence) -> Iterator[str]:
    alpha, lam, beta = (_tails(model, name) for name in PARAMETERS)
    none_failed = (
        f"none of the {data.survivors:,.0f} units failed, so nothing limits life from above"
    )
    if not data.failures and (lam.at_zero <= 0 or _unbounded(alpha)):
        yield none_failed
    if data.last_working == -math.inf and _unbounded(lam):
        yield "every unit was found already failed, so nothing limits life from below"
    if alpha.at_zero + data.seen_working_from_new <= 0:
        if len(data.rows.entry.u):
            yield "every unit seen working entered late, so the likelihood levels off as alpha → 0"
        yield "too few units were seen working to keep alpha away from 0"
    if lam.at_zero < 0 and lam.at_zero + data.failures * alpha.low <= (0 if alpha.low else -1e-300):
        yield "the prior on lam grows toward 0 faster than the likelihood falls for small alpha"
    if lam.at_zero == 0 and data.located + alpha.at_zero <= 1:
        if data.located:
            yield "one located failure cannot fix both alpha and lam"
        yield (
            "each unit was inspected once, so no failure is located in time "
            "and alpha and lam can run to 0 together"
        )
    if data.failures and alpha.rate == 0 and alpha.at_infinity >= 0:
        yield from _along_the_gumbel_ridge(data, alpha, lam, beta, model.clock is LOG_TIME)
    if "beta" in model.priors:
        yield from _as_beta_falls(data, alpha, lam, beta)
        yield from _as_beta_grows(data, alpha, lam, beta)


def _along_the_gumbel_ridge(
    data: _Evidence, alpha: Tails, lam: Tails, beta: Tails, lam_can_move: bool
) -> Iterator[str]:
    """lam → ∞ with log alpha = lam * (the first failure), where the law narrows to a point."""
    if not lam_can_move or lam.rate == math.inf:
        return
    if alpha.at_infinity == 0:
        if data.one_age_fits_all and lam.rate == 0 and lam.at_infinity + data.exact >= 0:
            yield (
                "the data are consistent with every unit failing at one and the same age, "
                "so they give no measure of spread"
            )
        return
    first = data.first_failure + data.rows.origin
    for power in np.unique(np.clip(np.geomspace(1e-6, 1e4, 41), beta.low, beta.high)):
        held = np.logaddexp(
            np.log(lam.rate) - power * first, data.log_exposure_after_first_failure(power)
        )
        if held <= math.log(alpha.at_infinity):
            yield "the prior on alpha grows faster than the data's spread can hold it back"


def _as_beta_falls(data: _Evidence, alpha: Tails, lam: Tails, beta: Tails) -> Iterator[str]:
    if beta.at_zero + data.located <= 0:
        yield "too few failures are located in time to keep beta away from 0"
    if lam.rate == 0 and beta.at_zero <= lam.at_infinity:
        if alpha.rate == 0 and alpha.at_infinity >= 0:
            yield "the likelihood levels off as beta → 0 and alpha → ∞ (the Fréchet limit)"
        if not data.seen_working_from_new and len(data.rows.entry.u):
            yield "with late entry only, the likelihood levels off as beta → 0 (the Pareto limit)"


def _as_beta_grows(data: _Evidence, alpha: Tails, lam: Tails, beta: Tails) -> Iterator[str]:
    """The law gains a sharp upper end. Find where that costs least per unit of beta."""
    end = data.last_working + data.rows.origin
    pinned = lam.rate > 0 and end < 0  # lam cannot grow, so the end cannot fall below 1
    end = 0.0 if pinned else end
    if beta.rate == math.inf or end == -math.inf or (lam.at_zero == math.inf and end > 0):
        return
    ends, weight = data.ends
    overshoot = weight @ np.maximum(end - data.rows.origin - ends, 0.0)
    prior_cost = (lam.at_zero if end > 0 else lam.at_infinity) * end if end else 0.0
    decay = beta.rate + prior_cost + alpha.low * overshoot
    power = beta.at_infinity + (lam.at_zero == 0)
    if decay < 0:
        yield "the prior on lam grows with beta faster than the prior on beta falls"
    if decay == 0 and overshoot <= 1e-14 and power + data.exact >= 0:
        yield "the data allow every unit to fail at one age, so nothing limits beta from above"
    if decay == 0 and power >= alpha.at_zero:
        yield "the likelihood levels off as beta → ∞ and alpha → 0 (the power-function limit)"


def require_room_for_mle(model: ModelSpec, likelihood: Likelihood) -> None:
    """Refuse the data whose likelihood can be seen to have no peak without any search."""
    data = _Evidence(likelihood)
    if set(model.free) == {"beta"}:
        return
    if not data.failures:
        raise no_mle(f"none of the {data.survivors:,.0f} units failed, so longer life always fits")
    if data.last_working == -math.inf:
        raise no_mle("every unit was found already failed, so shorter life always fits")
    if "lam" in model.priors and len(model.free) > 1 and data.one_age_fits_all:
        raise no_mle(
            "the data are consistent with every unit failing at one and the same age, "
            "so the likelihood is highest in the limit of a distribution with no spread"
        )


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
