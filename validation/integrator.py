"""A slow integrator that shares no code with the product: plain formulas on one tensor grid.

The grid is laid along the Hessian's axes at the mode. It gives no answer where halving it or
its outer faces show that it cannot be trusted.
"""

from typing import Any

import numpy as np
from scipy import optimize, special

from validation.problems import Problem, frozen_prior

MOST_UNITS = 60
TOLERANCE = 1e-5
_EW_DEFAULTS = {"alpha": ("log-normal", 1.0, 3.0), "beta": ("log-normal", 1.0, 1.5)}


def applies(problem: Problem) -> bool:
    is_smooth = all(not isinstance(p, tuple) or p[0] != "uniform" for p in problem.priors.values())
    return is_smooth and problem.family != "reversed hazard" and len(problem.lower) <= MOST_UNITS


def mean_reliability(problem: Problem) -> float | None:
    """The posterior mean of the reliability at the problem's age."""
    free = [name for name, prior in problem.priors.items() if not isinstance(prior, float)]

    def logs_of(points: np.ndarray) -> dict[str, Any]:
        logs = problem.truth | dict(zip(free, points, strict=True))
        if "lam" in free:  # its coordinate is log z at the age: a shear, with a Jacobian of 1
            logs["lam"] = logs["lam"] - np.exp(logs["beta"]) * np.log(problem.age)
        return logs

    def cost(point: np.ndarray) -> float:
        return min(-float(_log_posterior(problem, logs_of(point), free)), 1e300)

    at_age = problem.truth["lam"] + np.exp(problem.truth["beta"]) * np.log(problem.age)
    mode = np.array([(problem.truth | {"lam": at_age})[name] for name in free])
    with np.errstate(all="ignore"):
        for _ in range(3):
            mode = optimize.minimize(cost, mode, method="Nelder-Mead").x
        steps = 1e-3 * np.eye(len(free))
        hessian = [
            [cost(mode + a + b) - cost(mode + a - b) - cost(mode - a + b) + cost(mode - a - b)]
            for a in steps
            for b in steps
        ]
        hessian = np.reshape(hessian, steps.shape) / 4e-6
        if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian)[0] <= 0:
            return None
        t = np.linspace(-6, 6, {1: 4001, 2: 321, 3: 81}[len(free)])
        grid = np.array(np.meshgrid(*[t] * len(free), indexing="ij"))
        root = np.linalg.cholesky(np.linalg.inv(hessian))
        logs = logs_of(np.moveaxis(mode + np.moveaxis(np.sinh(grid), 0, -1) @ root.T, -1, 0))
        height = _log_posterior(problem, logs, free) + np.log(np.cosh(grid)).sum(axis=0)
        weight = np.exp(height - height.max())
        reliability = np.nan_to_num(-np.expm1(np.exp(logs["alpha"]) * _log_g(logs, problem.age)))
    if not np.isfinite(weight).all() or weight[np.abs(grid).max(axis=0) > 5].sum() > 1e-8:
        return None
    half = (slice(None, None, 2),) * len(free)
    fine, coarse = (np.average(reliability[s], weights=weight[s]) for s in (..., half))
    mass_change = weight[half].sum() * 2 ** len(free) / weight.sum() - 1
    return float(fine) if max(abs(fine - coarse), abs(mass_change)) < TOLERANCE else None


def _log_g(logs: dict[str, Any], age: float) -> Any:
    log_z = logs["lam"] + np.exp(logs["beta"]) * np.log(age)
    z = np.exp(log_z)
    return np.select([z < 1e-16, z < 1], [log_z, np.log(-np.expm1(-z))], np.log1p(-np.exp(-z)))


def _log_posterior(problem: Problem, logs: dict[str, Any], free: list[str]) -> Any:
    alpha, beta = np.exp(logs["alpha"]), np.exp(logs["beta"])

    def log_between(low: float, high: float) -> Any:
        below, above = alpha * _log_g(logs, low), alpha * _log_g(logs, high)
        return above + np.log(-special.expm1(below - above))

    value = sum(_log_prior(problem, name, logs[name]) for name in free)
    for low, high, entry in zip(problem.lower, problem.upper, problem.entry, strict=True):
        if low == high:
            log_z = logs["lam"] + beta * np.log(low)
            value += logs["alpha"] + logs["beta"] - np.log(low) - np.exp(log_z)
            value += (log_z - _log_g(logs, low)) + alpha * _log_g(logs, low)
        else:
            value += log_between(low, high)
        if entry:
            value -= log_between(entry, np.inf)
    return np.where(np.isfinite(value), value, -np.inf)


def _log_prior(problem: Problem, name: str, log: Any) -> Any:
    default = _EW_DEFAULTS.get(name) if problem.family == "EW" else None
    kind, first, second = problem.priors[name] or default or ("gamma", 0.0, 0.0)
    if kind == "gamma":
        return first * log - (second * np.exp(log) if second else 0.0)
    if kind == "log-normal":
        return -0.5 * ((log - np.log(first)) / second) ** 2
    return frozen_prior(kind, first, second).logpdf(np.exp(log)) + log
