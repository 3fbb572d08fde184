"""The numbers that one result, or one view of it, gives for some quantities."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from gemcmc.numerics.errors import (
    GemcmcError,
    InfiniteLifeWarning,
    SparseTailWarning,
    UndefinedEstimateError,
    collect_warnings,
    warn,
)
from gemcmc.report.questions import Questions
from gemcmc.report.requirements import Requirement
from gemcmc.results.base import Result
from gemcmc.results.extrapolation import extrapolation, without_extrapolation
from gemcmc.results.never import NOTED
from gemcmc.vocabulary.contrasts import Compared
from gemcmc.vocabulary.modes import Incidence
from gemcmc.vocabulary.quantities import (
    CumulativeHazard,
    Hazard,
    MeanLife,
    Parameter,
    Quantity,
)

_AT_EDGE = 1e-3  # an end's distance from the edge of the range, as a share of the other end's


class Bound(NamedTuple):
    side: str
    value: float


class Verdict(NamedTuple):
    """`label` names the requirement's quantity, and `probability` is that of meeting it."""

    label: str
    requirement: Requirement
    probability: float


class Answers:
    """`title` says what they describe, and `at` gives the condition or group, if there is one.

    Attributes:
        rows: The result's summary by label, with `estimate`, its `basis`, `low` and `high` added.
        bounds: One-sided bounds by label: on the side asked for, or else on the cautious one.
        never: By label, the probability that a life is infinite, where it is worth a remark.
        interval_kind: What `low` and `high` are.
        parameters: For a condition or a mode, the answers about the parameters that are its own.
    """

    parameters: "Answers | None" = None

    def __init__(
        self,
        result: Result,
        quantities: Iterable[Quantity],
        questions: Questions,
        *,
        requirements: Sequence[Requirement] = (),
        title: str = "",
        at: Mapping[str, Any] | None = None,
    ) -> None:
        self.result, self.questions, self.title, self.at = result, questions, title, dict(at or {})
        required: list[Any] = [each.quantity for each in requirements]
        self.quantities = _labelled([*required, *quantities])
        asked, labels = list(self.quantities.values()), list(self.quantities)
        self.by_loss = None
        if questions.losses:
            table = result.estimates(asked, questions.losses)
            self.by_loss = dict(zip(labels, table.to_dict("records"), strict=True))
        summary = result.summary(asked, prob=questions.prob)
        summary["note"] = summary["note"].map(without_extrapolation)
        self.interval_kind = questions.interval
        if "hpd_low" not in summary:
            self.interval_kind = "confidence" if "estimate" in summary else "approximate"
        rows = map(self._completed, asked, summary.to_dict("records"))
        self.rows = dict(zip(labels, rows, strict=True))
        chances = {label: self._never(quantity) for label, quantity in self.quantities.items()}
        self.never = {label: chance for label, chance in chances.items() if chance >= NOTED}
        of_required = (labels[asked.index(quantity)] for quantity in required)
        self.verdicts = list(map(self._verdict, requirements, of_required))
        self.bounds = {label: self._bound(label) for label in labels}

    @property
    def notes(self) -> tuple[str, ...]:
        """The model's remarks on all of them, such as how far the condition is from any tested."""
        return self.result.model.notes

    @property
    def is_untested(self) -> bool:
        """Whether the condition has a value outside its column's tested range."""
        model = self.result.model
        tested = getattr(model, "tested", {})
        return any(
            isinstance(value, float)
            and name in tested
            and tested[name].low is not None
            and not tested[name].low <= value <= tested[name].high
            for name, value in (model.condition or {}).items()
        )

    def is_extrapolated(self, label: str) -> bool:
        """Whether the answer concerns an age beyond the data."""
        quantity, row = self.quantities[label], self.rows[label]
        if isinstance(quantity, Compared):  # its note names the side
            return "an extrapolation" in row["note"]
        return bool(extrapolation(quantity, row["estimate"], self.result.data))

    def shown_label(self, label: str) -> str:
        """Tables mix parameters and answers, so there one must not pass for the other."""
        is_parameter = isinstance(self.quantities[label], Parameter)
        return self.result.model.label_of(label) if is_parameter else label

    def shown_ends(self, label: str) -> tuple[float, float]:
        """An HPD interval that runs to the edge of the range ends there, and not at 3.8e-94."""
        row, scale = self.rows[label], self.quantities[label].scale
        low, high = row["low"], row["high"]
        if self.interval_kind != "hpd" or high == math.inf:
            return low, high

        def snapped(end: float, edge: float, other: float, equal_tailed: float) -> float:
            reach = min(_AT_EDGE * abs(other - edge), abs(equal_tailed - edge) / 10)
            return edge if abs(end - edge) < reach else end

        return (
            snapped(low, scale.low, high, row["eti_low"]),
            snapped(high, scale.high, low, row["eti_high"]),
        )

    def _completed(self, quantity: Quantity, row: dict[str, Any]) -> dict[str, Any]:
        if self.interval_kind == "confidence":
            return {"estimate": row["estimate"], "basis": "mle", **row}
        if self.interval_kind == "approximate":
            return {"estimate": row["mean"], "basis": "mean", **row}
        basis = "mean" if _has_telling_mean(quantity, row) else "median"
        ends = "hpd" if self.interval_kind == "hpd" else "eti"
        low, high = row[f"{ends}_low"], row[f"{ends}_high"]
        return {"estimate": row[basis], "basis": basis, "low": low, "high": high, **row}

    def _bound(self, label: str) -> Bound:
        quantity = self.quantities[label]
        required = [each.requirement for each in self.verdicts if each.label == label]
        is_fraction = isinstance(quantity, Parameter) and quantity.range == "probability"
        is_bad = is_fraction or isinstance(quantity, Hazard | CumulativeHazard | Incidence)
        is_lower = required[0].is_minimum if required else not is_bad
        side = self.questions.bound or ("lower" if is_lower else "upper")
        try:
            return Bound(
                side, _quietly(lambda: self.result.bound(quantity, self.questions.prob, side))
            )
        except UndefinedEstimateError:  # the row's note says why
            return Bound(side, math.nan)

    def _never(self, quantity: Quantity) -> float:
        if isinstance(quantity, MeanLife):
            return float(self.result.model.may_never_fail)
        return float(self.result.probability_never(quantity))

    def _verdict(self, requirement: Requirement, label: str) -> Verdict:
        threshold, scale = requirement.threshold, self.quantities[label].scale
        if not scale.low < threshold < scale.high:
            span = "between 0 and 1" if scale.high == 1 else "above 0"
            raise GemcmcError(
                f"{label} is always {span}, so the limit {threshold:.10g} settles nothing.",
                "Write a percentage with its sign, as in 99%." if 1 < threshold < 100 else "",
            )
        side = "above" if requirement.is_minimum else "below"
        chance = _quietly(
            lambda: self.result.probability(requirement.quantity, **{side: threshold})
        )
        return Verdict(label, requirement, chance)


def condition_title(condition: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{column} = {f'{value:.10g}' if isinstance(value, float) else value}"
        for column, value in condition.items()
    )


def _quietly(compute: Callable[[], float]) -> float:
    """That a life may never be reached is said beside the number, and needs no warning."""
    with collect_warnings() as warnings:
        value = compute()
    for warning in warnings:
        if not isinstance(warning, InfiniteLifeWarning):
            warn(warning)
    return value


def _labelled(quantities: Iterable[Quantity]) -> dict[str, Quantity]:
    labelled: dict[str, Quantity] = {}
    for quantity in quantities:
        if quantity not in labelled.values():
            is_taken = quantity.label in labelled  # two functions may share a name
            labelled[f"{quantity.label}{f' {len(labelled) + 1}' * is_taken}"] = quantity
    return labelled


def _has_telling_mean(quantity: Quantity, row: dict[str, Any]) -> bool:
    """A long tail can take the mean far from any typical value, or beyond the reach of draws."""
    marks = (part.partition(": ") for part in row["note"].split("; "))
    is_missed = any("mean" in cells and mark == SparseTailWarning.mark for cells, _, mark in marks)
    # A probability's mean is the chance for the next unit, however skewed its posterior is.
    is_typical = quantity.range == "probability" or row["q1"] <= row["mean"] <= row["q3"]
    return is_typical and not (is_missed or math.isnan(row["sd"]))
