"""Seeded random problems for the sweep. The data are simulated without the product."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

import gemcmc as gm

CENSORING = ("none", "type I", "type II", "random", "left", "interval", "inspected once", "mixed")
PRIORS = ("default", "vague", "wide", "sharp", "conflict", "scipy", "modified Jeffreys", "known")
_PRIOR_SHARES = (0.34, 0.1, 0.15, 0.1, 0.07, 0.08, 0.04, 0.12)


@dataclass(frozen=True)
class Problem:
    """A prior is a number, None for the default, or a family's name and two numbers."""

    seed: int
    family: str
    priors: dict[str, Any]
    truth: dict[str, float]  # logs
    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray
    age: float  # a typical life, at which reliability is compared
    traits: tuple[str, ...]

    def model(self) -> Any:
        priors = {name: _built(prior) for name, prior in self.priors.items()}
        if self.family == "reversed hazard":
            return gm.ReversedHazard(stats.lognorm(1.0, scale=self.age), **priors)
        return (gm.ExponentiatedWeibull if self.family == "EW" else gm.GeneralizedExponential)(
            **priors
        )

    def data(self) -> gm.Lifetimes:
        return gm.Lifetimes.from_intervals(self.lower, self.upper, entry=self.entry)

    def __str__(self) -> str:
        return f"{self.seed}: {self.family}, n={len(self.lower)}, {', '.join(self.traits)}"


def problem(seed: int) -> Problem:
    rng = np.random.default_rng([7, seed])
    family = str(rng.choice(["GE", "EW", "reversed hazard"], p=[0.8, 0.15, 0.05]))
    alpha, unit = log_uniform(rng, 0.02, 1e4), log_uniform(rng, 1e-12, 1e12)
    beta = log_uniform(rng, 0.2, 20) if family == "EW" else 1.0
    n = round(2 * 50_000 ** (rng.random() ** 2.2))  # users' samples are mostly small
    if family == "EW" and n > 200 and seed % 5:  # three axes over many rows take seconds
        n = 2 + n % 199
    truth = {"alpha": math.log(alpha), "lam": -beta * math.log(unit), "beta": math.log(beta)}

    lives, traits = _lives(rng, alpha, beta, n)
    lives = np.clip(lives * unit, 1e-250, None)
    if rng.random() < 0.15:
        digits = int(rng.integers(1, 4))
        lives = np.array([float(f"{life:.{digits - 1}e}") for life in lives])
        traits.append(f"rounded to {digits} digits")
    kind = str(rng.choice(CENSORING, p=[0.3, 0.14, 0.1, 0.14, 0.07, 0.1, 0.06, 0.09]))
    share = rng.random() if rng.random() < 0.7 else 1 - log_uniform(rng, 0.001, 0.1)
    lower, upper = _censored(rng, lives, kind, share)
    traits.append("complete" if kind == "none" else f"{kind} censoring of {share:.1%}")
    entry = np.zeros(n)
    if rng.random() < 0.12:
        entry = rng.permutation(lives) * rng.random(n)
        entry = np.where((entry < lower) & (rng.random(n) < rng.choice([0.5, 1])), entry, 0.0)
        traits.append("late entry")

    names = {"GE": ("alpha", "lam"), "EW": tuple(truth), "reversed hazard": ("alpha",)}[family]
    kinds = [str(rng.choice(PRIORS, p=_PRIOR_SHARES)) for _ in names]
    kinds = [kinds[0]] * len(names) if rng.random() < 0.4 else kinds
    kinds[0] = "default" if set(kinds) == {"known"} else kinds[0]
    priors = {name: _prior(rng, k, truth[name]) for name, k in zip(names, kinds, strict=True)}
    traits.append("priors " + "/".join(kinds))
    age = float(np.median(lives))
    return Problem(seed, family, priors, truth, lower, upper, entry, age, tuple(traits))


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _lives(
    rng: np.random.Generator, alpha: float, beta: float, n: int
) -> tuple[np.ndarray, list[str]]:
    log_g = np.log(rng.random(n)) / alpha
    with np.errstate(divide="ignore"):
        z = np.where(log_g < -1, -np.log1p(-np.exp(log_g)), -np.log(-np.expm1(log_g)))
    lives, traits = z ** (1 / beta), []
    if rng.random() < 0.15:
        others = {
            "log-normal": rng.lognormal(0, log_uniform(rng, 0.05, 3), n),
            "uniform": rng.uniform(0, 2, n),
            "Pareto": 1 + rng.pareto(log_uniform(rng, 0.5, 5), n),
            "two-humped": rng.lognormal(2.0 * (rng.random(n) < 0.5), 0.2),
        }
        name = str(rng.choice(list(others)))
        lives, traits = others[name] * max(np.median(lives), 1e-30), [f"{name} data"]
    if rng.random() < 0.1:
        lives[0] *= 10 ** rng.uniform(-4, 3)
        traits.append("an outlier")
    return lives, traits


def _censored(
    rng: np.random.Generator, lives: np.ndarray, kind: str, share: float
) -> tuple[np.ndarray, np.ndarray]:
    n, hidden = len(lives), rng.random(len(lives)) < share
    if kind == "none":
        return lives, lives
    if kind == "mixed":
        parts = [_censored(rng, lives, k, share) for k in ("random", "left", "interval")]
        lower, upper = np.array(parts)[rng.integers(3, size=n), :, np.arange(n)].T
        return lower, upper
    if kind == "left":
        limit = np.quantile(lives, share)
        return np.where(lives < limit, 0.0, lives), np.maximum(lives, limit)
    if kind == "inspected once":
        visit = rng.permutation(lives) * rng.lognormal(0, 0.05, n)
        return np.where(lives < visit, 0.0, visit), np.where(lives < visit, visit, np.inf)
    if kind == "interval":
        if rng.random() < (0.5 if n < 500 else 0.1):  # each unit has its own visits, which is slow
            width = np.ptp(np.log(lives)) * log_uniform(rng, 1e-4, 0.3) + 1e-6
            lower, upper = (lives * np.exp(sign * width * rng.random(n)) for sign in (-1, 1))
            lower = np.where(lower > 1e-280, lower, 0.0)
        else:
            visits = np.unique([0, *np.quantile(lives, rng.random(rng.integers(1, 12))), np.inf])
            after = np.searchsorted(visits, lives)
            lower, upper = visits[after - 1], visits[after]
        return np.where(hidden, lower, lives), np.where(hidden, upper, lives)
    if kind == "type II":
        stop = np.sort(lives)[max(round(n * (1 - share)), 1) - 1]
    else:
        stop = np.quantile(lives, 1 - share) * (1 - 1e-3 * rng.random())
        if kind == "random":
            stop = stop * rng.lognormal(0, min(np.std(np.log(lives)) / 2, 3), n)
    return np.minimum(lives, stop), np.where(lives > stop, np.inf, lives)


def _prior(rng: np.random.Generator, kind: str, log_truth: float) -> Any:
    truth, shape = math.exp(log_truth), log_uniform(rng, 10, 1e4)
    wrong = truth * log_uniform(rng, 2, 30) ** rng.choice([-1, 1])
    if kind == "scipy":
        name = str(rng.choice(["uniform", "half-normal", "inverse gamma", "half-Cauchy"]))
        return (name, truth / 3, truth * 3) if name == "uniform" else (name, 2.0, truth * 2)
    return {
        "default": None,
        "vague": ("gamma", 0.001, 0.001),
        "wide": ("log-normal", wrong, rng.uniform(1, 5)),
        "sharp": ("gamma", shape, shape / truth),
        "conflict": ("gamma", shape, shape / wrong),
        "modified Jeffreys": ("gamma", -0.5, 0.0),
        "known": truth,
    }[kind]


def frozen_prior(name: str, first: float, second: float) -> Any:
    if name == "uniform":
        return stats.uniform(first, second - first)
    if name == "inverse gamma":
        return stats.invgamma(first, scale=second)
    return {"half-normal": stats.halfnorm, "half-Cauchy": stats.halfcauchy}[name](scale=second)


def _built(prior: Any) -> Any:
    if not isinstance(prior, tuple):
        return prior
    name, first, second = prior
    if name == "gamma":
        return gm.Gamma(shape=first, rate=second)
    if name == "log-normal":
        return gm.LogNormal(median=first, sigma=second)
    return frozen_prior(name, first, second)
