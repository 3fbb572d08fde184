"""Logs of the gamma law's density and tails, in u = log x, for any shape a and however far out.

SciPy's `gammainc` underflows in the tails, and beyond 4.5 standard deviations its series stops
too soon once a is in the millions. There, continued fractions converge fast whatever a is.
"""

from typing import Any

import numpy as np

from gemcmc.numerics.logmath import log_abs_expm1

_TERMS, _FEW_TERMS = 40, 8
_FAR = 500.0  # squared standard deviations, beyond which term k is below k / 500 of the one before
_SMALLEST = 1e-250
_LARGE_SHAPE = 1e4
_STANDARD_DEVIATIONS = 4.4


def log_gamma_1p(a: Any) -> Any:
    """log Γ(1 + a), also where 1 + a would round."""
    from scipy import special

    series = a * (-np.euler_gamma + a * (np.pi**2 / 12 - a * special.zeta(3) / 3))
    return np.where(a < 1e-4, series, special.gammaln(1 + a))


def log_gamma_density(u: Any, log_a: Any) -> Any:
    """a u - exp(u) - log Γ(a), centred on its peak so that a large a loses no digits."""
    from scipy import special

    a = np.exp(log_a)
    stirling = (log_a - np.log(2 * np.pi)) / 2 - (1 - 1 / (30 * a * a)) / (12 * a)
    height = np.where(a > 200, stirling, a * (log_a - 1) - special.gammaln(a))
    offset = u - log_a
    return height + a * (offset - np.expm1(offset))


def log_gamma_tails(u: Any, log_a: Any) -> tuple[Any, Any]:
    """log P(a, x) and log Q(a, x)."""
    from scipy import special

    shape = np.broadcast_shapes(np.shape(u), np.shape(log_a))
    a, x = np.exp(log_a), np.exp(u)
    reach = np.where(a > _LARGE_SHAPE, _STANDARD_DEVIATIONS * np.sqrt(a), np.inf)
    has_large_shapes = np.any(a > _LARGE_SHAPE)
    u, log_a, a, x = (np.broadcast_to(each, shape or (1,)) for each in (u, log_a, a, x))
    is_far = np.abs(x - a) > reach if has_large_shapes else np.zeros(x.shape, dtype=bool)
    p = special.gammainc(a, np.where(is_far, 0.0, x) if has_large_shapes else x)
    log_p, log_q = np.log(p), np.log1p(-p)
    if (late := p > 0.99).any():
        q = special.gammaincc(a[late], x[late])
        log_p[late], log_q[late] = np.log1p(-q), np.log(q)
        is_far[late] = q < _SMALLEST
    is_far |= (p < _SMALLEST) | (x < _SMALLEST)
    if is_far.any():
        log_p[is_far], log_q[is_far] = _far_tails(u[is_far], log_a[is_far])
    return log_p.reshape(shape), log_q.reshape(shape)


def log_gamma_hazard(u: Any, log_a: Any) -> Any:
    """The density over Q, which far out is the continued fraction itself."""
    log_q = log_gamma_tails(u, log_a)[1]
    near = log_gamma_density(u, log_a) - log_q
    is_far = (log_q < -100) & (u > 2)
    return np.where(is_far, _log_upper_fraction(u, log_a), near) if is_far.any() else near


def _far_tails(u: Any, log_a: Any) -> tuple[Any, Any]:
    small = log_gamma_density(u, log_a)
    is_late = u > log_a
    for rows, log_fraction in ((is_late, _log_upper_fraction), (~is_late, _log_lower_fraction)):
        if rows.any():
            small[rows] -= log_fraction(u[rows], log_a[rows])
    # With a tiny shape P is near 1 even where x underflows, so its log must keep every digit.
    a = np.exp(log_a)
    small = np.fmax(
        np.where(u < -40 + np.minimum(log_a, 0), a * u - log_gamma_1p(a), small), -np.inf
    )
    large = np.where(small < -1, np.log1p(-np.exp(small)), log_abs_expm1(small))
    return np.where(is_late, large, small), np.where(is_late, small, large)


def _log_upper_fraction(u: Any, log_a: Any) -> Any:
    """Legendre's fraction for the density over Q, divided through by x so as not to overflow."""
    a, unit, gap = np.exp(log_a), np.exp(-u), -np.expm1(log_a - u)
    rest, is_far = 0.0, np.all(_FAR * np.maximum(a, _FEW_TERMS) * unit * unit < gap * gap)
    for k in range(_FEW_TERMS if is_far else _TERMS, 0, -1):
        rest = k * (a - k) * unit * unit / (gap + (2 * k + 1) * unit + rest)
    return u + np.log(gap + unit + rest)


def _log_lower_fraction(u: Any, log_a: Any) -> Any:
    """The density over P."""
    x, gap = np.exp(u), -np.exp(log_a) * np.expm1(u - log_a)
    rest, is_far = 0.0, np.all(_FAR * x < np.maximum(gap, 1.0) ** 2)
    for k in range(_FEW_TERMS if is_far else _TERMS, 0, -1):
        rest = k * x / (gap + k + rest)
    return np.log(gap + rest)
