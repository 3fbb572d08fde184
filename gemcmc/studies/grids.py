"""Turn what the user wrote for the truth, the sizes and the schemes into experiments."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np

from gemcmc.analyses.fitting import require_model
from gemcmc.families.exponentiated import ExponentiatedWeibull, GeneralizedExponential
from gemcmc.models.model import Model
from gemcmc.numerics.arguments import one_of, whole_number
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.limits import Limit
from gemcmc.studies.experiments import Experiment, Truth
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.priors import Prior, as_prior
from gemcmc.vocabulary.schemes import BuiltIn, Complete, Scheme
from gemcmc.vocabulary.spec import PARAMETERS
from gemcmc.vocabulary.time_scales import LOG_TIME

CELLS = Limit("The number of cells in the grid", 100_000, "Split the study into several.")


def listed(name: str, given: Any) -> list[Any]:
    """One value or several, as a list."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    is_several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    if isinstance(given, set | frozenset):  # their order can change from run to run
        raise GemcmcError(f"{name} is a set, which has no order.", "Give a list.")
    if not (values := list(given) if is_several else [given]):
        raise GemcmcError(f"{name} is empty.", "Give at least one.")
    return values


def truths_and_model(truth: Any, model: Any) -> tuple[list[Truth], Model]:
    """The truths, and the model that analyses the data wherever no other is named."""
    given = listed("truth", truth)
    grids = [_as_grid(each) for each in given]
    if model is None and len(given) == 1 and isinstance(given[0], Model):
        model = given[0]
    elif model is None:
        if any(getattr(each, "time_scale", LOG_TIME) is not LOG_TIME for each in given):
            raise GemcmcError(
                "A truth with a baseline needs a model to analyse it.",
                "Give model=ReversedHazard(...).",
            )
        has_beta = any("beta" in grid for grid in grids)
        model = ExponentiatedWeibull() if has_beta else GeneralizedExponential()
    model, truths = require_model(model), []
    for each, grid in zip(given, grids, strict=True):
        if isinstance(each, Mapping):
            grid = {name: [value] for name, value in model.known.items()} | grid
            if lacking := [name for name in model.free if name not in grid and name != "beta"]:
                raise GemcmcError(
                    f"The truth gives no value for {' or '.join(lacking)}.",
                    "For example: truth={'alpha': [0.5, 2], 'lam': 1}.",
                )
        CELLS.check(math.prod(map(len, grid.values())))
        names, time_scale = (
            [n for n in PARAMETERS if n in grid],
            getattr(each, "time_scale", model.time_scale),
        )
        baseline = None if time_scale is LOG_TIME else time_scale
        for values in product(*(grid[name] for name in names)):
            truths.append(Truth(dict(zip(names, values, strict=True)), baseline))
    return truths, model


def designs(n: Any, schemes: Any) -> list[tuple[int, Scheme]]:
    """Every sample size with every scheme."""
    sizes, plans = listed("n", n), listed("schemes", Complete() if schemes is None else schemes)
    CELLS.check(len(sizes) * len(plans))
    return [checked_design(size, scheme) for size in sizes for scheme in plans]


def checked_design(n: Any, scheme: Any) -> tuple[int, Scheme]:
    if not isinstance(scheme, Scheme):
        raise GemcmcError(
            f"{scheme!r:.80} is not a censoring scheme.",
            "Give an instance such as schemes.Complete() or schemes.TypeII(12).",
        )
    n = whole_number("n", n)
    if isinstance(scheme, BuiltIn):
        scheme.check(n)
    return n, scheme


def experiments(truths: list[Truth], plans: list[tuple[int, Scheme]]) -> list[Experiment]:
    CELLS.check(len(truths) * len(plans))
    return [Experiment(truth, n, scheme) for truth in truths for n, scheme in plans]


def _as_grid(given: Any) -> dict[str, list[float | Prior]]:
    if isinstance(given, Model):
        given = {**given.priors, **given.known}
    elif isinstance(given, Distribution) and not given.shape:
        values = {"alpha": given.alpha, "lam": given.lam, "beta": given.beta}
        given = {name: float(x) for name, x in values.items() if name != "beta" or x != 1}
    if not isinstance(given, Mapping):
        raise GemcmcError(
            f"{given!r:.80} does not describe the true parameters.",
            "Give a mapping such as {'alpha': [0.5, 2], 'lam': 1}, one distribution, or a model "
            "with proper priors.",
        )
    return {
        one_of("A name in truth", name, PARAMETERS): [
            _drawable(name, value) for value in listed(f"The true {name}", values)
        ]
        for name, values in given.items()
    }


def _drawable(name: str, given: Any) -> float | Prior:
    value = as_prior(name, given)
    if isinstance(value, Prior) and not value.is_proper:
        raise GemcmcError(
            f"The true {name} cannot be drawn from {value!r}, which is improper.",
            "Give a number, or a proper prior such as Gamma.from_interval(low, high).",
        )
    return value
