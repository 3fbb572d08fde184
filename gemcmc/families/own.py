"""Families that a user brings: from SciPy, or written as a small class."""

from typing import Any

import numpy as np

from gemcmc.models.one_sample import ScaleModel
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.laws import UserLaw

_FUNCTIONS = ("logpdf", "logcdf", "logsf", "pdf", "cdf", "sf", "ppf", "isf")
_MOST_MISMATCH = 1e-4


class Family(ScaleModel):
    """Subclass this to add a family. Describe it at scale 1; the scale is added for you.

    Set `shapes` to the shapes' names, or to a mapping from each to its default prior. Define
    `logpdf`, `logcdf` and `logsf` (or `pdf`, `cdf` and `sf`) of `(self, x, **shapes)`, for arrays.
    `ppf`, `title`, `formula`, and `ranges` for shapes that are not positive are optional.
    """

    def __init__(self, *, scale: Any = None, **shapes: Any) -> None:
        self.standard = UserLaw(self._source())
        super().__init__(scale=scale, **shapes)
        self._require_consistency()

    @property
    def constructor(self) -> str:
        return type(self).__name__

    def _source(self) -> Any:
        source = _Source()
        source.title = type(self).__name__
        for name in ("title", "formula", "shapes", "ranges", *_FUNCTIONS):
            if not isinstance(getattr(type(self), name, property()), property):
                setattr(source, name, getattr(self, name))
        return source

    @quiet
    def _require_consistency(self) -> None:
        """A slip in one of the formulas would otherwise bias every censored fit in silence."""
        law, typical = self.standard, {n: p.log_centre or 0.0 for n, p in self.priors.items()}
        shapes = [np.full(3, log + 0.1) for log in self.shape_logs(typical)]
        u = law.log_quantile(np.array([-2.0, -0.4, 0.7]), *shapes)
        step = 1e-4 * np.ptp(u)
        before, here, after = (np.exp(law.log_cdf(u + k * step, *shapes)) for k in (-1, 0, 1))
        slope = (after - before) / (2 * step) / np.exp(law.log_density(u, *shapes))
        faults = {
            "its cdf and sf do not add up to 1": here + np.exp(law.log_sf(u, *shapes)) - 1,
            "its pdf is not the slope of its cdf": slope - 1,
        }
        for fault, mismatch in faults.items():
            if not np.median(np.abs(mismatch)) < _MOST_MISMATCH:
                raise GemcmcError(
                    f"The family {self.title} is not a distribution: {fault}.",
                    "Check its formulas, at scale 1 and with every constant factor.",
                )


class _Source:
    title: str


class FromScipy(Family):
    """Any continuous SciPy family on the positive line, with `loc=0`.

    The shapes have SciPy's names and are all positive: `FromScipy(stats.fatiguelife, c=0.5)`.
    """

    def __init__(self, family: Any, *, scale: Any = None, **shapes: Any) -> None:
        from scipy import stats

        if not isinstance(family, stats.rv_continuous):
            raise GemcmcError(
                f"FromScipy needs a continuous SciPy family, not {family!r:.80}.",
                "Give the family without calling it, as in FromScipy(scipy.stats.fatiguelife).",
            )
        self.scipy_family = family
        with np.errstate(all="ignore"):
            support = family.support(*1.5 + np.arange(family.numargs))
        if tuple(support) != (0, np.inf):
            raise GemcmcError(
                f"scipy.stats.{family.name} does not run from 0 to infinity, as lives do.",
                "Choose a family that does, such as fatiguelife, invgauss or invweibull.",
            )
        super().__init__(scale=scale, **shapes)

    @property
    def constructor(self) -> str:
        return f"families.{type(self).__name__}"

    def record(self) -> dict[str, Any]:
        return {"family": self.scipy_family, **super().record()}

    def _source(self) -> Any:
        source = _Source()
        source.title = self.scipy_family.name
        for name in ("shapes", *_FUNCTIONS):
            setattr(source, name, getattr(self.scipy_family, name))
        return source

    def _positional(self) -> list[str]:
        return [f"scipy.stats.{self.scipy_family.name}"]
