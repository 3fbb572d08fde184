"""`gemcmc fit`."""

import argparse
from typing import TYPE_CHECKING, Any

from gemcmc.cli import values
from gemcmc.cli.data_flags import add_data_flags, flag_of, load_data
from gemcmc.cli.model_flags import PARAMETERS_OF, add_prior_flags, build_model, given_priors
from gemcmc.cli.question_flags import add_output_flags, add_question_flags, questions_of
from gemcmc.numerics.errors import GemcmcError, collect_warnings

if TYPE_CHECKING:
    from gemcmc.models.model import Model

_SAMPLERS = ("auto", "gibbs")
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
  gemcmc fit simulated_warranty --horizon 12 --json
  gemcmc fit field.csv --start installed --end returned --as-of 2025-06-30
  gemcmc fit test.csv --model ew --alpha 'lognormal(1,1)' --loss 'linex(0.5)'
  echo 17.9 28.9 33 41.5 52+ | gemcmc fit - --method integrate"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s DATA [options]"
    parser.description = "Fit a model to life data, and answer questions about reliability."
    parser.epilog = _EXAMPLES
    add_question_flags(parser)
    add_output_flags(parser, "write report.html, fit.nc and summary.csv there")
    model = add_prior_flags(parser)
    model.add_argument("--model", type=str.lower, choices=PARAMETERS_OF, help="default: ge")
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
    from gemcmc.report.analysis import Analysis, Fit

    priors = given_priors(arguments, [arguments.model])
    model = build_model(arguments.model, priors, arguments.baseline)
    questions, settings = questions_of(arguments), _sampler_settings(arguments, model)
    _refuse_idle_flags(arguments, settings, priors)
    check_output(arguments, arguments.data)
    with collect_warnings() as warnings:
        data = load_data(arguments)
        questions.check_forecast(data)
        if arguments.method in _SAMPLERS:
            result = model.sample(data, method=arguments.method, seed=arguments.seed, **settings)
        else:
            result = getattr(model, arguments.method)(data)
    answer(arguments, Analysis([Fit(result, questions, warnings)]))
    return 0


def _sampler_settings(arguments: argparse.Namespace, model: "Model") -> dict[str, Any]:
    from gemcmc.cli.notation import parse_start

    settings = {n: value for n in _SETTINGS if (value := getattr(arguments, n)) is not None}
    starts = [parse_start(text, model.free) for text in arguments.init or ()]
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


def _refuse_idle_flags(
    arguments: argparse.Namespace, settings: dict[str, Any], priors: dict[str, Any]
) -> None:
    """A flag that changes nothing means that its user expects another analysis."""
    method = arguments.method
    if settings and method not in _SAMPLERS:
        raise GemcmcError(
            f"{flag_of(min(settings))} is for a sampler, and --method {method} draws nothing.",
            "Leave it out, or use --method auto or gibbs.",
        )
    unused = [name for name, prior in priors.items() if not isinstance(prior, float)]
    if unused and method == "mle" and not arguments.compare_engines:
        raise GemcmcError(
            f"--{unused[0]} gives a prior, and --method mle uses none.",
            "Leave it out, give a known value, or use --method auto.",
        )
