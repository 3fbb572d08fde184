"""Bayesian analysis of lifetimes under the generalized exponential and exponentiated Weibull."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gemcmc._version import __version__

if TYPE_CHECKING:
    from gemcmc.core.errors import (
        AccuracyWarning,
        ConvergenceWarning,
        DataError,
        GemcmcError,
        GemcmcWarning,
        ImproperPosteriorError,
        LimitError,
        NumericalError,
        TailWarning,
        UndefinedEstimateError,
    )
    from gemcmc.core.lifetimes import Lifetimes

# Names load on first use, so that `gemcmc --help` does not wait for NumPy.
_HOMES = {
    "AccuracyWarning": "core.errors",
    "ConvergenceWarning": "core.errors",
    "DataError": "core.errors",
    "GemcmcError": "core.errors",
    "GemcmcWarning": "core.errors",
    "ImproperPosteriorError": "core.errors",
    "Lifetimes": "core.lifetimes",
    "LimitError": "core.errors",
    "NumericalError": "core.errors",
    "TailWarning": "core.errors",
    "UndefinedEstimateError": "core.errors",
    "read_lifetimes": "reading",
}
_MODULES = {"datasets": "datasets"}

__all__ = ["__version__", *_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        value = getattr(import_module(f"gemcmc.{_HOMES[name]}"), name)
    elif name in _MODULES:
        value = import_module(f"gemcmc.{_MODULES[name]}")
    else:
        raise AttributeError(f"module 'gemcmc' has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
