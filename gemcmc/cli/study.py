"""`gemcmc study`: run your own simulation study, or a paper's."""

import argparse
import os
from typing import Any

from gemcmc.cli import own_study, values
from gemcmc.cli.console import say, tell
from gemcmc.numerics import files
from gemcmc.numerics.errors import GemcmcError

_STUDIES = {
    "own": "bias, error and coverage for any model, as the flags describe (1,000 replications)",
    "kundu-gupta": "Tables 2 and 3: the MLE, Lindley and exact Bayes (1,000 replications)",
    "asgharzadeh-rezaei": "Tables 1 to 6: four losses and two priors, with KS counts (5,000)",
    "singh": "risk curves under type II censoring and general entropy loss (5,000)",
    "abdul-ameer": "seven estimators of the reliability; the printed tables are wrong (1,000)",
}
_EXAMPLES = """examples:
  gemcmc study own --model weibull --truth beta=1,3 scale=1000 --n 20 --scheme 'type2(5)'
  gemcmc study kundu-gupta --seed 1 --csv tables.csv
  gemcmc study singh --plot curves.png
  gemcmc study kundu-gupta --replications 1e6 --checkpoint run --scheduler tcp://HOST:8786"""
_PICTURES = (".png", ".pdf", ".svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Run a simulation study, or rerun a paper's with its figures beside ours."
    listed = "\n".join(f"  {name:20}{what}" for name, what in _STUDIES.items())
    parser.epilog = f"studies:\n{listed}\n\n{_EXAMPLES}"
    parser.add_argument("name", metavar="NAME", choices=_STUDIES, help="one of the studies below")
    add = parser.add_argument
    add("--replications", type=values.counting, metavar="N", help="default: as listed below")
    add("--seed", type=values.whole, metavar="N", help="default: a new one, which is printed")
    add = parser.add_argument_group("files").add_argument
    add("--csv", metavar="FILE", help="write one row for each cell, with Monte Carlo errors")
    add("--latex", metavar="FILE", help="write the same as a LaTeX table")
    add("--plot", metavar="FILE", help=f"draw the risk curves ({', '.join(_PICTURES)})")
    add("--overwrite", action="store_true", help="replace these files if they exist")
    running = parser.add_argument_group("running (none of these changes the numbers)")
    add = running.add_mutually_exclusive_group().add_argument
    add("--workers", type=values.counting, metavar="N", help="local processes; default: all cores")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add = running.add_argument
    add("--chunk-size", type=values.counting, metavar="N", help="replications sent at a time")
    add("--checkpoint", metavar="DIR", help="keep finished work here, and resume from it")
    add("--no-progress", action="store_true", help="show no progress bar")
    own_study.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    _check_destinations(arguments)
    from gemcmc.studies import papers, to_csv, to_latex

    options = {
        "seed": arguments.seed,
        "executor": arguments.scheduler,
        "workers": arguments.workers,
        "chunk_size": arguments.chunk_size,
        "checkpoint": arguments.checkpoint,
        "progress": not arguments.no_progress,
    }
    plot: dict[str, Any]
    if arguments.name == "own":
        count = arguments.replications or own_study.REPLICATIONS
        table = own_study.study(arguments).run(count, **options)
        (title, *parts), plot = own_study.text(table), {"x": "n", "y": "mse"}
    else:
        own_study.refuse_flags(arguments)
        table = papers.rerun(arguments.name, arguments.replications, **options)
        paper = papers.paper(arguments.name)
        (title, *parts), plot = paper.text(table), paper.PLOT
    settings = f"{table['replications'].iloc[0]:,} replications, seed {table.attrs['seed']}"

    def to_picture(table: Any, path: str, *, overwrite: bool) -> None:
        from gemcmc.plots.risk import risk

        with files.atomic_path(path, overwrite=overwrite) as draft:
            risk(table, **plot).savefig(draft)

    writers = ((arguments.csv, to_csv), (arguments.latex, to_latex), (arguments.plot, to_picture))
    try:  # the files first, which `| head` must not cost; and the tables even if a file fails
        for path, write in writers:
            if path is not None:
                write(table, path, overwrite=arguments.overwrite)
                tell(f"Wrote {path}")
    finally:
        say("\n\n".join([f"{title}\n{settings}", *parts]))
    return 0


def _check_destinations(arguments: argparse.Namespace) -> None:
    named = [path for path in (arguments.csv, arguments.latex, arguments.plot) if path is not None]
    paths = {files.check_destination(p, overwrite=arguments.overwrite).resolve() for p in named}
    if len(paths) < len(named):
        raise GemcmcError("Two of --csv, --latex and --plot name the same file.", "Rename one.")
    if arguments.plot and os.path.splitext(arguments.plot)[1].lower() not in _PICTURES:
        raise GemcmcError(
            f"--plot cannot tell what kind of picture {arguments.plot} is.",
            f"End its name in one of {', '.join(_PICTURES)}.",
        )
