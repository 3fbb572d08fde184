"""Priors on positive parameters, coefficients and fractions."""

from gemcmc.vocabulary.priors.base import Prior, Tails
from gemcmc.vocabulary.priors.fractions import Beta
from gemcmc.vocabulary.priors.from_scipy import ScipyPrior
from gemcmc.vocabulary.priors.frozen import (
    describe_frozen,
    frozen_arguments,
    is_frozen_continuous,
    is_random_variable,
    require_one_valid_distribution,
)
from gemcmc.vocabulary.priors.given import as_prior
from gemcmc.vocabulary.priors.joint import JointMember, JointPrior, joint_log_densities
from gemcmc.vocabulary.priors.life import LifePrior
from gemcmc.vocabulary.priors.positive import Gamma, LogNormal, log_standard_gamma
from gemcmc.vocabulary.priors.real import Flat, Normal
from gemcmc.vocabulary.priors.reexpressing import Reexpressed, reexpressed

__all__ = [
    "Beta",
    "Flat",
    "Gamma",
    "JointMember",
    "JointPrior",
    "LifePrior",
    "LogNormal",
    "Normal",
    "Prior",
    "Reexpressed",
    "ScipyPrior",
    "Tails",
    "as_prior",
    "describe_frozen",
    "frozen_arguments",
    "is_frozen_continuous",
    "is_random_variable",
    "joint_log_densities",
    "log_standard_gamma",
    "reexpressed",
    "require_one_valid_distribution",
]
