"""A regression's parameters, and the prior or the known value of each."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.targets.regression.choices import Choices, by_coefficient
from gemcmc.targets.regression.columns import label
from gemcmc.targets.regression.conditions import read_condition
from gemcmc.targets.regression.design import INTERCEPT, Design
from gemcmc.targets.regression.learning import Learnt
from gemcmc.targets.regression.predictor import Predictor, prefixed
from gemcmc.vocabulary.priors import Flat, Gamma, LifePrior, Normal, Prior

# Besides the family's own, these are the names of the models that can hold a regression.
_RESERVED = ("scale", "fraction", "batch_sd")


class Parameters:
    """Before any data, only the shapes, the intercept and what the user named are listed.

    Attributes:
        centre: The shape's design row at the centre of the test.
    """

    life: Predictor
    varying: Predictor | None = None
    anchor_life: tuple[float, float, Floats | None] | None = None
    centre: Floats | None = None

    def __init__(self, family: Any, choices: Choices, learnt: Learnt | None) -> None:
        self.defaults: dict[str, Prior] = {}
        self.priors: dict[str, Prior] = {}
        self.known: dict[str, float] = {}
        self.ranges: dict[str, str] = {}
        self._family, self._choices, self._learnt = family, choices, learnt
        self._shapes: dict[str, str] = {}  # the family's shape whose prior a parameter has
        self._lives: dict[str, LifePrior] = {}
        shapes = list(family.standard.shapes)
        if learnt is None:
            self._add_without_data(shapes)
            return
        designs, self.centre = learnt.designs, learnt.centre
        _require_own_names(designs, {*family.names, *family.standard.derived, *shapes, *_RESERVED})
        self._chosen = by_coefficient(choices, designs)
        for shape in shapes[: -1 if designs[1:] else None]:
            self._add_shape(shape, shape)
        self.life = self._add_design(learnt, 0, None)
        if designs[1:]:
            self.varying = self._add_design(learnt, 1, shapes[-1])
        if not self.priors:
            raise GemcmcError(
                "Every parameter is known, so there is nothing to estimate.", "Leave one free."
            )

    def restated(self, priors: Mapping[str, Prior]) -> tuple[dict[str, Prior], Choices]:
        """The priors of the family's shapes, and the choices, that give parameters these priors."""
        shapes = {self._shapes[name]: p for name, p in priors.items() if name in self._shapes}
        changed: dict[str, Any] = {}
        for name, prior in priors.items():
            if name in self._lives:
                changed[INTERCEPT] = replace(self._lives[name], prior=prior)
            elif name not in self._shapes:
                changed[name] = prior
        return shapes, self._chosen | changed if changed else self._choices

    def _add(self, name: str, range: str, default: Prior, choice: Any) -> str:
        self.defaults[name], self.ranges[name] = default, range
        choice = default if choice is None else choice
        if isinstance(choice, Prior):
            self.priors[name] = choice
        else:
            self.known[name] = choice
        return name

    def _add_shape(self, name: str, shape: str) -> str:
        family, self._shapes[name] = self._family, shape
        choice = family.priors.get(shape) or family.known[shape]
        return self._add(name, family.range_of(shape), family.defaults[shape], choice)

    def _add_life(self, name: str, life: LifePrior) -> str:
        self._lives[name] = life
        return self._add(name, "positive", Gamma.jeffreys(), life.prior)

    def _add_without_data(self, shapes: list[str]) -> None:
        for shape in shapes:
            self._add_shape(shape, shape)
        self._chosen = self._choices if isinstance(self._choices, dict) else {}
        for name, choice in ({INTERCEPT: None} | self._chosen).items():
            if isinstance(choice, LifePrior):
                self._add_life(choice.label, choice)
            else:
                self._add(name, "real", Flat(), choice)

    def _add_design(self, learnt: Learnt, which: int, shape: str | None) -> Predictor:
        design, names = learnt.designs[which], prefixed(learnt.designs)[which]
        parameters, anchor = list(names), None
        for at, name in enumerate(names):
            choice, self.ranges[name] = self._chosen.get(name), "real"
            if isinstance(choice, LifePrior):
                condition = read_condition(choice.at or {}, design.columns)
                (anchor, offset), *rows = (each.row(condition) for each in learnt.designs)
                log_hazard = float(np.log(-np.log1p(-choice.p)))
                self.anchor_life = log_hazard, offset, rows[0][0] if rows else None
                where = ", ".join(f"{column}={label(value)}" for column, value in condition.items())
                parameters[at] = self._add_life(choice.label + f"[{where}]" * bool(where), choice)
            elif at not in design.intercepts:
                self._add(name, "real", Normal(mean=0, sd=learnt.sds[name]), choice)
            elif shape is None or choice is not None:
                self._add(name, "real", Flat(), choice)
            elif design.has_intercept:
                anchor, parameters[at] = learnt.centre, self._add_shape(f"{shape}[centre]", shape)
            else:
                parameters[at] = self._add_shape(f"{shape}[{design.names[at]}]", shape)
        is_unused = shape not in self._shapes.values()
        if shape and is_unused and self._family.priors[shape] != self._family.defaults[shape]:
            raise GemcmcError(
                f"The family's prior on {shape} would not be used: the shape's formula has no "
                "intercept, or the intercept has a prior of its own.",
                "Give only one of the two.",
            )
        return Predictor(design, names, tuple(parameters), anchor)


def _require_own_names(designs: Any, taken: set[str]) -> None:
    names = [name for each in prefixed(designs) for name in each]
    life: Design = designs[0]
    if not life.has_intercept:
        taken = taken | {INTERCEPT}
    for name, times in Counter(names).items():
        if name in taken or times > 1:
            column = name if name.isidentifier() else f"`{name}`"
            raise GemcmcError(
                f"The coefficient of {name!r:.60} would have the name of another parameter.",
                f"Write I({column}) in the formula, or rename the column.",
            )
