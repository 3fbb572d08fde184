"""Answers go to standard output, and everything else to standard error."""

import json
import math
import sys
from collections.abc import Mapping
from typing import Any, TextIO

from gemcmc.numerics.errors import GemcmcError

_IN_ASCII = str.maketrans({"×": "x", "…": "...", "–": "-"})


def say(text: str) -> None:
    try:
        _write(text, sys.stdout)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise GemcmcError(f"The output could not be written: {error.strerror}.") from None


def tell(text: str) -> None:
    _write(text, sys.stderr)


def print_json(record: Any) -> None:
    """Strict JSON, in which a number that does not exist or is infinite is null."""
    say(json.dumps(_strict(record), indent=2, allow_nan=False))


def _write(text: str, stream: TextIO | None) -> None:
    if stream is None:  # closed by the shell
        return
    # A file's text must not steer the terminal.
    text = "".join(c if c.isprintable() or c == "\n" else " " if c.isspace() else "?" for c in text)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.translate(_IN_ASCII).encode(encoding, "replace").decode(encoding)
    print(text, file=stream, flush=True)


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_strict, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
