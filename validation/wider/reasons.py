"""Sort our errors and warnings by their stated reason, and test that reason on the raw data."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from validation.wider.posterior import Life, Posterior

_IMPROPER = ("flat", "jeffreys", "1/lam")


class Facts:
    """What the data say of one part, to which other modes' failures are survivors."""

    def __init__(self, posterior: Posterior, life: Life) -> None:
        p, part = posterior.problem, life.part
        self.life, self.problem = life, p
        self.failed = (p.upper < np.inf) & (p.columns.get("mode", "") == part.mode)
        # A survivor that may be immune limits nothing.
        self.worked = (p.lower > 0) & (self.failed | ("fraction" not in part.truth))
        self.telling = self.failed | self.worked
        self.located = int(np.sum(self.failed & self.worked))
        self.improper = [name for name, prior in life.priors.items() if prior[0] in _IMPROPER]
        self.coefficients = [name for name in (part.level, *part.terms) if name in life.free]
        self.flat = [name for name in self.coefficients if name in self.improper]
        self.vague = [n for n in self.coefficients if n in self.flat or part.priors[n] is None]
        self.has_improper_shape = any(name in life.law.shapes for name in self.improper)
        self.all_late = bool(np.all(p.entry[self.worked] > 0) and p.entry.any())

    def columns(self, names: list[str]) -> np.ndarray:
        """An orthonormal basis of what these coefficients can do to the rows' log scales."""
        p, terms = self.problem, self.life.part.terms
        x = np.ones((len(p.lower), len(names)))
        anchored = self.life.priors[self.life.part.level][0] == "B10"
        for at, name in enumerate(names):
            if name in terms:
                column = terms[name](p.columns)
                origin = (
                    column.mean()
                    if self.life.part.level in names
                    else terms[name](p.use) * anchored
                )
                x[:, at] = column - origin
        axes, sizes, _ = np.linalg.svd(x / (np.linalg.norm(x, axis=0) + 1e-300), False)
        return axes[:, sizes > 1e-11]

    def are_collinear(self, names: list[str], rows: Any = slice(None)) -> bool:
        x = self.columns(names)[rows]
        return bool(names) and (not x.size or np.linalg.matrix_rank(x, 1e-7) < len(names))

    def can_run_off(self, names: list[str], *, strictly: bool = False) -> bool:
        """Whether some direction lengthens no failure's life and shortens no working unit's."""
        if not names:
            return False
        floor = self.worked
        if self.life.part.family == "LogLogistic" and not strictly:
            floor = floor & (self.problem.entry == 0)
        if not strictly and self.are_collinear(names, self.failed | floor):
            return True
        x = self.columns(names)
        limits = np.vstack([x[self.failed], -x[floor]])
        if not limits.size:
            return True
        found = optimize.linprog(limits.sum(axis=0), limits, np.zeros(len(limits)), bounds=(-1, 1))
        return bool(found.status == 0 and found.fun < -1e-5)

    def has_curve(self) -> bool:
        """Whether one curve of the formula passes through every unit's age or interval."""
        p, life, x = self.problem, self.life, self.columns(self.coefficients)
        known = [name for name in life.part.terms if name not in life.free]
        offset = sum((life.of({}, n) * life.part.terms[n](p.columns) for n in known), 0 * p.lower)
        ends = np.append(
            (np.log(p.upper) - offset)[self.failed], (offset - np.log(p.lower))[self.worked]
        )
        limits = np.vstack([x[self.failed], -x[self.worked]])
        if not limits.size:
            return True
        return optimize.linprog(0 * x[0], limits, ends + 1e-7, bounds=(None, None)).status == 0

    def has_little_spread(self) -> bool:
        """Whether the data leave a shape or a coefficient to its prior's tail."""
        part = self.life.part
        lots = sum(name.startswith("lot[") for name in part.truth)
        few = self.located <= len(self.coefficients) + lots + bool(part.shape_term)
        return few or self.all_late or self.has_curve() or self.can_run_off(self.coefficients)

    def has_endless_shape(self) -> bool:
        """The EW has its ridges, and the fatigue life a limit as c grows with the scale as c²."""
        is_free = self.life.part.family == "FromScipy" and self.life.part.level in self.flat
        return self.has_improper_shape and (is_free or len(self.life.law.shapes) == 2)

    def may_have_ridge(self) -> bool:
        """The Weibull, lognormal and log-logistic likelihoods are otherwise concave."""
        p, part = self.problem, self.life.part
        is_concave = part.family in ("Exponential", "Weibull", "LogNormal", "LogLogistic")
        is_coupled = p.kind == "modes" and np.any(
            (p.upper < np.inf) & ((p.lower < p.upper) | (p.columns["mode"] == "unknown"))
        )
        is_plain = not (p.entry.any() or part.shape_term or "fraction" in part.truth or is_coupled)
        return not (is_concave and is_plain) or not self.located or self.has_curve()


def _always(_: Facts) -> bool:
    """For a message that states a figure measured on the result itself."""
    return True


Reasons = tuple[tuple[str, str, Callable[[Facts], Any]], ...]

# A phrase of the message, its label in the report, and what must hold for it to be true.
OF_THE_POSTERIOR: Reasons = (
    (
        "nothing limits life from above",
        "improper: no failures",
        lambda f: f.improper and not f.failed.any(),
    ),
    (
        "nothing limits life from below",
        "improper: no unit seen working",
        lambda f: f.flat and not f.worked.any(),
    ),
    ("with a flat prior on", "improper: a coefficient runs off", lambda f: f.can_run_off(f.flat)),
    ("on one side only", "a coefficient limited on one side", lambda f: f.can_run_off(f.vague)),
    ("is collinear with", "collinear columns", lambda f: f.are_collinear(f.vague, f.telling)),
    ("is constant", "collinear columns", lambda f: f.are_collinear(f.vague, f.telling)),
    ("entered late", "improper: late entry only", lambda f: f.improper and f.all_late),
    ("late entry only", "improper: late entry only", lambda f: f.improper and f.all_late),
    (
        "there are too few for",
        "improper: too few located failures",
        lambda f: f.has_improper_shape and (f.located <= len(f.flat) or f.life.part.shape_term),
    ),
    (
        "located in time",
        "improper: too few located failures",
        lambda f: f.has_improper_shape and f.located <= 1,
    ),
    (
        "were seen working",
        "improper: no unit seen working",
        lambda f: f.has_improper_shape and not f.worked.any(),
    ),
    ("one and the same age", "improper: no scatter", lambda f: f.improper and f.has_curve()),
    (
        "from having no scatter",
        "scatter limited by its prior alone",
        lambda f: f.has_curve() or f.life.part.shape_term,
    ),
    ("One curve", "improper: no scatter", lambda f: f.has_improper_shape and f.has_curve()),
    (
        " limit)",
        "improper: an EW ridge",
        lambda f: f.has_improper_shape and len(f.life.law.shapes) == 2,
    ),
    (
        "too diffuse to resolve",
        "improper or too diffuse",
        lambda f: f.improper and (f.has_little_spread() or f.has_endless_shape()),
    ),
    (
        "no rule tells whether",
        "perhaps improper",
        lambda f: f.has_improper_shape and f.life.part.family == "FromScipy",
    ),
    ("floating point", "beyond floating point", Facts.has_little_spread),
    (
        "is never reached",
        "a B-life that may be infinite",
        lambda f: "fraction" in f.life.part.truth,
    ),
    ("from exact Bayes", "a chain that missed part of the posterior", _always),
    ("diverg", "divergent steps", _always),
    ("may not represent the posterior", "low ESS or high R-hat", _always),
    ("second, distant peak", "a second peak", _always),
    ("The quadrature for", "integral short of its tolerance", _always),
    ("may be off by", "integral short of its tolerance", _always),
)
OF_THE_MLE: Reasons = (
    ("does not serve a model with batches", "batches", lambda f: f.problem.kind == "batches"),
    ("longer life always", "no failures", lambda f: not f.failed.any()),
    ("shorter life always", "no unit seen working", lambda f: not f.worked.any()),
    ("one and the same age", "no scatter", Facts.has_curve),
    ("One curve", "no scatter", lambda f: f.has_curve() or f.life.part.shape_term),
    (
        "no maximum likelihood estimate of",
        "a coefficient runs off",
        lambda f: f.can_run_off(f.coefficients),
    ),
    (
        "is collinear with",
        "collinear columns",
        lambda f: f.are_collinear(f.coefficients, f.telling),
    ),
    ("is constant", "collinear columns", lambda f: f.are_collinear(f.coefficients, f.telling)),
    ("There is no maximum likelihood estimate", "a ridge", Facts.may_have_ridge),
)


def label_if_true(posterior: Posterior, message: str, reasons: Reasons) -> str | None:
    """A reason must hold of the mode that the message names, or of any if it names none."""
    named = [life for life in posterior.lives if f"mode {life.part.mode!r}" in message]
    for phrase, label, holds in reasons:
        if phrase in message:
            is_true = any(holds(Facts(posterior, life)) for life in named or posterior.lives)
            return label if is_true else None
    return None


def is_surely_improper(posterior: Posterior) -> bool:
    """By a free direction or too few failures, in any family, or by the ridge of the EW."""
    for life in posterior.lives:
        facts = Facts(posterior, life)
        if facts.can_run_off(facts.flat, strictly=True):
            return True
        if {"alpha", "beta", life.part.level} <= set(facts.improper):
            return True
        is_one_part = len(posterior.lives) == 1
        if is_one_part and facts.has_improper_shape and facts.flat and not facts.located:
            return True
    return False
