"""The lifetime families. Each parameter is left out, given a prior, or given its known value.

`scale` may also be a `LifePrior`, which puts the prior on a B-life in its place.
"""

from gemcmc.families.exponentiated import (
    ExponentiatedWeibull,
    GeneralizedExponential,
    ReversedHazard,
)
from gemcmc.families.own import Family, FromScipy
from gemcmc.families.standard import Exponential, Gamma, LogLogistic, LogNormal, Weibull

__all__ = [
    "Exponential",
    "ExponentiatedWeibull",
    "Family",
    "FromScipy",
    "Gamma",
    "GeneralizedExponential",
    "LogLogistic",
    "LogNormal",
    "ReversedHazard",
    "Weibull",
]

# By their names on the command line.
BUILT_IN = {
    "exponential": Exponential,
    "weibull": Weibull,
    "lognormal": LogNormal,
    "loglogistic": LogLogistic,
    "gamma": Gamma,
    "ge": GeneralizedExponential,
    "ew": ExponentiatedWeibull,
}
