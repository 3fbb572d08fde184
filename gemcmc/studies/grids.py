"""Turn what the user wrote for the truth, the sizes and the schemes into experiments."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from gemcmc.analyses.fitting import require_model
from gemcmc.families.implied import default_model, model_and_values
from gemcmc.models import simulation
from gemcmc.models.model import Model
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.limits import Limit
from gemcmc.studies.experiments import Experiment, Truth
from gemcmc.vocabulary.covariates import Covariates
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.schemes import Complete, Scheme

CELLS = Limit("The number of cells in the grid", 100_000, "Split the study into several.")


class Plan(NamedTuple):
    units: Covariates
    scheme: Scheme
    design_number: int | None = None


def listed(name: str, given: Any) -> list[Any]:
    """One value or several, as a list."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    is_several = isinstance(given, Iterable) and not (isinstance(given, str) or is_table(given))
    if isinstance(given, set | frozenset):  # their order can change from run to run
        raise GemcmcError(f"{name} is a set, which has no order.", "Give a list.")
    if not (values := list(given) if is_several else [given]):
        raise GemcmcError(f"{name} is empty.", "Give at least one.")
    return values


def is_table(given: Any) -> bool:
    return isinstance(given, Mapping) or hasattr(given, "columns")


def plans(n: Any, design: Any, schemes: Any) -> list[Plan]:
    """Every design with every sample size and every scheme."""
    designs, sizes = listed("design", design), listed("n", n)
    chosen = listed("schemes", Complete() if schemes is None else schemes)
    CELLS.check(len(designs) * len(sizes) * len(chosen))
    return [
        checked_plan(size, each, scheme, number if len(designs) > 1 else None)
        for (number, each), size, scheme in product(enumerate(designs, 1), sizes, chosen)
    ]


def checked_plan(n: Any, design: Any, scheme: Any, number: int | None) -> Plan:
    units = simulation.units_of(n, design)
    return Plan(units, simulation.require_scheme(scheme, units.rows), number)


def experiments(
    truth: Any, model: Any, plans: list[Plan], at: Any = None
) -> tuple[list[Experiment], Model]:
    """Every truth with every plan, and the model that analyses them wherever no other is named."""
    given = [_model_and_grid(each) for each in listed("truth", truth)]
    if model is None:
        is_model = isinstance(listed("truth", truth)[0], Model) and len(given) == 1
        model = given[0][0] if is_model else default_model(given)
    model, found = require_model(model), []
    for own, grid in given:
        by_plan = [list(_truths(own or model, grid, plan, len(plans))) for plan in plans]
        for truths in zip(*by_plan, strict=True):
            for each, (units, scheme, number) in zip(truths, plans, strict=True):
                found.append(Experiment(each, units.rows, scheme, units or None, number, at))
        CELLS.check(len(found))
    if at is not None and found[0].asked_of(source := found[0].truth.model) is source:
        found[0].fixed(model).at(at)  # refuses, unless the analysis has conditions
    return found, model


def _model_and_grid(given: Any) -> tuple[Model | None, Mapping[str, Any] | None]:
    """A model alone is its own truth; a mapping alone is about the study's model."""
    if isinstance(given, Model):
        return given, None
    if isinstance(given, Mapping):
        return None, given
    if isinstance(given, Distribution) and not given.shape and (found := model_and_values(given)):
        return found
    raise GemcmcError(
        f"{given!r:.80} does not describe the true parameters.",
        "Give a mapping from each parameter to its values, the distribution of one family, or a "
        "model with proper priors.",
    )


def _truths(
    model: Model, grid: Mapping[str, Any] | None, plan: Plan, plans: int
) -> Iterator[Truth]:
    model = simulation.for_units(model, plan.units, grid or ())
    source, names = simulation.source_of(model, grid := model.priors if grid is None else grid)
    given = (listed(f"The true {name}", {**model.known, **grid}[name]) for name in names)
    axes = [
        [simulation.true_value(source, name, value) for value in values]
        for name, values in zip(names, given, strict=True)
    ]
    CELLS.check(math.prod(map(len, axes)) * plans)
    for values in product(*axes):
        yield Truth(source, dict(zip(names, values, strict=True)))
