"""What the sweep asks of a fit, and the same questions put to the independent posterior."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

import gemcmc as gm
from validation.wider.posterior import Point, Posterior


class Question(NamedTuple):
    """`is_below` says, at each point, whether the quantity is below a value on its linked scale."""

    label: str
    view: Callable[[Any], Any]
    quantity: Any
    is_below: Callable[[Point, float], Any]


def values_of(posterior: Posterior, log_of: Callable[[str], Any]) -> np.ndarray:
    """The product's parameters as the independent posterior's, with a row for each point."""
    columns = []
    for life in posterior.lives:
        last = [*life.law.shapes][-1:] if life.part.shape_term else []
        for name in life.free:
            log = np.ravel(log_of(life.part.prefix + name + "[centre]" * (name in last)))
            columns.append(_logit(log) if name == "fraction" else log)
    return np.column_stack(columns)


def questions(posterior: Posterior, point: Point, rng: np.random.Generator) -> Iterator[Question]:
    """`point` holds the draws, which only choose an age at which the reliability is in doubt."""
    problem, first = posterior.problem, posterior.lives[0]
    for life in posterior.lives:
        for name in life.free:
            if not (life.part.shape_term and name in life.law.shapes):
                yield _about_parameter(life.part.prefix + name, name == "fraction")

    def condition(point: Point, lot: str | None = None) -> dict[str, Any]:
        if problem.kind != "batches":
            return problem.use
        new = {"effect": rng.standard_normal(point["Intercept"].shape)}
        return problem.use | ({"lot": lot} if lot else new)

    def in_use(fit: Any, **lot: str) -> Any:
        return fit.at(problem.use | lot) if first.part.formula else fit

    def about_reliability(label: str, view: Any, lot: Any = None, without: Any = None) -> Question:
        def is_below(point: Point, linked: float) -> Any:
            return -np.log(-posterior.log_sf(point, condition(point, lot), age, without)) < linked

        return Question(label, view, gm.Reliability(age), is_below)

    def b10_is_below(point: Point, log_age: float) -> Any:
        return posterior.log_sf(point, condition(point), np.exp(log_age)) < np.log(0.9)

    def incidence_is_below(point: Point, linked: float) -> Any:
        if "incidence" not in point:  # an integral at every point, so it is kept
            point["incidence"] = posterior.log_failing(point, problem.use, mode, 0.0, age)
        return -np.log(-point["incidence"]) < linked

    shift = np.median(
        first.log_scale(point, problem.use)
        - first.log_scale(point, problem.columns).mean(axis=1, keepdims=True)
    )
    age = float(np.median(np.where(problem.lower > 0, problem.lower, problem.upper)))
    age *= float(np.exp(np.clip(shift, -200, 200)))
    yield about_reliability("reliability", in_use)
    yield Question("B10", in_use, gm.Quantile(0.1), b10_is_below)
    if problem.kind == "batches":
        yield about_reliability("reliability of one lot", lambda fit: in_use(fit, lot="A"), lot="A")
    if problem.kind == "modes":
        mode = first.part.mode
        yield about_reliability("without a mode", lambda f: in_use(f).without(mode), without=mode)
        if problem.seed % 4 == 0:
            yield Question("incidence", in_use, gm.Incidence(mode, age), incidence_is_below)
    if problem.kind == "regression" and not first.part.shape_term:
        tested = {name: column[0].item() for name, column in problem.columns.items()}
        yield Question(
            "acceleration",
            lambda fit: gm.contrast(in_use(fit), fit.at(tested)),
            gm.Ratio(gm.Quantile(0.5)),
            lambda point, log: (
                first.log_scale(point, problem.use) - first.log_scale(point, tested) < log
            ),
        )


def _about_parameter(name: str, is_fraction: bool) -> Question:
    def is_below(point: Point, linked: float) -> Any:
        return point[name] < (_logit(linked) if is_fraction else linked)

    return Question(name, lambda fit: fit, name, is_below)


def _logit(linked: Any) -> Any:
    """From the product's -log(-log p)."""
    return -np.exp(-linked) + linked - np.log(special.exprel(-np.exp(-linked)))
