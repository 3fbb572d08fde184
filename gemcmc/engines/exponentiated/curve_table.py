"""All that the rows contribute is a few smooth functions of lam and beta. Interpolate them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gemcmc.numerics.chebyshev import nodes, series_at, series_through
from gemcmc.numerics.columns import Floats
from gemcmc.targets.exponentiated.likelihood import AlphaCurves, ExponentiatedLikelihood
from gemcmc.vocabulary.distributions import Distribution

MOST_ERROR = 1e-7  # in the log-likelihood
_MOST_INCREMENTS = 2000
_ORDERS = {1: (32, 96), 2: (26, 40)}  # nodes along each axis
_MOST_CHECKED = 64


@dataclass(frozen=True, eq=False)
class _Box:
    """Around some points, in log beta and in log lam + pivot × beta. A known one has no axis."""

    pivot: float
    centre: Floats
    half: Floats

    @classmethod
    def around(cls, log_lam: Floats, log_beta: Floats) -> "_Box":
        """The pivot straightens the ridge, along which lam keeps the scale as beta moves."""
        pivot = 0.0
        if np.ptp(log_beta) and np.ptp(log_lam):
            apart = np.exp(log_beta) - np.exp(log_beta).mean()
            pivot = -float(apart @ (log_lam - log_lam.mean()) / (apart @ apart))
        points = np.array([log_beta, log_lam + pivot * np.exp(log_beta)])
        low, high = points.min(axis=1), points.max(axis=1)
        return cls(pivot, (high + low) / 2, 0.51 * (high - low))

    @property
    def axes(self) -> Any:
        return np.flatnonzero(self.half)

    def places(self, log_lam: Floats, log_beta: Any) -> Floats:
        both = log_beta, log_lam + self.pivot * np.exp(log_beta) if self.pivot else log_lam
        return np.array([(both[k] - self.centre[k]) / self.half[k] for k in self.axes])

    def logs(self, places: Floats) -> tuple[Floats, Floats]:
        points = np.repeat(self.centre[:, None], places.shape[1], axis=1)
        points[self.axes] += self.half[self.axes, None] * places
        return points[1] - self.pivot * np.exp(points[0]), points[0]


@dataclass(frozen=True, eq=False)
class CurveTable:
    """Stands in for the likelihood's `given` inside a box, where it has been checked against it."""

    likelihood: ExponentiatedLikelihood
    box: _Box
    series: Floats
    increment_weight: Floats

    def given(self, log_lam: Floats, log_beta: Any) -> AlphaCurves:
        places = self.box.places(log_lam, log_beta)
        outside = np.flatnonzero(~(np.abs(places).max(axis=0) <= 1))
        places[:, outside] = 0.0
        columns = series_at(self.series, places)
        if len(outside):
            log_beta = np.broadcast_to(log_beta, log_lam.shape)
            columns[:, outside] = _exact(self.likelihood, log_lam[outside], log_beta[outside])
        units = self.likelihood.exact_units
        return AlphaCurves(columns[0], columns[1], units, columns[2:], self.increment_weight)


def curve_table(likelihood: ExponentiatedLikelihood, span: Distribution) -> CurveTable | None:
    """For the box around `span`, some points of the posterior; None if slower or not accurate."""
    log_alpha, log_lam, log_beta = np.broadcast_arrays(span.log_alpha, span.log_lam, span.log_beta)
    box = _Box.around(log_lam, log_beta)
    if not _pays(likelihood, size := len(box.axes)):
        return None
    some = slice(None, None, 1 + len(log_lam) // _MOST_CHECKED)
    exact = likelihood.given(log_lam[some], log_beta[some])
    # The steepest that the log-likelihood is in each column.
    steepest = np.exp(log_alpha[some] + exact.log_total).max() + likelihood.failures
    slopes = np.append([1.0, steepest], np.abs(exact.increment_weight))
    for order in _ORDERS[size]:
        values = _exact(likelihood, *box.logs(nodes(order, size)))
        series = series_through(values, order, size, MOST_ERROR / slopes)
        if series is not None:
            found = series_at(series, box.places(log_lam[some], log_beta[some]))
            if np.all(slopes @ np.abs(found - _columns(exact)) < MOST_ERROR):
                return CurveTable(likelihood, box, series, exact.increment_weight)
    return None


def _pays(likelihood: ExponentiatedLikelihood, size: int) -> bool:
    """With two axes, a column costs about two exact failures, and an interval about eight."""
    if size < 2:
        return size == 1 and likelihood.increments <= _MOST_INCREMENTS
    return 2 * (likelihood.increments + 3) < likelihood.rows + 7 * len(likelihood.interval.u)


def _exact(likelihood: ExponentiatedLikelihood, log_lam: Floats, log_beta: Floats) -> Floats:
    blocks = likelihood.blocks(len(log_lam))
    return np.hstack([_columns(likelihood.given(log_lam[b], log_beta[b])) for b in blocks])


def _columns(curves: AlphaCurves) -> Floats:
    return np.vstack([curves.constant, curves.log_total, curves.log_increments])
