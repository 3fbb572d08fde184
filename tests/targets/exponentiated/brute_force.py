"""Decides by plain integration whether a posterior has finite mass. It knows none of the rules."""

import numpy as np

from gemcmc import Gamma


def log1mexp(log_z):
    z = np.exp(log_z)
    return np.where(
        log_z < -30, log_z, np.where(z < 1, np.log(-np.expm1(-z)), np.log1p(-np.exp(-z)))
    )


def loglik(data, log_alpha, log_lam, log_beta):
    def log_z(x):
        return log_lam + np.exp(log_beta) * np.log(x)

    def log_minus_logcdf(x):
        return log_alpha + np.where(log_z(x) > 4, -np.exp(log_z(x)), np.log(-log1mexp(log_z(x))))

    total = 0.0
    for lower, upper, count, entry in data.to_frame().itertuples(index=False):
        top, bottom = log_minus_logcdf(upper), log_minus_logcdf(lower)
        if lower == upper:
            s = log_z(lower)
            ratio = np.where(s < -30, 0.0, s - log1mexp(s))
            term = (log_alpha - np.exp(s)) + ratio + log_beta - np.log(lower) - np.exp(top)
        elif lower == 0:
            term = -np.exp(top)
        elif upper == np.inf:
            term = log1mexp(bottom)
        else:
            term = log1mexp(bottom + np.log(-np.expm1(top - bottom))) - np.exp(top)
        total = total + count * (term - (log1mexp(log_minus_logcdf(entry)) if entry else 0))
    return total


def log_prior(prior, log):
    if isinstance(prior, Gamma):
        return prior.shape * log - (prior.rate * np.exp(log) if prior.rate else 0)
    return prior.log_density(log)


def log_integral(function, shape, low, high, points):
    """Over sinh(t) for t in (low, high), zooming in on the mass; infinite if it reaches an end."""
    t = np.linspace(np.full(shape, low), np.full(shape, high), points, axis=-1)
    for zoom in range(7):
        heights = np.fmax(function(np.sinh(t)) + np.log(np.cosh(t)), -np.inf)
        top = heights.max(axis=-1, keepdims=True)
        if not zoom:
            ends = heights[..., [0, -1]].max(axis=-1)
        matters = heights >= top - 12
        first = np.maximum(matters.argmax(axis=-1) - 1, 0)
        last = np.minimum(points - matters[..., ::-1].argmax(axis=-1), points - 1)
        step = t[..., 1] - t[..., 0]
        t = np.linspace(t[..., 0] + first * step, t[..., 0] + last * step, points, axis=-1)
    total = np.logaddexp.reduce(heights, axis=-1) + np.log(step)
    return np.where((ends > top[..., 0] - 1) & (ends > -np.inf), np.inf, total)


@np.errstate(all="ignore")
def has_finite_mass(model, data):
    """Whether the outermost parameter's marginal falls off at both ends, and is finite between."""
    outer, *inner = (name for name in ("beta", "lam", "alpha") if name in model.free)

    def marginal(logs, left):
        if not left:
            full = {name: np.log(model.known.get(name, 1.0)) for name in ("alpha", "lam", "beta")}
            full |= logs
            priors = sum(log_prior(model.priors[name], log) for name, log in logs.items())
            return loglik(data, full["alpha"], full["lam"], full["beta"]) + priors

        def along(y):
            return marginal({n: v[..., None] for n, v in logs.items()} | {left[0]: y}, left[1:])

        shape = np.broadcast(*logs.values()).shape
        # With alpha inside, log alpha follows z, so z must stay far below the range of log alpha.
        if left == ["lam", "alpha"]:
            reading = np.exp(logs["beta"])[..., None] * np.log(data.lower.max() or 1.0)
            return log_integral(lambda y: along(y - reading), shape, -14.0, 3.2, 41)
        return log_integral(along, shape, -22.0, 22.0, 41 if len(inner) > 1 else 201)

    if outer == "beta":
        ends = np.array([-8.0, -6.0, 0.0, 5.0, 6.5] if "lam" in inner else [-8, -6, 0, 1.5, 2.0])
        heights = marginal({outer: ends}, inner)
    else:
        ends = np.array([-1e5, -1e3, 0.0, 6.0, 8.0])
        heights = marginal({outer: ends}, inner) + np.log([1e5, 1e3, 1, 1, 1])
    falls = (heights[[0, -1]] < heights[[1, -2]] - 0.3) | (heights[[0, -1]] == -np.inf)
    return bool(falls.all() and heights.max() < np.inf)
