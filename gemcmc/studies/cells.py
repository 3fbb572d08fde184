"""One cell of a study: an experiment, with every estimator scored on every quantity."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.studies.estimators import Method
from gemcmc.studies.experiments import Experiment, Sample
from gemcmc.studies.replies import Question, Replies
from gemcmc.studies.runner import Run, Totals
from gemcmc.vocabulary.quantities import Quantity

# The last measures of each replication, after the scores. The estimate is the first score.
_TRUTH, _LOW, _HIGH, _WARNED = range(-4, 0)


@dataclass(frozen=True)
class Cell:
    experiment: Experiment
    methods: Mapping[str, Method]
    quantities: Mapping[str, Quantity]
    losses: Mapping[str, Any] = field(default_factory=dict)
    prob: float | None = None

    @property
    def block(self) -> int:
        return self.experiment.block([method.can_batch for method in self.methods.values()])

    @property
    def score_names(self) -> list[str]:
        risks = [f"risk_{name}" for name in self.losses]
        return ["mean", "bias", "mse", *risks, *(["coverage", "width"] if self.prob else [])]

    def scores(self, sample: Sample, replies: Replies, truth: Floats) -> list[Floats]:
        """In the order of `score_names`, each of the shape (tests, methods, quantities)."""
        estimates, (low, high) = replies.estimates, np.moveaxis(replies.ends, -1, 0)
        found = [estimates, estimates - truth, np.square(estimates - truth)]
        exists = ~np.isnan(estimates)
        for loss in self.losses.values():
            cost = np.full(estimates.shape, np.nan)
            cost[exists] = loss(estimates[exists], truth[exists])
            # An estimate outside the loss's domain, such as a negative one, is infinitely bad.
            found.append(np.where(exists & np.isnan(cost), np.inf, cost))
        if self.prob:
            found += interval_scores(low, high, truth)
        return found

    def replicate(self, seed: int, replications: range) -> tuple[Floats, dict[int, str]]:
        sample = Sample(self.experiment, seed, replications)
        questions = [Question(quantity, self.prob) for quantity in self.quantities.values()]
        replies = Replies(sample, list(self.methods.values()), questions)
        truth = np.transpose([sample.truth(quantity) for quantity in self.quantities.values()])
        truth = np.broadcast_to(truth[:, None], replies.estimates.shape)
        rest = [truth, replies.ends[..., 0], replies.ends[..., 1], replies.warned]
        return np.stack([*self.scores(sample, replies, truth), *rest], axis=-1), replies.notes

    def rows(self, totals: Totals, replications: int) -> Iterator[dict[str, Any]]:
        for m, q, labels in self._labels():
            tally, names = totals.tally.at(m, q), self.score_names
            row = labels | {"truth": _without_rounding(tally.mean[_TRUTH])}
            row |= {"replications": replications, "missing": replications - int(tally.seen[0])}
            row |= tally.columns(names)
            if self.prob:
                row["missing_intervals"] = replications - int(tally.seen[names.index("coverage")])
            note = totals.notes.get(m * len(self.quantities) + q, "")
            yield row | {"warned": int(tally.total[_WARNED]), "note": note}

    def kept(self, totals: Totals) -> Iterator[dict[str, Any]]:
        """Columns of raw estimates, for each estimator and quantity."""
        values = np.concatenate(totals.kept)
        measures = {"truth": _TRUTH, "estimate": 0}
        measures |= {"low": _LOW, "high": _HIGH} if self.prob else {}
        for m, q, labels in self._labels():
            columns = {name: values[:, m, q, index] for name, index in measures.items()}
            warned = values[:, m, q, _WARNED] > 0
            yield labels | {"replication": np.arange(len(values)), **columns, "warned": warned}

    def _labels(self) -> Iterator[tuple[int, int, dict[str, Any]]]:
        for m, estimator in enumerate(self.methods):
            for q, quantity in enumerate(self.quantities):
                yield (
                    m,
                    q,
                    self.experiment.labels() | {"estimator": estimator, "quantity": quantity},
                )


def interval_scores(low: Floats, high: Floats, truth: Floats) -> list[Floats]:
    """Whether each interval covers, and its width; NaN where there is no interval."""
    width = np.where(low == high, 0.0, high - low)
    return [np.where(np.isnan(width), np.nan, (low <= truth) & (truth <= high)), width]


def tabulate(cells: Sequence[Cell], run: Run) -> Any:
    pairs = zip(cells, run.totals, strict=True)
    return run.table([row for cell, total in pairs for row in cell.rows(total, run.replications)])


def _without_rounding(mean: float) -> float:
    """The mean of many equal values should be that value."""
    return float(f"{mean:.13g}")
