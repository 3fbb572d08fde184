"""Fit a model to many data sets that resemble one, each search starting from that one's fit."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from gemcmc.models.model import Model
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import (
    AccuracyWarning,
    DataError,
    NumericalError,
    UndefinedEstimateError,
    collect_warnings,
    warn,
)
from gemcmc.numerics.newton import Maximum
from gemcmc.numerics.progress import Progress
from gemcmc.targets.target import Target
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import Prior
from gemcmc.vocabulary.spec import Logs

TOLERANCE = 1e-4  # how far a refit may be from its peak, in standard errors
_WIDEST = 30.0  # a standard error this many times the first fit's is a ridge, not a peak
_MOST_FAILED_SHARE = 0.1

Found = TypeVar("Found")


class Refitter:
    """Maximum likelihood, times any penalties. Building one raises if the data have no estimate.

    Attributes:
        top: The peak for the given data, in the coordinates that all the refits share.
        logs: The logs of the free parameters there.
    """

    def __init__(
        self, model: Model, data: Lifetimes, penalties: Mapping[str, Prior] | None = None
    ) -> None:
        self._model, self.penalties = model, penalties or {}
        self._first = replace(model.likelihood_target(data), penalty=self._penalty)
        self.top = self._searched(self._first, data)
        self.logs = self.logs_at(self.top.position)

    def logs_at(self, points: Floats) -> dict[str, Any]:
        """The first axis of `points` runs over the coordinates."""
        logs = self._first.logs(points.reshape(len(points), -1))
        return {name: log.reshape(points.shape[1:])[()] for name, log in logs.items()}

    def climb(self, data: Lifetimes) -> Maximum:
        self._model.require_room_for_mle(data)
        target, first = self._target(data), self.top
        top = target.climb(first.position, first.basis, TOLERANCE)
        widths = np.diag(top.covariance) / np.diag(first.covariance)
        return (
            top if top.is_confirmed and widths.max() < _WIDEST**2 else self._searched(target, data)
        )

    def refit(self, data: Lifetimes) -> dict[str, Any]:
        return self.logs_at(self.climb(data).position)

    def distance(self, data: Lifetimes) -> float:
        """About how many standard errors the fit to these data lies from the first one."""
        top = self.top
        found = self._target(data).quadratic(top.position, top.basis, top.height)
        return float(np.nan_to_num(np.linalg.norm(found.slope), nan=np.inf))

    def _target(self, data: Lifetimes) -> Target:
        return replace(self._first, likelihood=self._model.likelihood(data))

    def _penalty(self, logs: Logs) -> Any:
        return sum(prior.log_density(logs[name]) for name, prior in self.penalties.items())

    def _searched(self, target: Target, data: Lifetimes) -> Maximum:
        """The peak, by the search that needs no start and refuses a ridge."""
        start = target.coordinates.position(self._model.peak(data, self.penalties))
        return target.climb(np.ravel(start), None, TOLERANCE**2)


def steadying_priors(model: Model) -> dict[str, Prior]:
    """Penalties for a family with several free shapes, whose likelihood often has no peak."""
    shapes = getattr(getattr(model, "standard", None), "shapes", ())
    free = [name for name in shapes if name in model.priors]
    return {name: model.defaults[name] for name in free if len(free) > 1}


def replicated(size: int, refit: Callable[[], Found], progress: bool) -> Iterator[Found | None]:
    """The outcomes of so many refits; None for a replicate that has no estimate."""
    with Progress(size, progress, "replicate") as bar:
        for done in range(size):
            found = None
            with suppress(DataError, UndefinedEstimateError, NumericalError), collect_warnings():
                found = refit()
            bar.reach(done + 1)
            yield found


def warn_of_failed(failed: int, size: int, what: str, fix: str) -> None:
    if failed > _MOST_FAILED_SHARE * size:
        warn(
            AccuracyWarning(
                f"{failed:,} of {size:,} bootstrap data sets had no maximum likelihood estimate, "
                f"so {what} rests on the other ones alone.",
                f"Use {fix}, or a model with fewer parameters.",
                "Use a model with fewer parameters.",
            )
        )
