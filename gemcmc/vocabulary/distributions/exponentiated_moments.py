"""Mean, variance and mode of F = G ** alpha: closed forms for GE, or else one fixed rule."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from gemcmc.numerics.errors import AccuracyWarning, UndefinedEstimateError, warn
from gemcmc.numerics.harmonic import log_harmonic
from gemcmc.numerics.logmath import log_abs_expm1, log_z_over_expm1, quiet
from gemcmc.vocabulary.baseline_tail import baseline_tail
from gemcmc.vocabulary.distributions.base import Distribution
from gemcmc.vocabulary.time_scales import LOG_TIME, BaselineTimeScale

_STEP = 0.125
_NODES = np.arange(-6.5, 3.6, _STEP)
_MOST_ERROR = 1e-4  # relative, in the baseline's own moment


@quiet
def log_mean_life(law: Distribution, age: float = 0.0) -> Any:
    """The log of the mean further life of a working unit of the given age."""
    if age == 0 and _is_generalized_exponential(law):
        return log_harmonic(law.log_alpha, 1) - law.log_lam + np.zeros(law.shape)
    _check_tail(law, 1)
    spent = law.cumulative_hazard(age) if age else 0.0
    log_age = np.log(age)

    def log_remaining(log_life: Any) -> Any:
        return log_life + np.log(-np.expm1(np.minimum(log_age - log_life, 0.0)))

    integral = _log_expectation(law, log_remaining if age else lambda life: life, 1, spent)
    # So deep in the tail the life is all but the age, and the hazard all but constant.
    return np.where(spent > 1e7, -law.log_hazard(age), integral)[()]


def log_variance(law: Distribution) -> Any:
    if _is_generalized_exponential(law):
        return log_harmonic(law.log_alpha, 2) - 2 * law.log_lam + np.zeros(law.shape)
    _check_tail(law, 2)
    return _log_square_about(law, log_mean_life(law))


def mode(law: Distribution) -> Any:
    if law.time_scale is not LOG_TIME:
        raise UndefinedEstimateError("The mode is known only for GE and EW.", "Use the median.")
    low, high = np.full(law.shape, -60.0), np.full(law.shape, 30.0)
    for _ in range(60):
        s = (low + high) / 2
        pull = np.sign(law.log_alpha) * np.exp(log_abs_expm1(law.log_alpha) + log_z_over_expm1(s))
        slope = 1 - 1 / law.beta - np.exp(s) + pull
        low, high = np.where(slope > 0, s, low), np.where(slope > 0, high, s)
    has_peak = law.log_alpha + law.log_beta > 1e-15
    return np.where(has_peak, np.exp((low - law.log_lam) / law.beta), 0.0)[()]


def _check_tail(law: Distribution, order: int) -> None:
    """The upper tail is alpha times the baseline's, so the two have the same moments."""
    if not isinstance(law.time_scale, BaselineTimeScale):
        return
    baseline, moment = law.time_scale.baseline, "mean" if order == 1 else "var"
    tail, stated = baseline_tail(baseline), getattr(baseline, moment)()
    fix = "Ask for quantiles, such as the median life, Quantile(0.5)."
    # SciPy gives some infinite moments as numbers, as for invweibull(0.8).
    if (tail and order * tail.slope > 1 - 1e-6) or not np.isfinite(stated):
        raise UndefinedEstimateError(
            f"The baseline distribution's {moment}() is not finite, so neither is the lifetime's.",
            fix,
        )
    # SciPy's figure counts negative lives as they are, so it is no check where there are any.
    if baseline.cdf(0.0) < 1e-6:
        found = _log_moment_of_baseline(type(law), law.time_scale, order)
        if not abs(found - np.log(stated)) < _MOST_ERROR:
            problem = "The baseline's tail is too heavy to integrate well"
            warn(AccuracyWarning(f"{problem}, so the lifetime's {moment}() may be off.", fix))


@lru_cache(maxsize=16)
def _log_moment_of_baseline(kind: Any, time_scale: BaselineTimeScale, order: int) -> Any:
    law = kind(0.0, 0.0, 0.0, time_scale)
    log_mean = _log_expectation(law, lambda life: life, 1)
    return log_mean if order == 1 else _log_square_about(law, log_mean)


def _log_square_about(law: Distribution, log_mean: Any) -> Any:
    return _log_expectation(law, lambda life: 2 * (log_mean + log_abs_expm1(life - log_mean)), 2)


def _is_generalized_exponential(law: Distribution) -> bool:
    return law.time_scale is LOG_TIME and not np.any(law.log_beta)


def _log_expectation(
    law: Distribution, log_term: Callable[[Any], Any], order: int, spent: Any = 0.0
) -> Any:
    """log E[term(life)] for a term that grows like life**order, given survival so far.

    The cumulative hazard y still to come is a unit exponential. The nodes in log y centre on
    the peak of the integrand, which moves out as beta or alpha * beta shrinks.
    """
    growth = order / law.beta
    delay = np.logaddexp(0.0, np.log(growth) - law.log_alpha)
    peak = 1 + growth + np.maximum(delay - spent, 0.0)
    width = np.sqrt(1 + growth) / peak
    total = np.full(law.shape, -np.inf)
    for node in _NODES:
        log_y = np.log(peak) + width * np.sinh(node)
        y = np.exp(log_y)
        term = log_term(law.log_age_at_hazard(np.logaddexp(np.log(spent), log_y)))
        if law.time_scale is not LOG_TIME:
            term = np.where(term < np.inf, term, -np.inf)  # past the end of SciPy's isf
        total = np.logaddexp(total, term + log_y - y + np.log(np.cosh(node)))
    return (total + np.log(width * _STEP))[()]
