"""Sort our errors and warnings by their stated reason, and test that reason on the raw data."""

from collections.abc import Callable

import numpy as np

from validation.problems import Problem


def _located(problem: Problem) -> int:
    return int(np.sum((problem.lower > 0) & (problem.upper < np.inf)))


def _seen_from_new(problem: Problem) -> int:
    return int(np.sum((problem.lower > 0) & (problem.entry == 0)))


def _power(problem: Problem, name: str) -> float | None:
    """The power of a prior that is a pure power, and so improper."""
    prior = problem.priors.get(name, 1.0)
    if prior is None:
        return 0.0 if name == "lam" or problem.family != "EW" else None
    return prior[1] if isinstance(prior, tuple) and prior[0] == "gamma" and not prior[2] else None


def _improper(problem: Problem) -> bool:
    return any(_power(problem, name) is not None for name in problem.priors)


def _lets_a_parameter_run(problem: Problem) -> bool:
    """Whether the data leave z or beta to a prior's tail: no spread, or none seen from new."""
    has_no_spread = problem.lower.max() <= problem.upper.min() * (1 + 1e-9)
    return has_no_spread or _located(problem) <= 1 or _seen_from_new(problem) <= 1


# A phrase of the message, its label in the report, and what must hold for it to be true.
REASONS: tuple[tuple[str, str, Callable[[Problem], bool]], ...] = (
    (
        "nothing limits life from above",
        "improper: no failures",
        lambda p: _improper(p) and np.all(p.upper == np.inf),
    ),
    (
        "nothing limits life from below",
        "improper: every unit found failed",
        lambda p: _improper(p) and np.all(p.lower == 0),
    ),
    (
        "keep alpha away from 0",
        "improper: too few units seen working from new",
        lambda p: _power(p, "alpha") is not None and _seen_from_new(p) == 0,
    ),
    (
        "entered late",
        "improper: too few units seen working from new",
        lambda p: _power(p, "alpha") is not None and _seen_from_new(p) == 0,
    ),
    (
        "its prior grows faster than the likelihood falls",
        "improper: a prior on lam that grows toward 0",
        lambda p: (_power(p, "lam") or 0) < 0,
    ),
    (
        "keep beta away from 0",
        "improper: too few failures located in time",
        lambda p: _power(p, "beta") is not None and _located(p) == 0,
    ),
    (
        "located in time",
        "improper: too few failures located in time",
        lambda p: _power(p, "lam") == 0 and _located(p) <= 1,
    ),
    (
        "one and the same age",
        "improper: one age fits every unit",
        lambda p: _improper(p) and p.lower.max() <= p.upper.min() * (1 + 1e-9),
    ),
    (
        "The posterior is improper:",
        "improper: an EW ridge to infinity",
        lambda p: _improper(p) and p.family == "EW",
    ),
    (
        "too diffuse to resolve",
        "improper or too diffuse",
        lambda p: _improper(p) and _lets_a_parameter_run(p),
    ),
    ("floating point", "beyond floating point", _lets_a_parameter_run),
    # These state a figure that was measured on the result itself.
    ("too rare for these draws", "a tiny reliability that draws seldom reach", lambda p: True),
    ("from exact Bayes", "a chain that missed part of the posterior", lambda p: True),
    ("may not represent the posterior", "low ESS or high R-hat", lambda p: True),
    ("second, distant peak", "a second peak", lambda p: True),
    ("The quadrature for", "quadrature short of its tolerance", lambda p: True),
)


def label_if_true(problem: Problem, message: str) -> str | None:
    for phrase, label, holds in REASONS:
        if phrase in message:
            return label if holds(problem) else None
    return None
