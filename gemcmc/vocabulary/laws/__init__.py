"""The standard law of each scale family."""

from gemcmc.vocabulary.laws.exponential import ExponentialLaw
from gemcmc.vocabulary.laws.exponentiated_weibull import ExponentiatedWeibullLaw
from gemcmc.vocabulary.laws.gamma import GammaLaw
from gemcmc.vocabulary.laws.generalized_exponential import GeneralizedExponentialLaw
from gemcmc.vocabulary.laws.loglogistic import LogLogisticLaw
from gemcmc.vocabulary.laws.lognormal import LogNormalLaw
from gemcmc.vocabulary.laws.standard import StandardLaw
from gemcmc.vocabulary.laws.user import UserLaw
from gemcmc.vocabulary.laws.weibull import WeibullLaw

EXPONENTIAL = ExponentialLaw()
WEIBULL = WeibullLaw()
LOGNORMAL = LogNormalLaw()
LOGLOGISTIC = LogLogisticLaw()
GAMMA = GammaLaw()
GENERALIZED_EXPONENTIAL = GeneralizedExponentialLaw()
EXPONENTIATED_WEIBULL = ExponentiatedWeibullLaw()

__all__ = [
    "EXPONENTIAL",
    "EXPONENTIATED_WEIBULL",
    "GAMMA",
    "GENERALIZED_EXPONENTIAL",
    "LOGLOGISTIC",
    "LOGNORMAL",
    "WEIBULL",
    "StandardLaw",
    "UserLaw",
]
