"""`gemcmc fit`."""

import argparse
import shlex
from typing import TYPE_CHECKING, Any

from gemcmc.cli import values
from gemcmc.cli.data_flags import add_data_flags, flag_of, load_data
from gemcmc.cli.model_flags import FAMILIES, add_model_flags, family_name
from gemcmc.cli.question_flags import add_output_flags, add_question_flags, questions_of
from gemcmc.cli.status import Status
from gemcmc.numerics.errors import (
    DataError,
    GemcmcError,
    GemcmcWarning,
    ImproperPosteriorError,
    UndefinedEstimateError,
    collect_warnings,
)

if TYPE_CHECKING:
    from gemcmc.cli.modelling import Modelling
    from gemcmc.models.model import Model
    from gemcmc.report.analysis import Analysis
    from gemcmc.report.questions import Questions
    from gemcmc.vocabulary.lifetimes import Lifetimes

_SAMPLERS = ("auto", "gibbs", "nuts")
_SETTINGS = {
    "chains": (values.counting, "how many chains (default: 4)"),
    "draws": (values.counting, "draws kept from each chain (default: 5000)"),
    "warmup": (values.whole, "steps discarded first (default for Gibbs: 1000)"),
    "thin": (values.counting, "keep one step in N (default: 1)"),
    "threads": (values.counting, "Gibbs chains run at once; the draws stay the same"),
}
_EXAMPLES = """examples:
  gemcmc fit ball_bearings --method gibbs --seed 1 --compare-engines
  gemcmc fit my_test.xlsx --mission-time 500 1000 --b-life 1 10 --out results
  gemcmc fit my_test.xlsx --model weibull --bound lower --require 'B10>2000'
  gemcmc fit motorettes --model weibull --formula 'arrhenius(temp_c)' --at temp_c=130
  gemcmc fit designs.csv --model lognormal --by design
  gemcmc fit returns.csv --model weibull --failure-mode cause --horizon 12 --json
  gemcmc fit field.csv --start installed --end returned --as-of 2025-06-30
  gemcmc fit test.csv --model ew --alpha 'lognormal(1,1)' --loss 'linex(0.5)'
  echo 17.9 28.9 33 41.5 52+ | gemcmc fit - --method integrate"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s DATA [options]"
    parser.description = "Fit a model to life data, and answer questions about reliability."
    parser.epilog = _EXAMPLES
    add_question_flags(parser)
    add_output_flags(parser, "write report.html, fit.nc and summary.csv there")
    model = add_model_flags(parser)
    model.add_argument(
        "--model",
        type=family_name,
        help=f"{', '.join(FAMILIES)}, reversed-hazard or scipy:NAME (default: ge)",
    )
    model.add_argument("--by", metavar="COL", help="fit each group on its own, and compare them")
    model.add_argument("--baseline", metavar="DIST", help="for reversed-hazard: scipy.NAME(...)")
    engine = parser.add_argument_group("method")
    engine.add_argument(
        "--method",
        type=str.lower,
        choices=(*_SAMPLERS, "integrate", "lindley", "mle"),
        help="default: auto, the fastest exact sampler",
    )
    engine.add_argument("--seed", metavar="N", type=values.whole, help="repeat the same draws")
    for name, (kind, purpose) in _SETTINGS.items():
        engine.add_argument(flag_of(name), metavar="N", type=kind, help=purpose)
    engine.add_argument(
        "--init",
        metavar="START",
        action="append",
        help="as in alpha=4,lam=0.01; once, or once for each chain",
    )
    add_data_flags(parser)
    parser.set_defaults(model="ge", method="auto")


def run(arguments: argparse.Namespace) -> int:
    from gemcmc.cli.answering import answer, check_output
    from gemcmc.cli.modelling import Modelling

    modelling, questions = Modelling(arguments, [arguments.model]), questions_of(arguments)
    _refuse_idle_flags(arguments, modelling)
    columns = modelling.columns
    check_output(arguments, arguments.data)
    with Status("Reading the data") as status:
        with collect_warnings() as warnings:
            data = load_data(arguments, keep=[*columns, *filter(None, [arguments.by])])
        questions.check_forecast(data)
        analysis = _analysed(arguments, modelling, questions, data, warnings, status)
    answer(arguments, analysis)
    return 0


def _analysed(
    arguments: argparse.Namespace,
    modelling: "Modelling",
    questions: "Questions",
    data: "Lifetimes",
    warnings: list[GemcmcWarning],
    status: Status,
) -> "Analysis":
    from gemcmc.cli.groups import groups_of
    from gemcmc.cli.released import with_released_parameters
    from gemcmc.numerics.arguments import integer_seed
    from gemcmc.report.analysis import Analysis, Fit
    from gemcmc.report.answers import condition_title

    (formula,), fits = modelling.formulas, []
    seed = integer_seed(arguments.seed)  # one for all groups, so that one --seed repeats them
    for group, rows in [({}, data)] if arguments.by is None else groups_of(data, arguments.by):
        whose = f" for {condition_title(group)}" * bool(group)
        try:
            with collect_warnings() as own:
                status.stage = f"Fitting the model{whose}"
                limited = arguments.limited_failure
                model = modelling.model(arguments.model, formula, rows, is_limited=limited)
                _check_conditions(model, rows, questions)
                result = _fitted(arguments, model, rows, seed)
            status.stage = f"Working out the answers{whose}"
            asked = with_released_parameters(questions, result.model)
            fits.append(Fit(result, asked, own, group))
        except (DataError, ImproperPosteriorError, UndefinedEstimateError) as error:
            if not group:
                raise
            (name,) = group
            column = shlex.quote(f"C({name})" if name.isidentifier() else f"C(`{name}`)")
            raise type(error)(
                f"For {condition_title(group)}: {error.problem}",
                f"{error.flag} Or share one shape, with --formula {column} in place of --by.",
            ) from None
    return Analysis(fits, data, warnings)


def _check_conditions(model: "Model", data: "Lifetimes", questions: "Questions") -> None:
    """Refuse a mistyped condition now, and not after a long fit."""
    from gemcmc.report.spelling import spelt_for

    fixed = model.for_data(data) if questions.conditions else model
    for condition in questions.conditions:
        fixed.at(spelt_for(fixed, condition))


def _fitted(arguments: argparse.Namespace, model: "Model", data: "Lifetimes", seed: int) -> Any:
    if arguments.method not in _SAMPLERS:
        return getattr(model, arguments.method)(data)
    settings = _sampler_settings(arguments, model)
    return model.sample(data, method=arguments.method, seed=seed, **settings)


def _sampler_settings(arguments: argparse.Namespace, model: "Model") -> dict[str, Any]:
    from gemcmc.cli.notation import parse_start

    settings = {n: value for n in _SETTINGS if (value := getattr(arguments, n)) is not None}
    starts = [parse_start(text, model._startable) for text in arguments.init or ()]
    if len(starts) == 1:
        settings["init"] = starts[0]
    elif starts:
        if settings.setdefault("chains", len(starts)) != len(starts):
            raise GemcmcError(
                f"There are {len(starts)} starts for {settings['chains']} chains.",
                "Give --init once for all chains, or once for each.",
            )
        settings["init"] = starts
    return settings


def _refuse_idle_flags(arguments: argparse.Namespace, modelling: "Modelling") -> None:
    """A flag that changes nothing means that its user expects another analysis."""
    method = arguments.method
    settings = [name for name in (*_SETTINGS, "init") if getattr(arguments, name) is not None]
    if settings and method not in _SAMPLERS:
        raise GemcmcError(
            f"{flag_of(min(settings))} is for a sampler, and --method {method} draws nothing.",
            "Leave it out, or use --method auto.",
        )
    if (
        (unused := modelling.flags_with_priors)
        and method == "mle"
        and not arguments.compare_engines
    ):
        raise GemcmcError(
            f"{unused[0]} gives a prior, and --method mle uses none.",
            "Leave it out, give a known value, or use --method auto.",
        )
    if len(modelling.formulas) > 1:
        raise GemcmcError(
            "--formula is given more than once, and a fit has one.",
            "Join the terms with +, or rank the formulas with gemcmc compare.",
        )
