"""The questions that every engine's result answers."""

import copy
import html
import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from gemcmc.numerics.arguments import finite_number, one_of, probability
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import (
    AccuracyWarning,
    GemcmcError,
    InfiniteLifeError,
    MisfitWarning,
    UndefinedEstimateError,
    collect_warnings,
    warn,
)
from gemcmc.numerics.logmath import quiet
from gemcmc.numerics.progress import pulse, working
from gemcmc.results import never, tables
from gemcmc.results.cautions import Caution, of_rounding
from gemcmc.results.extrapolation import extrapolation
from gemcmc.results.misfit import misfit_of
from gemcmc.results.printing import as_html, as_text, brief
from gemcmc.vocabulary.belief import Belief
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.losses import Loss, LossLike, SquaredLog, as_loss
from gemcmc.vocabulary.quantities import (
    Parameter,
    Quantile,
    Quantity,
    QuantityLike,
    as_quantity,
    single_quantities,
)
from gemcmc.vocabulary.spec import Logs, ModelSpec

if TYPE_CHECKING:
    from os import PathLike
    from pathlib import Path

    import pandas as pd

Quantities = QuantityLike | Sequence[QuantityLike] | None


class Result(ABC):
    """A fitted model. A quantity with an array of times gives an array of answers.

    Attributes:
        model: The model that was fitted.
        data: The data that it was fitted to.
    """

    engine: ClassVar[str | None] = None  # the model's method that gives it
    _INTERVALS: ClassVar[tuple[str, ...]] = ("hpd", "equal-tailed")
    _MEDIAN_LOSS: ClassVar[Loss] = SquaredLog()  # the median, where the logs are near normal

    def __init__(self, model: ModelSpec, data: Lifetimes) -> None:
        self.model, self.data = model, data
        self._whole: Any = None

    @property
    @abstractmethod
    def method(self) -> str:
        """How the result was computed, in a few words."""

    @abstractmethod
    def _belief(self, quantity: Quantity) -> Belief: ...

    @abstractmethod
    def _summary_row(self, belief: Any, prob: float) -> dict[str, Any]: ...

    @abstractmethod
    def central_logs(self) -> Logs:
        """One value of the parameters, at the centre of the fit."""

    @property
    def whole(self) -> Self:
        """The fit that this is a view of, or else itself."""
        # A view that was loaded from a file has not come from any fit.
        if self._whole is None and (model := self.model.whole) is not self.model:
            self._whole = self._with_model(model)
        return self._whole or self

    @cached_property
    def misfit(self) -> MisfitWarning | None:
        """The warning that the model does not fit the data, which every answer gives; or None."""
        if self.whole is not self:
            return self.whole.misfit
        return misfit_of(self.model, self.data, self._estimates_to_check())

    def warn_if_misfit(self) -> None:
        if self.misfit is not None:
            warn(self.misfit)

    @quiet
    def cautions_on(self, quantities: Quantities = None) -> tuple[Caution, ...]:
        """The `cautions` that concern these answers; by default, the B10 and B50 lives."""
        asked = None if quantities is None else self._quantities(quantities)
        doubts = self.whole.model.doubts(self.data, self._plausible_logs)
        return (*self._cautions_of_priors(asked), *doubts, *of_rounding(self.data))

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """Reasons why these answers may mislead, each with what to do. Usually there are none.

        - The priors decide: moving one by its own spread moves an answer's median by a tenth, and
          by 0.8 of its posterior sd; or by 0.2 of it, where the default priors give no posterior.
        - The data conflict with a prior: it has less than 0.001 of its mass beyond the posterior's
          geometric mean, and is not vague there.
        - The times are coarsely rounded: of n exact failures, at least 2√n and at least 6 lie at
          ages that three or more share, a tenth of the age or more from the next on either side.
        """
        return tuple(map(str, self.cautions_on()))

    def estimate(self, quantity: QuantityLike, loss: LossLike = None) -> Any:
        """The estimate that minimises the expected loss; by default, the posterior mean."""
        chosen = as_loss(loss)
        return self._each(
            quantity, lambda belief: representable(chosen.best_estimate(belief), belief)
        )

    def sd(self, quantity: QuantityLike) -> Any:
        """The posterior standard deviation, or the standard error."""
        return self._each(quantity, lambda belief: representable(belief.sd(), belief))

    def quantile(self, quantity: QuantityLike, p: float) -> Any:
        """The value that the quantity stays below with probability `p`."""
        p = probability("p", p)
        return self._each(quantity, lambda belief: belief.quantile(p))

    def linked_quantile(self, quantity: QuantityLike, p: float) -> Any:
        """`quantile` on the unbounded scale of the quantity's range, where it cannot overflow."""
        return self._each(quantity, lambda belief: belief.linked_quantile(probability("p", p)))

    def interval(
        self, quantity: QuantityLike, prob: float = 0.95, kind: str = "hpd"
    ) -> tuple[Any, Any]:
        """(low, high): the shortest interval ("hpd"), or the "equal-tailed" one."""
        prob, kind = probability("prob", prob), one_of("kind", kind, self._INTERVALS)
        ends = self._each(quantity, lambda belief: self._interval(belief, prob, kind))
        return tuple(ends.tolist()) if ends.ndim == 1 else (ends[..., 0], ends[..., 1])

    def bound(self, quantity: QuantityLike, prob: float = 0.95, side: str = "lower") -> Any:
        """A one-sided bound: the quantity is above a "lower" one with probability `prob`."""
        is_lower = one_of("side", side, ("lower", "upper")) == "lower"
        return self.quantile(quantity, 1 - probability("prob", prob) if is_lower else prob)

    def probability(
        self, quantity: QuantityLike, *, above: float | None = None, below: float | None = None
    ) -> Any:
        """The probability that the quantity is above one threshold, below another, or both."""
        if above is None and below is None:
            raise GemcmcError("probability needs a threshold.", "Give above=, below= or both.")
        if above is not None and below is not None:
            low, high = finite_number("above", above), finite_number("below", below)
            if low >= high:
                raise GemcmcError(
                    f"No value is both above {low:g} and below {high:g}.",
                    "Give the smaller one as above=. For the two tails, ask for each and add them.",
                )

        def between(belief: Belief) -> float:
            def cdf(name: str, threshold: float | None, otherwise: float) -> float:
                if threshold is None:
                    return otherwise
                return belief.linked_cdf(belief.range.link(_in_range(name, threshold, belief)))

            return max(cdf("below", below, 1.0) - cdf("above", above, 0.0), 0.0)

        return self._each(quantity, between)

    @quiet
    def distribution(self, loss: LossLike = None) -> Distribution:
        """The lifetime distribution with each parameter replaced by its estimate.

        Where the parameters lie along a curved ridge, their means lie off it. For every model but
        GE the default is therefore their medians, with the scale set by the median life's estimate.
        """

        def estimate(quantity: QuantityLike) -> float:
            if loss is not None or not self.model.has_curved_ridge:
                return self.estimate(quantity, loss)
            if as_quantity(quantity, self.model).range == "real":  # it has no log to centre
                return self.quantile(quantity, 0.5)
            return self.estimate(quantity, self._MEDIAN_LOSS)

        return self.model.estimated_law(estimate)

    def at(self, condition: Mapping[str, Any] | None = None, /, **values: Any) -> Self:
        """A regression's answers for units at one condition, given by keywords or as a mapping."""
        if not (condition is None or hasattr(condition, "items")):
            raise GemcmcError(
                f"A condition names each column, and {condition!r:.60} does not.",
                "Write at(temp_c=130), or at({'Temperature (C)': 130}).",
            )
        given = {} if condition is None else dict(condition.items())
        return self.viewed_as(self.model.at(given | values))

    def only(self, *modes: Any) -> Self:
        """The answers if these failure modes were the only ones."""
        return self.viewed_as(self.model.only(*modes))

    def without(self, *modes: Any) -> Self:
        """The answers with these failure modes designed out."""
        return self.viewed_as(self.model.without(*modes))

    def susceptible(self) -> Self:
        """The answers for those units of a limited failure population that can fail."""
        return self.viewed_as(self.model.susceptible())

    def probability_never(self, quantity: QuantityLike) -> Any:
        """The probability that a B-life is never reached, because too few units can fail."""
        whole = as_quantity(quantity, self.model)
        found = np.reshape([self._never(part) for part in whole.parts()], whole.shape)
        return found if found.ndim else float(found)

    def viewed_as(self, model: ModelSpec) -> Self:
        view = self._with_model(model)
        view._whole = self.whole
        return view

    def _with_model(self, model: ModelSpec) -> Self:
        other = copy.copy(self)
        other.model = model
        for cached in ("cautions", "_latest"):
            vars(other).pop(cached, None)
        return other

    @quiet
    @working("Summarising")
    def summary(self, quantities: Quantities = None, *, prob: float = 0.95) -> "pd.DataFrame":
        """A table of the parameters, or of the given quantities.

        A cell that does not exist is NaN, and the column `note` says why. It also marks an
        answer about an age past the oldest unit. A regression's own table gives each slope's
        `life_ratio`, the exp of its median, with an equal-tailed interval. A term that cannot
        change by itself, as in a polynomial, has none.
        """
        prob, chosen = probability("prob", prob), self._quantities(quantities)
        self.warn_if_misfit()
        rows = [self._noted(self._row(quantity, prob), quantity) for quantity in chosen]
        if quantities is None:
            rows = self._with_life_ratios(rows, chosen, prob)
        return tables.frame(rows, self._labels(chosen))

    def estimates(
        self, quantities: Quantities = None, losses: Sequence[LossLike] | None = None
    ) -> "pd.DataFrame":
        """A table of quantities against losses; by default, every loss that needs no constant."""
        chosen = self._quantities(quantities)
        named = tables.named_losses(losses)
        rows = []
        for quantity in chosen:
            row = tables.Row()
            for name, loss in named.items():
                row.try_cell(name, self.estimate, quantity, loss)
            rows.append(row.finished())
        return tables.frame(rows, self._labels(chosen))

    def save(self, path: "str | PathLike[str]", *, overwrite: bool = False) -> "Path":
        """Write the fit as netCDF, whole or not at all. `gemcmc.load` reads it back."""
        from gemcmc.storage.fits import save

        return save(self, path, overwrite=overwrite)

    def _plausible_logs(self) -> dict[str, Floats]:
        raise NotImplementedError

    @quiet
    def _never(self, quantity: Quantity) -> float:
        if not (self.model.may_never_fail and isinstance(quantity, Quantile)):
            return 0.0
        belief = self._belief(never.EverFails())
        with collect_warnings():  # they would be of a quantity that nobody asked for
            return belief.linked_cdf(float(belief.range.link(quantity.p)))

    def _answer(self, quantity: Quantity, ask: Callable[[Any], Any], *, warns: bool = True) -> Any:
        pulse()
        if not (chance := self._never(quantity)):
            return ask(self._belief(quantity))
        try:
            belief = self._belief(quantity)
            belief.never = chance
            answer = ask(belief)
        except UndefinedEstimateError as error:
            raise never.error(quantity, chance) if chance > 1e-9 else error from None
        if warns and chance >= never.NOTED:
            warn(never.warning(quantity, chance))
        return answer

    def _row(self, quantity: Quantity, prob: float) -> dict[str, Any]:
        try:
            row = self._answer(quantity, lambda each: self._summary_row(each, prob), warns=False)
        except InfiniteLifeError as error:
            blank = self._summary_row(self._belief(never.EverFails()), prob)
            return dict.fromkeys(blank, np.nan) | {"note": error.problem}
        if (chance := self._never(quantity)) >= never.NOTED:
            row["note"] = "; ".join(filter(None, [never.note(chance), row["note"]]))
        return row

    def _estimates_to_check(self) -> Iterator[Logs]:
        yield self.central_logs()

    def _cautions_of_priors(self, asked: list[Quantity] | None) -> Iterator[Caution]:
        return iter(())

    def _labels(self, chosen: list[Quantity]) -> list[str]:
        """A parameter goes by its name, unless another of the quantities does."""
        taken = {each.label for each in chosen if not isinstance(each, Parameter)}
        return [
            self.model.label_of(each.label)
            if isinstance(each, Parameter) and each.label in taken
            else each.label
            for each in chosen
        ]

    def _with_life_ratios(
        self, rows: list[dict[str, Any]], chosen: list[Quantity], prob: float
    ) -> list[dict[str, Any]]:
        slopes = getattr(self.model, "slopes", ())
        if not any(quantity.label in slopes for quantity in chosen):
            return rows
        levels = {"life_ratio": 0.5, "ratio_low": (1 - prob) / 2, "ratio_high": (1 + prob) / 2}
        alone = set(slopes) - set(getattr(self.model, "tied_slopes", ()))
        for row, quantity in zip(rows, chosen, strict=True):
            belief = self._belief(quantity) if quantity.label in alone else None
            row |= {k: np.exp(belief.quantile(p)) if belief else np.nan for k, p in levels.items()}
            row["note"] = row.pop("note")
        return rows

    def _noted(self, row: dict[str, Any], quantity: Quantity) -> dict[str, Any]:
        """The summary's row, with a remark if its answer lies past the data."""
        typical: Any = row.get("median", row.get("estimate", row.get("mean")))
        remark = extrapolation(quantity, typical, self.data) or self.model.remark_on(quantity)
        return row | {"note": "; ".join(filter(None, [row["note"], remark]))}

    def _interval(self, belief: Any, prob: float, kind: str) -> tuple[float, float]:
        if kind == "hpd":
            return belief.hpd(prob)
        return belief.quantile((1 - prob) / 2), belief.quantile((1 + prob) / 2)

    def _quantities(self, given: Quantities) -> list[Quantity]:
        return single_quantities(self.model.reported if given is None else given, self.model)

    @quiet
    @working("Computing")
    def _each(self, given: QuantityLike, ask: Callable[[Any], Any]) -> Any:
        quantity = as_quantity(given, self.model)
        self.warn_if_misfit()
        answers = np.array([self._answer(part, ask) for part in quantity.parts()], dtype=float)
        answers = answers.reshape(quantity.shape + answers.shape[1:])
        return answers if answers.ndim else float(answers)

    def _heading(self) -> list[str]:
        return [self.method, self.model.describe(), self.data.describe(), *self.model.notes]

    def __repr__(self) -> str:
        table = as_text(brief(self.summary()))
        cautions = (textwrap.fill(f"Caution: {each}", 88) for each in self.cautions)
        return "\n\n".join(["\n".join(self._heading()), table, *cautions])

    def _repr_html_(self) -> str:
        heading = "<br>".join(map(html.escape, self._heading()))
        table = as_html(brief(self.summary()))
        cautions = (f"<p><b>Caution:</b> {html.escape(each)}</p>" for each in self.cautions)
        return f"<div><p>{heading}</p>{table}{''.join(cautions)}</div>"


def _in_range(name: str, threshold: float, belief: Belief) -> float:
    threshold, low, high = finite_number(name, threshold), belief.range.low, belief.range.high
    if low <= threshold <= high:
        return threshold
    span = f"lies between {low:g} and {high:g}" if high < math.inf else "is never negative"
    fix = "Give a threshold in that range."
    if high < threshold <= 100:
        fix = f"For {threshold:.10g}%, give {name}={threshold / 100:.10g}."
    raise GemcmcError(f"{name}={threshold:.10g} is out of range: {belief.label} {span}.", fix)


def representable(value: float, belief: Belief) -> float:
    """Refuse an estimate that overflowed, and warn of one that underflowed."""
    if not math.isfinite(value):
        raise UndefinedEstimateError(
            f"The estimate for {belief.label} is too large for a float.",
            "Ask for a quantity in the data's own units, such as a B-life or a reliability.",
        )
    is_parameter = isinstance(belief.quantity, Parameter) and belief.quantity.range == "positive"
    if value == 0 and is_parameter and belief.typical() == 0:
        problem = f"{belief.label} is too small for a float, and shows as 0."
        warn(AccuracyWarning(problem, "Read the scale, or a B-life."))
    return value
