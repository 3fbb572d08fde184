"""How often the default 95% lower bound on B10 lies below the truth, in tests with few failures.

A bound lies below the truth exactly when more than 5% of the posterior does, so each simulated
test needs one posterior probability. A plain grid finds it for thousands of tests at once, with
the product's laws and default priors but none of its engines. Its axes are the log shape, and v,
the log cumulative hazard at the last failure, whose posterior is much the same for any shape.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

import gemcmc as gm
from gemcmc.numerics.bracketing import zoom
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.distributions import ScaledDistribution
from validation import accelerated_coverage, ew_coverage
from validation.coverage_plan import LOG_HAZARD_AT_B10, units_for
from validation.report import Section, table
from validation.running import mapped, run_alone, seed_for

WANTED = (0.935, 0.967)
CONTROL = "EW(alpha=1)"
MODELS = {name: family for name, family in gm.families.BUILT_IN.items() if name != "ew"}
MODELS[CONTROL] = lambda: gm.ExponentiatedWeibull(alpha=1)
_SHOWN_ONLY = ("ge", CONTROL)  # they keep the papers' priors
_Z = NormalDist().inv_cdf(0.95)
_SHAPE_AXIS = np.linspace(-2.8, 6, 56)
_HAZARD_AXIS = np.linspace(-9, 4, 53)
_STENCIL = np.array([(a, b) for a in (-1, 0, 1) for b in (-1, 0, 1)]).T[..., None]
_STEP = 1e-3


@dataclass(frozen=True)
class Cell:
    family: str
    shape: float
    failures: int
    tests: int

    @property
    def units(self) -> int:
        return units_for(self.failures)


class Tests:
    """Simulated tests at scale 1, each stopped at a failure. `log_ages` is (failures, tests)."""

    @quiet
    def __init__(self, cell: Cell) -> None:
        self.cell, self.model = cell, MODELS[cell.family]()
        self._law, self._log_shape = self.model.standard, np.log(cell.shape)
        self._names = [name for name in self.model.free if name != self.model.location]
        truth = ScaledDistribution(self._law, 0.0, self._shapes(self._log_shape))
        rng = np.random.default_rng(seed_for(f"{cell.family} {cell.shape} {cell.failures}"))
        hazards = np.sort(rng.standard_exponential((cell.units, cell.tests)), axis=0)
        self.log_ages = truth.log_age_at_hazard(np.log(hazards[: cell.failures]))
        self.log_b10 = float(truth.log_ppf(0.1))
        width = cell.failures**-0.5
        axis = _SHAPE_AXIS if self._names else np.array([-0.1, 0.0, 0.1])
        self._log_shapes = (self._log_shape + 2 * width * np.sinh(axis))[:, None]
        self._log_spacing = np.log(np.cosh(axis))[:, None]
        self._v = np.log(-np.log1p(-cell.failures / cell.units)) + width * _HAZARD_AXIS
        self._peaks = np.zeros((2, cell.tests))

    def data(self, test: int) -> gm.Lifetimes:
        return gm.Lifetimes.type2(np.exp(self.log_ages[:, test]), n=self.cell.units)

    @quiet
    def probability_below_truth(self) -> Any:
        """The posterior probability that B10 is below its true value, in each test."""
        shapes, step = self._shapes(self._log_shapes), self._v[1] - self._v[0]
        u = self._law.log_quantile(self._v + 0 * self._log_shapes, *shapes)
        # Every model here is flat in the log of its scale or rate.
        slope = np.abs(self.model.location_line(shapes)[1])
        logs = dict.fromkeys(self._names, self._log_shapes) | {self.model.location: 0.0}
        log_weight = self.model.log_prior(logs) + np.log(slope) + self._log_spacing
        log_weight = log_weight + self._v - self._law.log_hazard(u, *shapes)
        found = np.empty(self.cell.tests)
        # B10 is below the truth where v is above this.
        limit = self._v_at_truth(self.log_ages[-1, :, None, None], self._log_shapes)[1]
        for tests in np.array_split(np.arange(self.cell.tests), -(-self.cell.tests // 16)):
            ages = self.log_ages[:, tests, None, None]
            heights = self._log_likelihood(ages, self._log_shapes, u, self._v)
            row, column = np.divmod(heights.reshape(len(tests), -1).argmax(axis=1), len(self._v))
            self._peaks[:, tests] = self._log_shapes[row, 0], self._v[column]
            heights = np.fmax(heights + log_weight, -np.inf)
            density = np.exp(np.maximum(heights - heights.max(axis=(1, 2), keepdims=True), -50))
            share = np.clip(0.5 + (self._v - limit[tests]) / step, 0.0, 1.0)
            found[tests] = (density * share).sum(axis=(1, 2)) / density.sum(axis=(1, 2))
        return found

    @quiet
    def classical_scores(self) -> tuple[Any, Any]:
        """Wald's and the likelihood ratio's normal scores of the true log B10, in each test.

        Newton's method starts from the best node that `probability_below_truth` met.
        """
        point = self._peaks.copy()
        for _ in range(8):
            log_shape, v = point[:, None] + _STEP * _STENCIL
            shapes = self._shapes(log_shape)
            u = self._law.log_quantile(v, *shapes)
            heights = self._log_likelihood(self.log_ages[:, None], log_shape, u, v)
            slope, bend = _slope_and_bend(heights)
            covariance = np.linalg.pinv(-np.nan_to_num(bend))
            point += np.clip(np.einsum("tij,tj->it", covariance, np.nan_to_num(slope)), -1, 1)
        log_b10 = self.log_ages[-1] - u + self._law.log_quantile(LOG_HAZARD_AT_B10, *shapes)
        gradient, excess = _slope_and_bend(log_b10)[0], log_b10[4] - self.log_b10
        variance = np.einsum("ti,tij,tj->t", gradient, covariance, gradient)

        def at_truth(log_shape: Any, tests: Any) -> Any:
            ages = self.log_ages[:, None, tests]
            return self._log_likelihood(ages, log_shape, *self._v_at_truth(ages[-1], log_shape))

        scan = np.repeat(self._log_shapes, self.cell.tests, axis=1)
        restricted = zoom(at_truth, scan, at_truth(scan, slice(None)), 1e-4)[1]
        root = np.sqrt(2 * np.maximum(heights[4] - restricted, 0.0))
        return excess / np.sqrt(variance), np.sign(excess) * root

    def _shapes(self, log_shape: Any) -> tuple[Any, ...]:
        return self.model.shape_logs(dict.fromkeys(self._names, log_shape))

    def _v_at_truth(self, last_age: Any, log_shape: Any) -> tuple[Any, Any]:
        """u and v of the last failure, if B10 has its true value."""
        shapes = self._shapes(log_shape)
        u = last_age - self.log_b10 + self._law.log_quantile(LOG_HAZARD_AT_B10, *shapes)
        return u, self._law.log_cumulative_hazard(u, *shapes)

    def _log_likelihood(self, ages: Any, log_shape: Any, u: Any, v: Any) -> Any:
        shapes = self._shapes(log_shape)
        total = (self.cell.failures - self.cell.units) * np.exp(v)
        for age in ages:
            total = total + self._law.log_density(u + (age - ages[-1]), *shapes)
        # A family with no shape gets an idle one, so that the same grid and search serve it.
        idle = 0.0 if self._names else (log_shape - self._log_shape) ** 2
        return np.fmax(total - idle, -np.inf)


def _slope_and_bend(values: Any) -> tuple[Any, Any]:
    f = values.reshape(3, 3, -1)
    slope = np.stack([f[2, 1] - f[0, 1], f[1, 2] - f[1, 0]], axis=-1) / (2 * _STEP)
    cross = (f[2, 2] - f[2, 0] - f[0, 2] + f[0, 0]) / 4
    bend = [[f[2, 1] + f[0, 1] - 2 * f[1, 1], cross], [cross, f[1, 2] + f[1, 0] - 2 * f[1, 1]]]
    return slope, np.moveaxis(np.array(bend), -1, 0) / _STEP**2


def coverages(cell: Cell) -> tuple[float, ...]:
    """Of the posterior bound, Wald's on log B10, and the likelihood ratio's."""
    tests = Tests(cell)
    posterior = np.mean(tests.probability_below_truth() > 0.05)
    return float(posterior), *(float(np.mean(score < _Z)) for score in tests.classical_scores())


def is_as_wanted(coverage: float, tests: int) -> bool:
    """To within three Monte Carlo errors."""
    margin = 3 * np.sqrt(0.05 * 0.95 / tests)
    return bool(WANTED[0] - margin <= coverage <= WANTED[1] + margin)


def run(full: bool = False, workers: int = 1) -> Section:
    sizes = {3: 4000, 5: 2000, 10: 1000, 30: 1000} if full else {3: 2000}
    rows = [(f, s) for f in MODELS for s in ((1.0,) if f == "exponential" else (0.3, 1.0, 4.0))]
    cells = [Cell(*row, *size) for row in rows for size in sizes.items()]
    found = dict(zip(cells, mapped(coverages, cells, workers), strict=True))
    holds = {cell: is_as_wanted(found[cell][0], cell.tests) for cell in cells}
    passed = all(holds[cell] for cell in cells if cell.family not in _SHOWN_ONLY)
    control_fails = not all(holds[cell] for cell in cells if cell.family == CONTROL)

    def shown(cell: Cell) -> str:
        return " / ".join(f"{100 * share:.1f}" for share in found[cell])

    lines = table(
        ("family", "shape", *(f"{failures} failures" for failures in sizes)),
        [(*row, *(shown(Cell(*row, *size)) for size in sizes.items())) for row in rows],
    )
    lines.append("Percent of tests: default posterior / Wald / likelihood ratio.")
    lines.append(f"The control, {CONTROL}, {'fails' if control_fails else 'DOES NOT FAIL'}.")
    lines += ew_coverage.lines(sizes if full else {3: 100}, workers)
    lines += accelerated_coverage.lines(2000 if full else 100)
    return Section("Coverage of lower bounds on B10", lines, passed and control_fails)


if __name__ == "__main__":
    run_alone(run)
