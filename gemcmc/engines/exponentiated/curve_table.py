"""With beta known, all that the rows contribute is a few smooth functions of lam. Tabulate them."""

from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.cubics import cubic_at, cubics_through
from gemcmc.targets.exponentiated.likelihood import AlphaCurves, ExponentiatedLikelihood
from gemcmc.vocabulary.distributions import Distribution

MOST_ERROR = 1e-7  # in the log-likelihood
MOST_INCREMENTS = 2000  # each takes 10 kB
_CELLS = 320


class CurveTable:
    """Stands in for the likelihood's `given`, in the cells where it has been checked against it."""

    def __init__(self, likelihood: ExponentiatedLikelihood, span: Distribution) -> None:
        """`span` holds points around the posterior's edge, all with the same beta."""
        self._likelihood, self._log_beta = likelihood, span.log_beta
        self._low, self._step = span.log_lam.min(), np.ptp(span.log_lam) / _CELLS
        exact = self._exact(self._low + self._step / 2 * np.arange(-2, 2 * _CELLS + 3))
        self._cubics = cubics_through(exact[:, ::2])
        edge = likelihood.given(span.log_lam, span.log_beta)
        self._increment_weight = edge.increment_weight
        # The steepest that the log-likelihood is in each column. A cubic is worst mid-cell.
        steepest = np.exp(span.log_alpha + edge.log_total).max() + likelihood.failures
        errors = np.abs(cubic_at(self._cubics, np.arange(_CELLS), 0.5) - exact[:, 3:-2:2])
        is_checked = np.append([1.0, steepest], np.abs(edge.increment_weight)) @ errors < MOST_ERROR
        self._is_checked = np.concatenate([[False], is_checked, [False]])

    def given(self, log_lam: Floats, log_beta: Any) -> AlphaCurves:
        place = np.fmin(np.fmax((log_lam - self._low) / self._step, -1.0), _CELLS)
        cell = (place + 1).astype(np.intp)
        unchecked = np.flatnonzero(~self._is_checked.take(cell))
        cell = (cell - 1).clip(0, _CELLS - 1)
        columns = cubic_at(self._cubics, cell, place - cell)
        if len(unchecked):
            columns[:, unchecked] = self._exact(log_lam[unchecked])
        units = self._likelihood.exact_units
        return AlphaCurves(columns[0], columns[1], units, columns[2:], self._increment_weight)

    def _exact(self, log_lam: Floats) -> Floats:
        blocks = self._likelihood.blocks(len(log_lam))
        curves = [self._likelihood.given(log_lam[block], self._log_beta) for block in blocks]
        return np.hstack([np.vstack([c.constant, c.log_total, c.log_increments]) for c in curves])
