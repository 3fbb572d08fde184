"""`gemcmc report`."""

import argparse
import os

from gemcmc.cli import values
from gemcmc.cli.question_flags import add_output_flags, add_question_flags, questions_of
from gemcmc.cli.status import Status
from gemcmc.numerics.errors import GemcmcError, collect_warnings

_EXAMPLES = """examples:
  gemcmc report results/fit.nc --mission-time 2000 --overwrite
  gemcmc report results --horizon 12 24 --out forecast
  gemcmc report results --at temp_c=120 --out cooler"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FIT [options]"
    parser.description = "Ask new questions of a saved fit, and write its report."
    parser.epilog = _EXAMPLES
    parser.add_argument("fit", metavar="FIT", help="a saved fit, or the folder that holds fit.nc")
    parser.add_argument("--seed", metavar="N", type=values.whole, help="for forecasts and tests")
    add_question_flags(parser)
    add_output_flags(parser, "where to write (default: beside the saved fit)")


def run(arguments: argparse.Namespace) -> int:
    from gemcmc.cli.answering import answer, check_output
    from gemcmc.cli.released import with_released_parameters
    from gemcmc.numerics.files import as_path
    from gemcmc.report.analysis import Analysis, Fit
    from gemcmc.report.folder import FIT, FITS
    from gemcmc.saving import load

    if arguments.fit == "-":
        raise GemcmcError("A saved fit cannot come from standard input.", "Name its file.")
    questions, path = questions_of(arguments), as_path(arguments.fit)
    if not os.path.exists(path / FIT) and (saved := sorted(path.glob(f"{FITS}/*.nc"))):
        raise GemcmcError(f"{path} holds a fit for each group.", f"Name one, such as {saved[0]}.")
    path = path / FIT if os.path.isdir(path) else path
    with collect_warnings() as warnings, Status("Reading the fit"):
        result = load(path)
    if arguments.out is None:
        arguments.out = str(path.parent)
    is_beside = as_path(arguments.out).resolve() == path.parent.resolve()
    saved_as = path.name if is_beside else None
    check_output(arguments, str(path), saved_as)
    with Status("Working out the answers"):
        analysis = Analysis(
            [Fit(result, with_released_parameters(questions, result.model), warnings)]
        )
    answer(arguments, analysis, saved_as)
    return 0
