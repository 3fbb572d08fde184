"""The versions that computed a result."""

import platform
from importlib import metadata
from typing import Any
from weakref import WeakKeyDictionary

from gemcmc._version import __version__

# Loaded draws were made by the versions in their file, not by those installed now.
RECORDED: WeakKeyDictionary[Any, dict[str, str]] = WeakKeyDictionary()


def versions_of(result: Any) -> dict[str, str]:
    return RECORDED.get(result) or installed_versions()


def installed_versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    return {"gemcmc": __version__, "python": platform.python_version(), **libraries}
