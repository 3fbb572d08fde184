"""What an earlier report left in its folder.

A page lists the plots that were written with it, each with a digest. So a later report can remove
exactly those, and keep any file that the user has added or changed.
"""

import hashlib
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

_LIST = re.compile(rb'<meta name="gemcmc-plots" content="([^"]*)">')
_ENTRY = re.compile(r"(\w+\.png):([0-9a-f]{32})", re.A)
_HEAD = 2**20  # bytes of a page, within which the list stands


def listing(plots: Mapping[str, bytes]) -> str:
    """For the page: the plots' file names and digests."""
    return " ".join(f"{name}:{_digest(png)}" for name, png in plots.items())


def plots_of(page: Path, folder: Path) -> list[Path]:
    """The files in `folder` that are still as they were written with that page."""
    listed, found = None, []
    with suppress(OSError), page.open("rb") as text:
        listed = _LIST.search(text.read(_HEAD))
    for name, digest in _ENTRY.findall(listed[1].decode("ascii", "replace")) if listed else ():
        path = folder / name
        with suppress(OSError):
            if path.is_file() and not path.is_symlink() and _digest(path.read_bytes()) == digest:
                found.append(path)
    return found


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
