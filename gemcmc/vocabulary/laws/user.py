"""A user's own family, written in ordinary ages and shapes at scale 1."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.roots import invert_rising
from gemcmc.numerics.tails import log_tails_of
from gemcmc.vocabulary.laws.standard import WIDE_SHAPE_PRIOR, StandardLaw
from gemcmc.vocabulary.priors import Prior, as_prior
from gemcmc.vocabulary.ranges import RANGES

_LARGEST_LOG, _FAR_LOG_DENSITY = 700.0, -600.0
_TABLE_STEP, _KERNEL = 0.1, np.arange(-9, 10)
_TABLE = np.arange(-300, 301) * _TABLE_STEP  # logs of a shape
_NEEDS = "Give it shapes, and logpdf, logcdf and logsf (or pdf, cdf and sf) of (x, **shapes)."


class UserLaw(StandardLaw):
    """Adapts `source`, whose functions take arrays of ages at scale 1, and the shapes by name.

    `source` has `shapes` (names, or a mapping from each to its default prior) and `logpdf`,
    `logcdf` and `logsf`, or `pdf`, `cdf` and `sf`. It may have `ppf`, `isf`, `title`, `formula`
    and `ranges`. Whatever it cannot evaluate counts as impossible.
    """

    reach = 600.0

    def __init__(self, source: Any) -> None:
        self.source = source
        self.title = getattr(source, "title", type(source).__name__)
        self.formula = getattr(source, "formula", "F(t) = cdf(t / scale)")
        for name in ("pdf", "cdf"):
            if not (hasattr(source, name) or hasattr(source, f"log{name}")):
                raise GemcmcError(f"The family {self.title} has no log{name} or {name}.", _NEEDS)
        self.ranges = dict(getattr(source, "ranges", {}))
        self.shapes = self._default_priors(getattr(source, "shapes", None) or ())

    def log_density(self, u: Any, *shapes: Any) -> Any:
        density = self._log("pdf", u, shapes) + u
        return np.where((density < np.inf) & (np.abs(u) <= _LARGEST_LOG), density, -np.inf)

    def log_cdf(self, u: Any, *shapes: Any) -> Any:
        log_cdf = np.minimum(self._log("cdf", u, shapes), 0.0)
        return np.where(u < -_LARGEST_LOG, -np.inf, np.fmax(log_cdf, -np.inf))

    def log_sf(self, u: Any, *shapes: Any) -> Any:
        if hasattr(self.source, "logsf") or hasattr(self.source, "sf"):
            log_sf = np.minimum(self._log("sf", u, shapes), 0.0)
        else:
            log_sf = np.log(-np.expm1(self._log("cdf", u, shapes)))
        log_sf = np.where(u > _LARGEST_LOG, -np.inf, np.fmax(log_sf, -np.inf))
        if np.any(lost := log_sf == -np.inf):
            log_sf[lost] = self._far_log_sf(*(e[lost] for e in np.broadcast_arrays(u, *shapes)))
        return log_sf

    def _far_log_sf(self, u: Any, *shapes: Any) -> Any:
        """Mills' ratio, where survival has underflowed and the log density has not.

        Late entry divides one by the other, so a survival of 0 there would make a false peak.
        """
        here, ahead = (self.log_density(u + step, *shapes) for step in (0.0, 1e-6))
        is_far = (here < _FAR_LOG_DENSITY) & (ahead < here) & (ahead > -np.inf)
        return np.where(is_far, here - np.log((here - ahead) / 1e-6), -np.inf)

    def log_quantile(self, log_cumulative_hazard: Any, *shapes: Any) -> Any:
        """The source's own inverse is only a start: far out, many of SciPy's are wrong."""
        start, step = 0.0, 1.0
        if hasattr(self.source, "ppf"):
            cdf, sf = np.exp(log_tails_of(log_cumulative_hazard))
            x = self.source.ppf(cdf, **self._values(shapes))
            if hasattr(self.source, "isf") and np.any(sf < 1e-3):
                x = np.where(sf < 1e-3, self.source.isf(sf, **self._values(shapes)), x)
            start = np.log(x)
            miss = self.log_cumulative_hazard(start, *shapes) - log_cumulative_hazard
            if not np.any(is_off := ~(np.abs(miss) < 1e-11)):
                return start
            step = np.fmin(np.abs(miss), 1.0)
            if not np.all(is_off):  # a few far points must not make all the others search
                found, *given = np.broadcast_arrays(start, step, log_cumulative_hazard, *shapes)
                found = found.copy()
                found[is_off] = self._searched(*(each[is_off] for each in (found, *given)))
                return found
        return self._searched(start, step, log_cumulative_hazard, *shapes)

    def _searched(self, start: Any, step: Any, log_cumulative_hazard: Any, *shapes: Any) -> Any:
        return invert_rising(
            lambda u: self.log_cumulative_hazard(u, *shapes),
            log_cumulative_hazard,
            start,
            step,
            _LARGEST_LOG,
        )

    def location_and_width(self, *shapes: Any) -> tuple[Any, Any]:
        """Every evaluation of a target needs these, so a lone shape's come from a table.

        They need not be exact, but must be smooth, so the table is read through a normal kernel.
        """
        if len(shapes) > 1 or self.ranges:
            return self._from_quartiles(shapes)
        place = (np.nan_to_num(shapes[0] if shapes else 0.0) - _TABLE[0]) / _TABLE_STEP
        place = np.clip(place, _KERNEL[-1], len(_TABLE) - 1 - _KERNEL[-1])[..., None]
        near = np.rint(place).astype(int) + _KERNEL
        weight = np.exp(-np.square(near - place) / 3)
        centre, log_width = (self._table[:, near] * weight).sum(axis=-1) / weight.sum(axis=-1)
        return centre, np.exp(log_width)

    @cached_property
    def _table(self) -> Any:
        centre, width = self._from_quartiles((_TABLE,) * len(self.shapes))
        return np.array([centre + 0 * _TABLE, np.log(width) + 0 * _TABLE])

    def _from_quartiles(self, shapes: tuple[Any, ...]) -> tuple[Any, Any]:
        """Inexact quartiles, even beyond the range of floats, still give valid coordinates."""
        low, high = (
            np.clip(np.nan_to_num(self._rough_quantile(each, shapes)), -_LARGEST_LOG, _LARGEST_LOG)
            for each in np.array([-1.5, 0.5])
        )
        return (low + high) / 2, np.maximum((high - low) / 2, 1e-12)

    def _rough_quantile(self, log_cumulative_hazard: float, shapes: tuple[Any, ...]) -> Any:
        if not hasattr(self.source, "ppf"):
            return self.log_quantile(log_cumulative_hazard, *shapes)
        share = -np.expm1(-np.exp(log_cumulative_hazard))
        return np.log(self.source.ppf(share, **self._values(shapes)))

    def upper_power(self, *shapes: Any) -> Any:
        """Read off the density's slope far out, where a power has the same slope twice."""
        near, middle, far = (self.log_density(u, *shapes) for u in np.array([80.0, 90.0, 100.0]))
        is_power = np.abs(near - 2 * middle + far) < 1e-4
        return np.where(is_power, np.round((middle - far) / 10, 9), np.inf)

    def _log(self, name: str, u: Any, shapes: tuple[Any, ...]) -> Any:
        x, values = np.exp(np.clip(u, -_LARGEST_LOG, _LARGEST_LOG)), self._values(shapes)
        if hasattr(self.source, f"log{name}"):
            return getattr(self.source, f"log{name}")(x, **values)
        value = getattr(self.source, name)(x, **values)
        return np.log(np.where(value < np.finfo(float).tiny, 0.0, value))  # no digits are left

    def _values(self, shapes: tuple[Any, ...]) -> dict[str, Any]:
        return {
            name: RANGES[self.ranges.get(name, "positive")].unlink(linked)
            for name, linked in zip(self.shapes, shapes, strict=True)
        }

    def _default_priors(self, shapes: Any) -> dict[str, Prior]:
        names = shapes.replace(",", " ").split() if isinstance(shapes, str) else shapes
        priors = {}
        for name in names:
            if not (isinstance(name, str) and name.isidentifier()) or name == "scale":
                raise GemcmcError(
                    f"The family {self.title} cannot have a shape named {name!r:.60}.",
                    "Name each shape as a Python argument. Every family has its scale already.",
                )
            given = shapes[name] if isinstance(shapes, Mapping) else None
            range = self.ranges.get(name, "positive")
            if given is None and range == "positive":
                given = WIDE_SHAPE_PRIOR
            prior = None if given is None else as_prior(name, given, range)
            if not isinstance(prior, Prior):
                raise GemcmcError(
                    f"The family {self.title} needs a default prior for {name}.",
                    f"Write shapes = {{{name!r}: prior}}, and give a known value to the model.",
                )
            priors[name] = prior
        return priors
