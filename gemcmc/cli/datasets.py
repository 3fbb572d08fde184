"""`gemcmc datasets`."""

import argparse

from gemcmc.cli.console import print_json, say

_EXAMPLES = """examples:
  gemcmc datasets
  gemcmc datasets simulated_warranty > warranty.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "List the example data, or print one set as CSV."
    parser.epilog = _EXAMPLES
    parser.add_argument("name", metavar="NAME", nargs="?", help="the set to print")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    from gemcmc import datasets
    from gemcmc.cli.records import data_record
    from gemcmc.cli.text import heading
    from gemcmc.numerics.spreadsheet import csv_text
    from gemcmc.report.wording import data_lines

    if arguments.name is None:
        sets = {name: datasets.load(name) for name in datasets.names()}
        if arguments.json:
            print_json({name: data_record(data) for name, data in sets.items()})
        else:
            say(heading({name: data_lines(data) for name, data in sets.items()}))
        return 0
    data = datasets.load(arguments.name)
    columns = {"lower": data.lower, "upper": data.upper, "count": data.counts, **data.covariates}
    if arguments.json:
        print_json(data_record(data) | columns)
    else:
        say(csv_text([columns, *zip(*columns.values(), strict=True)]).rstrip())
    return 0
