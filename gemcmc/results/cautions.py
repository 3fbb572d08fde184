"""Signs that an answer, though computed rightly, may mislead. `Result.cautions` has the rules."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import Caution, GemcmcError, ImproperPosteriorError
from gemcmc.vocabulary.laws.weibayes import has_weibayes_prior
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import Prior
from gemcmc.vocabulary.quantities import Quantile, Quantity, single_quantities
from gemcmc.vocabulary.ranges import RANGES
from gemcmc.vocabulary.spec import ModelSpec

_CONFIDENCE = 0.9
# How far an answer must move, in its posterior sds. For a normal, 0.8 means that the prior gives
# two thirds of the information. Less will do where the data alone give no posterior.
_DECIDING, _DECIDING_WITHOUT_DATA = 0.8, 0.2
_LEAST_CHANGE = 0.2  # in its log, from the prior's lower place to its upper
_EXTREME_TAIL = 0.001
_STEEPEST_VAGUE = 1.001  # the slope of a flat prior's log density in log θ, and rounding
_COARSE_GAP = 0.1  # as a share of the age
_LEAST_TIED, _LEAST_COARSE = 3, 6


class _Move(NamedTuple):
    """Where an answer's median goes when one prior moves down, and up, by its own spread."""

    size: float  # half the distance between them, in the answer's posterior sds
    ends: Floats  # on the linked scale
    quantity: Quantity
    name: str


def of_reliance_on_priors(
    view: ModelSpec,
    model: ModelSpec,
    data: Lifetimes,
    points: tuple[Mapping[str, Floats], Floats],
    asked: list[Quantity] | None,
) -> Iterator[Caution]:
    if not data.failures and has_weibayes_prior(model):
        yield _of_weibayes(model, data)
        return
    reason = _why_improper_by_default(model, data)
    priors = {name: prior for name, prior in model.priors.items() if prior.is_proper or reason}
    move = max(_moves(view, priors, *points, asked), key=lambda each: each.size, default=None)
    if move is not None and move.size > (_DECIDING_WITHOUT_DATA if reason else _DECIDING):
        low, high = move.quantity.scale.unlink(move.ends)
        why = f", since the data alone give none: {reason}" if reason else "."
        yield Caution(
            f"The priors decide these answers{why} Moving the prior on {move.name} down and up by "
            f"its own spread takes {move.quantity.label} between {low:.3g} and {high:.3g}."
            + _success_run(data),
            "Compare other plausible priors with gm.prior_sensitivity.",
            "Run again with other plausible priors, and compare the answers.",
        )


def _of_weibayes(model: ModelSpec, data: Lifetimes) -> Caution:
    """Its lower bound is a confidence bound, which another prior would only spoil."""
    return Caution(
        "No unit failed, so the data limit life only from below. Lower bounds on life and "
        "reliability are the standard Weibayes bounds, which hold if the Weibull shape is "
        f"{model.known.get('beta', 1):g}. Estimates and intervals come from the prior."
        + _success_run(data),
        "Quote only the lower bound, from bound(), and try other plausible shapes.",
        "Quote only the lower bound, from --bound lower, and try other plausible shapes.",
    )


def _moves(
    model: ModelSpec,
    priors: Mapping[str, Prior],
    logs: Mapping[str, Floats],
    weight: Floats,
    asked: list[Quantity] | None,
) -> Iterator[_Move]:
    """By tilting the weights, which for a normal prior is exactly that move."""
    if not priors:
        return
    scores = {
        name: np.clip((logs[name] - weight @ logs[name]) / prior.spread, -4, 4)
        for name, prior in priors.items()
    }
    for quantity, linked in _answers(model, logs, asked):
        order = np.argsort(linked)
        low, high = linked[order[weight[order].cumsum().searchsorted([0.16, 0.84])]]
        for name, score in scores.items():
            totals = (weight * np.exp([-score, score]))[:, order].cumsum(axis=1)
            ends = np.sort(linked[order[[total.searchsorted(total[-1] / 2) for total in totals]]])
            is_large = quantity.range == "real" or np.ptp(ends) > _LEAST_CHANGE
            if is_large and 0 < high - low < np.inf:
                yield _Move(np.ptp(ends) / (high - low), ends, quantity, name)


def _why_improper_by_default(model: ModelSpec, data: Lifetimes) -> str:
    if all(prior == model.defaults.get(name) for name, prior in model.priors.items()):
        return ""
    try:
        model.with_priors(model.defaults).require_proper_posterior(data)
    except ImproperPosteriorError as error:
        return error.problem.partition(": ")[2] or error.problem
    return ""


def _answers(
    model: ModelSpec, logs: Mapping[str, Floats], asked: list[Quantity] | None
) -> list[tuple[Quantity, Floats]]:
    law, found = model.law(logs), []
    for each in asked or (Quantile(0.1), Quantile(0.5)):
        with suppress(GemcmcError):  # such as the mean life of units that may never fail
            found.append((each, each.linked(law)))
    # A regression with no condition has only its coefficients to show.
    return found or [(each, each.linked(law)) for each in single_quantities(model.reported, model)]


def of_conflict(model: ModelSpec, logs: Mapping[str, Floats], weight: Floats) -> Iterator[Caution]:
    for name, prior in model.priors.items():
        if not prior.is_proper or prior.log_centre is None:
            continue
        centre = float(weight @ logs[name])
        spread = math.sqrt(weight @ (logs[name] - centre) ** 2)
        below = float(prior.probability_below(centre))
        if _is_vague_at(prior, centre, spread) or not min(below, 1 - below) < _EXTREME_TAIL:
            continue
        unlink, advice = RANGES[model.range_of(name)].unlink, model.advice_on(name)
        yield Caution(
            f"The data conflict with the prior on {name}: the posterior lies near "
            f"{unlink(centre):.3g}, far out in the tail of a prior that centres on "
            f"{unlink(prior.log_centre):.4g}.",
            f"Check the prior and the unit of time{': ' * bool(advice)}{advice}.",
        )


def of_rounding(data: Lifetimes) -> Iterator[Caution]:
    times, counts = data.lower[data.exact], data.counts[data.exact]
    ages = np.unique(times)
    gaps = np.diff(ages, prepend=0.0, append=np.inf)
    apart = ages[np.minimum(gaps[:-1], gaps[1:]) >= _COARSE_GAP * ages]
    chosen = np.isin(times, apart)
    tied = np.bincount(np.searchsorted(apart, times[chosen]), counts[chosen], len(apart))
    coarse, total = tied[tied >= _LEAST_TIED], counts.sum()
    # The bias grows with the share of such failures, and the standard error falls as 1 / √n.
    if coarse.sum() >= max(_LEAST_COARSE, 2 * math.sqrt(total)):
        shared = "one age" if len(coarse) == 1 else f"{len(coarse)} widely spaced ages"
        fix = "If a time means 'since the previous age', give the failure as that interval,"
        yield Caution(
            f"The times look coarsely rounded: {coarse.sum():,.0f} of the {total:,} exact failures "
            f"share {shared}. Taking them as exact can bias the fit, and forecasts most of all.",
            f"{fix} with gm.Lifetimes.from_intervals(lower, upper, counts=).",
            f"{fix} in columns named lower and upper.",
        )


def _success_run(data: Lifetimes) -> str:
    """The binomial bound, from the units that were watched from new."""
    watched = (data.entry == 0) & (data.lower > 0)
    if data.failures or not watched.any():
        return ""
    units, age = int(data.counts[watched].sum()), data.lower[watched].min()
    bound = (1 - _CONFIDENCE) ** (1 / units)
    digits = max(3, 1 - math.floor(math.log10(max(1 - bound, 1e-15))))
    return (
        f" With no prior or model, a success run of {units:,} shows only that R({age:.10g}) is at "
        f"least {bound:.{digits}f}, with {_CONFIDENCE:.0%} confidence."
    )


def _is_vague_at(prior: Prior, centre: float, spread: float) -> bool:
    """A nearly level prior has little mass anywhere, so its tail probability means nothing."""
    edges = np.array(prior.log_bounds)
    if np.abs(edges - centre).min() < 1.5 * spread:  # piled against an edge, this is one spread
        return False
    if prior.range == "real":  # its slope has the units of the parameter
        return False
    below, above = prior.log_density(centre + np.array([-1e-4, 1e-4]))
    return bool(abs(above - below) / 2e-4 <= _STEEPEST_VAGUE)
