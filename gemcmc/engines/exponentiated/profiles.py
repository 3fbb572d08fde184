"""The log-likelihood maximised over alpha, then lam, then beta."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.surface import LARGEST_LOG_BETA, ExponentiatedSurface
from gemcmc.numerics.bracketing import zoom
from gemcmc.numerics.columns import Floats
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood
from gemcmc.targets.exponentiated.spec import PARAMETERS
from gemcmc.vocabulary.priors import Gamma

_FLAT = Gamma(shape=0, rate=0)
_LOG_Z_SCAN = np.array(
    [-1e9, -1e6, -1e4, -1e3, -200, -60, -25, -10, -5, -2, 0, 1, 2, 3, 5, 9, 15, 22]
)
_LOG_BETA_SCAN = np.array([-8.0, -6, -4.5, -3, -2, -1, 0, 0.7, 1.4, 2, 3, 4, 5, 6.5, 8, 10, 13, 16])


class Top(NamedTuple):
    """The highest point along the outermost axis, and that axis's two ends, lower first."""

    place: float
    height: float
    end_places: Floats
    end_heights: Floats


class Profiles:
    """The axes are log beta, and log z at the reading `pivot`, the last at which a unit worked.

    Whatever beta is, the likelihood peaks where that z is not large.
    """

    def __init__(
        self,
        rows: ExponentiatedLikelihood,
        pivot: float,
        held: Mapping[str, float],
        tolerance: float,
    ) -> None:
        self._rows, self._pivot, self._held, self._tolerance = rows, pivot, held, tolerance
        free = {name: _FLAT for name in PARAMETERS if name not in held}
        self._surface = ExponentiatedSurface(rows, free, held, spread=0.03)
        self.outer = self._surface.outer

    def top(self) -> Top:
        if not self.outer:
            return Top(0.0, float(self._over_alpha([])[0]), np.empty(0), np.empty(0))
        scan = self._beta_scan() if self.outer[0] == "beta" else _LOG_Z_SCAN
        heights = self._along(scan)
        # A narrow peak between two points of the scan may beat a higher end.
        padded = np.concatenate([[-np.inf], heights, [-np.inf]])
        is_peak = (heights >= padded[:-2]) & (heights >= padded[2:]) & (heights > -np.inf)
        peaks = np.argsort(np.where(is_peak, -heights, np.inf))[: np.clip(is_peak.sum(), 1, 3)]
        near = np.clip(peaks + np.array([[-1], [0], [1]]), 0, len(scan) - 1)
        places, tops = zoom(lambda x, _: self._along(x), scan[near], heights[near], self._tolerance)
        return Top(places[tops.argmax()], float(tops.max()), scan[[0, -1]], heights[[0, -1]])

    def logs_at(self, place: float) -> dict[str, float]:
        """Every parameter's log at the highest point with this place on the outermost axis."""
        places = [np.array([place])] if self.outer else []
        if len(self.outer) == 2:
            places.append(self._over_lam(places[0])[0])
        fixed = self._coordinates(places)
        logs = self._surface.outer_logs(fixed)[0]
        if "alpha" not in self._held:
            logs["alpha"] = self._surface.peak(fixed, 1e-6).position
        return {name: float(np.squeeze(log)) for name, log in logs.items()}

    def _beta_scan(self) -> Floats:
        scan = _LOG_BETA_SCAN - math.log(-self._rows.earliest or 1.0)
        if self._held.get("alpha", 0.0) < -8:  # along the ridge, alpha * beta stays the same
            scan = np.append(scan, scan[-1] + np.array([3.0, 6.0, 9.0]))
        scan = np.minimum(scan, LARGEST_LOG_BETA - 0.5)
        if "lam" in self._held:
            # Then only a narrow band of beta gives the data any likelihood.
            band = np.log((_LOG_Z_SCAN - self._held["lam"]) / (self._rows.origin + self._pivot))
            scan = np.append(scan, band[(band > scan[0]) & (band < scan[-1])])
        return np.unique(scan)

    def _along(self, places: Floats) -> Floats:
        flat = places.ravel()
        heights = self._over_lam(flat)[1] if len(self.outer) == 2 else self._over_alpha([flat])
        return heights.reshape(places.shape)

    def _over_lam(self, log_beta: Floats) -> tuple[Floats, Floats]:
        def heights(log_z: Floats, which: Any) -> Floats:
            places = [np.tile(log_beta[which], len(log_z)), log_z.ravel()]
            return self._over_alpha(places).reshape(log_z.shape)

        scan = np.tile(_LOG_Z_SCAN[:, None], len(log_beta))
        return zoom(heights, scan, heights(scan, slice(None)), self._tolerance)

    def _over_alpha(self, places: list[Floats]) -> Floats:
        fixed = self._coordinates(places)
        if "alpha" in self._held:
            return self._surface.profile(fixed)
        return np.fmax(self._surface.peak(fixed, 1e-5).height, -np.inf)

    def _coordinates(self, places: list[Floats]) -> list[Floats]:
        """The surface measures lam by log z at the likelihood's origin."""
        if "lam" in self._held:
            return places
        log_beta = self._held.get("beta", places[0])
        return [*places[:-1], places[-1] - np.exp(log_beta) * self._pivot]
