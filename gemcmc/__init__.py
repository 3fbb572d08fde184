"""Bayesian analysis of lifetimes under the generalized exponential and exponentiated Weibull."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gemcmc._version import __version__

if TYPE_CHECKING:
    from gemcmc import datasets, plots, studies
    from gemcmc.core import losses, schemes
    from gemcmc.core.distributions import Distribution, expweibull, genexp
    from gemcmc.core.empirical import empirical_survival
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
    from gemcmc.core.priors import Gamma, LogNormal
    from gemcmc.core.quantities import (
        CumulativeHazard,
        Function,
        Hazard,
        MeanLife,
        Quantile,
        Quantity,
        Reliability,
    )
    from gemcmc.models.classical import moment_estimate, percentile_estimate
    from gemcmc.models.comparison import bayes_factor, compare_models
    from gemcmc.models.families import ExponentiatedWeibull, GeneralizedExponential, ReversedHazard
    from gemcmc.models.forecasts import forecast_failures
    from gemcmc.models.goodness_of_fit import ks_test
    from gemcmc.models.new_life import predict_life
    from gemcmc.models.predictive_checks import predictive_check
    from gemcmc.models.sensitivity import prior_sensitivity
    from gemcmc.reading import read_lifetimes
    from gemcmc.report import write_report
    from gemcmc.saving import load
    from gemcmc.studies.calibration import calibrate

# Names load on first use, so that `gemcmc --help` does not wait for NumPy.
_HOMES = {
    "AccuracyWarning": "core.errors",
    "ConvergenceWarning": "core.errors",
    "DataError": "core.errors",
    "GemcmcError": "core.errors",
    "GemcmcWarning": "core.errors",
    "ImproperPosteriorError": "core.errors",
    "LimitError": "core.errors",
    "NumericalError": "core.errors",
    "TailWarning": "core.errors",
    "UndefinedEstimateError": "core.errors",
    "Lifetimes": "core.lifetimes",
    "Distribution": "core.distributions",
    "expweibull": "core.distributions",
    "genexp": "core.distributions",
    "Gamma": "core.priors",
    "LogNormal": "core.priors",
    "CumulativeHazard": "core.quantities",
    "Function": "core.quantities",
    "Hazard": "core.quantities",
    "MeanLife": "core.quantities",
    "Quantile": "core.quantities",
    "Quantity": "core.quantities",
    "Reliability": "core.quantities",
    "ExponentiatedWeibull": "models.families",
    "GeneralizedExponential": "models.families",
    "ReversedHazard": "models.families",
    "read_lifetimes": "reading",
    "empirical_survival": "core.empirical",
    "ks_test": "models.goodness_of_fit",
    "predictive_check": "models.predictive_checks",
    "compare_models": "models.comparison",
    "bayes_factor": "models.comparison",
    "predict_life": "models.new_life",
    "forecast_failures": "models.forecasts",
    "percentile_estimate": "models.classical",
    "moment_estimate": "models.classical",
    "prior_sensitivity": "models.sensitivity",
    "write_report": "report",
    "load": "saving",
    "calibrate": "studies.calibration",
}
_MODULES = {
    "datasets": "datasets",
    "losses": "core.losses",
    "plots": "plots",
    "schemes": "core.schemes",
    "studies": "studies",
}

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
