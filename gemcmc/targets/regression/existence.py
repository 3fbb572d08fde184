"""When a regression has no MLE or no posterior, and which terms or levels are the reason."""

from typing import Any, NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import (
    GemcmcError,
    GemcmcWarning,
    ImproperPosteriorError,
    UndefinedEstimateError,
    warn,
)
from gemcmc.numerics.logmath import quiet
from gemcmc.targets.existence import warn_if_no_rule_decides
from gemcmc.targets.regression import shape_rules
from gemcmc.targets.regression.algebra import lengths
from gemcmc.targets.regression.columns import listed, shown
from gemcmc.targets.regression.evidence import Evidence, Wanted
from gemcmc.targets.regression.programmes import free_direction
from gemcmc.targets.regression.spec import RegressionSpec
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import Normal

_PRIOR_ON_LIFE = (
    "Give the life at some condition a prior, and use sample(): "
    "coefficients={'Intercept': gm.LifePrior(0.1, prior, at={...})}.",
    "Give the life at some condition a prior with --life-prior.",
)


class _Runaway(NamedTuple):
    """A direction in the coefficients along which the likelihood never falls to 0."""

    cause: str
    terms: list[str]
    moves_all: bool


@quiet
def require_room_for_mle(model: RegressionSpec, data: Lifetimes) -> None:
    evidence = Evidence(model, data)
    _require_distinct(evidence, None, UndefinedEstimateError)
    if found := _runaway(evidence, None, evidence.has_floor):
        bound = "gives a bound under the default priors."
        raise UndefinedEstimateError(
            f"{found.cause}, so there is no maximum likelihood estimate of {listed(found.terms)}.",
            *(
                _PRIOR_ON_LIFE
                if found.moves_all
                else (f"sample() {bound}", f"--method auto {bound}")
            ),
        )
    for part in shape_rules.parts(evidence):
        shape_rules.require_scatter(evidence, part)


@quiet
def require_proper_posterior(model: RegressionSpec, data: Lifetimes) -> None:
    """Raise if it is improper, and warn where only a default prior keeps it from being so."""
    evidence = Evidence(model, data)
    _require_distinct(evidence, evidence.is_flat, ImproperPosteriorError)
    has_floor = evidence.has_floor & ~(evidence.has_power_tail & (data.entry > 0))
    found = _runaway(evidence, lambda name: model.is_weak(name, model.priors), has_floor)
    if found and (flat := _runaway(evidence, evidence.is_flat, has_floor)):
        raise _improper(model, flat)
    shape_rules.require_no_ridge(evidence)
    warn_if_no_rule_decides(model)
    doubts = [shape_rules.judge(evidence, part) for part in shape_rules.parts(evidence)]
    if found:
        doubts.append(
            GemcmcWarning(
                f"{found.cause}, so the data limit {listed(found.terms)} on one side only. The "
                "default prior sets the other side, and with it every estimate that depends on it.",
                "Use only the bound on the data's side, as a rough one, or give your own prior.",
            )
        )
    for doubt in filter(None, doubts):
        warn(doubt)


def _require_distinct(evidence: Evidence, wanted: Wanted, error: type[GemcmcError]) -> None:
    model = evidence.model
    for predictor, matrix in zip(model.predictors, model.matrices(evidence.data), strict=True):
        predictor.require_distinct(matrix, evidence.chosen(predictor, wanted), error)


def _improper(model: RegressionSpec, found: _Runaway) -> ImproperPosteriorError:
    terms = listed(found.terms)
    problem = f"{found.cause}, so with a flat prior on {terms} the posterior is improper."
    if found.moves_all:
        return ImproperPosteriorError(problem, *_PRIOR_ON_LIFE)
    if any(isinstance(model.defaults.get(name), Normal) for name in found.terms):
        fix = "Leave the slopes their default priors, which give a bound."
    else:
        fix = "Keep the intercept in the formula: the slopes' default priors then give a bound."
    return ImproperPosteriorError(problem, fix)


def _runaway(evidence: Evidence, wanted: Wanted, has_floor: Any) -> _Runaway | None:
    columns, floor, ceiling = evidence.columns(wanted), has_floor, evidence.has_ceiling
    found = free_direction(columns, floor & ceiling, floor & ~ceiling, ceiling & ~floor)
    if found is None:
        return None
    life, direction = evidence.model.life, columns.turn @ found
    moves = evidence.matrix.values @ direction
    moves[np.abs(moves) < 1e-6 * np.abs(moves).max()] = 0.0
    sizes = np.abs(direction) * lengths(evidence.matrix.factor)
    terms = np.flatnonzero(sizes > 1e-6 * sizes.max()).tolist()
    terms = [at for at in terms if life.design.term_of(at)] or terms  # the intercept only follows
    moves_all = not (floor.any() and ceiling.any())
    return _Runaway(_cause(evidence, moves), [life.coefficients[at] for at in terms], moves_all)


def _cause(evidence: Evidence, moves: Floats) -> str:
    design, failed = evidence.model.life.design, evidence.has_ceiling
    names, rise, fall = design.formula.columns, moves > 0, moves < 0
    if not failed.any():
        return "No unit failed"
    if not evidence.has_floor.any():
        return "Every unit had failed when it was first inspected"
    if (late := fall & evidence.has_floor).any():
        late = late | fall & (evidence.data.entry > 0)
        return f"Every unit{evidence.where(late, names)} entered late, and the tail is like a power"
    if rise.any() and fall.any():
        return "The formula can part the units that had failed from those that had not"
    if fall.any():
        return f"Every unit{evidence.where(fall, names)} had failed when it was first inspected"
    for name, values in evidence.data.covariates.only(names).items():
        if design.columns[name].levels is None and np.ptp(values) and not np.ptp(values[failed]):
            return f"Every failure has {name} = {shown(values[failed][0])}"
    return f"No unit{evidence.where(rise, names)} failed"
