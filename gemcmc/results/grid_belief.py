"""One quantity's posterior, from quadrature."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import AccuracyWarning, warn
from gemcmc.results.grid import Grid, Grids, halving_errors
from gemcmc.results.marginal import Marginal
from gemcmc.results.tails import TailCheck, not_a_number, on_grid
from gemcmc.vocabulary.belief import Belief, Term
from gemcmc.vocabulary.quantities import Quantity
from gemcmc.vocabulary.spec import ModelSpec

_SHARES_BELOW = np.array([1e-8, 0.002, 0.04, 0.2, 0.5, 0.8, 0.96, 0.998, 1 - 1e-8])
_STALLED_BUDGET = 0.1


def warn_of_error(what: str, error: float, allowed: float) -> None:
    if not error <= allowed:
        warn(
            AccuracyWarning(
                f"The quadrature for {what} may be off by {error:.1g}, relatively: the integrand "
                "has a kink, a jump or a feature too fine for the largest grid.",
                "Compare with sample(), or use smoother or narrower priors.",
                "Compare with --method auto, or use smoother or narrower priors.",
            )
        )


class GridBelief(Belief):
    def __init__(self, quantity: Quantity, model: ModelSpec, grids: Grids, linked: Floats) -> None:
        super().__init__(quantity)
        self._quantity, self._model, self._grids, self._linked = quantity, model, grids, linked
        self._check = TailCheck(quantity, model, grids)
        if np.any(np.isnan(linked) & (grids.grid.depth < 12)):
            raise not_a_number(self.label)

    def average(self, term: Term) -> tuple[float, float]:
        return self.average_with_error(term)[:2]

    def average_with_error(self, term: Term) -> tuple[float, float, float]:
        grids = self._grids
        verdict = self._check.verdict(term)
        tolerance = max(grids.tolerance, verdict.valley)
        grid: Grid | None = grids.widened(grids.grid, verdict.box)
        last_error = np.inf
        while grid is not None:
            size, sign = term.logs(self._on(grid))
            integrand = np.fmax(grid.log_weight + size, -np.inf)
            if verdict.region is not None:
                integrand = np.where(verdict.counts(grids.probe, grid), integrand, -np.inf)
            top = float(integrand.max())
            if not math.isfinite(top):
                return top, 1.0, 0.0
            terms = np.where(integrand > -np.inf, sign * np.exp(integrand - top), 0.0)
            errors = halving_errors(terms) + halving_errors(grid.weight)
            # An error that falls more slowly than a kink's is worth little more work, unless
            # that could spare a warning.
            is_close = 10 * tolerance < errors.max() < tolerance**0.5
            is_stalled = errors.max() > last_error / 3.5 and not is_close
            grid = grids.refined(grid, errors, 2 * tolerance, _STALLED_BUDGET if is_stalled else 1)
            last_error = errors.max()
        warn_of_error(f"the mean of {term.name}", float(errors.max()), 10 * tolerance)
        total, error = terms.sum(), float(errors.sum()) + verdict.valley
        return top + float(np.log(abs(total))), float(np.sign(total)), error

    def linked_quantile(self, p: float) -> float:
        return self._marginal.linked(self._marginal.quantile_level(p))

    def linked_cdf(self, linked: float) -> float:
        return self._marginal.cdf_and_density(float(self._marginal.level(linked)))[0]

    def density(self, value: float) -> float:
        if not self.range.low < value < self.range.high:
            return 0.0
        return math.exp(self._log_density(float(self._marginal.level(self.range.link(value)))))

    def mode(self) -> float:
        """The highest point of the central 99.8%, or the range's end if it rises all the way.

        Under the prior 1/θ, a rate's density may also have a spike at 0 that holds next to no mass.
        """
        from scipy.optimize import minimize_scalar

        marginal = self._marginal
        central = np.linspace(marginal.rough_level(1e-3), marginal.rough_level(1 - 1e-3), 25)
        best = int(np.argmax([self._log_density(level) for level in central]))
        is_inside = 0 < best < len(central) - 1
        low = central[best - 1] if best else marginal.quantile_level(1e-7)
        high = central[best + 1] if best < len(central) - 1 else marginal.quantile_level(1 - 1e-7)
        found = minimize_scalar(
            lambda level: -max(self._log_density(level), -1e300),
            bounds=(low, high),
            options={"xatol": 1e-7},
        )
        end = high if best else low
        if not is_inside and self._log_density(end) >= -found.fun - 1e-6:
            return self._value(end)
        return self._value(found.x)

    def hpd(self, prob: float) -> tuple[float, float]:
        from scipy.optimize import brentq

        def ends(share: float) -> tuple[float, float]:
            below = share * (1 - prob)
            return self._marginal.quantile_level(below), self._marginal.quantile_level(below + prob)

        def imbalance(low: float, high: float) -> float:
            return float(np.nan_to_num(np.tanh(self._log_density(low) - self._log_density(high))))

        scanned = [ends(share) for share in _SHARES_BELOW]
        best = int(np.argmin([self._value(high) - self._value(low) for low, high in scanned]))
        low, high = scanned[best]
        other = best + (1 if imbalance(low, high) < 0 else -1)
        if 0 <= other < len(scanned) and imbalance(low, high) * imbalance(*scanned[other]) < 0:
            bracket = _SHARES_BELOW[[best, other]]
            low, high = ends(brentq(lambda share: imbalance(*ends(share)), *bracket, xtol=1e-8))
        return self._value(low), self._value(high)

    def atoms(self) -> tuple[Any, Any]:
        """Far denser than the nodes, so that a loss with a kink finds its minimum."""
        from scipy.interpolate import CubicHermiteSpline

        marginal = self._marginal
        knots = np.linspace(marginal.rough_level(1e-10), marginal.rough_level(1 - 1e-10), 160)
        cdf = CubicHermiteSpline(knots, *np.transpose([marginal.cdf_and_density(k) for k in knots]))
        edges = np.linspace(knots[0], knots[-1], 50_001)
        linked = marginal.centre + marginal.spread * np.sinh((edges[1:] + edges[:-1]) / 2)
        values = self.range.unlink(linked)
        usable = np.isfinite(values)
        return values[usable], np.diff(cdf(edges))[usable]

    @cached_property
    def _marginal(self) -> Marginal:
        allowed = math.sqrt(self._grids.tolerance) / 4
        grid: Grid | None = self._grids.grid
        while grid is not None:
            marginal = Marginal(grid, self._on(grid))
            errors = marginal.errors()
            grid = self._grids.refined(grid, errors, allowed)
        warn_of_error(f"the quantiles of {self.label}", float(errors.max()), 4 * allowed)
        return marginal

    def _on(self, grid: Grid) -> Floats:
        return (
            self._linked if grid is self._grids.grid else on_grid(self._quantity, self._model, grid)
        )

    def _value(self, level: float) -> float:
        return float(self.range.unlink(self._marginal.linked(level)))

    def _log_density(self, level: float) -> float:
        log_slope = self.range.log_slope(self._marginal.linked(level))
        return float(np.fmax(self._marginal.log_linked_density(level) - log_slope, -np.inf))
