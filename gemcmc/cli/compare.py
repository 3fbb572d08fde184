"""`gemcmc compare`."""

import argparse
from itertools import product
from typing import TYPE_CHECKING, Any

from gemcmc._version import __version__
from gemcmc.cli import values
from gemcmc.cli.console import print_json, say
from gemcmc.cli.data_flags import add_data_flags, load_data
from gemcmc.cli.model_flags import FAMILIES, add_model_flags, family_name
from gemcmc.cli.status import Status
from gemcmc.numerics.errors import GemcmcError

if TYPE_CHECKING:
    from gemcmc.cli.modelling import Modelling
    from gemcmc.vocabulary.lifetimes import Lifetimes

_NAMES = {"weibull": "Weibull", "ge": "GE", "ew": "EW"}
_EXAMPLES = """examples:
  gemcmc compare simulated_bathtub --seed 1
  gemcmc compare my_test.xlsx --models weibull ge --json
  gemcmc compare field.csv --limited-failure
  gemcmc compare motorettes --formula temp_c --formula 'arrhenius(temp_c)'"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s DATA [options]"
    parser.description = (
        "Rank models by how well they predict a unit that is left out (PSIS-LOO),\n"
        "beside AIC and BIC. A prior applies to every model with that parameter,\n"
        "but --alpha, --beta and --lam only to exponential, weibull, ge and ew."
    )
    parser.epilog = _EXAMPLES
    parser.add_argument("--json", action="store_true", help="print one JSON object, not a table")
    parser.add_argument("--seed", metavar="N", type=values.whole, help="repeat the same draws")
    parser.add_argument(
        "--draws", metavar="N", type=values.counting, help="in each of 4 chains (default: 2000)"
    )
    add_model_flags(parser, are_rivals=True).add_argument(
        "--models",
        metavar="MODEL",
        nargs="+",
        type=family_name,
        default=list(FAMILIES),
        help=f"default: {' '.join(FAMILIES)}; also scipy:NAME",
    )
    add_data_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    from gemcmc.analyses.comparison import compare_models
    from gemcmc.cli.answering import relayed_warnings
    from gemcmc.cli.modelling import Modelling
    from gemcmc.cli.records import data_record, warning_records
    from gemcmc.cli.text import heading
    from gemcmc.report import tables, wording

    modelling = Modelling(arguments, arguments.models, are_rivals=True)
    draws = {} if arguments.draws is None else {"draws": arguments.draws}
    with relayed_warnings() as warnings, Status("Reading the data") as status:
        data = load_data(arguments, keep=modelling.columns)
        models = _rivals(arguments, modelling, data)
        status.stage = "Ranking the models"
        comparison = compare_models(data, models, seed=arguments.seed, **draws)
    summary = comparison.summary()
    if comparison.best is None:
        reasons = "".join(f"\n  {name}: {note}" for name, note in summary["note"].items())
        raise GemcmcError(
            f"No model could be ranked.{reasons}\n",
            " Give proper priors, as in --scale 'between(10,1e5)'.",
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
        found = ((name, each.misfit) for name, each in comparison.posteriors.items())
        misfits = {name: misfit.problem for name, misfit in found if misfit is not None}
        say(f"{heading(lines)}\n\n{tables.ranking(summary, misfits).as_text()}")
    return 0


def _rivals(
    arguments: argparse.Namespace, modelling: "Modelling", data: "Lifetimes"
) -> dict[str, Any]:
    formulas, models = modelling.formulas, {}
    limits = (False, True) if arguments.limited_failure else (False,)
    for name, formula, is_limited in product(arguments.models, formulas, limits):
        label = _NAMES.get(name, name.removeprefix("scipy:"))
        label += f" ~ {formula}" * (len(formulas) > 1) + ", limited failure" * is_limited
        models[label] = modelling.model(name, formula, data, is_limited=is_limited)
    return models
