"""Bayesian analysis of lifetimes under the generalized exponential and exponentiated Weibull."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gemcmc._version import __version__

if TYPE_CHECKING:
    from gemcmc import datasets, families, plots, studies
    from gemcmc.analyses.classical import moment_estimate, percentile_estimate
    from gemcmc.analyses.comparison import bayes_factor, compare_models
    from gemcmc.analyses.forecasts import forecast_failures
    from gemcmc.analyses.goodness_of_fit import ks_test
    from gemcmc.analyses.new_life import predict_life
    from gemcmc.analyses.predictive_checks import predictive_check
    from gemcmc.analyses.sensitivity import prior_sensitivity
    from gemcmc.families.exponentiated import (
        ExponentiatedWeibull,
        GeneralizedExponential,
        ReversedHazard,
    )
    from gemcmc.models.regression import Regression
    from gemcmc.numerics.errors import (
        AccuracyWarning,
        ConvergenceWarning,
        DataError,
        GemcmcError,
        GemcmcWarning,
        ImproperPosteriorError,
        LimitError,
        NumericalError,
        PoolingWarning,
        TailWarning,
        UndefinedEstimateError,
    )
    from gemcmc.reading import read_lifetimes
    from gemcmc.report import write_report
    from gemcmc.saving import load
    from gemcmc.studies.calibration import calibrate
    from gemcmc.vocabulary import losses, schemes
    from gemcmc.vocabulary.distributions import Distribution, expweibull, genexp
    from gemcmc.vocabulary.empirical import empirical_survival
    from gemcmc.vocabulary.lifetimes import Lifetimes
    from gemcmc.vocabulary.priors import Beta, Gamma, LifePrior, LogNormal, Normal
    from gemcmc.vocabulary.quantities import (
        CumulativeHazard,
        Function,
        Hazard,
        MeanLife,
        Quantile,
        Quantity,
        Reliability,
    )

# Names load on first use, so that `gemcmc --help` does not wait for NumPy.
_HOMES = {
    "AccuracyWarning": "numerics.errors",
    "ConvergenceWarning": "numerics.errors",
    "DataError": "numerics.errors",
    "GemcmcError": "numerics.errors",
    "GemcmcWarning": "numerics.errors",
    "ImproperPosteriorError": "numerics.errors",
    "LimitError": "numerics.errors",
    "NumericalError": "numerics.errors",
    "PoolingWarning": "numerics.errors",
    "TailWarning": "numerics.errors",
    "UndefinedEstimateError": "numerics.errors",
    "Lifetimes": "vocabulary.lifetimes",
    "Regression": "models.regression",
    "Distribution": "vocabulary.distributions",
    "expweibull": "vocabulary.distributions",
    "genexp": "vocabulary.distributions",
    "Gamma": "vocabulary.priors",
    "LogNormal": "vocabulary.priors",
    "Normal": "vocabulary.priors",
    "Beta": "vocabulary.priors",
    "LifePrior": "vocabulary.priors",
    "CumulativeHazard": "vocabulary.quantities",
    "Function": "vocabulary.quantities",
    "Hazard": "vocabulary.quantities",
    "MeanLife": "vocabulary.quantities",
    "Quantile": "vocabulary.quantities",
    "Quantity": "vocabulary.quantities",
    "Reliability": "vocabulary.quantities",
    "ExponentiatedWeibull": "families.exponentiated",
    "GeneralizedExponential": "families.exponentiated",
    "ReversedHazard": "families.exponentiated",
    "read_lifetimes": "reading",
    "empirical_survival": "vocabulary.empirical",
    "ks_test": "analyses.goodness_of_fit",
    "predictive_check": "analyses.predictive_checks",
    "compare_models": "analyses.comparison",
    "bayes_factor": "analyses.comparison",
    "predict_life": "analyses.new_life",
    "forecast_failures": "analyses.forecasts",
    "percentile_estimate": "analyses.classical",
    "moment_estimate": "analyses.classical",
    "prior_sensitivity": "analyses.sensitivity",
    "write_report": "report",
    "load": "saving",
    "calibrate": "studies.calibration",
}
_MODULES = {
    "datasets": "datasets",
    "families": "families",
    "losses": "vocabulary.losses",
    "plots": "plots",
    "schemes": "vocabulary.schemes",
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
