"""What the exponentiated family's own engines know of a model."""

from gemcmc.vocabulary.spec import ModelSpec
from gemcmc.vocabulary.time_scales import LOG_TIME, TimeScale

PARAMETERS = ("alpha", "lam", "beta")


class ExponentiatedSpec(ModelSpec):
    """F = (1 - exp(-lam exp(beta u))) ** alpha, where `time_scale` maps an age to u."""

    time_scale: TimeScale = LOG_TIME
    rates = ("lam",)
