"""How often 95% lower bounds on B10 at the use temperature hold, in a Weibull-Arrhenius test.

The plan and the truth are those of the motorettes, with the test cut short or run on. Ages are in
units of the true B10 at 130 °C, and x is the Arrhenius term less its value there. A unit's log
cumulative hazard is then beta log(age) - gamma x + c, and B10 is below the truth where c is above
log(-log 0.9). e^c has a gamma conditional, so a plain grid over beta and gamma does the rest.
"""

from typing import Any

import numpy as np
from scipy import special

import gemcmc as gm
from validation.report import table
from validation.running import seed_for

USE, _TEMPERATURES = 130.0, np.repeat([150.0, 170.0, 190.0, 220.0], 10)
_STOPS = np.repeat([8064.0, 5448.0, 1680.0, 528.0], 10) / 22_800
_BETA, _ENERGY, _TRUE_C = 3.07, 0.838, np.log(-np.log(0.9))
_X = 11604.518 * (1 / (_TEMPERATURES + 273.15) - 1 / (USE + 273.15))
DURATIONS = 0.6, 0.75, 1.0, 2.0  # as multiples of the motorettes' own
_SCORES = np.linspace(-3.2, 3.2, 61)


class AcceleratedTests:
    """Only tests with failures at two temperatures are kept: the others have no MLE to compare."""

    def __init__(self, duration: float, tests: int) -> None:
        rng = np.random.default_rng(seed_for(f"accelerated {duration}"))
        hazards = rng.standard_exponential((tests, len(_X)))
        log_lives = _ENERGY * _X + (np.log(hazards) - _TRUE_C) / _BETA
        failed = log_lives < (log_stops := np.log(duration * _STOPS))
        kept = (failed.reshape(tests, -1, 10).any(axis=2).sum(axis=1) > 1) & (
            failed.sum(axis=1) > 2
        )
        self.failed, self._log_ages = failed[kept], np.minimum(log_lives, log_stops)[kept]
        self._rows = np.stack(np.broadcast_arrays(self._log_ages, -_X, 1.0), axis=-1)
        self._peak, self._height, self._covariance = self._climbed(3)

    def data(self, test: int) -> gm.Lifetimes:
        ages, covariates = np.exp(self._log_ages[test]), {"temp_c": _TEMPERATURES}
        return gm.Lifetimes(ages, failed=self.failed[test], covariates=covariates)

    def probability_below_truth(self) -> Any:
        """Under the default priors: flat on the intercept, wide on log beta and on the slope."""
        found = []
        for failed, y, (top, slope, _), spread in zip(
            self.failed, self._log_ages, self._peak, self._covariance, strict=True
        ):
            r, trend = failed.sum(), spread[0, 1] / spread[0, 0]
            beta = top * np.exp(0.6 * np.sinh(_SCORES) * np.sqrt(spread[0, 0]) / top)[:, None]
            across = np.sqrt(spread[1, 1] - trend * spread[0, 1])
            gamma = slope + trend * (beta - top) + 0.8 * across * np.sinh(_SCORES)
            by_level = special.logsumexp((beta * y).reshape(len(beta), -1, 10), axis=2)
            log_sum = np.logaddexp.reduce(by_level.T[..., None] - gamma * _X[::10, None, None])
            height = (r - 2) * np.log(beta) + beta * y[failed].sum() - gamma * _X[failed].sum()
            height -= r * log_sum + (np.log(beta) / 3) ** 2 / 2
            height -= (gamma / beta * np.ptp(_X) / 20) ** 2 / 2
            weight = np.exp(height - height.max()) * np.outer(np.cosh(_SCORES), np.cosh(_SCORES))
            below = special.gammaincc(r, np.exp(np.minimum(_TRUE_C + log_sum, 700)))
            found.append(np.average(below, weights=weight))
        return np.array(found)

    def classical_scores(self) -> tuple[Any, Any]:
        """Wald's and the likelihood ratio's normal scores of the true log B10, in each test."""
        beta, _, c = self._peak.T
        excess = (_TRUE_C - c) / beta
        gradient = np.stack([excess, 0 * c, 1 + 0 * c], axis=1) / beta[:, None]
        variance = np.einsum("ti,tij,tj->t", gradient, self._covariance, gradient)
        root = np.sqrt(2 * np.maximum(self._height - self._climbed(2)[1], 0.0))
        return excess / np.sqrt(variance), np.sign(excess) * root

    def _climbed(self, free: int) -> tuple[Any, Any, Any]:
        """Damped Newton steps on the concave log-likelihood, in the first of beta, gamma and c."""
        point = np.tile([_BETA, _BETA * _ENERGY, _TRUE_C], (len(self.failed), 1))
        rows, r = self._rows[..., :free], self.failed.sum(axis=1)
        for _ in range(60):
            z = np.einsum("tni,ti->tn", self._rows, point)
            slope = np.einsum("tni,tn->ti", rows, self.failed - np.exp(z))
            bend = rows.transpose(0, 2, 1) @ (rows * np.exp(z)[..., None])
            slope[:, 0] += r / point[:, 0]
            bend[:, 0, 0] += r / point[:, 0] ** 2
            step = np.linalg.solve(bend, slope[..., None])[..., 0]
            length = np.sqrt(np.abs(np.sum(step * slope, axis=1, keepdims=True)))
            if length.max() < 1e-6:
                break
            point[:, :free] += step / (1 + length)
        height = r * np.log(point[:, 0]) + np.sum(self.failed * z - np.exp(z), axis=1)
        return point, height, np.linalg.inv(bend)


def lines(size: int) -> list[str]:
    rows = []
    for duration in DURATIONS:
        tests = AcceleratedTests(duration, size)
        holds = [tests.probability_below_truth() > 0.05]
        holds += [score < special.ndtri(0.95) for score in tests.classical_scores()]
        shares = " / ".join(f"{100 * each.mean():.1f}" for each in holds)
        rows.append((duration, f"{tests.failed.sum(axis=1).mean():.1f}", len(tests.failed), shares))
    header = "accelerated test's duration", "mean failures", "tests kept", "bounds that hold"
    return table(header, rows)
