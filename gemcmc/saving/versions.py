"""The versions that computed a result."""

import platform
from importlib import metadata
from weakref import WeakKeyDictionary

from gemcmc._version import __version__
from gemcmc.results.base import Result

# Loaded draws were made by the versions in their file, not by those installed now.
RECORDED: WeakKeyDictionary[Result, dict[str, str]] = WeakKeyDictionary()


def versions_of(result: Result) -> dict[str, str]:
    return RECORDED.get(result) or installed_versions()


def installed_versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    return {"gemcmc": __version__, "python": platform.python_version(), **libraries}
