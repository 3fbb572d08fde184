"""Priors in a form that compiled code can read: a formula, or a checked table."""

from typing import NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.gibbs.compiling import compiled, math
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import NumericalError
from gemcmc.vocabulary.priors import Gamma, LogNormal, Prior

MOST_ERROR = 1e-6  # in a table's log density
_POWER, _GAMMA, _LOG_NORMAL, _TABLE = range(4)
_MOST_KNOTS = 2_000_000
_MOST_HALVINGS = 45


class PackedPriors(NamedTuple):
    forms: Floats  # for each parameter, the kind of prior and two numbers
    knots: Floats
    values: Floats


def packed_priors(priors: list[Prior | None], spans: list[tuple[float, float]]) -> PackedPriors:
    """A table covers its span of logs, beyond which the posterior must be negligible."""
    forms, knots, values = np.zeros((len(priors), 3)), np.empty(0), np.empty(0)
    for form, prior, span in zip(forms, priors, spans, strict=True):
        if isinstance(prior, Gamma):
            centre = prior.log_centre
            form[:] = (
                (_POWER, prior.shape, prior.rate)
                if centre is None
                else (_GAMMA, prior.shape, centre)
            )
        elif isinstance(prior, LogNormal):
            form[:] = _LOG_NORMAL, prior.sigma, prior.log_centre
        elif prior is not None:
            more_knots, more_values = _tabulated(prior, *span)
            form[:] = _TABLE, len(knots), len(knots) + len(more_knots)
            knots, values = np.append(knots, more_knots), np.append(values, more_values)
    return PackedPriors(forms, knots, values)


@compiled
def log_prior(priors: PackedPriors, parameter: int, log_value: float) -> float:
    """The log density of the parameter's log, up to a constant."""
    kind, first, second = (
        priors.forms[parameter, 0],
        priors.forms[parameter, 1],
        priors.forms[parameter, 2],
    )
    if kind == _POWER:
        return first * log_value - (second * math.exp(log_value) if second else 0.0)
    if kind == _GAMMA:
        return first * (log_value - second - math.expm1(log_value - second))
    if kind == _LOG_NORMAL:
        return -0.5 * ((log_value - second) / first) ** 2
    return _interpolated(priors.knots, priors.values, int(first), int(second) - 1, log_value)


@compiled
def _interpolated(knots: Floats, values: Floats, low: int, high: int, x: float) -> float:
    """Straight lines through the knots from `low` to `high`, and minus infinity outside."""
    if not knots[low] <= x <= knots[high]:
        return -math.inf
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if knots[middle] <= x else (low, middle)
    share = (x - knots[low]) / (knots[high] - knots[low])
    return values[low] + share * (values[high] - values[low])


def _tabulated(prior: Prior, low: float, high: float) -> tuple[Floats, Floats]:
    """Split each cell until a straight line fits it, or it is as narrow as a jump."""
    centre = min(max(prior.log_centre or 0.0, low), high)
    # Dense near the centre too, where a sharp feature could slip between even knots.
    stretched = np.linspace(
        math.asinh((low - centre) / 1e-3), math.asinh((high - centre) / 1e-3), 1025
    )
    knots = np.unique([*np.linspace(low, high, 1025), *(centre + 1e-3 * np.sinh(stretched))])
    values, is_open = prior.log_density(knots), np.ones(len(knots), dtype=bool)
    for _ in range(_MOST_HALVINGS):
        cells = np.flatnonzero(is_open[:-1])
        # Off the middle, where the error of a line across an inflection would vanish.
        inner = knots[cells] + 0.45 * (knots[cells + 1] - knots[cells])
        true, line = prior.log_density(inner), 0.55 * values[cells] + 0.45 * values[cells + 1]
        is_good = (np.abs(true - line) < MOST_ERROR * (1 + 1e-3 * np.abs(true))) | (
            np.maximum(true, np.maximum(values[cells], values[cells + 1])) == -np.inf
        )
        is_good |= (inner <= knots[cells]) | (inner >= knots[cells + 1])
        is_open[cells[is_good]] = False
        if is_good.all():
            break
        if len(knots) > _MOST_KNOTS:
            raise NumericalError(
                f"The prior {prior!r} is too rough for the Gibbs sampler to tabulate.",
                "Use the default method, which evaluates it directly.",
                "Use --method auto, which evaluates it directly.",
            )
        places = cells[~is_good] + 1
        knots = np.insert(knots, places, inner[~is_good])
        values = np.insert(values, places, true[~is_good])
        is_open = np.insert(is_open, places, True)
    return knots, values
