"""A Weibull or GE whose log scale is linear in some columns, or in none, under our default priors.

Peers see the log shape, the coefficients of standardised columns and, for batches, the log of
their sd and their standard normal scores.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

import gemcmc as gm
from benchmarks.workloads.base import Mean, Work


@dataclass(frozen=True, eq=False, kw_only=True)
class LogLinear(Work):
    failed: np.ndarray
    is_weibull: bool = True
    formula: str | None = None
    covariates: dict[str, np.ndarray] | None = None
    columns: dict[str, np.ndarray] = field(default_factory=dict)  # the design's, by coefficient
    batch: np.ndarray | None = None  # counted from 0

    def model(self) -> Any:
        family = gm.families.Weibull() if self.is_weibull else gm.GeneralizedExponential()
        if self.formula is None:
            return family
        return gm.Regression(family, self.formula, batch=None if self.batch is None else "batch")

    def data(self) -> gm.Lifetimes:
        return gm.Lifetimes(self.times, failed=self.failed, covariates=self.covariates)

    def log_posterior(self, point: Any, xp: Any) -> Any:
        priors, slopes = self.priors, len(self.columns)
        log_shape, shape = point[0], xp.exp(point[0])
        order = np.argsort(~self.failed, kind="stable")  # failures first
        failures, log_times = int(self.failed.sum()), np.log(self.times[order])
        u, value = log_times - point[1], failures * log_shape
        # The failures' sum of u is linear in the point, so its terms are added up beforehand.
        sum_of_u = log_times[:failures].sum() - failures * point[1]
        if slopes:
            coefficients = point[2 : 2 + slopes]
            columns = ((self._matrix - self._means) / self._sds)[order].T.copy()
            u -= xp.dot(coefficients, columns)
            sum_of_u -= (coefficients * columns[:, :failures].sum(axis=1)).sum()
            widths = self._sds * [priors[name].sd for name in self.columns]
            value -= ((coefficients / widths) ** 2).sum() / 2
        if self.batch is not None:
            log_sd, scores, prior = point[2 + slopes], point[3 + slopes :], priors["batch_sd"]
            u -= xp.exp(log_sd) * scores[self.batch[order]]
            sum_of_u -= xp.exp(log_sd) * (scores * np.bincount(self.batch, self.failed)).sum()
            value += prior.shape * log_sd - prior.rate * xp.exp(log_sd) - (scores**2).sum() / 2
        if self.is_weibull:
            value -= ((log_shape - np.log(priors["beta"].median)) / priors["beta"].sigma) ** 2 / 2
            return value + shape * sum_of_u - xp.exp(shape * u).sum()
        z = xp.exp(u)
        log_g = xp.log(-xp.expm1(-z))
        value += sum_of_u + ((shape - 1) * log_g - z)[:failures].sum()
        return value + xp.log(-xp.expm1(shape * log_g[failures:])).sum()

    def start(self) -> np.ndarray:
        means = {name: mean.value for name, mean in self.reference.items()}
        slopes = np.array([means[name] for name in self.columns])
        start = [means[self._shape], means[self._intercept] + slopes @ self._means]
        start += list(slopes * self._sds)
        if self.batch is not None:
            start += [means["batch_sd"], *np.zeros(self.batch.max() + 1)]
        return np.array(start)

    def named(self, points: np.ndarray) -> dict[str, np.ndarray]:
        slopes = points[..., 2 : 2 + len(self.columns)] / self._sds
        logs = {self._shape: points[..., 0], self._intercept: points[..., 1] - slopes @ self._means}
        logs |= {name: slopes[..., k] for k, name in enumerate(self.columns)}
        if self.batch is not None:
            logs["batch_sd"] = points[..., 2 + len(self.columns)]
        return logs

    @cached_property
    def reference(self) -> dict[str, Mean]:
        """Batches cannot be integrated, so a long run of ours stands in, and the peers check it."""
        if self.batch is None:
            return super().reference
        from arviz_stats.base import array_stats  # here, or it would count in peak memory

        logs = self.model().sample(self.data(), draws=20_000, seed=0, progress=False).log_draws
        return {
            name: Mean(logs[name].mean(), array_stats.mcse(logs[name], method="mean"))
            for name in self.priors
        }

    @cached_property
    def priors(self) -> dict[str, Any]:
        return self.model().for_data(self.data()).priors

    @property
    def _shape(self) -> str:
        return "beta" if self.is_weibull else "alpha"

    @property
    def _intercept(self) -> str:
        return "Intercept" if self.formula else "scale"

    @cached_property
    def _matrix(self) -> np.ndarray:
        return np.array(list(self.columns.values()), float).reshape(-1, len(self.times)).T

    @property
    def _means(self) -> np.ndarray:
        return self._matrix.mean(axis=0)

    @property
    def _sds(self) -> np.ndarray:
        return self._matrix.std(axis=0)
