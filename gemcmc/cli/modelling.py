"""From the flags to a model: a family, inside whatever structure was asked for."""

import argparse
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import gemcmc as gm
from gemcmc import families
from gemcmc.cli.conditions import parse_assignment
from gemcmc.cli.model_flags import PARAMETER_FLAGS, family_name
from gemcmc.cli.notation import parse_baseline, parse_life_prior, parse_prior
from gemcmc.models.model import Model
from gemcmc.numerics.errors import GemcmcError
from gemcmc.report.spelling import spelt_as
from gemcmc.storage.scipy_families import scipy_argument_names, scipy_family
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import LifePrior

Value = TypeVar("Value")

# The families that take a rate, each with the one that then stands for it.
_IN_RATE: dict[str, Any] = {
    "exponential": lambda **given: families.GeneralizedExponential(alpha=1, **given),
    "weibull": lambda **given: families.ExponentiatedWeibull(alpha=1, **given),
    "ge": families.GeneralizedExponential,
    "ew": families.ExponentiatedWeibull,
}
_NEEDS = {
    "fraction": ("limited_failure",),
    "batch_sd": ("batch",),
    "mode_model": ("failure_mode",),
    "coefficient": ("formula", "shape_formula", "batch"),
}


class Modelling:
    """What the flags say of a model. Each was read, and none is idle for the families `names`.

    Among rivals a prior goes to every family that has its parameter, but alpha and beta mean other
    things to the families that take no rate, so their flags do not reach those.
    """

    def __init__(
        self, arguments: argparse.Namespace, names: Sequence[str], *, are_rivals: bool = False
    ) -> None:
        self._arguments, self._are_rivals = arguments, are_rivals
        self._baseline = getattr(arguments, "baseline", None)
        self._refuse_flags_without_their_model(names)
        self._by_mode = dict(map(_mode_and_family, arguments.mode_model or ()))
        self._flagged = {
            name: parse_prior(f"--{name}", text)
            for name in PARAMETER_FLAGS
            if (text := getattr(arguments, name)) is not None
        }
        self._named = _assigned("--prior", arguments.prior, "positive", "c=0.5")
        listed = [text for text in arguments.coefficient or () if text.strip().lower() != "flat"]
        self._coefficients = _assigned("--coefficient", listed, "real", "'load=between(-2,0)'")
        self._is_flat = len(listed) < len(arguments.coefficient or ())
        self._life = arguments.life_prior and parse_life_prior(arguments.life_prior)
        self._fraction, self._batch_sd = (
            None if text is None else parse_prior(flag, text, kind)
            for flag, text, kind in (
                ("--fraction", arguments.fraction, "probability"),
                ("--batch-sd", arguments.batch_sd, "positive"),
            )
        )
        self._refuse_idle_priors([*names, *self._by_mode.values()])
        self._refuse_clashes()

    @property
    def formulas(self) -> list[str | None]:
        """None stands for no regression."""
        arguments = self._arguments
        has_other = arguments.shape_formula is not None or arguments.batch is not None
        return list(dict.fromkeys(arguments.formula or ["1" if has_other else None]))

    @property
    def columns(self) -> list[str]:
        """Those of the file that the models use."""
        from gemcmc.targets.regression.formula import parse_formula

        arguments = self._arguments
        formulas = [each for each in (*self.formulas, arguments.shape_formula) if each is not None]
        in_terms = [name for each in formulas for name in parse_formula(each).columns]
        named = (each for each in (arguments.batch, arguments.failure_mode) if each is not None)
        return list(dict.fromkeys([*in_terms, *named]))

    @property
    def flags_with_priors(self) -> list[str]:
        """Those that give a prior, and not a known value."""
        given = {
            **{f"--{name}": [prior] for name, prior in self._flagged.items()},
            "--prior": list(self._named.values()),
            "--coefficient": list(self._coefficients.values()),
            "--life-prior": [self._life and self._life.prior],
            "--fraction": [self._fraction],
            "--batch-sd": [self._batch_sd],
        }
        return [
            f for f, each in given.items() if not all(isinstance(p, float | None) for p in each)
        ]

    def model(self, name: str, formula: str | None, data: Lifetimes, *, is_limited: bool) -> Model:
        def build(family: str, mode: str | None = None, modes: Sequence[str] = ()) -> Any:
            model = self._family(family, _for_mode(self._named, mode, modes), formula is not None)
            if formula is not None:
                coefficients = _for_mode(self._coefficients, mode, modes)
                model = self._regression(model, formula, coefficients, data)
            return gm.LimitedFailure(model, fraction=self._fraction) if is_limited else model

        if (column := self._arguments.failure_mode) is None:
            return build(name)
        column = spelt_as(column, data.covariates)
        if not (self._by_mode or self._named or self._coefficients):
            return gm.CompetingModes(build(name), mode=column)
        modes = gm.CompetingModes(families.Weibull(), mode=column).for_data(data).modes
        chosen = dict.fromkeys(modes, name) | {
            spelt_as(m, modes): f for m, f in self._by_mode.items()
        }
        prefixed = [given.rpartition(".") for given in self._named if "." in given]
        for mode in [*chosen, *(mode for mode, _, _ in prefixed)]:
            if mode not in modes:
                problem = f"No unit failed of the mode {mode!r:.60}."
                raise GemcmcError(problem, f"The modes are {', '.join(modes)}.")
        for mode, _, parameter in prefixed:
            if parameter not in parameters_of(chosen[mode]) and not self._are_rivals:
                raise _no_such_parameter(f"{mode}.{parameter}", [chosen[mode]])
        return gm.CompetingModes({m: build(f, m, modes) for m, f in chosen.items()}, mode=column)

    def _family(self, name: str, named: Mapping[str, Any], in_regression: bool) -> Any:
        takes = parameters_of(name)
        given = {n: prior for n, prior in self._flagged.items() if self._reaches(n, name)}
        given |= {n: prior for n, prior in named.items() if n in takes}
        if self._life and not in_regression and "scale" in takes:
            given.setdefault("scale", self._life)
        if self._are_rivals and "lam" in given:
            given.pop("scale", None)
        if name == "reversed-hazard":
            return families.ReversedHazard(parse_baseline(self._baseline or ""), **given)
        if name.startswith("scipy:"):
            return families.FromScipy(_scipy_family(name), **given)
        return (_IN_RATE if "lam" in given else families.BUILT_IN)[name](**given)

    def _regression(
        self, family: Any, formula: str, coefficients: dict[str, Any], data: Lifetimes
    ) -> Any:
        arguments = self._arguments
        if self._life:
            coefficients = {"Intercept": self._life} | coefficients
        return gm.Regression(
            family,
            formula,
            coefficients="flat" if self._is_flat else coefficients or None,
            shape=arguments.shape_formula,
            batch=arguments.batch and spelt_as(arguments.batch, data.covariates),
            batch_sd=self._batch_sd,
        )

    def _reaches(self, parameter: str, name: str) -> bool:
        is_of_rates = self._are_rivals and parameter in ("alpha", "beta")
        return parameter in parameters_of(name) and (name in _IN_RATE or not is_of_rates)

    def _refuse_flags_without_their_model(self, names: Sequence[str]) -> None:
        if (self._baseline is not None) != ("reversed-hazard" in names):
            raise GemcmcError(
                "The model reversed-hazard and a baseline need each other.",
                "Give both, as in fit --model reversed-hazard "
                "--baseline 'scipy.lognorm(0.5,scale=60)'.",
            )
        for name, needs in _NEEDS.items():
            is_given = getattr(self._arguments, name) is not None
            if is_given and not any(getattr(self._arguments, each) for each in needs):
                flag, needed = (f"--{each.replace('_', '-')}" for each in (name, needs[0]))
                raise GemcmcError(f"{flag} needs {needed}.", f"Add that, or leave {flag} out.")

    def _refuse_idle_priors(self, names: Sequence[str]) -> None:
        for parameter in [*self._flagged, *["scale"] * bool(self._life)]:
            if not any(self._reaches(parameter, name) for name in names):
                flag = f"--{parameter}" if parameter in self._flagged else "--life-prior"
                others = [name for name in families.BUILT_IN if self._reaches(parameter, name)]
                raise GemcmcError(
                    f"{flag} does not apply to the model {' or '.join(names)}.",
                    f"Leave it out, or choose the model {' or '.join(reversed(others))}.",
                )
        for given in self._named:
            parameter = given.rpartition(".")[2] if self._arguments.failure_mode else given
            if not any(parameter in parameters_of(name) for name in names):
                raise _no_such_parameter(given, names)

    def _refuse_clashes(self) -> None:
        in_regression = self.formulas != [None]
        on_scale = [f"--{n}" for n in ("scale", "lam") if n in self._flagged or n in self._named]
        if in_regression and on_scale:
            raise GemcmcError(
                f"{on_scale[0]} sets one scale, but in a regression the formula sets the scale.",
                "Give --life-prior, as in 'B10=between(2000,8000) at temp_c=130', or "
                "--coefficient Intercept=PRIOR for the log of the scale where every term is 0.",
            )
        on_scale = [flag for flag in on_scale if not (self._are_rivals and flag == "--lam")]
        on_scale += ["--life-prior"] * bool(self._life)
        on_scale += ["--coefficient Intercept"] * ("Intercept" in self._coefficients)
        twice = [[f"--{name}", f"--prior {name}"] for name in self._named if name in self._flagged]
        if self._is_flat and (self._coefficients or self._life):
            other = "--life-prior" if self._life else "another --coefficient"
            raise GemcmcError(
                f"--coefficient flat is for every coefficient, and {other} gives one a prior.",
                "Name each of the others, as in --coefficient load=flat.",
            )
        for flags in (on_scale, *twice):
            if len(flags) > 1:
                raise GemcmcError(f"{' and '.join(flags)} set the same thing.", "Give one of them.")
        if isinstance(self._life, LifePrior) and self._life.at and not in_regression:
            raise GemcmcError(
                "--life-prior has a condition, and the model has none.",
                "Add --formula, or leave the condition out.",
            )


def parameters_of(name: str) -> tuple[str, ...]:
    """Those of the family that may be given a prior."""
    if name == "reversed-hazard":
        return ("alpha",)
    if name.startswith("scipy:"):
        return (*scipy_argument_names(_scipy_family(name))[:-2], "scale")
    family: Any = families.BUILT_IN[name]
    return (*family.standard.shapes, "scale", *["lam"] * (name in _IN_RATE))


def _scipy_family(name: str) -> Any:
    if (family := scipy_family(name.removeprefix("scipy:"))) is None:
        raise GemcmcError(
            f"SciPy has no continuous distribution {name.removeprefix('scipy:')!r:.40}.",
            "Name one that runs from 0 to infinity, as in scipy:fatiguelife.",
        )
    return family


def _assigned(flag: str, texts: Sequence[str] | None, kind: str, example: str) -> dict[str, Any]:
    priors: dict[str, Any] = {}
    for name, text in (parse_assignment(flag, each, example) for each in texts or ()):
        if name in priors:
            raise GemcmcError(f"{flag} gives {name:.60} twice.", "Give it once.")
        priors[name] = parse_prior(f"{flag} {name:.60}", text, kind)
    return priors


def _mode_and_family(text: str) -> tuple[str, str]:
    mode, family = parse_assignment("--mode-model", text, "wear=lognormal")
    try:
        return mode, family_name(family)
    except argparse.ArgumentTypeError as error:
        raise GemcmcError(f"--mode-model: {error}.") from None


def _for_mode(
    given: Mapping[str, Value], mode: str | None, modes: Sequence[str]
) -> dict[str, Value]:
    """What is given for every mode, and over that, what is given as MODE.NAME for this one."""
    shared = {n: v for n, v in given.items() if not n.startswith(tuple(f"{m}." for m in modes))}
    own = {n.removeprefix(f"{mode}."): v for n, v in given.items() if n.startswith(f"{mode}.")}
    return shared | own


def _no_such_parameter(given: str, names: Sequence[str]) -> GemcmcError:
    known = dict.fromkeys(each for name in names for each in parameters_of(name))
    return GemcmcError(
        f"--prior {given:.60}: the model {' or '.join(names)} has no such parameter.",
        f"Name one of {', '.join(known)}, or MODE.NAME for one failure mode. For a term of the "
        "formula, use --coefficient.",
    )
