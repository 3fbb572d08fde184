"""The coverage of the EW's default bound on B10, with both of its shapes free.

The tests are those of `coverage`, and so is the plain grid, with one more axis. Its axes are
log alpha, the log of the power alpha × beta of early life, which few failures fix far better than
beta, and v. The classical bounds are left out: in such tests the EW often has no MLE.
"""

from typing import Any, NamedTuple

import numpy as np

import gemcmc as gm
from gemcmc.numerics.logmath import quiet
from validation.coverage_plan import LOG_HAZARD_AT_B10, units_for
from validation.report import table
from validation.running import mapped, seed_for

SHAPES = (0.3, 2.0), (1.0, 1.0), (4.0, 0.7)  # alpha and beta: a bathtub, a flat hazard and a hump


class Cell(NamedTuple):
    alpha: float
    beta: float
    failures: int
    tests: int

    @property
    def units(self) -> int:
        return units_for(self.failures)


class Tests:
    """Simulated tests at scale 1, each stopped at a failure. `log_ages` is (tests, failures)."""

    @quiet
    def __init__(self, cell: Cell) -> None:
        self.cell, self.model = cell, gm.ExponentiatedWeibull()
        self._law, shapes = self.model.standard, np.log(cell[:2])
        rng = np.random.default_rng(seed_for(f"ew {cell[:3]}"))
        hazards = np.sort(rng.standard_exponential((cell.tests, cell.units)))[:, : cell.failures]
        self.log_ages = self._law.log_quantile(np.log(hazards), *shapes)
        self.log_b10 = float(self._law.log_quantile(LOG_HAZARD_AT_B10, *shapes))

    def data(self, test: int) -> gm.Lifetimes:
        return gm.Lifetimes.type2(np.exp(self.log_ages[test]), n=self.cell.units)

    @quiet
    def probability_below_truth(self) -> Any:
        """The posterior probability that B10 is below its true value, in each test."""
        law, cell, width = self._law, self.cell, self.cell.failures**-0.5
        log_alpha, axis = np.linspace(-6, 9, 16)[:, None, None], np.linspace(-2.4, 2.4, 17)[:, None]
        v = np.log(-np.log1p(-cell.failures / cell.units)) + width * np.linspace(-7, 3.5, 22)
        # Each log beta is measured from that which gives the failures their spread in log age.
        edges = np.log(-np.log1p(-np.array([1, cell.failures]) / (cell.units + 1)))
        spreads = np.diff(law.log_quantile(edges, log_alpha, 0.0))
        standard = law.log_quantile(v, log_alpha, 0.0)  # u at the last failure, for a beta of 1
        at_b10 = law.log_quantile(LOG_HAZARD_AT_B10, log_alpha, 0.0)
        # The prior is flat in log lam, which is `standard` less a constant.
        log_cell = v - law.log_hazard(standard, log_alpha, 0.0) + np.log(np.cosh(axis))
        log_cell = log_cell + (cell.failures - cell.units) * np.exp(v)
        found = np.empty(cell.tests)
        for test, ages in enumerate(self.log_ages):
            log_beta = np.log(spreads / np.ptp(ages)) + 1.2 * width * np.sinh(axis)
            beta, logs = np.exp(log_beta), {"alpha": log_alpha, "beta": log_beta, "lam": 0.0}
            heights = log_cell + self.model.log_prior(logs) + cell.failures * log_beta
            u = standard + beta * (ages - ages[-1])[:, None, None, None]
            heights = np.fmax(heights + law.log_density(u, log_alpha, 0.0).sum(axis=0), -np.inf)
            density = np.exp(np.maximum(heights - heights.max(), -50))
            at_truth = at_b10 + beta * (ages[-1] - self.log_b10)
            limit = law.log_cumulative_hazard(at_truth, log_alpha, 0.0)
            share = np.clip(0.5 + (v - limit) / (v[1] - v[0]), 0.0, 1.0)
            found[test] = (density * share).sum() / density.sum()
        return found


def coverage(cell: Cell) -> float:
    return float(np.mean(Tests(cell).probability_below_truth() > 0.05))


def lines(sizes: dict[int, int], workers: int) -> list[str]:
    """`sizes` gives the number of tests for each number of failures."""
    cells = [Cell(*shapes, *size) for shapes in SHAPES for size in sizes.items()]
    found = np.reshape(mapped(coverage, cells, workers), (len(SHAPES), -1))
    rows = [
        (*shapes, *(f"{100 * share:.1f}" for share in row))
        for shapes, row in zip(SHAPES, found, strict=True)
    ]
    return table(("EW's alpha", "beta", *(f"{failures} failures" for failures in sizes)), rows)
