"""A problem's posterior density, written from the models' definitions with none of the product.

A point maps each name to a column of values: a coefficient or a lot's effect as it is, the logit of
a fraction, and the log of any other parameter.
"""

from typing import Any

import numpy as np
from scipy import special

from validation.wider.laws import LAWS, log_one_minus_exp
from validation.wider.problems import FLAT, Columns, Part, Problem

Point = dict[str, Any]

_CELLS = 64
_MOST_VALUES = 100_000


class Life:
    """One part's law and priors."""

    def __init__(self, part: Part, problem: Problem) -> None:
        self.part, self.law, self._problem = part, LAWS[part.family], problem
        self.free = [name for name in part.truth if not isinstance(part.priors.get(name), float)]
        self.priors = {n: part.priors.get(n) or self._default(n) for n in self.free}

    def of(self, point: Point, name: str) -> Any:
        if name in self.free:
            return point[self.part.prefix + name]
        known = self.part.priors[name]
        if name in self.part.terms:
            return known
        return special.logit(known) if name == "fraction" else np.log(known)

    def log_scale(self, point: Point, at: Columns) -> Any:
        """`at["effect"]` is that of a lot not yet made, in sds."""
        total = self.of(point, self.part.level)
        for name, term in self.part.terms.items():
            total = total + self.of(point, name) * term(at)
        if "effect" in at:
            return total + np.exp(self.of(point, "batch_sd")) * at["effect"]
        for lot in np.unique(at.get("lot", [])):
            total = total + point[f"lot[{lot}]"] * (at["lot"] == lot)
        return total

    def shapes(self, point: Point, at: Columns) -> list[Any]:
        logs = [self.of(point, name) for name in self.law.shapes]
        if name := self.part.shape_term:
            term = self.part.terms[name]
            centre = np.average(term(self._problem.columns), weights=self._problem.counts)
            logs[-1] = logs[-1] + self.of(point, f"shape.{name}") * (term(at) - centre)
        return [np.exp(log) for log in logs]

    def log_density(self, point: Point, at: Columns, age: Any) -> Any:
        u = np.log(age) - self.log_scale(point, at)
        return (
            self._log_fraction(point)
            + self.law.log_density(u, *self.shapes(point, at))
            - np.log(age)
        )

    def log_cdf_and_sf(self, point: Point, at: Columns, age: Any) -> tuple[Any, Any]:
        """Of the units that can fail."""
        u = np.log(age) - self.log_scale(point, at)
        return self.law.log_cdf_and_sf(u, *self.shapes(point, at))

    def log_sf(self, point: Point, at: Columns, age: Any) -> Any:
        log_cdf, log_sf = self.log_cdf_and_sf(point, at, age)
        if "fraction" not in self.part.truth:
            return log_sf
        failed, logit = self._log_fraction(point) + log_cdf, self.of(point, "fraction")
        late = np.logaddexp(special.log_expit(-logit), special.log_expit(logit) + log_sf)
        return np.where(failed < -1, log_one_minus_exp(failed), late)

    def log_between(self, point: Point, at: Columns, lower: Any, upper: Any) -> Any:
        (f0, s0), (f1, s1) = (self.log_cdf_and_sf(point, at, age) for age in (lower, upper))
        between = np.where(
            f1 < s0, f1 + log_one_minus_exp(f0 - f1), s0 + log_one_minus_exp(s1 - s0)
        )
        return self._log_fraction(point) + np.fmax(between, -np.inf)

    def log_prior(self, point: Point) -> Any:
        total = 0.0
        for name, (kind, first, second) in self.priors.items():
            x = self.of(point, name)
            if kind == "B10":
                x = self.log_scale(point, self._problem.use) + self.log_b10_over_scale(point)
            if kind in ("normal", "log-normal", "B10"):
                total = (
                    total - ((x - (first if kind == "normal" else np.log(first))) / second) ** 2 / 2
                )
            elif kind == "beta":
                total = total + first * special.log_expit(x) + second * special.log_expit(-x)
            elif kind == "exponential":
                total = total + x - np.exp(x) / first
            elif kind == "1/lam":  # log lam is -beta log scale
                total = total + self.of(point, "beta")
            elif kind == "effect":
                log_sd = self.of(point, "batch_sd")
                total = total - log_sd - (x / np.exp(log_sd)) ** 2 / 2
        return total

    def log_b10_over_scale(self, point: Point) -> Any:
        """Where a small shape makes SciPy's quantile underflow, its leading term serves."""
        standard = self.law.frozen(*self.shapes(point, self._problem.use))
        found, (*shapes,) = np.log(standard.ppf(0.1)), standard.args
        if self.part.family == "LogNormal":
            return shapes[0] * special.ndtri(0.1)
        if self.part.family in ("Weibull", "LogLogistic"):
            return np.log(-np.log(0.9) if self.part.family == "Weibull" else 1 / 9) / shapes[0]
        if self.part.family == "Gamma":
            return np.where(
                found > -99, found, (np.log(0.1) + special.gammaln(shapes[0] + 1)) / shapes[0]
            )
        if shapes:
            log_g = np.log(0.1) / shapes[0]
            return np.where(log_g < -36, log_g, np.log(-log_one_minus_exp(log_g))) / shapes[1]
        return found

    def _log_fraction(self, point: Point) -> Any:
        return (
            special.log_expit(self.of(point, "fraction")) if "fraction" in self.part.truth else 0.0
        )

    def _default(self, name: str) -> tuple[str, float, float]:
        """As the manual states them."""
        part, columns, counts = self.part, self._problem.columns, self._problem.counts
        if name in self.law.shapes:
            sigma = self.law.shapes[name]
            return ("log-normal", 1.0, sigma) if sigma else ("jeffreys", 0.0, 0.0)
        if name == "scale" and part.family == "ExponentiatedWeibull":
            return "1/lam", 0.0, 0.0
        if name.startswith("shape."):
            return "normal", 0.0, 10 / np.ptp(part.terms[name.removeprefix("shape.")](columns))
        if name in part.terms:
            vague = [n for n in part.terms if part.priors[n] in (None, FLAT)]
            x = np.array([part.terms[n](columns) for n in vague]).T
            x = (x - np.average(x, axis=0, weights=counts)) * np.sqrt(counts)[:, None]
            inflation = np.linalg.norm(np.linalg.pinv(x / np.linalg.norm(x, axis=0)), axis=1)
            return (
                "normal",
                0.0,
                20 * inflation[vague.index(name)] / np.ptp(part.terms[name](columns)),
            )
        others = {"fraction": ("beta", 1.0, 1.0), "batch_sd": ("exponential", 0.5, 0.0)}
        return ("effect", 0.0, 0.0) if name.startswith("lot[") else others.get(name, FLAT)


class Posterior:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.lives = problem, [Life(part, problem) for part in problem.parts]
        self.names = [life.part.prefix + name for life in self.lives for name in life.free]
        self.truth = np.array([life.part.truth[n] for life in self.lives for n in life.free])

    def point(self, values: Any) -> Point:
        """From an array with a row for each point."""
        return dict(zip(self.names, values.T[..., None], strict=True))

    def log_density(self, values: Any) -> Any:
        prior = sum(life.log_prior(self.point(values)) for life in self.lives)
        total = self.log_likelihood(values) + np.ravel(prior)
        return np.where(total < np.inf, total, -np.inf)

    def to_stated_lives(self, values: Any) -> Any:
        """What turns each log scale whose prior is on B10 into that log B10: a shear.

        Such a prior holds the scale to a thin, curved sheet, which the shear makes flat.
        """
        shifts = np.zeros(values.shape)
        for life in self.lives:
            if life.priors.get(life.part.level, FLAT)[0] == "B10":
                axis = self.names.index(life.part.prefix + life.part.level)
                shifts[:, axis] = np.ravel(life.log_b10_over_scale(self.point(values)))
        return np.nan_to_num(shifts, posinf=0.0, neginf=0.0)

    def lone_failure(self, values: Any) -> tuple[int, Any, Any] | None:
        """The level's axis, its value that puts a lone failure at the scale, and a width there.

        Where the shape varies, that width spans many powers of ten, which makes a funnel.
        """
        p, (life, *others) = self.problem, self.lives
        row, shape = np.flatnonzero(p.upper < np.inf), [*life.law.shapes][-1:]
        is_plain = (
            not others and life.priors.get(life.part.level) == FLAT and "lot" not in p.columns
        )
        if not (
            is_plain and life.part.shape_term and len(row) == 1 and p.lower[row] == p.upper[row]
        ):
            return None
        point, at = self.point(values), {name: column[row] for name, column in p.columns.items()}
        rest = life.log_scale(point | {life.part.level: 0.0}, at)
        power = {"beta": -1.0, "sigma": 1.0}.get(*shape, 0.0)
        width = life.shapes(point, at)[-1] ** power
        return (
            self.names.index(life.part.level),
            np.ravel(np.log(p.lower[row]) - rest),
            np.ravel(width),
        )

    def log_likelihood(self, values: Any) -> Any:
        blocks = np.array_split(values, 1 + len(values) * len(self.problem.lower) // _MOST_VALUES)
        total = np.concatenate([self._log_likelihood(self.point(block)) for block in blocks])
        return np.where(total < np.inf, total, -np.inf)

    def log_sf(self, point: Point, at: Columns, age: Any, without: str | None = None) -> Any:
        return sum(life.log_sf(point, at, age) for life in self.lives if life.part.mode != without)

    def log_failing(self, point: Point, at: Columns, mode: str, lower: float, upper: float) -> Any:
        """The chance of failing between two ages of this mode, as a sum over cells of log age.

        Within a cell each mode takes the share of the failures that it has of the hazard.
        """
        if lower:
            edges = np.geomspace(lower, upper, _CELLS + 1)
        else:
            edges = np.append(0.0, upper * np.exp(-np.sinh(np.linspace(8.5, 0, 2 * _CELLS)) / 4))
        logs = np.broadcast_arrays(*(life.log_sf(point, at, edges) for life in self.lives))
        logs = np.maximum(logs, -1e300)
        added = np.maximum(-np.diff(logs), 0.0)
        total, own = added.sum(axis=0), added[[life.part.mode for life in self.lives].index(mode)]
        start = logs.sum(axis=0)[:, :-1]
        cells = np.exp(start - start[:, :1]) * special.exprel(-total) * own
        return start[:, 0] + np.log(cells.sum(axis=1))

    def _log_likelihood(self, point: Point) -> Any:
        p, total = self.problem, np.zeros(len(point[self.names[0]]))
        modes = p.columns.get("mode", np.full(len(p.lower), ""))
        exact, survived = p.lower == p.upper, p.upper == np.inf

        def at(rows: Any) -> Columns:
            return {name: column[rows] for name, column in p.columns.items()}

        if (rows := survived).any():
            total += self.log_sf(point, at(rows), p.lower[rows]) @ p.counts[rows]
        if (rows := p.entry > 0).any():
            total -= self.log_sf(point, at(rows), p.entry[rows]) @ p.counts[rows]
        if (rows := exact).any():
            ways = [
                np.where(
                    np.isin(modes[rows], [life.part.mode, "unknown"]),
                    life.log_density(point, at(rows), p.lower[rows])
                    + self.log_sf(point, at(rows), p.lower[rows], without=life.part.mode),
                    -np.inf,
                )
                for life in self.lives
            ]
            total += np.logaddexp.reduce(np.fmax(ways, -np.inf)) @ p.counts[rows]
        rows, found = ~exact & ~survived, {}
        if rows.any() and len(self.lives) == 1:
            between = self.lives[0].log_between(point, at(rows), p.lower[rows], p.upper[rows])
            return total + between @ p.counts[rows]
        for row in np.flatnonzero(rows):
            key = (p.lower[row], p.upper[row], *at(row).values())
            if key not in found and modes[row] == "unknown":
                first, last = self.log_sf(point, at(row), np.array(key[:2])).T
                found[key] = first + log_one_minus_exp(last - first)
            elif key not in found:
                found[key] = self.log_failing(point, at(row), modes[row], *key[:2])
            total += found[key] * p.counts[row]
        return total
