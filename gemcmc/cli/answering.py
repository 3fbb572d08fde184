"""Print an analysis, as tables or as JSON, and write its report if one was asked for."""

import argparse
import os
import shlex
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gemcmc.cli.console import print_json, say, tell
from gemcmc.cli.records import as_record, warning_records
from gemcmc.cli.status import Status
from gemcmc.cli.text import as_text
from gemcmc.numerics.errors import GemcmcError, GemcmcWarning, collect_warnings, warn
from gemcmc.report.analysis import Analysis
from gemcmc.report.folder import Folder
from gemcmc.report.numerals import counted
from gemcmc.results.samples import Samples


def check_output(arguments: argparse.Namespace, source: str, saved_as: str | None = None) -> None:
    """Refuse now, not after a long fit, whatever would stop the report."""
    if arguments.out is None:
        for name in ("plots", "title", "overwrite"):
            if getattr(arguments, name):
                raise GemcmcError(f"--{name} applies to a report.", "Add --out DIR.")
        return
    for path in _folder(arguments, saved_as).checked_paths():
        if os.path.exists(source) and path.exists() and path.samefile(source):
            raise GemcmcError(f"The report would replace its source, {path}.", "Change --out.")


def answer(arguments: argparse.Namespace, analysis: Analysis, saved_as: str | None = None) -> None:
    for caution in analysis.cautions:
        warn(caution)
    with relayed_warnings() as warnings:
        warnings.extend(analysis.warnings)
        with Status("Checking the fit"):
            for fit in analysis.fits:
                warnings += fit.attributed(
                    fit.engines.warnings if arguments.compare_engines else []
                )
                warnings += fit.attributed(fit.ks_test.warnings if arguments.ks_test else [])
        if not arguments.json:
            say(as_text(analysis))
        written = [] if arguments.out is None else _write_report(arguments, analysis, saved_as)
    if arguments.json:
        files = list(map(str, written))
        print_json(as_record(analysis) | {"warnings": warning_records(warnings), "files": files})


@contextmanager
def relayed_warnings() -> Iterator[list[GemcmcWarning]]:
    """Our warnings, for the JSON. They still go on to standard error."""
    warnings: list[GemcmcWarning] = []
    try:
        with collect_warnings() as warnings:
            yield warnings
    finally:
        for warning in warnings:
            warn(warning)


def _folder(arguments: argparse.Namespace, saved_as: str | None) -> Folder:
    return Folder(arguments.out, arguments.plots, arguments.overwrite, saved_as)


def _write_report(
    arguments: argparse.Namespace, analysis: Analysis, saved_as: str | None
) -> list[Path]:
    tell("\nWriting the report…")
    command = _command(arguments, analysis)
    with Status("Drawing the plots and checking the fit"):
        written = _folder(arguments, saved_as).write(analysis, arguments.title, command)
    root = written[0].parent
    inside = Counter(path.parent.name for path in written if path.parent != root)
    names = [path.name for path in written if path.parent == root]
    names += [counted(number, folder.removesuffix("s")) for folder, number in inside.items()]
    tell(f"Wrote {', '.join(names[:-1])} and {names[-1]} in {root}")
    return written


def _command(arguments: argparse.Namespace, analysis: Analysis) -> str:
    needs_seed = arguments.seed is None and isinstance(analysis.first.result, Samples)
    words = arguments.words
    end = words.index("--") if "--" in words else len(words)
    seed = ["--seed", str(analysis.first.seed)] * needs_seed
    return shlex.join(["gemcmc", *words[:end], *seed, *words[end:]])
