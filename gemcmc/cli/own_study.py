"""`gemcmc study own`: a study that the flags describe."""

import argparse
import re
from itertools import product
from typing import Any

from gemcmc.cli import values
from gemcmc.cli.conditions import parse_assignment, parse_condition
from gemcmc.cli.model_flags import add_model_flags, family_name
from gemcmc.numerics.errors import GemcmcError

REPLICATIONS = 1000
_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
# Each with its class, and its arguments; one with a * takes all the numbers that are left.
_SCHEMES = {
    "complete": ("Complete", ""),
    "type1": ("TypeI", "stop"),
    "type2": ("TypeII", "failures"),
    "hybrid1": ("HybridI", "failures,stop"),
    "hybrid2": ("HybridII", "failures,stop"),
    "progressive": ("Progressive", "*removed"),
    "progressive-hybrid": ("ProgressiveHybrid", "stop,*removed"),
    "random": ("RandomCensoring", "mean"),
    "inspections": ("Inspections", "*ages"),
}
_SCHEME_FORMS = ", ".join(
    f"{name}({re.sub(r'[*](.*)', lambda m: m[1] + '...', takes).upper()})" if takes else name
    for name, (_, takes) in _SCHEMES.items()
)
_SHOWN = ("estimator", "quantity", "truth", "bias", "mse", "coverage", "width", "missing", "warned")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("your own study", "Every combination is run.").add_argument
    add("--truth", metavar="NAME=V,...", help="each parameter's true values", **_SEVERAL)
    add("--n", type=values.counting, help="how many units are tested", **_SEVERAL)
    add("--scheme", metavar="PLAN", help=f"{_SCHEME_FORMS}; by default the first", **_SEVERAL)
    add("--design", metavar="COL=V,...", help="levels, which the units take in turn", **_SEVERAL)
    add("--at", metavar="COL=VALUE", help="the condition that the quantities are about")
    add(
        "--estimator",
        metavar="ENGINE",
        help="mle, lindley, integrate, auto, gibbs or nuts",
        **_SEVERAL,
    )
    add(
        "--quantity",
        metavar="NAME",
        help="as in B10 or 'R(500)'; default: all parameters",
        **_SEVERAL,
    )
    add("--prob", type=values.probability, help="of the intervals (default: 0.95)")
    add_model_flags(parser).add_argument(
        "--model", type=family_name, help="the family, as for fit (default: ge)"
    )


def refuse_flags(arguments: argparse.Namespace) -> None:
    """A paper's study has its own design."""
    add_arguments(own := argparse.ArgumentParser())
    for name, default in vars(own.parse_args([])).items():
        if getattr(arguments, name) != default:
            raise GemcmcError(
                f"--{name.replace('_', '-')} does not apply to the study {arguments.name}.",
                "Leave it out, or describe a study with: gemcmc study own",
            )


def study(arguments: argparse.Namespace) -> Any:
    from gemcmc.report.requirements import quantity_named
    from gemcmc.studies import Study

    if not (arguments.truth and arguments.n):
        raise GemcmcError(
            "Your own study needs --truth and --n.",
            "For example: --model weibull --truth beta=1,3 scale=1000 --n 20 50",
        )
    truth = _lists("--truth", arguments.truth, "beta=1,3")
    for name, given in truth.items():
        if text := [each for each in given if isinstance(each, str)]:
            raise GemcmcError(f"--truth {name:.60}: {text[0]!r:.60} is not a number.")
    levels = _lists("--design", arguments.design or (), "temp_c=150,170,190")
    design = _crossed(levels, min(arguments.n))
    model = _model(arguments, truth, design)
    return Study(
        truth=truth,
        model=model,
        n=arguments.n,
        design=design or None,
        at=arguments.at and parse_condition("--at", arguments.at),
        schemes=list(map(_scheme, arguments.scheme or ["complete"])),
        estimators=arguments.estimator or (["auto"] if model.batch else ["mle", "integrate"]),
        quantities=arguments.quantity and list(map(quantity_named, arguments.quantity)),
        prob=arguments.prob or 0.95,
    )


def text(table: Any) -> list[str]:
    """The title, and then the parts."""
    names = list(table.columns)
    varied = [name for name in names[: names.index("estimator")] if table[name].nunique() > 1]
    held = (name for name in names[: names.index("estimator")] if name not in varied)
    shown = table[[*varied, *_SHOWN]].to_string(index=False, float_format="{:.4g}".format)
    notes = [f"No answer: {note}" for note in dict.fromkeys(table["note"]) if note]
    title = f"A study with {', '.join(f'{name} = {table[name].iloc[0]}' for name in held)}"
    last = "--csv FILE writes every figure with its Monte Carlo error."
    return [title if len(varied) < names.index("estimator") else "A study", shown, *notes[:3], last]


def _lists(flag: str, texts: Any, example: str) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for name, listed in (parse_assignment(flag, each, example) for each in texts):
        if name in found:
            raise GemcmcError(
                f"{flag} gives {name:.60} twice.", f"List its values, as in {example}."
            )
        found[name] = [float(x) if values.is_numeral(x) else x.strip() for x in listed.split(",")]
    return found


def _crossed(levels: dict[str, list[Any]], n: int) -> dict[str, list[Any]]:
    rows = [row for _, row in zip(range(n + 1), product(*levels.values()), strict=False)]
    if len(rows) > n:
        raise GemcmcError(f"--design has more combinations than --n {n} has units.", "Raise --n.")
    return {name: [row[at] for row in rows] for at, name in enumerate(levels)}


def _model(arguments: argparse.Namespace, truth: dict[str, Any], design: dict[str, Any]) -> Any:
    from gemcmc.cli.modelling import Modelling
    from gemcmc.vocabulary.lifetimes import Lifetimes

    modelling = Modelling(arguments, [name := arguments.model or "ge"])
    formula, *others = modelling.formulas
    if others:
        raise GemcmcError("A study takes one --formula.", "Run one study for each.")
    columns = {column: levels[0] for column, levels in design.items()}
    modes = list(dict.fromkeys(each.partition(".")[0] for each in truth if "." in each)) or [""]
    if arguments.failure_mode is not None:
        columns[arguments.failure_mode] = modes
    # The flags are read against data, for the spelling of columns and modes.
    example = Lifetimes([1.0] * len(modes), covariates=columns)
    return modelling.model(name, formula, example, is_limited=arguments.limited_failure)


def _scheme(text: str) -> Any:
    from gemcmc.vocabulary import schemes

    name, _, inside = text.strip().lower().removesuffix(")").partition("(")
    given = inside.split(",") if inside else []
    kind, takes = _SCHEMES.get(name.strip(), ("", ""))
    single, _, rest = takes.partition("*")
    names = re.findall(r"\w+", single)
    is_counted = len(given) > len(names) if rest else len(given) == len(names)
    if not (kind and is_counted and all(map(values.is_numeral, given))):
        raise GemcmcError(f"--scheme {text!r:.80} is not a plan.", f"Write one of {_SCHEME_FORMS}.")
    numbers = list(map(float, given))
    settings: dict[str, Any] = dict(zip(names, numbers, strict=False))
    return getattr(schemes, kind)(**settings, **{rest: numbers[len(names) :]} if rest else {})
