"""Life that depends on conditions: accelerated tests, groups and covariates."""

import copy
from abc import ABC
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gemcmc.models.batches import Batches
from gemcmc.models.model import Model
from gemcmc.models.one_sample import ScaleModel
from gemcmc.numerics.arguments import one_of
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.targets.regression import existence
from gemcmc.targets.regression.choices import Choices, checked_choices
from gemcmc.targets.regression.columns import Column, listed
from gemcmc.targets.regression.conditions import (
    Condition,
    Extent,
    Transform,
    Unconditioned,
    distinct_conditions,
    read_condition,
    transform_of,
)
from gemcmc.targets.regression.coordinates import RegressionCoordinates
from gemcmc.targets.regression.design import INTERCEPT, Design
from gemcmc.targets.regression.formula import parse_formula
from gemcmc.targets.regression.learning import Learnt
from gemcmc.targets.regression.likelihood import RegressionLikelihood
from gemcmc.targets.regression.parameters import Parameters
from gemcmc.targets.regression.predictor import LastMatrices
from gemcmc.targets.regression.spec import RegressionSpec
from gemcmc.targets.regression.target import RegressionTarget
from gemcmc.vocabulary.distributions import Distribution, ScaledDistribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import Prior
from gemcmc.vocabulary.quantities import Quantity
from gemcmc.vocabulary.spec import Logs


@dataclass(frozen=True)
class LifeRatio(Quantity):
    """The factor by which one unit more of a term multiplies every life."""

    coefficient: str
    range = "positive"

    def log_value(self, law: Distribution) -> Any:
        return law.log_of(self.coefficient)

    @property
    def label(self) -> str:
        return f"life ratio of {self.coefficient}"


class Regression(RegressionSpec, Model, ABC):
    """A family whose log scale is linear in a formula's terms.

    A positive coefficient means a longer life. Ask a fit about life with `fit.at(...)`.

    `center` and `scale` use the mean and sd of the fitted units. A fit's model keeps those, the
    levels and the default priors of its first data, also when it is fitted to other data. Levels
    that are all numbers sort as numbers, and a pandas categorical's own order plays no part.

    Args:
        family: A scale family, such as `gm.families.Weibull()`, with the priors of its shapes.
        formula: The terms, such as `"arrhenius(temp_c) + log(voltage) + design"`.
        coefficients: None for weak priors that are free of units, `"flat"`, or a mapping from a
            coefficient or a term to its prior or its known value. `"Intercept"`, which is
            otherwise flat, also takes `LifePrior(p, prior, at=condition)`.
        shape: A formula for the log of the family's last shape. The family's prior then holds at
            the centre of the tested conditions.
        batch: The column of lots, each of which has a random effect on log scale.
        batch_sd: The prior of those effects' sd, or its known value. The default is an exponential
            with the mean 0.5.

    Attributes:
        terms, shape_terms: The two formulas, as given.
        coefficients: On a fit's model, the names of all the coefficients.
        slopes: Those of log scale that are not intercepts.
        tested: Each column's tested range (`low`, `high`) or its `levels`.
        condition: The condition of `fit.at(...)`, or None.
    """

    condition: Condition | None = None
    _rows: Sequence[tuple[Any, float]] = ()  # each design's row and offset at the condition

    def __new__(cls, *given: Any, batch: Any = None, batch_sd: Any = None, **options: Any) -> Any:
        if batch is None and batch_sd is None:
            return super().__new__(cls)
        return Batches(cls(*given, **options), batch, batch_sd)

    def __init__(
        self,
        family: Any,
        formula: str = "1",
        *,
        coefficients: Mapping[str, Any] | str | None = None,
        shape: str | None = None,
        batch: str | None = None,
        batch_sd: Any = None,
    ) -> None:
        _require_scale_family(family)
        self._family, self.standard = family, family.standard
        self._formulas = [parse_formula(formula)]
        if shape is not None:
            self._formulas.append(parse_formula(shape))
            _require_varying_shape(family, self._formulas[1])
        self.columns = tuple(dict.fromkeys(n for each in self._formulas for n in each.columns))
        self.is_one_population = not self.columns
        self._choices: Choices = checked_choices(coefficients)
        self._learnt: Learnt | None = None
        self._extent: Extent | None = None
        self._last = LastMatrices()
        self._assign()

    @property
    def family(self) -> ScaleModel:
        return self._family

    @property
    def terms(self) -> str:
        return self._formulas[0].text

    @property
    def shape_terms(self) -> str | None:
        return self._formulas[1].text if self._formulas[1:] else None

    @property
    def title(self) -> str:  # type: ignore[override]
        return f"{self.family.title} regression"

    @property
    def formula(self) -> str:  # type: ignore[override]
        text = f"{self.standard.formula}, with log(scale) ~ {self.terms}"
        if self.shape_terms is None:
            return text
        return f"{text} and log({[*self.standard.shapes][-1]}) ~ {self.shape_terms}"

    @property
    def design(self) -> Design:
        return self._fixed().life.design

    @property
    def shape_design(self) -> Design | None:
        return self._fixed().varying and self.varying.design  # type: ignore[return-value, union-attr]

    @property
    def coefficients(self) -> tuple[str, ...]:
        return tuple(name for each in self._fixed().predictors for name in each.coefficients)

    @property
    def slopes(self) -> tuple[str, ...]:
        design = self.design
        return tuple(name for at, name in enumerate(design.names) if at not in design.intercepts)

    @property
    def tied_slopes(self) -> tuple[str, ...]:
        """Those whose terms change only with others, so that they have no life ratio."""
        design = self.design
        return tuple(n for n in self.slopes if not design.changes_alone(design.names.index(n)))

    @property
    def tested(self) -> Mapping[str, Column]:
        return self._extent.columns if self._extent else self.design.columns

    @property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        if not (self.condition and self._extent):
            return ()
        return self._extent.notes(self.condition, self._rows[0][0])

    @property
    def reported(self) -> tuple[str, ...]:
        if self._learnt is None:
            return self.free
        shapes = [name for name in self.standard.shapes if name not in self.known]
        if self.condition:
            return (*shapes, "scale")
        shapes = [name for name in shapes if name in self.common_shapes]
        fitted = [name for name in self.coefficients if name not in self.known]
        return tuple(dict.fromkeys([*shapes, *fitted, *self.free]))

    @property
    def names(self) -> tuple[str, ...]:
        names = (*self.defaults, *self.reported, *(self.coefficients if self._learnt else ()))
        if self.condition is not None:
            names += (*self.standard.shapes, "scale", *self.standard.derived)
        return tuple(dict.fromkeys(names))

    def range_of(self, name: str) -> str:
        return self._ranges.get(name) or self.standard.ranges.get(name, "positive")

    def life_ratio(self, coefficient: str) -> Quantity:
        """exp(coefficient): by how much one unit more of its term multiplies every life."""
        return LifeRatio(one_of("The coefficient", coefficient, self.design.names))

    def conditions(self, data: Lifetimes) -> tuple[list[Condition], Any]:
        """The distinct conditions in the data, sorted, and the position of each row's."""
        first, index = distinct_conditions(data, self.columns)
        tested = self.tested
        values = {n: map(tested[n].value, data.covariates[n][first].tolist()) for n in self.columns}
        return [{name: next(each) for name, each in values.items()} for _ in first], index

    def transform(self, column: str) -> Transform:
        """The axis on which the relation with a numeric column is straight."""
        return transform_of(self._formulas[0], one_of("The column", column, self.columns))

    def with_formulas(self, formula: str | None = None, shape: str | None = None) -> Self:
        """A new model with the same family and priors. A formula that is left out stays."""
        arguments = self._arguments()
        arguments.update(formula=formula or self.terms, shape=shape or self.shape_terms)
        return type(self)(**arguments)

    def with_priors(self, priors: Mapping[str, Prior]) -> Self:
        changed = copy.copy(self)
        priors = {name: prior for name, prior in priors.items() if name in self.priors}
        shapes, changed._choices = self._parameters.restated(priors)
        changed._family = self.family.with_priors(shapes)
        changed._assign()
        return changed

    @quiet
    def for_data(self, data: Lifetimes) -> Self:
        """Only the first data fix the levels, the transforms and the default priors."""
        fixed = copy.copy(self)
        if self._learnt is None:
            fixed._last = LastMatrices()
            fixed._learnt = Learnt.from_data(self._formulas, self._choices, data, fixed._last)
            fixed._assign()
        fixed._extent = Extent.of(fixed.design.columns, fixed.matrices(data)[0], data)
        return fixed if self.columns else fixed.at({})

    @quiet
    def at(self, condition: Mapping[str, Any]) -> Self:
        view = copy.copy(self)
        if isinstance(condition, Mapping):
            condition = {**(self.condition or {}), **condition}
        view.condition = read_condition(condition, self.tested)
        view._rows = [each.design.row(view.condition) for each in self.predictors]
        return view

    @property
    def whole(self) -> Self:
        if not self.condition:
            return self
        whole = copy.copy(self)
        whole.condition, whole._rows = None, ()
        return whole

    @quiet
    def law(self, logs: Logs) -> Distribution:
        life, shape = self._fixed().life_coefficients(logs), self.shape_coefficients(logs)
        named = {name: self.log_of(name, logs) for name in self.defaults}
        for predictor, values in zip(self.predictors, (life, shape), strict=False):
            named = dict(zip(predictor.coefficients, values, strict=True)) | named  # type: ignore[arg-type]
        size = np.broadcast_shapes(*map(np.shape, named.values()))
        law: Distribution = Unconditioned(size, self.tested)
        if self.condition is not None:
            (row, offset), *shape_rows = self._rows
            log_scale = np.broadcast_to(np.tensordot(row, life, 1) + offset, size)
            shapes = self.shapes_at(logs, shape_rows[0][0] if shape_rows else None)
            law = ScaledDistribution(self.standard, log_scale, shapes)
        return law.named(named, {name: self.range_of(name) for name in named})

    def family_law(self, logs: Logs) -> Distribution:
        """The family's law at scale 1, with the shapes of the condition or of the test's centre."""
        row = None
        if self.varying is not None:
            row = self._rows[1][0] if self.condition is not None else self._parameters.centre
        return ScaledDistribution(self.standard, 0.0, self.shapes_at(logs, row))

    def population(self, data: Lifetimes) -> Lifetimes | None:
        """The rows that were tested at the condition, if there are any."""
        if self.condition is None:
            return data if self.is_one_population else None
        same = np.ones(len(data.lower), dtype=bool)
        for name, value in self.condition.items():
            same &= self.tested[name].matches(data.covariates[name], value)
        return data.take(same) if same.any() else None

    def likelihood(self, data: Lifetimes) -> RegressionLikelihood:
        return RegressionLikelihood(self, data)

    @quiet
    def coordinates(self, data: Lifetimes, priors: Mapping[str, Prior]) -> RegressionCoordinates:
        return RegressionCoordinates(self, data, priors)

    def target(self, data: Lifetimes) -> RegressionTarget:
        return RegressionTarget(**vars(super().target(data)))

    def likelihood_target(self, data: Lifetimes) -> RegressionTarget:
        return RegressionTarget(**vars(super().likelihood_target(data)))

    def require_proper_posterior(self, data: Lifetimes) -> None:
        existence.require_proper_posterior(self, data)

    def require_room_for_mle(self, data: Lifetimes) -> None:
        existence.require_room_for_mle(self, data)

    def describe_call(self, replaced: Mapping[str, Prior] | None = None) -> str:
        arguments = (self.with_priors(replaced) if replaced else self)._arguments()
        family = arguments.pop("family")
        # Without its scale, which a regression would refuse.
        choices = {**family.priors, **family.known}
        shapes = [family._keyword(name, choices[name]) for name in self.standard.shapes]
        call = f"{family.constructor}({', '.join([*family._positional(), *shapes])})"
        words = [call, repr(arguments.pop("formula"))]
        words += [f"{name}={value!r}" for name, value in arguments.items() if value is not None]
        return f"Regression({', '.join(words)})"

    def record(self) -> dict[str, Any]:
        learnt = self._learnt and self._learnt.record()
        return self._arguments() | {"learnt": learnt, "condition": self.condition}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        arguments = dict(record)
        learnt, condition = arguments.pop("learnt", None), arguments.pop("condition", None)
        model = cls(**arguments)
        if learnt is not None:
            model._learnt = Learnt.from_record(model._formulas, learnt)
            model._assign()
        return model if condition is None else model.at(condition)

    def _arguments(self) -> dict[str, Any]:
        return {
            "family": self.family,
            "formula": self.terms,
            "coefficients": self._choices,
            "shape": self.shape_terms,
        }

    def _assign(self) -> None:
        """Name the parameters and give each its prior. Before any data, only some are known."""
        found = self._parameters = Parameters(self.family, self._choices, self._learnt)
        self.defaults, self.priors, self.known = found.defaults, found.priors, found.known
        self._ranges = found.ranges
        if self._learnt is not None:
            self.life, self.varying, self.anchor_life = found.life, found.varying, found.anchor_life

    def _fixed(self) -> Self:
        if self._learnt is None:
            raise GemcmcError(
                "A regression's coefficients depend on its data, and it has seen none.",
                "Use the model of a fit, or model.for_data(data).",
            )
        return self


Regression.register(Batches)


def _require_scale_family(family: Any) -> None:
    if not isinstance(family, ScaleModel):
        what = f"the class {family.__name__}" if isinstance(family, type) else f"{family!r:.80}"
        raise GemcmcError(
            f"A regression needs a scale family, not {what}.",
            "Give one such as gm.families.Weibull(), with its brackets. To add failure modes or "
            "a limited fraction, put the regression inside them.",
            "Choose another --model.",
        )
    if family.has_own_location:
        raise GemcmcError(
            f"The family has its own {family.location}, but in a regression the formula sets the "
            "scale.",
            f"Leave it out, and give coefficients={{{INTERCEPT!r}: prior}}, or there a "
            "gm.LifePrior(0.1, prior, at={...}) for the life at a stated condition.",
            "Leave it out, and give a prior with --life-prior or --coefficient.",
        )


def _require_varying_shape(family: ScaleModel, formula: Any) -> None:
    shapes = list(family.standard.shapes)
    if not shapes or shapes[-1] in family.known:
        reason = f"{shapes[-1]} is known" if shapes else f"the {family.title} has no shape"
        raise GemcmcError(
            f"The shape cannot have a formula: {reason}.",
            "Leave out shape=.",
            "Leave out --shape-formula.",
        )
    if names := [f.name for f in formula.factors if "eyring" in dict(f.calls())]:
        raise GemcmcError(f"{listed(names)} is a relation for life.", "Use arrhenius for a shape.")
