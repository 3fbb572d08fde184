"""Lifetime distributions, for many values of their parameters at once."""

from gemcmc.vocabulary.distributions.base import Distribution
from gemcmc.vocabulary.distributions.exponentiated import (
    ExponentiatedDistribution,
    expweibull,
    genexp,
)
from gemcmc.vocabulary.distributions.scaled import ScaledDistribution

__all__ = [
    "Distribution",
    "ExponentiatedDistribution",
    "ScaledDistribution",
    "expweibull",
    "genexp",
]
