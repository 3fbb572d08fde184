"""Sort what a plot was given into fits and sets of data."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from gemcmc.analyses.classical import PointEstimate
from gemcmc.analyses.paired_models import SIDES, Paired
from gemcmc.numerics.errors import GemcmcError
from gemcmc.plots.conditions import By, Conditions, is_by_condition, views_of, words
from gemcmc.plots.fits import Fit
from gemcmc.plots.observed import Observed
from gemcmc.results.base import Result
from gemcmc.results.exact import ExactPosterior
from gemcmc.results.lindley import LindleyApproximation
from gemcmc.results.maximum_likelihood import MaximumLikelihood
from gemcmc.results.samples import Samples
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes, as_lifetimes
from gemcmc.vocabulary.spec import ModelSpec

_LABELS = {
    Samples: "Bayes, by sampling",
    ExactPosterior: "exact Bayes",
    LindleyApproximation: "Lindley",
    MaximumLikelihood: "MLE",
    Result: "fit",
    PointEstimate: "classical estimate",
    Distribution: "distribution",
    Lifetimes: "data",
}


def named(given: Any) -> dict[str, Any]:
    """One thing, a list or a mapping, by label. Bare times count as one thing."""
    if isinstance(given, Mapping):
        labels, things = list(map(str, given)), list(given.values())
    else:
        kinds = (*_LABELS, ModelSpec)
        is_list = isinstance(given, list | tuple) and any(isinstance(g, kinds) for g in given[:2])
        things = list(given) if is_list else [given]
        labels = _labels(things)
    if not things:
        raise GemcmcError("There is nothing to plot: the mapping is empty.", "Give a result.")
    return {
        f"{label} {index + 1}" if labels.count(label) > 1 else label: thing
        for index, (label, thing) in enumerate(zip(labels, things, strict=True))
    }


def _labels(things: list[Any]) -> list[str]:
    """A view's own name; or else the model's, if the models differ; or else the engine's."""
    models = [thing.model if isinstance(thing, Result) else None for thing in things]
    do_differ = len({model.title for model in models if model}) > 1
    return [
        (model and (_name_of_view(model) or model.title * do_differ))
        or next((label for kind, label in _LABELS.items() if isinstance(thing, kind)), "data")
        for thing, model in zip(things, models, strict=True)
    ]


def _name_of_view(model: ModelSpec) -> str:
    acting = getattr(model, "acting", ())
    modes = f"{' and '.join(acting)} alone" if acting != model.modes else "system" * bool(acting)
    return ", ".join(filter(None, [modes, words(model.condition or {})]))


def fits_and_data(
    given: Any, plot: str, *, needs_fit: bool = True, at: Conditions = None, by: By = None
) -> tuple[list[Fit], list[Observed]]:
    """The fits, and each distinct set of data. A bare distribution is held against the first."""
    fits: list[Fit] = []
    seen: list[Observed] = []

    def observed(data: Lifetimes | None, label: str) -> Observed | None:
        if data is None:
            return None
        same = next((each for each in seen if each.data is data or each.data == data), None)
        seen.extend([] if same else [Observed(data, label)])
        return same or seen[-1]

    things = named(_sides(given))
    for label, thing in things.items():
        if isinstance(thing, ModelSpec):
            raise GemcmcError(
                f"plots.{plot} was given a model that has not been fitted.",
                "Give it a result, such as that of model.sample(data).",
            )
        if isinstance(thing, Distribution):
            fits.append(Fit(label, _single(thing)))
        elif isinstance(thing, PointEstimate):
            fits.append(Fit(label, thing, observed(thing.data, label)))
        elif isinstance(thing, Result):
            for fit in _curves_of(Fit(label, thing), plot, at, by, len(things) > 1):
                assert fit.result
                data = fit.result.model.population(thing.data) if fit.shows_data else None
                fits.append(replace(fit, observed=observed(data, fit.label)))
        else:
            observed(as_lifetimes(thing), label)
    has_result = any(fit.result for fit in fits)
    is_chosen = any(is_by_condition(thing, at, by) for thing in things.values())
    if (at is not None or by is not None) and not is_chosen:
        raise GemcmcError(
            "at= and by= choose conditions of a regression, and there is none to choose them for.",
            "Give the result of gm.Regression itself. For separate fits, give {label: fit}.",
        )
    if not (seen or has_result) or (needs_fit and not fits):
        raise GemcmcError(
            f"plots.{plot} needs {'a fit' if seen else 'data'} as well.",
            "Give a result, such as that of model.sample(data), or [data, distribution].",
        )
    for index, fit in enumerate(fits):
        own = seen[0] if seen and isinstance(fit.source, Distribution) else fit.observed
        fits[index] = replace(fit, observed=own, age=own.age if own else 0.0)
    return fits, seen


def _sides(given: Any) -> Any:
    """A contrast is drawn as the two fits that it compares."""
    if not (isinstance(given, Result) and isinstance(given.model, Paired)):
        return given
    results = given.model.results
    labels = (_name_of_view(each.model) for each in results)
    return {
        f"{side}: {label}".rstrip(": "): r
        for side, label, r in zip(SIDES, labels, results, strict=True)
    }


def _curves_of(
    fit: Fit, plot: str, at: Conditions, by: By, is_one_of_several: bool
) -> Iterator[Fit]:
    """A regression has a curve for each condition."""
    assert fit.result
    fit.result.warn_if_misfit()
    if isinstance(fit.result, LindleyApproximation):
        for name in fit.result.model.free:
            fit.result.interval(name)  # warns where the approximation is not to be trusted
    if not is_by_condition(fit.result, at, by):
        yield fit
        return
    for view in views_of(fit, plot, at, by):
        yield replace(view, label=f"{fit.label}, {view.label}") if is_one_of_several else view


def _single(law: Distribution) -> Distribution:
    if law.shape:
        raise GemcmcError(
            f"The distribution holds an array of parameters, with the shape {law.shape}.",
            "Give one distribution for each curve.",
        )
    return law
