"""What a user gives as `coefficients=`."""

from collections.abc import Mapping, Sequence
from typing import Any

from gemcmc.numerics.errors import GemcmcError
from gemcmc.targets.regression.columns import listed
from gemcmc.targets.regression.design import INTERCEPT, Design
from gemcmc.targets.regression.predictor import SHAPE, prefixed
from gemcmc.vocabulary.priors import Flat, LifePrior, Prior, as_prior
from gemcmc.vocabulary.quantities import as_spelt, spelling

# None for the defaults, "flat", or a prior, a LifePrior or a number by name.
Choices = dict[str, Any] | str | None


def checked_choices(given: Any) -> Choices:
    if given is None:
        return None
    if isinstance(given, Flat) or (isinstance(given, str) and given.lower() == "flat"):
        return "flat"
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise GemcmcError(
            f"coefficients must be None, 'flat' or a mapping, not {given!r:.80}.",
            "Name each, as in {'arrhenius(temp_c)': gm.Normal.from_interval(0.6, 0.8)}.",
        )
    choices: dict[str, Any] = {}
    for name, choice in given.items():
        if isinstance(choice, LifePrior) and name != INTERCEPT:
            raise GemcmcError(
                f"{name!r:.80} cannot have a LifePrior.", f"Give it for {INTERCEPT!r}."
            )
        if choice is not None:
            is_life = isinstance(choice, LifePrior)
            choices[name] = choice if is_life else as_prior(name, choice, "real")
    return choices or None


def is_vague(choice: Any) -> bool:
    """Whether it leaves a coefficient to the data."""
    return choice is None or (isinstance(choice, Prior) and not choice.is_proper)


def by_coefficient(choices: Choices, designs: Sequence[Design]) -> dict[str, Any]:
    """The choices by coefficient. A term's name stands for each of its coefficients."""
    terms, slopes = {}, []
    for design, names, prefix in zip(designs, prefixed(designs), ("", SHAPE), strict=False):
        for at, name in enumerate(names):
            terms[name] = prefix + ":".join(factor.name for factor in design.term_of(at))
            slopes += [name] * (at not in design.intercepts)
    if not isinstance(choices, dict):
        return dict.fromkeys(slopes if choices else (), Flat())
    found: dict[str, Any] = {}
    for key, choice in choices.items():
        own = as_spelt(key, terms)
        whole = [name for name, term in terms.items() if key and spelling(term) == spelling(key)]
        if own not in terms and not whole:
            raise GemcmcError(
                f"There is no coefficient {key!r:.80} to give a prior or a value.",
                f"The coefficients are {listed(map(repr, terms), 30)}.",
            )
        found = found | {own: choice} if own in terms else dict.fromkeys(whole, choice) | found
    return found
