"""Seeded random problems for the wider sweep. The data are simulated without the product."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import stats

import gemcmc as gm
from validation.problems import log_uniform
from validation.wider.laws import LAWS

KINDS = {
    "one sample": 0.28,
    "regression": 0.36,
    "modes": 0.13,
    "limited failure": 0.13,
    "batches": 0.1,
}
_FAMILY_SHARES = (0.07, 0.3, 0.17, 0.13, 0.11, 0.1, 0.08, 0.04)
_SHAPES = {"beta": (0.4, 12), "sigma": (0.08, 2.5), "alpha": (0.3, 30), "c": (0.15, 2)}
_MOST_INTEGRALS = 5
FLAT = ("flat", 0.0, 0.0)

Columns = dict[str, Any]
Terms = dict[str, Callable[[Columns], Any]]


@dataclass
class Part:
    """One mode's life, or the only one's.

    A prior is None for the default, a known number, or a kind and two numbers. `truth` holds
    coefficients as they are, the fraction's logit, and the logs of the other parameters.
    """

    family: str
    formula: str | None = None
    terms: Terms = field(default_factory=dict)
    shape_term: str | None = None
    priors: dict[str, Any] = field(default_factory=dict)
    truth: dict[str, float] = field(default_factory=dict)
    mode: str = ""

    @property
    def prefix(self) -> str:
        return self.mode and f"{self.mode}."

    @property
    def level(self) -> str:
        return "Intercept" if self.formula else "scale"

    def model(self, use: Columns) -> Any:
        given = {
            name: _built(prior, use if self.formula else None)
            for name, prior in self.priors.items()
        }
        own = {
            n: given[n] for n in (*LAWS[self.family].shapes, "scale") if given.get(n) is not None
        }
        source = [stats.fatiguelife] * (self.family == "FromScipy")
        model = getattr(gm.families, self.family)(*source, **own)
        if self.formula:
            chosen = {n: given[n] for n in ("Intercept", *self.terms) if given[n] is not None}
            lots = {"batch": "lot", "batch_sd": given["batch_sd"]} if "batch_sd" in given else {}
            model = gm.Regression(
                model, self.formula, coefficients=chosen or None, shape=self.shape_term, **lots
            )
        return gm.LimitedFailure(model, given["fraction"]) if "fraction" in given else model


@dataclass
class Problem:
    seed: int
    kind: str
    parts: list[Part]
    columns: Columns  # with "mode" and "lot", if there are any
    use: Columns  # the condition asked about
    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray
    counts: np.ndarray
    traits: list[str]

    def model(self) -> Any:
        models = {part.mode: part.model(self.use) for part in self.parts}
        return gm.CompetingModes(models) if self.kind == "modes" else models[""]

    def data(self) -> gm.Lifetimes:
        return gm.Lifetimes.from_intervals(
            self.lower,
            self.upper,
            entry=self.entry,
            counts=self.counts,
            covariates=self.columns or None,
        )

    def __str__(self) -> str:
        families = " + ".join(part.family for part in self.parts)
        size = f"{np.sum(self.upper < np.inf)} of {len(self.lower)} rows failed"
        return f"{self.seed}: {', '.join([self.kind, families, size, *self.traits])}"


def problem(seed: int) -> Problem:
    rng = np.random.default_rng([11, seed])
    kind = str(rng.choice(list(KINDS), p=list(KINDS.values())))
    is_large = kind in ("one sample", "regression") and rng.random() < 0.02
    n = int(rng.integers(1600, 2500)) if is_large else round(log_uniform(rng, 5, 70))
    unit = log_uniform(rng, 1e-9, 1e9)
    formula, terms, columns, use, traits = None, {}, {}, {}, []
    if rng.random() < {"one sample": 0, "regression": 1, "batches": 0.6}.get(kind, 0.2):
        n += 4
        formula, terms, columns, use, traits = _design(rng, n, is_simple=kind != "regression")
    modes = ["crack", "surge", "wear"][: rng.choice([2, 2, 3])] if kind == "modes" else [""]
    parts, lives = [], []
    for mode in modes:
        family = str(rng.choice(list(LAWS), p=_FAMILY_SHARES))
        part = Part(family, formula or ("1" if kind == "batches" else None), terms, mode=mode)
        if kind == "regression" and terms and LAWS[family].shapes and rng.random() < 0.12:
            part.shape_term = next((name for name in terms if "[" not in name), None)
            traits += ["a varying shape"] * bool(part.shape_term)
        is_limited = kind == "limited failure" or (kind == "modes" and rng.random() < 0.06)
        lives.append(unit * _lives(rng, part, n, columns, unit, kind == "batches", is_limited))
        traits.append(f"priors {_choose_priors(rng, part, columns, use)}")
        parts.append(part)
    lower, upper = _recorded(rng, earliest := np.min(lives, axis=0), unit, columns, traits)
    if kind == "modes":
        if formula or "inspected once" in traits:  # these cost the most integrals, so keep few
            timed = np.flatnonzero(upper < np.inf)[_MOST_INTEGRALS:]
            lower[timed] = upper[timed] = earliest[timed]
        is_unknown = rng.random(n) < rng.choice([0, 0, 0.15, 0.5])
        columns["mode"] = np.where(is_unknown, "unknown", np.array(modes)[np.argmin(lives, axis=0)])
        traits += ["unknown modes"] * bool(np.any(is_unknown & (upper < np.inf)))
    entry, counts = np.zeros(n), np.ones(n, dtype=int)
    if rng.random() < 0.15:
        entry = lower * rng.random(n) * (rng.random(n) < rng.choice([0.5, 0.5, 1]))
        traits.append("late entry")
    if rng.random() < 0.1:
        counts = np.where(upper < np.inf, 1, rng.integers(1, 10 ** rng.integers(1, 5), n))
        traits.append("counts of survivors")
    return Problem(seed, kind, parts, columns, use, lower, upper, entry, counts, traits)


def _design(
    rng: np.random.Generator, n: int, *, is_simple: bool
) -> tuple[str, Terms, Columns, Columns, list[str]]:
    """A formula, its coefficients' columns, the units' conditions, and one to ask about."""
    unit = log_uniform(rng, 1e-9, 1e9)
    origin = rng.choice([0.0, 0.0, 30.0, 1e5])
    reach = rng.choice([0.0, 2.0, 30.0])  # how far the condition is from the centre of the test
    spread = rng.uniform(-1, 1, n)
    groups = np.array(list("abcd")[: rng.integers(2, 4 if is_simple else 5)])
    every: Columns = {
        "temp_c": np.resize(np.linspace(150, 220, rng.integers(2, 5)), n),
        "volts": unit * np.resize(np.repeat([1.0, 2.0, 5.0], 4), n),
        "x": unit * (origin + spread),
        "z": (spread + log_uniform(rng, 1e-5, 0.1) * rng.standard_normal(n)) / unit,
        "w": unit * (min(origin, 30) + spread),
        "group": np.resize(groups, n),
    }
    use = {
        "temp_c": 185 - 5.5 * reach,
        "volts": unit * 2 / (1 + reach),
        "x": unit * (origin + reach),
        "z": reach / unit,
        "w": unit * (min(origin, 30) + reach),
        "group": str(groups[-1]),
    }
    heat: Terms = {"arrhenius(temp_c)": lambda c: 11604.518 / (c["temp_c"] + 273.15)}
    levels: Terms = {f"group[T.{g}]": lambda c, g=g: 1.0 * (c["group"] == g) for g in groups[1:]}
    line: Terms = {"x": lambda c: c["x"]}
    slopes: Terms = {f"{g}:x": lambda c, f=f: f(c) * c["x"] for g, f in levels.items()}
    designs: dict[str, Terms] = {
        "arrhenius(temp_c)": heat,
        "group": levels,
        "x": line,
        "arrhenius(temp_c) + log(volts)": heat | {"log(volts)": lambda c: np.log(c["volts"])},
        "x + z": line | {"z": lambda c: c["z"]},
        "w + I(w ** 2)": {"w": lambda c: c["w"], "I(w ** 2)": lambda c: c["w"] ** 2},
        "group + x": levels | line,
        "group * x": levels | line | slopes,
    }
    formula = str(rng.choice([*designs][: 3 if is_simple else None if n > 11 else -1]))
    used = [name for name in every if name in formula]
    traits = [formula, *["far extrapolation"] * bool(reach > 2 and used != ["group"])]
    return formula, designs[formula], {c: every[c] for c in used}, {c: use[c] for c in used}, traits


def _lives(
    rng: np.random.Generator,
    part: Part,
    n: int,
    columns: Columns,
    unit: float,
    has_lots: bool,
    is_limited: bool,
) -> np.ndarray:
    """Draws the part's true parameters, and then lives in the given unit."""
    law, truth = LAWS[part.family], part.truth
    shapes = {name: log_uniform(rng, *_SHAPES[name]) for name in law.shapes}
    truth |= {name: np.log(value) for name, value in shapes.items()}
    standard = law.frozen(*shapes.values())
    low, median, high = np.log(standard.ppf([0.16, 0.5, 0.84]))
    shift = np.full(n, (high - low) / 3 * rng.standard_normal() - median)
    truth[part.level] = np.log(unit) + shift[0]
    for name, term in part.terms.items():
        column = term(columns)
        truth[name] = (high - low) * rng.standard_normal() / np.ptp(column)
        truth[part.level] -= truth[name] * column.mean()
        shift += truth[name] * (column - column.mean())
    if part.shape_term:
        truth[f"shape.{part.shape_term}"] = 0.0
    if has_lots:
        sd, lots = log_uniform(rng, 0.05, 1.5), np.array(list("ABCDE")[: rng.integers(2, 6)])
        index = rng.permutation(np.resize(np.arange(len(lots)), n))
        effects = sd * rng.standard_normal(len(lots))
        columns["lot"], shift = lots[index], shift + effects[index]
        truth["batch_sd"] = np.log(sd)
        truth |= {f"lot[{lot}]": effect for lot, effect in zip(lots, effects, strict=True)}
    lives = np.exp(shift) * standard.rvs(n, random_state=rng)
    if rng.random() < 0.05:
        lives[0] *= 10 ** rng.uniform(-3, 2)
    if is_limited:
        fraction = rng.uniform(0.1, 0.95)
        truth["fraction"] = np.log(fraction / (1 - fraction))
        lives[rng.random(n) > fraction] = np.inf
    return lives


def _choose_priors(rng: np.random.Generator, part: Part, columns: Columns, use: Columns) -> str:
    style = str(rng.choice(["default", "flat", "proper", "mixed"], p=[0.5, 0.15, 0.15, 0.2]))
    for name, truth in part.truth.items():
        if name.startswith("lot["):
            continue
        kind = (
            str(rng.choice(["default", "flat", "proper", "known"])) if style == "mixed" else style
        )
        sd = log_uniform(rng, 0.1, 3)
        near = truth + sd * rng.standard_normal()
        if name in part.terms:
            sd, near = (x / np.ptp(part.terms[name](columns)) for x in (sd, near - truth))
            choices = {"flat": FLAT, "proper": ("normal", truth + near, sd), "known": truth}
        elif name == "fraction":
            beta = "beta", rng.uniform(0.5, 4), rng.uniform(0.5, 6)
            choices = {"proper": beta, "known": 1 / (1 + np.exp(-truth))}
        elif name == part.level and (part.formula or rng.random() < 0.5):
            shapes = [np.exp(part.truth[shape]) for shape in LAWS[part.family].shapes]
            near += sum(part.truth[n] * term(use) for n, term in part.terms.items())
            near += np.log(LAWS[part.family].frozen(*shapes).ppf(0.1))
            can_state = abs(near) < 300 and not part.shape_term and part.family != "FromScipy"
            choices = {"proper": ("B10", np.exp(near), sd)} if can_state else {}
        elif name.startswith("shape."):
            choices = {}
        else:
            choices = {"proper": ("log-normal", np.exp(near), sd)}
            if name != part.level:
                # SciPy's family under 1/c earns only a warning, and among modes a slow one.
                is_proper = name == "batch_sd" or (part.family == "FromScipy" and bool(part.mode))
                choices |= {} if is_proper else {"flat": ("jeffreys", 0.0, 0.0)}
                choices |= {} if part.shape_term else {"known": np.exp(truth)}
        part.priors[name] = (
            float(choices[kind]) if kind == "known" in choices else choices.get(kind)
        )
    return style


def _recorded(
    rng: np.random.Generator, lives: np.ndarray, unit: float, columns: Columns, traits: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    n, ends = len(lives), np.sort(np.append(lives[lives < np.inf], unit))
    has_few = rng.random() < 0.3
    last = (
        rng.choice(6, p=[0.05, 0.15, 0.2, 0.2, 0.2, 0.2]) if has_few else n * rng.uniform(0.3, 1.3)
    )
    stop = np.full(n, ends[int(last)] * 0.999 if last < len(ends) else 2 * ends[-1])
    if rng.random() < 0.3:
        stop *= rng.lognormal(0, np.std(np.log(ends)) / 2 + 0.01, n)
    if "group" in columns and rng.random() < 0.25:
        is_empty = columns["group"] == rng.choice(columns["group"])
        stop[is_empty] = np.minimum(stop, 0.9 * lives)[is_empty]
        traits.append("a level with no failures")
    failed = lives <= stop
    lower, upper = np.minimum(lives, stop), np.where(failed, lives, np.inf)
    how = rng.choice(["exact", "inspected", "left", "once"], p=[0.68, 0.2, 0.08, 0.04])
    if how == "once":
        lower, upper = np.where(failed, 0.0, stop), np.where(failed, stop, np.inf)
    elif how != "exact":
        visits = np.quantile(ends[ends <= max(stop.max(), ends[0])], rng.random(rng.integers(2, 6)))
        visits = np.unique([0.0, *1.001 * visits[: 1 if how == "left" else None], np.inf])
        after = np.searchsorted(visits, lower)
        hidden = failed & (visits[after] < np.inf)
        lower, upper = (
            np.where(hidden, visits[after - 1], lower),
            np.where(hidden, visits[after], upper),
        )
    traits += [{"left": "left-censored", "once": "inspected once"}.get(how, how)] * (how != "exact")
    return lower, upper


def _built(prior: Any, condition: Columns | None) -> Any:
    if not isinstance(prior, tuple):
        return prior
    kind, first, second = prior
    if kind == "normal":
        return gm.Normal(mean=first, sd=second)
    if kind == "beta":
        return gm.Beta(a=first, b=second)
    if kind in ("flat", "jeffreys"):
        return kind
    log_normal = gm.LogNormal(median=first, sigma=second)
    return gm.LifePrior(0.1, log_normal, at=condition) if kind == "B10" else log_normal
