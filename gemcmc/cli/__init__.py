"""The command `gemcmc`. Each subcommand is a module with `add_arguments` and `run`.

Those modules import NumPy and the rest only inside `run`, so that `--help` answers at once.
"""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from gemcmc._version import __version__
from gemcmc.cli.console import tell
from gemcmc.numerics.errors import GemcmcError, collect_warnings

__all__ = ["main"]

_COMMANDS = {
    "fit": "fit a model to life data, and answer questions about reliability",
    "compare": "rank families and formulas by how well they predict",
    "report": "write a report from a saved fit",
    "datasets": "list the example data, or print one set",
    "study": "run a simulation study of the estimators",
}
_EXAMPLES = """examples:
  gemcmc fit ball_bearings
  gemcmc fit my_test.xlsx --mission-time 500 --out results
  gemcmc compare my_test.xlsx
  gemcmc fit --help"""

# The shell's convention: 128 plus the signal's number.
_BAD_INPUT, _INTERRUPTED, _BROKEN_PIPE = 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        return _run(words)
    except GemcmcError as error:
        tell(f"error: {error.for_command_line()}")
        return _BAD_INPUT
    except SystemExit as stop:  # argparse, after --help or --version
        return int(stop.code or 0)
    except KeyboardInterrupt:
        tell("Interrupted.")
        return _INTERRUPTED
    except MemoryError:
        tell("error: There is not enough memory. Lower --draws, or group equal times with a count.")
        return 1
    except BrokenPipeError:
        # Python flushes standard output as it exits, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE


def _run(words: list[str]) -> int:
    parser = _parser(words[0] if words else None)
    if not words:
        tell(parser.format_help().rstrip())
        return _BAD_INPUT
    if words[0].startswith("-") and words[0] not in ("-h", "--help", "--version"):
        raise GemcmcError("The command comes before any flag.", "Write gemcmc fit DATA [options].")
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        raise _unknown(unknown[0], arguments.parser)
    arguments.words = words
    with collect_warnings() as warnings:
        try:
            return arguments.run(arguments)
        finally:
            for warning in warnings:
                tell(f"warning: {warning.for_command_line()}")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation in a user's script would break as soon as a new flag shared it.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )

    def error(self, message: str) -> NoReturn:
        raise GemcmcError(f"{message.removeprefix('argument ')}.", f"See {self.prog} --help.")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="gemcmc",
        description="Bayesian analysis of lifetimes: one sample, groups, accelerated tests,\n"
        "failure modes and batches.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"gemcmc {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in _COMMANDS.items():
        command = commands.add_parser(name, help=purpose)
        command.set_defaults(parser=command)
        if name == chosen:
            module = import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _unknown(word: str, parser: argparse.ArgumentParser) -> GemcmcError:
    import difflib

    # argparse lists its flags only in the help, where each entry opens a line.
    entries = re.findall(r"^  (\S+(?: \S+)*)", parser.format_help(), flags=re.MULTILINE)
    flags = re.findall(r"--[\w-]+", " ".join(entries))
    close = difflib.get_close_matches(word.partition("=")[0], flags, n=1, cutoff=0.7)
    if not word.startswith("-"):
        fix = "Put quotation marks round a name that has spaces."
    else:
        fix = f"Did you mean {close[0]}?" if close else f"See {parser.prog} --help."
    return GemcmcError(f"{parser.prog} does not take {word!r:.80}.", fix)
