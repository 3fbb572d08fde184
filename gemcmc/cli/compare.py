"""`gemcmc compare`."""

import argparse

from gemcmc._version import __version__
from gemcmc.cli import values
from gemcmc.cli.console import print_json, say
from gemcmc.cli.data_flags import add_data_flags, load_data
from gemcmc.cli.model_flags import add_prior_flags, build_model, given_priors
from gemcmc.numerics.errors import GemcmcError

_NAMES = {"exponential": "exponential", "weibull": "Weibull", "ge": "GE", "ew": "EW"}
_EXAMPLES = """examples:
  gemcmc compare simulated_bathtub --seed 1
  gemcmc compare my_test.xlsx --models weibull ge --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s DATA [options]"
    parser.description = (
        "Rank models by how well they predict a unit that is left out (PSIS-LOO),\n"
        "beside AIC and BIC. A prior applies to every model with that parameter."
    )
    parser.epilog = _EXAMPLES
    parser.add_argument("--json", action="store_true", help="print one JSON object, not a table")
    parser.add_argument("--seed", metavar="N", type=values.whole, help="repeat the same draws")
    parser.add_argument(
        "--draws", metavar="N", type=values.counting, help="in each of 4 chains (default: 2000)"
    )
    add_prior_flags(parser).add_argument(
        "--models",
        metavar="MODEL",
        nargs="+",
        type=str.lower,
        choices=_NAMES,
        default=list(_NAMES),
        help=f"default: {' '.join(_NAMES)}",
    )
    add_data_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    from gemcmc.analyses.comparison import compare_models
    from gemcmc.cli.answering import relayed_warnings
    from gemcmc.cli.records import data_record, warning_records
    from gemcmc.cli.text import heading
    from gemcmc.report import tables, wording

    priors = given_priors(arguments, arguments.models)
    models = {_NAMES[name]: build_model(name, priors) for name in arguments.models}
    draws = {} if arguments.draws is None else {"draws": arguments.draws}
    with relayed_warnings() as warnings:
        data = load_data(arguments)
        comparison = compare_models(data, models, seed=arguments.seed, **draws)
    summary = comparison.summary()
    if comparison.best is None:
        reasons = "".join(f"\n  {name}: {note}" for name, note in summary["note"].items())
        raise GemcmcError(
            f"No model could be ranked.{reasons}\n",
            " Give proper priors, as in --lam 'lognormal(low=1e-5,high=0.1)'.",
        )
    if arguments.json:
        rows = summary.to_dict("index")
        print_json(
            {
                "version": __version__,
                "data": data_record(data),
                "seed": comparison.seed,
                "best": comparison.best,
                "models": {name: {"model": repr(models[name]), **rows[name]} for name in rows},
                "warnings": warning_records(warnings),
            }
        )
    else:
        method, _, *verdict = comparison._heading()
        lines = {"Data": wording.data_lines(data), "Method": [method], "Verdict": verdict}
        say(f"{heading(lines)}\n\n{tables.ranking(summary).as_text()}")
    return 0
