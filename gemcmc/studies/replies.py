"""Put the same questions to every estimator, about the same samples."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics import errors
from gemcmc.studies.estimators import Method
from gemcmc.studies.experiments import Sample
from gemcmc.vocabulary.quantities import Quantity

# These say that a sample has no answer. Any other error is a fault, and stops the study.
_NO_ANSWER = (
    errors.UndefinedEstimateError,
    errors.ImproperPosteriorError,
    errors.NumericalError,
    errors.DataError,
)


class Question(NamedTuple):
    quantity: Quantity
    prob: float | None  # of the interval, if one is wanted
    wants_estimate: bool = True


class _Attempt(NamedTuple):
    value: Any
    warned: bool
    refusal: str = ""


class Replies:
    """Arrays of the shape (tests, methods, questions), with NaN where there is no answer.

    Attributes:
        ends: The intervals, with a last axis for the two ends.
        notes: Why the first answer was missing, by the flat index of (method, question).
    """

    def __init__(
        self, sample: Sample, methods: Sequence[Method], questions: Sequence[Question]
    ) -> None:
        self._sample, self._methods, self._questions = sample, methods, questions
        shape = (sample.size, len(methods), len(questions))
        self.estimates, self.ends = np.full(shape, np.nan), np.full((*shape, 2), np.nan)
        self.warned = np.zeros(shape, dtype=bool)
        self.notes: dict[int, str] = {}
        self._ask_in_batches()
        self._lacks_estimate = np.isnan(self.estimates) & [q.wants_estimate for q in questions]
        self._lacks_ends = np.isnan(self.ends).any(axis=-1) & [bool(q.prob) for q in questions]
        is_open = self._lacks_estimate | self._lacks_ends
        for test in np.flatnonzero(is_open.any(axis=(1, 2))).tolist():
            try:
                self._ask_singly(test, np.argwhere(is_open[test]).tolist())
            except Exception as error:
                where = ", ".join(f"{k}={v}" for k, v in sample.experiment.labels().items())
                error.add_note(f"In replication {sample.replications[test]} of {where}.")
                raise

    def _ask_in_batches(self) -> None:
        shared: dict[Hashable, Any] = {}
        for m, method in enumerate(self._methods):
            if method.can_batch and method.fit_key not in shared:
                shared[method.fit_key] = method.fit_many(self._sample)
            if (fits := shared.get(method.fit_key)) is None:
                continue
            for q, (quantity, prob, wants_estimate) in enumerate(self._questions):
                if wants_estimate:
                    self.estimates[:, m, q], warned = fits.estimate(quantity, method.loss)
                    self.warned[:, m, q] |= warned & ~np.isnan(self.estimates[:, m, q])
                if prob and method.has_batched_intervals:
                    ends, warned = fits.interval(quantity, prob)
                    self.ends[:, m, q] = ends.T
                    self.warned[:, m, q] |= warned & ~np.isnan(ends).any(axis=0)

    def _ask_singly(self, test: int, pairs: list[list[int]]) -> None:
        fits: dict[Hashable, _Attempt] = {}
        for m, q in pairs:
            method, (quantity, prob, _), at = self._methods[m], self._questions[q], (test, m, q)
            if method.fit_key not in fits:
                fits[method.fit_key] = _attempt(method.fit, self._sample, test)
            attempts = [fit := fits[method.fit_key]]
            if self._lacks_estimate[at] and not fit.refusal:
                attempts.append(found := _attempt(method.estimate, fit.value, quantity))
                self.estimates[at] = found.value
                if not found.refusal and not np.isfinite(found.value):
                    self.estimates[at] = np.nan
                    attempts.append(_Attempt(np.nan, False, "The estimator gave no finite number."))
            if self._lacks_ends[at] and not fit.refusal:
                attempts.append(found := _attempt(method.interval, fit.value, quantity, prob))
                self.ends[at] = found.value
            self.warned[at] |= any(attempt.warned for attempt in attempts)
            for attempt in attempts:
                if attempt.refusal:
                    self.notes.setdefault(m * len(self._questions) + q, attempt.refusal)


def _attempt(compute: Callable[..., Any], *arguments: Any) -> _Attempt:
    with errors.collect_warnings() as warnings:
        try:
            value = compute(*arguments)
        except _NO_ANSWER as error:
            return _Attempt(np.nan, False, error.problem or type(error).__name__)
    return _Attempt(value, bool(warnings))
